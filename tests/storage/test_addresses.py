"""Hosts, logins, caches and archives in URLs, and servers that lack something which AWS has."""

import shutil
import threading
import warnings
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import zarr
from fsspec.core import url_to_fs

from tests.support import records
from tests.support.s3server import DEMANDS_MD5, NO_CONDITIONAL_PUT
from windatlas.cluster.portable import require_shared
from windatlas.core.errors import AtlasError, AtlasWarning, InputError
from windatlas.sources.formats.files import find_files
from windatlas.storage import lease
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import readable_store

# Hosts, logins, caches and archives in URLs, and web servers without Range.


@pytest.fixture
def web(tmp_path):
    """Python's own server, which knows no Range."""

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_host_and_its_login_reach_the_file_system_and_are_not_shown():
    folder = Location.of("simplecache::ftp://ann:se%2Fcret@127.0.0.1:2121/era5?")
    login = {"host": "127.0.0.1", "port": 2121, "username": "ann", "password": "se/cret"}
    file = folder.listed("/era5?/a.nc")
    assert file == folder / "a.nc"
    assert file.filesystem_options.items() >= login.items()
    assert (file.path, str(file)) == ("/era5?/a.nc", "simplecache::ftp://127.0.0.1:2121/era5?/a.nc")


def test_a_password_with_a_bare_slash_is_refused_unseen():
    with pytest.raises(InputError, match=r"ftp://127\.0\.0\.1/a\.zip.*%2F") as raised:
        Location.of("zip://a.nc::ftp://ann:top/secret@127.0.0.1/a.zip").read()
    assert "top" not in str(raised.value)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize(
    "url",
    [
        "zip://era5/*.nc::{disk}/all.zip",
        "zip::{disk}/all.zip",
        "tar://era5::file://{disk}/all.tar.gz",
        "zip://era5/a.nc::simplecache::{web}/all.zip",
        "filecache::{web}/data/era5/*.nc",
    ],
)
def test_a_chain_leads_to_the_file(tmp_path, web, url):
    content = bytes(range(256))
    Location.of(tmp_path / "data/era5/a.nc").write(content)
    for kind in ("zip", "gztar"):
        shutil.make_archive(tmp_path / "all", kind, tmp_path / "data", "era5")
    [file] = find_files([Location.of(url.format(disk=tmp_path, web=web)).url], {})
    assert (file.location.name, file.location.read(5, 9)) == ("a.nc", content[5:9])


def test_a_cache_follows_a_file_that_changes(tmp_path):
    options = {"simplecache": {"cache_storage": str(tmp_path)}}
    url = f"memory://{tmp_path.name}/a"
    for content in (b"old", b"newer"):
        url_to_fs(url)[0].pipe_file(url, content)
        assert Location.of(f"simplecache::{url}", options).read() == content
    assert {copy.read_bytes() for copy in tmp_path.iterdir()} == {b"old", b"newer"}


def test_an_archive_on_this_machine_is_no_input_for_a_cluster(tmp_path):
    with pytest.raises(InputError, match="is on this machine"):
        require_shared([Location.of(f"zip://a.nc::{tmp_path}/all.zip")], "the job")


@pytest.mark.parametrize("url", ["{web}/a.zarr", "simplecache::{web}/a.zarr", "zip::{disk}/a.zip"])
def test_part_of_a_shard_is_read_without_range_and_from_an_archive(tmp_path, web, url):
    values = np.arange(12)
    zarr.create_array(tmp_path / "a.zarr", data=values, chunks=(2,), shards=(6,))
    shutil.make_archive(tmp_path / "a", "zip", tmp_path / "a.zarr")
    store = readable_store(Location.of(url.format(disk=tmp_path, web=web)))
    assert zarr.open_array(store, mode="r")[3:8].tolist() == values[3:8].tolist()


def test_a_file_on_a_server_without_range_gets_a_remedy_that_works(build, tmp_path, web, monkeypatch):
    monkeypatch.setattr("windatlas.sources.formats.remote.SMALL_FILE_BYTES", 0)  # a small file needs no Range
    monkeypatch.setattr("windatlas.sources.formats.remote.BLOCK", 1024)
    record = records.wind(steps=40)
    records.save(record, tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"does not support Range requests\. Put simplecache::"):
        build(f"{web}/a.nc")
    atlas = build(f"simplecache::{web}/a.nc")
    np.testing.assert_allclose(atlas["mean_wind_speed"][0], records.speed(record).mean("time"), rtol=1e-5)


# Servers that lack something which AWS has, and failures that are not the storage's.


@pytest.mark.parametrize("rule", [DEMANDS_MD5, {"pattern": "POST", "outcome": 501}])
def test_files_are_deleted_where_a_batch_is_turned_down(s3, rule):
    folder = Location.of(s3.bucket())
    folder.write_many({"a": b"", "b[1]": b"", "b1": b""})
    s3.fail(rule)
    folder.delete(["a", "b[1]", "absent"])
    assert rule["outcome"] in {outcome for *_, outcome in s3.requests()}
    assert folder.children() == ["b1"]


def test_a_lease_without_conditional_writes_holds_and_warns_once(s3, monkeypatch):
    monkeypatch.setattr(lease, "_SETTLE_SECONDS", 0)
    folder = Location.of(s3.bucket())
    s3.fail(NO_CONDITIONAL_PUT)
    with warnings.catch_warnings(record=True, action="always") as said, lease.Lease(folder / "a", "a") as held:
        with lease.Lease(folder / "b", "b") as second:
            second.require_held()
        held.file.create(b"another's")
        held.require_held()
        with pytest.raises(InputError, match="Another build"), lease.Lease(folder / "a", "a"):
            pass
    assert [warning.category for warning in said].count(AtlasWarning) == 1
    assert not folder.listing()


@pytest.mark.parametrize(
    "error", [TypeError("load_default() got 'size'"), IndexError("band index 2"), OSError("encoder error")]
)
def test_only_a_failure_of_storage_gets_its_remedy(error):
    file = Location("memory://a", {"anon": True})
    with pytest.raises(AtlasError, match="The storage did not fail") as raised, file.explained("draw"):
        raise error
    assert str(error) in str(raised.value)
    with pytest.raises(AtlasError, match="Check the address and the connection"), file.explained("read"):
        raise ConnectionResetError
