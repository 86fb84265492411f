"""Statistics of directions, in degrees. `shear.mean_angle` gives their mean."""

import numpy as np

from windatlas.core.arrays import Array, ratio


def difference(first: Array, second: Array) -> Array:
    """first less second, in [-180, 180), positive clockwise."""
    return np.asarray((first - second + 180) % 360 - 180)


def circular_correlation(first: Array, second: Array) -> float:
    """sum sin(a_i - a_j) sin(b_i - b_j) / sqrt(sum sin^2(a_i - a_j) sum sin^2(b_i - b_j)), over the steps both have.

    It needs no mean direction, which a rose with two lobes hardly has. The double sums are determinants of the
    unit vectors' products. Source: Fisher and Lee (1983), Biometrika 70.
    """
    both = np.isfinite(first + second)
    one, other = (np.stack([np.cos(angle), np.sin(angle)]) for angle in np.radians([first[both], second[both]]))
    spreads = np.linalg.det([one @ one.T, other @ other.T])
    if spreads.min() <= 1e-12 * both.sum() ** 2:  # a vane that never turns
        return np.nan
    return float(ratio(np.linalg.det(one @ other.T), np.sqrt(spreads.prod())).clip(-1, 1))
