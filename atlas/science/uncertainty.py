"""95 % limits from a bootstrap of whole years, with the calibration's share added.

Hours are not independent, so years are resampled, and every cell gets the same resamples. Limits are bias-corrected
percentiles (Efron, 1982), as in POWER, chapter 9. Plain resampling is too narrow for a few decades of persistent
years, so it is widened. Years run along the last axis, and NaN marks one that is left out.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from windatlas.core.arrays import Array, as_slice, spans
from windatlas.science import longterm
from windatlas.science.compiling import compiled, inner

RESAMPLES = 1000
MIN_YEARS = 5
_SEED = 343
_ROWS_AT_ONCE = 256  # whose resamples stay in the cache
_JUST_BELOW_ZERO = -np.finfo(np.float32).tiny
_MIN_JACKKNIFE_MONTHS = 4
Z95 = 1.959964  # standard deviations to either side that hold 95 %
Z90 = 1.282  # standard deviations below the mean that are exceeded by 90 %


class Margins(NamedTuple):
    """How far the lower limit lies below an estimate, and the upper above it."""

    below: Array
    above: Array

    def with_independent(self, margin: Array | float) -> "Margins":
        """Add the margin of an independent error in quadrature."""
        return Margins(np.hypot(self.below, margin), np.hypot(self.above, margin))

    def around(self, estimate: Array) -> tuple[Array, Array]:
        """Give the lower limit, which is no less than zero, and the upper limit of an estimate."""
        return np.maximum(estimate - self.below, 0), estimate + self.above


@lru_cache(8)
def resample_counts(years: int) -> Array:
    """Count how often (resample, year) each year is drawn, in the seeded resamples of so many years."""
    draws = np.random.RandomState(_SEED).randint(years, size=(RESAMPLES, years))  # NumPy never changes this stream
    return np.asarray((draws[..., None] == np.arange(years)).sum(axis=1), np.float32)


def _rows_with_same_years(annual: Array) -> Iterator[tuple[Array, Array]]:
    """Group the rows of `annual` (row, year) that lack the same years, giving their numbers and their other values."""
    valid = np.isfinite(annual)
    if (valid == valid[0]).all():  # the usual case, for which np.unique is slow
        patterns, pattern_of_row = valid[:1], np.zeros(len(valid), int)
    else:
        patterns, pattern_of_row = np.unique(valid, axis=0, return_inverse=True)
    for number, years in enumerate(patterns):
        if years.sum() >= MIN_YEARS:
            rows = np.flatnonzero(pattern_of_row.ravel() == number)
            for batch in map(as_slice, spans(len(rows), _ROWS_AT_ONCE)):
                yield rows[batch], annual[rows[batch]][:, years]


def bootstrap(annual: Array, deviations: Callable[[Array], Array], statistic_shape: tuple[int, ...] = ()) -> Margins:
    """Estimate the 95 % margins of a statistic of annual values. They are NaN under MIN_YEARS.

    Parameters
    ----------
    annual
        The values (..., year).
    deviations
        Turns (row, year) into (row, *statistic_shape, resample): each resample's statistic less the record's.
    statistic_shape
        The shape of the statistic of one row.

    Returns
    -------
    Margins
        They are (..., *statistic_shape), in the statistic's units.
    """
    table = annual.reshape(-1, annual.shape[-1])
    below, above = np.full((2, len(table), *statistic_shape), np.nan)
    for rows, values in _rows_with_same_years(table):
        limits = _bias_corrected_limits(deviations(values).reshape(-1, RESAMPLES))
        limits = limits.reshape(len(rows), *statistic_shape, 2)
        below[rows] = np.maximum(-limits[..., 0], 0)
        above[rows] = np.maximum(limits[..., 1], 0)
    shape = annual.shape[:-1] + statistic_shape
    widening = _widening(annual).reshape(annual.shape[:-1] + (1,) * len(statistic_shape))
    return Margins(below.reshape(shape) * widening, above.reshape(shape) * widening)


def _bias_corrected_limits(deviations: Array) -> Array:
    """Find the quantiles (row, 2) at Phi(2 z0 -+ 1.96), with Phi(z0) the share of a row's deviations below zero."""
    negative, limits = np.empty(len(deviations), np.int32), np.empty((len(deviations), 2), np.float32)
    _count_negative(deviations, negative)
    z0 = ndtri((negative / RESAMPLES).clip(0.2, 0.8))
    shares = ndtr(2 * z0[..., None] + np.array([-Z95, Z95]))
    _at_ranks(deviations, np.rint(shares * (RESAMPLES - 1)).astype(np.int32), limits)
    return limits


@compiled
def _count_negative(table: Array, counts: Array) -> None:
    for row in range(len(table)):
        counts[row] = _count_up_to(table[row], _JUST_BELOW_ZERO)


@compiled
def _at_ranks(table: Array, ranks: Array, result: Array) -> None:
    """Find each row's values at its ranks, to about 1e-5 of its range. Bisecting by counts is faster than sorting."""
    for row in range(len(table)):
        values = table[row]
        bound = _bound(values)
        for column in range(ranks.shape[1]):
            result[row, column] = _at_rank(values, ranks[row, column], bound) if bound <= 1e30 else np.nan


@inner
def _bound(values: Array) -> np.float32:
    """Find the first of 1e-6, 8e-6, 64e-6 and so on within which all values lie. It is over 1e30 if one is NaN."""
    bound = np.float32(1e-6)
    while bound <= 1e30 and (
        abs(values[0]) > bound  # spares most of the counting
        or _count_up_to(values, bound) < RESAMPLES
        or _count_up_to(values, -bound) > 0
    ):
        bound *= np.float32(8)
    return bound


@inner
def _at_rank(values: Array, rank: int, bound: np.float32) -> np.float32:
    """Bisect for the value at a rank. Once one value is left between the ends, comparing says as much as counting."""
    low, high, up_to_low, up_to_high, value = -bound, bound, 0, RESAMPLES, np.float32(np.nan)
    for _ in range(20):
        middle = (low + high) * np.float32(0.5)
        if up_to_high - up_to_low > 1:
            count = int(_count_up_to(values, middle))
        else:
            value = _only_one_between(values, low, high) if np.isnan(value) else value
            count = up_to_high if value <= middle else up_to_low
        if count > rank:
            high, up_to_high = middle, count
        else:
            low, up_to_low = middle, count
    return high


@inner
def _only_one_between(values: Array, low: np.float32, high: np.float32) -> np.float32:
    bits = np.int32(0)  # LLVM vectorises gathering bits, and not a sum of floats
    for i in range(RESAMPLES):
        is_between = (values[i] > low) & (values[i] <= high)
        bits = np.int32(bits | (np.float32(values[i]).view(np.int32) if is_between else np.int32(0)))
    return np.int32(bits).view(np.float32)


@inner
def _count_up_to(values: Array, limit: np.float32) -> np.int32:
    count = np.int32(0)
    for i in range(RESAMPLES):
        count = np.int32(count + np.int32(values[i] <= limit))
    return count


def _widening(annual: Array) -> Array:
    """Divide Student's t times the spread of n / F independent years by the normal spread that resampling n gives.

    The variance inflation F is itself estimated from the n years, which raises the relative variance of the mean's
    estimated variance from 2 / n to 2 (1 + 2 F) / n. That leaves n / (1 + 2 F) degrees of freedom.
    Source: Satterthwaite (1946), Biometrics Bulletin 2, applied here to a first-order autoregression.
    """
    years = np.isfinite(annual).sum(axis=-1).clip(2)
    inflation = longterm.variance_inflation(annual)
    independent_years = np.maximum(years / inflation, 2)
    freedom = np.maximum(years / (1 + 2 * inflation), 2)
    return np.asarray(_student_t(freedom.round(1)) / Z95 * np.sqrt(years / (independent_years - 1)))


def _student_t(freedom: Array) -> Array:
    """Compute the 97.5 % point of Student's t. That is slow, so it is done once for each distinct value."""
    distinct, index = np.unique(freedom, return_inverse=True)
    return np.array([_one_student_t(value) for value in distinct.tolist()])[index].reshape(np.shape(freedom))


@lru_cache(4096)
def _one_student_t(freedom: float) -> float:
    return float(stdtrit(freedom, 0.975))


class WholeNumbers:
    """A table (k, resample) of counts in float32, for `exact_product`."""

    def __init__(self, table: Array) -> None:
        self.table = np.ascontiguousarray(table)
        self.largest_sum = float(table.sum(axis=0).max())


@lru_cache(8)
def _counts_by_year(years: int) -> WholeNumbers:
    return WholeNumbers(resample_counts(years).T)


def exact_product(values: Array, whole_numbers: WholeNumbers) -> Array:
    """Multiply values (row, k) by whole numbers (k, resample), the same to the bit however BLAS orders its sums.

    Each row is first rounded to as many bits as float32 then sums without error. Tiling cannot change a limit.
    """
    unit = np.abs(values).max(axis=1, keepdims=True) * whole_numbers.largest_sum / 2**23 + 1e-30
    product = np.rint(values / unit).astype(np.float32) @ whole_numbers.table
    product *= unit.astype(np.float32)
    return np.asarray(product)


def deviations_of_mean(annual: Array) -> Array:
    """Give each resample's mean less the record's (row, resample), for annual values (row, year) without gaps."""
    years = annual.shape[1]
    return exact_product((annual - annual.mean(axis=1, keepdims=True)) / years, _counts_by_year(years))


def mean_margins(annual: Array) -> Margins:
    """Estimate the 95 % margins of the mean of annual values (..., year), in their units."""
    return bootstrap(annual, deviations_of_mean)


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
        """The factor, Student's t, that turns a standard error into a 95 % margin."""
        return _student_t(np.maximum(self.months - 1, 1))

    def of_speed(self, speed_over_mean: Array) -> Array:
        """Compute the relative standard error of speeds (cell, k) far from the mean, given as multiples of it.

        It follows from d ln U' = d ln mean + d ln exponent * ln(U' / mean).
        """
        from_mean = self.of_mean[:, None]
        from_exponent = self.of_exponent[:, None] * np.log(speed_over_mean)
        variance = from_mean**2 + from_exponent**2 + 2 * self.correlation[:, None] * from_mean * from_exponent
        return np.asarray(np.sqrt(np.maximum(variance, 0)))


def calibration_spread(predicted: Array, reference: Array) -> CalibrationSpread:
    """Estimate a calibration's standard errors by a jackknife that leaves out each month in turn.

    Parameters
    ----------
    predicted, reference
        The sums (cell, month, 3) of 1, U and U^2 of the calibrated source and of the reference, over their pairs.

    Returns
    -------
    CalibrationSpread
        The errors, as fractions. They are NaN under four months.
    """
    present = reference[..., 0] > 0
    months = np.where(present.sum(axis=1) >= _MIN_JACKKNIFE_MONTHS, present.sum(axis=1), np.nan)

    def centred(trials: Array) -> Array:
        mean = np.where(present, trials, 0).sum(axis=1, keepdims=True) / months[:, None]
        return np.where(present, trials - mean, 0)

    def covariance(first: Array, second: Array) -> Array:
        return np.asarray((months - 1) / months * (first * second).sum(axis=1))

    with np.errstate(divide="ignore", invalid="ignore"):
        predicted_mean, predicted_variation = _without_each_month(predicted)
        reference_mean, reference_variation = _without_each_month(reference)
        log_mean = centred(np.log(reference_mean / predicted_mean))
        # The Weibull shape goes as (sigma / mu)^-1.086 (Justus et al., 1978), and the exponent is a ratio of shapes.
        log_exponent = centred(1.086 / 2 * np.log(reference_variation / predicted_variation))
        of_mean = np.sqrt(covariance(log_mean, log_mean))
        of_exponent = np.sqrt(covariance(log_exponent, log_exponent))
        correlation = np.nan_to_num(covariance(log_mean, log_exponent) / (of_mean * of_exponent))
    return CalibrationSpread(
        of_mean, of_exponent, correlation, of_month=of_mean * np.sqrt(months), months=np.nan_to_num(months)
    )


def _without_each_month(sums: Array) -> tuple[Array, Array]:
    """Compute mu and (sigma / mu)^2, both (cell, month), of all the other months."""
    count, total, squares = np.moveaxis(sums.sum(axis=1, keepdims=True) - sums, -1, 0)
    mean = total / count
    return mean, squares / count / mean**2 - 1


def energy_p90(annual: Array, mean: Array, period_years: int, calibration_error: Array | float = 0.0) -> Array:
    """Estimate the energy that the mean of a coming period exceeds with the probability 0.9.

    P90 = mean - 1.282 sigma, where sigma^2 is s^2 (1 / period + 1 / record), each term raised for persistence, plus the
    calibration's variance. It holds no model or loss uncertainty.

    Parameters
    ----------
    annual
        The energy or the mean power (..., year) of each year, whose standard deviation is s.
    mean
        The long-term mean, in the same units.
    period_years
        The length of the coming period, in years.
    calibration_error
        One standard deviation of the mean that is due to the calibration, in the same units.

    Returns
    -------
    Array
        The P90 in those units. It is NaN under MIN_YEARS.
    """
    years = np.isfinite(annual).sum(axis=-1)
    record_years = np.where(years >= MIN_YEARS, years, np.nan)
    of_period = longterm.variance_inflation(annual, period_years) / period_years
    of_record = longterm.variance_inflation(annual, record_years) / record_years
    sigma = np.sqrt(longterm.deviation(annual) ** 2 * (of_period + of_record) + calibration_error**2)
    return np.asarray(np.maximum(mean - Z90 * sigma, 0))
