"""Every cell has a point in a resource grid."""

import numpy as np
import pyproj
import pytest

import windatlas
from tests.support.atlases import ROTATED
from windatlas.exports import wrg
from windatlas.exports.wrg import metric_grid
from windatlas.geo.grid import Box, Grid

PACIFIC = Grid("EPSG:4326", x0=179, y0=-17.5, dx=0.5, dy=0.5, nx=5, ny=3)
NORTH_SEA = Grid("EPSG:4326", x0=0.075, y0=51.05, dx=0.15, dy=0.1, nx=60, ny=44)


def cells_with_a_point(grid, points):
    to_grid = pyproj.Transformer.from_crs(points.crs, grid.crs, always_xy=True)
    x, y = to_grid.transform(*np.meshgrid(points.x, points.y))
    west, south, _, _ = grid.bounds
    rows, columns = np.floor((y - south) / grid.dy), np.floor((x - west) % 360 / grid.dx)
    return set(zip(rows.ravel(), columns.ravel(), strict=True))


def cells_of(box):
    return {(row, column) for row in box.rows for column in box.columns}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("grid", "crs"),
    [
        (NORTH_SEA, None),
        (NORTH_SEA, "EPSG:3035"),
        (PACIFIC, None),
        (PACIFIC, "EPSG:3857"),
        (Grid("EPSG:4326", x0=0, y0=55, dx=0.5, dy=0.5, nx=60, ny=40), None),  # cells narrow by half northwards
        (Grid("EPSG:4326", x0=260, y0=30, dx=0.5, dy=0.5, nx=9, ny=9), "EPSG:5070"),
        (Grid("EPSG:4326", x0=8, y0=55, dx=0.25, dy=0.25, nx=30, ny=1), None),
        (Grid(ROTATED, x0=-8.5, y0=4.3, dx=0.1, dy=0.1, nx=20, ny=20), None),
    ],
)
def test_every_cell_has_a_point(grid, crs):
    assert cells_with_a_point(grid, metric_grid(grid, grid.whole, crs, None)) >= cells_of(grid.whole)


def test_bounds_within_the_atlas_are_covered_to_their_corners():
    box = Box(range(10, 20), range(40, 55))
    points = metric_grid(NORTH_SEA, box, "EPSG:32631", 1000)
    corners = pyproj.Transformer.from_crs(4326, 32631).transform_bounds(52, 6, 53, 8.25)
    assert (np.array(points.bounds) - corners) * [-1, -1, 1, 1] == pytest.approx([1000] * 4, abs=1000)


def test_x_runs_on_across_180_in_web_mercator(atlases, tmp_path):
    windatlas.export(atlases("pacific"), tmp_path / "a.wrg", crs="EPSG:3857")
    x, power_density = np.genfromtxt(
        tmp_path / "a.wrg", delimiter=[10, 10, 10, 8, 5, 5, 6, 15], skip_header=1, usecols=(1, 7), unpack=True
    )
    assert np.degrees(np.unique(x) / 6378137) == pytest.approx([179, 179.5, 180, 180.5, 181], abs=0.02)
    np.testing.assert_allclose(power_density, atlases("pacific")["power_density"].values.ravel(), atol=0.01)


def test_a_map_that_ends_at_180_is_refused():
    with pytest.raises(windatlas.InputError, match="cannot show this area whole"):
        metric_grid(PACIFIC, PACIFIC.whole, "ESRI:54009", None)


def test_an_atlas_past_the_edge_of_its_map_is_whole_in_any_crs():
    grid = Grid("EPSG:3857", x0=19.97e6, y0=-1.95e6, dx=2e4, dy=2e4, nx=8, ny=4)
    assert metric_grid(grid, grid.whole, None, 5000).bounds == pytest.approx(grid.bounds, abs=2500)
    assert metric_grid(grid, grid.whole, "EPSG:3832", None).nx >= grid.nx


def test_cells_without_a_point_are_warned_of(monkeypatch):
    with pytest.warns(windatlas.AtlasWarning, match="of 15 cells have no point at 100000 m"):
        metric_grid(PACIFIC, PACIFIC.whole, None, 100_000)
    monkeypatch.setattr(wrg, "MAX_POINTS", 3500)
    with pytest.warns(windatlas.AtlasWarning, match="cells have no point"):
        assert metric_grid(NORTH_SEA, NORTH_SEA.whole, None, None).whole.size <= 3500


def test_points_outside_the_atlas_hold_zeros(atlases, tmp_path):
    with pytest.warns(windatlas.AtlasWarning, match="outside the atlas"):
        windatlas.export(atlases("pacific"), tmp_path / "a.wrg", crs="EPSG:3112", resolution=10_000)
    x, y, scale = np.genfromtxt(
        tmp_path / "a.wrg", delimiter=[10, 10, 10, 8, 5, 5], skip_header=1, usecols=(1, 2, 5), unpack=True
    )
    latitude, longitude = pyproj.Transformer.from_crs(3112, 4326).transform(x, y)
    np.testing.assert_array_equal(scale > 0, (abs(latitude + 17) < 0.75) & (abs(longitude % 360 - 180) < 1.25))
