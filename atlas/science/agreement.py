"""How two records of annual values agree. Years run along the last axis, and NaN marks a missing one."""

from itertools import pairwise

import numpy as np
from scipy.special import stdtr

from windatlas.core.arrays import Array, ratio
from windatlas.science.decades import mean_of_valid

MIN_PAIRS = 10
REPAIR_R2 = 0.7
_FALSE_ALARMS = 0.01


def _paired_anomalies(first: Array, second: Array) -> tuple[Array, Array, Array]:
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
    lags = [ratio((own[..., 1:] * own[..., :-1]).sum(axis=-1), (own**2).sum(axis=-1)) for own in (one, other)]
    shared = np.maximum(lags[0] * lags[1], 0)
    freedom = np.maximum(pairs * (1 - shared) / (1 + shared) - 2, 1)
    r = correlation(first, second)
    return np.asarray(2 * stdtr(freedom, -np.abs(r) * np.sqrt(freedom / np.maximum(1 - r**2, 1e-300))))


def _most_unlike(values: Array, longest: int) -> tuple[slice, float]:
    """The run that differs most from the rest by Student's t, and its p-value times the number of runs tried."""
    count, sums = len(values), np.concatenate([[0], np.cumsum(values - values.mean())])
    start, stop = np.triu_indices(count + 1, 1)
    start, stop = start[stop - start <= longest], stop[stop - start <= longest]
    between = (sums[stop] - sums[start]) ** 2 * count / ((stop - start) * (count - stop + start))
    best = between.argmax()
    within = max(count * values.var() - between[best], 1e-300)
    statistic = np.sqrt(between[best] * (count - 2)) / np.sqrt(within)
    return slice(start[best], stop[best]), float(2 * stdtr(count - 2, -statistic) * len(start))


def suspect_periods(difference: Array, least_shift: float) -> list[slice]:
    """Runs of years in which the difference (year,) of two records leaves its usual level by `least_shift` or more.

    The most unlike run is taken out and the search repeated, while it is significant at 1 % after Bonferroni's
    correction. At least half of the years remain as the usual level.
    """
    remaining = np.flatnonzero(np.isfinite(difference))
    spare, suspect = len(remaining) // 2, np.zeros(len(difference), int)
    while spare and len(remaining) >= MIN_PAIRS:
        run, p_value = _most_unlike(difference[remaining], spare)
        inside, remaining = remaining[run], np.delete(remaining, run)
        shift = difference[inside].mean() - difference[remaining].mean()
        if p_value > _FALSE_ALARMS or abs(shift) < least_shift:
            break
        suspect[inside], spare = np.sign(shift), spare - len(inside)
    edges = np.flatnonzero(np.diff(suspect, prepend=0, append=0))
    return [slice(start, stop) for start, stop in pairwise(edges) if suspect[start]]


def repair(own: Array, second: Array, period: Array) -> tuple[Array, Array, Array]:
    """own(t) = mean(own) + second(t) - mean(second) in the years that `period` marks. Source: Stephens (2000), 3.6.1.

    The means and R2 are of the shared years outside the period, so that the fault does not enter its own repair.
    Gives the corrected values, r, and where the repair was made: r is positive with R2 above 0.7, and `second` has
    every year of the period.
    """
    r = correlation(own[..., ~period], second[..., ~period])
    offset = mean_of_valid((own - second)[..., ~period])
    repaired = (r > np.sqrt(REPAIR_R2)) & np.isfinite(second[..., period]).all(axis=-1)
    return np.where(repaired[..., None] & period, second + offset[..., None], own), r, repaired
