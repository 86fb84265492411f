"""A wind resource grid (.wrg): each sector's frequency and Weibull parameters, on square cells in metres."""

from dataclasses import replace

import numpy as np
import pyproj
import xarray as xr
from scipy.special import gamma

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.store.atlas import Atlas, grid_of
from windatlas.store.selection import at_height, cells_at, cropped

MAX_POINTS = 1_000_000
_LAYERS = [
    "weibull_scale", "weibull_shape", "power_density",
    "sector_frequency", "sector_weibull_scale", "sector_weibull_shape", "sector_mean_wind_speed",
]  # fmt: skip
_SCALE_ERROR_NOTED, _TURN_NOTED = 0.01, 5.0  # a fraction; degrees


def _in_metres(crs: str) -> bool:
    return crs_.parse(crs).is_projected and crs_.parse(crs).axis_info[0].unit_name == "metre"


def metric_grid(area: Grid, crs: str | None, resolution: float | None) -> Grid:
    """Points within `area`: its own cells if they are square and in metres, else in the UTM zone of its middle."""
    if crs is not None and not _in_metres(crs_.checked(crs, "crs")):
        raise InputError(f'A .wrg file is in metres, and {crs} is not. Give a CRS such as "EPSG:32631", or none.')
    if resolution is not None and not 1 <= resolution < 1e7:
        raise InputError(f"A resolution of {resolution:g} is not usable. Give it in metres, 1 or more.")
    own_crs = _in_metres(area.crs) and (crs is None or crs_.parse(crs) == crs_.parse(area.crs))
    if own_crs and np.allclose([area.dx, area.dy], resolution or area.dx):
        return _checked_size(area)
    x, y = area.x.mean() + np.array([0, area.dx, 0]), area.y.mean() + np.array([0, 0, area.dy])
    if crs is None:
        longitude, latitude = crs_.convert(x[0], y[0], area.crs, crs_.LONLAT)
        zone = int((crs_.wrapped(longitude) + 180) // 6) + 1
        crs = area.crs if own_crs else f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"
    x, y = crs_.convert(x, y, area.crs, crs)
    west, south, east, north = area.extent(crs)
    if not np.isfinite([*x, *y, west]).all():
        raise InputError(f"{crs_.describe(crs)} cannot show this area. Give another CRS, or smaller bounds.")
    step = resolution or max(float(f"{np.hypot(x[1:] - x[0], y[1:] - y[0]).min():.2g}"), 1)
    if area.whole.size == 1 and resolution is None:
        return Grid(crs, round(x[0]), round(y[0]), step, step, 1, 1)
    # One point is at the middle, so that some point is always inside.
    left, below, right, above = (
        max(int(gap // step), 0) for gap in (x[0] - west, y[0] - south, east - x[0], north - y[0])
    )
    around = Grid(
        crs, round(x[0]) - left * step, round(y[0]) - below * step, step, step, left + right + 1, below + above + 1
    )
    return _trimmed(_checked_size(around), area)


def _checked_size(grid: Grid) -> Grid:
    if grid.whole.size > MAX_POINTS:
        raise InputError(
            f"That .wrg would have {grid.whole.size:,} points, and the limit is {MAX_POINTS:,}. Give smaller bounds, "
            "or a coarser resolution."
        )
    return grid


def _trimmed(points: Grid, area: Grid) -> Grid:
    """The format is a full rectangle, so drop the edge that is most outside `area` until none is."""
    inside = cells_at(area, points.x[None], points.y[:, None], points.crs)[2]
    box = points.whole
    while True:
        rows, columns = box.rows, box.columns
        held = inside[rows.start : rows.stop, columns.start : columns.stop]
        shares = [edge.mean() for edge in (held[0], held[-1], held[:, 0], held[:, -1])]
        if min(shares) == 1:
            return points.crop(box)
        options = [replace(box, rows=own) for own in (rows[1:], rows[:-1])]
        options += [replace(box, columns=own) for own in (columns[1:], columns[:-1])]
        usable = [(share, option) for share, option in zip(shares, options, strict=True) if option.size]
        if not usable:
            raise InputError("No point of that grid lies in the area. Give a finer resolution, or another CRS.")
        box = min(usable, key=lambda own: own[0])[1]


def _warn_of_distortion(points: Grid) -> None:
    x, y = np.meshgrid(points.x[[0, points.nx // 2, -1]], points.y[[0, -1]])
    factors = pyproj.Proj(crs_.parse(points.crs)).get_factors(*crs_.convert(x, y, points.crs, crs_.LONLAT))
    stretch = np.abs(np.array([factors.meridional_scale, factors.parallel_scale]) - 1).max()
    if stretch > _SCALE_ERROR_NOTED:
        warn(f"Distances in this CRS are off by up to {100 * stretch:.0f} % here. Give a local CRS, or smaller bounds.")
    if (turn := np.abs(crs_.grid_north(x, y, points.crs)).max()) > _TURN_NOTED:
        warn(f"The sectors count from true north, which is up to {turn:.0f}° from this grid's north.")


def _per_mille(shares: Array) -> Array:
    """Whole numbers that still sum to 1000 along the last axis: the largest remainders are rounded up."""
    whole, remainder = np.divmod(1000 * shares, 1)
    rank = (-remainder).argsort(axis=-1).argsort(axis=-1)
    return np.asarray(whole + (rank < np.rint(remainder.sum(axis=-1, keepdims=True))))


def _cell_fields(layers: xr.Dataset) -> tuple[Array, Array]:
    """(row, column, field) as the file has them after the height, and which cells are empty."""
    scale, shape, power, shares, sector_scale, sector_shape, sector_mean = (
        np.atleast_3d(layers[name].transpose(..., "sector", missing_dims="ignore").values.astype(float))
        for name in _LAYERS
    )
    # A sector too rare for a fit keeps its mean, and takes the shape of all sectors.
    unfitted = np.isnan(sector_shape)
    sector_scale = np.where(unfitted, np.nan_to_num(sector_mean) / gamma(1 + 1 / shape), sector_scale)
    sectors = np.stack([_per_mille(shares), 10 * sector_scale, 100 * np.where(unfitted, shape, sector_shape)], axis=-1)
    fields = np.concatenate([scale, shape, power, sectors.reshape(*scale.shape[:2], -1)], axis=-1)
    empty = np.isnan(fields).any(axis=-1)
    return np.where(empty[..., None], 0, fields), empty


def wrg_text(atlas: Atlas, box: Box, height: float, points: Grid) -> str:
    """Each point has the values of the cell that holds it, and an elevation of zero."""
    if "sector_frequency" not in atlas.layers:
        raise InputError("A .wrg file needs wind direction, and this atlas has none. Write .nc instead.")
    grid = grid_of(atlas)
    layers = at_height(cropped(atlas.layers[_LAYERS], grid, box), height)
    fields, empty = _cell_fields(layers)
    rows, columns, _ = cells_at(grid.crop(box), points.x[None], points.y[:, None], points.crs)
    if empty[rows, columns].all():
        raise InputError("The atlas has no wind climate in that area. Give other bounds.")
    if count := empty[rows, columns].sum():
        warn(f"{count} of {rows.size} points have no wind in the atlas. The format has no gaps, so they hold zeros.")
    _warn_of_distortion(points)
    sectors = layers.sizes["sector"]
    form = f"{0:8}{height:5.4g}%5.2f%6.3f%15.2f{sectors:3}" + "%4.0f%4.0f%5.0f" * sectors
    lines = [f"{points.nx} {points.ny} {points.x0:.1f} {points.y0:.1f} {points.dx:.10g}"]
    for y, own in zip(points.y, zip(rows, columns, strict=True), strict=True):
        lines += [
            f"GridPoint {x:10.1f}{y:10.1f}{form % tuple(values)}"
            for x, values in zip(points.x, fields[own].tolist(), strict=True)
        ]
    return "\r\n".join([*lines, ""])
