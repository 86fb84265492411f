"""The grid that a map lends an atlas: its own pixels where it meets the source, joined until they are few enough."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.geo.mesh import Mesh
from windatlas.settings import GridSettings
from windatlas.sources.map_sheets import Sheet

MOST_CELLS = 10_000  # thirty years of hours then take about 10 GB at each height
_PROBES = 100  # along each side of an area


def default_mesh(sheets: Sequence[Sheet], source: Mesh, settings: GridSettings) -> Mesh:
    pixels = sheets[0].pixels
    x, y = _shared_points(sheets, source, settings)
    columns, rows = _pixels_within(x, pixels.x0, pixels.dx), _pixels_within(y, pixels.y0, pixels.dy)
    joined = 1
    if not settings.resolution:
        joined = next(n for n in count(1) if max(len(columns) // n, 1) * max(len(rows) // n, 1) <= MOST_CELLS)
    return Mesh(
        pixels.crs,
        pixels.x0 + pixels.dx * _block_centres(columns, joined),
        pixels.y0 + pixels.dy * _block_centres(rows, joined),
    )


def _shared_points(sheets: Sequence[Sheet], source: Mesh, settings: GridSettings) -> tuple[Array, Array]:
    """Points that lie in the map, the source and any bounds, in the first sheet's CRS. They reach that area's edges."""
    first, maps = sheets[0].pixels, list(dict.fromkeys(sheet.pixels for sheet in sheets))
    limits = [source.as_grid()]
    if settings.bounds:
        limits.append(_as_one_cell(settings.bounds, crs_.checked(settings.crs, "grid.crs")))
    x, y = np.concatenate([_probes(area, first.crs, _PROBES) for area in limits], axis=1)
    of_maps = np.concatenate([_probes(area, first.crs, max(_PROBES // len(maps), 2)) for area in maps], axis=1)
    in_a_map = np.any([_contains(area, x, y, first.crs) for area in maps], axis=0)
    x, y = np.concatenate([[x[in_a_map], y[in_a_map]], of_maps], axis=1)
    shared = np.all([_contains(area, x, y, first.crs) for area in limits], axis=0)
    if not shared.any():
        within = " within grid.bounds" if settings.bounds else ""
        raise InputError(
            f"The map ({first.describe()}) and the source ({limits[0].describe()}) share no area{within}. "
            "Use a map and a source of the same place."
        )
    x, y = x[shared], y[shared]
    if crs_.in_degrees(first.crs):
        middle = np.degrees(np.angle(np.exp(1j * np.radians(x)).mean()))
        x = crs_.wrapped(x, float(crs_.wrapped(middle, first.x0 + first.dx * first.nx / 2)))
    return x, y


def _as_one_cell(bounds: tuple[float, float, float, float], crs: str) -> Grid:
    west, south, east, north = bounds
    width = east - west if east > west else east - west + 360
    return Grid(crs, west + width / 2, (south + north) / 2, width, north - south, 1, 1)


def _probes(area: Grid, crs: str, per_side: int) -> Array:
    west, south, east, north = area.bounds
    x, y = np.meshgrid(np.linspace(west, east, per_side), np.linspace(south, north, per_side))
    return np.array(crs_.convert(x.ravel(), y.ravel(), area.crs, crs))


def _contains(area: Grid, x: Array, y: Array, crs: str) -> Array:
    west, south, east, north = area.bounds
    x, y = crs_.convert(x, y, crs, area.crs)
    if crs_.in_degrees(area.crs):
        x = crs_.wrapped(x, (west + east) / 2)
    slack = 1e-4 * area.dx
    return np.asarray((x >= west - slack) & (x <= east + slack) & (y >= south - slack) & (y <= north + slack))


def _pixels_within(points: Array, first_centre: float, step: float) -> range:
    """Those whose centres lie among the points, or else the nearest one."""
    low, high = (points.min() - first_centre) / step, (points.max() - first_centre) / step
    nearest = round((low + high) / 2)
    return range(math.ceil(low - 1e-6), math.floor(high + 1e-6) + 1) or range(nearest, nearest + 1)


def _block_centres(pixels: range, size: int) -> Array:
    size = min(size, len(pixels))
    return np.asarray(pixels.start + (size - 1) / 2 + size * np.arange(len(pixels) // size))
