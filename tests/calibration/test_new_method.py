"""A calibration method is one file: `toy/` holds one, which is found as if it were among the package's."""

from pathlib import Path

import numpy as np
import pytest

import windatlas
from tests.support import records
from windatlas.calibration import methods


@pytest.fixture
def settings(tmp_path, monkeypatch):
    monkeypatch.setattr(methods, "__path__", [*methods.__path__, str(Path(__file__).with_name("toy"))])
    fine = records.speed_record(1.2 * records.speed(records.wind("1990", seed=1)))
    return {
        "source": records.save(records.wind(), tmp_path / "a.nc"),
        "reference": {"url": records.save(fine, tmp_path / "fine.nc")},
    }


def test_one_file_gives_a_method_with_its_inputs_layers_and_warnings(build_with_cogs, settings):
    with pytest.warns(windatlas.AtlasWarning, match="Only the mean is corrected"):
        atlas = build_with_cogs(**settings, calibration={"method": "mean_ratio"})
    source = records.speed(records.wind())
    ratio = 1.2 * records.speed(records.wind(seed=1)).mean("time") / source.mean("time")
    np.testing.assert_allclose(atlas["mean_ratio"].squeeze(), ratio, rtol=1e-5)
    np.testing.assert_allclose(atlas.series.wind_speed.squeeze(), source * ratio, atol=0.0052)
    assert "calibration_scale" not in atlas.layers
    assert atlas.layers.attrs["history"].endswith("and scaled to a reference's mean.")
    assert Path(atlas.url, "cog/mean_ratio_100m.tif").exists()


def test_an_unknown_method_is_refused_with_the_known_ones(build, settings):
    with pytest.raises(windatlas.InputError, match=r'"best" is not known\. Choose from: .*weibull'):
        build(**settings, calibration={"method": "best"})
