"""Whole builds on synthetic records, against the plain reference and against known truth."""

from itertools import product

import numpy as np
import pandas as pd
import pyproj
import pytest

import windatlas
from tests.support import records, reference
from windatlas.demo import weather
from windatlas.pipeline import pieces
from windatlas.published import layout

EDGE_SLACK = 0.0005  # degrees: a direction this close below a sector's edge counts as on it
GRID = {"bounds": [3, 54, 4.5, 55], "resolution": 0.0625}


@pytest.fixture(scope="module")
def gappy(tmp_path_factory):
    """Two and a half years with a lost day, a lost winter at one node, and calms; and a year to calibrate on."""
    record, folder = records.wind(steps=3700), tmp_path_factory.mktemp("gappy")
    fine = records.speed(record.sel(time="2002")) ** 1.1 * np.random.default_rng(1).uniform(0.8, 1, (1460, 3, 4))
    for variable in record.data_vars.values():
        variable[400:404], variable[:300, 0, 0], variable[900:920] = np.nan, np.nan, 0
    fine[100:130, 1] = np.nan
    fine = records.speed_record(fine)
    return (
        record,
        fine,
        records.save(record, folder / "coarse.nc"),
        records.save(fine, folder / "fine.zarr"),
    )


def assert_cell_equals(cell, time, speed, direction):
    for name, expected in reference.layers(time, speed, direction + EDGE_SLACK).items():
        layer = cell[name].dropna("year") if "year" in cell[name].dims else cell[name]
        np.testing.assert_allclose(layer, expected, rtol=1e-5, err_msg=name)


def test_heights_places_and_gaps_follow_the_reference(gappy, build):
    record, _, source, _ = gappy
    atlas = build(source, heights=[5, 40, 100, 180], grid=GRID)
    stores = atlas.layers.compute(), atlas.series.compute()
    for height, (row, column) in product([5, 40, 100, 180], [(0, 0), (3, 5), (15, 23), (9, 17)]):
        cell, series = (store.sel(height=height).isel(latitude=row, longitude=column) for store in stores)
        speed, direction = reference.at_place(
            reference.at_height(record, height), record, cell.latitude, cell.longitude
        )
        np.testing.assert_allclose(series.wind_speed, speed, atol=0.0051)
        assert np.nanmax(records.angle_between(series.wind_direction, direction)) < 0.51
        assert_cell_equals(cell, record.indexes["time"], speed, direction)


@pytest.mark.parametrize("sectors", [1, 12])
def test_calibration_and_its_error_follow_the_reference(gappy, build, sectors):
    record, fine, source, url = gappy
    atlas = build(source, reference={"url": url}, grid=GRID, calibration={"sectors": sectors})
    assert atlas.layers.calibration_sector.size == sectors
    time, padded = record.indexes["time"], fine.ws100.reindex(time=record.time).values
    for row, column in ((0, 0), (9, 17)):
        cell = atlas.layers.isel(height=0, latitude=row, longitude=column)
        speed, direction = reference.at_place(reference.at_height(record, 100), record, cell.latitude, cell.longitude)
        target, _ = reference.at_place(np.array([padded] * 3), record, cell.latitude, cell.longitude)
        sector = reference.sector_of(direction, sectors)
        assert_cell_equals(cell, time, reference.calibrated(speed, sector, target, np.True_, sectors), direction)
        assert float(cell.calibration_error) == pytest.approx(
            reference.calibration_error(time, speed, sector, target, sectors), abs=1e-3
        )


def test_tiles_workers_and_pieces_change_no_bit(gappy, build, dask_client, tmp_path, monkeypatch):
    _, _, source, fine = gappy
    grid = GRID | {"bounds": [3, 54, 4.125, 54.5]}  # 18 by 8 cells, so that each size of tile leaves a part one
    settings = {"reference": {"url": fine}, "grid": grid, "calibration": {"sectors": 12}}
    first = build(source, name="sixteen", **settings)
    on_two_workers = {
        "name": "twelve",
        "output": tmp_path / "out",
        "source": {"url": source},
        "cluster": {"tile": 12},
    }
    records.assert_same_atlas(first, windatlas.build(on_two_workers | settings, dask_client))
    monkeypatch.setattr(pieces, "TASK_BYTES", 20_000)
    records.assert_same_atlas(first, build(source, name="four", cluster={"tile": 4}, **settings))


def test_a_series_of_several_shards_in_time(build, tmp_path):
    steps = 70_001
    assert layout.series_steps(steps).shard < steps
    record = records.wind(steps=steps, freq="h", latitude=(54, 55), longitude=(3,))
    atlas = build(records.save(record, tmp_path / "a.nc"))
    np.testing.assert_array_equal(atlas.series.time, record.time)
    np.testing.assert_allclose(atlas.series.wind_speed[:, 0], records.speed(record), atol=0.0051)
    annual = records.speed(record).groupby("time.year").mean()
    np.testing.assert_allclose(atlas["annual_mean_wind_speed"][0], annual, rtol=1e-6)


def test_a_cell_on_a_node_ignores_its_neighbours(build, tmp_path):
    record = records.wind(steps=200)
    record.u100[:, 1, 1] = np.nan
    with pytest.warns(windatlas.AtlasWarning, match="1 of 12 cells and heights are empty"):
        atlas = build(records.save(record, tmp_path / "a.nc"))
    np.testing.assert_allclose(atlas.series.wind_speed[:, 0], records.speed(record), atol=0.0051)


def test_layers_that_a_short_record_cannot_support_are_left_out_with_a_reason(build, tmp_path):
    source = records.save(records.speed_record(records.speed(records.wind())), tmp_path / "a.nc")
    with pytest.warns(windatlas.AtlasWarning) as caught:
        atlas = build(source)
    text = " ".join(str(warning.message) for warning in caught)
    assert "10 complete years and the record has 1: return_value" in text
    assert "no wind direction: wind_rose" in text
    assert not {"return_value", "wind_rose", "running_mean_min"} & set(atlas.layers)
    assert list(atlas.series) == ["wind_speed"]


def test_a_projected_grid_samples_the_source_at_its_cell_centres(gappy, build):
    record, _, source, _ = gappy
    atlas = build(source, grid={"crs": "EPSG:25831", "bounds": [510e3, 6000e3, 580e3, 6080e3], "resolution": 10e3})
    np.testing.assert_array_equal(atlas.layers.x, np.arange(515e3, 580e3, 10e3))
    cell = atlas.layers.sel(height=100, x=555e3, y=6045e3)
    longitude, latitude = pyproj.Transformer.from_crs(25831, 4326, always_xy=True).transform(555e3, 6045e3)
    np.testing.assert_allclose([cell.longitude, cell.latitude], [longitude, latitude])
    assert_cell_equals(
        cell,
        record.indexes["time"],
        *reference.at_place(reference.at_height(record, 100), record, latitude, longitude),
    )


def test_cells_beyond_the_sources_outer_cells_stay_empty(build, tmp_path):
    source = records.save(records.wind(steps=100), tmp_path / "a.nc")
    with pytest.warns(windatlas.AtlasWarning, match="outside the source"):
        mean = build(source, grid={"bounds": [2.5, 54, 4, 55], "resolution": 0.1})["mean_wind_speed"]
    np.testing.assert_array_equal(mean.longitude[mean.isnull().any(["height", "latitude"])], [2.55, 2.65])


def test_a_source_of_daily_means_is_paired_with_daily_means(build, tmp_path):
    hourly = records.speed(records.wind(steps=24 * 365, freq="h"))
    daily = hourly.resample(time="D").mean()
    source = records.speed_record(0.8 * daily).assign_coords(time=daily.time + pd.Timedelta("12h"))
    source.ws100.attrs["cell_methods"] = "time: mean"
    with pytest.warns(windatlas.AtlasWarning, match="daily means"):
        atlas = build(
            records.save(source, tmp_path / "a.nc"),
            reference={"url": records.save(records.speed_record(hourly), tmp_path / "b.nc")},
        )
    np.testing.assert_allclose(atlas["calibration_scale"], 1.25, rtol=1e-4)
    np.testing.assert_allclose(atlas["calibration_exponent"], 1, rtol=1e-4)


def test_the_known_truth_of_34_synthetic_years_is_recovered_outside_the_calibration_year(build, tmp_path):
    coarse = weather.coarse_record(range(1979, 2013), np.arange(3.75, 5.3, 0.75), np.arange(51.75, 53.3, 0.75))
    truth = weather.fine_record(coarse, np.arange(4, 5.1, 0.15), np.arange(52, 53.1, 0.15), [100.0])
    source = records.save(coarse, tmp_path / "coarse.nc")
    atlas = build(source, reference={"url": records.save(truth.sel(time="2007"), tmp_path / "fine.nc")})
    other_years = lambda annual: annual.drop_sel(year=2007).mean("year").values  # noqa: E731
    true_mean = other_years(truth.wind_speed.groupby("time.year").mean())
    assert np.abs(other_years(atlas["annual_mean_wind_speed"]) / true_mean - 1).max() < 0.005

    uncalibrated = records.speed(coarse).mean("time").interp_like(truth.wind_speed.isel(time=0, height=0, drop=True))
    assert np.abs(uncalibrated.values / true_mean - 1).max() > 0.1


def test_a_far_height_and_a_reference_of_half_a_year_are_warned_of(build, tmp_path):
    record = records.wind()
    source, reference = (
        records.save(part, tmp_path / f"{part.time.size}.nc") for part in (record, record.head(time=724))
    )
    with pytest.warns(windatlas.AtlasWarning) as caught:
        build(source, heights=[250], reference={"url": reference})
    said = " ".join(str(warning.message) for warning in caught)
    assert "250 m is extrapolated from the reference's top level of 100 m" in said
    assert "no concurrent values in Jul, Aug, Sep, Oct, Nov, Dec" in said
