"""Weather windows: spells in which work at sea is possible for long enough."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.spells import runs


def in_window(workable: Array, step_hours: float, least_hours: float) -> Array:
    """Whether each step lies in an unbroken run of n `workable` steps, with n * step_hours at least `least_hours`."""
    _, lengths = runs(workable)
    inside = np.zeros_like(workable)
    inside[workable] = np.repeat(lengths * step_hours >= least_hours - 1e-9, lengths)
    return inside
