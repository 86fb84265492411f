"""Histograms of wind speed, and the Weibull distribution F(U) = 1 - exp(-(U / a)^k) with four ways to fit it.

Speeds and the scale a are in m/s, and the shape k has no unit. A fit that has no solution gives NaN. The histograms
of all cells are fitted at once, whereas SciPy's weibull_min fits one sample of raw speeds at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import gamma, gammaln

from windatlas.core.arrays import Array, ratio

TOP_SPEED = 40  # m/s; where the last, open bin starts

Estimator = Literal["moments", "wasp", "likelihood", "plot"]

SHAPE_RANGE = (0.4, 40.0)
MIN_SAMPLES = 10


def bin_count(bins_per_unit: int) -> int:
    """Count the bins of a histogram with so many for each m/s, with that of the calms and the open one."""
    return TOP_SPEED * bins_per_unit + 2


@dataclass(frozen=True)
class SpeedHistogram:
    """A histogram of speeds that also keeps each bin's sums, so that its mean and its variance are exact.

    `sums` is (..., bin, 3): the sums of w, w U and w U^2, for weights w and speeds U in m/s. Bin 0 holds calms (U = 0).
    Bin i holds [(i - 1) / bins_per_unit, i / bins_per_unit), and the last is open.
    """

    sums: Array

    @property
    def bins_per_unit(self) -> int:
        return int(self.sums.shape[-2] - 2) // TOP_SPEED

    @property
    def weights(self) -> Array:
        """The weight (..., bin) of each bin."""
        return self.sums[..., 0]

    @cached_property
    def _totals(self) -> Array:
        return np.asarray(np.einsum("...bp->p...", self.sums))

    @property
    def weight(self) -> Array:
        """The weight of all bins together."""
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
        """The mean speed (..., bin) in each bin, and zero in an empty one."""
        return np.asarray(self.sums[..., 1] / np.where(self.weights > 0, self.weights, 1))

    @property
    def mean_cube(self) -> Array:
        """The mean of U^3. In a bin with the mean m, sum(w U^3) = m (3 sum(w U^2) - 2 m sum(w U)), but for its skew."""
        cubes = self.bin_means * (3 * self.sums[..., 2] - 2 * self.bin_means * self.sums[..., 1])
        return ratio(cubes.sum(axis=-1), self.weight)

    @cached_property
    def cumulative(self) -> Array:
        """The share (..., i) of the speeds below i / bins_per_unit, calms included."""
        return ratio(self.weights.cumsum(axis=-1), self.weight[..., None])

    def share_below(self, speed: Array) -> Array:
        """Compute the distribution function at one speed for each histogram, linearly within a bin."""
        position = np.nan_to_num(speed).clip(0, TOP_SPEED) * self.bins_per_unit
        edge = position.astype(int)[..., None]
        below, above = (np.take_along_axis(self.cumulative, edge + i, axis=-1)[..., 0] for i in (0, 1))
        return np.asarray(below + (above - below) * (position % 1))

    @property
    def unit_weights(self) -> Array:
        """The weights (..., TOP_SPEED + 1) in bins of 1 m/s, with the calms in the first."""
        edges = 1 + self.bins_per_unit * np.arange(TOP_SPEED + 1)
        edges[0] = 0
        return np.asarray(np.add.reduceat(self.weights, edges, axis=-1))


class Weibull(NamedTuple):
    """Weibull distributions, with the scale a in m/s and the shape k."""

    scale: Array
    shape: Array

    def moment(self, order: float) -> Array:
        """Compute mean(U^order) = a^order Gamma(1 + order / k)."""
        return np.asarray(self.scale**order * gamma(1 + order / self.shape))

    def density(self, speed: Array) -> Array:
        """Compute the probability for each m/s, f(U) = (k / a) (U / a)^(k - 1) exp(-(U / a)^k)."""
        reduced = speed / self.scale
        with np.errstate(divide="ignore"):
            slope = self.shape / self.scale * reduced ** (self.shape - 1)
        return np.asarray(slope * np.exp(-(reduced**self.shape)))


def bins_per_unit(estimator: Estimator) -> int:
    """Give the bins for each m/s that an estimator needs to come within 0.1 % of a fit to the raw speeds."""
    return 1 if estimator == "moments" else 32


def fit(histogram: SpeedHistogram, estimator: Estimator = "moments") -> Weibull:
    """Fit a Weibull distribution to each histogram.

    Parameters
    ----------
    histogram
        The speeds, in as many bins as `bins_per_unit` asks for.
    estimator
        "moments", "wasp", "likelihood" or "plot". The functions below give their equations and sources.

    Returns
    -------
    Weibull
        The fits. They are NaN under MIN_SAMPLES, and where the shape is outside SHAPE_RANGE.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        scale, shape = _ESTIMATORS[estimator](histogram)
    sound = (histogram.weight >= MIN_SAMPLES) & (shape > SHAPE_RANGE[0]) & (shape < SHAPE_RANGE[1])
    if estimator != "moments":  # speeds without spread can fill one bin and still seem to fit
        sound &= np.isfinite(_by_moments(histogram).shape)
    return Weibull(np.where(sound, scale, np.nan), np.where(sound, shape, np.nan))


@cache
def _spread_by_shape() -> tuple[Array, Array]:
    """Tabulate ln((sigma / mu)^2), ascending, and the ln k that gives it."""
    log_shape = np.linspace(np.log(SHAPE_RANGE[1]), np.log(SHAPE_RANGE[0]), 4096)
    inverse = np.exp(-log_shape)
    return np.log(np.expm1(gammaln(1 + 2 * inverse) - 2 * gammaln(1 + inverse))), log_shape


def from_moments(mean: Array, mean_square: Array) -> Weibull:
    """Fit the Weibull distribution with a given mean of U in m/s and of U^2 in m2/s2.

    The shape solves (sigma / mu)^2 = Gamma(1 + 2/k) / Gamma(1 + 1/k)^2 - 1, which is inverted from a table to 1e-7.
    Then a = mu / Gamma(1 + 1/k). Source: TNO, section 3.1.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.log(mean_square / mean**2 - 1)
    shape = np.exp(np.interp(spread, *_spread_by_shape(), left=np.nan, right=np.nan))
    return Weibull(mean / gamma(1 + 1 / shape), shape)


def _by_moments(histogram: SpeedHistogram) -> Weibull:
    return from_moments(histogram.mean, histogram.mean_square)


def _by_wasp(histogram: SpeedHistogram) -> Weibull:
    """Keep the energy, a^3 Gamma(1 + 3/k) = mean(U^3), and the share of speeds above the mean.

    Source: Troen and Petersen (1989), European Wind Atlas.
    """
    mean, mean_cube = histogram.mean, histogram.mean_cube
    target = np.log(-np.log(1 - histogram.share_below(mean)))
    log_cube_ratio = np.log(mean**3 / mean_cube)

    # Bisect in ln k until k ln(mean / a), with the a that keeps the energy, meets the target.
    low, high = (np.full(mean.shape, np.log(limit)) for limit in (SHAPE_RANGE[0] / 2, SHAPE_RANGE[1] * 2))
    for _ in range(32):
        middle = (low + high) / 2
        shape = np.exp(middle)
        too_low = shape / 3 * (log_cube_ratio + gammaln(1 + 3 / shape)) > target
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return Weibull(np.cbrt(mean_cube / gamma(1 + 3 / shape)), shape)


def _by_likelihood(histogram: SpeedHistogram) -> Weibull:
    """Solve mean(U^k ln U) / mean(U^k) - 1/k = mean(ln U); then a = mean(U^k)^(1/k).

    Calms have no logarithm and are left out. Source: Stevens and Smulders (1979), Wind Engineering 3.
    """
    share = histogram.weights[..., 1:]
    share = ratio(share, share.sum(axis=-1, keepdims=True))
    mean = histogram.mean
    log_speed = np.where(share > 0, np.log(histogram.bin_means[..., 1:] / mean[..., None]), 0)
    mean_log = (share * log_speed).sum(axis=-1)

    shape = _by_moments(histogram).shape
    for _ in range(8):  # Newton's method; the start is close, so this converges to rounding
        powered = share * np.exp(shape[..., None] * log_speed)
        total = powered.sum(axis=-1)
        weighted_log = (powered * log_speed).sum(axis=-1) / total
        weighted_log_squared = (powered * log_speed**2).sum(axis=-1) / total
        miss = weighted_log - 1 / shape - mean_log
        change = miss / (weighted_log_squared - weighted_log**2 + 1 / shape**2)
        shape = np.clip(shape - change, shape / 2, shape * 2)
    shape = np.where(np.abs(change) < 1e-4, shape, np.nan)
    return Weibull(mean * total ** (1 / shape), shape)


def _by_plot(histogram: SpeedHistogram) -> Weibull:
    """Fit a line to ln(-ln(1 - F)) against ln U, at every 0.5 m/s from 4 m/s to the 99th percentile.

    Source: KNMI, section 1.2.
    """
    speeds = np.arange(4, TOP_SPEED, 0.5)
    share = histogram.cumulative[..., np.rint(speeds * histogram.bins_per_unit).astype(int)]
    return from_plot(speeds, share, used=(share > 0) & (share <= 0.99))


def from_plot(values: Array, share_below: Array, used: Array) -> Weibull:
    """Fit the line ln(-ln(1 - F)) = k ln U - k ln a of a Weibull plot, by least squares.

    The points run along the last axis, with U in `values` and F in `share_below`. At least three must be `used`.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        x = np.where(used, np.log(values), 0)
        y = np.where(used, np.log(-np.log1p(-share_below)), 0)
        count = np.where(used.sum(axis=-1) >= 3, used.sum(axis=-1), np.nan)
        mean_x, mean_y = x.sum(axis=-1) / count, y.sum(axis=-1) / count
        shape = ((x * y).sum(axis=-1) / count - mean_x * mean_y) / ((x * x).sum(axis=-1) / count - mean_x**2)
        return Weibull(np.exp(mean_x - mean_y / shape), shape)


_ESTIMATORS: dict[Estimator, Callable[[SpeedHistogram], Weibull]] = {
    "moments": _by_moments,
    "wasp": _by_wasp,
    "likelihood": _by_likelihood,
    "plot": _by_plot,
}
