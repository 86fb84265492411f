"""What the refined calibration adds to U' = scale * U^exponent: an annual and a daily cycle, a tail, and a veer.

    y = ln scale + exponent ln U + cycles . terms(t)
    ln U' = y + bend * max(y - ln knee, 0)
    direction' = direction + veer(direction)

Speeds are in m/s, and directions in degrees.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import DAY
from windatlas.science import kernels
from windatlas.science.uncertainty import CalibrationSpread

# Where each cycle's cosine and sine lie among the terms.
ANNUAL, DAILY, HALF_DAILY = slice(0, 2), slice(2, 4), slice(4, 6)
_DAYS_A_YEAR = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366, "julian": 365.25}
_GREGORIAN_DAYS = 365.2425


class Refinement(NamedTuple):
    """The cycles, the tail and the veer of each cell."""

    cycles: Array  # (cell, term)
    knee: Array  # (cell,) the calibrated speed at which the tail starts
    bend: Array  # (cell,) 0 leaves the tail as it is
    veer: Array  # (cell, sector) clockwise, at the centres of the source's sectors; no sector for none

    @property
    def shape(self) -> Array:
        """The cycles and the tail, as the kernels take them."""
        return np.ascontiguousarray(np.column_stack([self.cycles, np.log(self.knee), self.bend]), np.float32)


@dataclass(frozen=True)
class RefinedTransform:
    """A `climate.Transform` that may have a refinement."""

    scale: Array
    exponent: Array
    spread: CalibrationSpread | None
    refinement: Refinement | None


def refinement_of(transform: object) -> Refinement | None:
    """Give a transform's refinement, or None if it is plain."""
    return transform.refinement if isinstance(transform, RefinedTransform) else None


def year_fraction(seconds: Array, calendar: str) -> Array:
    """Compute the fraction of the year since 1 January, to within a day or so, for stamps in seconds since 1970."""
    return np.asarray(seconds / (DAY * _DAYS_A_YEAR.get(calendar, _GREGORIAN_DAYS)) % 1)


def terms_at(of_year: Array, of_day: Array) -> Array:
    """Compute the cycles' cosines and sines (term, step) as float32, at fractions of the year and of the day in UTC."""
    angles = (2 * np.pi * np.stack([of_year, of_day, 2 * of_day])).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(kernels.CYCLE_TERMS, -1)


def cycle_terms(seconds: Array, calendar: str) -> Array:
    """Compute the cycles' cosines and sines (term, step) as float32, for stamps in seconds since 1970."""
    return terms_at(year_fraction(seconds, calendar), seconds % DAY / DAY)


def groups_of(direction: Array, groups: int) -> Array:
    """Find which of a transform's `groups` serves each direction, which is in degrees, float32 and contiguous."""
    group = np.zeros(direction.shape, np.int32)
    if groups > 1:
        kernels.find_sectors(direction.reshape(-1), groups - 1, group.reshape(-1))
    return group
