"""The statistics by which two records are compared."""

import numpy as np
import pytest

from windatlas.science.directions import circular_correlation
from windatlas.science.timeseries import Windows


def test_circular_correlation_is_its_double_sum():
    random = np.random.default_rng(0)
    first = random.uniform(0, 360, 200)
    second = (first + random.normal(100, 40, 200)) % 360
    one, other = (np.sin(np.radians(angle[:, None] - angle)) for angle in (first, second))
    assert circular_correlation(first, second) == pytest.approx(
        (one * other).sum() / np.sqrt((one**2).sum() * (other**2).sum())
    )


def test_windows_weigh_by_overlap_and_need_cover():
    windows = Windows(first=5, step=10, centres=np.array([10, 12.5, 30, 0]), width=20)
    np.testing.assert_allclose(windows.means(np.array([1, 3, 9, np.nan])), [2, (7.5 + 30 + 22.5) / 20, np.nan, np.nan])
    assert windows.mean_directions(np.array([350, 20, 0, 0]))[0] == pytest.approx(5)
