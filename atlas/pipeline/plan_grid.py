"""Choose the atlas's grid from the settings and the records, and find the nodes that it needs.

Wind from pressure needs a margin of nodes around every cell, over which the gradients are taken.
"""

import math
from dataclasses import replace

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.geo.mesh import Mesh, surrounding_box
from windatlas.pipeline.extract import Window
from windatlas.science import atmosphere
from windatlas.settings import GridSettings
from windatlas.sources.record import Record

MAX_CELLS = 100_000_000  # Europe at 1 km is about 25 million
_LEAST_COVERED = 0.25  # of the cells; a grid with less inside a record is taken for a mistake
Bounds = tuple[float, float, float, float]


_MARGIN = (
    f"{atmosphere.HALF_SPAN_LATITUDE:g} degree of latitude and "
    f"{atmosphere.HALF_SPAN_LONGITUDE:g} of longitude beyond every cell"
)


def choose_grid(settings: GridSettings, default: Mesh, source: Mesh) -> Grid:
    """Choose the grid. Without a resolution, it is the default mesh within the bounds and the source's reach."""
    grid = default.as_grid()
    if chosen := explicit_grid(settings, grid):
        return chosen
    crs = crs_.check_crs(settings.crs, "grid.crs")
    if settings.bounds:
        grid = _cropped(grid, checked_bounds(settings.bounds, crs), crs, default.circles_the_globe)
    elif crs not in (crs_.LONLAT, grid.crs):
        raise InputError("grid.crs has no effect on its own. Add grid.resolution for a grid in that CRS.")
    if default is not source:
        inside = np.isfinite(source.positions(grid.x[None], grid.y[:, None], grid.crs)[0])
        grid = grid.crop(_enclosing_box(inside)) if inside.any() else grid
    return grid


def explicit_grid(settings: GridSettings, default: Grid | None = None) -> Grid | None:
    """Make the grid that `resolution` asks for. Returns None without one, or without bounds or a `default`."""
    crs = crs_.check_crs(settings.crs, "grid.crs")
    bounds = default.extent(crs) if default else None
    if settings.bounds:
        bounds = checked_bounds(settings.bounds, crs)
    if settings.resolution is None or bounds is None:
        return None
    west, south, east, north = bounds
    size = settings.resolution
    columns, rows = (east - west) / size, (north - south) / size
    if not max(columns, 1) * max(rows, 1) <= MAX_CELLS:
        raise InputError(
            f"The grid would have {columns:,.0f} by {rows:,.0f} cells; the limit is {MAX_CELLS:,} in all. "
            f"grid.resolution is in the units of grid.crs ({crs_.parse(crs).axis_info[0].unit_name}); raise it, or "
            "split the area."
        )
    if settings.bounds:
        nx, ny = (math.ceil(count - 1e-6) for count in (columns, rows))
    else:  # on whole multiples of the resolution, within the record
        west, south = (math.ceil(edge / size - 1e-6) * size for edge in (west, south))
        nx, ny = (math.floor(span / size + 1e-6) for span in (east - west, north - south))
    if min(nx, ny, columns + 0.5, rows + 0.5) < 1:
        raise InputError(
            f"grid.resolution = {size:g} is larger than the area. It is in the units of grid.crs, which are degrees by "
            'default. Give a smaller number, or for metres set grid.crs to a projected CRS such as "EPSG:3035".'
        )
    x0 = float(crs_.wrap_longitude(west + size / 2)) if crs_.is_lonlat(crs) else west + size / 2
    return Grid(crs, round(x0, 9), round(south + size / 2, 9), size, size, nx, ny)


def window_for(grid: Grid, mesh: Mesh, role: str, may_be_partial: bool = False) -> Window:
    """Find the nodes of a record that the grid needs, and refuse a grid that lies mostly outside them."""
    mesh = _without_seam(grid, mesh)
    rows, columns = grid.sample()
    row, column = mesh.positions(grid.x[None, columns], grid.y[rows, None], grid.crs)
    box, covered = surrounding_box(row, column), float(np.isfinite(row).mean())
    if box is None or (covered < _LEAST_COVERED and not may_be_partial):
        raise InputError(
            f"The grid ({grid.describe()}) lies {'mostly ' if box else ''}outside the {role}, which covers "
            f"{mesh.as_grid().describe()}. Correct grid.bounds (west, south, east, north), or get data for that area."
        )
    if row.size < grid.whole.size:  # cells between the sampled ones may reach further
        box = widened(box, mesh, 1 + max(box.shape) // 200)
    return Window(mesh, box, covered)


def checked_bounds(bounds: Bounds, crs: str) -> Bounds:
    """Refuse bounds that enclose nothing, and return them with east above west, also across 180 degrees."""
    west, south, east, north = bounds
    if crs_.in_degrees(crs):
        if max(abs(south), abs(north)) > 90 or max(abs(west), abs(east)) > 360 or east - west > 360:
            raise InputError(
                f"grid.bounds = {list(bounds)} are not west, south, east, north in degrees. For metres, set grid.crs."
            )
        # East below west is a box over 180 (or over 0, counted to 360), unless that would span most of the globe.
        if east < west and west - east >= 180:
            east += 360
    if east <= west or north <= south:
        raise InputError(f"grid.bounds = {list(bounds)} enclose nothing. Their order is west, south, east, north.")
    return west, south, east, north


def _cropped(grid: Grid, bounds: Bounds, crs: str, circles_the_globe: bool) -> Grid:
    west, south, east, north = bounds
    middle = (west + east) / 2
    whole = grid
    if circles_the_globe:
        turned = float(crs_.wrap_longitude(grid.x, middle if crs_.in_degrees(crs) else 0).min())
        grid = replace(grid, x0=turned)
    x, y = grid.centres(grid.whole.rows, grid.whole.columns, crs)
    x = crs_.wrap_longitude(x, middle) if crs_.in_degrees(crs) else x
    slack = 1e-6
    inside = (x >= west - slack) & (x <= east + slack) & (y >= south - slack) & (y <= north + slack)
    if not inside.any():
        raise InputError(
            f"No cell lies within grid.bounds = {list(bounds)} (west, south, east, north): the record covers "
            f"{whole.describe()}. Correct the bounds, longitude first. For a small box between two of its grid points, "
            "set grid.resolution too."
        )
    grid = grid.crop(_enclosing_box(inside))
    return replace(grid, x0=float(crs_.wrap_longitude(grid.x0))) if grid.is_lonlat else grid


def _enclosing_box(inside: Array) -> Box:
    """Return the smallest box around the marked cells."""
    rows, columns = (np.flatnonzero(inside.any(axis=axis)) for axis in (1, 0))
    return Box(range(rows[0], rows[-1] + 1), range(columns[0], columns[-1] + 1))


def _without_seam(grid: Grid, mesh: Mesh) -> Mesh:
    """Cut a global mesh open on the far side of the globe, so that the grid meets no seam."""
    if not mesh.circles_the_globe:
        return mesh
    middle, _ = grid.centres(np.array([grid.ny // 2]), np.array([grid.nx // 2]), mesh.crs)
    return mesh.centred_on(float(np.nan_to_num(middle[0, 0])))


def widened(box: Box, mesh: Mesh, margin: int) -> Box:
    """Add `margin` nodes on every side of a box, as far as the mesh reaches."""
    rows = range(max(box.rows.start - margin, 0), min(box.rows.stop + margin, len(mesh.y)))
    columns = range(max(box.columns.start - margin, 0), min(box.columns.stop + margin, len(mesh.x)))
    return Box(rows, columns)


def require_table_within_source(reference: Record, source: Record) -> None:
    """Refuse a reference table outside the source. No grid mends that, so the advice is about the place."""
    mesh = reference.mesh
    if reference.fields[0].file.kind == "table" and np.isnan(source.mesh.positions(mesh.x, mesh.y, mesh.crs)[0]).all():
        remedy = "get a source for that place"
        if source.fields[0].file.kind == "table":
            remedy = "set source.latitude and source.longitude to the same, if the source stands for that place"
        raise InputError(
            f"The reference, at latitude {mesh.y[0]:g} and longitude {mesh.x[0]:g}, lies outside the source, which "
            f"covers {source.mesh.as_grid().describe()}. Correct reference.latitude and reference.longitude, or "
            f"{remedy}."
        )


def _positions(grid: Grid, mesh: Mesh, rows: Array | range, columns: Array | range) -> tuple[Array, Array]:
    """Locate the difference points (4, row, column) in the mesh. All four are NaN where one is beyond the nodes."""
    points = atmosphere.difference_points(*grid.centres(rows, columns, crs_.LONLAT))
    row, column = mesh.positions(*points, crs_.LONLAT, reach=0)
    outside = np.isnan(row).any(axis=0)
    return np.where(outside, np.nan, row), np.where(outside, np.nan, column)


def _too_small(mesh: Mesh) -> InputError:
    return InputError(
        f"The pressure record is too small: it has {mesh.shape[1]} by {mesh.shape[0]} grid points over "
        f"{mesh.as_grid().describe()}. The pressure gradients need at least 4 by 4, reaching {_MARGIN}. Download a "
        "larger area."
    )


def without_margin(grid: Grid, mesh: Mesh) -> Grid:
    """Crop a default grid to the cells whose pressure gradients can be taken."""
    inside = np.isfinite(_positions(grid, _without_seam(grid, mesh), grid.whole.rows, grid.whole.columns)[0][0])
    if not inside.any():
        raise _too_small(mesh)
    return grid.crop(_enclosing_box(inside))


def window_with_margin(grid: Grid, mesh: Mesh) -> Window:
    """Find the nodes of a pressure record that the grid's gradients and their splines need."""
    if min(mesh.shape) < 4:
        raise _too_small(mesh)
    sample = grid.sample()
    if np.nanmin(np.abs(grid.centres(*sample, crs_.LONLAT)[1])) < atmosphere.EQUATORIAL_BAND:
        raise InputError(
            f"The grid ({grid.describe()}) comes within {atmosphere.EQUATORIAL_BAND:g} degrees of the equator, where "
            "the wind is not geostrophic. Set grid.bounds further from it."
        )
    mesh = window_for(grid, mesh, "source").mesh
    row, column = _positions(grid, mesh, *sample)
    box, covered = surrounding_box(row, column), float(np.isfinite(row).mean())
    if box is None or covered < _LEAST_COVERED:
        raise _too_small(mesh)
    margin = atmosphere.SPLINE_REACH + 1
    if row[0].size < grid.whole.size:  # cells between the sampled ones may reach further
        margin += 1 + max(box.shape) // 200
    return Window(mesh, widened(box, mesh, margin), covered)
