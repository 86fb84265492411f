"""Air density at hub height."""

import numpy as np

from windatlas.core.arrays import Array

STANDARD_AIR_DENSITY = 1.225  # kg m-3
_GRAVITY = 9.80665  # m s-2
_GAS_CONSTANT = 287.05  # J kg-1 K-1
_LAPSE_RATE = 0.0065  # K m-1


def air_density(temperature_2m: Array, surface_pressure: Array, height: float) -> Array:
    """kg m-3 of dry air at `height` (m), from K and Pa.

    T(z) = T2 - 0.0065 (z - 2); p(z) = ps exp(-g z / (R Tm)), with Tm the layer's mean; rho = p / (R T).
    Source: the hypsometric equation with the standard lapse rate, as in ISO 2533.
    """
    temperature = temperature_2m - _LAPSE_RATE * (height - 2)
    layer_mean = temperature_2m - _LAPSE_RATE * (height / 2 - 2)
    pressure = surface_pressure * np.exp(-_GRAVITY * height / (_GAS_CONSTANT * layer_mean))
    return np.asarray(pressure / (_GAS_CONSTANT * temperature))
