"""Extreme values: the Gumbel and GEV distributions, return values and independent storms.

The generalised extreme value (GEV) distribution is F(x) = exp(-(1 + shape (x - location) / scale)^(-1 / shape)). The
shape has Coles's (2001) sign: negative is bounded above, zero is Gumbel, and SciPy's c is its opposite. Samples, such
as annual maxima, run along the last axis, and NaN marks one that is left out. A fit that fails, or whose shape is
beyond SHAPE_LIMIT, is NaN.

All cells are fitted at once. SciPy's genextreme takes 30 ms to fit one sample, and has no fit by L-moments.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import gamma

from windatlas.core.arrays import Array, as_slice, ratio, spans
from windatlas.science import uncertainty

SHAPE_LIMIT = 0.5  # above it the variance is infinite, and below its negative maximum likelihood is not regular
_NEWTON_STEPS = 40
_NUDGE = 1e-4  # for finite differences

MIN_YEARS = 10
Estimator = Literal["gumbel", "gev-pwm", "gev-moments", "gev-likelihood"]
_ROWS_AT_ONCE = 32  # of a resampled GEV, which holds every year of every resample

TRIALS = 999
_SEED = 1954


class Gev(NamedTuple):
    """GEV distributions, whose location and scale have the units of the samples."""

    location: Array
    scale: Array
    shape: Array

    def return_values(self, periods: Array) -> Array:
        """Compute the values (..., period) that one sample in `periods` exceeds.

        They are location + scale (exp(shape y) - 1) / shape, for y = -ln(-ln(1 - 1 / period)).
        """
        reduced = (-np.log(-np.log1p(-1 / np.asarray(periods, float)))).astype(self.scale.dtype)
        shape = self.shape[..., None]
        growth = np.where(shape == 0, reduced, np.expm1(shape * reduced) / np.where(shape == 0, 1, shape))
        return np.asarray(self.location[..., None] + self.scale[..., None] * growth)

    def _reduced(self, values: Array) -> Array:
        """Compute the Gumbel variate of values (..., sample), with NaN outside the distribution's range."""
        shape = np.where(np.abs(self.shape) < 1e-9, 1e-9, self.shape)[..., None]
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(np.log1p(shape * (values - self.location[..., None]) / self.scale[..., None]) / shape)

    def cumulative(self, values: Array) -> Array:
        """Compute F at values (..., sample). It is 0 below the distribution's range, and 1 above it."""
        reduced = self._reduced(values)
        out_of_range = np.isnan(reduced) & np.isfinite(values + self.scale[..., None])
        above = (values > self.location[..., None]).astype(float)
        return np.where(out_of_range, above, np.exp(-np.exp(-reduced)))

    def negative_log_likelihood(self, values: Array) -> Array:
        """Compute -ln L of values (..., sample). It is infinite where one of them is out of range."""
        reduced = self._reduced(values)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            terms = np.log(self.scale)[..., None] + (1 + self.shape[..., None]) * reduced + np.exp(-reduced)
        total = np.where(np.isnan(values), 0, terms).sum(axis=-1)
        return np.where(np.isnan(total), np.inf, total)


def l_moments(values: Array) -> tuple[Array, Array, Array]:
    """Compute the first three L-moments of samples (..., sample), from unbiased probability-weighted moments b.

    l1 = b0, l2 = 2 b1 - b0 and l3 = 6 b2 - 6 b1 + b0. Source: Hosking (1990), J. R. Statist. Soc. B 52.
    """
    count = np.isfinite(values).sum(axis=-1)
    ascending = np.nan_to_num(np.sort(values, axis=-1))  # NaN sorts last
    rank = np.arange(values.shape[-1])
    b0 = ratio(ascending.sum(axis=-1), count)
    b1 = ratio((ascending * rank).sum(axis=-1), count * (count - 1))
    b2 = ratio((ascending * (rank * (rank - 1))).sum(axis=-1), count * (count - 1) * (count - 2))
    return b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0


class _ShapeTable(NamedTuple):
    """The skewness at each shape, for finding the shape that has a sample's."""

    shape: Array
    l_skewness: Array
    skewness: Array


@cache
def _shape_table() -> _ShapeTable:
    shape = np.linspace(-SHAPE_LIMIT, SHAPE_LIMIT, 2000)  # an even count leaves out zero, where these are 0 / 0
    l_skewness = 2 * (1 - 3**shape) / (1 - 2**shape) - 3
    g1, g2, g3 = (gamma(1 - order * shape) for order in (1, 2, 3))
    with np.errstate(invalid="ignore"):
        skewness = np.sign(shape) * (g3 - 3 * g1 * g2 + 2 * g1**3) / (g2 - g1**2) ** 1.5
    # The skewness is infinite from a shape of 1/3, but the table must go on rising.
    return _ShapeTable(shape, l_skewness, np.where(shape < 0.33, skewness, 1e6 * shape))


def _nonzero(shape: Array) -> Array:
    return np.where(np.abs(shape) < 1e-5, 1e-5, shape)


def by_l_moments(values: Array, bounded: bool = False) -> Gev:
    """Fit a GEV to samples (..., sample) by probability-weighted moments (Hosking, Wallis and Wood, 1985).

    The shape solves l3 / l2 = 2 (1 - 3^shape) / (1 - 2^shape) - 3. With `bounded`, one beyond its limit is held there.
    """
    l1, l2, l3 = l_moments(values)
    table = _shape_table()
    beyond = None if bounded else np.nan
    shape = _nonzero(np.interp(ratio(l3, l2), table.l_skewness, table.shape, left=beyond, right=beyond))
    scale = l2 * shape / ((2**shape - 1) * gamma(1 - shape))
    return Gev(l1 - scale * (gamma(1 - shape) - 1) / shape, scale, shape)


def by_moments(values: Array) -> Gev:
    """Fit the GEV that has the mean, the variance and the skewness of samples (..., sample)."""
    count = np.isfinite(values).sum(axis=-1)
    mean = ratio(np.nansum(values, axis=-1), count)
    variance = ratio(np.nansum((values - mean[..., None]) ** 2, axis=-1), count)
    third_moment = ratio(np.nansum((values - mean[..., None]) ** 3, axis=-1), count)
    skewness, table = ratio(third_moment, variance**1.5), _shape_table()
    shape = _nonzero(np.interp(skewness, table.skewness, table.shape, left=np.nan, right=np.nan))
    g1, g2 = gamma(1 - shape), gamma(1 - 2 * shape)
    scale = np.abs(shape) * np.sqrt(variance / (g2 - g1**2))
    return Gev(mean - scale * (g1 - 1) / shape, scale, shape)


def by_likelihood(values: Array) -> Gev:
    """Fit a GEV to samples (..., sample) by maximum likelihood.

    The samples are standardised by their Gumbel fit, which is where the search starts.
    """
    l1, l2, _ = l_moments(values)
    unit = np.where(l2 > 0, l2 / np.log(2), np.nan)
    origin = l1 - np.euler_gamma * unit
    standardised = (values - origin[..., None]) / unit[..., None]

    def cost(point: Array) -> Array:
        location, log_scale, shape = np.moveaxis(point, -1, 0)
        return Gev(location, np.exp(log_scale), shape).negative_log_likelihood(standardised)

    with np.errstate(invalid="ignore", over="ignore"):
        point, settled = _minimise(cost, hopeless=np.isnan(unit))
    sound = settled & (np.abs(point[..., 2]) < SHAPE_LIMIT)
    location, log_scale, shape = np.moveaxis(np.where(sound[..., None], point, np.nan), -1, 0)
    return Gev(origin + unit * location, unit * np.exp(log_scale), shape)


def _minimise(cost: Callable[[Array], Array], hopeless: Array) -> tuple[Array, Array]:
    """Take damped Newton steps from zero. Give each sample's best point (..., 3), and whether its search settled."""
    point, damping = np.zeros((*hopeless.shape, 3)), np.ones(hopeless.shape)
    for _ in range(_NEWTON_STEPS):
        here, slope, curvature = _derivatives(cost, point)
        system = np.nan_to_num(curvature, posinf=0, neginf=0) + damping[..., None, None] * np.eye(3)
        trial = point - np.linalg.solve(system, np.nan_to_num(slope, posinf=0, neginf=0)[..., None])[..., 0]
        settled = np.abs(slope).max(axis=-1) < 1e-4
        better = (cost(trial) < here) & ~settled
        point = np.where(better[..., None], trial, point)
        damping = damping * np.where(better, 0.3, 4)
        if (settled | hopeless).all():
            break
    return point, settled


def _derivatives(cost: Callable[[Array], Array], point: Array) -> tuple[Array, Array, Array]:
    """Compute the cost at `point`, its gradient (..., 3) and its Hessian (..., 3, 3), by finite differences."""
    nudges = _NUDGE * np.eye(3)
    here = cost(point)
    ahead = np.stack([cost(point + nudge) for nudge in nudges], axis=-1)
    behind = np.stack([cost(point - nudge) for nudge in nudges], axis=-1)
    twice_ahead = np.stack([cost(point + first + second) for first in nudges for second in nudges], axis=-1)
    twice_ahead = twice_ahead.reshape(*here.shape, 3, 3)
    curvature = (twice_ahead - ahead[..., None] - ahead[..., None, :] + here[..., None, None]) / _NUDGE**2
    return here, (ahead - behind) / (2 * _NUDGE), curvature


class ExtremeOptions(NamedTuple):
    """Which return values are wanted: `periods` in years, from years that start in `first_month` (1 to 12)."""

    periods: tuple[float, ...]
    estimator: Estimator = "gumbel"
    first_month: int = 1


def _gumbel(l1: Array, l2: Array) -> Gev:
    """Fit scale = l2 / ln 2 and location = l1 - 0.5772 scale. Source: Hosking (1990), table 2."""
    scale = l2 / np.log(2, dtype=l2.dtype)
    return Gev(location=l1 - np.euler_gamma * scale, scale=scale, shape=np.zeros(1, scale.dtype))


def _gumbel_by_l_moments(maxima: Array) -> Gev:
    l1, l2, _ = l_moments(maxima)
    return _gumbel(l1, l2)._replace(shape=np.zeros_like(l1))


_FITS: dict[Estimator, Callable[[Array], Gev]] = {
    "gumbel": _gumbel_by_l_moments,
    "gev-pwm": by_l_moments,
    "gev-moments": by_moments,
    "gev-likelihood": by_likelihood,
}


def fit(maxima: Array, estimator: Estimator = "gumbel") -> Gev:
    """Fit the distribution of annual maxima (..., year). It is NaN under MIN_YEARS, and where the fit fails."""
    enough = np.isfinite(maxima).sum(axis=-1) >= MIN_YEARS
    return Gev(*(np.where(enough, parameter, np.nan) for parameter in _FITS[estimator](maxima)))


def return_values(maxima: Array, periods: Array, estimator: Estimator = "gumbel") -> Array:
    """Estimate the values that a year exceeds with the probabilities 1 / period.

    Parameters
    ----------
    maxima
        The annual maxima (..., year), in any units.
    periods
        The return periods, in years.
    estimator
        The distribution and the way to fit it.

    Returns
    -------
    Array
        The values (..., period), in the units of `maxima`.
    """
    values = fit(maxima, estimator).return_values(periods)
    return np.where(values >= 0, values, np.nan)


def wind_power(estimator: Estimator) -> int:
    """Give the power to which wind speeds are raised before they are fitted.

    Gumbel is fitted to squared speeds, whose maxima approach it faster. The GEV's shape does that work itself.
    Source: KNMI, section 1.3.
    """
    return 2 if estimator == "gumbel" else 1


def wind_return_values(annual_maxima: Array, periods: Array, estimator: Estimator = "gumbel") -> Array:
    """Estimate the return values (..., period) of wind speed, from annual maxima (..., year) in m/s.

    They are the `return_values` of U^p, raised to 1 / p, with p from `wind_power`. `periods` are in years.
    """
    power = wind_power(estimator)
    return np.asarray(return_values(annual_maxima**power, periods, estimator) ** (1 / power))


def margins(maxima: Array, periods: Array, estimator: Estimator = "gumbel", power: int = 1) -> uncertainty.Margins:
    """Estimate the 95 % margins (..., period) of the return values of a fit to maxima^power, by resampling the years.

    The arguments and units are those of `return_values`. Every GEV is resampled by L-moments, since a thousand fits by
    likelihood for each cell would take days.
    """
    fit_resamples = _resampled_gumbel if estimator == "gumbel" else _resampled_gev
    by_l_moments: Estimator = "gumbel" if estimator == "gumbel" else "gev-pwm"

    def deviations(rows: Array) -> Array:
        """Give (row, period, resample), in float32 and in place since it is large."""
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


def _resampled_gumbel(maxima: Array) -> Gev:
    """Fit every (row, resample). l2 is half the mean difference between two years, so no resample needs sorting."""
    years = maxima.shape[1]
    first, second, pair_counts = _pairs_of_years(years)
    differences = np.abs(maxima[:, first] - maxima[:, second])
    l1 = maxima.mean(axis=1, keepdims=True).astype(np.float32) + uncertainty.deviations_of_mean(maxima)
    l2 = uncertainty.exact_product(differences / (years * (years - 1)), pair_counts)
    return _gumbel(l1, l2)


@lru_cache(4)
def _pairs_of_years(years: int) -> tuple[Array, Array, uncertainty.WholeNumbers]:
    """List the first and the second year of every pair, and how often (pair, resample) they are drawn together."""
    counts = uncertainty.resample_counts(years)
    first, second = np.triu_indices(years, 1)
    return first, second, uncertainty.WholeNumbers((counts[:, first] * counts[:, second]).T)


def _resampled_gev(maxima: Array) -> Gev:
    """Fit every (row, resample)."""
    years = maxima.shape[1]
    draws = np.array([np.repeat(np.arange(years), counts) for counts in uncertainty.resample_counts(years).astype(int)])
    batches = (maxima[as_slice(rows)] for rows in spans(len(maxima), _ROWS_AT_ONCE))
    fits = [by_l_moments(batch[:, draws], bounded=True) for batch in batches]
    return Gev(*(np.concatenate(parameter) for parameter in zip(*fits, strict=True)))


def extrapolation_warning(subject: str, periods: Sequence[float], years: int) -> list[str]:
    """Give a caution if return `periods` reach past four times the `years` that were fitted, and else none."""
    if years < MIN_YEARS or max(periods, default=0) <= 4 * years:
        return []
    return [f"Return values of the {subject} beyond {4 * years} years reach past four times the record's length."]


def storm_peaks(values: Array, apart: int, count: int) -> Array:
    """Find the steps of the `count` highest peaks that lie at least `apart` steps from each other, highest first."""
    from scipy.signal import find_peaks  # slow to load, and no build needs it

    padded = np.pad(np.nan_to_num(values, nan=-1), 1, constant_values=-1)  # a record may end at a storm's height
    peaks = find_peaks(padded, distance=max(apart, 1))[0] - 1
    return np.asarray(peaks[np.argsort(-values[peaks], kind="stable")][:count])


def anderson_darling(samples: Array, fitted: Gev) -> Array:
    """Compute the Anderson-Darling statistic of samples (..., sample) against their fitted distributions.

    A^2 = -n - mean((2i - 1) (ln F_i + ln(1 - F_(n+1-i)))). Source: Anderson and Darling (1954).
    """
    count = samples.shape[-1]
    share = fitted.cumulative(np.sort(samples, axis=-1)).clip(1e-12, 1 - 1e-12)
    terms = (2 * np.arange(count) + 1) * (np.log(share) + np.log1p(-share[..., ::-1]))
    return np.asarray(-count - terms.mean(axis=-1))


def goodness_of_fit(maxima: Array, estimator: Estimator) -> tuple[float, float]:
    """Test whether a fit suits annual maxima (year,), giving A^2 and its p-value, or NaN where the fit fails.

    Tables of A^2 do not hold for fitted parameters, so seeded samples of the fit are each fitted in the same way.
    """
    maxima = maxima[np.isfinite(maxima)]
    fitted = fit(maxima, estimator)
    if not fitted.scale > 0:
        return np.nan, np.nan
    exceedance = np.random.RandomState(_SEED).uniform(size=TRIALS * len(maxima))
    samples = fitted.return_values(1 / exceedance).reshape(TRIALS, -1)
    trials = anderson_darling(samples, fit(samples, estimator))
    statistic = float(anderson_darling(maxima, fitted))
    return statistic, float((1 + (trials >= statistic).sum()) / (1 + np.isfinite(trials).sum()))
