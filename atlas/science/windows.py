"""Bring an evenly spaced record to other time steps. Times are in seconds."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science.directions import components, direction_of

LEAST_COVER = 0.8  # five of an hour's six 10-minute values


@dataclass(frozen=True, eq=False)
class Windows:
    """Spans of `width` around `centres`, over a record whose values each hold for `step` around their own centre.

    That of the record's first value is `first`.
    """

    first: float
    step: float
    centres: Array
    width: float

    def means(self, values: Array) -> Array:
        """Weighted by overlap; NaN where valid values cover less than LEAST_COVER of a window."""
        valid = np.isfinite(values)
        edges = (self.centres - self.first + np.array([[-0.5], [0.5]]) * self.width) / self.step + 0.5

        def within(own: Array) -> Array:
            start, stop = np.interp(edges, np.arange(len(own) + 1), np.concatenate([[0], np.cumsum(own, dtype=float)]))
            return np.asarray(stop - start)

        covered = within(valid)
        enough = covered >= LEAST_COVER * self.width / self.step - 1e-9
        # Differences of running sums carry rounding noise, which would move a value off a bin's edge.
        return np.where(enough, ratio(within(np.where(valid, values, 0)), covered).round(9), np.nan)

    def mean_directions(self, direction: Array) -> Array:
        """Of the unit vectors, in [0, 360) degrees."""
        return direction_of(*map(self.means, components(np.ones(1), direction)))
