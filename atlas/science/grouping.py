"""Time steps in groups: means by sector, month and hour, and which months and years are complete."""

from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import TimeAxis

# --- Means over groups of time steps: sectors, hours or seasons. Steps run along the last axis.

NO_GROUP = -1
SEASONS = {"DJF": [11, 0, 1], "MAM": [2, 3, 4], "JJA": [5, 6, 7], "SON": [8, 9, 10]}  # January is 0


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


# --- A series broken down by sector, or by month and hour: what an energy rose and a 12 x 24 table show.

MONTH_HOURS = 12 * 24


def sector_shares(values: Array, direction: Array, sectors: int, weights: Array) -> Array:
    """(sector,): each one's fraction of the weighted sum of `values`, over the steps that have a direction.

    With U^3 for `values` that is the wind's energy, and with a turbine's power it is the turbine's.
    """
    sector = sector_of(direction, sectors)
    used = np.isfinite(values) & (sector != NO_GROUP)
    sums = np.bincount(sector[used], (weights * values)[used], sectors)
    return ratio(sums, sums.sum())


def month_hour_of(months: Array, hours: Array) -> Array:
    """Each step's group among MONTH_HOURS; month 0 is January."""
    return np.asarray(24 * months.astype(int) + hours.astype(int))


def month_hour_means(values: Array, months: Array, hours: Array) -> Array:
    """(month, hour); NaN where no step has a value."""
    return group_means(values, month_hour_of(months, hours), MONTH_HOURS).reshape(12, 24)


# --- Which months and years count, and how much.
#
# `valid` (..., year, month) counts the steps that have a value, and `expected` (year, month) those of a whole
# month.

COMPLETE_SHARE = 0.9


def years_starting_in(month: int, by_month: Array) -> Array:
    """(..., year, month) regrouped so that each year starts in `month` (1 to 12); the last ends in zeros."""
    flat = by_month.reshape(*by_month.shape[:-2], -1)
    shifted = np.zeros_like(flat)
    shifted[..., : flat.shape[-1] - month + 1] = flat[..., month - 1 :]
    return shifted.reshape(by_month.shape)


def complete_years(valid: Array, expected: Array, first_month: int = 1) -> Array:
    """(..., year): whether the year that starts in `first_month` has COMPLETE_SHARE of its steps."""
    steps = years_starting_in(first_month, valid).sum(axis=-1)
    return np.asarray(steps >= COMPLETE_SHARE * expected.sum(axis=-1))


def months_worth(valid: Array, expected: Array) -> Array:
    """(..., month): how many whole Januaries, Februaries and so on the valid steps add up to."""
    present = valid > 0  # February's length is the mean over the years that have some of it
    return np.nan_to_num(ratio(valid.sum(axis=-2) * present.sum(axis=-2), (expected * present).sum(axis=-2)))


def month_weights(valid: Array, expected: Array) -> Array:
    """(..., month): the weight of a step, such that no season counts twice.

    Whole years give ones. A calendar month with less than a month's worth of steps is not made to stand for
    a whole one, or a single hour could move the mean.
    """
    worth = np.maximum(months_worth(valid, expected), 1)
    return np.asarray(worth.max(axis=-1, keepdims=True) / worth)


# --- How much of each month a record has.


class Availability(NamedTuple):
    """A record's axis, and for each (year, month) the number of steps at which it has any value."""

    axis: TimeAxis
    valid: Array

    def complete_years(self, first_month: int = 1) -> Array:
        """(year,): whether the year that starts in that month is complete."""
        return complete_years(self.valid, self.axis.steps_per_month, first_month)

    def count_years(self, first_month: int = 1) -> int:
        return int(self.complete_years(first_month).sum())

    @property
    def months_worth(self) -> Array:
        """(12,): how many whole months the steps of each calendar month add up to."""
        return months_worth(self.valid, self.axis.steps_per_month)

    @property
    def month_weights(self) -> Array:
        """(12,): the weight of a step in each calendar month, so that no season counts twice."""
        return month_weights(self.valid, self.axis.steps_per_month)

    def step_weights(self, steps: range) -> Array:
        """(step,): `month_weights` at each of these steps."""
        steps_by_month = np.diff(self.axis.month_edges.clip(steps.start, steps.stop))
        return np.resize(self.month_weights, len(steps_by_month)).repeat(steps_by_month)
