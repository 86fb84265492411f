import numpy as np
import pytest

import windatlas
from tests.sources import layouts
from tests.support import records, reference
from tests.support.extracts import extracted

BOUNDS = [-3, 49, 6, 56]


def assert_is_the_base_record(wind):
    """A global record's extract reaches beyond the bounds, to the nodes around them."""
    west, south, east, north = BOUNDS
    wind = wind.sel(height=60, longitude=slice(west, east), latitude=slice(south, north))
    record = layouts.base()
    speed, u, v = reference.at_height(record, 60)
    for name in ("time", "latitude", "longitude"):
        np.testing.assert_array_equal(wind[name], record[name])
    np.testing.assert_allclose(wind.wind_speed, speed, atol=0.006)
    assert records.angle_between(wind.wind_direction, np.degrees(np.arctan2(-u, -v))).max() < 0.7
    np.testing.assert_allclose(wind.wind_speed.astype(float).mean("time"), speed.mean(axis=0), rtol=1e-5)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.mark.parametrize("layout", layouts.ALL)
def test_every_layout_gives_the_same_wind(layout, folder):
    source = layout(layouts.base(), folder)
    before = set(folder.rglob("*"))
    assert_is_the_base_record(extracted(source, heights=[60], grid={"bounds": BOUNDS}))
    assert set(folder.rglob("*")) == before

    description = windatlas.inspect(source.pop("url"), **source)
    expected = {
        "start": "2001-01-20T00:00:00Z",
        "end": "2001-02-18T18:00:00Z",
        "step_seconds": 21600,
        "heights": [10, 100],
    }
    assert {key: description[key] for key in expected} == expected
    assert (description["kind"], description["problem"]) == ("grid", None)


@pytest.mark.parametrize(
    "layout", [layouts.old_cds, layouts.old_beside_new_and_zipped, layouts.ncar, layouts.grib, layouts.icechunk]
)
def test_the_same_from_s3(layout, folder, s3):
    source, bucket = layout(layouts.base(), folder), s3.bucket()
    s3.upload(folder, f"{bucket}/data")
    source["url"] = str(source["url"]).replace(str(folder), f"{bucket}/data")
    source["storage_options"] = {"endpoint_url": s3.endpoint, "key": "dummy", "secret": "dummy"}
    assert_is_the_base_record(extracted(source, heights=[60], grid={"bounds": BOUNDS}))


def test_an_atlas_of_a_global_record_has_the_nodes_within_its_bounds(build, folder):
    atlas = build(layouts.ncar(layouts.base(), folder), heights=[60], grid={"bounds": BOUNDS})
    for name in ("time", "latitude", "longitude"):
        np.testing.assert_array_equal(atlas.series[name], layouts.base()[name])
    speed, _, _ = reference.at_height(layouts.base(), 60)
    np.testing.assert_allclose(atlas["mean_wind_speed"][0], speed.mean(axis=0), rtol=1e-5)


@pytest.mark.parametrize(
    ("bounds", "nodes"), [([-2.5, 50, 2.5, 55], [357.5, 0, 2.5]), ([177.5, 50, -177.5, 55], [177.5, 180, 182.5])]
)
@pytest.mark.parametrize("first", [0, -180])
def test_a_global_record_has_no_seam(build, tmp_path, bounds, nodes, first):
    record = records.wind(steps=20, latitude=(50, 55), longitude=np.arange(0, 360, 2.5))
    stored = record.assign_coords(longitude=(record.longitude - first) % 360 + first).sortby("longitude")
    atlas = build(records.save(stored, tmp_path / "a.nc"), grid={"bounds": bounds, "resolution": 2.5})
    mean = atlas["mean_wind_speed"][0]
    at_nodes = records.speed(record).mean("time").sel(longitude=nodes).values
    np.testing.assert_array_equal(mean.longitude, [bounds[0] + 1.25, bounds[0] + 3.75])
    np.testing.assert_allclose(mean.mean("latitude"), (at_nodes[:, 1:] + at_nodes[:, :-1]).mean(axis=0) / 2, rtol=1e-5)


def test_gaussian_latitudes_give_an_even_grid(build, tmp_path):
    record = records.wind(steps=20, latitude=(50.475, 52.38, 54.35, 56.19))
    mean = build(records.save(record, tmp_path / "a.nc"))["mean_wind_speed"][0]
    np.testing.assert_allclose(mean.latitude, np.linspace(50.475, 56.19, 4))
    np.testing.assert_allclose(mean, records.speed(record).mean("time").interp(latitude=mean.latitude), rtol=1e-5)


@pytest.mark.parametrize(("calendar", "days"), [("noleap", 365), ("360_day", 360), ("all_leap", 366)])
def test_model_calendars_keep_their_years_whole(build, tmp_path, calendar, days):
    record = records.wind(steps=8 * days, latitude=(54,), longitude=(3,))
    record["time"] = ("time", np.arange(8 * days) / 4, {"units": "days since 2003-01-01", "calendar": calendar})
    atlas = build(records.save(record, tmp_path / "a.nc"))
    np.testing.assert_allclose(
        atlas["annual_mean_wind_speed"].squeeze(), records.speed(record).values.reshape(2, -1).mean(axis=1), rtol=1e-6
    )
    np.testing.assert_allclose(
        atlas["monthly_mean_wind_speed"].squeeze(),
        atlas.series.wind_speed.groupby("time.month").mean().squeeze(),
        atol=2e-3,
    )
    assert atlas.series.time.dt.calendar == calendar
