"""Wind resource grids (.wrg): each sector's frequency and Weibull parameters, on a full rectangle of points in metres.

They are written by hand, since windkit, which the tests read them with, is far too large a dependency.
"""

import math
from dataclasses import replace

import numpy as np
import pyproj
import xarray as xr

from windatlas.core.arrays import Array, as_slice
from windatlas.core.errors import InputError, warn
from windatlas.exports import text
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.published.atlas import Atlas, grid_of
from windatlas.published.selection import at_height, cells_at, cropped, on_grid

MAX_POINTS = 1_000_000
_REFINEMENT = 0.9  # of the default step, each time that it leaves a cell without a point

_LAYERS = ["weibull_scale", "power_density", *text.SECTOR_LAYERS]
_SCALE_ERROR_NOTED, _TURN_NOTED = 0.01, 5.0  # a fraction; degrees


def wrg_text(atlas: Atlas, height: float, points: Grid) -> str:
    """Format a grid with some points in the atlas. Each has the values of its cell, and an elevation of zero."""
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
    """Give (row, column, field): scale, shape and power density, then each sector's per mille, 10 A and 100 k."""

    def values(layer: xr.DataArray) -> Array:
        """Give (row, column, sector), with one sector for a layer that has none."""
        return np.atleast_3d(layer.transpose(..., "sector", missing_dims="ignore").values.astype(float))

    scale, shape = map(values, text.sector_weibull(layers))
    by_sector = np.stack([_per_mille(values(layers["sector_frequency"])), 10 * scale, 100 * shape], axis=-1)
    overall = [values(layers[name]) for name in ("weibull_scale", "weibull_shape", "power_density")]
    return np.concatenate([*overall, by_sector.reshape(*shape.shape[:2], -1)], axis=-1)


def _per_mille(shares: Array) -> Array:
    """Round shares to whole numbers that sum to 1000 along the last axis, by rounding the largest remainders up."""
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


def metric_grid(grid: Grid, box: Box, crs: str | None, resolution: float | None) -> Grid:
    """Lay out points for the cells of `box`: their centres if they are square and in metres, else by default in UTM."""
    if crs is not None and not _in_metres(crs_.check_crs(crs, "crs")):
        raise InputError(f'A .wrg file is in metres, and {crs} is not. Give a CRS such as "EPSG:32631", or none.')
    if resolution is not None and not 1 <= resolution < 1e7:
        raise InputError(f"A resolution of {resolution:g} is not usable. Give it in metres, 1 or more.")
    area = grid.crop(box)
    keeps_crs = _in_metres(area.crs) and (crs is None or crs_.parse(crs) == crs_.parse(area.crs))
    if keeps_crs and np.allclose([area.dx, area.dy], resolution or area.dx):
        return _checked_size(area)
    crs = area.crs if keeps_crs else crs or _utm_zone(area)
    points = _sampled(area, crs, resolution)
    needed = _point_of_each_cell(points, area)
    if len(needed) < box.size:
        warn(
            f"{box.size - len(needed):,} of {box.size:,} cells have no point at {points.dx:g} m apart. A finer "
            "resolution, or smaller bounds, gives every cell a point."
        )
    return _trimmed(points, grid, needed)


def _in_metres(crs: str) -> bool:
    parsed = crs_.parse(crs)
    return parsed.is_projected and parsed.axis_info[0].unit_name == "metre"


def _utm_zone(area: Grid) -> str:
    """Give the code of the UTM zone that holds the middle of the area."""
    longitude, latitude = crs_.convert(area.x.mean(), area.y.mean(), area.crs, crs_.LONLAT)
    zone = int((crs_.wrap_longitude(longitude) + 180) // 6) + 1
    return f"EPSG:326{zone:02}" if latitude >= 0 else f"EPSG:327{zone:02}"


def _sampled(area: Grid, crs: str, resolution: float | None) -> Grid:
    """Cover the area with points: by default about a cell apart, and close enough for each cell to hold one."""
    outline = _unbroken_outline(area, crs)
    if resolution is not None:
        return _checked_size(_covering(outline, crs, resolution))
    shorter_side = _shorter_side(area, outline)
    points = _checked_size(_covering(outline, crs, _round_step(shorter_side)))
    if area.whole.size == 1:
        x, y = crs_.convert(area.x, area.y, area.crs, crs)
        return replace(points, x0=round(x.item()), y0=round(y.item()), nx=1, ny=1)
    while len(_point_of_each_cell(points, area)) < area.whole.size:
        closer = _covering(outline, crs, _round_step(_REFINEMENT * points.dx))
        if closer.whole.size > MAX_POINTS or closer.dx == points.dx:
            break
        points = closer
    return points


def _round_step(metres: float) -> float:
    return max(float(f"{metres:.2g}"), 1)


def _unbroken_outline(area: Grid, crs: str) -> Array:
    """Project the area's outline, as (point, x or y). On a map of the world, x runs on past the map's edge."""
    longitude, latitude = area.outline()
    outline = np.column_stack(area.outline(crs))
    if len(outline) == len(longitude) > 0 and not _jumps(outline):
        return outline
    running_on = pyproj.Transformer.from_crs(crs_.LONLAT, crs_.parse(crs), always_xy=True, force_over=True)
    x, y = running_on.transform(longitude, latitude)
    back_longitude, back_latitude = crs_.convert(x, y, crs, crs_.LONLAT)
    errors = np.hypot(crs_.wrap_longitude(back_longitude - longitude), back_latitude - latitude)
    outline = np.column_stack([x, y])
    if not errors.size or not (errors < 1e-4).all() or _jumps(outline):
        raise InputError(f"{crs_.describe(crs)} cannot show this area whole. Give another CRS, or smaller bounds.")
    return outline


def _jumps(outline: Array) -> bool:
    return bool(np.abs(np.diff(outline, axis=0)).max() > np.ptp(outline, axis=0).max() / 2)


def _shorter_side(area: Grid, outline: Array) -> float:
    """Measure the shorter side of an average cell, in metres."""
    south, east, north, west = np.hypot(*np.diff(outline, axis=0).T).reshape(4, -1).sum(axis=1)
    return float(min((south + north) / (2 * area.nx), (east + west) / (2 * area.ny)))


def _covering(outline: Array, crs: str, step: float) -> Grid:
    """Lay out the points whose squares cover the outline, with one in its middle."""
    low, high = outline.min(axis=0), outline.max(axis=0)
    left, below = (math.ceil(length / (2 * step) - 0.5) for length in high - low)
    middle_x, middle_y = (round(middle) for middle in (low + high) / 2)
    x0, y0 = middle_x - left * step, middle_y - below * step
    return Grid(crs, x0=x0, y0=y0, dx=step, dy=step, nx=2 * left + 1, ny=2 * below + 1)


def _checked_size(grid: Grid) -> Grid:
    if grid.whole.size > MAX_POINTS:
        raise InputError(
            f"That .wrg would have {grid.whole.size:,} points, and the limit is {MAX_POINTS:,}. Give smaller bounds, "
            "or a coarser resolution."
        )
    return grid


def _point_of_each_cell(points: Grid, area: Grid) -> Array:
    """Find the point nearest to the centre of each cell that holds any, as (cell, row or column)."""
    x, y = on_grid(area, points.x[None], points.y[:, None], points.crs)
    rows, columns, inside = cells_at(area, x, y, area.crs)
    distances = np.hypot((x - area.x[columns]) / area.dx, (y - area.y[rows]) / area.dy)
    nearest_first = distances[inside].argsort()
    _, first_of_cell = np.unique((rows * area.nx + columns)[inside][nearest_first], return_index=True)
    return np.asarray(np.argwhere(inside)[nearest_first[first_of_cell]])


def _trimmed(points: Grid, grid: Grid, needed: Array) -> Grid:
    """Drop the rectangle's outer rows and columns that reach outside `grid`, but none with a `needed` point."""
    if not len(needed):
        raise InputError("No point of that grid lies in the area. Give a finer resolution, or another CRS.")
    (first_row, first_column), (last_row, last_column) = needed.min(axis=0), needed.max(axis=0)
    _, _, inside = cells_at(grid, points.x[None], points.y[:, None], points.crs)
    box = points.whole
    while True:
        held = inside[as_slice(box.rows), as_slice(box.columns)]
        # For each edge: the share of it that is inside, whether it can go, and the box without it.
        edges = [
            (held[0].mean(), box.rows[0] < first_row, replace(box, rows=box.rows[1:])),
            (held[-1].mean(), box.rows[-1] > last_row, replace(box, rows=box.rows[:-1])),
            (held[:, 0].mean(), box.columns[0] < first_column, replace(box, columns=box.columns[1:])),
            (held[:, -1].mean(), box.columns[-1] > last_column, replace(box, columns=box.columns[:-1])),
        ]
        share_inside = {smaller: share for share, can_go, smaller in edges if can_go and share < 1}
        if not share_inside:
            return points.crop(box)
        box = min(share_inside, key=lambda smaller: share_inside[smaller])
