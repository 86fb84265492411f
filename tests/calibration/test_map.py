"""Calibration on a map. The maps are synthetic, but for the Global Wind Atlas's in the last test."""

import json
import os

import fsspec
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr

import windatlas
from tests.support import records
from windatlas.geo.grid import Grid
from windatlas.pipeline.identity import describe
from windatlas.pipeline.plan import make_plan
from windatlas.settings import load_settings
from windatlas.settings.model import ReferenceSettings
from windatlas.sources import map_sheets
from windatlas.sources.maps import find_sheets

SPEEDS = np.random.default_rng(0).uniform(5, 11, (8, 12))
ON_NODES = {"bounds": [2.75, 53.75, 4.75, 55.25], "resolution": 0.5}


def geotiff(path, values, west=2.75, north=55.25, size=0.25, crs="EPSG:4326"):
    rows, columns = values.shape
    placing = rasterio.Affine(size, 0, west, 0, -size, north)
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, placing, "float32", nodata=-999) as raster:
        raster.write(np.nan_to_num(values, nan=-999), 1)
    return str(path)


def means(url, grid, **settings):
    """(row, column), from north to south as the map is."""
    sheets = find_sheets(ReferenceSettings(url=url, kind="map", **settings))
    x, y = grid.centres(grid.whole.rows, grid.whole.columns, grid.crs)
    return map_sheets.cell_means(sheets, x.ravel(), y.ravel(), grid).reshape(x.shape)[::-1]


def in_blocks(values, north=55.25, size=0.25):
    """The mean of each 2 by 2 pixels, by area."""
    latitude = north - size * (np.arange(len(values)) + 0.5)
    pixels = xr.DataArray(values, dims=("y", "x"))
    area = pixels.notnull() * xr.DataArray(np.cos(np.radians(latitude)), dims="y")
    return ((pixels * area).coarsen(y=2, x=2).sum() / area.coarsen(y=2, x=2).sum()).values


def test_a_cell_takes_the_mean_of_its_pixels_with_values_across_windows_files_and_storage(tmp_path, monkeypatch):
    monkeypatch.setattr(map_sheets, "_WINDOW", 5)
    speeds = SPEEDS.copy()
    speeds[:2, :3] = np.nan
    geotiff(tmp_path / "W_wind-speed_100m.tif", speeds[:, :5])
    geotiff(tmp_path / "E_wind-speed_100m.tif", speeds[:, 5:], west=4)
    folder = f"memory://{tmp_path.name}"
    fsspec.filesystem("memory").put(f"{tmp_path}/", folder, recursive=True)
    found = means(folder, Grid("EPSG:4326", 3, 53.5, 0.5, 0.5, 6, 4))
    np.testing.assert_allclose(found, in_blocks(speeds), rtol=1e-6)
    assert np.isnan(found).sum() == 1


def test_a_map_in_another_crs_is_averaged_as_by_intersecting_polygons(tmp_path):
    url = geotiff(tmp_path / "a_100m.tif", SPEEDS, west=3_860_000, north=3_540_000, size=5000, crs="EPSG:3035")
    grid = Grid("EPSG:4326", 3.2, 54.6, 0.15, 0.1, 2, 2)
    west, north = np.meshgrid(3_860_000 + 5000 * np.arange(12), 3_540_000 - 5000 * np.arange(8))
    pixels = shapely.box(west, north - 5000, west + 5000, north)
    project = pyproj.Transformer.from_crs(4326, 3035, always_xy=True).transform
    for (row, column), found in np.ndenumerate(means(url, grid)[::-1]):
        x, y = grid.x[column], grid.y[row]
        cell = shapely.box(x - 0.075, y - 0.05, x + 0.075, y + 0.05).segmentize(0.01)
        areas = shapely.area(shapely.intersection(pixels, shapely.Polygon(np.transpose(project(*cell.exterior.xy)))))
        assert found == pytest.approx(np.average(SPEEDS, weights=areas), rel=3e-4)


def test_a_coarse_netcdf_map_to_360_degrees_is_interpolated_across_its_seam(tmp_path):
    places = {"height": [50, 100], "lon": np.arange(0.0, 360), "lat": [1.0, 0, -1]}
    speed = xr.DataArray(np.random.default_rng(1).uniform(5, 11, (2, 360, 3)), places, attrs={"units": "km/h"})
    url = records.save(speed.to_dataset(name="wind_speed"), tmp_path / "map.nc")
    grid = Grid("EPSG:4326", -0.9, -0.3, 0.2, 0.2, 9, 3)
    centred = speed.sel(height=100).assign_coords(lon=(speed.lon + 180) % 360 - 180).sortby(["lon", "lat"])
    expected = centred.interp(lon=grid.x, lat=grid.y[::-1]).transpose("lat", "lon") / 3.6
    np.testing.assert_allclose(means(url, grid, levels=[100]), expected, rtol=1e-4)


@pytest.fixture
def settings(tmp_path):
    url = geotiff(tmp_path / "DNK_wind-speed_100m.tif", SPEEDS[:6, :8])
    return {
        "source": {"url": records.save(records.wind(steps=2 * 1460), tmp_path / "a.nc")},
        "reference": {"kind": "map", "url": url, "period": [2001, 2001]},
    }


def plan(settings, tmp_path):
    return make_plan(load_settings({"name": "test", "output": str(tmp_path / "out"), **settings}))


def test_the_factor_comes_from_the_maps_years_and_heights_though_the_atlas_has_neither(build, settings, tmp_path):
    low = geotiff(tmp_path / "DNK_wind-speed_10m.tif", SPEEDS[2:, 4:] / 2)
    settings["reference"]["url"] = [low, settings["reference"]["url"]]
    with pytest.warns(windatlas.AtlasWarning, match="does not reach 120 m"):
        atlas = build(**settings, period=[2002, 2002], heights=[50, 120], grid=ON_NODES, extract={"keep": True})
    source = records.wind(steps=2 * 1460).sel(time="2001")
    at_10 = in_blocks(SPEEDS[2:, 4:] / 2)[::-1] / records.speed(source, 10).mean("time").values
    at_100 = in_blocks(SPEEDS[:6, :8])[::-1] / records.speed(source, 100).mean("time").values
    expected = [at_10 + (at_100 - at_10) * np.log10(5), at_100]
    np.testing.assert_allclose(atlas["calibration_scale"].squeeze(), expected, rtol=1e-5)
    assert json.loads(atlas.layers.attrs["inputs"])["reference"]["levels"] == [10, 100]
    assert len(list(tmp_path.glob("out/_extracts/a-*"))) == 1  # the source is kept once for both roles


def test_a_changed_map_is_never_missed(settings, tmp_path):
    before = describe(plan(settings, tmp_path))
    assert describe(plan(settings, tmp_path)).fingerprint == before.fingerprint
    os.utime(geotiff(settings["reference"]["url"], SPEEDS[2:, 4:]), (1, 1))
    after = describe(plan(settings, tmp_path))
    assert after.build_id != before.build_id
    assert after.fingerprint != before.fingerprint
    for digest in ("series", "layers", "editions"):
        assert getattr(after.origin, digest) != getattr(before.origin, digest)


def test_the_default_grid_joins_the_pixels_that_the_source_reaches(settings, tmp_path):
    geotiff(settings["reference"]["url"], np.full((400, 400), 8.0), west=2, north=56, size=0.01)
    planned = plan(settings, tmp_path)
    grid = planned.grid
    assert (grid.nx, grid.ny) == (100, 75)  # of 200 by 150 pixels
    assert grid.bounds == pytest.approx(ON_NODES["bounds"])
    assert any("100 by 75 cells" in note for note in planned.notes)


@pytest.mark.parametrize(
    ("name", "reference", "others", "message"),
    [
        ("a_100m.tif", {"period": None}, {}, "needs reference.period"),
        ("a_100m.tif", {"period": [2002, 2003]}, {}, "50% of the map's years"),
        ("a_100m.tif", {"levels": [50]}, {}, "the map is at 100 m"),
        ("a_100m.tif", {}, {"calibration": {"sectors": 12}}, "a map has none"),
        ("a.tif", {}, {}, "set reference.levels to its height"),
        ("DNK_combined-Weibull-A_100m.tif", {}, {}, "not (be a|the) mean wind speed"),
    ],
)
def test_refusals(settings, tmp_path, name, reference, others, message):
    settings["reference"] |= {"url": geotiff(tmp_path / name, SPEEDS), **reference}
    with pytest.raises(windatlas.InputError, match=message):
        plan(settings | others, tmp_path)


def test_horns_rev_takes_the_global_wind_atlas_mean_and_gets_no_limits(build, shared):
    reference = {"kind": "map", "url": str(shared / "data/map/GWA_mean_ERA5_pixel.tif"), "levels": [100]}
    atlas = build(
        str(shared / "data/grid/era5-hornsrev-1997-2008"),
        reference=reference | {"period": [2003, 2008]},
        period=[2003, 2008],
    )
    with rasterio.open(reference["url"]) as raster:
        expected = next(raster.sample([(7.75, 55.5)])).item()
    series = atlas.series.wind_speed.sel(latitude=55.5, longitude=7.75)
    assert float(series.mean()) == pytest.approx(expected, rel=1e-4)
    assert not [name for name in atlas.layers if name.endswith(("_lower", "_upper"))]
    assert "corrects the mean speed only" in atlas.layers.attrs["warnings"]
