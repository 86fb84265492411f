"""Statistics and spectra of the significant wave height Hs, in m. Source: POWER, chapter 8."""

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science import weibull
from windatlas.science.grouping import NO_GROUP

PEAK_ENHANCEMENT = 3.3
PEAK_OVER_MEAN_PERIOD = 1.2  # of a JONSWAP spectrum with that enhancement, for the mean period m0 / m1


def is_flat(*height_and_periods: Array | None) -> Array:
    """Mark where a height or a period is zero, so that there is no such sea.

    Period and direction are then placeholders, like NORA10's 0 s from 220 degrees.
    """
    return np.asarray(np.any([values == 0 for values in height_and_periods if values is not None], axis=0))


def height_weibull(height: Array, weights: Array) -> weibull.Weibull:
    """Fit a Weibull distribution to wave heights (step,) in m, whose steps have these `weights`.

    The fit is by least squares on a Weibull plot, at each percent from 10 to 90 % exceedance. It is NaN without spread.
    """
    valid = np.isfinite(height)
    shares = np.arange(10, 91) / 100
    values = np.quantile(height[valid], shares, weights=weights[valid], method="inverted_cdf")
    enough = valid.sum() >= weibull.MIN_SAMPLES and len(np.unique(values[values > 0])) >= 3
    return weibull.from_plot(values, shares, used=(values > 0) & enough)


def bin_of(values: Array, width: float) -> Array:
    """Find each value's bin, where bin i is [i, i + 1) widths, or NO_GROUP for NaN.

    The noise of packing does not move a value off a bin's edge.
    """
    return np.where(values >= 0, np.floor(np.round(values / width, 4)), NO_GROUP).astype(int)


def scatter_table(rows: Array, columns: Array, weights: Array, least_columns: int = 1) -> Array | None:
    """Tabulate the weighted share of the steps in each pair of bins.

    `rows` and `columns` (step,) are bins from `bin_of`. The shares (row, column) are of the steps that have both, and
    sum to 1. The result is None where no step has both.
    """
    both = (rows != NO_GROUP) & (columns != NO_GROUP)
    if not both.any():
        return None
    table = np.zeros((rows.max() + 1, max(columns[both].max() + 1, least_columns)))
    np.add.at(table, (rows[both], columns[both]), weights[both])
    return ratio(table, table.sum())


def pierson_moskowitz(frequency: Array, height: float, peak_period: float) -> Array:
    """Compute the Pierson-Moskowitz spectrum S(f) = 5/16 Hs^2 fp^4 f^-5 exp(-5/4 (fp / f)^4).

    Parameters
    ----------
    frequency
        The frequencies f, in Hz and above zero.
    height, peak_period
        The significant wave height Hs in m, and the peak period 1 / fp in s.

    Returns
    -------
    Array
        The spectral density in m2/Hz, which integrates to Hs^2 / 16.
    """
    relative = frequency * peak_period
    return np.asarray(5 / 16 * height**2 * peak_period * relative**-5 * np.exp(-1.25 * relative**-4))


def jonswap(frequency: Array, height: float, peak_period: float, gamma: float = PEAK_ENHANCEMENT) -> Array:
    """Compute the JONSWAP spectrum in m2/Hz, for the arguments of `pierson_moskowitz`.

    It is that spectrum times gamma^exp(-(f / fp - 1)^2 / (2 sigma^2)), scaled back to Hs^2 / 16. sigma is 0.07 below
    the peak and 0.09 above. Source: Hasselmann et al. (1973).
    """

    def enhancement(relative: Array) -> Array:
        return np.asarray(gamma ** np.exp(-0.5 * ((relative - 1) / np.where(relative <= 1, 0.07, 0.09)) ** 2))

    near = np.linspace(0.4, 2, 3201)  # the enhancement is 1 beyond
    added = 16 * np.trapezoid(pierson_moskowitz(near, 1, 1) * (enhancement(near) - 1), near)
    plain = pierson_moskowitz(frequency, height, peak_period)
    return np.asarray(plain * enhancement(frequency * peak_period) / (1 + added))
