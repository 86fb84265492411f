"""Statistics of annual values. Years run along the last axis, and NaN marks an incomplete one."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtr

from windatlas.core.arrays import Array, ratio

MIN_TREND_YEARS = 10


def running_means(annual: Array, years: int) -> Array:
    """The mean of every window of `years`; NaN where one of them is incomplete."""
    if annual.shape[-1] < years:
        return np.full((*annual.shape[:-1], 1), np.nan)
    return np.asarray(sliding_window_view(annual, years, axis=-1).mean(axis=-1))


def percentiles(values: Array, percents: Array) -> Array:
    """(..., percent), with linear interpolation. NumPy's nanpercentile loops over cells in Python."""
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
    """From the mean, with zero for a missing year."""
    anomalies = annual - _mean(annual)[..., None]
    anomalies[np.isnan(anomalies)] = 0
    return np.asarray(anomalies)


def deviation(annual: Array) -> Array:
    """The standard deviation, with n - 1."""
    variance = ratio((_anomalies(annual) ** 2).sum(axis=-1), np.maximum(_count(annual) - 1, 0))
    return np.asarray(np.sqrt(variance))


def interannual_variability(annual: Array) -> Array:
    """The standard deviation of the annual means over their mean."""
    return ratio(deviation(annual), _mean(annual))


def lag_one_correlation(anomalies: Array) -> Array:
    """sum(x_t x_(t+1)) / sum(x_t^2), for anomalies that are zero in a missing year."""
    return ratio((anomalies[..., 1:] * anomalies[..., :-1]).sum(axis=-1), (anomalies**2).sum(axis=-1))


def _persistence(residuals: Array, years: Array, parameters: int) -> Array:
    """The correlation r from one year to the next, in the residuals of a fit of p `parameters`, within [0, 0.8].

    A sample's is too low by about (p + (3 + p) r) / n. Source: Marriott and Pope (1954), Biometrika 41.
    """
    sample = np.nan_to_num(lag_one_correlation(residuals))
    bias = (parameters + (3 + parameters) * np.maximum(sample, 0)) / np.maximum(years, 1)
    return np.asarray((sample + bias).clip(0, 0.8))


def variance_inflation(annual: Array, length: Array | float | None = None) -> Array:
    """By what persistence multiplies the variance of a mean over n = `length` years (default: the record's).

    For a first-order autoregression: (1 + r) / (1 - r) - 2 r (1 - r^n) / (n (1 - r)^2).
    """
    years = _count(annual)
    r = _persistence(_anomalies(annual), years, parameters=1)
    n = np.maximum(years, 1) if length is None else length
    return np.asarray((1 + r) / (1 - r) - 2 * r * (1 - r**n) / (n * (1 - r) ** 2))


class Trend(NamedTuple):
    per_decade: Array
    p_value: Array  # two-sided


def trend(annual: Array) -> Trend:
    """The least-squares slope; NaN under MIN_TREND_YEARS.

    The test counts n (1 - r) / (1 + r) independent years. Source: Santer et al. (2000), J. Geophys. Res. 105 (D6).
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
    """(max - min) / mean of a cycle's means. Source: Soler-Bientz and Watson (2016), J. Phys. Conf. Ser. 749, eq. 1."""
    return ratio(np.ptp(means, axis=-1), means.mean(axis=-1))
