"""From gross energy and its independent errors to the net energy that is exceeded with a given probability.

P_x = gross (1 - losses) (1 - z_x sqrt(sum of e_i^2)), where each error e_i is one standard deviation as a fraction of
the energy. An error of the mean speed becomes one of the energy through `energy.sensitivity`. Errors count as normal.
"""

import math
from collections.abc import Iterable

from windatlas.core.arrays import Array
from windatlas.science import longterm
from windatlas.science.uncertainty import Z90

_DEVIATIONS_BELOW_MEAN = {50: 0.0, 75: 0.674, 90: Z90, 99: 2.326}  # by the probability of exceedance in percent


def error_of_mean(annual: Array, years: int) -> float:
    """The standard deviation of a mean over n `years`, in the units of `annual` (year,): s sqrt(F / n).

    F allows for persistence. For a coming period this is its variability, and for the record's own length it is
    the error of the long-term mean.
    """
    return float(longterm.deviation(annual)) * math.sqrt(float(longterm.variance_inflation(annual, years)) / years)


def error_from_speed(speed_error: float, sensitivity: float) -> float:
    """The relative error of the energy from that of the mean speed. `sensitivity` is d ln(energy) / d ln(speed)."""
    return abs(sensitivity) * speed_error


def combined(errors: Iterable[float]) -> float:
    """Independent errors add in squares."""
    return math.hypot(*errors)


def net(gross: float, losses: float) -> float:
    """`losses` is a fraction of the gross energy."""
    return gross * (1 - losses)


def exceeded(p50: float, error: float, probability: int) -> float:
    """P50, P75, P90 or P99, and no less than zero. `error` is one standard deviation, as a fraction of `p50`."""
    return p50 * max(1 - _DEVIATIONS_BELOW_MEAN[probability] * error, 0)
