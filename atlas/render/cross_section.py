"""A layer's values along a line between two places."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo.crs import GLOBE
from windatlas.geo.grid import Grid
from windatlas.published.selection import cells_at, locate, on_grid

_POINTS = 300


class CrossSection(NamedTuple):
    """Points along a line: km from its start, their place on the grid, and a layer there as (height, point)."""

    distance: Array
    x: Array
    y: Array
    values: Array


def cross_section(grid: Grid, layer: xr.DataArray, ends: Sequence[float]) -> CrossSection:
    """Along the geodesic between two places (latitude, longitude, twice); bilinear, and NaN off the grid."""
    if len(ends) != 4:
        raise InputError("A section is four numbers: the latitude and longitude of its start, then of its end.")
    start_latitude, start_longitude, end_latitude, end_longitude = ends
    locate(grid, start_latitude, start_longitude)  # refuses a place outside the atlas
    locate(grid, end_latitude, end_longitude)
    bearing, _, length = GLOBE.inv(start_longitude, start_latitude, end_longitude, end_latitude)
    if length < 1:
        raise InputError("The section starts where it ends. Give two different places.")
    metres = np.linspace(0, length, _POINTS)
    longitude, latitude, _ = GLOBE.fwd(
        np.full(_POINTS, start_longitude), np.full(_POINTS, start_latitude), np.full(_POINTS, bearing), metres
    )
    x, y = on_grid(grid, longitude, latitude)
    rows, columns = (y - grid.y0) / grid.dy, (x - grid.x0) / grid.dx
    order = 0 if layer.attrs["units"] == "degree" else 1  # angles cannot be averaged as numbers
    maps = layer.values.astype(float).reshape(-1, grid.ny, grid.nx)
    values = [map_coordinates(at_height, [rows, columns], order=order, mode="nearest") for at_height in maps]
    _, _, inside = cells_at(grid, longitude, latitude)
    if not np.isfinite(values)[:, inside].any():
        raise InputError("The layer is empty all along the section. Choose another line.")
    return CrossSection(distance=metres / 1000, x=x, y=y, values=np.where(inside, values, np.nan))
