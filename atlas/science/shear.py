"""Shear and veer: how speed and direction change with height. Heights are in metres, along the first axis.

Source: Duncan et al. (2019), TNO 2018 R11592. `groups.group_means` gives the mean profiles to fit.
"""

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science import circular
from windatlas.science.groups import NO_GROUP, group_means
from windatlas.science.profile import EXPONENT_LIMITS

VON_KARMAN = 0.4
VEER_MIN_SPEED = 3.0  # m/s; lighter winds have no steady direction


def _line_over_log_height(heights: Array, values: Array) -> tuple[Array, Array]:
    """Slope and intercept, by least squares."""
    log_height = np.log(heights)
    centred = log_height - log_height.mean()
    slope = np.tensordot(centred, values, 1) / (centred @ centred)
    return slope, values.mean(axis=0) - slope * log_height.mean()


def fit_power_law(heights: Array, mean_speed: Array) -> Array:
    """alpha in U = c z^alpha, by least squares of ln U on ln z; NaN where a speed is zero or missing."""
    slope, _ = _line_over_log_height(heights, np.log(np.where(mean_speed > 0, mean_speed, np.nan)))
    return slope


def exponents_by_group(
    heights: Array, speeds: Array, groups: Array, count: int, weights: Array, least_steps: int
) -> tuple[float, Array]:
    """alpha of the mean profile of `speeds` (height, step): over all steps, and for each of `count` groups.

    Only steps valid at every height count. A group with under `least_steps` of them takes the overall exponent.
    Both are held within EXPONENT_LIMITS, as they are meant for extrapolating.
    """
    overall = fit_power_law(heights, group_means(speeds, weights=weights))
    by_group = fit_power_law(heights, group_means(speeds, groups, count, weights))
    steps = np.bincount(groups[np.isfinite(speeds).all(axis=0) & (groups != NO_GROUP)], minlength=count)
    by_group = np.where((steps >= least_steps) & np.isfinite(by_group), by_group, overall)
    return float(overall.clip(*EXPONENT_LIMITS)[0]), by_group.clip(*EXPONENT_LIMITS)


def fit_log_law(heights: Array, mean_speed: Array) -> tuple[Array, Array]:
    """u* in m/s and z0 in m of U = (u* / 0.4) ln(z / z0); NaN where speed does not rise with height."""
    slope, intercept = _line_over_log_height(heights, mean_speed)
    slope = np.where(slope > 0, slope, np.nan)
    return VON_KARMAN * slope, np.exp(-ratio(intercept, slope))


def veer(speed: Array, direction: Array) -> Array:
    """(height, step): direction less that at the lowest height, in [-180, 180) degrees, positive clockwise.

    NaN unless the speed exceeds VEER_MIN_SPEED at both heights.
    """
    turn = circular.difference(direction, direction[0])
    return np.where((speed > VEER_MIN_SPEED) & (speed[0] > VEER_MIN_SPEED), turn, np.nan)


def mean_angle(angle: Array, groups: Array | int = 0, count: int = 1, weights: Array | float = 1.0) -> Array:
    """(..., group): the direction of the mean unit vector, within +-180 degrees. Arguments as for `group_means`."""
    radians = np.radians(angle)
    sine, cosine = group_means(np.stack([np.sin(radians), np.cos(radians)]), groups, count, weights)
    return np.asarray(np.degrees(np.arctan2(sine, cosine)))
