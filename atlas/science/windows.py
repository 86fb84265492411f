"""Bring an evenly spaced record to other time steps. Times are in seconds."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science.directions import components, direction_of

LEAST_COVER = 0.8  # five of an hour's six 10-minute values


@dataclass(frozen=True, eq=False)
class Windows:
    """Spans of time to average a record over."""

    first: float  # the middle of the time for which the record's first value holds
    step: float  # of the record
    centres: Array  # of the windows
    width: float  # of a window

    def means(self, values: Array) -> Array:
        """Weighted by overlap; NaN where valid values cover less than LEAST_COVER of a window."""
        valid = np.isfinite(values)
        covered = self._sums(valid)
        enough = covered >= LEAST_COVER * self.width / self.step - 1e-9
        means = ratio(self._sums(np.where(valid, values, 0)), covered)
        # Differences of running sums carry rounding noise, which would move a value off a bin's edge.
        return np.where(enough, means.round(9), np.nan)

    def mean_directions(self, direction: Array) -> Array:
        """Of the unit vectors, in [0, 360) degrees."""
        eastward, northward = components(np.ones(1), direction)
        return direction_of(self.means(eastward), self.means(northward))

    def _sums(self, values: Array) -> Array:
        """Within each window, a value counting by the share of its step that lies inside."""
        edges_in_steps = (self.centres - self.first + np.array([[-0.5], [0.5]]) * self.width) / self.step + 0.5
        running_sum = np.concatenate([[0], np.cumsum(values, dtype=float)])
        at_start, at_end = np.interp(edges_in_steps, np.arange(len(running_sum)), running_sum)
        return np.asarray(at_end - at_start)
