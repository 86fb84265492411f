"""A wind resource grid (.wrg): each sector's frequency and Weibull parameters, on square cells in metres.

Written by hand, since windkit, which the tests read it with, is far too large a dependency.
"""

import numpy as np
import pyproj
import xarray as xr

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.exports import sectors
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.published.atlas import Atlas, grid_of
from windatlas.published.selection import at_height, cells_at, cropped

_LAYERS = ["weibull_scale", "power_density", *sectors.LAYERS]
_SCALE_ERROR_NOTED, _TURN_NOTED = 0.01, 5.0  # a fraction; degrees


def wrg_text(atlas: Atlas, height: float, points: Grid) -> str:
    """Each point has the values of the cell that holds it, and an elevation of zero. Some must be in the atlas."""
    if "sector_frequency" not in atlas.layers:
        raise InputError("A .wrg file needs wind direction, and this atlas has none. Write .nc instead.")
    grid = grid_of(atlas)
    rows, columns, inside = cells_at(grid, points.x[None], points.y[:, None], points.crs)
    box = Box(*(range(held.min(), held.max() + 1) for held in (rows[inside], columns[inside])))
    rows, columns = np.where(inside, rows - box.rows.start, 0), np.where(inside, columns - box.columns.start, 0)
    layers = at_height(cropped(atlas.layers[_LAYERS], grid, box), height)
    fields = _cell_fields(layers)
    has_wind = inside & np.isfinite(fields.sum(axis=-1))[rows, columns]
    if not has_wind.any():
        raise InputError("The atlas has no wind climate in that area. Give other bounds.")
    if not has_wind.all():
        warn(
            f"{(~has_wind).sum()} of {has_wind.size} points lie outside the atlas or in its empty cells. A .wrg file "
            "cannot mark missing points, so they hold zeros."
        )
    _warn_of_distortion(points)
    count = layers.sizes["sector"]
    # Fixed columns: elevation, height, scale, shape, power density and the number of sectors; then three a sector.
    template = f"{0:8}{height:5.4g}%5.2f%6.3f%15.2f{count:3}" + "%4.0f%4.0f%5.0f" * count
    lines = [f"{points.nx} {points.ny} {points.x0:.1f} {points.y0:.1f} {points.dx:.10g}"]
    for index, y in enumerate(points.y):
        along_x = np.where(has_wind[index, :, None], fields[rows[index], columns[index]], 0).tolist()
        for x, values in zip(points.x, along_x, strict=True):
            lines.append(f"GridPoint {x:10.1f}{y:10.1f}{template % tuple(values)}")
    return "\r\n".join([*lines, ""])


def _cell_fields(layers: xr.Dataset) -> Array:
    """(row, column, field): scale, shape and power density, then each sector's per mille, 10 scale and 100 shape."""

    def values(layer: xr.DataArray) -> Array:
        """(row, column, sector), with one sector for a layer that has none."""
        return np.atleast_3d(layer.transpose(..., "sector", missing_dims="ignore").values.astype(float))

    scale, shape = map(values, sectors.sector_weibull(layers))
    by_sector = np.stack([_per_mille(values(layers["sector_frequency"])), 10 * scale, 100 * shape], axis=-1)
    overall = [values(layers[name]) for name in ("weibull_scale", "weibull_shape", "power_density")]
    return np.concatenate([*overall, by_sector.reshape(*shape.shape[:2], -1)], axis=-1)


def _per_mille(shares: Array) -> Array:
    """Whole numbers that still sum to 1000 along the last axis: the largest remainders are rounded up."""
    whole, remainder = np.divmod(1000 * shares, 1)
    rank = (-remainder).argsort(axis=-1).argsort(axis=-1)
    missing = np.rint(remainder.sum(axis=-1, keepdims=True))
    return np.where(rank < missing, whole + 1, whole)


def _warn_of_distortion(points: Grid) -> None:
    x, y = np.meshgrid(points.x[[0, points.nx // 2, -1]], points.y[[0, -1]])
    factors = pyproj.Proj(crs_.parse(points.crs)).get_factors(*crs_.convert(x, y, points.crs, crs_.LONLAT))
    stretch = np.abs(np.array([factors.meridional_scale, factors.parallel_scale]) - 1).max()
    if stretch > _SCALE_ERROR_NOTED:
        warn(f"Distances in this CRS are off by up to {100 * stretch:.0f} % here. Give a local CRS, or smaller bounds.")
    turn = np.abs(crs_.grid_north(x, y, points.crs)).max()
    if turn > _TURN_NOTED:
        warn(f"The sectors count from true north, which is up to {turn:.0f}° from this grid's north.")
