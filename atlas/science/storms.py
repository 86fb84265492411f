"""The independent storms of a series, and whether a fitted distribution suits their annual maxima."""

import numpy as np
from scipy.signal import find_peaks

from windatlas.core.arrays import Array
from windatlas.science import extremes, gev

TRIALS = 999
_SEED = 1954


def worst_peaks(values: Array, apart: int, count: int) -> Array:
    """The steps of the highest local maxima that lie at least `apart` steps from each other, the highest first."""
    padded = np.pad(np.nan_to_num(values, nan=-1), 1, constant_values=-1)  # a record may end at a storm's height
    peaks = find_peaks(padded, distance=max(apart, 1))[0] - 1
    return np.asarray(peaks[np.argsort(-values[peaks], kind="stable")][:count])


def anderson_darling(samples: Array, fitted: gev.Gev) -> Array:
    """A^2 = -n - mean((2i - 1) (ln F_i + ln(1 - F_(n+1-i)))), along the last axis (Anderson and Darling, 1954)."""
    count = samples.shape[-1]
    share = fitted.cumulative(np.sort(samples, axis=-1)).clip(1e-12, 1 - 1e-12)
    terms = (2 * np.arange(count) + 1) * (np.log(share) + np.log1p(-share[..., ::-1]))
    return np.asarray(-count - terms.mean(axis=-1))


def goodness_of_fit(maxima: Array, estimator: extremes.Estimator) -> tuple[float, float]:
    """A^2 and its p-value; NaN where the fit fails.

    Tables of A^2 do not hold for fitted parameters, so seeded samples of the fit are each fitted in the same way.
    """
    maxima = maxima[np.isfinite(maxima)]
    fitted = extremes.fit(maxima, estimator)
    if not fitted.scale > 0:
        return np.nan, np.nan
    exceedance = np.random.RandomState(_SEED).uniform(size=TRIALS * len(maxima))
    samples = fitted.return_values(1 / exceedance).reshape(TRIALS, -1)
    trials = anderson_darling(samples, extremes.fit(samples, estimator))
    statistic = float(anderson_darling(maxima, fitted))
    return statistic, float((1 + (trials >= statistic).sum()) / (1 + np.isfinite(trials).sum()))
