"""The values at which a layer's contours are drawn."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator
from scipy.stats import circmean

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo.crs import wrapped

MAX_LEVELS = 1000
_MOST_BY_DEFAULT = 13  # so that a whole circle takes steps of 30 degrees
_WHOLE_CIRCLE = (-1e-6, 360)  # with 0 within it
_ROUND_STEPS, _STEPS_OF_A_CIRCLE = (1, 2, 2.5, 5, 10), (1, 2, 3, 10)


def contour_levels(
    values: Array, *, is_angle: bool, levels: Sequence[float] | None, interval: float | None
) -> list[float]:
    """The user's `levels`; or within the range of `values`, the multiples of `interval` or of a round step."""
    if levels is not None and interval is not None:
        raise InputError("Give --level or --interval, not both.")
    values = values.astype(float)
    if levels is None:
        low, high = _arc(values) if is_angle else (values.min(), values.max())
        levels = _multiples(_round_step(low, high, is_angle) if interval is None else interval, low, high)
    elif not (0 < len(levels) <= MAX_LEVELS and np.isfinite(levels).all()):
        raise InputError(f"Those levels are not usable. Give 1 to {MAX_LEVELS:,} finite numbers.")
    if is_angle:  # a turn may be negative, and a direction is not
        levels = wrapped(np.array(levels, float), 0 if values.min() < 0 else 180).tolist()
    return sorted({float(f"{level:z.10g}") for level in levels})


def _arc(angles: Array) -> tuple[float, float]:
    """The range of some angles: 350 and 10 degrees span 20. Beyond half the circle, any level may lie between two."""
    unbroken = wrapped(angles, circmean(angles, high=360))
    return (unbroken.min(), unbroken.max()) if np.ptp(unbroken) <= 180 else _WHOLE_CIRCLE


def _round_step(low: float, high: float, is_angle: bool) -> float:
    locator = MaxNLocator(_MOST_BY_DEFAULT, steps=_STEPS_OF_A_CIRCLE if is_angle else _ROUND_STEPS)
    first, second, *_ = locator.tick_values(low, high)
    return float(f"{second - first:.2g}")


def _multiples(step: float, low: float, high: float) -> list[float]:
    if not 0 < step < math.inf:
        raise InputError(f"An interval of {step:g} is not usable. Give one above 0, in the layer's units.")
    if high - low > MAX_LEVELS * step:
        raise InputError(
            f"An interval of {step:g} gives more than {MAX_LEVELS:,} levels from {low:.4g} to {high:.4g}. "
            "Give a wider one."
        )
    return [step * count for count in range(math.floor(low / step) + 1, math.ceil(high / step))]
