"""Every version opens, verifies and reports on the atlases of every earlier format."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import windatlas
from tests.format import make
from tests.support import records
from tests.support.drawing import each_chart_once
from windatlas.core.version import ATLAS_FORMAT


@pytest.fixture(params=range(1, ATLAS_FORMAT + 1))
def sample(request, tmp_path):
    zipfile.ZipFile(Path(__file__).with_name(f"format-{request.param}.zip")).extractall(tmp_path)
    return tmp_path / "sample"


def test_it_opens_and_verifies(sample):
    atlas, speed = windatlas.open(sample), 1.1 * records.speed(make.source())
    assert windatlas.verify(atlas) == {}
    np.testing.assert_allclose(atlas.series.wind_speed.sel(height=100), speed, atol=0.006)
    np.testing.assert_allclose(atlas["mean_wind_speed"].sel(height=100), speed.mean("time"), rtol=1e-4)
    assert atlas.layers.load().mean_wave_height.notnull().all()


def test_it_is_reported_on(sample, tmp_path):
    site = windatlas.site(sample, 45, -35)
    assert site.to_dict()["mean_wind_speed"] == pytest.approx(
        1.1 * float(records.speed(make.source())[:, 0, 0].mean()), rel=1e-4
    )
    assert site.to_dataframe()[["wind_speed", "wave_height"]].count().all()
    assert "mean_wave_height" in windatlas.open(sample)._repr_html_()
    with each_chart_once():
        site.save(tmp_path / "site.html")
    windatlas.plot(sample, "return_value", tmp_path / "map.png", select={"return_period": 50})
    windatlas.export(sample, tmp_path / "place.tab", latitude=45, longitude=-35)
    assert len(windatlas.variability(sample).annual) == 11
    assert all((tmp_path / name).stat().st_size > 1000 for name in ("site.html", "map.png", "place.tab"))


def test_a_newer_format_is_refused_and_never_overwritten(sample, build, tmp_path):
    collection = json.loads((sample / "collection.json").read_text())
    (sample / "collection.json").write_text(json.dumps(collection | {"windatlas:format": ATLAS_FORMAT + 1}))
    with pytest.raises(windatlas.InputError, match="Upgrade windatlas"):
        windatlas.open(sample)
    with pytest.raises(windatlas.InputError, match="Upgrade windatlas"):
        build(records.save(records.wind(steps=4), tmp_path / "a.nc"), name="sample", output=tmp_path, overwrite=True)
