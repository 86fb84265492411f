from functools import cache

import numpy as np
import pyproj
import pytest
import shapely

from windatlas.geo.grid import Grid
from windatlas.geo.shapes import area_km2, cells_inside

DEGREES = Grid("EPSG:4326", 0.5, 50.5, 1, 1, 10, 10)
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=36 +o_lon_p=0 +lon_0=4 +datum=WGS84"
HOLED = shapely.Point(4, 54).buffer(1.3, 200) - shapely.box(3.7, 53.6, 4.4, 54.2)


@cache
def geodesic_km2(shape):
    oriented = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(shape.segmentize(0.005))]
    return sum(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(part)[0] for part in oriented) / 1e6


def test_each_cell_has_the_geodesic_area_of_its_piece():
    overlap = cells_inside(DEGREES, HOLED)
    expected = [geodesic_km2(HOLED & shapely.box(x, 50 + y, x + 1, 51 + y)) for y, x, _ in zip(*overlap, strict=True)]
    assert len(expected) == 12
    np.testing.assert_allclose(overlap.km2, expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("grid", "shape"),
    [
        (Grid("EPSG:4326", 0, 50, 0.05, 0.05, 200, 200), HOLED),
        (Grid("EPSG:3857", 0, 6.5e6, 1e4, 1e4, 100, 120), HOLED),
        (Grid("EPSG:32631", 3e5, 5.7e6, 5e3, 5e3, 100, 120), HOLED),
        (Grid(ROTATED, -3, -3, 0.1, 0.1, 60, 60), HOLED),
        (Grid("EPSG:4326", 178.25, 0.25, 0.5, 0.5, 8, 4), shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -179, 1)),
        (Grid("EPSG:32660", 6e5, 0, 1e4, 1e4, 50, 20), shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -179, 1)),
        (Grid("EPSG:4326", 0, -10, 1, 1, 360, 20), shapely.box(-3, 0, 3, 1)),
        (Grid("EPSG:3413", -5e5, -5e5, 2e4, 2e4, 51, 51), shapely.box(-180, 88, 180, 90)),
    ],
)
def test_the_pieces_add_up_to_the_polygon(grid, shape):
    overlap = cells_inside(grid, shape)
    assert overlap.km2.sum() == pytest.approx(geodesic_km2(shape), rel=1e-4)
    assert area_km2(shape) == pytest.approx(geodesic_km2(shape), rel=1e-6)
    assert len(set(zip(overlap.rows, overlap.columns, strict=True))) == len(overlap.rows)


def test_an_edge_along_a_cells_edge_takes_nothing_of_the_next_cell():
    overlap = cells_inside(Grid("EPSG:4326", 0.05, 0.05, 0.1, 0.1, 10, 10), shapely.box(0.3, 0.6, 0.4, 0.7))
    assert (overlap.rows.tolist(), overlap.columns.tolist()) == ([6], [3])


@pytest.mark.parametrize("grid", [DEGREES, Grid("EPSG:32631", 3e5, 5.7e6, 5e3, 5e3, 10, 10)])
@pytest.mark.parametrize("shape", [shapely.box(-178, -55, -170, -50), shapely.Point(1, 51.5)])
def test_a_far_polygon_and_a_point_have_no_cells(grid, shape):
    assert cells_inside(grid, shape).km2.size == 0
