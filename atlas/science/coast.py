"""The distance to the coast by sector, and the mean speed against that distance.

Distances are exact for great-circle segments. Around each place the coast is drawn in the gnomonic projection, where
those segments and the sectors' edges are straight lines: x points east and y north, and a distance there is the
tangent of the angle on the globe. Places are unit vectors. The search is compiled, since shapely would need a
projected coast and a wedge for each place and sector.
"""

import math
from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.compiling import compiled, inner

_X0_CANDIDATES = np.geomspace(0.01, 10_000, 61)  # km


@inner
def _sector_of(bearing: float, sectors: int) -> int:
    """Find the sector of a bearing in radians. The number is not wrapped, and counts on past north either way."""
    return math.floor(bearing * sectors / (2 * math.pi) + 0.5)


@inner
def _add_segment(x0: float, y0: float, x1: float, y1: float, nearest: Array) -> None:
    """Lower `nearest` (sector) to the segment's least distance in each sector that it crosses."""
    sectors = len(nearest)
    dx, dy = x1 - x0, y1 - y0
    if dx == 0 and dy == 0:
        return
    start_bearing = math.atan2(x0, y0)
    end_bearing = start_bearing + math.atan2(x1 * y0 - y1 * x0, x0 * x1 + y0 * y1)
    first, last = _sector_of(start_bearing, sectors), _sector_of(end_bearing, sectors)
    turn = 1 if last >= first else -1

    # Positions along the segment run from 0 to 1.
    closest_on_line = -(x0 * dx + y0 * dy) / (dx * dx + dy * dy)
    enters = 0.0
    for sector in range(first, last + turn, turn):
        leaves = 1.0
        if sector != last:
            edge = (sector + 0.5 * turn) * 2 * math.pi / sectors
            across = dx * math.cos(edge) - dy * math.sin(edge)
            crossing = (y0 * math.sin(edge) - x0 * math.cos(edge)) / across if across else enters
            leaves = min(max(crossing, enters), 1.0)
        closest = min(max(closest_on_line, enters), leaves)
        distance = math.hypot(x0 + closest * dx, y0 + closest * dy)
        nearest[sector % sectors] = min(nearest[sector % sectors], distance)
        enters = leaves


@inner
def _may_be_nearer(x: float, y: float, up: float, radius: float, nearest: Array) -> bool:
    """Tell whether a circle around the point with these east, north and up components can lower any sector."""
    if up <= 0:  # on the far side of the globe
        return False
    sine = math.sqrt(x * x + y * y)
    if sine <= radius:
        return True
    gap = (sine - radius) * 0.999  # below the tangent of the least angle
    farthest = 0.0
    for distance in nearest:
        farthest = max(farthest, distance)
    if gap >= farthest:
        return False
    sectors = len(nearest)
    bearing, half_width = math.atan2(x, y), math.asin(radius / sine)
    for sector in range(_sector_of(bearing - half_width, sectors), _sector_of(bearing + half_width, sectors) + 1):
        if gap < nearest[sector % sectors]:
            return True
    return False


@inner
def _dot(a: Array, b: Array) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]  # type: ignore[no-any-return]


def sector_distances(frames: Array, points: Array, runs: Array, circles: Array, sectors: int, limit: float) -> Array:
    """Find the least distance from each place to the coast, within each sector.

    Parameters
    ----------
    frames
        The unit vectors (place, 3, 3) that point east, north and up at each place.
    points
        The coast's vertices (point, 3), as unit vectors.
    runs
        The first and the last of `points` (run, 2) in each stretch of coast. The nearest first is fastest.
    circles
        The centre and the radius (run, 4) of a circle around each stretch.
    sectors
        The number of sectors, of which the first is centred on north.
    limit
        The largest distance to look for, in radians.

    Returns
    -------
    Array
        The angles (place, sector) on the globe, in radians and at most `limit`.
    """
    nearest = np.full((len(frames), sectors), math.tan(limit))
    _find_nearest(frames, points, runs, circles, nearest)
    return nearest


@compiled
def _find_nearest(frames: Array, points: Array, runs: Array, circles: Array, nearest: Array) -> None:
    """`nearest` comes with the tangent of the limit, and is left with angles."""
    for place in range(len(frames)):
        east, north, up = frames[place, 0], frames[place, 1], frames[place, 2]
        for run in range(len(runs)):
            centre, radius = circles[run], 1.01 * circles[run, 3]
            if not _may_be_nearer(_dot(centre, east), _dot(centre, north), _dot(centre, up), radius, nearest[place]):
                continue
            first, last = runs[run, 0], runs[run, 1]
            x0 = y0 = 0.0
            for i in range(first, last + 1):
                point = points[i]
                height = max(_dot(point, up), 1e-6)
                x1, y1 = _dot(point, east) / height, _dot(point, north) / height
                if i > first:
                    _add_segment(x0, y0, x1, y1, nearest[place])
                x0, y0 = x1, y1
        for sector in range(nearest.shape[1]):
            nearest[place, sector] = math.atan(nearest[place, sector])


def coastal_speed(distance: Array, u0: float, x0: float) -> Array:
    """Compute the mean speed at a distance x from the coast: u = u0 (4 - sqrt(x0 / (x + x0))).

    `distance` and `x0` are in km, and `u0` is in m/s. The speed is 3 u0 at the coast, and 4 u0 far from it.
    Source: Soler-Bientz and Watson (2016), J. Phys. Conf. Ser. 749.
    """
    return np.asarray(u0 * (4 - np.sqrt(x0 / (distance + x0))))


@dataclass(frozen=True)
class CoastalCurve:
    """A fit of `coastal_speed`, with `u0` and `rms_error` in m/s and `x0` in km. `r_squared` is about the mean."""

    u0: float
    x0: float
    r_squared: float
    rms_error: float


def fit_coastal_curve(distance: Array, speed: Array) -> CoastalCurve | None:
    """Fit `coastal_speed` by least squares to mean speeds in m/s at distances in km.

    The result is None where the best x0 is zero or endless, as the speed then does not rise as the curve does.
    """
    from scipy.optimize import minimize_scalar  # slow to load, and no build needs it

    def best_u0(x0: float) -> float:
        shape = coastal_speed(distance, 1, x0)
        return float(shape @ speed / (shape @ shape))

    def mean_square_error(log_x0: float) -> float:
        x0 = np.exp(log_x0)
        return float(np.mean((speed - coastal_speed(distance, best_u0(x0), x0)) ** 2))

    # The curve is flat at both extremes of x0, so the error may have two valleys: search widely first.
    candidates = np.log(_X0_CANDIDATES)
    best = int(np.argmin([mean_square_error(log_x0) for log_x0 in candidates]))
    if best in (0, len(candidates) - 1):
        return None
    log_x0 = minimize_scalar(mean_square_error, bounds=candidates[[best - 1, best + 1]], options={"xatol": 1e-8}).x
    x0, error = np.exp(log_x0), mean_square_error(log_x0)
    if error >= speed.var():
        return None
    return CoastalCurve(u0=best_u0(x0), x0=float(x0), r_squared=float(1 - error / speed.var()), rms_error=error**0.5)
