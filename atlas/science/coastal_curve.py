"""Mean speed against distance from the coast. Source: Soler-Bientz and Watson (2016), J. Phys. Conf. Ser. 749."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from windatlas.core.arrays import Array

_SCALES = np.geomspace(0.01, 10_000, 61)  # km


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

    def fitted(log_scale: float) -> tuple[float, float]:
        shape = coastal_speed(distance, 1, np.exp(log_scale))
        u0 = float(shape @ speed / (shape @ shape))
        return u0, float(np.mean((speed - u0 * shape) ** 2))

    # The curve is flat at both extremes of x0, so the error may have two valleys: search widely first.
    logs = np.log(_SCALES)
    best = int(np.argmin([fitted(log)[1] for log in logs]))
    if best in (0, len(logs) - 1):
        return None
    found = minimize_scalar(lambda log: fitted(log)[1], bounds=logs[[best - 1, best + 1]], options={"xatol": 1e-8})
    u0, error = fitted(found.x)
    if error >= speed.var():
        return None
    return CoastalCurve(u0, float(np.exp(found.x)), float(1 - error / speed.var()), error**0.5)
