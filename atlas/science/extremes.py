"""Return values from annual maxima. Years run along the last axis, and NaN marks one that is left out."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from windatlas.core.arrays import Array, as_slice, ratio, spans
from windatlas.science import gev, uncertainty

MIN_YEARS = 10
Estimator = Literal["gumbel", "gev-pwm", "gev-moments", "gev-likelihood"]
_GEV_FITS = {"gev-pwm": gev.by_l_moments, "gev-moments": gev.by_moments, "gev-likelihood": gev.by_likelihood}


class Choice(NamedTuple):
    """Return periods in years, of years that start in `first_month` (1 to 12)."""

    periods: tuple[float, ...]
    estimator: Estimator = "gumbel"
    first_month: int = 1


def _gumbel(mean: Array, l_scale: Array) -> gev.Gev:
    scale = l_scale / np.log(2, dtype=l_scale.dtype)
    return gev.Gev(mean - np.euler_gamma * scale, scale, np.zeros(1, scale.dtype))


def gumbel_by_l_moments(maxima: Array) -> gev.Gev:
    """scale = l2 / ln 2, location = l1 - 0.5772 scale. Source: Hosking (1990), J. R. Statist. Soc. B 52, table 2."""
    first, second, _ = gev.l_moments(maxima)
    return _gumbel(first, second)._replace(shape=np.zeros_like(first))


def fit(maxima: Array, estimator: Estimator = "gumbel") -> gev.Gev:
    """NaN under MIN_YEARS, and where the fit fails."""
    fitted = (_GEV_FITS.get(estimator) or gumbel_by_l_moments)(maxima)
    enough = np.isfinite(maxima).sum(axis=-1) >= MIN_YEARS
    return gev.Gev(*(np.where(enough, own, np.nan) for own in fitted))


def return_values(maxima: Array, periods: Array, estimator: Estimator = "gumbel") -> Array:
    """(..., period): the value that a year exceeds with probability 1 / period."""
    values = fit(maxima, estimator).return_values(periods)
    return np.where(values >= 0, values, np.nan)


def wind_power(estimator: Estimator) -> int:
    """Gumbel is fitted to squared speeds, whose maxima approach it faster; the GEV's shape does that work itself.

    Source: Wijnant et al. (2014), KNMI TR-343, section 1.3.
    """
    return 2 if estimator == "gumbel" else 1


def wind_return_values(annual_maxima: Array, periods: Array, estimator: Estimator = "gumbel") -> Array:
    """(..., period), in m/s."""
    power = wind_power(estimator)
    return np.asarray(return_values(annual_maxima**power, periods, estimator) ** (1 / power))


def margins(maxima: Array, periods: Array, estimator: Estimator = "gumbel", power: int = 1) -> uncertainty.Margins:
    """95 % margins (..., period) of the return values of a fit to maxima^power.

    Every GEV is resampled by L-moments: a thousand fits by likelihood for each cell would take days.
    """
    resampled = _resampled_gumbel if estimator == "gumbel" else _resampled_gev
    own: Estimator = "gumbel" if estimator == "gumbel" else "gev-pwm"

    def deviations(values: Array) -> Array:
        trials = resampled(values**power)
        found = np.stack([trials.return_values(period[None])[..., 0] for period in periods], axis=1, dtype=np.float32)
        np.maximum(found, 0, out=found)
        found **= 1 / power
        found -= (fit(values**power, own).return_values(periods) ** (1 / power)).astype(np.float32)[..., None]
        return found

    below, above = uncertainty.bootstrap(maxima, deviations, periods.shape)
    # A record that lacks a rare storm gives both a low value and a narrow spread; resampling cannot see that.
    years = np.isfinite(maxima).sum(axis=-1, keepdims=True)
    return uncertainty.Margins(below, above * (1 + ratio(3, np.sqrt(years))))


def _resampled_gumbel(values: Array) -> gev.Gev:
    """(row, resample). l2 is half the mean difference between two years, so no resample needs sorting."""
    years, mean = values.shape[1], values.mean(axis=1, keepdims=True)
    first, second, pair_counts = _pairs(years)
    l_scale = uncertainty.exact_product(
        np.abs(values[:, first] - values[:, second]) / (years * (years - 1)), pair_counts
    )
    shifts = uncertainty.exact_product((values - mean) / years, uncertainty.resample_counts(years).T)
    return _gumbel(mean.astype(np.float32) + shifts, l_scale)


@lru_cache(4)
def _pairs(years: int) -> tuple[Array, Array, Array]:
    """Every two years, and (pair, resample) how often they are drawn together."""
    counts, (first, second) = uncertainty.resample_counts(years), np.triu_indices(years, 1)
    return first, second, np.ascontiguousarray((counts[:, first] * counts[:, second]).T)


def _resampled_gev(values: Array) -> gev.Gev:
    counts = uncertainty.resample_counts(values.shape[1]).astype(int)
    draws = np.array([np.repeat(np.arange(len(own)), own) for own in counts])
    fits = [gev.by_l_moments(values[as_slice(rows)][:, draws], bounded=True) for rows in spans(len(values), 32)]
    return gev.Gev(*(np.concatenate(own) for own in zip(*fits, strict=True)))


def overreach(subject: str, periods: Sequence[float], years: int) -> list[str]:
    """A caution, if a fit to so many `years` is carried too far."""
    if years < MIN_YEARS or max(periods, default=0) <= 4 * years:
        return []
    return [f"Return values of the {subject} beyond {4 * years} years reach past four times the record's length."]
