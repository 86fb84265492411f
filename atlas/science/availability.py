"""How much of each month a record has."""

from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import TimeAxis
from windatlas.science import completeness


class Availability(NamedTuple):
    """A record's axis, and for each (year, month) the number of steps at which it has any value."""

    axis: TimeAxis
    valid: Array

    def complete_years(self, first_month: int = 1) -> Array:
        """(year,): whether the year that starts in that month is complete."""
        return completeness.complete_years(self.valid, self.axis.steps_per_month, first_month)

    def count_years(self, first_month: int = 1) -> int:
        return int(self.complete_years(first_month).sum())

    @property
    def months_worth(self) -> Array:
        """(12,): how many whole months the steps of each calendar month add up to."""
        return completeness.months_worth(self.valid, self.axis.steps_per_month)

    @property
    def month_weights(self) -> Array:
        """(12,): the weight of a step in each calendar month, so that no season counts twice."""
        return completeness.month_weights(self.valid, self.axis.steps_per_month)

    def step_weights(self, steps: range) -> Array:
        """(step,): `month_weights` at each of these steps."""
        steps_by_month = np.diff(self.axis.month_edges.clip(steps.start, steps.stop))
        return np.resize(self.month_weights, len(steps_by_month)).repeat(steps_by_month)
