"""Hosts, logins, caches and archives in URLs, and web servers without Range."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import zarr
from fsspec.core import url_to_fs

from tests.support import records
from windatlas import InputError
from windatlas.cluster.portable import require_shared
from windatlas.sources.formats.files import find_files
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import readable_store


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
