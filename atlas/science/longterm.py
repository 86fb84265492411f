"""Statistics of annual values. Years run along the last axis, and NaN marks an incomplete one."""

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


def _anomalies(annual: Array) -> tuple[Array, Array]:
    """From the mean, with zero for a missing year; and the number of years."""
    years = np.isfinite(annual).sum(axis=-1)
    return np.nan_to_num(annual - ratio(np.nansum(annual, axis=-1), years)[..., None]), years


def deviation(annual: Array) -> Array:
    """The standard deviation, with n - 1."""
    anomalies, years = _anomalies(annual)
    return np.asarray(np.sqrt(ratio((anomalies**2).sum(axis=-1), np.maximum(years - 1, 0))))


def interannual_variability(annual: Array) -> Array:
    """The standard deviation of the annual means over their mean."""
    return ratio(deviation(annual), ratio(np.nansum(annual, axis=-1), np.isfinite(annual).sum(axis=-1)))


def _persistence(residuals: Array, years: Array, fitted: int) -> Array:
    """The correlation from one year to the next, after `fitted` parameters, within [0, 0.8].

    A sample's is too low by about (fitted + (3 + fitted) r) / n. Source: Marriott and Pope (1954), Biometrika 41.
    """
    sample = np.nan_to_num(ratio((residuals[..., 1:] * residuals[..., :-1]).sum(axis=-1), (residuals**2).sum(axis=-1)))
    return np.asarray((sample + (fitted + (3 + fitted) * np.maximum(sample, 0)) / np.maximum(years, 1)).clip(0, 0.8))


def _inflation(persistence: Array, length: Array | float) -> Array:
    r = persistence
    return np.asarray((1 + r) / (1 - r) - 2 * r * (1 - r**length) / (length * (1 - r) ** 2))


def variance_inflation(annual: Array, length: Array | float | None = None) -> Array:
    """By what persistence multiplies the variance of a mean over `length` years (default: the record's).

    For a first-order autoregression: (1 + r) / (1 - r) - 2 r (1 - r^n) / (n (1 - r)^2).
    """
    anomalies, years = _anomalies(annual)
    return _inflation(_persistence(anomalies, years, 1), np.maximum(years, 1) if length is None else length)


def trend(annual: Array) -> tuple[Array, Array]:
    """The least-squares slope per decade, and its two-sided p-value; NaN under MIN_TREND_YEARS.

    The test counts n (1 - r) / (1 + r) independent years. Source: Santer et al. (2000), J. Geophys. Res. 105 (D6).
    """
    anomalies, years = _anomalies(annual)
    time, _ = _anomalies(np.where(np.isfinite(annual), np.arange(annual.shape[-1]) / 10, np.nan))
    spread = np.where(years >= MIN_TREND_YEARS, (time**2).sum(axis=-1), np.nan)
    slope = (time * anomalies).sum(axis=-1) / spread
    residuals = anomalies - slope[..., None] * time
    persistence = _persistence(residuals, years, 2)
    freedom = np.maximum(years * (1 - persistence) / (1 + persistence) - 2, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.abs(slope) / np.sqrt((residuals**2).sum(axis=-1) / freedom / spread)
    return slope, 2 * stdtr(freedom, -statistic)


def relative_range(means: Array) -> Array:
    """(max - min) / mean of a cycle's means. Source: Soler-Bientz and Watson (2016), J. Phys. Conf. Ser. 749, eq. 1."""
    return ratio(np.ptp(means, axis=-1), means.mean(axis=-1))
