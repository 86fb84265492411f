"""The land and borders that the viewer draws."""

import numpy as np
import pytest
import shapely

from tests.support.atlases import ROTATED
from windatlas.geo import crs
from windatlas.geo.coast import backdrop_around
from windatlas.geo.grid import Grid

# Longitude, latitude, and whether that is on land.
NORTH_SEA = [(5.8, 52.1, True), (3, 53, False), (5.4, 52.8, False), (0.5, 52.5, True), (9.3, 56.2, True)]
FIJI = [(178, -17.8, True), (179.3, -16.6, True), (180.03, -16.85, True), (180.5, -18.4, False)]
ARCTIC = [(-40, 75, True), (0, 89, False), (170, 67, True), (-178, 67, True), (180, 80, False)]


@pytest.mark.parametrize(
    ("grid", "places"),
    [
        (Grid(crs.LONLAT, 2, 52, 0.5, 0.5, 12, 8), NORTH_SEA),
        (Grid("EPSG:3035", 3.75e6, 3.2e6, 5e4, 5e4, 10, 10), NORTH_SEA),
        (Grid(ROTATED, -20, -10, 1, 1, 25, 25), NORTH_SEA),
        (Grid(crs.LONLAT, 177, -19, 0.5, 0.5, 10, 8), FIJI),
        (Grid("EPSG:3857", 19.7e6, -2.2e6, 5e4, 5e4, 12, 9), FIJI),
        (Grid("EPSG:3413", -2.75e6, -2.75e6, 5e5, 5e5, 12, 12), ARCTIC),
    ],
)
def test_land_is_within_an_odd_number_of_rings(grid, places):
    longitude, latitude, is_land = np.array(places).T
    x, y = crs.convert(longitude, latitude, crs.LONLAT, grid.crs)
    backdrop = backdrop_around(grid)
    enclosing = sum(shapely.contains_xy(shapely.Polygon(ring), grid.unwrap_x(x), y) for ring in backdrop.land)
    np.testing.assert_array_equal(enclosing % 2, is_land)


def test_a_border_passes_where_three_countries_meet():
    borders = shapely.MultiLineString(backdrop_around(Grid(crs.LONLAT, 4, 50, 0.5, 0.5, 8, 6)).borders)
    assert borders.distance(shapely.Point(6.021, 50.754)) < 0.03  # the Vaalserberg
    assert borders.distance(shapely.Point(5.12, 52.09)) > 0.5  # Utrecht


def test_a_grid_whose_edge_is_off_the_globe_has_none():
    assert backdrop_around(Grid("+proj=ortho +lat_0=50 +datum=WGS84", -6e6, -6e6, 1e6, 1e6, 13, 13)) is None
