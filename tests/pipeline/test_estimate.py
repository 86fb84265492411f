"""Requests and bytes, counted at the S3 server: of `plan` against a build, and of reading an atlas."""

import json
import re

import numpy as np
import pytest
import xarray as xr

import windatlas
from tests.pipeline.conftest import only_few_layers
from tests.support import records
from tests.support.running import run_here
from windatlas.cli.printing import describe_bytes
from windatlas.demo import weather
from windatlas.pipeline import pieces


def synthetic_years(folder, shared):
    coarse = weather.coarse_record(range(2006, 2009), np.arange(3, 4.6, 0.75), np.arange(52.5, 54.1, 0.75))
    fine = weather.fine_record(
        coarse.sel(time="2007"), 3.5 + 0.025 * np.arange(20), 53 + 0.025 * np.arange(20), [100.0]
    )
    records.save(coarse, folder / "coarse.zarr", encoding={name: {"chunks": (1460, 3, 3)} for name in coarse})
    records.save(fine, folder / "fine.nc")
    return {"source": {"url": "coarse.zarr"}, "reference": {"url": "fine.nc"}}


def horns_rev(folder, shared):
    for file in (shared / "data/grid/era5-hornsrev-1997-2008").glob("1997*"):
        (folder / file.name).write_bytes(file.read_bytes())
    return {"source": {"url": "*.nc"}, "heights": [100, 150], "grid": {"resolution": 0.05}}


def german_bight(folder, shared):
    (folder / "a.nc").write_bytes((shared / "data/grid/era5-german-bight-2007/data1.nc").read_bytes())
    return {"source": {"url": "a.nc"}}


def a_map_a_chunk(folder, shared):
    record = records.wind(steps=120, freq="h", latitude=np.arange(45, 60, 0.25), longitude=np.arange(-10, 20, 0.25))
    record = record[["u100", "v100"]]
    records.save(record, folder / "a.zarr", encoding={name: {"chunks": (1, 60, 120)} for name in record})
    return {"source": {"url": "a.zarr"}, "grid": {"bounds": [0, 50, 4, 54], "resolution": 0.1}}


@pytest.mark.parametrize("case", [synthetic_years, horns_rev, german_bight, a_map_a_chunk])
def test_plan_is_within_30_percent_of_the_build(case, shared, s3, client, tmp_path):
    settings, bucket = case(tmp_path, shared), s3.bucket()
    s3.upload(tmp_path, f"{bucket}/in")
    settings |= {
        role: {"url": f"{bucket}/in/{settings[role]['url']}"} for role in ("source", "reference") if role in settings
    }
    settings |= {"name": "sea", "output": f"{bucket}/out"}
    s3.requests()
    planned = windatlas.plan(settings)
    assert {method for method, *_ in s3.requests()} <= {"GET", "HEAD"}

    windatlas.build(settings, client)
    log = [
        request for request in s3.requests() if not re.search("/claim|/_lock", request[1])
    ]  # renewals go by the clock
    done = {
        "bytes_read": sum(sent for _, path, sent, *_ in log if "/in/" in path),
        "bytes_written": sum(size for method, path, _, size, _ in log if method == "PUT" and "_work" not in path),
        "work_bytes_written": sum(size for method, path, _, size, _ in log if method == "PUT" and "_work" in path),
        "requests": len(log),
        "tasks": sum(method == "PUT" and bool(re.search(r"_work/\w+/\w+/", path)) for method, path, *_ in log),
    }
    ratios = {key: round(planned[key] / value, 2) for key, value in done.items()}
    assert all(0.7 <= ratio <= 1.3 for ratio in ratios.values()), ratios


def test_plan_warns_of_chunks_that_dwarf_the_area(tmp_path):
    record = records.wind(steps=1, latitude=np.arange(-60, 60, 0.5), longitude=np.arange(0, 360, 0.5))
    record = record[["u100", "v100"]]
    year = (
        record.isel(time=0, drop=True)
        .chunk()
        .expand_dims(time=xr.date_range("2001", periods=1460, freq="6h"))
        .chunk(time=1)
    )
    year.to_zarr(tmp_path / "a.zarr", compute=False)
    config = records.write_settings(
        tmp_path / "a.toml", name="a", output="out", source={"url": "a.zarr"}, grid={"bounds": [0, 50, 4, 54]}
    )
    result = run_here("plan", config, "--json")
    assert "chunks are much larger than the area" in result.stderr
    assert json.loads(result.stdout)["cells"] == 81
    text = run_here("plan", config).stdout
    assert "No fault was found" in text
    assert f"{describe_bytes(json.loads(result.stdout)['client_memory_bytes'])} for this command" in text
    assert not (tmp_path / "out").exists()


@only_few_layers()
def test_regrouping_many_short_pieces_changes_nothing(build, s3, tmp_path, monkeypatch):
    source, grid = (
        records.save(records.wind(steps=700), tmp_path / "a.nc"),
        {"bounds": [3, 54, 4.5, 55], "resolution": 0.125},
    )
    plain = build(source, grid=grid)
    monkeypatch.setattr(pieces, "TASK_BYTES", 20_000)
    s3.requests()
    records.assert_same_atlas(build(source, grid=grid, cluster={"tile": 4}, output=s3.bucket()), plain)
    assert any("source-by-place" in path for _, path, *_ in s3.requests())


def opened_in_a_bucket(s3, atlas, store):
    """A build to the bucket would write the same files, with a request for each."""
    url = f"{s3.bucket()}/{store}"
    s3.upload(f"{atlas.url}/{store}", url)
    return xr.open_zarr(url)


@only_few_layers()
def test_one_places_34_years_cost_plain_xarray_at_most_20_requests_and_5_mb(build, s3, tmp_path):
    record = records.wind("1979-01-01", 49_676, latitude=np.arange(54, 56, 0.25), longitude=np.arange(3, 5, 0.25))
    series = opened_in_a_bucket(s3, build(records.save(record, tmp_path / "a.nc"), heights=[80, 100]), "series.zarr")
    s3.requests()
    place = series.sel(latitude=55, longitude=4.25, height=100).load()
    log = s3.requests()
    np.testing.assert_allclose(place.wind_speed, records.speed(record).sel(latitude=55, longitude=4.25), atol=0.0051)
    assert len(log) <= 20
    assert sum(sent for _, _, sent, *_ in log) <= 5e6


@only_few_layers()
def test_one_map_of_knmis_size_costs_plain_xarray_at_most_5_requests(build, s3, tmp_path):
    source, grid = (
        records.save(records.speed_record(records.speed(records.wind(steps=124))), tmp_path / "a.nc"),
        {"bounds": [3, 54, 4.25, 55], "resolution": 0.00625},
    )
    atlas = build(source, grid=grid, series={"store": False}, cluster={"tile": 64})
    layers = opened_in_a_bucket(s3, atlas, "layers.zarr")
    for selected in (layers.mean_wind_speed, layers.monthly_mean_wind_speed.sel(month=1)):
        s3.requests()
        assert selected.sel(height=100).load().notnull().sum() == 32_000
        assert len(s3.requests()) <= 5


@pytest.mark.parametrize(("steps", "tiles"), [(100, 4), (49_676, 9)])
def test_a_small_grid_gets_smaller_tiles_only_if_its_record_is_long(tmp_path, steps, tiles):
    """Over 34 years, 16 x 16 cells at two heights are 25 million samples, and 12 x 12 are 14 million."""
    source = records.save(records.wind(steps=steps, latitude=(54, 55), longitude=(3, 4)), tmp_path / "a.nc")
    grid = {"bounds": [3, 54, 4, 55], "resolution": 1 / 32}
    settings = {"name": "a", "output": tmp_path / "out", "heights": [80, 100], "source": {"url": source}, "grid": grid}
    assert windatlas.plan(settings)["tiles"] == tiles
