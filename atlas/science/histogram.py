"""A histogram of speeds that also keeps each bin's sums, so that its mean and variance are exact."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windatlas.core.arrays import Array, ratio

TOP_SPEED = 40  # m/s; where the last, open bin starts


def bin_count(bins_per_unit: int) -> int:
    return TOP_SPEED * bins_per_unit + 2


@dataclass(frozen=True)
class SpeedHistogram:
    """`sums` is (..., bin, 3): the sums of w, w U and w U^2, for weights w and speeds U in m/s.

    Bin 0 holds calms (U = 0). Bin i holds [(i - 1) / bins_per_unit, i / bins_per_unit); the last is open.
    """

    sums: Array

    @property
    def bins_per_unit(self) -> int:
        return int(self.sums.shape[-2] - 2) // TOP_SPEED

    @property
    def weights(self) -> Array:
        """(..., bin)"""
        return self.sums[..., 0]

    @cached_property
    def _totals(self) -> Array:
        return np.asarray(np.einsum("...bp->p...", self.sums))

    @property
    def weight(self) -> Array:
        """Of all bins together."""
        return np.asarray(self._totals[0])

    @property
    def mean(self) -> Array:
        return ratio(self._totals[1], self.weight)

    @property
    def mean_square(self) -> Array:
        return ratio(self._totals[2], self.weight)

    @property
    def deviation(self) -> Array:
        return np.asarray(np.sqrt(np.maximum(self.mean_square - self.mean**2, 0)))

    @cached_property
    def bin_means(self) -> Array:
        """Zero for an empty bin."""
        return np.asarray(self.sums[..., 1] / np.where(self.weights > 0, self.weights, 1))

    @property
    def mean_cube(self) -> Array:
        """In a bin with the mean m, sum(w U^3) = m (3 sum(w U^2) - 2 m sum(w U)), but for the skew within it."""
        cubes = self.bin_means * (3 * self.sums[..., 2] - 2 * self.bin_means * self.sums[..., 1])
        return ratio(cubes.sum(axis=-1), self.weight)

    @cached_property
    def cumulative(self) -> Array:
        """(..., i): the share of speeds below i / bins_per_unit, calms included."""
        return ratio(self.weights.cumsum(axis=-1), self.weight[..., None])

    def share_below(self, speed: Array) -> Array:
        """The distribution function at one speed for each histogram, linear within a bin."""
        position = np.nan_to_num(speed).clip(0, TOP_SPEED) * self.bins_per_unit
        edge = position.astype(int)[..., None]
        below, above = (np.take_along_axis(self.cumulative, edge + i, axis=-1)[..., 0] for i in (0, 1))
        return np.asarray(below + (above - below) * (position % 1))

    @property
    def unit_weights(self) -> Array:
        """(..., TOP_SPEED + 1): the weights in bins of 1 m/s, calms in the first."""
        edges = 1 + self.bins_per_unit * np.arange(TOP_SPEED + 1)
        edges[0] = 0
        return np.asarray(np.add.reduceat(self.weights, edges, axis=-1))
