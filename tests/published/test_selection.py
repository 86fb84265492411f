"""A point on a cell's edge is in the cell that GDAL reads from the COG."""

import numpy as np
import pytest
import rasterio

import windatlas
from tests.support import gdal, records
from windatlas.published.atlas import grid_of
from windatlas.published.selection import cells_at


@pytest.mark.parametrize("name", [name for name in gdal.GRIDS if name != "globe"])
def test_every_corner_is_inside_and_in_gdals_cell(name):
    grid = gdal.GRIDS[name]
    x, y = gdal.edges(grid)
    rows, columns, inside = cells_at(grid, x, y, grid.crs)
    assert inside.all()
    np.testing.assert_array_equal(np.stack([rows, columns], axis=1), gdal.cells(grid, x, y))


@pytest.mark.parametrize("name", ["over 180", "globe"])
def test_longitudes_from_180_on_may_be_given_as_west(name):
    grid = gdal.GRIDS[name]
    x, y = gdal.edges(grid)
    western = np.where(x >= 180, x - 360, x).round(12)
    rows, columns, inside = cells_at(grid, western, y)
    assert inside.all()
    in_the_cog = western if name == "globe" else x  # the globe's east edge is its west edge
    np.testing.assert_array_equal(np.stack([rows, columns], axis=1), gdal.cells(grid, in_the_cog, y))


def test_just_beyond_the_outer_edge_is_outside():
    x, y = np.array([1.9999, 6.8001, 3, 3, np.nan]), np.array([53, 53, 51.9999, 55.6001, 53])
    assert not cells_at(gdal.GRIDS["tenths"], x, y)[2].any()


def test_a_published_atlas_agrees_with_its_cog(build_with_cogs, tmp_path):
    """The stored centres are rounded, so twelfths do not give back the corner that the COG has."""
    record = records.wind(steps=8, latitude=50 + np.arange(5, 17) / 12, longitude=np.arange(1, 13) / 12)
    atlas = build_with_cogs(records.save(records.speed_record(records.speed(record)), tmp_path / "a.nc"))
    grid = grid_of(atlas)
    x, y = gdal.edges(grid)
    with rasterio.open(f"{atlas.url}/cog/mean_wind_speed_100m.tif") as cog:
        rows, columns = gdal.cells_in_file(cog, x, y).T
        expected = cog.read(1)[::-1][rows, columns]
    np.testing.assert_array_equal(cells_at(grid, x, y)[:2], [rows, columns])
    site = windatlas.site(atlas, latitude=y[40], longitude=x[40])
    assert site.to_dict()["mean_wind_speed"] == pytest.approx(expected[40], rel=1e-6)
