"""Mean speed against distance from the coast. Source: Soler-Bientz and Watson (2016), J. Phys. Conf. Ser. 749."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from windatlas.core.arrays import Array

_X0_CANDIDATES = np.geomspace(0.01, 10_000, 61)  # km


def coastal_speed(distance: Array, u0: float, x0: float) -> Array:
    """u = u0 (4 - sqrt(x0 / (x + x0))), x in km: 3 u0 at the coast, and 4 u0 far from it."""
    return np.asarray(u0 * (4 - np.sqrt(x0 / (distance + x0))))


@dataclass(frozen=True)
class CoastalCurve:
    """`u0` and `rms_error` in m/s, `x0` in km. `r_squared` is of the variance about the mean."""

    u0: float
    x0: float
    r_squared: float
    rms_error: float


def fit_coastal_curve(distance: Array, speed: Array) -> CoastalCurve | None:
    """By least squares. None where the best x0 is zero or endless: the speed does not rise as the curve does."""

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
