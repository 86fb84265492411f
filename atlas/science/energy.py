"""A turbine's energy: gross from its power curve, and net at a probability of exceedance."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science import longterm
from windatlas.science.uncertainty import Z90
from windatlas.science.weibull import Weibull

# --- Gross energy from a turbine's power curve: no wakes, and no other loss.

HOURS_A_YEAR = 8766
_SPEED_STEP = 0.01  # m/s, of the integral over a Weibull distribution


@dataclass(frozen=True)
class PowerCurve:
    """Power in kW at ascending speeds in m/s, at standard air density."""

    name: str
    speeds: tuple[float, ...]
    power: tuple[float, ...]

    @property
    def rated_power(self) -> float:
        return max(self.power)

    def __call__(self, speed: Array) -> Array:
        """Linear between the points, zero outside them, and NaN for a gap."""
        return np.asarray(np.interp(speed, self.speeds, self.power, left=0, right=0))


def weibull_mean_power(curve: PowerCurve, wind: Weibull) -> Array:
    """The integral of P(U) f(U) dU in kW, with f the Weibull density. Watson et al. (2001), POWER, section 11.4."""
    speeds = np.arange(_SPEED_STEP / 2, curve.speeds[-1], _SPEED_STEP)
    density = Weibull(wind.scale[..., None], wind.shape[..., None]).density(speeds)
    return np.asarray(_SPEED_STEP * (density @ curve(speeds)))


def sensitivity(curve: PowerCurve, wind: Weibull) -> Array:
    """d ln(energy) / d ln(speed), from the curve integrated over a Weibull distribution."""
    speeds = np.arange(0.125, 40, 0.25)

    def energy(speed_factor: float) -> Array:
        scaled = Weibull(speed_factor * wind.scale[..., None], wind.shape[..., None])
        return np.asarray((scaled.density(speeds) * curve(speeds)).sum(axis=-1))

    lower, higher = energy(0.99), energy(1.01)
    return ratio(higher - lower, 0.01 * (higher + lower))


def annual_energy(mean_power: Array | float) -> Array:
    """GWh a year from the mean power in kW."""
    return np.asarray(mean_power * (HOURS_A_YEAR / 1e6))


# --- From gross energy and its independent errors to the net energy that is exceeded with a given probability.
#
# P_x = gross (1 - losses) (1 - z_x sqrt(sum of e_i^2)), where each error e_i is one standard deviation as a
# fraction of
# the energy. An error of the mean speed becomes one of the energy through `energy.sensitivity`. Errors count as
# normal.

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
