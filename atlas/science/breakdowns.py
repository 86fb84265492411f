"""A series broken down by sector, or by month and hour: what an energy rose and a 12 x 24 table show."""

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science.groups import NO_GROUP, group_means, sector_of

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
