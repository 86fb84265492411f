"""The vertical profile of the wind: interpolation between heights, shear and veer.

Heights are in metres above the surface, and run along the first axis. Shear and veer are defined as in TNO, and
`grouping.group_means` gives the mean profiles to fit.
"""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.science import directions
from windatlas.science.grouping import NO_GROUP, group_means

# In light wind two real levels give exponents from -1.0 to 1.3, which must not be extrapolated.
EXPONENT_LIMITS = (-0.2, 0.5)
_SAME_HEIGHT = 1.01  # a model level's height is not known more closely

VON_KARMAN = 0.4
VEER_MIN_SPEED = 3.0  # m/s; lighter winds have no steady direction


def heights_outside(levels: Sequence[float], heights: Sequence[float]) -> tuple[float, ...]:
    """Select those of `heights` that lie below or above all `levels`, and so are extrapolated."""
    lowest, highest = min(levels) / _SAME_HEIGHT, max(levels) * _SAME_HEIGHT
    return tuple(height for height in heights if not lowest <= height <= highest)


def bracket(levels: Array, height: float) -> list[int]:
    """Find the indices of the ascending `levels` that `wind_at_height` needs: that at `height`, or the nearest two."""
    if len(levels) == 1:
        return [0]
    at_height = np.flatnonzero(np.isclose(levels, height, rtol=1e-6))
    if at_height.size:
        return [int(at_height[0])]
    above = int(np.clip(np.searchsorted(levels, height), 1, len(levels) - 1))
    return [above - 1, above]


def wind_at_height(levels: Array, wind: Array, height: float, shear_exponent: float = 0.0) -> Array:
    """Bring the wind from the levels at which it is known to one height.

    Between two levels every field is linear in ln z. Beyond the outermost, all fields scale by the power law
    (z / z1)^alpha through the nearest two speeds, with alpha within EXPONENT_LIMITS, so that the direction is held.
    Source: KNMI, section 1.2.

    Parameters
    ----------
    levels
        The heights in m, ascending along the first axis: (level,) or, where they vary, (level, ...).
    wind
        The wind (level, field, ...) in m/s. Field 0 is the speed, and any others are vector components.
    height
        The height wanted, in m.
    shear_exponent
        The alpha to use if there is only one level.

    Returns
    -------
    Array
        The wind (field, ...) at that height.
    """
    if levels.ndim == 1:
        needed = bracket(levels, height)
        levels, wind = levels[needed], wind[needed[0] : needed[-1] + 1]
    if len(levels) == 1:
        return np.asarray(wind[0] * ((height / levels[0]) ** shear_exponent).astype(wind.dtype))
    if len(levels) > 2:  # the levels move, so the nearest two differ from step to step
        above = (levels < height).sum(axis=0).clip(1, len(levels) - 1)
        pair = np.stack([above - 1, above])
        levels, wind = np.take_along_axis(levels, pair, 0), np.take_along_axis(wind, pair[:, None], 0)

    low, high = levels.astype(wind.dtype)
    wind_low, wind_high = wind
    share = np.log(height / low) / np.log(high / low)
    between = wind_low + share * (wind_high - wind_low)
    if np.all((share >= 0) & (share <= 1)):
        return np.asarray(between)

    speed_low, speed_high = wind_low[0], wind_high[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        exponent = np.log(speed_high / speed_low) / np.log(high / low)
    exponent = np.where((speed_low == 0) & (speed_high == 0), 0, exponent.clip(*EXPONENT_LIMITS))
    beyond = np.where(share > 1, wind_high * (height / high) ** exponent, wind_low * (height / low) ** exponent)
    return np.asarray(np.where((share < 0) | (share > 1), beyond, between))


def local_shear_exponent(heights: Array, mean_speed: Array) -> Array:
    """Compute d ln U / d ln z at each of the ascending `heights`, from the mean speeds (height, ...) beside it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.gradient(np.log(mean_speed), np.log(heights), axis=0))


def _line_over_log_height(heights: Array, values: Array) -> tuple[Array, Array]:
    """Fit the slope and the intercept of `values` against ln z, by least squares."""
    log_height = np.log(heights)
    centred = log_height - log_height.mean()
    slope = np.tensordot(centred, values, 1) / (centred @ centred)
    return slope, values.mean(axis=0) - slope * log_height.mean()


def fit_power_law(heights: Array, mean_speed: Array) -> Array:
    """Fit the exponent alpha of U = c z^alpha to mean speeds (height, ...), by least squares of ln U on ln z.

    It is NaN where a speed is zero or missing.
    """
    slope, _ = _line_over_log_height(heights, np.log(np.where(mean_speed > 0, mean_speed, np.nan)))
    return slope


def exponents_by_group(
    heights: Array, speeds: Array, groups: Array, count: int, weights: Array, least_steps: int
) -> tuple[float, Array]:
    """Fit the shear exponent of the mean profile, over all steps and for groups of them.

    Only steps that are valid at every height count. The exponents are held within EXPONENT_LIMITS, as they are meant
    for extrapolating.

    Parameters
    ----------
    heights, speeds
        The heights in m, and the speeds (height, step) in m/s.
    groups, count, weights
        The steps' groups and weights, as for `grouping.group_means`.
    least_steps
        A group with fewer valid steps takes the overall exponent.

    Returns
    -------
    overall, by_group
        The exponent of all steps, and those (group,) of the groups.
    """
    overall = fit_power_law(heights, group_means(speeds, weights=weights))
    by_group = fit_power_law(heights, group_means(speeds, groups, count, weights))
    steps = np.bincount(groups[np.isfinite(speeds).all(axis=0) & (groups != NO_GROUP)], minlength=count)
    by_group = np.where((steps >= least_steps) & np.isfinite(by_group), by_group, overall)
    return float(overall.clip(*EXPONENT_LIMITS)[0]), by_group.clip(*EXPONENT_LIMITS)


def fit_log_law(heights: Array, mean_speed: Array) -> tuple[Array, Array]:
    """Fit U = (u* / 0.4) ln(z / z0) to mean speeds (height, ...) by least squares, giving u* in m/s and z0 in m.

    Both are NaN where the speed does not rise with height.
    """
    slope, intercept = _line_over_log_height(heights, mean_speed)
    slope = np.where(slope > 0, slope, np.nan)
    return VON_KARMAN * slope, np.exp(-ratio(intercept, slope))


def veer(speed: Array, direction: Array) -> Array:
    """Compute the direction less that at the lowest height, in [-180, 180) degrees, positive clockwise.

    The arguments and the result are (height, step). It is NaN unless the speed exceeds VEER_MIN_SPEED at both heights.
    """
    turn = directions.difference(direction, direction[0])
    return np.where((speed > VEER_MIN_SPEED) & (speed[0] > VEER_MIN_SPEED), turn, np.nan)


def mean_angle(angle: Array, groups: Array | int = 0, count: int = 1, weights: Array | float = 1.0) -> Array:
    """Average angles in degrees as unit vectors, giving (..., group) within +-180 degrees.

    The other arguments are those of `grouping.group_means`.
    """
    radians = np.radians(angle)
    sine, cosine = group_means(np.stack([np.sin(radians), np.cos(radians)]), groups, count, weights)
    return np.asarray(np.degrees(np.arctan2(sine, cosine)))
