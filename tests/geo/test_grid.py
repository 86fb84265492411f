"""A grid in Web Mercator whose eight columns of one degree run from 176 E to 176 W, past the edge of the map."""

import numpy as np
import pyproj
import pytest
import shapely

from windatlas.geo.grid import Grid
from windatlas.geo.shapes import cells_inside
from windatlas.published.selection import cells_at

DEGREE = np.radians(6378137)
ACROSS_180 = Grid("EPSG:3857", x0=176.5 * DEGREE, y0=0.5 * DEGREE, dx=DEGREE, dy=DEGREE, nx=8, ny=3)


def test_places_on_both_sides_of_180_have_their_cells():
    _, columns, inside = cells_at(ACROSS_180, np.array([176.2, 179.9, -179.9, -176.2, -175.9]), np.array(1.5))
    assert columns[inside].tolist() == [0, 3, 4, 7]


def test_a_polygon_past_the_edge_has_its_cells_and_its_area():
    box = shapely.box(-179.5, 0.2, -178.5, 0.8)
    overlap = cells_inside(ACROSS_180, box)
    square_metres, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(box)
    assert sorted(overlap.columns) == [4, 5]
    assert overlap.km2.sum() == pytest.approx(square_metres / 1e6, rel=1e-3)
