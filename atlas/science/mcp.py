"""Measure-correlate-predict: a site's wind speed from a long reference's. Speeds are in m/s.

Sources: Rogers et al. (2005), J. Wind Eng. Ind. Aerodyn. 93, for the two straight lines; Wijnant et al. (2014),
KNMI TR-343, section 1.2, for the Weibull transformation.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science.calibration import MIN_SECTOR_PAIRS, transformation
from windatlas.science.groups import NO_GROUP
from windatlas.science.weibull import from_moments

_MIN_FOLD_PAIRS = 100
_Coefficients = tuple[Array | float, Array | float, Array | float]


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
    return 0.0, *transformation(*(from_moments(own.mean(), np.mean(own**2)) for own in (reference, site)))


METHODS: dict[str, Callable[[Array, Array], _Coefficients]] = {
    "regression": _regression,
    "variance-ratio": _variance_ratio,
    "weibull": _weibull,
}


def fit(method: str, reference: Array, site: Array, sector: Array, sectors: int) -> Transfer:
    """From concurrent speeds without gaps. A sector with under MIN_SECTOR_PAIRS, or no fit, takes that of all."""
    table = np.tile(np.array(METHODS[method](reference, site), float), (sectors + 1, 1))
    for index in range(sectors if sectors > 1 else 0):
        if (within := sector == index).sum() >= MIN_SECTOR_PAIRS:
            own = np.array(METHODS[method](reference[within], site[within]), float)
            table[index] = own if np.isfinite(own).all() else table[NO_GROUP]
    return Transfer(*table.T)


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

    def of_moment(order: int) -> float:
        shares = [ratio(np.sum(predicted[test] ** order), np.sum(site[test] ** order)) - 1 for test in (odd, ~odd)]
        return 100 * float(np.sqrt(np.mean(np.square(shares))))

    return Errors(of_moment(1), of_moment(3), float(np.sqrt(np.mean((predicted - site) ** 2))))
