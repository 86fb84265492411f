"""`product = "era5-cds"`, against a stand-in of the CDS. Values are synthetic, but for the winds of Horns Rev."""

import shlex
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import pyproj
import pytest
import tomlkit
import xarray as xr

import windatlas
from tests.support.cds import KEY, Cds
from tests.support.running import run_here
from windatlas.cluster.kubernetes import manifest
from windatlas.core.errors import AccessError, AtlasError, InputError
from windatlas.core.progress import Progress
from windatlas.pipeline import cds as cds_client
from windatlas.pipeline import download_orders
from windatlas.pipeline.download import download
from windatlas.pipeline.download_orders import DownloadCache
from windatlas.pipeline.plan import make_plan
from windatlas.pipeline.plan_inputs import orders_for
from windatlas.settings import load_settings

PRODUCT = {"product": "era5-cds"}
BOUNDS = [7.7, 55.45, 8.05, 55.8]
JANUARY, FEBRUARY = ("2001-01-01", "2001-01-31"), ("2001-02-01", "2001-02-28")


@pytest.fixture
def cds(monkeypatch, tmp_path):
    server = Cds()
    monkeypatch.setenv("CDSAPI_URL", f"{server.origin}/api")
    monkeypatch.setenv("CDSAPI_KEY", KEY)
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / "rc"))
    server.pauses = []
    for module in [cds_client]:
        monkeypatch.setattr(module, "time", SimpleNamespace(sleep=server.pauses.append))
    yield server
    server.close()


@pytest.fixture
def today(monkeypatch):
    def set_to(day):
        seconds = datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp()
        monkeypatch.setattr(download_orders, "timeaxis", SimpleNamespace(now=lambda: seconds))

    return set_to


@pytest.fixture
def config(tmp_path):
    output = str(tmp_path / "out")
    return {"name": "test", "output": output, "source": PRODUCT, "period": [2001, 2001], "grid": {"bounds": BOUNDS}}


@pytest.fixture
def january(config, today):
    """An order of one request, for a file that is quick to make."""
    today("2001-02-20")
    return of_one_variable(order_of(config))


def order_of(config, **changes):
    return orders_for(load_settings(config | changes))[0]


def of_one_variable(whole):
    return replace(whole, selection=replace(whole.selection, variables=whole.selection.variables[:1]))


def test_horns_rev_is_planned_downloaded_and_built(cds, config, grids, tmp_path, no_cluster, monkeypatch):
    files = sorted((grids / "era5-hornsrev-1997-2008").glob("*.nc"))
    cds.real = xr.concat([xr.load_dataset(file).reset_coords(drop=True) for file in files], "time")
    at_100_m = tuple(variable for variable in download_orders.WIND.variables if variable.in_files in ("u100", "v100"))
    monkeypatch.setattr(
        download_orders, "WIND", replace(download_orders.WIND, variables=at_100_m)
    )  # the others only cost time here
    (path := tmp_path / "atlas.toml").write_text(
        tomlkit.dumps(config | {"period": [1997, 2008], "series": {"store": False}})
    )
    folder = tmp_path / "out/_extracts/era5-cds/wind"

    planned = run_here("plan", path)
    # 6 x 6 nodes, 2 variables, 105,192 hours and 2 bytes a value.
    assert "about 15.1 MB to download in 12 requests" in planned.stdout
    assert not cds.jobs
    assert not (tmp_path / "out").exists()

    built = run_here("build", path)
    layers = xr.open_zarr(tmp_path / "out/test/layers.zarr").sel(latitude=55.5, longitude=7.75)
    assert layers.mean_wind_speed.values.item() == pytest.approx(9.740, abs=5e-4)
    assert (len(cds.jobs), cds.most_queued, cds.keys_at_files) == (12, 3, {None})
    for result in (planned, built):
        assert f"rm -r {shlex.quote(f'{folder}/')}" in result.stdout
        assert KEY not in result.stdout + result.stderr
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and KEY.encode() in file.read_bytes()]


def test_every_variable_over_the_antimeridian(cds, config, today, client):
    today("2001-02-20")
    config |= {"waves": PRODUCT, "grid": {"bounds": [179.7, -40.3, -179.7, -39.9]}}
    rows = windatlas.fetch(config, client)
    assert list(rows.index) == ["source", "waves"]
    assert [job.request["area"] for job in cds.jobs.values()] == [[-39.5, 179.25, -40.75, 180.75], [-39, 179, -41, 181]]
    planned = windatlas.plan(config)
    assert (planned["grid"]["columns"], planned["steps"]) == (3, 744)
    assert not any(download["requests"] for download in planned["downloads"])
    for word in ("wave", "air_density"):
        assert [name for name in planned["layers"] if word in name]
    assert "gusts" in make_plan(load_settings(config)).extractions


def test_only_what_is_missing_is_asked_for(cds, config, today):
    def fetch(**changes):
        download(of_one_variable(order_of(config, **changes)), Progress())

    today("2001-02-20")
    fetch()
    fetch(grid={"bounds": [7.75, 55.5, 8, 55.75]}, heights=[150])
    assert cds.asked == [JANUARY]

    today("2001-03-20")
    fetch()
    assert cds.asked[1:] == [FEBRUARY]

    today("2001-05-05")  # January may be final now, and February not yet
    fetch()
    assert cds.asked[2:] == [JANUARY, ("2001-03-01", "2001-03-31")]
    assert len(order_of(config).folder.listing()) == 3


def test_refresh_asks_again_and_replaces(cds, january):
    download(january, Progress())
    cds.limit = 6 * 24 * 20
    download(january, Progress(), refresh=True)
    assert cds.asked == [JANUARY, ("2001-01-01", "2001-01-20"), ("2001-01-21", "2001-01-31")]
    assert len(january.folder.listing()) == 2


@pytest.mark.parametrize("days_a_request", [10, 31, 120, 372])
def test_requests_hold_each_missing_day_once(config, days_a_request):
    whole = order_of(config, period=[2000, 2001])
    missing = set(whole.days) - set(whole.days[40:45]) - set(whole.days[366:397])
    asked = []
    for request in map(whole.request, whole.cut(missing, days_a_request)):
        days = [
            day
            for day in whole.days
            if str(day.year) in request["year"] and f"{day.month:02}" in request["month"]
            if f"{day.day:02}" in request["day"]
        ]
        assert len(days) <= days_a_request
        asked += days
    assert asked == sorted(missing)


def test_the_years_of_the_calibration_are_ordered_too(config):
    days = order_of(config, reference={"url": "fine.nc", "period": [2003, 2003]}).days
    assert (str(days[0]), str(days[-1])) == ("2001-01-01", "2003-12-31")


def test_the_area_surrounds_projected_bounds(config):
    area = order_of(config, grid={"crs": 32632, "bounds": [400e3, 6100e3, 600e3, 6200e3]}).area
    west, south, east, north = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform_bounds(
        400e3, 6100e3, 600e3, 6200e3
    )
    margins = [area.north - north, west - area.west, south - area.south, area.east - east]
    assert all(0.25 <= margin < 0.5 for margin in margins)


@pytest.mark.parametrize(("fate", "jobs"), [("successful", 1), ("expired", 2), ("dismissed", 2)])
def test_a_rerun_picks_up_its_job(cds, january, monkeypatch, fate, jobs):
    def interrupt(_):
        raise KeyboardInterrupt

    cds.fates = ["running"]
    with monkeypatch.context() as patch:
        patch.setattr(cds_client.time, "sleep", interrupt)
        with pytest.raises(KeyboardInterrupt):
            download(january, Progress())
    cds.jobs["job-0"].status = fate
    download(january, Progress())
    assert len(cds.jobs) == jobs
    assert not DownloadCache(january).missing_days()


def test_a_full_queue_a_rate_limit_and_a_short_file_are_waited_out(cds, january):
    cds.fates, cds.short_files = ["rejected", "rejected"], 1
    cds.failures = [("/execution", 429, {"Retry-After": "77"})]
    download(january, Progress())
    assert 77 in cds.pauses
    assert [file.read() for file in DownloadCache(january).files()] == [cds.jobs["job-2"].answer]


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"has_licence": False}, "not accepted the licence.*datasets/reanalysis-era5"),
        ({"fates": ["rejected"] * 3}, "stays full.*delete them"),
        ({"fates": ["failed"] * 3}, "MARS has no tape"),
        ({"short_files": 99}, "bytes came of a file of"),
    ],
)
def test_a_lasting_fault_is_told_and_stores_no_data(cds, january, monkeypatch, state, message):
    monkeypatch.setattr(cds_client, "_MOST_REJECTIONS", 3)
    vars(cds).update(state)
    with pytest.raises(AtlasError, match=message):
        download(january, Progress())
    assert not DownloadCache(january).files()


@pytest.mark.parametrize(("key", "message"), [("", "needs a key"), ("wrong-key", "refuses the key")])
def test_a_missing_or_wrong_key_is_told_and_not_shown(cds, config, monkeypatch, key, message):
    monkeypatch.setenv("CDSAPI_KEY", key)
    with pytest.raises(AccessError, match=f"{message}.*/profile") as refusal:
        download(order_of(config), Progress())
    assert "wrong-key" not in str(refusal.value)
    planned = windatlas.plan(config)
    assert message in planned["warnings"][0]
    assert planned["downloads"][0]["requests"] == 4


def test_the_key_follows_no_redirect_elsewhere(cds, january):
    cds.failures = [("/costing", 307, {"Location": f"{cds.files_origin}/api/catalogue/v1/messages"})]
    seen, answer = [], cds.answer
    cds.answer = lambda path, key, request: seen.append((path, key)) or answer(path, key, request)
    download(january, Progress())
    assert [key for path, key in seen if path.endswith("/messages")] == [KEY, None]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": {}}, "(Set|setting) grid.bounds"),
        ({"period": None}, "period = "),
        ({"period": [1930, 1950]}, "outside ERA5"),
        ({"period": [1980, 2020], "grid": {"bounds": [-180, -90, 180, 90]}}, "the limit is 1 TB"),
        ({"reference": {"url": "absent.nc"}}, "absent.nc"),
    ],
)
def test_faulty_settings_are_refused_before_anything_is_asked(cds, config, client, changes, message):
    with pytest.raises(InputError, match=message):
        windatlas.build(config | changes, client)
    assert not cds.jobs


def test_a_manifest_carries_the_product_and_no_key(cds, config):
    settings = load_settings(config | {"output": "s3://bucket/out", "waves": PRODUCT})
    text = manifest(settings, {"image": "windatlas:1", "secret": "keys"}, hours=48, overwrite=False)
    assert text.count("era5-cds") == 2
    assert KEY not in text
