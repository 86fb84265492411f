"""How two records of annual values agree. Years run along the last axis, and NaN marks a missing one."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from windatlas.core.arrays import Array, ratio
from windatlas.science.decades import mean_of_valid
from windatlas.science.longterm import lag_one_correlation

MIN_PAIRS = 10
REPAIR_R2 = 0.7
_SIGNIFICANCE = 0.01
_TINY = 1e-300  # keeps a perfect fit from dividing by zero


def _paired_anomalies(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Each record's anomalies over the years that both have, and the number of those years."""
    paired = np.isfinite(first) & np.isfinite(second)
    one, other = (np.where(paired, values, np.nan) for values in (first, second))
    one, other = (np.nan_to_num(values - mean_of_valid(values)[..., None]) for values in (one, other))
    return one, other, paired.sum(axis=-1)


def correlation(first: Array, second: Array, least: int = MIN_PAIRS) -> Array:
    """Pearson's r over the years that both have; NaN under `least` of them, or where one is constant."""
    one, other, pairs = _paired_anomalies(first, second)
    spreads = [np.sqrt((values**2).sum(axis=-1)) for values in (one, other)]
    r = ratio((one * other).sum(axis=-1), spreads[0] * spreads[1])
    return np.where((pairs >= least) & (np.minimum(*spreads) > 1e-9), r.clip(-1, 1), np.nan)


def correlation_p_value(first: Array, second: Array) -> Array:
    """Two-sided, for n (1 - r1 r2) / (1 + r1 r2) independent years, r1 and r2 being the lag-one correlations.

    Source: Bretherton et al. (1999), J. Climate 12, eq. 31.
    """
    one, other, pairs = _paired_anomalies(first, second)
    persistence = np.maximum(lag_one_correlation(one) * lag_one_correlation(other), 0)
    freedom = np.maximum(pairs * (1 - persistence) / (1 + persistence) - 2, 1)
    r = correlation(first, second)
    student_t = np.abs(r) * np.sqrt(freedom / np.maximum(1 - r**2, _TINY))
    return np.asarray(2 * stdtr(freedom, -student_t))


def _most_unlike_run(values: Array, longest: int) -> tuple[slice, float]:
    """The run that differs most from the rest by Student's t, and its p-value times the number of runs tried."""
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
    """Runs of years in which the difference (year,) of two records leaves its usual level by `least_shift` or more.

    The most unlike run is taken out and the search repeated, while it is significant at 1 % after Bonferroni's
    correction. At least half of the years remain as the usual level.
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
    values: Array
    correlation: Array  # of the two records outside the period
    repaired: Array  # where that is positive with R2 above REPAIR_R2, and the second has every year of the period


def repair(first: Array, second: Array, period: Array) -> Repair:
    """first(t) = mean(first) + second(t) - mean(second) in the years that `period` marks.

    The means and R2 are of the shared years outside the period, so that the fault does not enter its repair.
    Source: Stephens (2000), 3.6.1.
    """
    r = correlation(first[..., ~period], second[..., ~period])
    offset = mean_of_valid((first - second)[..., ~period])
    repaired = (r > np.sqrt(REPAIR_R2)) & np.isfinite(second[..., period]).all(axis=-1)
    values = np.where(repaired[..., None] & period, second + offset[..., None], first)
    return Repair(values, r, repaired)
