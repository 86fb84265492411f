"""Whichever one thing changes, an overwrite gives what a fresh build gives.

A seeded sample of the changes is tried, or all of them with WINDATLAS_ALL_CHANGES=1, which takes some minutes. A new
setting fails the first test until it has a change here.
"""

import json
import os
import random
import shutil
from copy import deepcopy
from functools import cache, reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

import windatlas
from tests.pipeline.conftest import differing, published_files, stored_values
from tests.support import records
from tests.support.executors import QuickExecutor
from windatlas.settings import Invalidates, Settings
from windatlas.settings.invalidation import declared, is_table
from windatlas.settings.loading import known_keys

pytestmark = pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning", "ignore:Consolidated metadata")
SEED, SAMPLE = 25, 2
NODES = {"latitude": (45, 45.5), "longitude": (-35, -34.5)}  # in mid-Atlantic, where no coast has to be read
ROLES = ("source", "reference", "waves")


def weather(seed):
    """Two years of daily wind, air, gusts and waves, in an ensemble of two."""
    wind = records.wind(steps=730, freq="D", seed=seed, **NODES)
    speed = records.speed(wind, 10).astype("f4")
    further = {"t2m": (280 + speed, "K"), "sp": (1e5 + speed, "Pa"), "fg10": (1.5 * speed, "m s-1")}
    further |= {"swh": (0.2 * speed, "m"), "pp1d": (4 + 0.3 * speed, "s")}
    wind = wind.assign({name: values.assign_attrs(units=units) for name, (values, units) in further.items()})
    return xr.concat([wind, wind.roll(time=1)], "number").transpose("time", ...)


def write_store(path, seed):
    records.save(weather(seed), path, zarr_format=2)
    weather(seed + 1).to_zarr(path, group="other", zarr_format=2)


def write_pressure(path):
    latitude, longitude = np.arange(30.0, 65, 5), np.arange(-65.0, 5, 10)
    slopes = np.random.default_rng(0).normal(100, 80, (2, 60, 1, 1))
    values = 101_000 - slopes[0] * (latitude[:, None] - 45) + 0.3 * slopes[1] * (longitude + 35)
    axes = {"time": pd.date_range("2001-01-01", periods=60, freq="6h"), "lat": latitude, "lon": longitude}
    records.save(xr.Dataset({"slp": (list(axes), values, {"units": "Pa"})}, axes), path)


def write_mast(path, seed):
    speed = records.speed(weather(0).isel(number=0, latitude=0, longitude=0)).values
    speed = speed * np.random.default_rng(seed).uniform(1, 1.3, len(speed))
    stamps = pd.date_range("2001-01-01", periods=len(speed), freq="D").strftime("%Y-%m-%d %H:%M").rename("time")
    pd.DataFrame({"Speed 100m": speed, "Speed": 0.8 * speed, "C1": 1.1 * speed}, stamps).round(2).to_csv(path)


def write_map(path, speed):
    means = xr.full_like(weather(0).u100.isel(time=0, number=0, drop=True), speed)
    records.save(records.speed_record(means), path)


def write_turbine(path, diameter=120, rated_speed=12):
    curve = {"power_wind_speeds": [3, rated_speed, 25], "power_values": [0, 5e6, 5e6]}
    path.write_text(json.dumps({"name": "T", "rotor_diameter": diameter, "performance": {"power_curve": curve}}))


def write_land(path, east):
    ring = [[-35.4, 44], [east, 44], [east, 45.2], [-35.4, 45.2], [-35.4, 44]]
    path.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))


def write_mapping(path, height):
    path.write_text(f'columns = [{{ name = "C1", is = "wind_speed", height = {height} }}]')


def write_metadata(path, height):
    setting = {"measurement_units_id": "m/s", "column_name": [{"column_name": "C1", "statistic_type_id": "avg"}]}
    point = {"measurement_type_id": "wind_speed", "height_m": height, "logger_measurement_config": [setting]}
    path.write_text(json.dumps({"measurement_location": [{"measurement_point": [{"name": "top", **point}]}]}))


def write_exclusions(path, last_day):
    path.write_text(f"Sensor,Start,Stop\nAll,2001-01-01 00:00,2001-01-{last_day} 00:00\n")


def write_inputs(folder):
    write_store(folder / "a.zarr", 0)
    write_store(folder / "b.zarr", 2)
    write_pressure(folder / "pressure.nc")
    write_mast(folder / "mast.csv", 0)
    write_map(folder / "map.nc", 8)
    write_turbine(folder / "turbine.yaml")
    for suffix, number in (("", 0), ("-other", 1)):
        write_land(folder / f"land{suffix}.json", -34.8 + 0.5 * number)
        write_mapping(folder / f"mapping{suffix}.toml", 120 + number)
        write_metadata(folder / f"metadata{suffix}.json", 140 + number)
        write_exclusions(folder / f"exclude{suffix}.csv", 10 + 10 * number)


def store(name):
    return {"url": name, "select": {"number": 0}}


TABLE = {"url": "mast.csv", "latitude": 45, "longitude": -35, "time_zone": "UTC", "stamp": "instant", "height": 40}
TABLE |= {"exclude": "exclude.csv"}
BOX = {"bounds": [-35.25, 44.75, -34.25, 45.75], "resolution": 0.5}
MEANS = store("a.zarr") | {"time_mean": True}  # a reference of daily means cannot calibrate instants
LAND = {"polygons": "land.json"}
ATLASES = {
    "plain": {"source": store("a.zarr"), "grid": BOX, "coast": LAND, "layers": {"turbines": ["turbine.yaml"]}},
    "calibrated": {"source": store("a.zarr"), "reference": store("b.zarr")},
    "calibrated means": {"source": MEANS, "reference": store("b.zarr")},
    "waves": {"source": store("a.zarr"), "waves": store("b.zarr")},
    "table": {"source": TABLE},
    "mapped table": {"source": TABLE | {"mapping": "mapping.toml"}},
    "described table": {"source": TABLE | {"metadata": "metadata.json"}},
    "mast": {"source": store("a.zarr"), "reference": TABLE | {"kind": "measurements"}},
    "mast under means": {"source": MEANS, "reference": TABLE | {"kind": "measurements"}},
    "map": {"source": store("a.zarr"), "reference": {"url": "map.nc", "kind": "map", "period": [2001, 2002]}},
    "pressure": {"source": {"url": "pressure.nc", "kind": "pressure"}, "grid": BOX, "coast": LAND},
}

# The new value of each setting: of any gridded record, of any table, and of the rest.
OF_GRIDS = {
    "storage_options": {"auto_mkdir": True}, "group": "other", "levels": [10, 100], "shear_exponent": 0.2,
    "variables": [{"name": "v100", "units": "knots"}, {"name": "swh", "units": "ft"}], "north": "true",
    "crs": "EPSG:4326", "select": {"number": 1}, "level_heights": "standard", "time_mean": True, "time_shift": 24,
}  # fmt: skip
OF_VARIABLES = {
    "name": [{"name": "u100"}],
    "is": [{"name": "t2m", "is": "ignored"}],
    "height": [{"name": name, "height": 120} for name in ("u100", "v100")],
    "heights": [{"name": name, "heights": [80, 120]} for name in ("u100", "v100")],
    "units": [{"name": "u100", "units": "km/h"}],
}
OF_TABLES = {
    "latitude": 45.1, "longitude": -34.9, "time_zone": "UTC+1", "stamp": "start", "day_first": True, "height": 50,
    "units": "kt", "mapping": "mapping-other.toml", "metadata": "metadata-other.json", "exclude": "exclude-other.csv",
}  # fmt: skip
OF_ATLASES = {
    "plain": {
        "storage_options": {"auto_mkdir": True}, "heights": [80, 120], "period": [2002, 2002], "title": "Another",
        "description": "Synthetic.", "license": "CC0-1.0", "attribution": "Nobody", "source.url": "b.zarr",
        "coast.polygons": "land-other.json", "coast.skip_land": True, "grid.bounds": [-35.25, 44.75, -34.75, 45.75],
        "grid.resolution": 0.25, "layers.weibull_fit": "wasp", "layers.running_years": 1, "layers.percentiles": [25],
        "layers.return_periods": [20], "layers.sectors": 8, "layers.extreme_fit": "gev-pwm",
        "layers.year_start_month": 7, "layers.turbines": ["NREL-5MW"], "layers.air_density": False,
        "layers.gusts": False, "series.store": False, "extract.keep": False, "cluster.workers": 3, "cluster.tile": 8,
        "grid.crs": "EPSG:4258",
    },
    "calibrated": {
        "reference.url": "a.zarr", "reference.period": [2002, 2002], "calibration.method": "refined",
        "calibration.sectors": 2, "layers.weibull_fit": "wasp",
    },
    "waves": {"waves.url": "a.zarr"},
    "mast": {"reference.radius": 80, "reference.kind": "wind"},
    "pressure": {
        "pressure.sea_roughness": "charnock", "pressure.land_roughness": 0.1, "pressure.water_depth": 20,
        "pressure.stability": "wasp", "pressure.coastal_discontinuity": True,
    },
}  # fmt: skip
NOT_CHANGED = {
    *("name", "output", "extract.url"),  # each leads to a folder with nothing stale in it
    *("source.kind", *(f"{role}.product" for role in ROLES)),  # these need another `url` too
    *(f"cluster.{key}" for key in ("kind", "image", "namespace", "secret", "service_account", "region", "options")),
}


def of_record(atlas, role, values):
    needing_means = {"reference.time_mean": "calibrated means", "reference.stamp": "mast under means"}
    for key, value in values.items():
        yield needing_means.get(f"{role}.{key}", atlas), f"{role}.{key}", f"{role}.{key}", value


def setting_changes():
    """Yields the atlas, the setting's name, the key to set and its value."""
    for role, atlas in zip(ROLES, ("plain", "calibrated", "waves"), strict=True):
        yield from of_record(atlas, role, OF_GRIDS)
        for key, entries in OF_VARIABLES.items():
            yield atlas, f"{role}.variables.{key}", f"{role}.variables", entries
    for role, atlas in (("source", "table"), ("reference", "mast")):
        yield from of_record(atlas, role, OF_TABLES)
    for atlas, values in OF_ATLASES.items():
        yield from ((atlas, key, key, value) for key, value in values.items())


def with_attributes(names, **attributes):
    def change(path):
        for name in names.split():
            zarr.open(path / name).attrs.update(attributes)
        zarr.consolidate_metadata(path)

    return change


def with_a_new_value(path):
    zarr.open_array(path / "u100")[400] = 30


WINDS = "u10 v10 u100 v100"
FILE_CHANGES = {
    "means, under a mast": ("mast", "a.zarr", with_attributes(WINDS, cell_methods="time: mean")),
    "means": ("plain", "a.zarr", with_attributes(WINDS, cell_methods="time: mean")),
    "a reference's means": ("calibrated means", "b.zarr", with_attributes(WINDS, cell_methods="time: mean")),
    "units": ("plain", "a.zarr", with_attributes(WINDS, units="knots")),
    "scale_factor": ("plain", "a.zarr", with_attributes("u100", scale_factor=1.1)),
    "valid_max": ("plain", "a.zarr", with_attributes("u100", valid_max=12.0)),
    "the temperature's offset": ("plain", "a.zarr", with_attributes("t2m", add_offset=5.0)),
    "the gusts' units": ("plain", "a.zarr", with_attributes("fg10", units="knots")),
    "the waves' units": ("waves", "b.zarr", with_attributes("swh", units="ft")),
    "the time's units": ("plain", "a.zarr", with_attributes("time", units="days since 2003-01-01")),
    "a reference's time": ("calibrated", "b.zarr", with_attributes("time", units="days since 2001-01-02")),
    "calendar": ("plain", "a.zarr", with_attributes("time", calendar="noleap")),
    "last valid day": ("plain", "a.zarr", with_attributes(".", valid_time_stop="2002-06-30")),
    "a value": ("plain", "a.zarr", with_a_new_value),
    "a reference's value": ("calibrated", "b.zarr", with_a_new_value),
    "rotor": ("plain", "turbine.yaml", lambda path: write_turbine(path, diameter=220)),
    "power curve": ("plain", "turbine.yaml", lambda path: write_turbine(path, rated_speed=11)),
    "land": ("plain", "land.json", lambda path: write_land(path, -34.3)),
    "land, under pressure": ("pressure", "land.json", lambda path: write_land(path, -34.3)),
    "mapping": ("mapped table", "mapping.toml", lambda path: write_mapping(path, 130)),
    "metadata": ("described table", "metadata.json", lambda path: write_metadata(path, 150)),
    "a table's exclusions": ("table", "exclude.csv", lambda path: write_exclusions(path, 30)),
    "a mast's exclusions": ("mast", "exclude.csv", lambda path: write_exclusions(path, 30)),
    "table": ("table", "mast.csv", lambda path: write_mast(path, 1)),
    "mast": ("mast", "mast.csv", lambda path: write_mast(path, 1)),
    "map": ("map", "map.nc", lambda path: write_map(path, 9)),
}
SETTING_CHANGES = {f"{name} of {atlas}": (atlas, name, key, value) for atlas, name, key, value in setting_changes()}
CHOSEN = [*SETTING_CHANGES, *FILE_CHANGES]
if not os.environ.get("WINDATLAS_ALL_CHANGES"):
    CHOSEN = random.Random(SEED).sample(CHOSEN, SAMPLE)


def test_every_setting_is_changed():
    settings = {key for key, field in known_keys(Settings).items() if not is_table(field.annotation)}
    assert settings == NOT_CHANGED | {name for _, name, _, _ in SETTING_CHANGES.values()}


def built(settings, output, overwrite=False):
    config = {"name": "a", "output": output, "extract": {"keep": True}} | settings
    return windatlas.build(config, QuickExecutor(), overwrite=overwrite)


def contents(output):
    return published_files(output / "a") | stored_values(output / "a")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """The working folder, from which the settings' paths count."""
    folder = tmp_path_factory.mktemp("inputs")
    write_inputs(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        yield folder


@pytest.fixture(scope="module")
def published(inputs, tmp_path_factory):
    """published(name) gives the output in which that atlas and its extracts were built from the unchanged inputs."""
    return cache(lambda name: Path(built(ATLASES[name], tmp_path_factory.mktemp("old")).url).parent)


@pytest.fixture
def changed(request, inputs, published, tmp_path):
    """Publishes an atlas in `old`, makes one change, and gives the new settings and whether the atlas is stale."""
    atlas, *change = (SETTING_CHANGES | FILE_CHANGES)[request.param]
    shutil.copytree(published(atlas), tmp_path / "old")
    settings = deepcopy(ATLASES[atlas])
    if request.param in SETTING_CHANGES:
        name, key, value = change
        *tables, last = key.split(".")
        reduce(lambda table, part: table.setdefault(part, {}), tables, settings)[last] = value
        yield settings, declared(known_keys(Settings)[name].metadata, name) > Invalidates.NOTHING
        return
    name, rewrite = change
    shutil.copytree(inputs, tmp_path / "inputs")  # with the files' dates
    rewrite(inputs / name)
    yield settings, True
    shutil.copytree(tmp_path / "inputs", inputs, dirs_exist_ok=True)


@pytest.mark.parametrize("changed", CHOSEN, indirect=True)
def test_an_overwrite_gives_what_a_fresh_build_gives(changed, tmp_path):
    (settings, is_stale), old, fresh = changed, tmp_path / "old", tmp_path / "fresh"
    built(settings, fresh)
    if is_stale:
        assert differing(contents(old), contents(fresh))
        with pytest.raises(windatlas.InputError, match="other settings or inputs"):
            built(settings, old)
    built(settings, old, overwrite=True)
    assert differing(contents(old), contents(fresh)) == []
