"""Slow changes of annual values. Years run along the last axis, and NaN marks an incomplete one."""

import numpy as np
from scipy.ndimage import convolve1d

from windatlas.core.arrays import Array, ratio
from windatlas.science.completeness import COMPLETE_SHARE

LOW_PASS_YEARS = 15


def mean_of_valid(values: Array, axis: int = -1) -> Array:
    """As nanmean, in float64, and silent where there is no value."""
    present = np.isfinite(values)
    return ratio(np.sum(values, axis=axis, dtype=float, where=present), present.sum(axis=axis))


def low_pass(annual: Array) -> Array:
    """The mean under 15 Gaussian weights, of sigma 2.5 years. Source: Stephens (2000), 2.4.2, who gives no sigma.

    NaN where over a tenth of the weight falls on missing years, as it does for three years at either end.
    """
    weights = np.exp(-0.5 * ((np.arange(LOW_PASS_YEARS) - LOW_PASS_YEARS // 2) / (LOW_PASS_YEARS / 6)) ** 2)
    present = np.isfinite(annual)
    total, weight = (
        convolve1d(values.astype(float), weights / weights.sum(), mode="constant")
        for values in (np.nan_to_num(annual), present)
    )
    enough = (weight >= COMPLETE_SHARE) & (present.sum(axis=-1, keepdims=True) >= LOW_PASS_YEARS)
    return np.where(enough, ratio(total, weight), np.nan)


def decadal_means(annual: Array, years: Array) -> tuple[Array, Array]:
    """The first year of each calendar decade (1980 for 1980-1989), and its mean; NaN under nine complete years."""
    starts = np.unique(years // 10 * 10)
    parts = [annual[..., years // 10 * 10 == start] for start in starts]
    means = [np.where(np.isfinite(part).sum(axis=-1) >= 9, mean_of_valid(part), np.nan) for part in parts]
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
    before = np.array(months) > months[-1]
    chosen, weights = (
        own[..., months].astype(float) for own in (monthly, np.broadcast_to(lengths, monthly.shape[-2:]))
    )
    for own in (chosen, weights):
        own[..., 1:, before] = own[..., :-1, before]
    chosen[..., 0, before] = np.nan
    return np.asarray((chosen * weights).sum(axis=-1) / weights.sum(axis=-1))
