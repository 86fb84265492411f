"""Wind regimes: regions whose months are windy together. Source: POWER, 7.2.3 to 7.2.6."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment

from windatlas.core.arrays import Array, ratio
from windatlas.science.grouping import COMPLETE_SHARE
from windatlas.science.longterm import mean_of_valid

MAX_REGIMES = 12
_NODES_IN_POWER = 54
_MAX_SWEEPS = 200
_SETTLED_ANGLE = 1e-6  # radians


@dataclass(frozen=True)
class Regimes:
    """Rotated principal components of the monthly wind.

    `loadings` (cell, regime) are correlations, with NaN for a cell that is left out. `eigenvalues` are before rotation.
    """

    loadings: Array
    eigenvalues: Array
    cells: int

    @property
    def shares(self) -> Array:
        """Each regime's fraction of the variance, after rotation."""
        return np.asarray(np.nansum(self.loadings**2, axis=0) / self.cells)


def least_eigenvalue(cells: int) -> float:
    """Give the eigenvalue above which a component of so many cells is kept.

    It is Kaiser's 1, which was 1/54 of the variance on POWER's grid, and a finer grid is held to that share. Otherwise
    every copy of a cell would raise the eigenvalues, and a fine atlas would keep hundreds of components.
    """
    return max(1.0, cells / _NODES_IN_POWER)


def _standardised(monthly: Array) -> tuple[Array, Array]:
    """Make rows (usable cell, month) of unit length, with zero for a gap, and mark the cells that are usable."""
    values = np.array(monthly, float)  # a copy, which is then changed in place to save memory
    present = np.isfinite(values)
    cells_with_values = present.any(axis=(1, 2)).sum()
    patchy_months = present.sum(axis=0) < COMPLETE_SHARE * cells_with_values
    values[:, patchy_months] = np.nan
    present = np.isfinite(values)

    # Take out each calendar month's mean and spread.
    values -= mean_of_valid(values, axis=1)[:, None]
    values[~present] = 0
    spread = np.sqrt(ratio(np.einsum("cym,cym->cm", values, values), present.sum(axis=1)))
    values /= np.where(spread > 1e-6, spread, np.inf)[:, None]

    rows = values.reshape(len(values), -1)
    length = np.sqrt(np.einsum("ct,ct->c", rows, rows))
    months_with_values = present.any(axis=0).sum()
    usable = (length > 0) & (present.sum(axis=(1, 2)) >= COMPLETE_SHARE * months_with_values)
    rows /= np.where(usable, length, 1)[:, None]
    return rows[usable], usable


def varimax(loadings: Array) -> Array:
    """Rotate loadings (cell, component) so that the variance of their squares is largest.

    Each pair is turned by its exact best angle, which cannot stall at a symmetric start as a gradient method does.
    Source: Kaiser (1958), Psychometrika 23; without normalising the rows.
    """
    turned = loadings.T.copy()
    for _ in range(_MAX_SWEEPS):
        largest_angle = 0.0
        for first, second in combinations(range(len(turned)), 2):
            pair = turned[first] + 1j * turned[second]
            squared = pair * pair
            angle = float(np.angle((squared * squared).sum() - squared.sum() ** 2 / len(pair))) / 4
            pair *= np.exp(-1j * angle)
            turned[first], turned[second] = pair.real, pair.imag
            largest_angle = max(largest_angle, abs(angle))
        if largest_angle < _SETTLED_ANGLE:
            break
    return turned.T


def find_regimes(monthly: Array, count: int | None = None) -> Regimes:
    """Find the regimes as varimax-rotated principal components of the monthly means.

    Parameters
    ----------
    monthly
        The mean speeds (cell, year, month). They are standardised for each cell and calendar month.
    count
        The number of regimes. Default: those above `least_eigenvalue`, up to MAX_REGIMES.

    Returns
    -------
    Regimes
        The largest comes first, and each is signed so that its loadings sum to more than zero.
    """
    rows, usable = _standardised(monthly)
    # The right singular vectors, from the months' side: the cells' correlation matrix would not fit in memory.
    eigenvalues, vectors = np.linalg.eigh(rows.T @ rows)
    eigenvalues, vectors = eigenvalues[::-1], vectors[:, ::-1]
    if count is None:
        count = min(int((eigenvalues > least_eigenvalue(len(rows)) + 1e-9).sum()), MAX_REGIMES)
    loadings = np.full((len(monthly), count), np.nan)
    if len(rows):
        rotated = varimax(rows @ vectors[:, :count])
        rotated *= np.where(rotated.sum(axis=0) < 0, -1, 1)
        loadings[usable] = rotated[:, np.argsort(-(rotated**2).sum(axis=0))]
    return Regimes(loadings, eigenvalues[:count], len(rows))


def congruence(whole: Array, part: Array) -> Array:
    """Compute how like each pattern of `whole` its match in `part` is. Both are loadings (cell, regime).

    The measure is Tucker's congruence |sum(a b)| / sqrt(sum(a^2) sum(b^2)), and patterns are matched one to one.
    """
    shared = np.isfinite(whole + part).all(axis=1)
    whole, part = whole[shared], part[shared]
    lengths = np.outer(np.linalg.norm(whole, axis=0), np.linalg.norm(part, axis=0))
    likeness = np.abs(ratio(whole.T @ part, lengths))
    one_to_one = linear_sum_assignment(np.nan_to_num(likeness), maximize=True)
    return np.asarray(likeness[one_to_one])
