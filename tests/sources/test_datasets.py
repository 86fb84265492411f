"""Datasets in memory give what the same data give in a file."""

import copy
import json
import pickle

import dask
import numpy as np
import pandas as pd
import pyproj
import pytest
import rioxarray
import xarray as xr

import windatlas
from tests.sources import layouts, random_layouts
from tests.support import records
from tests.support.executors import QuickExecutor
from tests.support.records import save
from windatlas import InputError
from windatlas.core.progress import Progress
from windatlas.geo.grid import Box, Grid
from windatlas.settings import load_settings
from windatlas.sources.formats import datasets
from windatlas.sources.map_sheets import cell_means
from windatlas.sources.maps import find_sheets
from windatlas.sources.reading import ReadPlanner, read_channels
from windatlas.sources.record import copies_for_workers, make_record, take_inventory
from windatlas.storage.location import Location

pytestmark = pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")


def opened(source):
    source = source if isinstance(source, dict) else {"url": source}
    settings = load_settings({"name": "test", "output": "unused", "source": source})
    inventory = take_inventory("source", settings.source)
    return settings, make_record(inventory, inventory.channels)


def version(dataset):
    return opened(dataset)[1].inputs[0]["version"]


@pytest.fixture
def read(tmp_path):
    """read(source) gives the record, and the values of all its channels as a worker would read them."""

    def as_a_worker(source):
        settings, record = opened(source)
        channels = {channel for field in record.fields for channel in field.channels}
        planner = ReadPlanner(record.fields, channels, record.mesh, record.axis)
        with copies_for_workers(settings, Location.of(tmp_path / "copies"), Progress()):
            reads = planner.reads(range(record.axis.count), Box(*map(range, record.mesh.shape)))
            return record, read_channels(pickle.loads(pickle.dumps(reads)), record.axis, record.mesh.shape)

    return as_a_worker


@pytest.fixture
def assert_read_alike(read):
    def check(in_memory, in_files, atol=0):
        (record, values), (expected_record, expected) = read(in_memory), read(in_files)
        assert (record.axis, record.mean_window) == (expected_record.axis, expected_record.mean_window)
        assert {field.north for field in record.fields} == {field.north for field in expected_record.fields}
        whole = Box(*map(range, record.mesh.shape))
        np.testing.assert_allclose(record.mesh.lonlat(whole), expected_record.mesh.lonlat(whole), atol=1e-9)
        assert values.keys() == expected.keys() != set()
        for channel in values:
            np.testing.assert_allclose(values[channel], expected[channel], rtol=0, atol=atol)

    return check


@pytest.mark.parametrize(
    "layout",
    [
        layouts.old_cds,
        layouts.expver_dimension,
        layouts.expver_by_file,
        layouts.any_order,
        layouts.speed_and_direction_in_knots,
        layouts.cmip,
        layouts.named_in_the_settings,
        layouts.latitude_and_longitude_in_2d,
        layouts.an_ensemble_member,
        layouts.forecasts_by_start_and_lead,
    ],
)
def test_opened_files_give_the_values_of_the_files(layout, tmp_path, assert_read_alike):
    source = layout(layouts.base(), tmp_path)
    files = sorted(tmp_path.glob("*.nc"))
    assert_read_alike(source | {"url": map(xr.open_dataset, files)}, source, atol=1e-5)  # xarray unpacks in float64


@pytest.mark.parametrize("kind", random_layouts.GRIDS)
@pytest.mark.parametrize("options", [{}, {"decode_coords": "all"}, {"decode_cf": False}])
def test_a_grid_mapping_is_found_however_the_file_was_decoded(kind, options, tmp_path, assert_read_alike):
    packing, units = random_layouts.PACKINGS[1], next(iter(random_layouts.TIME_UNITS))
    path = random_layouts.write_netcdf(tmp_path / "a.nc", kind, 64, packing, units, "NETCDF4")
    assert_read_alike(xr.open_dataset(path, **options), path, atol=1e-5)


def test_a_crs_from_rioxarray_places_the_grid():
    wind = records.speed_record(records.speed(records.wind(steps=8))).rename(latitude="y", longitude="x")
    wind = wind.assign_coords(x=500_000 + 1000.0 * np.arange(4), y=6_000_000 + 1000.0 * np.arange(3))
    grid = windatlas.inspect(wind.rio.write_crs(32631))["grid"]
    assert (pyproj.CRS(grid["crs"]).to_epsg(), grid["spacing"]) == (32631, [1000, 1000])
    assert grid["bounds"][0] == pytest.approx(3 - 500 / 65_300, abs=1e-3)  # half a cell west of the zone's meridian


def test_a_raster_that_rioxarray_opened_is_the_map_of_its_file(tmp_path):
    speed = records.speed(records.wind(steps=8)).mean("time").rename(latitude="y", longitude="x").drop_attrs()
    path = tmp_path / "speed_100m.tif"
    speed.rio.write_crs(4326).rio.to_raster(path)
    raster = rioxarray.open_rasterio(path, masked=True).rename("speed_100m")
    cells = Grid("EPSG:4326", 3.25, 54.25, 0.5, 0.5, nx=1, ny=1)
    for url in (path, raster):
        sheets = find_sheets(load_settings({"name": "test", "output": "unused", "source": {"url": url}}).source)
        assert [sheet.height for sheet in sheets] == [100]
        mean = cell_means(sheets, np.array([3.25]), np.array([54.25]), cells)
        np.testing.assert_allclose(mean, speed[:2, :2].weighted(np.cos(np.radians(speed.y[:2]))).mean(), rtol=1e-6)


def test_stale_encoding_is_not_trusted(tmp_path, assert_read_alike):
    """Packed tightly and with limits, so that the altered values would neither fit nor count as valid."""
    wind = records.wind(steps=40)
    wind["u100"].attrs["valid_range"] = np.int8([-120, 120])
    packing = {"dtype": "int8", "scale_factor": 0.25, "_FillValue": -128, "chunksizes": (40, 3, 4)}
    altered = xr.load_dataset(save(wind, tmp_path / "a.nc", encoding=dict.fromkeys(wind, packing)))
    altered = altered.isel(time=slice(3, None, 2), longitude=[1, 2])
    altered["u100"].values[:] = 130 + altered["u100"].values / 3
    altered["time"] = altered.time.copy(data=altered.time.values + np.timedelta64(30, "m"))
    assert altered.u100.encoding["scale_factor"] == 0.25
    fresh = altered.drop_encoding().copy()
    del fresh["u100"].attrs["valid_range"]
    assert_read_alike(altered, save(fresh, tmp_path / "b.nc"))


def test_a_wind_does_not_take_the_height_of_a_merged_temperature(tmp_path):
    speed = records.speed(records.wind(steps=8))
    wind = xr.Dataset({"wind_speed": speed.assign_attrs(units="m/s", long_name="speed at 80 m")})
    air = xr.Dataset({"tas": (280 + speed).assign_attrs(units="K")}, {"height": 2.0})
    merged = xr.merge([xr.load_dataset(save(part, tmp_path / f"{i}.nc")) for i, part in enumerate([wind, air])])
    assert windatlas.inspect(merged)["heights"] == [80]


def test_a_selected_height_is_the_height(tmp_path):
    dataset = xr.load_dataset(layouts.speed_and_direction_in_knots(layouts.base(), tmp_path)["url"])
    assert windatlas.inspect(dataset.ff.sel(height=100))["heights"] == [100]


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "standard"])
def test_cftime_dates_keep_their_calendar(calendar, tmp_path, assert_read_alike):
    time = xr.date_range("2004-02-20", periods=60, freq="6h", calendar=calendar, use_cftime=True)
    wind = records.wind(steps=60).assign_coords(time=time)
    assert_read_alike(wind, save(wind, tmp_path / "a.nc"))


def test_times_with_a_zone_are_taken_to_utc():
    time = pd.date_range("2001-01-01", periods=8, freq="h", tz="Europe/Amsterdam")
    assert windatlas.inspect(records.wind(steps=8).assign_coords(time=time))["start"] == "2000-12-31T23:00:00Z"


def test_wave_periods_that_xarray_took_for_durations_are_seconds(tmp_path, assert_read_alike):
    speed = records.speed(records.wind(steps=8))
    waves = xr.Dataset({"swh": (speed / 5).assign_attrs(units="m"), "mwp": (speed / 2).assign_attrs(units="seconds")})
    path = save(waves, tmp_path / "a.nc")
    assert_read_alike(xr.open_dataset(path, decode_timedelta=True), path, atol=1e-6)


@pytest.mark.parametrize("chunks", [None, {"time": 7}, {"latitude": 1, "longitude": 3}, {"time": (3, 30, 7)}])
def test_chunks_change_neither_the_values_nor_the_version(chunks, tmp_path, assert_read_alike, monkeypatch):
    wind = records.wind(steps=40)[["u100", "v100"]]
    expected = version(wind)
    monkeypatch.setattr(datasets, "_CHUNK_VALUES", 50)
    monkeypatch.setattr(datasets, "_BLOCK_VALUES", 130)
    chunked = wind.chunk(chunks) if chunks else wind
    assert version(chunked) == expected
    assert_read_alike(chunked, save(wind, tmp_path / "a.nc"))


def test_any_change_gives_another_version():
    wind = records.wind(steps=8)
    nudged, swapped = wind.copy(deep=True), wind.copy(deep=True)
    nudged.u10.values[-1, -1, -1] = np.nextafter(nudged.u10.values[-1, -1, -1], np.float32(99))
    swapped.u10.values[[0, 1]] = swapped.u10.values[[1, 0]]
    changed = [
        nudged,
        swapped,
        wind.rename(u10="v10", v10="u10"),
        wind.assign(u10=wind.u10.assign_attrs(units="knots")),
        wind.assign_coords(time=wind.time + np.timedelta64(1, "h")),
        wind.assign_coords(latitude=wind.latitude.copy(data=wind.latitude.values + 1)),
    ]
    assert len({version(dataset) for dataset in [wind, wind.copy(deep=True), *changed]}) == 1 + len(changed)


def test_a_lazy_dataset_is_read_in_blocks_and_only_where_needed(read, monkeypatch):
    monkeypatch.setattr(datasets, "_CHUNK_VALUES", 120)
    monkeypatch.setattr(datasets, "_BLOCK_VALUES", 240)
    computed = []

    def noted(block, name):
        computed.append(name)
        return block

    class Sizes(dask.callbacks.Callback):
        def _start(self, graph):
            computed.clear()

        def _finish(self, *_):
            at_once.append(len(computed))
            names.update(computed)

    wind = records.wind(steps=200).rename(u10="cloud")[["u100", "v100", "cloud"]].chunk(time=10)
    for name in wind:
        wind[name].data = wind[name].data.map_blocks(noted, name, meta=wind[name].data._meta)
    at_once, names = [], set()
    with Sizes():
        windatlas.inspect(wind)
        assert sum(at_once) <= 4  # of 60 chunks: the first and the last of u and v
        read(wind)
    assert (max(at_once), names) == (2, {"u100", "v100"})
    assert wind.u100.chunks


def test_values_that_change_during_the_build_are_refused(tmp_path):
    wind = records.wind(steps=8)
    settings, record = opened(wind)
    assert record.inputs  # takes the checksums, as a plan does
    wind.v10.values[0] += 1
    with (
        pytest.raises(InputError, match="v10 in <source Dataset> changed while"),
        copies_for_workers(settings, Location.of(tmp_path / "copies"), Progress()),
    ):
        pass
    assert not list(tmp_path.iterdir())


def test_a_whole_archive_is_inspected_but_not_copied():
    time = pd.date_range("1990", "2020", freq="h")
    values = dask.array.ones((time.size, 400, 400), chunks=(24, 400, 400), dtype="f4")
    axes = {"time": time, "latitude": np.arange(400) / 10, "longitude": np.arange(400) / 10}
    archive = xr.DataArray(values, axes, name="ws100", attrs={"units": "m/s"})
    assert windatlas.inspect(archive)["end"] == "2020-01-01T00:00:00Z"
    with pytest.raises(InputError, match=r"holds 168 GB.*\.sel"):
        version(archive)


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (np.ones((4, 3)), "type ndarray. Give a path or a URL, an xarray Dataset"),
        ({"u10": [1.0]}, "type dict"),
        (xr.DataTree(), "type DataTree"),
        (xr.DataArray([1.0]), "DataArray without a name"),
    ],
)
def test_other_objects_are_told_what_is_taken(given, advice):
    with pytest.raises(InputError, match=f"The input .*{advice}"):
        windatlas.inspect(given)
    with pytest.raises(InputError, match=f"source.url .*{advice}"):
        opened({"url": given})


def test_inspect_says_what_it_says_of_the_file(tmp_path):
    wind = records.wind(steps=8).assign_attrs(note=None, options={"a": 1})
    assert windatlas.inspect(wind) == windatlas.inspect(save(wind.drop_attrs(deep=False), tmp_path / "a.nc"))
    assert "No usable wind in <Dataset>." in windatlas.inspect(wind[["u10"]])["problem"]


def test_real_workers_read_a_lazy_dataset_through_a_bucket(dask_client, s3):
    """As those of a remote cluster do."""
    wind, output = records.wind(steps=40), s3.bucket()
    config = {"name": "test", "output": output, "source": {"url": wind.chunk(time=7)}, "extract": {"keep": True}}
    folder = Location(windatlas.fetch(config, dask_client).url["source"])
    store = min((key for key in folder.listing() if key.endswith("/zarr.json")), key=len)
    extract = xr.open_zarr((folder / store).parent.url)
    np.testing.assert_array_equal(extract.eastward_wind_100m, wind.u100)
    assert not [key for key in Location(output).listing() if "objects" in key]


def test_objects_build_the_atlas_of_their_files_and_know_it_again(tmp_path):
    client = QuickExecutor()
    wind = records.wind(latitude=(54, 54.5), longitude=(3, 3.5))
    speed = records.speed(wind)
    mean = (1.1 * speed.mean("time")).drop_attrs(deep=False).rename("speed_100m")
    waves = (speed / 5).assign_attrs(units="m").rename("swh")
    save(wind.isel(time=slice(300, None)), tmp_path / "late.nc")

    def config(output, early, mean, waves):
        inputs = {"source": {"url": [early, tmp_path / "late.nc"]}, "waves": {"url": waves}}
        reference = {"kind": "map", "url": mean, "period": [2001, 2001]}
        return {"name": "test", "output": output, "reference": reference, **inputs}

    objects = wind.isel(time=slice(300)).chunk(time=100), mean, waves
    files = [save(item, tmp_path / f"{number}.nc") for number, item in enumerate(objects)]
    before, output = copy.deepcopy(objects), Location.of(tmp_path / "objects")
    settings = config(output.url, *objects)

    assert not windatlas.plan(settings)["published"]
    assert not output.listing()
    atlas = windatlas.build(settings, client)
    records.assert_same_atlas(atlas, windatlas.build(config(tmp_path / "out", *files), client))
    assert not [key for key in output.listing() if "/_" in f"/{key}"]
    assert json.loads(atlas.layers.attrs["settings"])["source"]["url"][0] == "<source Dataset 1>"
    assert json.loads(atlas.layers.attrs["inputs"])["waves"]["files"][0]["url"] == "<waves DataArray>"
    assert windatlas.plan(config(output.url, *before))["published"]
    assert settings["waves"]["url"] is waves
    for given, original in zip(objects, before, strict=True):
        xr.testing.assert_identical(given, original)


@pytest.mark.parametrize("keep", [False, True])
def test_changed_values_are_never_taken_for_the_old(build, client, tmp_path, keep):
    wind = records.speed_record(records.speed(records.wind(steps=40, latitude=(54,), longitude=(3,))))
    settings = {"extract": {"keep": keep}}
    if keep:
        config = {"name": "test", "output": tmp_path / "out", "source": {"url": wind}, **settings}
        assert windatlas.fetch(config, client).bytes["source"] > 0
    build(wind, **settings)
    wind.ws100.values *= 0.5
    with pytest.raises(InputError, match="overwrite"):
        build(wind, **settings)
    atlas = build(wind, overwrite=True, **settings)
    assert atlas["mean_wind_speed"].item() == pytest.approx(wind.ws100.mean().item(), rel=1e-6)
    assert not list(tmp_path.glob("out/**/*objects*"))
