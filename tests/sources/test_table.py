"""One place's table as the source or the reference."""

import pickle
import tomllib

import fsspec
import numpy as np
import pandas as pd
import pytest

import windatlas
from tests.support import records
from tests.support.extracts import extracted
from tests.support.running import run_here
from windatlas.core.errors import AtlasWarning, InputError
from windatlas.geo.grid import Box
from windatlas.pipeline.identity import describe
from windatlas.pipeline.plan import make_plan
from windatlas.settings import load_settings
from windatlas.sources.reading import ReadPlanner, read_channels
from windatlas.sources.versions import step_versions

pytestmark = pytest.mark.filterwarnings("ignore::windatlas.core.errors.AtlasWarning")

PLACE = {"latitude": 48.5, "longitude": 5.5}


@pytest.fixture
def table():
    """Synthetic, and over the turn of a year."""
    random = np.random.default_rng(1)
    time = pd.date_range("2000-12-20", periods=600, freq="h", name="time")
    columns = {"speed 100m [m/s]": 8 * random.weibull(2, 600), "direction 100m": random.uniform(1, 359, 600)}
    return pd.DataFrame(columns, time).round(2)


@pytest.fixture
def source(table, tmp_path):
    table.to_csv(tmp_path / "point.csv")
    return {"url": str(tmp_path / "point.csv"), **PLACE}


def planned(source, **settings):
    return make_plan(load_settings({"name": "test", "output": "memory://tables", "source": source, **settings}))


def planner_of(plan):
    record = plan.source.record
    return ReadPlanner(record.fields, plan.source.recipe.channels, record.mesh, record.axis)


def test_a_folder_of_tables_gives_its_winds_at_every_height(table, tmp_path):
    table["speed 10m [m/s]"] = table["speed 100m [m/s]"] / 2
    table[:100].to_csv(tmp_path / "a.csv")
    table[100:].to_csv(tmp_path / "b.csv.gz")
    wind = extracted({"url": tmp_path, **PLACE}, heights=[10, 100]).squeeze()
    np.testing.assert_array_equal(wind.time, table.index)
    np.testing.assert_allclose(wind.wind_speed, table[["speed 10m [m/s]", "speed 100m [m/s]"]], atol=1e-5)
    np.testing.assert_allclose(wind.wind_direction, table[["direction 100m"] * 2], atol=1e-3)


@pytest.mark.parametrize(
    ("settings", "first"),
    [
        ({}, "20T00:00"),
        ({"stamp": "instant", "time_zone": "UTC+1"}, "19T23:00"),
        ({"stamp": "start"}, "20T00:30"),
        ({"stamp": "middle"}, "20T00:00"),
        ({"stamp": "end"}, "19T23:30"),
    ],
)
def test_a_mean_stands_at_the_middle_of_its_interval(source, settings, first):
    assert planned(source | settings).source.axis.stamp(0) == f"2000-12-{first}:00Z"


def test_daily_means_keep_the_day_of_their_clock(table, source):
    table.resample("D").mean().to_csv(source["url"])
    record = planned(source | {"stamp": "start", "time_zone": "UTC+2"}).source.record
    assert record.axis.stamp(0) == "2000-12-20T10:00:00Z"
    assert record.mean_window == (-12 * 3600, 12 * 3600)


def test_repeated_values_are_kept_and_exclusions_are_not(table, source, tmp_path):
    table.iloc[100:112, 0] = 7.0
    table.to_csv(source["url"])
    (tmp_path / "faults.csv").write_text("Sensor,Start,Stop\nAll,2000-12-20 05:00,2000-12-20 06:00\n")
    with pytest.warns(AtlasWarning, match=r"repeat for hours in speed 100m.*source\.exclude"):
        speed = extracted(source | {"exclude": tmp_path / "faults.csv"}).wind_speed.values.ravel()
    assert np.flatnonzero(np.isnan(speed)).tolist() == [5, 6]


def test_a_changed_value_changes_the_build_id_and_the_versions(table, source):
    before = planned(source)
    build_id = describe(before).build_id
    assert describe(planned(source)).build_id == build_id
    table.iloc[-1, 1] = 360 - table.iloc[-1, 1]
    table.to_csv(source["url"])
    after = planned(source)
    assert describe(after).build_id != build_id
    old, new = (step_versions(planner_of(plan)) for plan in (before, after))
    assert not old.is_assumed
    assert all(old.by_channel[channel][-1] != new.by_channel[channel][-1] for channel in old.by_channel)


def test_a_dataframe_is_read_as_its_file_and_known_by_its_values(table, source):
    def build_id(frame):
        return describe(planned(source | {"url": frame})).build_id

    assert extracted(source | {"url": [table[:100], table[100:]]}).identical(extracted(source))
    assert windatlas.inspect(table) == windatlas.inspect(source["url"])
    assert build_id(table) == build_id(table.copy()) != build_id(table.replace(table.iloc[-1, 0], 1.0))
    assert planned(source | {"url": table}).source.record.inputs[0]["url"] == "<source DataFrame>"
    with pytest.raises(InputError, match=r"<waves DataFrame> is a table, and gridded data are needed"):
        planned(source, waves={"url": table})


def test_an_instruments_dataset_is_a_table(table, source):
    lidar = table.set_axis(["Spd100m", "Dir100m"], axis=1).to_xarray()
    lidar.Spd100m.attrs["units"], lidar.Dir100m.attrs["units"] = "m/s", "degree"
    assert windatlas.inspect(lidar)["mean_wind_speed"] == pytest.approx([table.iloc[:, 0].mean()])
    speed = extracted(source | {"url": lidar}).wind_speed.values.ravel()
    np.testing.assert_allclose(speed, table.iloc[:, 0], atol=1e-5)


def test_a_dataframe_of_measurements_calibrates_and_its_values_count(build):
    wind = records.wind(steps=2 * 1460, freq="3h", latitude=(54,), longitude=(3,))
    speed = records.speed(wind).squeeze(drop=True).to_series().tz_localize("UTC")
    for factor in (1.1, 1.2):
        mast = (factor * speed).to_frame("Spd100m")
        reference = {"kind": "measurements", "url": mast, "latitude": 54, "longitude": 3, "stamp": "instant"}
        atlas = build(wind, reference=reference, overwrite=True)
        assert atlas["mean_wind_speed"].item() == pytest.approx(factor * speed.mean(), rel=0.01)


def test_workers_need_not_reach_a_remote_table(table):
    url = "memory://remote-table/point.csv"
    fsspec.filesystem("memory").pipe(url, table.to_csv().encode())
    plan = planned({"url": url, **PLACE})
    fsspec.filesystem("memory").rm(url)
    reads = pickle.loads(pickle.dumps(planner_of(plan).reads(range(600), Box(range(1), range(1)))))
    values = {channel.quantity: array for channel, array in read_channels(reads, plan.source.axis, (1, 1)).items()}
    np.testing.assert_allclose(values["wind_speed"].ravel(), table.iloc[:, 0], atol=1e-5)
    assert plan.sample_files == []


def test_a_table_calibrates_a_table(table, source, tmp_path, build):
    (1.25 * table.iloc[:, :1]).to_csv(tmp_path / "mast.csv")
    atlas = build(source, reference={"url": tmp_path / "mast.csv", "time_zone": "UTC", **PLACE})
    assert atlas.layers["mean_wind_speed"].item() == pytest.approx(1.25 * table.iloc[:, 0].mean(), abs=0.01)


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"latitude": None, "longitude": None}, "not say where it is. Give source.latitude and source.longitude"),
        ({"longitude": None}, "only one of its latitude and longitude"),
        ({"time_zone": "Mars"}, "With source.time_zone"),
        ({"crs": "EPSG:25831"}, "only gridded files take source.crs"),
    ],
)
def test_advice_names_the_setting(source, changes, advice):
    with pytest.raises(InputError, match=advice):
        planned(source | changes)


def test_a_reference_needs_its_clock_and_a_place_within_the_source(source):
    with pytest.raises(InputError, match=r"with reference\.time_zone"):
        planned(source, reference=source)
    with pytest.raises(InputError, match=r"outside the source.*set source\.latitude"):
        planned(source, reference=source | {"time_zone": "UTC", "latitude": 49})


def test_gridded_files_refuse_a_place(table, tmp_path):
    wind = table.iloc[:, 0].to_xarray().expand_dims(latitude=[48.5], longitude=[5.5])
    wind.assign_attrs(standard_name="wind_speed", units="m s-1").to_dataset(name="ws100").to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"only a table takes source\.latitude, source\.longitude"):
        planned({"url": tmp_path / "a.nc", **PLACE})


def test_init_asks_for_the_place_and_writes_the_flags(source, tmp_path):
    config, mapping = tmp_path / "atlas.toml", tmp_path / "columns.toml"
    mapping.write_text('time_zone = "UTC"')
    command = ["init", source["url"], "-o", config, "--stamp", "end", "--mapping", mapping]
    assert "Give --lat and --lon" in run_here(*command).stderr
    assert run_here(*command, "--lat", 48.5, "--lon", 5.5).returncode == 0
    written = tomllib.loads(config.read_text())["source"]
    assert written == {"url": "point.csv", "stamp": "end", "mapping": "columns.toml", **PLACE}
    assert load_settings(config).source.mapping == str(mapping)


def test_nora3_is_at_the_place_that_it_states(shared):
    file = shared / "data" / "site" / "NORA3_wind_wave_lon1.32_lat53.324_2000.csv.gz"
    assert planned({"url": file}).grid.y.tolist() == [53.3237]
    speed = extracted(file, heights=[250]).wind_speed.values.ravel()
    np.testing.assert_allclose(speed, pd.read_csv(file, comment="#")["wind_speed_250m"], atol=1e-5)
