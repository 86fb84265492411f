"""The least distance to the coast within each sector, exact for great-circle segments.

Around each place the coast is drawn in the gnomonic projection, where those segments and the sectors' edges
are straight lines. Places are unit vectors, and distances are angles in radians.
"""

import math

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.kernels import compiled


@compiled
def _sector_of(bearing: float, sectors: int) -> int:
    """Not wrapped: it counts on past north, either way."""
    return math.floor(bearing * sectors / (2 * math.pi) + 0.5)


@compiled
def _add_segment(x0: float, y0: float, x1: float, y1: float, nearest: Array) -> None:
    sectors, dx, dy = len(nearest), x1 - x0, y1 - y0
    if dx == 0 and dy == 0:
        return
    start = math.atan2(x0, y0)
    end = start + math.atan2(x1 * y0 - y1 * x0, x0 * x1 + y0 * y1)
    first, last = _sector_of(start, sectors), _sector_of(end, sectors)
    way = 1 if last >= first else -1
    foot, entered = -(x0 * dx + y0 * dy) / (dx * dx + dy * dy), 0.0
    for sector in range(first, last + way, way):
        left = 1.0  # how far along the segment it leaves this sector
        if sector != last:
            edge = (sector + 0.5 * way) * 2 * math.pi / sectors
            across = dx * math.cos(edge) - dy * math.sin(edge)
            left = min(max((y0 * math.sin(edge) - x0 * math.cos(edge)) / across, entered), 1.0) if across else entered
        along = min(max(foot, entered), left)
        nearest[sector % sectors] = min(nearest[sector % sectors], math.hypot(x0 + along * dx, y0 + along * dy))
        entered = left


@compiled
def _may_be_nearer(x: float, y: float, up: float, radius: float, nearest: Array) -> bool:
    """Whether a circle around the point with these east, north and up components can lower any sector."""
    sine = math.sqrt(x * x + y * y)
    if up > 0 and sine <= radius:
        return True
    if up <= 0:
        return False
    gap = (sine - radius) * 0.999  # below the tangent of the least angle
    if gap >= nearest.max():
        return False
    bearing, half = math.atan2(x, y), math.asin(radius / sine)
    for sector in range(_sector_of(bearing - half, len(nearest)), _sector_of(bearing + half, len(nearest)) + 1):
        if gap < nearest[sector % len(nearest)]:
            return True
    return False


@compiled
def sector_distances(frames: Array, points: Array, runs: Array, circles: Array, sectors: int, limit: float) -> Array:
    """(place, sector), at most `limit`.

    frames   (place, 3, 3): its east, north and up
    runs     (run, 2): the first and last of `points` in each stretch of coast; nearest first is fastest
    circles  (run, 4): the centre and the radius of a circle around each
    """
    result = np.full((len(frames), sectors), math.tan(limit))
    for place in range(len(frames)):
        east, north, up = frames[place, 0], frames[place, 1], frames[place, 2]
        for run in range(len(runs)):
            c = circles[run]
            x, y = c[0] * east[0] + c[1] * east[1] + c[2] * east[2], c[0] * north[0] + c[1] * north[1] + c[2] * north[2]
            if not _may_be_nearer(x, y, c[0] * up[0] + c[1] * up[1] + c[2] * up[2], 1.01 * c[3], result[place]):
                continue
            x0 = y0 = 0.0
            for i in range(runs[run, 0], runs[run, 1] + 1):
                p = points[i]
                height = max(p[0] * up[0] + p[1] * up[1] + p[2] * up[2], 1e-6)
                x1 = (p[0] * east[0] + p[1] * east[1] + p[2] * east[2]) / height
                y1 = (p[0] * north[0] + p[1] * north[1] + p[2] * north[2]) / height
                if i > runs[run, 0]:
                    _add_segment(x0, y0, x1, y1, result[place])
                x0, y0 = x1, y1
    return np.asarray(np.arctan(result))
