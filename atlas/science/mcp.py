"""Measure-correlate-predict: a site's wind speed from a long reference's. Speeds are in m/s.

Sources: Rogers et al. (2005), J. Wind Eng. Ind. Aerodyn. 93, for the two straight lines; Wijnant et al. (2014),
KNMI TR-343, section 1.2, for the Weibull transformation.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science.calibration import MIN_SECTOR_PAIRS, transformation
from windatlas.science.weibull import from_moments

_MIN_FOLD_PAIRS = 100
_Coefficients = tuple[Array | float, Array | float, Array | float]  # those of a Transfer, for one sector


class Transfer(NamedTuple):
    """U' = max(0, offset + scale U^exponent), for each sector and, last, for all of them together."""

    offset: Array
    scale: Array
    exponent: Array

    def __call__(self, speed: Array, sector: Array) -> Array:
        """NO_GROUP, being -1, takes the fit to all sectors."""
        return np.asarray(np.maximum(self.offset[sector] + self.scale[sector] * speed ** self.exponent[sector], 0))


def _regression(reference: Array, site: Array) -> _Coefficients:
    """Least squares. It keeps the mean but narrows the distribution by r, and so loses energy."""
    slope = ratio(np.mean((reference - reference.mean()) * site), reference.var())
    return site.mean() - slope * reference.mean(), slope, 1.0


def _variance_ratio(reference: Array, site: Array) -> _Coefficients:
    """The line that keeps the mean and the variance: its slope is sigma_site / sigma_reference."""
    slope = ratio(site.std(), reference.std())
    return site.mean() - slope * reference.mean(), slope, 1.0


def _weibull(reference: Array, site: Array) -> _Coefficients:
    """U' = a_site (U / a_reference)^(k_reference / k_site), with both fits by moments."""
    of_reference = from_moments(reference.mean(), np.mean(reference**2))
    of_site = from_moments(site.mean(), np.mean(site**2))
    scale, exponent = transformation(of_reference, of_site)
    return 0.0, scale, exponent


METHODS: dict[str, Callable[[Array, Array], _Coefficients]] = {
    "regression": _regression,
    "variance-ratio": _variance_ratio,
    "weibull": _weibull,
}


def fit(method: str, reference: Array, site: Array, sector: Array, sectors: int) -> Transfer:
    """From concurrent speeds without gaps. A sector with under MIN_SECTOR_PAIRS, or no fit, takes that of all."""
    overall = np.array(METHODS[method](reference, site), float)
    coefficients = np.tile(overall, (sectors + 1, 1))
    if sectors > 1:
        for index in range(sectors):
            within = sector == index
            if within.sum() >= MIN_SECTOR_PAIRS:
                of_sector = np.array(METHODS[method](reference[within], site[within]), float)
                coefficients[index] = of_sector if np.isfinite(of_sector).all() else overall
    return Transfer(*coefficients.T)


class Errors(NamedTuple):
    """Of the mean speed and of the mean cube, in percent; and the rms error of single steps, in m/s."""

    mean_percent: float
    power_density_percent: float
    step_rms: float


def cross_validate(method: str, reference: Array, site: Array, sector: Array, sectors: int, month: Array) -> Errors:
    """Fit on alternate months, predict the others, swap, and take the rms. NaN where either half is too short."""
    odd = month % 2 == 1
    if min(odd.sum(), (~odd).sum()) < _MIN_FOLD_PAIRS:
        return Errors(np.nan, np.nan, np.nan)
    predicted = np.empty_like(site)
    for test in (odd, ~odd):
        transfer = fit(method, reference[~test], site[~test], sector[~test], sectors)
        predicted[test] = transfer(reference[test], sector[test])

    def percent_error(power: int) -> float:
        errors = [ratio(np.sum(predicted[test] ** power), np.sum(site[test] ** power)) - 1 for test in (odd, ~odd)]
        return 100 * _rms(np.array(errors))

    return Errors(percent_error(power=1), percent_error(power=3), step_rms=_rms(predicted - site))


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))
