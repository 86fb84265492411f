"""The stored form of a kept extract: read strictly through its own fields, and as plain data."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from windatlas.core.arrays import as_slice
from windatlas.core.errors import DamagedExtractError
from windatlas.core.timeaxis import HOUR, TimeAxis, to_seconds
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.sources.cf.fields import Channel, Level
from windatlas.sources.reading import ReadPlanner, read_channels
from windatlas.sources.year_store import YearStore
from windatlas.storage.location import Location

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
