"""Where the points of a wind resource grid lie: on a full rectangle of square cells in metres."""

from dataclasses import replace

import numpy as np

from windatlas.core.arrays import as_slice
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.store.selection import cells_at

MAX_POINTS = 1_000_000


def metric_grid(area: Grid, crs: str | None, resolution: float | None) -> Grid:
    """Points within `area`: its cells if they are square and in metres, else by default in its UTM zone."""
    if crs is not None and not _in_metres(crs_.checked(crs, "crs")):
        raise InputError(f'A .wrg file is in metres, and {crs} is not. Give a CRS such as "EPSG:32631", or none.')
    if resolution is not None and not 1 <= resolution < 1e7:
        raise InputError(f"A resolution of {resolution:g} is not usable. Give it in metres, 1 or more.")
    keeps_crs = _in_metres(area.crs) and (crs is None or crs_.parse(crs) == crs_.parse(area.crs))
    if keeps_crs and np.allclose([area.dx, area.dy], resolution or area.dx):
        return _checked_size(area)
    if crs is None:
        crs = area.crs if keeps_crs else _utm_zone(area)
    return _sampled(area, crs, resolution)


def _in_metres(crs: str) -> bool:
    parsed = crs_.parse(crs)
    return parsed.is_projected and parsed.axis_info[0].unit_name == "metre"


def _utm_zone(area: Grid) -> str:
    """That of the area's middle."""
    longitude, latitude = crs_.convert(area.x.mean(), area.y.mean(), area.crs, crs_.LONLAT)
    zone = int((crs_.wrapped(longitude) + 180) // 6) + 1
    return f"EPSG:326{zone:02}" if latitude >= 0 else f"EPSG:327{zone:02}"


def _sampled(area: Grid, crs: str, resolution: float | None) -> Grid:
    """One point is at the area's middle, so that some point is always inside."""
    # The middle, and from there one cell along each axis.
    x, y = area.x.mean() + np.array([0, area.dx, 0]), area.y.mean() + np.array([0, 0, area.dy])
    x, y = crs_.convert(x, y, area.crs, crs)
    west, south, east, north = area.extent(crs)
    if not np.isfinite([*x, *y, west]).all():
        raise InputError(f"{crs_.describe(crs)} cannot show this area. Give another CRS, or smaller bounds.")
    middle_x, middle_y = x[0], y[0]
    shorter_side = np.hypot(x[1:] - middle_x, y[1:] - middle_y).min()
    step = resolution or max(float(f"{shorter_side:.2g}"), 1)
    if area.whole.size == 1 and resolution is None:
        return Grid(crs, x0=round(middle_x), y0=round(middle_y), dx=step, dy=step, nx=1, ny=1)

    def steps_within(distance: float) -> int:
        return max(int(distance // step), 0)

    left, right = steps_within(middle_x - west), steps_within(east - middle_x)
    below, above = steps_within(middle_y - south), steps_within(north - middle_y)
    x0, y0 = round(middle_x) - left * step, round(middle_y) - below * step
    points = Grid(crs, x0=x0, y0=y0, dx=step, dy=step, nx=left + 1 + right, ny=below + 1 + above)
    return _trimmed(_checked_size(points), area)


def _checked_size(grid: Grid) -> Grid:
    if grid.whole.size > MAX_POINTS:
        raise InputError(
            f"That .wrg would have {grid.whole.size:,} points, and the limit is {MAX_POINTS:,}. Give smaller bounds, "
            "or a coarser resolution."
        )
    return grid


def _trimmed(points: Grid, area: Grid) -> Grid:
    """The format is a full rectangle, so drop the edge that is most outside `area` until none is."""
    _, _, inside = cells_at(area, points.x[None], points.y[:, None], points.crs)
    box = points.whole
    while True:
        held = inside[as_slice(box.rows), as_slice(box.columns)]
        # The box without each of its edges, and the share of that edge that is inside.
        share_inside = {
            replace(box, rows=box.rows[1:]): held[0].mean(),
            replace(box, rows=box.rows[:-1]): held[-1].mean(),
            replace(box, columns=box.columns[1:]): held[:, 0].mean(),
            replace(box, columns=box.columns[:-1]): held[:, -1].mean(),
        }
        if min(share_inside.values()) == 1:
            return points.crop(box)
        smaller_boxes = [smaller for smaller in share_inside if smaller.size]
        if not smaller_boxes:
            raise InputError("No point of that grid lies in the area. Give a finer resolution, or another CRS.")
        box = min(smaller_boxes, key=lambda smaller: share_inside[smaller])
