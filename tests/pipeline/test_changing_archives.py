"""Archives that cannot be listed, servers that share an address, and lists that share a file."""

import hashlib
import json

import fsspec
import numpy as np
import pytest
import xarray as xr

import windatlas
from tests.support import records
from tests.support.era5_store import KEY, SURFACE, Server, store_files
from tests.support.executors import QuickExecutor
from tests.support.extracts import extracted
from windatlas.pipeline.identity import describe
from windatlas.pipeline.plan import make_plan
from windatlas.settings import load_settings
from windatlas.sources import versions
from windatlas.storage.file_states import file_infos
from windatlas.storage.location import Location
from windatlas.storage.servers import server_of

pytestmark = pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning", "ignore:Consolidated metadata")
NODE = {"latitude": (55.5,), "longitude": (7.75,)}
BOX = {"bounds": [7.7, 55.45, 7.8, 55.55]}


def wind(start="2001-01-01", steps=365, freq="D", seed=0):
    return records.wind(start, steps, freq, seed=seed, **NODE)[["u100", "v100"]]


def speeds(source, kept, **settings):
    return extracted(source, extract={"url": kept, "keep": True}, **settings).wind_speed.values.ravel()


def assert_gives(record, found):
    np.testing.assert_allclose(found, records.speed(record).values.ravel(), rtol=1e-6)


def origin(source, tmp_path, **settings):
    return describe(make_plan(load_settings({"name": "a", "output": tmp_path, "source": source, **settings}))).origin


@pytest.fixture
def server():
    with Server({}, key=None) as server:
        server.absent = 404
        yield server


def serve(server, record, with_etags=True):
    """Chunks of 30 days, uncompressed, so that their sizes never change."""
    store, encoding = {}, {name: {"chunks": (30, 1, 1), "compressors": None} for name in record}
    record.to_zarr(store, zarr_format=2, encoding=encoding)
    server.files = {f"/a.zarr/{key}": data.to_bytes() for key, data in store.items()}
    server.downloads.clear()

    class Handler(server.RequestHandlerClass):
        def end_headers(self):
            if with_etags and self.path in server.files:
                self.send_header("ETag", hashlib.sha256(server.files[self.path]).hexdigest())
            super().end_headers()

    if not hasattr(server, "is_prepared"):
        server.RequestHandlerClass, server.is_prepared = Handler, True
    return {"url": f"{server.url}/a.zarr"}


def chunks_read(server):
    return {int(path.split("/")[-1].split(".")[0]) for path in server.downloads if "100/" in path and "/." not in path}


@pytest.mark.parametrize("with_etags", [True, False])
def test_the_last_days_of_a_store_over_http_are_filled_and_corrected(server, tmp_path, with_etags):
    record = wind()
    source = serve(server, record.where(record.time < record.time[-10]), with_etags)
    assert len(speeds(source, tmp_path)) == 355

    serve(server, record)
    assert_gives(record, speeds(source, tmp_path))
    assert chunks_read(server) == ({11, 12} if with_etags else {9, 10, 11, 12})

    record["u100"][300] += 5
    serve(server, record)
    assert_gives(record, speeds(source, tmp_path))
    assert chunks_read(server) == ({10} if with_etags else {9, 10, 11, 12})

    serve(server, record)
    speeds(source, tmp_path)
    assert chunks_read(server) == (set() if with_etags else {9, 10, 11, 12})


def test_a_period_that_ends_before_the_last_months_asks_for_no_chunk(server, tmp_path):
    source = serve(server, wind(steps=730), with_etags=False)
    speeds(source, tmp_path, period=[2001, 2001])
    server.downloads.clear()
    speeds(source, tmp_path, period=[2001, 2001])
    assert not chunks_read(server)


def test_an_overwrite_takes_the_corrected_days_of_era5(server, tmp_path, monkeypatch, few_layers):
    def built(record):
        server.files = store_files(SURFACE, record, since="2001-01-01", chunk_steps=100)
        config = {"name": "a", "output": tmp_path, "source": {"product": "era5"}, "grid": BOX}
        return windatlas.build(config, QuickExecutor(), overwrite=True).series.wind_speed.values.ravel()

    server.key = KEY
    monkeypatch.setenv("WINDATLAS_ERA5_URL", server.url + SURFACE)
    monkeypatch.setenv("CDSAPI_KEY", KEY)
    built(wind(steps=48, freq="h"))
    corrected = wind(steps=48, freq="h", seed=1)
    np.testing.assert_allclose(built(corrected), records.speed(corrected).values.ravel(), atol=0.006)


def test_a_store_too_large_to_list_shows_a_recent_change(tmp_path, monkeypatch):
    monkeypatch.setattr(versions, "MAX_LISTED_LOCAL_CHUNKS", 0)
    record = wind()
    source = {"url": records.save(record, tmp_path / "a.zarr")}
    speeds(source, tmp_path / "kept")
    before = origin(source, tmp_path)
    assert before.has_same_inputs(origin(source, tmp_path))
    record["u100"][-1] += 5
    records.save(record, source["url"])
    assert_gives(record, speeds(source, tmp_path / "kept"))
    assert not before.has_same_inputs(origin(source, tmp_path))


def test_some_chunks_in_a_bucket_are_found_page_by_page(s3, monkeypatch):
    folder = Location(f"{s3.bucket()}/u100")
    s3.fs.pipe({f"{folder.url}/{step}.0": bytes(step) for step in range(1, 31)})
    call = folder.fs.call_s3
    monkeypatch.setattr(folder.fs, "call_s3", lambda *name, **query: call(*name, MaxKeys=4, **query))
    s3.requests()
    infos = file_infos(folder, ["9.0", "10.0", "11.0", "12.0", "29.0", "31.0", "99.0"])
    assert [info and info["size"] for info in infos] == [9, 10, 11, 12, 29, None, None]
    assert len(s3.requests()) <= 4


def test_a_kept_year_takes_the_new_mean_window_without_a_download(server, tmp_path):
    record = wind()
    source = serve(server, record)
    config = {"name": "a", "output": tmp_path, "source": source}
    for method, window in (("point", None), ("mean", (0, 86400)), ("point", None)):
        is_first = not (tmp_path / "_extracts").exists()
        for values in record.values():
            values.attrs["cell_methods"] = f"time: {method}"
        serve(server, record)
        folder = windatlas.fetch(config, QuickExecutor()).url["source"]
        assert bool(chunks_read(server)) == is_first
        assert make_plan(load_settings(config | {"source": {"url": folder}})).source.record.mean_window == window


@pytest.fixture
def choose_server(monkeypatch):
    """choose_server(**variables) sets the environment, as for a new process."""

    def choose(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        fsspec.get_filesystem_class("s3").clear_instance_cache()

    yield choose
    choose()


def test_the_server_is_the_one_that_the_client_uses(choose_server, monkeypatch, tmp_path):
    def server(**options):
        return server_of(Location("s3://bucket/a.zarr", options))

    (tmp_path / "config").write_text("[profile other]\nendpoint_url = http://127.0.0.1:3\n")
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    choose_server(AWS_CONFIG_FILE=str(tmp_path / "config"))
    assert server(anon=True) == ""  # no request is made
    choose_server(AWS_PROFILE="other")
    assert server() == "127.0.0.1:3"
    choose_server(AWS_ENDPOINT_URL="http://127.0.0.1:1")
    assert server() == "127.0.0.1:1"
    choose_server(AWS_ENDPOINT_URL_S3="http://127.0.0.1:2")
    assert server() == "127.0.0.1:2"
    assert server(client_kwargs={"endpoint_url": "http://me:secret@127.0.0.1:4/"}) == "127.0.0.1:4"


def test_two_servers_with_a_large_store_at_one_address_share_no_extract(s3, choose_server, tmp_path, monkeypatch):
    """One server stands for both, under two names."""
    monkeypatch.setattr(versions, "MAX_LISTED_CHUNKS", 0)
    monkeypatch.setattr(versions, "_RECENT_SECONDS", 0)
    url, period = f"{s3.bucket()}/a.zarr", {"period": [2001, 2001]}

    def check(endpoint, seed):
        record = wind("2001-12-01", 40, seed=seed)
        s3.upload(records.save(record, tmp_path / "a.zarr", zarr_format=2), url)
        choose_server(AWS_ENDPOINT_URL=endpoint)
        assert_gives(record.sel(time="2001"), speeds(url, tmp_path / "kept", **period))

    check(s3.endpoint, seed=0)
    check(s3.endpoint.replace("127.0.0.1", "localhost"), seed=1)
    assert len(list(tmp_path.glob("kept/*/extract.json"))) == 2


def test_lists_that_share_a_file_keep_their_own_extracts_and_one_that_grows_keeps_its(tmp_path):
    years = {"a": wind("2001"), "b": wind("2002", seed=1), "c": wind("2002", seed=2), "d": wind("2003", seed=3)}
    files = {name: records.save(record, tmp_path / f"{name}.nc") for name, record in years.items()}

    def config(names):
        source = {"url": [files[name] for name in names]}
        return {"name": "a", "output": tmp_path, "source": source, "extract": {"keep": True}}

    def to_write(names):
        return windatlas.plan(config(names))["extracts"][0]["years_to_write"]

    folders = {names: windatlas.fetch(config(names), QuickExecutor()).url["source"] for names in ("a", "ab", "ac")}
    assert folders["a"] == folders["ab"] != folders["ac"]
    assert (to_write("ab"), to_write("ac"), to_write("acd")) == ([], [], [2003])
    assert_gives(xr.concat([years["a"], years["b"]], "time"), extracted(folders["ab"]).wind_speed.values.ravel())

    for file in tmp_path.glob("_extracts/*/extract.json"):  # as the releases wrote it
        index = json.loads(file.read_text())
        if len(index["addresses"]) == 1:
            index["addresses"] = [files["a"], files["b"]]
        file.write_text(json.dumps({key: value for key, value in index.items() if key != "owner"}))
    assert (to_write("abd"), to_write("acd"), to_write("ad")) == ([2003], [2003], [2001, 2002, 2003])
