"""Measure-correlate-predict (MCP): a site's wind speed from a long reference's. Speeds are in m/s.

Sources: Rogers et al. (2005), J. Wind Eng. Ind. Aerodyn. 93, for the two straight lines, and KNMI, section 1.2, for
the Weibull transformation.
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
    """The relation U' = max(0, offset + scale U^exponent), for each sector and, last, for all of them together."""

    offset: Array
    scale: Array
    exponent: Array

    def __call__(self, speed: Array, sector: Array) -> Array:
        """Predict the site's speeds from the reference's. NO_GROUP, being -1, takes the fit to all sectors."""
        raised = speed if (self.exponent == 1).all() else speed ** self.exponent[sector]  # powers are slow
        return np.asarray(np.maximum(self.offset[sector] + self.scale[sector] * raised, 0))


def _regression(reference: Array, site: Array) -> _Coefficients:
    """Fit a line by least squares. It keeps the mean but narrows the distribution by r, and so loses energy."""
    slope = ratio(np.mean((reference - reference.mean()) * site), reference.var())
    return site.mean() - slope * reference.mean(), slope, 1.0


def _variance_ratio(reference: Array, site: Array) -> _Coefficients:
    """Fit the line that keeps the mean and the variance, whose slope is sigma_site / sigma_reference."""
    slope = ratio(site.std(), reference.std())
    return site.mean() - slope * reference.mean(), slope, 1.0


def _weibull(reference: Array, site: Array) -> _Coefficients:
    """Fit U' = a_site (U / a_reference)^(k_reference / k_site), with both distributions by moments."""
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
    """Fit the relation between a site and a reference, by sector.

    A sector with under MIN_SECTOR_PAIRS, or without a fit, takes the fit to all sectors.

    Parameters
    ----------
    method
        One of METHODS.
    reference, site
        Concurrent speeds (pair,) in m/s, without gaps.
    sector
        The sector (pair,) of the reference's direction, or NO_GROUP.
    sectors
        The number of sectors.
    """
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
    """The errors of the mean speed and of the mean cube in percent, and the rms error of single steps in m/s."""

    mean_percent: float
    power_density_percent: float
    step_rms: float


def cross_validate(method: str, reference: Array, site: Array, sector: Array, sectors: int, month: Array) -> Errors:
    """Estimate the errors of `fit`: fit on alternate months, predict the others, swap, and take the rms.

    `month` (pair,) numbers each pair's month. The errors are NaN where either half has under 100 pairs.
    """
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
