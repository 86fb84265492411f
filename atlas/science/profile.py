"""Wind between and beyond the levels at which it is known. Heights are in metres above the surface."""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array

# In light wind two real levels give exponents from -1.0 to 1.3, which must not be extrapolated.
EXPONENT_LIMITS = (-0.2, 0.5)
_SAME_HEIGHT = 1.01  # a model level's height is not known more closely


def outside(levels: Sequence[float], heights: Sequence[float]) -> tuple[float, ...]:
    """Those of `heights` that lie below or above all `levels`, and so are extrapolated."""
    lowest, highest = min(levels) / _SAME_HEIGHT, max(levels) * _SAME_HEIGHT
    return tuple(height for height in heights if not lowest <= height <= highest)


def bracket(levels: Array, height: float) -> list[int]:
    """The indices of those ascending `levels` that `wind_at_height` needs: the one at `height`, or the nearest two."""
    if len(levels) == 1:
        return [0]
    at_height = np.flatnonzero(np.isclose(levels, height, rtol=1e-6))
    if at_height.size:
        return [int(at_height[0])]
    above = int(np.clip(np.searchsorted(levels, height), 1, len(levels) - 1))
    return [above - 1, above]


def wind_at_height(levels: Array, wind: Array, height: float, shear_exponent: float = 0.0) -> Array:
    """Bring `wind` (level, field, ...) to one height; field 0 is speed, and any others are vector components.

    `levels` ascends along its first axis, and is (level,) or, where heights vary, (level, ...).
    Between two levels every field is linear in ln z. Beyond the outermost, all fields scale by the power law
    through the nearest two speeds, so that direction is held. One level scales by `shear_exponent`.
    Source: Wijnant et al. (2014), KNMI TR-343, section 1.2.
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
    """d ln U / d ln z along the first axis, from each height's neighbours."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.gradient(np.log(mean_speed), np.log(heights), axis=0))
