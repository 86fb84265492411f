"""Time steps in groups: means by sector, month and hour, and which months and years are complete.

Steps run along the last axis. Throughout, `valid` (..., year, month) counts the steps that have a value, and `expected`
(year, month) counts those of a whole month.
"""

from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import TimeAxis

NO_GROUP = -1
SEASONS = {"DJF": [11, 0, 1], "MAM": [2, 3, 4], "JJA": [5, 6, 7], "SON": [8, 9, 10]}  # January is 0

MONTH_HOURS = 12 * 24

COMPLETE_SHARE = 0.9


def sector_of(direction: Array, sectors: int) -> Array:
    """Find the sector of each direction in degrees, or NO_GROUP for NaN. Sector 0 of 12 is [345, 15)."""
    index = np.floor(direction * sectors / 360 + 0.5)
    index = index - sectors * np.floor(index / sectors)  # as % does, which is slow for floats
    return np.where(np.isfinite(index), index, NO_GROUP).astype(int)


def group_means(values: Array, groups: Array | int = 0, count: int = 1, weights: Array | float = 1.0) -> Array:
    """Average over groups of steps, such as sectors, hours or seasons.

    Parameters
    ----------
    values
        One or more series (..., step). Only the steps at which all of them are valid count.
    groups
        The group (step,) of each step, or NO_GROUP. By default all steps form one group.
    count
        The number of groups.
    weights
        The weight (step,) of each step.

    Returns
    -------
    Array
        The weighted means (..., group), with NaN for a group without a valid step.
    """
    rows = values.reshape(-1, values.shape[-1])
    groups, weights, _ = np.broadcast_arrays(groups, weights, rows[0])
    used = np.isfinite(rows).all(axis=0) & (groups != NO_GROUP)
    groups, weights = groups[used], weights[used]
    sums = np.array([np.bincount(groups, weights * row[used], count) for row in rows])
    return ratio(sums, np.bincount(groups, weights, count)).reshape(*values.shape[:-1], count)


def sector_shares(values: Array, direction: Array, sectors: int, weights: Array) -> Array:
    """Compute each sector's fraction of the weighted sum of `values` (step,), over the steps that have a direction.

    With U^3 for `values` that is the rose of the wind's energy, and with a turbine's power it is the turbine's.
    """
    sector = sector_of(direction, sectors)
    used = np.isfinite(values) & (sector != NO_GROUP)
    sums = np.bincount(sector[used], (weights * values)[used], sectors)
    return ratio(sums, sums.sum())


def month_hour_of(months: Array, hours: Array) -> Array:
    """Find each step's group among MONTH_HOURS, from its month (0 is January) and its hour."""
    return np.asarray(24 * months.astype(int) + hours.astype(int))


def month_hour_means(values: Array, months: Array, hours: Array) -> Array:
    """Average `values` (step,) into a 12 x 24 table (month, hour), with NaN where no step has a value."""
    return group_means(values, month_hour_of(months, hours), MONTH_HOURS).reshape(12, 24)


def years_starting_in(month: int, by_month: Array) -> Array:
    """Regroup (..., year, month) so that each year starts in `month` (1 to 12). The last year ends in zeros."""
    flat = by_month.reshape(*by_month.shape[:-2], -1)
    shifted = np.zeros_like(flat)
    shifted[..., : flat.shape[-1] - month + 1] = flat[..., month - 1 :]
    return shifted.reshape(by_month.shape)


def complete_years(valid: Array, expected: Array, first_month: int = 1) -> Array:
    """Mark the years (..., year), starting in `first_month`, that have COMPLETE_SHARE of their steps."""
    steps = years_starting_in(first_month, valid).sum(axis=-1)
    return np.asarray(steps >= COMPLETE_SHARE * expected.sum(axis=-1))


def months_worth(valid: Array, expected: Array) -> Array:
    """Count how many whole Januaries, Februaries and so on (..., month) the valid steps add up to."""
    present = valid > 0  # February's length is the mean over the years that have some of it
    return np.nan_to_num(ratio(valid.sum(axis=-2) * present.sum(axis=-2), (expected * present).sum(axis=-2)))


def month_weights(valid: Array, expected: Array) -> Array:
    """Weigh a step of each calendar month (..., month), such that no season counts twice.

    The weight is the largest `months_worth` over the month's own, so whole years give ones. A calendar month with less
    than a month's worth of steps is not made to stand for a whole one, or a single hour could move the mean.
    """
    worth = np.maximum(months_worth(valid, expected), 1)
    return np.asarray(worth.max(axis=-1, keepdims=True) / worth)


class Availability(NamedTuple):
    """A record's axis, and for each (year, month) the number of steps at which it has any value."""

    axis: TimeAxis
    valid: Array

    def complete_years(self, first_month: int = 1) -> Array:
        """Mark the years (year,), starting in that month, that are complete."""
        return complete_years(self.valid, self.axis.steps_per_month, first_month)

    def count_years(self, first_month: int = 1) -> int:
        """Count the complete years that start in that month."""
        return int(self.complete_years(first_month).sum())

    @property
    def months_worth(self) -> Array:
        """How many whole months the steps of each of the 12 calendar months add up to."""
        return months_worth(self.valid, self.axis.steps_per_month)

    @property
    def month_weights(self) -> Array:
        """The weight of a step in each of the 12 calendar months, so that no season counts twice."""
        return month_weights(self.valid, self.axis.steps_per_month)

    def step_weights(self, steps: range) -> Array:
        """Give `month_weights` at each of these steps."""
        steps_by_month = np.diff(self.axis.month_edges.clip(steps.start, steps.stop))
        return np.resize(self.month_weights, len(steps_by_month)).repeat(steps_by_month)
