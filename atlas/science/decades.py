"""Slow changes of annual values. Years run along the last axis, and NaN marks an incomplete one."""

import numpy as np
from scipy.ndimage import convolve1d

from windatlas.core.arrays import Array, ratio
from windatlas.science.completeness import COMPLETE_SHARE

LOW_PASS_YEARS = 15
_LOW_PASS_SIGMA = 2.5  # years
_MIN_DECADE_YEARS = 9


def mean_of_valid(values: Array, axis: int = -1) -> Array:
    """As nanmean, in float64, and silent where there is no value."""
    present = np.isfinite(values)
    return ratio(np.sum(values, axis=axis, dtype=float, where=present), present.sum(axis=axis))


def low_pass(annual: Array) -> Array:
    """The mean under 15 Gaussian weights, of sigma 2.5 years. Source: Stephens (2000), 2.4.2, who gives no sigma.

    NaN where over a tenth of the weight falls on missing years, as it does for three years at either end.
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
    """The first year of each calendar decade (1980 for 1980-1989), and its mean; NaN under nine complete years."""
    decade_of_year = years // 10 * 10
    starts, means = np.unique(decade_of_year), []
    for start in starts:
        decade = annual[..., decade_of_year == start]
        means.append(np.where(np.isfinite(decade).sum(axis=-1) >= _MIN_DECADE_YEARS, mean_of_valid(decade), np.nan))
    return starts, np.stack(means, axis=-1)


def largest_change(decadal: Array) -> tuple[Array, Array]:
    """The signed change from one decade to the next that is largest, in percent; and the earlier one's position."""
    changes = 100 * ratio(np.diff(decadal, append=np.nan), decadal)
    position = np.nan_to_num(np.abs(changes), nan=-1).argmax(axis=-1)
    return np.take_along_axis(changes, position[..., None], axis=-1)[..., 0], position


def season_means(monthly: Array, months: list[int], lengths: Array | float = 1.0) -> Array:
    """(..., year) from (..., year, month), for `months` counted from 0 and in order; NaN if one is missing.

    A season that crosses New Year is named for its January. `lengths` (year, month) weigh the months.
    """
    means = monthly[..., months].astype(float)
    weights = np.broadcast_to(lengths, monthly.shape[-2:])[..., months].astype(float)
    before_new_year = np.array(months) > months[-1]
    means[..., 1:, before_new_year] = means[..., :-1, before_new_year]
    weights[1:, before_new_year] = weights[:-1, before_new_year]
    means[..., 0, before_new_year] = np.nan
    return np.asarray((means * weights).sum(axis=-1) / weights.sum(axis=-1))
