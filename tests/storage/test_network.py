"""Proxies and certificate authorities. The hosts are made up, and only the proxy on loopback knows one of them."""

import io
import os
import traceback
import zipfile

import numpy as np
import pytest
import xarray as xr

import windatlas
from tests.support import cds, era5_store
from tests.support.proxy import HOST, Proxy, certify
from tests.support.records import wind
from windatlas.core.errors import AccessError, AtlasError
from windatlas.core.progress import Progress
from windatlas.pipeline.cds import CdsClient
from windatlas.pipeline.plan_inputs import orders_for
from windatlas.settings import load_settings
from windatlas.sources import era5
from windatlas.storage import network
from windatlas.storage.location import Location


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return certify(tmp_path_factory.mktemp("authority"))


@pytest.fixture
def no_variables(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name in (*network.BUNDLE_VARIABLES, "SSL_CERT_DIR"):
            monkeypatch.delenv(name)


@pytest.fixture
def proxy(no_variables, certificates, monkeypatch):
    with Proxy(certificates[1]) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", proxy.url)
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificates[0]))
        monkeypatch.setattr("windatlas.storage.pacing.pause", lambda _: None)
        yield proxy


@pytest.fixture
def web(proxy):
    with era5_store.Server({"/a": b"abc"}, key=None) as server:
        server.absent, server.knows_ranges, proxy.port = 404, True, server.server_port
        yield server


@pytest.fixture(params=["file", "era5", "era5-cds"])
def ask(request, proxy, web, monkeypatch, tmp_path):
    """A function that makes a first request to a host, as each kind of input does."""
    queue = cds.Cds()
    monkeypatch.setenv("CDSAPI_KEY", cds.KEY)
    web.files["/sfc/.zmetadata"] = b"{}"
    if request.param == "era5":
        web.key = cds.KEY
    if request.param == "era5-cds":
        proxy.port = int(queue.origin.rpartition(":")[2])

    def ask(host=HOST):
        monkeypatch.setenv("WINDATLAS_ERA5_URL", f"https://{host}/sfc")
        monkeypatch.setenv("CDSAPI_URL", f"https://{host}/api")
        if request.param == "file":
            return Location(f"https://{host}/a").info()
        if request.param == "era5":
            return era5.era5_store(waves=False)
        config = {"name": "a", "output": tmp_path, "source": {"product": "era5-cds"}, "period": [2001, 2001]}
        (order,) = orders_for(load_settings(config | {"grid": {"bounds": [7, 55, 8, 56]}}))
        with CdsClient(Progress(), attempts=1) as client:
            return client.days_a_request(order)

    yield ask
    queue.close()


def refusal(ask, kind=AccessError):
    with pytest.raises(kind) as raised:
        ask()
    shown = "".join(traceback.format_exception(raised.value))
    assert "hunter2" not in shown
    return str(raised.value)


@pytest.mark.parametrize("variable", ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"])
def test_each_bundle_is_trusted_and_no_other_login_reaches_the_server(ask, proxy, variable, monkeypatch, tmp_path):
    (tmp_path / ".netrc").write_text("default login me password other\n")
    monkeypatch.setenv("HOME", str(tmp_path))
    bundle = os.environ["REQUESTS_CA_BUNDLE"]
    monkeypatch.delenv("REQUESTS_CA_BUNDLE")
    monkeypatch.setenv(variable, bundle)
    assert ask()
    assert set(proxy.asked) == {f"{HOST}:443"}
    assert b"Basic" not in proxy.passed_on


def test_an_unknown_authority_names_the_variables(ask, proxy, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "misspelt.pem")
    message = refusal(ask)
    assert all(word in message for word in ("not trusted", *network.BUNDLE_VARIABLES, "misspelt.pem"))
    assert len(proxy.asked) <= 2


def test_a_proxys_refusal_is_not_taken_for_the_servers(ask, proxy, monkeypatch):
    assert "proxy refuses the connection (HTTP 403). Check HTTPS_PROXY" in refusal(lambda: ask("other.invalid"))
    proxy.asked.clear()
    monkeypatch.setenv("HTTPS_PROXY", proxy.url.replace("me:", "you:"))
    assert "(HTTP 407). Check HTTPS_PROXY" in refusal(ask)
    assert len(proxy.asked) <= 2  # more would lock an account
    monkeypatch.setenv("HTTPS_PROXY", proxy.url + "x")
    assert "address cannot be read" in refusal(ask)


def test_a_proxy_that_is_absent_is_named(ask, proxy):
    proxy.__exit__()
    assert "the proxy cannot be reached" in refusal(ask, AtlasError)


def test_plain_http_goes_through_the_proxy_and_loopback_does_not(web, proxy, monkeypatch):
    web.faults["/b"] += [(302, {"Location": f"{web.url}/a"})]
    assert Location(f"http://{HOST}/b").read() == b"abc"
    assert proxy.asked == [f"http://{HOST}/b"]
    monkeypatch.setenv("http_proxy", proxy.url.replace("me:", "you:"))
    assert "(HTTP 407)" in refusal(Location(f"http://{HOST}/a").read)


@pytest.mark.parametrize("spelling", [str.upper, str.lower])
def test_no_proxy_lists_hosts_domains_and_networks(no_variables, spelling, monkeypatch):
    monkeypatch.setenv(spelling("https_proxy"), "me:a%40b@proxy.invalid:3128")
    monkeypatch.setenv(spelling("no_proxy"), "a.invalid, .inside.invalid,192.0.2.0/24")
    for host in ("a.invalid", "b.inside.invalid:8443", "192.0.2.7", "localhost", "[::1]:80"):
        assert network.proxy_for(f"https://{host}/a") is None
    assert network.proxy_for("http://b.invalid/a") is None
    assert network.proxy_for("https://b.invalid/a") == network.Proxy("http://proxy.invalid:3128", "me", "a@b")


@pytest.mark.parametrize("url", ["https://{}/a.nc", "simplecache::https://{}/a.nc", "zip://a.nc::https://{}/a.zip"])
def test_a_file_is_inspected_through_the_proxy(web, url):
    web.files["/a.nc"] = bytes(wind(steps=8).to_netcdf(engine="h5netcdf"))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("a.nc", web.files["/a.nc"])
    web.files["/a.zip"] = packed.getvalue()
    assert "u100" in str(windatlas.inspect(url.format(HOST)))


def set_environment(variables):
    before = dict(os.environ)
    os.environ.clear()
    os.environ.update(variables)
    return before


def test_a_worker_process_fetches_era5_through_the_proxy(dask_client, web, monkeypatch, tmp_path):
    hours = np.datetime64("2001-01-01", "ns") + np.arange(48).astype("timedelta64[h]")
    axes = {"time": hours, "latitude": [55.5], "longitude": [7.75]}
    steady = xr.Dataset(dict.fromkeys(["u100", "v100"], (list(axes), np.ones((48, 1, 1)), {"units": "m/s"})), axes)
    web.files, web.key = era5_store.store_files("/sfc", steady, since="2001-01-01", chunk_steps=100), era5_store.KEY
    monkeypatch.setenv("WINDATLAS_ERA5_URL", f"https://{HOST}/sfc")
    monkeypatch.setenv("CDSAPI_KEY", era5_store.KEY)
    config = {
        "name": "a",
        "output": tmp_path,
        "source": {"product": "era5"},
        "grid": {"bounds": [7.75, 55.5, 8, 55.75]},
    }
    before = dask_client.run(set_environment, dict(os.environ))
    try:
        windatlas.fetch(config, dask_client)
    finally:
        for worker, variables in before.items():
            dask_client.run(set_environment, variables, workers=[worker])
    assert "/sfc/v100/0.145.187" in web.downloads
