"""Means over groups of time steps: sectors, hours or seasons. Steps run along the last axis."""

import numpy as np

from windatlas.core.arrays import Array, ratio

NO_GROUP = -1


def sector_of(direction: Array, sectors: int) -> Array:
    """The sector of each direction in degrees, or NO_GROUP for NaN. Sector 0 of 12 is [345, 15)."""
    index = np.floor(direction * sectors / 360 + 0.5) % sectors
    return np.where(np.isfinite(index), index, NO_GROUP).astype(int)


def group_means(values: Array, groups: Array | int = 0, count: int = 1, weights: Array | float = 1.0) -> Array:
    """(..., group): weighted means over the steps at which all of `values` (..., step) are valid.

    A group without such a step gives NaN. By default all steps form one group.
    """
    rows = values.reshape(-1, values.shape[-1])
    groups, weights, _ = np.broadcast_arrays(groups, weights, rows[0])
    used = np.isfinite(rows).all(axis=0) & (groups != NO_GROUP)
    groups, weights = groups[used], weights[used]
    sums = np.array([np.bincount(groups, weights * row[used], count) for row in rows])
    return ratio(sums, np.bincount(groups, weights, count)).reshape(*values.shape[:-1], count)
