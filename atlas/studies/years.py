"""A series year by year. Only complete years count, as in an atlas's layers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import TimeAxis
from windatlas.science import grouping
from windatlas.science.grouping import NO_GROUP, group_means


def group_maxima(values: Array, groups: Array, count: int) -> Array:
    """NaN for a group without a value."""
    maxima, grouped = np.full(count, np.nan), groups != NO_GROUP
    np.fmax.at(maxima, groups[grouped], values[grouped])
    return maxima


@dataclass(frozen=True, eq=False)
class Years:
    """Of `axis`, starting in `first_month` (1 to 12) and named for their start; `valid` marks the steps with data."""

    axis: TimeAxis
    valid: Array
    first_month: int = 1

    @cached_property
    def complete(self) -> Array:
        counts = self.axis.count_by_month(self.valid)
        return grouping.complete_years(counts, self.axis.steps_per_month, self.first_month)

    @cached_property
    def _of_step(self) -> Array:
        """Each step's year, counted from the first; NO_GROUP outside the complete years."""
        year = (self.axis.month_number(np.arange(self.axis.count)) - self.first_month + 1) // 12
        return np.where((year >= 0) & self.complete[year], year, NO_GROUP)

    def means(self, values: Array) -> Array:
        return group_means(values, self._of_step, len(self.complete))

    def maxima(self, values: Array) -> Array:
        return group_maxima(values, self._of_step, len(self.complete))
