"""Gross energy from a turbine's power curve: no wakes, and no other loss."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science.weibull import Weibull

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
