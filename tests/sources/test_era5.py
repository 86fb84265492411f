"""`product = "era5"` and Zarr over HTTP, against a stand-in."""

import pickle
import time
import tomllib
import traceback
from email.utils import formatdate
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import windatlas
from tests.support.era5_store import KEY, SURFACE, WAVES, Server, store_files
from tests.support.executors import QuickExecutor
from tests.support.running import run_here
from windatlas.core.errors import AccessError, AtlasError, InputError
from windatlas.settings import load_settings
from windatlas.sources.era5 import era5_store, find_key
from windatlas.sources.formats.files import find_files
from windatlas.sources.formats.opening import opened

HORNS_REV = [7.75, 55.5, 8.0, 55.75]
CHUNK = f"{SURFACE}/u100/0.145.187"  # holds 55.5 N, 7.75 E
SYNTHETIC = {"u100": (3, "m s**-1"), "v100": (4, "m s**-1"), "t2m": (288.15, "K"), "sp": (101325, "Pa")}


def steady(variables, hours=48, latitude=55.5, longitude=7.75):
    times = np.datetime64("2001-01-01", "ns") + np.arange(hours).astype("timedelta64[h]")
    axes = {"time": times, "latitude": [latitude], "longitude": [longitude]}
    return xr.Dataset(
        {
            name: (list(axes), np.full((hours, 1, 1), value), {"units": unit})
            for name, (value, unit) in variables.items()
        },
        axes,
    )


def small_store(root, dataset, **options):
    return store_files(root, dataset, since="2001-01-01", chunk_steps=100, **options)


@pytest.fixture
def ecmwf(monkeypatch):
    with Server(small_store(SURFACE, steady(SYNTHETIC))) as server:
        monkeypatch.setenv("WINDATLAS_ERA5_URL", server.url + SURFACE)
        monkeypatch.setenv("CDSAPI_KEY", KEY)
        yield server


@pytest.fixture
def pauses(monkeypatch):
    pauses = []
    monkeypatch.setattr("windatlas.storage.failures.time", SimpleNamespace(sleep=pauses.append, time=time.time))
    monkeypatch.setattr("windatlas.storage.pacing.pause", pauses.append)
    return pauses


def reader(file):
    """Of the first u100 at Horns Rev."""
    with opened(file) as contents:
        variable = contents.variables["u100"]
    return lambda: variable.values([np.array([index]) for index in (0, 582, 751)]).item()


def test_a_box_gives_horns_rev_and_each_chunk_is_read_once(ecmwf, grids, tmp_path):
    years = [xr.load_dataset(file) for file in sorted(grids.glob("era5-hornsrev-1997-2008/*.nc"))]
    ecmwf.files = store_files(SURFACE, xr.concat([part[["u10", "v10", "u100", "v100"]] for part in years], "time"))
    config = tmp_path / "atlas.toml"
    assert run_here("init", "--area", *HORNS_REV, "--period", 1997, 2008, "-o", config).returncode == 0
    planned = windatlas.plan(config)
    ecmwf.downloads.clear()

    atlas = windatlas.build(config, QuickExecutor())

    mean = atlas["mean_wind_speed"].sel(height=100, latitude=55.5, longitude=7.75)
    assert float(mean) == pytest.approx(9.740, abs=5e-4)
    chunks = [path for path in ecmwf.downloads if "10/" in path or "100/" in path]
    assert len(chunks) == len(set(chunks)) > 0
    assert planned["bytes_read"] == pytest.approx(sum(len(ecmwf.files[path]) for path in chunks), rel=0.5)
    stored = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert not [file for file in stored if KEY.encode() in file.read_bytes()]


@pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")
def test_density_gusts_and_waves_come_along_and_the_last_chunk_may_grow(ecmwf, client, tmp_path):
    def serve(hours):
        ecmwf.files = small_store(SURFACE, steady(SYNTHETIC | {"fg10": (9, "m s**-1")}, hours))
        ecmwf.files |= small_store(WAVES, steady({"swh": (2, "m")}, hours, longitude=8.0), spacing=0.5)

    era5 = {"product": "era5"}
    config = {"name": "a", "output": tmp_path, "source": era5, "waves": era5, "grid": {"bounds": HORNS_REV}}
    serve(48)
    windatlas.fetch(config, client)
    serve(90)
    atlas = windatlas.build(config, QuickExecutor())

    np.testing.assert_allclose(atlas.series["wind_speed"], np.full((90, 1, 2, 2), 5), atol=0.01)
    assert float(atlas["air_density"].mean()) == pytest.approx(1.213, abs=0.002)  # the standard atmosphere at 100 m
    assert any("fg10" in path for path in ecmwf.downloads)
    assert any(path.startswith(f"{WAVES}/swh/") for path in ecmwf.downloads)


def test_failed_and_cut_answers_are_asked_for_again(ecmwf, pauses):
    read = reader(era5_store(waves=False))
    in_a_minute = formatdate(time.time() + 60, usegmt=True)
    ecmwf.faults[CHUNK] += [500, (429, {"Retry-After": 7}), "cut", "cut silently", (503, {"Retry-After": in_a_minute})]
    assert read() == 3
    assert pauses[:4] == [0.2, 7, 0.8, 1.6]
    assert 30 < pauses[4] <= 60
    ecmwf.faults[CHUNK] += [403]
    assert read() == 3


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([500] * 6, "500"),
        (["cut silently"] * 6, "cut short"),
        ([(429, {"Retry-After": 7200})], "120 minutes"),
        ([404], "no gaps"),
        ([403, 403], "no gaps"),
    ],
)
def test_a_chunk_that_does_not_come_stops_the_reading_and_shows_no_key(ecmwf, pauses, faults, message):
    file = era5_store(waves=False)
    ecmwf.faults[CHUNK] += faults
    with pytest.raises(AtlasError, match=message) as raised:
        reader(file)()
    assert (raised.value.__cause__, raised.value.__context__) == (None, None)
    assert KEY not in "".join(traceback.format_exception(raised.value))
    assert KEY.encode() not in pickle.dumps(file)


def test_a_403_is_absence_only_where_the_server_says_so_and_still_serves(ecmwf):
    ecmwf.key = None
    del ecmwf.files[CHUNK]
    read = reader(*find_files([ecmwf.url + SURFACE], {}))
    assert np.isnan(read())
    assert ecmwf.authorizations == {None}  # a url gets no key, even at the product's address

    ecmwf.key, ecmwf.refusal = "another", 403
    with pytest.raises(AccessError, match="access is denied"):
        read()

    ecmwf.key, ecmwf.absent = None, 404
    ecmwf.faults[CHUNK] += [403, 403]
    with pytest.raises(AccessError, match="access is denied"):
        reader(*find_files([ecmwf.url + SURFACE], {}))()


def test_the_key_does_not_follow_a_redirect_to_another_server(ecmwf):
    with Server(ecmwf.files, key=None) as other:
        ecmwf.faults[CHUNK] += [(302, {"Location": other.url + CHUNK})]
        assert reader(era5_store(waves=False))() == 3
        assert other.authorizations == {None}


@pytest.mark.parametrize(("status", "message"), [(401, "does not accept the key"), (403, "accept ERA5's licence")])
def test_a_refusal_says_what_to_do(ecmwf, status, message):
    ecmwf.key, ecmwf.refusal = "another", status
    with pytest.raises(AccessError, match=f"{message}.*CDSAPI_KEY"):
        era5_store(waves=False)


def test_the_key_comes_from_the_environment_or_a_file(monkeypatch, tmp_path):
    with pytest.raises(AccessError, match=r"needs a key.*/profile"):
        era5_store(waves=False)
    monkeypatch.delenv("CDSAPI_RC")
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / ".cdsapirc").write_bytes(b"\xef\xbb\xbfkey: from-file \r\nurl: http://127.0.0.1:9\r\n")
    assert find_key() == "from-file"
    for key, message in (("123:secret", "old Climate Data Store"), ("a\nsecret", "no key has")):
        monkeypatch.setenv("CDSAPI_KEY", key)
        with pytest.raises(AccessError, match=message) as raised:
            find_key()
        assert "secret" not in str(raised.value)


@pytest.mark.parametrize(
    ("source", "message"),
    [({}, "url is missing"), ({"url": "a.nc", "product": "era5"}, "not both"), ({"product": "era5"}, "grid.bounds")],
)
def test_settings_that_name_no_one_area_of_one_record_are_refused(build, source, message):
    with pytest.raises(InputError, match=message):
        build(source)


def test_init_needs_no_key_and_widens_a_box_between_nodes(tmp_path):
    config = tmp_path / "atlas.toml"
    for wrong in (["--area", 8, 55, 6, 53], ["--area", 6, 53, 8, 55, "--period", 1900, 2000], []):
        assert "--" in run_here("init", *wrong, "-o", config).stderr
    assert run_here("init", "--area", -7.9, -55.6, -7.8, -55.1, "-o", config).returncode == 0
    settings = load_settings(config)
    assert (settings.grid.bounds, settings.heights) == ((-8, -55.6, -7.75, -55.1), [100, 120, 150])
    assert "modified Copernicus Climate Change Service information" in settings.attribution
    assert tomllib.loads(config.read_text())["calibration"] == {"method": "refined"}


def test_a_manifest_names_the_product_and_holds_no_key(ecmwf, tmp_path):
    config = tmp_path / "atlas.toml"
    config.write_text('name = "a"\noutput = "s3://bucket/out"\n[source]\nproduct = "era5"\n')
    result = run_here("deploy", "kubernetes", config, "--image", "windatlas:1", "--secret", "keys")
    assert '"product": "era5"' in result.stdout
    assert ecmwf.url + SURFACE in result.stdout
    assert "CDSAPI_KEY in the Secret keys" in result.stderr
    assert KEY not in result.stdout + result.stderr
