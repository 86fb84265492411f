"""A turbine's energy: gross from its power curve, and net at a probability of exceedance.

Gross energy has no wakes and no other loss. The net energy that is exceeded with the probability x is
P_x = gross (1 - losses) (1 - z_x sqrt(sum of e_i^2)), where each independent error e_i is one standard deviation as a
fraction of the energy. Errors count as normal. An error of the mean speed becomes one of the energy through
`sensitivity`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science import longterm
from windatlas.science.uncertainty import Z90
from windatlas.science.weibull import Weibull

HOURS_A_YEAR = 8766
WEIBULL_STEP = 0.01  # m/s, of the integral over a Weibull distribution

_DEVIATIONS_BELOW_MEAN = {50: 0.0, 75: 0.674, 90: Z90, 99: 2.326}  # by the probability of exceedance in percent


@dataclass(frozen=True)
class PowerCurve:
    """A turbine's power in kW at ascending speeds in m/s, at standard air density."""

    name: str
    speeds: tuple[float, ...]
    power: tuple[float, ...]

    @property
    def rated_power(self) -> float:
        """The curve's highest power, in kW."""
        return max(self.power)

    def __call__(self, speed: Array) -> Array:
        """Look up the power in kW at speeds in m/s: linear between the points, zero outside them, and NaN for a gap."""
        return np.asarray(np.interp(speed, self.speeds, self.power, left=0, right=0))


def weibull_mean_power(curve: PowerCurve, wind: Weibull) -> Array:
    """Compute a turbine's mean power in kW, for a Weibull distribution of the speed at its hub.

    It is the integral of P(U) f(U) dU, with f the Weibull density. Source: POWER, section 11.4.
    """
    speeds = np.arange(WEIBULL_STEP / 2, curve.speeds[-1], WEIBULL_STEP)
    density = Weibull(wind.scale[..., None], wind.shape[..., None]).density(speeds)
    return np.asarray(WEIBULL_STEP * (density @ curve(speeds)))


def sensitivity(curve: PowerCurve, wind: Weibull) -> Array:
    """Compute d ln(energy) / d ln(speed), by integrating the curve over the distribution scaled by 0.99 and by 1.01."""
    speeds = np.arange(0.125, 40, 0.25)

    def energy(speed_factor: float) -> Array:
        scaled = Weibull(speed_factor * wind.scale[..., None], wind.shape[..., None])
        return np.asarray((scaled.density(speeds) * curve(speeds)).sum(axis=-1))

    lower, higher = energy(0.99), energy(1.01)
    return ratio(higher - lower, 0.01 * (higher + lower))


def annual_energy(mean_power: Array | float) -> Array:
    """Convert a mean power in kW to GWh in a year of 8766 hours."""
    return np.asarray(mean_power * (HOURS_A_YEAR / 1e6))


def error_of_mean(annual: Array, years: int) -> float:
    """Compute the standard deviation s sqrt(F / n) of a mean over n `years`, in the units of `annual` (year,).

    F allows for persistence. For a coming period this is its variability, and for the record's own length it is
    the error of the long-term mean.
    """
    return float(longterm.deviation(annual)) * math.sqrt(float(longterm.variance_inflation(annual, years)) / years)


def error_from_speed(speed_error: float, sensitivity: float) -> float:
    """Convert a relative error of the mean speed to one of the energy, by d ln(energy) / d ln(speed)."""
    return abs(sensitivity) * speed_error


def combined(errors: Iterable[float]) -> float:
    """Add independent errors in quadrature."""
    return math.hypot(*errors)


def net(gross: float, losses: float) -> float:
    """Subtract the `losses`, which are a fraction, from the gross energy."""
    return gross * (1 - losses)


def exceeded(p50: float, error: float, probability: int) -> float:
    """Compute P50, P75, P90 or P99 as P50 (1 - z error), and no less than zero.

    `error` is one standard deviation as a fraction of `p50`, and `probability` is in percent.
    """
    return p50 * max(1 - _DEVIATIONS_BELOW_MEAN[probability] * error, 0)
