"""How far a fit at one place and height counts at another."""

import numpy as np

from windatlas.core.arrays import Array

_SAME_PLACE = 1e-9  # of the radius


def distance_weights(distance: Array, radius: float) -> Array:
    """The weights (place, site) of sites at `distance` (place, site), in the units of `radius`.

    With r = distance / radius, sites share in proportion to ((1 - r) / r)^2, and together weigh (1 - r^2)^2 of the
    nearest. So a site has all the weight at its place and none from the radius on, and no weight has a step.
    Source of the shares: Franke and Nielson (1980), Int. J. Numer. Methods Eng. 15, after Shepard (1968).
    """
    r = np.nan_to_num(distance / radius, nan=1).clip(_SAME_PLACE, 1)
    closeness = ((1 - r) / r) ** 2
    total = closeness.sum(axis=1, keepdims=True)
    strength = (1 - r.min(axis=1, keepdims=True) ** 2) ** 2
    return np.asarray(strength * closeness / np.where(total > 0, total, 1))


def height_weights(levels: Array, height: float) -> Array:
    """The weights (level,) of ascending `levels` at `height`: linear in ln z between them, and the nearest beyond."""
    return np.array([np.interp(np.log(height), np.log(levels), unit) for unit in np.eye(len(levels))])
