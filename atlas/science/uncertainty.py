"""95 % limits from a bootstrap of whole years, with the calibration's share added.

Hours are not independent, so years are resampled; every cell gets the same resamples. Limits are
bias-corrected percentiles (Efron, 1982), as in Watson et al. (2001), POWER, chapter 9. Plain resampling is too
narrow for a few decades of persistent years, so it is widened. Years run along the last axis; NaN marks one left out.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from windatlas.core.arrays import Array
from windatlas.science import longterm
from windatlas.science.kernels import compiled

RESAMPLES = 1000
MIN_YEARS = 5
_SEED = 343
_JUST_BELOW_ZERO = -np.finfo(np.float32).tiny
Z95, Z90 = 1.959964, 1.282


class Margins(NamedTuple):
    """How far the lower limit lies below an estimate, and the upper above it."""

    below: Array
    above: Array

    def with_independent(self, margin: Array | float) -> "Margins":
        return Margins(np.hypot(self.below, margin), np.hypot(self.above, margin))

    def around(self, estimate: Array) -> tuple[Array, Array]:
        return np.maximum(estimate - self.below, 0), estimate + self.above


@lru_cache(8)
def resample_counts(years: int) -> Array:
    """(resample, year): how often each year is drawn."""
    draws = np.random.RandomState(_SEED).randint(years, size=(RESAMPLES, years))  # NumPy never changes this stream
    return np.asarray((draws[..., None] == np.arange(years)).sum(axis=1), np.float32)


def _by_pattern(annual: Array) -> Iterator[tuple[Array, Array]]:
    """Rows of `annual` (row, year) that lack the same years: their numbers, and their values without those."""
    valid = np.isfinite(annual)
    patterns, owner = (
        (valid[:1], np.zeros(len(valid), int))
        if (valid == valid[0]).all()
        else np.unique(valid, axis=0, return_inverse=True)
    )
    for number, pattern in enumerate(patterns):
        if pattern.sum() >= MIN_YEARS:
            rows = np.flatnonzero(owner.ravel() == number)
            yield rows, annual[rows][:, pattern]


def bootstrap(annual: Array, deviations: Callable[[Array], Array], extra: tuple[int, ...] = ()) -> Margins:
    """`deviations` takes (row, year), and gives (row, *extra, resample): each statistic less the record's own."""
    rows_of = annual.reshape(-1, annual.shape[-1])
    margins = np.full((2, len(rows_of), *extra), np.nan)
    for rows, values in _by_pattern(rows_of):
        spread = deviations(values).reshape(-1, RESAMPLES)
        bias = ndtri((_count_negative(spread) / RESAMPLES).clip(0.2, 0.8))
        ranks = np.rint(ndtr(2 * bias[..., None] + np.array([-Z95, Z95])) * (RESAMPLES - 1)).astype(np.int32)
        limits = _at_ranks(spread, ranks).reshape(len(rows), *extra, 2)
        margins[:, rows] = np.maximum([-limits[..., 0], limits[..., 1]], 0)
    shape = (*annual.shape[:-1], *extra)
    widening = _widening(annual).reshape((*annual.shape[:-1], *(1 for _ in extra)))
    return Margins(*(own.reshape(shape) * widening for own in margins))


@compiled
def _count_negative(values: Array) -> Array:
    counts = np.zeros(len(values), np.int32)
    for row in range(len(values)):
        counts[row] = _count_up_to(values[row], _JUST_BELOW_ZERO)
    return counts


@compiled
def _at_ranks(values: Array, ranks: Array) -> Array:
    """Each row's values at its ranks, to about 1e-5 of its range. Bisection by counting is far faster than sorting."""
    result = np.empty(ranks.shape, np.float32)
    for row in range(len(values)):
        own, reach = values[row], np.float32(1e-6)
        while _count_up_to(own, -reach) > 0 or _count_up_to(own, reach) < len(own):
            reach *= np.float32(8)
            if reach > 1e30:  # a NaN is never counted
                break
        for column in range(ranks.shape[1]):
            low, high = -reach, reach
            for _ in range(20):
                middle = (low + high) * np.float32(0.5)
                low, high = (low, middle) if _count_up_to(own, middle) > ranks[row, column] else (middle, high)
            result[row, column] = high if reach <= 1e30 else np.nan
    return result


@compiled
def _count_up_to(values: Array, limit: np.float32) -> np.int32:
    count = np.int32(0)
    for i in range(len(values)):
        count = np.int32(count + (values[i] <= limit))
    return count


def _widening(annual: Array) -> Array:
    """Student's t times the spread of n / F independent years, over the normal spread of n that resampling gives.

    The variance inflation F is itself estimated from the n years, which raises the relative variance of the mean's
    estimated variance from 2 / n to 2 (1 + 2 F) / n. That leaves n / (1 + 2 F) degrees of freedom.
    Source: Satterthwaite (1946), Biometrics Bulletin 2, applied here to a first-order autoregression.
    """
    years, inflation = np.isfinite(annual).sum(axis=-1).clip(2), longterm.variance_inflation(annual)
    independent, freedom = np.maximum(years / inflation, 2), np.maximum(years / (1 + 2 * inflation), 2)
    return np.asarray(_student(freedom.round(1)) / Z95 * np.sqrt(years / (independent - 1)))


def _student(freedom: Array) -> Array:
    """The 97.5 % point; slow to compute, so once for each distinct value."""
    distinct, owner = np.unique(freedom, return_inverse=True)
    return np.asarray(stdtrit(distinct, 0.975)[owner].reshape(np.shape(freedom)))


def exact_product(values: Array, whole_numbers: Array) -> Array:
    """values (row, k) @ whole_numbers (k, resample), the same to the bit however BLAS orders its sums.

    Each row is first rounded to as many bits as float32 then sums without error. Tiling cannot change a limit.
    """
    unit = np.abs(values).max(axis=1, keepdims=True) * float(whole_numbers.sum(axis=0).max()) / 2**23 + 1e-30
    product = np.rint(values / unit).astype(np.float32) @ whole_numbers
    product *= unit.astype(np.float32)
    return np.asarray(product)


def mean_margins(annual: Array) -> Margins:
    """For the mean over years."""

    def deviations(values: Array) -> Array:
        years = values.shape[1]
        return exact_product((values - values.mean(axis=1, keepdims=True)) / years, resample_counts(years).T)

    return bootstrap(annual, deviations)


class CalibrationSpread(NamedTuple):
    """Relative standard errors that the reference's finite length leaves, for each cell, from its `months`.

    `of_mean` is for the mean; `of_exponent` for the transformation's exponent, with `correlation` between the
    two; `of_month` for one calendar month's mean, which keeps its seasonal bias.
    """

    of_mean: Array
    of_exponent: Array
    correlation: Array
    of_month: Array
    months: Array

    @property
    def coverage_factor(self) -> Array:
        return _student(np.maximum(self.months - 1, 1))

    def of_speed(self, speed_over_mean: Array) -> Array:
        """For speeds (cell, k) far from the mean: d ln U' = d ln mean + d ln exponent * ln(U' / mean)."""
        mean, lever = self.of_mean[:, None], self.of_exponent[:, None] * np.log(speed_over_mean)
        return np.asarray(np.sqrt(np.maximum(mean**2 + lever**2 + 2 * self.correlation[:, None] * mean * lever, 0)))


def calibration_spread(predicted: Array, reference: Array) -> CalibrationSpread:
    """A jackknife over months, from the sums (cell, month, 3) of 1, U and U^2 of both. NaN under four months."""
    present = reference[..., 0] > 0
    months = np.where(present.sum(axis=1) >= 4, present.sum(axis=1), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        rest = [sums.sum(axis=1, keepdims=True) - sums for sums in (predicted, reference)]
        means = [own[..., 1] / own[..., 0] for own in rest]
        variations = [own[..., 2] / own[..., 0] / mean**2 - 1 for own, mean in zip(rest, means, strict=True)]
        # The Weibull shape goes as (sigma / mu)^-1.086 (Justus et al., 1978), and the exponent is a ratio of shapes.
        trials = np.stack([np.log(means[1] / means[0]), 1.086 / 2 * np.log(variations[1] / variations[0])])
        trials = np.where(
            present, trials - np.where(present, trials, 0).sum(axis=2, keepdims=True) / months[:, None], 0
        )
        of_mean, of_exponent = np.sqrt((months - 1) / months * (trials**2).sum(axis=2))
        correlation = np.nan_to_num(
            (months - 1) / months * (trials[0] * trials[1]).sum(axis=1) / (of_mean * of_exponent)
        )
    return CalibrationSpread(of_mean, of_exponent, correlation, of_mean * np.sqrt(months), np.nan_to_num(months))


def energy_p90(annual: Array, mean: Array, period_years: int, calibration_error: Array | float = 0.0) -> Array:
    """The energy that the mean of a coming period exceeds with probability 0.9: mean - 1.282 sigma.

    sigma^2 = s^2 (1 / period + 1 / record), each raised for persistence, plus the calibration's (all in the
    units of `annual`). It holds no model or loss uncertainty.
    """
    years = np.isfinite(annual).sum(axis=-1)
    record = np.where(years >= MIN_YEARS, years, np.nan)
    share = sum(longterm.variance_inflation(annual, length) / length for length in (period_years, record))
    return np.asarray(
        np.maximum(mean - Z90 * np.sqrt(longterm.deviation(annual) ** 2 * share + calibration_error**2), 0)
    )
