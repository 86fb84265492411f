"""The stored form of a cached extract, read through its index and as an ordinary source."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.sources import layouts
from tests.sources.test_projected import NORA3, ROTATED, Model, cf
from tests.support import records
from windatlas.core.arrays import as_slice
from windatlas.core.errors import DamagedExtractError
from windatlas.core.timeaxis import HOUR, TimeAxis, to_seconds
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.settings import load_settings
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import SURFACE, Channel, Level
from windatlas.sources.quantities.surface import wave_recipe
from windatlas.sources.quantities.wind import wind_levels, wind_recipe
from windatlas.sources.reading import ReadPlanner, read_channels
from windatlas.sources.record import make_record, take_inventory
from windatlas.sources.year_store import YearStore
from windatlas.storage.location import Location

# The stored form of a kept extract: read strictly through its own fields, and as plain data.

U, V = (Channel(name, Level("height", 100.0)) for name in ("eastward_wind", "northward_wind"))


def over_the_date_line(url):
    return YearStore(
        location=Location.of(url),
        axis=TimeAxis(to_seconds(2001), HOUR, 5),
        mesh=Mesh("EPSG:4326", 175 + 0.25 * np.arange(40), 50 + 0.25 * np.arange(30)),
        box=Box(range(3, 21), range(2, 37)),
        channels=(U, V),
    )


def write(store, values):
    """`values` are on the store's box."""
    for channel in store.channels:
        for block in store.blocks:
            rows = as_slice(block.rows, store.box.rows.start)
            columns = as_slice(block.columns, store.box.columns.start)
            chunk = store.encode(values[channel][:, rows, columns])
            (store.location / store.chunk_key(channel, block)).write(chunk)
    store.location.write_many(store.metadata())


def filled(store, seed=0):
    random = np.random.default_rng(seed)
    values = {c: random.normal(0, 8, (store.axis.count, *store.box.shape)).astype("f4") for c in store.channels}
    values[U][:, :16, :16] = np.nan
    values[V][0, 0, :2] = 99.99, -0.0  # the first would mark a missing value in a record
    write(store, values)
    return values


def read(fields, store):
    reads = ReadPlanner(fields, store.channels, store.mesh, store.axis).reads(range(store.axis.count), store.box)
    return read_channels(reads, store.axis, store.box.shape)


@pytest.mark.parametrize("protocol", ["", "memory://"])
def test_values_come_back_bit_for_bit_also_after_a_rewrite(tmp_path, protocol):
    first = pickle.loads(pickle.dumps(over_the_date_line(f"{protocol}{tmp_path}/run[1]/2001.zarr")))
    for seed, store in enumerate([first, first, replace(first, axis=replace(first.axis, count=7))]):
        values = filled(store, seed)
        found = read(store.fields(), store)
        assert all(found[channel].tobytes() == values[channel].tobytes() for channel in (U, V))
    with pytest.raises(DamagedExtractError, match="should hold 5 steps"):
        read(first.fields(), first)


def flip_a_bit(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


@pytest.mark.parametrize(
    "damage",
    [
        Path.unlink,
        flip_a_bit,
        lambda chunk: chunk.write_bytes(b""),
        lambda chunk: shutil.rmtree(chunk.parents[1]),
        lambda chunk: (chunk.parents[1] / "zarr.json").unlink(),
        lambda chunk: (chunk.parents[1] / "zarr.json").write_text('{"zarr_f'),
    ],
)
def test_damage_is_never_taken_for_missing_values(tmp_path, damage):
    store = over_the_date_line(tmp_path / "2001.zarr")
    filled(store)
    read(store.fields(), store)
    damage(tmp_path / "2001.zarr" / store.chunk_key(U, store.blocks[0]))
    with pytest.raises(DamagedExtractError) as refusal:
        read(store.fields(), store)
    assert str(store.location) in str(pickle.loads(pickle.dumps(refusal.value)))


def test_xarray_opens_a_folder_of_years(tmp_path):
    first = over_the_date_line(tmp_path / "2001.zarr")
    second = replace(first, location=Location.of(tmp_path / "2002.zarr"), axis=TimeAxis(to_seconds(2002), HOUR, 3))
    expected = np.concatenate([filled(store)[V] for store in (first, second)])
    with xr.open_mfdataset(f"{tmp_path}/*.zarr", engine="zarr", data_vars="all") as years:
        wind = years.northward_wind_100m
        np.testing.assert_array_equal(wind, expected)
        assert (wind.standard_name, wind.units, wind.height) == ("northward_wind", "m s-1", 100)
        assert (wind.longitude[-1], wind.latitude[0], wind.time[-1]) == (184, 50.75, np.datetime64("2002-01-01T02"))

    files = first.metadata()
    assert list(files)[-1] == "zarr.json"
    assert json.loads(files["zarr.json"])["attributes"]["extract_format"] == 1
    assert not any(tmp_path.name.encode() in data for data in files.values())


# A folder of kept years, named as a record with no further settings, gives what the original gives.


def inventory_of(source):
    return take_inventory("source", load_settings({"name": "test", "output": "unused", "source": source}).source)


def whole(source, recipe_of):
    """The recipe, a store of all steps and nodes that is not yet written, and the record's fields."""
    inventory = inventory_of(source)
    recipe = recipe_of(inventory)
    record = make_record(inventory, recipe.channels)
    on_grid = recipe.on_grid
    if isinstance(on_grid, bool):
        on_grid = frozenset(c for c in recipe.channels if on_grid and c.quantity.endswith("direction"))
    store = YearStore(
        location=Location("unused"),
        axis=record.axis,
        mesh=record.mesh,
        box=Box(*map(range, record.mesh.shape)),
        channels=tuple(recipe.channels),
        on_grid=on_grid,
        mean_window=record.mean_window,
    )
    return recipe, store, record.fields


def converted(recipe, store, fields):
    values = read(fields, store)
    return np.array(recipe.convert(values, recipe.speeds(values), store.mesh, store.box))


def assert_survives(source, folder, recipe_of):
    recipe, store, fields = whole(source, recipe_of)
    for year in store.axis.years:
        axis = store.axis.part(store.axis.steps_in_years(year, year))
        one_year = replace(store, location=Location.of(folder / f"{year}.zarr"), axis=axis)
        absent = np.full((axis.count, *store.box.shape), np.nan, "f4")
        write(one_year, dict.fromkeys(store.channels, absent) | read(fields, one_year))

    kept_recipe, kept, kept_fields = whole({"url": folder}, recipe_of)
    assert (kept.axis, kept.mean_window, kept.on_grid) == (store.axis, store.mean_window, store.on_grid)
    np.testing.assert_allclose(kept.mesh.lonlat(kept.box), store.mesh.lonlat(store.box), atol=1e-8)
    expected = converted(recipe, store, fields)
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(converted(kept_recipe, kept, kept_fields), expected, atol=1e-5)


def wind(inventory):
    levels = wind_levels(inventory)
    return wind_recipe(inventory, levels, [60] if len(levels.levels) > 1 else levels.typical, with_direction=True)


def saved(dataset, folder, **settings):
    return {"url": records.save(dataset, folder / "a.nc"), **settings}


def components_in_some_files_only(folder):
    return layouts.components_then_speed_and_direction(layouts.base(), folder)


def daily_means_of_360_days(folder):
    record = records.wind(steps=40, latitude=(54,), longitude=(3,))
    record["time"] = ("time", 340.5 + np.arange(40), {"units": "days since 2003-01-01", "calendar": "360_day"})
    return saved(record, folder, time_mean=True)


def standard_heights(folder):
    record = records.wind(steps=8)
    levels = {c: xr.concat([record[f"{c}100"], record[f"{c}10"]], "model_level").drop_attrs(deep=False) for c in "uv"}
    dataset = xr.Dataset({name: values.assign_attrs(units="m/s") for name, values in levels.items()})
    return saved(dataset.assign_coords(model_level=[134, 137]), folder, level_heights="standard")


def rotated_components(folder):
    model = Model(ROTATED, 0.11)
    return saved(model.dataset(model.grid_winds(), ("rlat", "rlon"), mapping=ROTATED), folder)


def direction_from_grid_north(folder):
    model = Model(NORA3)
    return saved(model.dataset(model.polar("WS", "WD", relative=True), mapping=cf(model)), folder, north="grid")


def curvilinear_components(folder):
    model = Model(NORA3)
    row, column = np.mgrid[:5, :6]
    model.lon, model.lat = 3 + 0.1 * column + 0.004 * column**2, 56 + 0.06 * row + 0.003 * row**2 + 0.01 * column
    return saved(model.dataset(model.grid_winds(), axes=False), folder)


@pytest.mark.parametrize(
    "layout",
    [
        components_in_some_files_only,
        daily_means_of_360_days,
        standard_heights,
        rotated_components,
        direction_from_grid_north,
        curvilinear_components,
    ],
)
def test_the_wind_is_the_same(tmp_path, layout):
    assert_survives(layout(tmp_path / "record"), tmp_path / "kept", wind)


def test_waves_keep_their_grid_north(tmp_path):
    model = Model(NORA3)
    waves = model.dataset({"swh": (2, {"units": "m"}), "mwd": (250, {"units": "degree"})}, mapping=cf(model))
    assert_survives(saved(waves, tmp_path, north="grid"), tmp_path / "kept", wave_recipe)


def test_every_quantity_is_recognised_as_what_it_was(tmp_path):
    turned = {"x_wind", "y_wind", *(name for name in products.QUANTITIES if name.endswith("_to_direction"))}
    aloft = (products.WIND | {"air_temperature", "specific_humidity", "geopotential", "height"}) - turned
    channels = {Channel(name, Level("model", 137)) for name in aloft}
    channels |= {Channel(name, Level("height", 80.5)) for name in aloft - {"geopotential"}}
    channels |= {Channel(name, SURFACE) for name in products.QUANTITIES.keys() - aloft - turned}
    _, store, _ = whole(saved(records.wind(steps=4), tmp_path), wind)
    Location.of(tmp_path / "2001.zarr").write_many(replace(store, channels=tuple(channels)).metadata())

    inventory = inventory_of({"url": tmp_path / "2001.zarr"})
    assert inventory.channels == channels
    assert {field.conversion for field in inventory.findings.fields} == {(1, 0, 0)}
