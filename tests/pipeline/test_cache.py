"""The kept extract: what is read from the archive again, and that the atlas is that of a fresh build."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windatlas
from tests.support import records
from tests.support.disk import Killed
from tests.support.executors import QuickExecutor
from tests.support.extracts import extracted
from tests.support.running import run_here
from windatlas.pipeline import cache
from windatlas.sources import reading

NODES = {"latitude": np.arange(52, 57, 0.5), "longitude": np.arange(2, 8, 0.5)}
BOX = {"bounds": [3.9, 53.9, 5.1, 55.1]}


def year_of(year, seed=0):
    return records.wind(str(year), 4 * pd.Timestamp(year, 12, 31).day_of_year, seed=year + seed, **NODES)


@pytest.fixture(scope="module")
def client(few_layers):
    return QuickExecutor()


@pytest.fixture
def archive(tmp_path):
    for year in (2001, 2002, 2003):
        records.save(year_of(year), tmp_path / f"archive/{year}.nc")
    return tmp_path / "archive"


@pytest.fixture
def steps_read(monkeypatch):
    """The stamp of every step that is read from an archive, once for each variable."""
    stamps, read_channels = [], reading.read_channels

    def watched(reads, axis, shape):
        for read in reads:
            if "/kept/" not in str(read.file):
                stamps.extend(pd.to_datetime(axis.seconds[read.steps.places], unit="s"))
        return read_channels(reads, axis, shape)

    monkeypatch.setattr(cache, "read_channels", watched)
    return stamps


@pytest.fixture
def kept(tmp_path):
    return {"url": tmp_path / "kept", "keep": True}


@pytest.fixture
def check(kept, steps_read):
    """Extracts through what is kept, compares with reading the archive itself, and gives the stamps that were read."""

    def run(source, **settings):
        steps_read.clear()
        settings = {"grid": BOX} | settings
        xr.testing.assert_identical(extracted(source, extract=kept, **settings), extracted(source, **settings))
        return pd.DatetimeIndex(steps_read)

    return run


def stores(kept):
    return sorted(kept["url"].glob("*/*/*.zarr"))


def test_other_heights_grids_and_periods_read_nothing_again(archive, check):
    assert len(check(archive)) == 4 * 4 * 1095
    for settings in (
        {"heights": [10, 60]},
        {"grid": BOX | {"resolution": 0.05}},
        {"grid": {"bounds": [4.4, 54.4, 4.6, 54.6]}},
        {"period": [2002, 2002]},
    ):
        assert check(archive, **settings).empty
    assert not check(archive, grid={"bounds": [2, 52, 7, 56]}).empty


def test_added_changed_and_removed_files_are_followed(archive, check, kept):
    files = sorted(archive.iterdir())
    check({"url": files})
    files.append(records.save(year_of(2004), archive / "2004.nc"))
    assert set(check({"url": files}).year) == {2004}
    records.save(year_of(2002, seed=1), archive / "2002.nc")
    assert set(check(archive).year) == {2002}
    (archive / "2003.nc").unlink()
    assert check(archive).empty  # and 2003 is a gap, as it is in the archive
    assert [store.name[:4] for store in stores(kept)] == ["2001", "2002", "2003", "2004"]


def test_a_zarr_store_is_followed_chunk_by_chunk(tmp_path, check):
    record = xr.concat([year_of(2001), year_of(2002)], "time")
    chunks = {name: {"chunks": (400, 10, 12)} for name in record}
    store = records.save(record.isel(time=slice(2000)), tmp_path / "a.zarr", encoding=chunks)
    assert check(store).value_counts().max() == 4
    record.isel(time=slice(2000, None)).to_zarr(store, append_dim="time")
    assert check(store).min() == record.indexes["time"][2000]
    (2 * record[["u10"]].isel(time=slice(400, 404))).drop_vars(NODES).drop_vars("time").to_zarr(
        store, region={"time": slice(400, 404)}
    )
    np.testing.assert_array_equal(check(store, heights=[10]), record.time[400:800])


def test_further_variables_are_added_to_what_is_kept(tmp_path, check):
    record = year_of(2001)
    air = {"t2m": (285, "K"), "sp": (101_000, "Pa")}
    record = record.assign({name: (record.u10 + mean).assign_attrs(units=units) for name, (mean, units) in air.items()})
    source = records.save(record, tmp_path / "a.nc")
    assert len(check({"url": source, "levels": [100]}, layers={"air_density": False})) == 2 * 1460
    assert len(check({"url": source, "levels": [10]})) == 4 * 1460
    assert check(source).empty


@pytest.mark.parametrize("damage", ["lost chunk", "flipped bit", "lost year"])
def test_damage_is_read_again_and_never_taken_for_a_gap(archive, check, kept, damage):
    check(archive)
    chunk = next(stores(kept)[1].glob("eastward_wind_100m/c*"))
    if damage == "flipped bit":
        data = bytearray(chunk.read_bytes())
        data[len(data) // 2] ^= 1
        chunk.write_bytes(data)
    else:
        (chunk if damage == "lost chunk" else stores(kept)[1] / "zarr.json").unlink()
    assert set(check(archive).year) == {2002}


def test_an_archive_that_shows_no_change_is_read_again_when_final_or_on_request(
    tmp_path, kept, check, client, monkeypatch
):
    def on(day):
        monkeypatch.setattr("windatlas.core.timeaxis.now", pd.Timestamp(day).timestamp)

    monkeypatch.setattr("windatlas.sources.versions.MAX_LISTED_LOCAL_CHUNKS", 0)
    record = year_of(2001)
    store = records.save(record, tmp_path / "a.zarr")
    on("2002-01-20")
    check(store)
    assert check(store).empty
    records.save(record.where(record.time.dt.month < 10, year_of(2001, seed=1)), store)
    on("2002-04-20")
    assert set(check(store).month) == {10, 11, 12}

    records.save(year_of(2001, seed=2), store)
    settings = {"name": "a", "output": "unused", "source": {"url": store}, "grid": BOX, "extract": kept}
    assert windatlas.fetch(settings, client, refresh=True).is_assumed_unchanged["source"]
    assert check(store).empty


@pytest.mark.parametrize(
    "pattern",
    [
        "write .*extract.json",
        "write .*/pieces/",
        r"write .*\.zarr/east",
        r"write .*\.zarr/zarr.json",
        r"delete .*\.zarr/",
        "delete .*/pieces/",
    ],
)
def test_a_killed_fetch_resumes(archive, kept, client, disk, steps_read, check, pattern):
    settings = {"name": "a", "output": "unused", "source": {"url": archive}, "grid": BOX, "extract": kept}
    windatlas.fetch(settings | {"period": [2001, 2001]}, client)
    records.save(year_of(2001, seed=1), archive / "2001.nc")
    steps_read.clear()
    disk.fail(pattern, skip=1)
    with pytest.raises(Killed):
        windatlas.fetch(settings, client)
    disk.restore()
    windatlas.fetch(settings, client)
    lost_piece = 4 * 1460 if pattern == "write .*/pieces/" else 0
    assert len(steps_read) == 4 * 4 * 1095 + lost_piece
    assert check(archive).empty
    assert [path.name[:5] for path in sorted(kept["url"].glob("*source*/*/*"))] == ["2001-", "2002-", "2003-"]


def test_builds_at_the_same_time_read_the_archive_once(archive, kept, steps_read):
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda height: extracted(archive, extract=kept, grid=BOX, heights=[height]), [50, 100]))
    assert len(steps_read) == 4 * 4 * 1095


def test_an_extract_is_plain_zarr_and_a_source(archive, kept, client):
    settings = {"name": "a", "output": "unused", "source": {"url": archive}, "grid": BOX, "extract": kept}
    folder = windatlas.fetch(settings, client).url["source"]
    with xr.open_mfdataset(f"{folder}/*.zarr", engine="zarr", data_vars="minimal") as plain:
        place = {"latitude": 54.5, "longitude": 4.5}
        np.testing.assert_array_equal(plain.eastward_wind_10m.sel(time="2002", **place), year_of(2002).u10.sel(place))
    xr.testing.assert_identical(extracted(folder, grid=BOX, heights=[60]), extracted(archive, grid=BOX, heights=[60]))


def test_the_commands_say_what_is_kept_and_how_to_remove_it(archive, tmp_path, no_cluster):
    settings = {"name": "a", "output": "out", "source": {"url": "archive"}, "grid": BOX}
    config = records.write_settings(tmp_path / "a.toml", **settings, extract={"keep": True})
    assert "3 years to write" in run_here("plan", config).stdout
    assert "Fetching the source: 3/3" in run_here("fetch", config).stderr
    planned = json.loads(run_here("plan", config, "--json").stdout)
    (extract,) = planned["extracts"]
    folder = Path(extract["url"]).parent
    assert folder.parent == tmp_path / "out/_extracts"
    assert extract["bytes"] == sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
    assert planned["bytes_read"] == 0
    printed = run_here("build", config).stdout
    assert all(text in printed for text in ("eastward_wind at 10 m, 100 m", extract["url"], f"rm -r {folder}/"))
    assert (
        "_extracts" not in (tmp_path / "out/catalog.json").read_text() + (tmp_path / "out/a/manifest.json").read_text()
    )


def test_an_extract_within_the_atlas_is_refused(archive, build, tmp_path):
    with pytest.raises(windatlas.InputError, match="lies inside the atlas"):
        build(archive, extract={"url": tmp_path / "out/test/kept"})


def test_a_twentieth_year_in_a_bucket_costs_under_15_percent_and_no_credential_is_kept(s3, client, tmp_path):
    bucket, options = s3.bucket(), {"key": "dummy", "secret": "not-to-be-kept"}
    source = {"url": f"{bucket}/era5/*.nc", "storage_options": options}
    settings = {"name": "a", "output": tmp_path, "source": source, "grid": BOX, "series": {"store": False}}

    def add(year):
        daily = year_of(year)[["u100", "v100"]].isel(time=slice(None, None, 4))
        encoding = {name: {"chunksizes": daily[name].shape} for name in daily}
        s3.fs.pipe(f"{bucket}/era5/{year}.nc", bytes(daily.to_netcdf(engine="h5netcdf", encoding=encoding)))

    def bytes_read(**changes):
        s3.requests()
        windatlas.build(settings | changes, client, overwrite=True)
        return sum(sent for _, path, sent, *_ in s3.requests() if "/era5/" in path and ".nc" in path)

    for year in range(1981, 2000):
        add(year)
    first = bytes_read()
    add(2000)
    assert 0 < bytes_read() < 0.15 * first
    assert bytes_read(grid=BOX | {"resolution": 0.2}, layers={"turbines": ["NREL-5MW"]}) == 0
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and b"not-to-be-kept" in file.read_bytes()]
