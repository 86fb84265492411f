"""Where real storage differs from the plain case: races, refusals, and names that fsspec would take apart."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import zarr

import windatlas
from tests.support import records
from windatlas import InputError
from windatlas.core.errors import AccessError
from windatlas.sources.formats.files import find_files
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import readable_store
from windatlas.tables.parsing.files import find_tables

# Where real storage differs from the plain case: races, refusals and web servers.


def test_of_two_that_create_a_file_at_once_only_one_writes_it(tmp_path):
    together = threading.Barrier(2)

    def create(file, data):
        together.wait()
        file.create(data)
        return file.read() == data

    with ThreadPoolExecutor(2) as pool:
        for number in range(300):
            assert sum(pool.map(partial(create, Location.of(tmp_path / str(number))), [b"one", b"two"])) == 1


def test_a_conditional_write_that_meets_another_is_a_lost_race(s3):
    file = Location.of(f"{s3.bucket()}/claim")
    s3.fail({"pattern": "PUT", "outcome": 409})
    file.create(b"mine")
    assert not file.exists()


def test_a_refused_deletion_is_an_error(s3):
    """S3 answers 200 to a batch in which it refuses keys."""
    folder = Location.of(s3.bucket())
    folder.write_many({"a": b"", "b": b""})
    rule = {
        "Effect": "Deny",
        "Principal": "*",
        "Action": "s3:DeleteObject",
        "Resource": f"arn:aws:s3:::{folder.path}/b",
    }
    s3.fs.call_s3("put_bucket_policy", Bucket=folder.path, Policy=json.dumps({"Statement": [rule]}))
    with pytest.raises(AccessError, match="Cannot delete"):
        folder.delete(["a", "b"])
    assert folder.children() == ["b"]


def test_a_file_is_renamed_on_disk(tmp_path):
    source, target = Location.of(tmp_path / "a"), Location.of(tmp_path / "new" / "b")
    for content in (b"first", b"second"):
        source.write(content)
        source.move_to(target)
        assert target.read() == content
    with pytest.raises(FileNotFoundError):
        source.move_to(target)


@pytest.mark.parametrize("in_parts", [False, True])
def test_a_bucket_copies_a_file_itself_with_its_type(s3, monkeypatch, in_parts):
    if in_parts:
        monkeypatch.setattr("windatlas.storage.buckets._ONE_COPY_BYTES", 0)
        monkeypatch.setattr("s3fs.core.MANAGED_COPY_THRESHOLD", 0)
    folder = Location.of(s3.bucket()) / "run[1] *?#%41"
    source, target = folder / "a.png", folder / "b"
    source.write(b"picture")
    s3.requests()
    source.move_to(target)
    assert "GET" not in {method for method, *_ in s3.requests()}
    assert (source.read(), target.read(), target.info()["ContentType"]) == (b"picture", b"picture", "image/png")
    with pytest.raises(FileNotFoundError):
        (folder / "absent").move_to(target)


def test_files_in_a_bucket_have_their_media_type(s3):
    folder = Location.of(s3.bucket())
    folder.write_many({"a.png": b"", "b.json": b"{}"})
    (folder / "index.html").replace(b"")
    types = [(folder / key).info()["ContentType"] for key in ("a.png", "b.json", "index.html")]
    assert types == ["image/png", "application/json", "text/html"]


def test_credentials_that_expire_on_a_zarr_source_lose_no_work(build, s3, tmp_path):
    record, bucket = records.wind(), s3.bucket()
    source, fine = records.save(record, tmp_path / "a.nc"), records.save(record, f"{tmp_path}/b.zarr")
    s3.fs.put(fine, f"{bucket}/b.zarr", recursive=True)
    s3.fail({"pattern": "GET .*b.zarr/u100/c/", "outcome": 403})
    with pytest.raises(AccessError, match="access is denied"):
        build(source, reference={"url": f"{bucket}/b.zarr"})
    assert list(tmp_path.glob("out/test/_work/*/source/*"))


@pytest.fixture
def web(tmp_path):
    """The address of a folder with one small file, and a list of statuses to answer with first."""
    records.save(records.wind(steps=40), tmp_path / "www" / "a.nc")
    statuses = []

    class Handler(SimpleHTTPRequestHandler):
        def send_head(self):
            return self.send_error(statuses.pop()) if statuses else super().send_head()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}/www", statuses
        server.shutdown()


def test_a_web_folder_is_read_through_a_pattern(build, web):
    with pytest.raises(windatlas.InputError, match=r"add a pattern: http://.*/www/\*.nc"):
        build(web[0])
    expected = records.speed(records.wind(steps=40)).mean("time")
    np.testing.assert_allclose(build(f"{web[0]}/*.nc")["mean_wind_speed"][0], expected, rtol=1e-5)


def test_a_web_servers_failures_are_told_apart(web):
    file, statuses = Location.of(f"{web[0]}/a.nc"), web[1]
    statuses += [503, 500]
    assert file.read().startswith(b"\x89HDF")
    assert not (file.parent / "b.nc").exists()
    statuses += [403, 403]
    with pytest.raises(AccessError, match="access is denied"):
        file.info()


# A name means itself, whatever fsspec would make of its characters.


@pytest.fixture(params=["disk", "s3", "memory"])
def root(request, tmp_path):
    """memory:// takes the path through the code that GCS takes."""
    if request.param == "s3":
        return Location.of(request.getfixturevalue("s3").bucket())
    return Location.of(tmp_path if request.param == "disk" else f"memory:///{tmp_path.name}")


def test_files_are_written_listed_read_and_deleted_by_their_exact_names(root):
    names = ["run[1]", "run*", "run?", "run%31", "run1#2", "run1::x"]
    root.write_many({f"{name}/{key}": name.encode() for name in ["run1", *names] for key in ("a", "b[1]")})
    for name in names:
        folder = root / name
        assert sorted(folder.listing()) == ["a", "b[1]"]
        assert (folder / "b[1]").read() == name.encode()
        folder.delete(["a", "b[1]"])
    assert sorted(root.listing()) == ["run1/a", "run1/b[1]"]


def test_a_zarr_store_is_opened_by_its_exact_name(root):
    files = {}
    zarr.create_array(files, data=np.array([3, 4]))
    store = root / "run[1]*?::#2%31"
    store.write_many({key: data.to_bytes() for key, data in files.items()})
    assert zarr.open_array(readable_store(store), mode="r")[:].tolist() == [3, 4]


def test_what_exists_as_written_is_no_pattern(root):
    keys = ["run[1]/era5/a.nc", "run1/era5/a.nc", "run1/era5/b.nc", "run1/c[1].nc", "run1/c1.nc", "run2/era5/a.nc"]
    root.write_many(dict.fromkeys(keys, b"x"))

    def found(address):
        urls = [(root / address).url]
        files = [file.location for file in find_files(urls, {})]
        assert find_tables(urls) == files
        return [file.url.split(f"{root.name}/")[1] for file in files]

    for address in ("run[1]/era5/*.nc", "run[1]/*/?.nc", "run[1]/**/a.nc", "run[1]/era5"):
        assert found(address) == ["run[1]/era5/a.nc"]
    assert found("run1/c[1].nc") == ["run1/c[1].nc"]
    assert found("run[12]/era5/a.nc") == ["run1/era5/a.nc", "run2/era5/a.nc"]
    with pytest.raises(InputError, match="does not exist"):
        found("run[1]/era5/b.nc")
