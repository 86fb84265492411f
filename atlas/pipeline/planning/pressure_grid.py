"""The grid and the nodes for wind from pressure, which needs a margin around every cell."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.geo.mesh import Mesh, surrounding_box
from windatlas.pipeline.extract.extraction import Window
from windatlas.pipeline.planning.grid import LEAST_COVERED, enclosing, facing, widened, window_for
from windatlas.science import atmosphere

_MARGIN = (
    f"{atmosphere.HALF_SPAN_LATITUDE:g} degree of latitude and "
    f"{atmosphere.HALF_SPAN_LONGITUDE:g} of longitude beyond every cell"
)


def _positions(grid: Grid, mesh: Mesh, rows: Array | range, columns: Array | range) -> tuple[Array, Array]:
    """Of the difference points (4, row, column); NaN for all four where one is beyond the nodes."""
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


def less_margin(grid: Grid, mesh: Mesh) -> Grid:
    """The part of a default grid whose gradients can be taken."""
    inside = np.isfinite(_positions(grid, facing(grid, mesh), grid.whole.rows, grid.whole.columns)[0][0])
    if not inside.any():
        raise _too_small(mesh)
    return grid.crop(enclosing(inside))


def window_with_margin(grid: Grid, mesh: Mesh) -> Window:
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
    if box is None or covered < LEAST_COVERED:
        raise _too_small(mesh)
    margin = atmosphere.SPLINE_REACH + 1
    if row[0].size < grid.whole.size:  # cells between the sampled ones may reach further
        margin += 1 + max(box.shape) // 200
    return Window(mesh, widened(box, mesh, margin), covered)
