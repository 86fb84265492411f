"""The generalised extreme value distribution, F(x) = exp(-(1 + shape (x - location) / scale)^(-1 / shape)).

The shape has Coles's (2001) sign: negative is bounded above, and SciPy's c is its opposite. Zero is Gumbel.
Samples run along the last axis, with NaN for none. A fit that fails, or whose shape is beyond SHAPE_LIMIT, is NaN.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gamma

from windatlas.core.arrays import Array, ratio

SHAPE_LIMIT = 0.5  # above it the variance is infinite, and below its negative maximum likelihood is not regular
_NEWTON_STEPS = 40


class Gev(NamedTuple):
    location: Array
    scale: Array
    shape: Array

    def return_values(self, periods: Array) -> Array:
        """(..., period)"""
        reduced = (-np.log(-np.log1p(-1 / np.asarray(periods, float)))).astype(self.scale.dtype)
        shape = self.shape[..., None]
        growth = np.where(shape == 0, reduced, np.expm1(shape * reduced) / np.where(shape == 0, 1, shape))
        return np.asarray(self.location[..., None] + self.scale[..., None] * growth)

    def _reduced(self, values: Array) -> Array:
        """The Gumbel variate of values (..., sample); NaN outside the distribution's range."""
        shape = np.where(np.abs(self.shape) < 1e-9, 1e-9, self.shape)[..., None]
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(np.log1p(shape * (values - self.location[..., None]) / self.scale[..., None]) / shape)

    def cumulative(self, values: Array) -> Array:
        beyond = (values > self.location[..., None]).astype(float)
        reduced = self._reduced(values)
        return np.where(
            np.isnan(reduced) & np.isfinite(values + self.scale[..., None]), beyond, np.exp(-np.exp(-reduced))
        )

    def cost(self, values: Array) -> Array:
        """The negative log-likelihood; infinite where a value is out of range."""
        reduced = self._reduced(values)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            terms = np.log(self.scale)[..., None] + (1 + self.shape[..., None]) * reduced + np.exp(-reduced)
        total = np.where(np.isnan(values), 0, terms).sum(axis=-1)
        return np.where(np.isnan(total), np.inf, total)


def l_moments(values: Array) -> tuple[Array, Array, Array]:
    """l1, l2 and l3, from unbiased probability-weighted moments. Source: Hosking (1990), J. R. Statist. Soc. B 52."""
    count = np.isfinite(values).sum(axis=-1)
    ascending, rank = np.nan_to_num(np.sort(values, axis=-1)), np.arange(values.shape[-1])  # NaN sorts last
    b0 = ratio(ascending.sum(axis=-1), count)
    b1 = ratio((ascending * rank).sum(axis=-1), count * (count - 1))
    b2 = ratio((ascending * (rank * (rank - 1))).sum(axis=-1), count * (count - 1) * (count - 2))
    return b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0


@cache
def _tables() -> tuple[Array, Array, Array]:
    """Shapes, with their L-skewness and their skewness; the latter is infinite from 1/3."""
    shape = np.linspace(-SHAPE_LIMIT, SHAPE_LIMIT, 2000)  # an even count leaves out zero, where these are 0 / 0
    g1, g2, g3 = (gamma(1 - order * shape) for order in (1, 2, 3))
    with np.errstate(invalid="ignore"):
        skewness = np.sign(shape) * (g3 - 3 * g1 * g2 + 2 * g1**3) / (g2 - g1**2) ** 1.5
    return shape, 2 * (1 - 3**shape) / (1 - 2**shape) - 3, np.where(shape < 0.33, skewness, 1e6 * shape)


def _nonzero(shape: Array) -> Array:
    return np.where(np.abs(shape) < 1e-5, 1e-5, shape)


def by_l_moments(values: Array, bounded: bool = False) -> Gev:
    """Probability-weighted moments (Hosking, Wallis and Wood, 1985). `bounded` holds the shape at its limit."""
    first, second, third = l_moments(values)
    shapes, l_skewness, _ = _tables()
    beyond = None if bounded else np.nan
    shape = _nonzero(np.interp(ratio(third, second), l_skewness, shapes, left=beyond, right=beyond))
    scale = second * shape / ((2**shape - 1) * gamma(1 - shape))
    return Gev(first - scale * (gamma(1 - shape) - 1) / shape, scale, shape)


def by_moments(values: Array) -> Gev:
    """Keeps the mean, the variance and the skewness."""
    count = np.isfinite(values).sum(axis=-1)
    mean = ratio(np.nansum(values, axis=-1), count)
    second, third = (ratio(np.nansum((values - mean[..., None]) ** order, axis=-1), count) for order in (2, 3))
    shapes, _, skewness = _tables()
    shape = _nonzero(np.interp(ratio(third, second**1.5), skewness, shapes, left=np.nan, right=np.nan))
    g1, g2 = gamma(1 - shape), gamma(1 - 2 * shape)
    scale = np.abs(shape) * np.sqrt(second / (g2 - g1**2))
    return Gev(mean - scale * (g1 - 1) / shape, scale, shape)


def by_likelihood(values: Array) -> Gev:
    """Damped Newton steps from the Gumbel fit, on all samples at once; SciPy takes 30 ms for each."""
    first, second, _ = l_moments(values)
    unit = np.where(second > 0, second / np.log(2), np.nan)
    origin = first - np.euler_gamma * unit
    standard = (values - origin[..., None]) / unit[..., None]

    def cost(point: Array) -> Array:
        return Gev(point[..., 0], np.exp(point[..., 1]), point[..., 2]).cost(standard)

    point, h = np.zeros((*first.shape, 3)), 1e-4
    damping, nudges = np.ones(first.shape), h * np.eye(3)
    with np.errstate(invalid="ignore", over="ignore"):
        for _ in range(_NEWTON_STEPS):
            here = cost(point)
            ahead, behind = (np.stack([cost(point + sign * nudge) for nudge in nudges], axis=-1) for sign in (1, -1))
            slope = (ahead - behind) / (2 * h)
            both = np.stack([cost(point + nudges[i] + nudges[j]) for i, j in np.ndindex(3, 3)], axis=-1)
            curvature = (
                both.reshape(*first.shape, 3, 3) - ahead[..., None] - ahead[..., None, :] + here[..., None, None]
            ) / h**2
            system = np.nan_to_num(curvature, posinf=0, neginf=0) + damping[..., None, None] * np.eye(3)
            trial = point - np.linalg.solve(system, np.nan_to_num(slope, posinf=0, neginf=0)[..., None])[..., 0]
            settled = np.abs(slope).max(axis=-1) < 1e-4
            better = (cost(trial) < here) & ~settled
            point, damping = np.where(better[..., None], trial, point), damping * np.where(better, 0.3, 4)
            if (settled | np.isnan(unit)).all():
                break
    sound = np.where(settled & (np.abs(point[..., 2]) < SHAPE_LIMIT), 1, np.nan)
    return Gev(sound * (origin + unit * point[..., 0]), sound * unit * np.exp(point[..., 1]), sound * point[..., 2])
