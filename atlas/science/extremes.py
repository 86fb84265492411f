"""Return values from annual maxima. Years run along the last axis, and NaN marks one that is left out."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from windatlas.core.arrays import Array, as_slice, ratio, spans
from windatlas.science import gev, uncertainty

MIN_YEARS = 10
Estimator = Literal["gumbel", "gev-pwm", "gev-moments", "gev-likelihood"]
_ROWS_AT_ONCE = 32  # of a resampled GEV, which holds every year of every resample


class Choice(NamedTuple):
    """Which return values are wanted: `periods` in years, from years that start in `first_month` (1 to 12)."""

    periods: tuple[float, ...]
    estimator: Estimator = "gumbel"
    first_month: int = 1


def _gumbel(l1: Array, l2: Array) -> gev.Gev:
    """scale = l2 / ln 2, location = l1 - 0.5772 scale. Source: Hosking (1990), J. R. Statist. Soc. B 52, table 2."""
    scale = l2 / np.log(2, dtype=l2.dtype)
    return gev.Gev(location=l1 - np.euler_gamma * scale, scale=scale, shape=np.zeros(1, scale.dtype))


def _gumbel_by_l_moments(maxima: Array) -> gev.Gev:
    l1, l2, _ = gev.l_moments(maxima)
    return _gumbel(l1, l2)._replace(shape=np.zeros_like(l1))


_FITS: dict[Estimator, Callable[[Array], gev.Gev]] = {
    "gumbel": _gumbel_by_l_moments,
    "gev-pwm": gev.by_l_moments,
    "gev-moments": gev.by_moments,
    "gev-likelihood": gev.by_likelihood,
}


def fit(maxima: Array, estimator: Estimator = "gumbel") -> gev.Gev:
    """The distribution of the annual maxima; NaN under MIN_YEARS, and where the fit fails."""
    enough = np.isfinite(maxima).sum(axis=-1) >= MIN_YEARS
    return gev.Gev(*(np.where(enough, parameter, np.nan) for parameter in _FITS[estimator](maxima)))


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
    """(..., period): the return values of wind speed, in m/s."""
    power = wind_power(estimator)
    return np.asarray(return_values(annual_maxima**power, periods, estimator) ** (1 / power))


def margins(maxima: Array, periods: Array, estimator: Estimator = "gumbel", power: int = 1) -> uncertainty.Margins:
    """95 % margins (..., period) of the return values of a fit to maxima^power.

    Every GEV is resampled by L-moments: a thousand fits by likelihood for each cell would take days.
    """
    fit_resamples = _resampled_gumbel if estimator == "gumbel" else _resampled_gev
    by_l_moments: Estimator = "gumbel" if estimator == "gumbel" else "gev-pwm"

    def deviations(rows: Array) -> Array:
        """(row, period, resample). In float32 and in place, since it is large."""
        of_record = fit(rows**power, by_l_moments).return_values(periods) ** (1 / power)
        fits = fit_resamples(rows**power)
        values = np.stack([fits.return_values(period[None])[..., 0] for period in periods], axis=1, dtype=np.float32)
        np.maximum(values, 0, out=values)
        values **= 1 / power
        values -= of_record.astype(np.float32)[..., None]
        return values

    below, above = uncertainty.bootstrap(maxima, deviations, statistic_shape=periods.shape)
    # A record that lacks a rare storm gives both a low value and a narrow spread; resampling cannot see that.
    years = np.isfinite(maxima).sum(axis=-1, keepdims=True)
    return uncertainty.Margins(below, above * (1 + ratio(3, np.sqrt(years))))


def _resampled_gumbel(maxima: Array) -> gev.Gev:
    """Fits (row, resample). l2 is half the mean difference between two years, so no resample needs sorting."""
    years = maxima.shape[1]
    first, second, pair_counts = _pairs_of_years(years)
    differences = np.abs(maxima[:, first] - maxima[:, second])
    l1 = maxima.mean(axis=1, keepdims=True).astype(np.float32) + uncertainty.deviations_of_mean(maxima)
    l2 = uncertainty.exact_product(differences / (years * (years - 1)), pair_counts)
    return _gumbel(l1, l2)


@lru_cache(4)
def _pairs_of_years(years: int) -> tuple[Array, Array, uncertainty.WholeNumbers]:
    """The first and the second year of every pair, and (pair, resample) how often they are drawn together."""
    counts = uncertainty.resample_counts(years)
    first, second = np.triu_indices(years, 1)
    return first, second, uncertainty.WholeNumbers((counts[:, first] * counts[:, second]).T)


def _resampled_gev(maxima: Array) -> gev.Gev:
    """Fits (row, resample)."""
    years = maxima.shape[1]
    draws = np.array([np.repeat(np.arange(years), counts) for counts in uncertainty.resample_counts(years).astype(int)])
    batches = (maxima[as_slice(rows)] for rows in spans(len(maxima), _ROWS_AT_ONCE))
    fits = [gev.by_l_moments(batch[:, draws], bounded=True) for batch in batches]
    return gev.Gev(*(np.concatenate(parameter) for parameter in zip(*fits, strict=True)))


def overreach(subject: str, periods: Sequence[float], years: int) -> list[str]:
    """A caution, if a fit to so many `years` is carried too far."""
    if years < MIN_YEARS or max(periods, default=0) <= 4 * years:
        return []
    return [f"Return values of the {subject} beyond {4 * years} years reach past four times the record's length."]
