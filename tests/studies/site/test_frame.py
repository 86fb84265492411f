"""One place as a DataFrame, where wind and waves have different time axes."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor

PLACE = {"latitude": (54,), "longitude": (3, 3.5)}


def sea_record(times):
    height = np.arange(len(times) * 2, dtype="f4").reshape(-1, 1, 2) % 700 / 100
    height = xr.DataArray(height, {"time": times, **{key: list(value) for key, value in PLACE.items()}})
    return xr.Dataset({"swh": height.assign_attrs(units="m"), "shts": (height / 2).assign_attrs(units="m")})


@pytest.fixture(scope="module")
def wind():
    return records.wind("2001-01-01", steps=8000, **PLACE)


@pytest.fixture(scope="module")
def sea():
    """Twice as often as the wind, and from a day before it."""
    return sea_record(pd.date_range("2000-12-31", periods=8000, freq="3h"))


@pytest.fixture(scope="module")
def atlas(wind, sea, tmp_path_factory):
    folder = tmp_path_factory.mktemp("frame")
    inputs = {
        "source": {"url": records.save(wind, folder / "a.nc")},
        "waves": {"url": records.save(sea, folder / "b.nc")},
    }
    return windatlas.build({"name": "sea", "output": folder / "out", **inputs}, QuickExecutor())


def test_every_value_stands_at_its_own_time(atlas, wind, sea):
    site = windatlas.site(atlas, 54, 3.5)
    frame = site.to_dataframe()
    assert list(frame) == ["wind_speed", "wind_direction", "wave_height", "wave_height_swell"]
    assert frame.index.equals(wind.indexes["time"].union(sea.indexes["time"]))
    for column, given in {
        "wind_speed": records.speed(wind),
        "wave_height": sea.swh,
        "wave_height_swell": sea.shts,
    }.items():
        expected = given.sel(latitude=54, longitude=3.5).to_series().reindex(frame.index)
        np.testing.assert_allclose(frame[column], expected, atol=0.0051)
    assert site.to_dataframe(waves=False).shape == (8000, 2)


def test_a_frame_reads_no_layer_that_it_does_not_need(atlas, s3):
    url = f"{s3.bucket()}/sea"
    s3.upload(atlas.url, url)
    site = windatlas.site(url, 54, 3)
    s3.requests()
    site.to_dataframe()
    paths = [path for _, path, *_ in s3.requests()]
    assert any("series.zarr/wave_height" in path for path in paths)
    assert [path for path in paths if "layers.zarr" in path] == []


def test_a_model_calendar_is_kept(atlases):
    frame = windatlas.site(atlases("model"), 54, 3).to_dataframe()
    assert (frame.index.calendar, frame.shape) == ("360_day", (720, 1))


def test_two_calendars_are_refused_with_a_remedy(build, tmp_path):
    sea = sea_record(xr.date_range("2001-01-01", periods=8, freq="6h", calendar="360_day", use_cftime=True))
    wind = records.save(records.wind(steps=8, **PLACE), tmp_path / "a.nc")
    site = windatlas.site(build(wind, waves={"url": records.save(sea, tmp_path / "b.nc")}), 54, 3)
    with pytest.raises(windatlas.InputError, match=r"360_day.*waves=False"):
        site.to_dataframe()
    assert len(site.to_dataframe(waves=False)) == 8


@pytest.mark.parametrize("prepare", [lambda place: place, xr.Dataset.compute, xr.Dataset.chunk])
def test_crossing_the_two_axes_is_refused_with_remedies_that_work(atlas, prepare):
    place = prepare(atlas.series.sel(height=100).sel(latitude=54, longitude=3, method="nearest"))
    with pytest.raises(windatlas.InputError, match=r"128,000,000 rows.*of one kind"):
        place.to_dataframe()
    assert len(place[["wind_speed"]].to_dataframe()) == 8000
    assert len(place[["wave_height"]].to_dataframe()) == 2 * 8000
    assert len(place.isel(time=slice(3), wave_time=slice(5)).to_dataframe()) == 3 * 5 * 2


def test_the_series_is_a_plain_lazy_dataset(atlas):
    series = windatlas.open(atlas.url).series
    assert not any(variable.variable._in_memory for variable in series.data_vars.values())
    plain = xr.open_zarr(f"{atlas.url}/series.zarr", chunks=None)
    xr.testing.assert_identical(series, plain)
    assert series.wave_height.encoding["scale_factor"] == 0.01
    pickled = pickle.dumps(series.compute().drop_attrs())
    assert b"windatlas.published" not in pickled
    xr.testing.assert_equal(pickle.loads(pickled), plain)
