"""Which steps get a new number when a record changes."""

import os
import uuid
from pathlib import Path

import icechunk
import numpy as np
import pandas as pd
import pytest
import zarr

from tests.support.records import save, wind
from windatlas.settings import RecordSettings
from windatlas.sources import versions
from windatlas.sources.cf.fields import Channel, Level
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.reading import ReadPlanner
from windatlas.sources.record import make_record, take_inventory
from windatlas.sources.versions import step_versions
from windatlas.storage.location import Location

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
U, V = (Channel(quantity, Level("height", 100)) for quantity in ("eastward_wind", "northward_wind"))


def daily(start="2001-01-01", steps=30):
    return wind(start, steps, freq="D")[["u100", "v100"]]


def record_of(url, **settings):
    return make_record(take_inventory("source", RecordSettings(url=str(url), **settings)), [U, V])


def versions_of(url, **settings):
    record = record_of(url, **settings)
    return step_versions(ReadPlanner(record.fields, [U, V], record.mesh, record.axis))


def changed(before, after, channel=U):
    old = before.by_channel[channel]
    return np.flatnonzero(old != after.by_channel[channel][: len(old)]).tolist()


@pytest.fixture
def unlisted(monkeypatch):
    monkeypatch.setattr(versions, "MAX_LISTED_LOCAL_CHUNKS", 0)


def test_only_the_steps_of_a_changed_file_change(tmp_path):
    save(daily(steps=10), tmp_path / "a.nc")
    second = save(daily("2001-01-11", 10), tmp_path / "b.nc")
    before = versions_of(tmp_path)
    os.utime(second, (1, 1))
    save(daily("2001-01-21", 10), tmp_path / "c.nc")
    assert changed(before, versions_of(tmp_path)) == list(range(10, 20))
    assert not before.is_assumed


def test_numbers_follow_how_a_file_is_read_and_not_what_else_is_asked(tmp_path, monkeypatch):
    url = save(daily(), tmp_path / "a.nc")
    whole, record = versions_of(url), record_of(url)
    part = step_versions(ReadPlanner(record.fields, [U], record.mesh, record.axis.part(range(5, 9))))
    assert part.by_channel[U].tolist() == whole.by_channel[U][5:9].tolist()

    in_knots = versions_of(url, variables=[{"name": "u100", "units": "knots"}])
    assert (len(changed(whole, in_knots, U)), changed(whole, in_knots, V)) == (30, [])
    monkeypatch.setattr(versions, "READER_VERSION", versions.READER_VERSION + 1)
    assert len(changed(whole, versions_of(url))) == 30


@pytest.mark.parametrize(
    ("zarr_format", "layout"), [(2, {"chunks": (8, 2, 4)}), (3, {"chunks": (2, 3, 4), "shards": (8, 3, 4)})]
)
def test_a_store_changes_by_the_chunk(zarr_format, layout):
    url = f"memory://{uuid.uuid4().hex}/a.zarr"
    daily().to_zarr(url, zarr_format=zarr_format, encoding={"u100": layout, "v100": layout})
    first = versions_of(url)
    daily("2001-01-31").to_zarr(url, append_dim="time")
    appended = versions_of(url)
    assert changed(first, appended) == list(range(24, 30))

    zarr.open_array(f"{url}/u100")[9, 2, 0] = 1
    mended = versions_of(url)
    assert (changed(appended, mended, U), changed(appended, mended, V)) == (list(range(8, 16)), [])
    assert not mended.is_assumed


def test_a_store_changes_with_its_decoding_and_coordinates_but_not_its_description(tmp_path):
    url = save(daily(), tmp_path / "a.zarr", consolidated=False)
    before = versions_of(url)
    zarr.open_array(f"{url}/u100").attrs["missing_value"] = 0.0
    zarr.open_array(f"{url}/v100").attrs["history"] = "checked"
    after = versions_of(url)
    assert (len(changed(before, after, U)), changed(before, after, V)) == (30, [])
    zarr.open_array(f"{url}/latitude")[:] = [55, 54.5, 54]
    assert len(changed(after, versions_of(url), V)) == 30


def test_a_repository_changes_by_the_chunks_of_its_commits(tmp_path, monkeypatch):
    repository = icechunk.Repository.create(icechunk.local_filesystem_storage(str(tmp_path)))
    encoding = {name: {"chunks": (8, 3, 4)} for name in ("u100", "v100")}
    with repository.transaction("main", message="January") as store:
        daily().to_zarr(store, group="sea", consolidated=False, encoding=encoding)
    first = versions_of(tmp_path, group="sea")
    with repository.transaction("main", message="February, and a correction") as store:
        daily("2001-01-31").to_zarr(store, group="sea", consolidated=False, append_dim="time")
        zarr.open_array(store, path="sea/u100")[0] = 1
    second = versions_of(tmp_path, group="sea")
    assert changed(first, second, V) == list(range(24, 30))
    assert changed(first, second, U) == [*range(8), *range(24, 30)]
    assert not second.is_assumed

    monkeypatch.setattr("windatlas.sources.formats.repository.MAX_COMMITS", 1)
    assert versions_of(tmp_path, group="sea").is_assumed


def test_a_store_is_listed_once(tmp_path, monkeypatch):
    record, listed, listing = record_of(save(daily(), tmp_path / "a.zarr")), [], Location.listing
    monkeypatch.setattr(Location, "listing", lambda folder: listed.append(Path(folder.url).name) or listing(folder))
    assert record.inputs[0]["version"]
    step_versions(ReadPlanner(record.fields, [U, V], record.mesh, record.axis))
    assert sorted(listed) == ["u100", "v100"]


def test_an_unlisted_store_changes_where_it_says_that_data_became_final(tmp_path, unlisted):
    def final_until(day):
        record = daily().assign_attrs(valid_time_stop=day, valid_time_stop_era5t="2001-01-30")
        return versions_of(save(record, tmp_path / "a.zarr"))

    before = final_until("2001-01-10")
    assert changed(before, final_until("2001-01-20")) == list(range(10, 20))
    assert before.is_assumed


def test_an_unlisted_store_changes_where_expver_does(tmp_path, unlisted):
    def final_steps(count):
        record = daily().assign_coords(expver=("time", np.where(np.arange(30) < count, 1, 5)))
        return versions_of(save(record, tmp_path / "a.zarr"))

    assert changed(final_steps(10), final_steps(25)) == list(range(10, 25))


def test_an_unlisted_store_that_says_nothing_is_final_three_months_after_a_month(tmp_path, unlisted, monkeypatch):
    url = save(daily("2001-01-22"), tmp_path / "a.zarr")

    def on(day):
        monkeypatch.setattr("windatlas.core.timeaxis.now", pd.Timestamp(day, tz="UTC").timestamp)
        return versions_of(url)

    assert changed(on("2001-04-30"), on("2001-05-01")) == list(range(10))
    assert changed(on("2001-06-01"), on("2011-06-01")) == []


def test_an_address_keeps_what_a_query_chooses_and_not_what_it_grants():
    def address(url):
        return SourceFile(Location(url), "file").address

    assert address("http://me:pw@localhost/a.nc?X-Amz-Signature=1&token=2") == "http://localhost/a.nc"
    assert address("http://localhost/get?run=1&sig=a") == address("http://localhost/get?run=1&sig=b")
    assert address("http://localhost/get?run=1") != address("http://localhost/get?run=2")
