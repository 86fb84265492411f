"""Shapely's geometries on the globe, and how much of each grid cell lies inside a polygon."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
import shapely.affinity

from windatlas.core.arrays import Array
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid

# --- Shapely's geometries on the globe. Their edges are straight in longitude and latitude, as GeoJSON's are.

_EQUAL_AREA = "+proj=cea +datum=WGS84"
_LONGEST_EDGE = 0.01  # degrees
_MOST_ADDED_CORNERS = 1_000_000


def parts_of(geometry: shapely.Geometry | Sequence[shapely.Geometry] | None, kind: str) -> list[shapely.Geometry]:
    """The parts of one kind, such as "Polygon", however deep in collections they lie."""
    found = []
    for part in shapely.get_parts(geometry):
        if hasattr(part, "geoms"):
            found += parts_of(part, kind)
        elif part.geom_type == kind and not part.is_empty:
            found.append(part)
    return found


def converted(geometry: shapely.Geometry, source: str, target: str) -> shapely.Geometry:
    """With its corners in another CRS."""
    return shapely.transform(geometry, lambda x, y: crs_.convert(x, y, source, target), interleaved=False)


def finely_divided(geometry: shapely.Geometry) -> shapely.Geometry:
    """With corners so close that its edges keep their course in any CRS."""
    return shapely.segmentize(geometry, max(_LONGEST_EDGE, geometry.length / _MOST_ADDED_CORNERS))


def area_km2(geometry: shapely.Geometry) -> float:
    """On the WGS 84 ellipsoid."""
    return float(converted(finely_divided(geometry), crs_.LONLAT, _EQUAL_AREA).area) / 1e6


def cut_at_antimeridian(polygons: shapely.Geometry) -> shapely.Geometry:
    west, _, east, _ = polygons.bounds
    return polygons if west >= -180 and east <= 180 else within(polygons, (-180, -90, 180, 90))


def within(polygons: shapely.Geometry, bounds: tuple[float, float, float, float]) -> shapely.Geometry:
    """What lies between west, south, east and north, moved round the globe where those run on past 180 degrees."""
    turns = [shapely.affinity.translate(polygons, xoff=shift) for shift in (-360, 0, 360)]
    return shapely.union_all(parts_of(shapely.intersection(turns, shapely.box(*bounds)), "Polygon"))


# --- How much of each of a grid's cells lies inside a polygon.

_SLIVER = 1e-4  # of the largest piece: what rounding leaves in the next cell, where an edge follows a cell's
_MOST_WORK = 50_000  # cells times corners, above which a shape is halved first


class Overlap(NamedTuple):
    """The cells that reach into a polygon, each once, and the area of each that lies inside it."""

    rows: Array
    columns: Array
    km2: Array


def cells_inside(grid: Grid, geometry: shapely.Geometry) -> Overlap:
    """`geometry` is in longitude and latitude. Areas are those on the WGS 84 ellipsoid; a point has none."""
    pieces = np.concatenate([np.empty((3, 0)), *_pieces(in_cell_units(grid, geometry))], axis=1)
    x, y, share = pieces[:, pieces[2] > _SLIVER * pieces[2].max(initial=0)]
    return Overlap(rows=y.astype(int), columns=x.astype(int), km2=share * _cell_km2(grid, x, y))


@lru_cache(8)
def _surroundings(grid: Grid) -> tuple[float, float, float, float]:
    """A box of longitude and latitude that holds the grid. Far beyond it, a projection may fail or fold over."""
    west, south, east, north = grid.extent()
    margin = 0.02 * (north - south) + 0.01
    sideways = min(0.02 * (east - west) + 0.01, (360 - (east - west)) / 2)
    return west - sideways, max(south - margin, -90), east + sideways, min(north + margin, 90)


def in_cell_units(grid: Grid, geometry: shapely.Geometry) -> shapely.Geometry:
    """The part on the grid, with the grid's south-west corner at 0, 0 and cells of 1 by 1."""
    west, south, _, _ = grid.bounds

    def to_cells(longitude: Array, latitude: Array) -> tuple[Array, Array]:
        x, y = crs_.convert(longitude, latitude, crs_.LONLAT, grid.crs)
        x = longitude + crs_.wrapped(x - longitude) if grid.is_lonlat else grid.on_this_side(x)
        return (x - west) / grid.dx, (y - south) / grid.dy

    near = (
        within(geometry, grid.bounds)
        if grid.crs == crs_.LONLAT
        else finely_divided(within(geometry, _surroundings(grid)))
    )
    on_grid = shapely.make_valid(shapely.transform(near, to_cells, interleaved=False))
    return _clipped(shapely.MultiPolygon(parts_of(on_grid, "Polygon")), 0, 0, grid.nx, grid.ny)


def _clipped(shape: shapely.Geometry, *bounds: float) -> shapely.Geometry:
    return shapely.MultiPolygon(parts_of(shapely.intersection(shape, shapely.box(*bounds)), "Polygon"))


def _pieces(shape: shapely.Geometry) -> Iterator[Array]:
    """For each cell, the x and y of the centroid of its piece of the shape, and that piece's area: (3, cell)."""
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
    """The area of a cell at the map's scale at these places, from a small parallelogram around each."""
    west, south, _, _ = grid.bounds
    step = 1e-3

    def place(right: float, up: Array | float) -> tuple[Array, Array]:
        return crs_.convert(west + (x + right) * grid.dx, south + (y + up) * grid.dy, grid.crs, crs_.LONLAT)

    here = place(0, 0)
    inward = np.where(y > grid.ny / 2, -step, step)  # a step outward could pass a pole
    along_bearing, _, along = crs_.GLOBE.inv(*here, *place(step, 0))
    across_bearing, _, across = crs_.GLOBE.inv(*here, *place(0, inward))
    return np.asarray(np.abs(along * across * np.sin(np.radians(along_bearing - across_bearing))) / step**2 / 1e6)
