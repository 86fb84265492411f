"""A folder of kept years, named as a record with no further settings, gives what the original gives."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from tests.sources import layouts
from tests.sources.test_projected import NORA3, ROTATED, Model, cf
from tests.sources.test_year_store import read, write
from tests.support import records
from windatlas.geo.grid import Box
from windatlas.settings import load_settings
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import SURFACE, Channel, Level
from windatlas.sources.quantities.surface import wave_recipe
from windatlas.sources.quantities.wind import wind_levels, wind_recipe
from windatlas.sources.record import make_record, take_inventory
from windatlas.sources.year_store import YearStore
from windatlas.storage.location import Location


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
