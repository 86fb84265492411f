"""The turbulence that turbines are designed for."""

import numpy as np

from windatlas.core.arrays import Array

REFERENCE_INTENSITY = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}  # by category
DESIGN_STEP = 600  # s; the standard's means and deviations are over ten minutes


def normal_turbulence(speed: Array, category: str) -> Array:
    """The representative intensity, as a fraction, at a hub's speed U in m/s: I_ref (0.75 U + 5.6) / U.

    The normal turbulence model of IEC 61400-1 (2019). It was checked against published code, not against the standard.
    """
    return np.asarray(REFERENCE_INTENSITY[category] * (0.75 * speed + 5.6) / speed)
