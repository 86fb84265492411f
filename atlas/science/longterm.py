"""Statistics of annual values: percentiles, trends, slow changes, and the agreement of two records.

Years run along the last axis, and NaN marks one that is incomplete or missing. Unless a function says otherwise, its
result has the units of the values.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import convolve1d
from scipy.special import stdtr

from windatlas.core.arrays import Array, ratio
from windatlas.science.grouping import COMPLETE_SHARE

MIN_TREND_YEARS = 10

LOW_PASS_YEARS = 15
_LOW_PASS_SIGMA = 2.5  # years
_MIN_DECADE_YEARS = 9

MIN_PAIRS = 10
REPAIR_R2 = 0.7
_SIGNIFICANCE = 0.01
_TINY = 1e-300  # keeps a perfect fit from dividing by zero


def running_means(annual: Array, years: int) -> Array:
    """Average every window of consecutive `years`, giving (..., window), with NaN where one of them is incomplete.

    Source: KNMI, section 1.3, which takes 11 years.
    """
    if annual.shape[-1] < years:
        return np.full((*annual.shape[:-1], 1), np.nan)
    return np.asarray(sliding_window_view(annual, years, axis=-1).mean(axis=-1))


def percentiles(values: Array, percents: Array) -> Array:
    """Compute percentiles (..., percent) of the valid values, with linear interpolation.

    NumPy's nanpercentile gives the same, but loops over cells in Python.
    """
    ascending = np.sort(values, axis=-1)  # NaN sorts last
    last = np.maximum(np.isfinite(values).sum(axis=-1, keepdims=True) - 1, 0)
    position = last * (np.asarray(percents) / 100)
    below = position.astype(int)
    low = np.take_along_axis(ascending, below, axis=-1)
    high = np.take_along_axis(ascending, np.minimum(below + 1, last), axis=-1)
    return np.asarray(low + (high - low) * (position - below))


def _count(annual: Array) -> Array:
    return np.asarray(np.isfinite(annual).sum(axis=-1))


def _mean(annual: Array) -> Array:
    return ratio(np.nansum(annual, axis=-1), _count(annual))


def _anomalies(annual: Array) -> Array:
    """Subtract the mean, and give zero for a missing year."""
    anomalies = annual - _mean(annual)[..., None]
    anomalies[np.isnan(anomalies)] = 0
    return np.asarray(anomalies)


def deviation(annual: Array) -> Array:
    """Compute the standard deviation of the valid years, with n - 1 in the denominator."""
    variance = ratio((_anomalies(annual) ** 2).sum(axis=-1), np.maximum(_count(annual) - 1, 0))
    return np.asarray(np.sqrt(variance))


def interannual_variability(annual: Array) -> Array:
    """Compute the standard deviation of the annual means over their mean, as a fraction."""
    return ratio(deviation(annual), _mean(annual))


def lag_one_correlation(anomalies: Array) -> Array:
    """Compute sum(x_t x_(t+1)) / sum(x_t^2), for anomalies that are zero in a missing year."""
    return ratio((anomalies[..., 1:] * anomalies[..., :-1]).sum(axis=-1), (anomalies**2).sum(axis=-1))


def _persistence(residuals: Array, years: Array, parameters: int) -> Array:
    """Estimate the correlation r from one year to the next, in the residuals of a fit of p `parameters`.

    A sample's is too low by about (p + (3 + p) r) / n, which is added. The result is held within 0 and 0.8.
    Source: Marriott and Pope (1954), Biometrika 41.
    """
    sample = np.nan_to_num(lag_one_correlation(residuals))
    bias = (parameters + (3 + parameters) * np.maximum(sample, 0)) / np.maximum(years, 1)
    return np.asarray((sample + bias).clip(0, 0.8))


def variance_inflation(annual: Array, length: Array | float | None = None) -> Array:
    """Compute the factor by which persistence raises the variance of a mean over n = `length` years.

    For a first-order autoregression it is (1 + r) / (1 - r) - 2 r (1 - r^n) / (n (1 - r)^2), with r estimated from
    `annual` (..., year). By default n is the record's own length.
    """
    years = _count(annual)
    r = _persistence(_anomalies(annual), years, parameters=1)
    n = np.maximum(years, 1) if length is None else length
    return np.asarray((1 + r) / (1 - r) - 2 * r * (1 - r**n) / (n * (1 - r) ** 2))


class Trend(NamedTuple):
    """A linear trend, in the values' units for each decade, and its p-value."""

    per_decade: Array
    p_value: Array  # two-sided


def trend(annual: Array) -> Trend:
    """Fit a line to annual values (..., year) by least squares, and test its slope. Both are NaN under MIN_TREND_YEARS.

    The t-test counts n (1 - r) / (1 + r) independent years, with r the residuals' lag-one correlation.
    Source: Santer et al. (2000), J. Geophys. Res. 105 (D6).
    """
    anomalies, years = _anomalies(annual), _count(annual)
    decades = _anomalies(np.where(np.isfinite(annual), np.arange(annual.shape[-1]) / 10, np.nan))
    spread = np.where(years >= MIN_TREND_YEARS, (decades**2).sum(axis=-1), np.nan)
    slope = (decades * anomalies).sum(axis=-1) / spread
    residuals = anomalies - slope[..., None] * decades
    r = _persistence(residuals, years, parameters=2)
    freedom = np.maximum(years * (1 - r) / (1 + r) - 2, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        student_t = np.abs(slope) / np.sqrt((residuals**2).sum(axis=-1) / freedom / spread)
    return Trend(per_decade=slope, p_value=2 * stdtr(freedom, -student_t))


def relative_range(means: Array) -> Array:
    """Compute (max - min) / mean of a cycle's means, along the last axis.

    Source: Soler-Bientz and Watson (2016), J. Phys. Conf. Ser. 749, equation 1.
    """
    return ratio(np.ptp(means, axis=-1), means.mean(axis=-1))


def mean_of_valid(values: Array, axis: int = -1) -> Array:
    """Average as np.nanmean does, but in float64, and without a warning where there is no value."""
    present = np.isfinite(values)
    return ratio(np.sum(values, axis=axis, dtype=float, where=present), present.sum(axis=axis))


def low_pass(annual: Array) -> Array:
    """Smooth annual values (..., year) with 15 Gaussian weights, whose sigma is 2.5 years.

    The result is NaN where over a tenth of the weight falls on missing years, as it does for three years at either end.
    Source: Stephens (2000), 2.4.2, who gives no sigma.
    """
    lags = np.arange(LOW_PASS_YEARS) - LOW_PASS_YEARS // 2
    weights = np.exp(-0.5 * (lags / _LOW_PASS_SIGMA) ** 2)
    weights /= weights.sum()
    present = np.isfinite(annual)
    total = convolve1d(np.nan_to_num(annual).astype(float), weights, mode="constant")
    weight = convolve1d(present.astype(float), weights, mode="constant")
    enough = (weight >= COMPLETE_SHARE) & (present.sum(axis=-1, keepdims=True) >= LOW_PASS_YEARS)
    return np.where(enough, ratio(total, weight), np.nan)


def decadal_means(annual: Array, years: Array) -> tuple[Array, Array]:
    """Average annual values (..., year) over calendar decades.

    Returns
    -------
    starts
        The first of each decade's `years`, such as 1980 for 1980 to 1989.
    means
        The means (..., decade), with NaN under nine complete years.
    """
    decade_of_year = years // 10 * 10
    starts, means = np.unique(decade_of_year), []
    for start in starts:
        decade = annual[..., decade_of_year == start]
        means.append(np.where(np.isfinite(decade).sum(axis=-1) >= _MIN_DECADE_YEARS, mean_of_valid(decade), np.nan))
    return starts, np.stack(means, axis=-1)


def largest_change(decadal: Array) -> tuple[Array, Array]:
    """Find the largest change from one decade to the next, signed and in percent, and the earlier one's position."""
    changes = 100 * ratio(np.diff(decadal, append=np.nan), decadal)
    position = np.nan_to_num(np.abs(changes), nan=-1).argmax(axis=-1)
    return np.take_along_axis(changes, position[..., None], axis=-1)[..., 0], position


def season_means(monthly: Array, months: list[int], lengths: Array | float = 1.0) -> Array:
    """Average monthly means over a season of each year.

    Parameters
    ----------
    monthly
        The means (..., year, month).
    months
        The season's months in order, counted from 0. A season that crosses New Year is named for its January.
    lengths
        The weights (year, month) of the months.

    Returns
    -------
    Array
        The means (..., year), with NaN where a month is missing.
    """
    means = monthly[..., months].astype(float)
    weights = np.broadcast_to(lengths, monthly.shape[-2:])[..., months].astype(float)
    before_new_year = np.array(months) > months[-1]
    means[..., 1:, before_new_year] = means[..., :-1, before_new_year]
    weights[1:, before_new_year] = weights[:-1, before_new_year]
    means[..., 0, before_new_year] = np.nan
    return np.asarray((means * weights).sum(axis=-1) / weights.sum(axis=-1))


def _paired_anomalies(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Give each record's anomalies over the years that both have, and the number of those years."""
    paired = np.isfinite(first) & np.isfinite(second)
    one, other = (np.where(paired, values, np.nan) for values in (first, second))
    one, other = (np.nan_to_num(values - mean_of_valid(values)[..., None]) for values in (one, other))
    return one, other, paired.sum(axis=-1)


def correlation(first: Array, second: Array, least: int = MIN_PAIRS) -> Array:
    """Compute Pearson's r along the last axis, over the pairs that both have.

    It is NaN under `least` pairs, and where either record is constant.
    """
    one, other, pairs = _paired_anomalies(first, second)
    spreads = [np.sqrt((values**2).sum(axis=-1)) for values in (one, other)]
    r = ratio((one * other).sum(axis=-1), spreads[0] * spreads[1])
    return np.where((pairs >= least) & (np.minimum(*spreads) > 1e-9), r.clip(-1, 1), np.nan)


def correlation_p_value(first: Array, second: Array) -> Array:
    """Compute the two-sided p-value of `correlation`, allowing for persistence.

    The t-test counts n (1 - r1 r2) / (1 + r1 r2) independent years, r1 and r2 being the lag-one correlations.
    Source: Bretherton et al. (1999), J. Climate 12, equation 31.
    """
    one, other, pairs = _paired_anomalies(first, second)
    persistence = np.maximum(lag_one_correlation(one) * lag_one_correlation(other), 0)
    freedom = np.maximum(pairs * (1 - persistence) / (1 + persistence) - 2, 1)
    r = correlation(first, second)
    student_t = np.abs(r) * np.sqrt(freedom / np.maximum(1 - r**2, _TINY))
    return np.asarray(2 * stdtr(freedom, -student_t))


def _most_unlike_run(values: Array, longest: int) -> tuple[slice, float]:
    """Find the run that differs most from the rest by Student's t, and its p-value times the number of runs tried."""
    count = len(values)
    running_sum = np.concatenate([[0], np.cumsum(values - values.mean())])
    start, stop = np.triu_indices(count + 1, 1)
    short_enough = stop - start <= longest
    start, stop = start[short_enough], stop[short_enough]
    length = stop - start

    # The sums of squares between the run and the rest, and within the two.
    between = (running_sum[stop] - running_sum[start]) ** 2 * count / (length * (count - length))
    best = between.argmax()
    within = max(count * values.var() - between[best], _TINY)
    student_t = np.sqrt(between[best] * (count - 2)) / np.sqrt(within)
    return slice(start[best], stop[best]), float(2 * stdtr(count - 2, -student_t) * len(start))


def suspect_periods(difference: Array, least_shift: float) -> list[slice]:
    """Find the runs of years in which the `difference` (year,) of two records leaves its usual level.

    A run must be off by `least_shift`, in the difference's units. The most unlike run is taken out and the search
    repeated, while it is significant at 1 % after Bonferroni's correction. At least half of the years remain as the
    usual level.
    """
    usual = np.flatnonzero(np.isfinite(difference))
    spare_years = len(usual) // 2
    shift_sign = np.zeros(len(difference), int)  # 0 in a usual year
    while spare_years and len(usual) >= MIN_PAIRS:
        run, p_value = _most_unlike_run(difference[usual], longest=spare_years)
        suspect = usual[run]
        usual = np.delete(usual, run)
        shift = difference[suspect].mean() - difference[usual].mean()
        if p_value > _SIGNIFICANCE or abs(shift) < least_shift:
            break
        shift_sign[suspect] = np.sign(shift)
        spare_years -= len(suspect)
    edges = np.flatnonzero(np.diff(shift_sign, prepend=0, append=0))
    return [slice(start, stop) for start, stop in pairwise(edges) if shift_sign[start]]


class Repair(NamedTuple):
    """A record after `repair`, and whether it could be repaired."""

    values: Array
    correlation: Array  # of the two records outside the period
    repaired: Array  # where that is positive with R2 above REPAIR_R2, and the second has every year of the period


def repair(first: Array, second: Array, period: Array) -> Repair:
    """Replace a suspect period of one record by the anomalies of another.

    first(t) = mean(first) + second(t) - mean(second). The means and R2 are of the shared years outside the period, so
    that the fault does not enter its repair. Source: Stephens (2000), 3.6.1.

    Parameters
    ----------
    first, second
        The annual values (..., year) of the record to repair and of the other, in the same units.
    period
        Marks (year,) the years to replace.
    """
    r = correlation(first[..., ~period], second[..., ~period])
    offset = mean_of_valid((first - second)[..., ~period])
    repaired = (r > np.sqrt(REPAIR_R2)) & np.isfinite(second[..., period]).all(axis=-1)
    values = np.where(repaired[..., None] & period, second + offset[..., None], first)
    return Repair(values, r, repaired)
