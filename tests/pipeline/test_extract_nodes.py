"""Zeros over a whole field are named, and calms are not."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.support.extracts import extracted
from windatlas import AtlasWarning
from windatlas.pipeline.extract_nodes import count_zeros, describe_zeros


def warnings_for(speeds):
    """Of (level, 60 steps, row, column), read as two halves of the time and a piece for each row."""
    pieces, counts = [], {}
    for steps in (range(30), range(30, 60)):
        for row in range(speeds.shape[2]):
            pieces.append(SimpleNamespace(key=f"{steps.start}/{row}", steps=steps))
            counts[pieces[-1].key] = count_zeros(speeds[:, steps, row : row + 1])
    layout, axis = SimpleNamespace(steps=range(60), all=lambda: pieces), SimpleNamespace(stamp="step {}".format)
    return describe_zeros("source", ["10 m", "100 m"], axis, layout, counts)


def test_a_run_is_found_across_pieces_and_beside_empty_nodes():
    speeds = np.full((2, 60, 3, 3), 8.0)
    speeds[1, 28:33] = speeds[1, 40] = 0
    speeds[:, 5:15, :2] = 0  # a calm in two pieces of three
    speeds[:, 50] = speeds[:, :, 0] = np.nan
    (warning,) = warnings_for(speeds)
    assert "(100 m) is zero at every node in 6 steps: step 28 to step 32; step 40." in warning


@pytest.mark.parametrize(("side", "steps", "is_named"), [(1, 40, False), (2, 23, False), (2, 24, True), (3, 1, True)])
def test_a_few_nodes_may_be_calm(side, steps, is_named):
    speeds = np.full((2, 60, side, side), 8.0)
    speeds[:, 10 : 10 + steps] = 0
    assert bool(warnings_for(speeds)) == is_named


def test_the_zeros_are_named_and_stay(shared):
    with pytest.warns(AtlasWarning) as caught:
        wind = extracted(shared / "faults/grids/g8_zero_steps.nc", heights=[10])
    assert any("is zero at every node in 24 steps" in str(warning.message) for warning in caught)
    assert float(wind.wind_speed.mean()) == pytest.approx(8 * 72 / 96, abs=0.01)
