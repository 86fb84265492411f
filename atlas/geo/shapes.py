"""Shapely's geometries on the globe, and how much of each grid cell lies inside a polygon.

Their edges are straight in longitude and latitude, as GeoJSON's are.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
import shapely.affinity

from windatlas.core.arrays import Array
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid

_EQUAL_AREA = "+proj=cea +datum=WGS84"
_LONGEST_EDGE = 0.01  # degrees
_MOST_ADDED_CORNERS = 1_000_000

SLIVER = 1e-4  # of the largest piece: what rounding leaves in the next cell, where an edge follows a cell's
_MOST_WORK = 50_000  # cells times corners, above which a shape is halved first


class Overlap(NamedTuple):
    """The cells that reach into a polygon, each once, and the area of each that lies inside it."""

    rows: Array
    columns: Array
    km2: Array


def parts_of(geometry: shapely.Geometry | Sequence[shapely.Geometry] | None, kind: str) -> list[shapely.Geometry]:
    """List the parts of one kind, such as "Polygon", however deep in collections they lie."""
    parts = []
    for part in shapely.get_parts(geometry):
        if hasattr(part, "geoms"):
            parts += parts_of(part, kind)
        elif part.geom_type == kind and not part.is_empty:
            parts.append(part)
    return parts


def converted(geometry: shapely.Geometry, source: str, target: str) -> shapely.Geometry:
    """Convert a geometry's corners to another CRS."""
    return shapely.transform(geometry, lambda x, y: crs_.convert(x, y, source, target), interleaved=False)


def _densified(geometry: shapely.Geometry) -> shapely.Geometry:
    """Add corners so close together that the edges keep their course in any CRS."""
    return shapely.segmentize(geometry, max(_LONGEST_EDGE, geometry.length / _MOST_ADDED_CORNERS))


def area_km2(geometry: shapely.Geometry) -> float:
    """Compute the area in km2, on the WGS 84 ellipsoid, of a geometry in longitude and latitude."""
    return float(converted(_densified(geometry), crs_.LONLAT, _EQUAL_AREA).area) / 1e6


def cut_at_antimeridian(polygons: shapely.Geometry) -> shapely.Geometry:
    """Cut polygons that run on past 180 degrees, and move those pieces round the globe."""
    west, _, east, _ = polygons.bounds
    return polygons if west >= -180 and east <= 180 else clip_to_box(polygons, (-180, -90, 180, 90))


def clip_to_box(polygons: shapely.Geometry, bounds: tuple[float, float, float, float]) -> shapely.Geometry:
    """Clip polygons to west, south, east and north, moving them round the globe where those run past 180 degrees."""
    turns = [shapely.affinity.translate(polygons, xoff=shift) for shift in (-360, 0, 360)]
    return shapely.union_all(parts_of(shapely.intersection(turns, shapely.box(*bounds)), "Polygon"))


def cells_inside(grid: Grid, geometry: shapely.Geometry) -> Overlap:
    """Find the cells that reach into a polygon, and the area of each that lies inside it.

    Parameters
    ----------
    grid
        The cells, in any CRS.
    geometry
        Polygons in longitude and latitude. A point has no area, and gives no cells.

    Returns
    -------
    Overlap
        The rows, the columns and the areas in km2 on the WGS 84 ellipsoid.
    """
    pieces = np.concatenate([np.empty((3, 0)), *_pieces(in_cell_units(grid, geometry))], axis=1)
    x, y, share = pieces[:, pieces[2] > SLIVER * pieces[2].max(initial=0)]
    return Overlap(rows=y.astype(int), columns=x.astype(int), km2=share * _cell_km2(grid, x, y))


@lru_cache(8)
def _surroundings(grid: Grid) -> tuple[float, float, float, float]:
    """Make a box of longitude and latitude round the grid. Far beyond it, a projection may fail or fold over."""
    west, south, east, north = grid.extent()
    margin = 0.02 * (north - south) + 0.01
    sideways = min(0.02 * (east - west) + 0.01, (360 - (east - west)) / 2)
    return west - sideways, max(south - margin, -90), east + sideways, min(north + margin, 90)


def in_cell_units(grid: Grid, geometry: shapely.Geometry) -> shapely.Geometry:
    """Clip a geometry to the grid, in units that put the south-west corner at 0, 0 and make cells 1 by 1."""
    west, south, _, _ = grid.bounds

    def to_cells(longitude: Array, latitude: Array) -> tuple[Array, Array]:
        x, y = crs_.convert(longitude, latitude, crs_.LONLAT, grid.crs)
        x = longitude + crs_.wrap_longitude(x - longitude) if grid.is_lonlat else grid.unwrap_x(x)
        return (x - west) / grid.dx, (y - south) / grid.dy

    near = (
        clip_to_box(geometry, grid.bounds)
        if grid.crs == crs_.LONLAT
        else _densified(clip_to_box(geometry, _surroundings(grid)))
    )
    on_grid = shapely.make_valid(shapely.transform(near, to_cells, interleaved=False))
    return _clipped(shapely.MultiPolygon(parts_of(on_grid, "Polygon")), 0, 0, grid.nx, grid.ny)


def _clipped(shape: shapely.Geometry, *bounds: float) -> shapely.Geometry:
    return shapely.MultiPolygon(parts_of(shapely.intersection(shape, shapely.box(*bounds)), "Polygon"))


def _pieces(shape: shapely.Geometry) -> Iterator[Array]:
    """Yield arrays (3, cell) with the x and y of the centroid of each cell's piece of the shape, and its area."""
    if shape.is_empty:
        return
    (left, bottom), (right, top) = np.floor(shape.bounds[:2]), np.ceil(shape.bounds[2:])
    cells = (right - left) * (top - bottom)
    is_full = shape.area >= cells - 1e-9
    if not is_full and cells > 1 and cells * shapely.get_num_coordinates(shape) > _MOST_WORK:
        if right - left > top - bottom:
            middle = (left + right) // 2
            halves = (left, bottom, middle, top), (middle, bottom, right, top)
        else:
            middle = (bottom + top) // 2
            halves = (left, bottom, right, middle), (left, middle, right, top)
        for half in halves:
            yield from _pieces(_clipped(shape, *half))
        return
    x, y = (corners.ravel() for corners in np.meshgrid(np.arange(left, right), np.arange(bottom, top)))
    whole = np.full(x.size, True)
    if not is_full:
        boxes = shapely.box(x, y, x + 1, y + 1)
        shapely.prepare(shape)
        whole = shapely.contains_properly(shape, boxes)
        pieces = shapely.intersection(shape, boxes[~whole & shapely.intersects(shape, boxes)])
        pieces = pieces[shapely.area(pieces) > 0]
        yield np.vstack([shapely.get_coordinates(shapely.centroid(pieces)).T, shapely.area(pieces)])
    yield np.stack([x[whole] + 0.5, y[whole] + 0.5, np.ones(whole.sum())])


def _cell_km2(grid: Grid, x: Array, y: Array) -> Array:
    """Compute the area of a cell at the map's scale at these places, from a small parallelogram around each."""
    west, south, _, _ = grid.bounds
    step = 1e-3

    def place(right: float, up: Array | float) -> tuple[Array, Array]:
        return crs_.convert(west + (x + right) * grid.dx, south + (y + up) * grid.dy, grid.crs, crs_.LONLAT)

    here = place(0, 0)
    inward = np.where(y > grid.ny / 2, -step, step)  # a step outward could pass a pole
    along_bearing, _, along = crs_.GLOBE.inv(*here, *place(step, 0))
    across_bearing, _, across = crs_.GLOBE.inv(*here, *place(0, inward))
    return np.asarray(np.abs(along * across * np.sin(np.radians(along_bearing - across_bearing))) / step**2 / 1e6)
