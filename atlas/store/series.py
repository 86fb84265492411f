"""The wind at one place and height, step by step: from an atlas, or from a mast."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import TimeAxis
from windatlas.science import grouping
from windatlas.science.grouping import sector_of

if TYPE_CHECKING:
    from windatlas.science.climate import Climate


@dataclass(frozen=True, eq=False)
class WindSeries:
    """Speed in m/s and direction in degrees at every step of `axis`, with NaN for gaps."""

    axis: TimeAxis
    height: float
    speed: Array
    direction: Array | None = None

    @cached_property
    def months(self) -> Array:
        """Of each step; 0 is January."""
        return self.axis.month_number(np.arange(self.axis.count)) % 12

    @cached_property
    def weights(self) -> Array:
        """Of each step, such that no season counts twice: the weights that the atlas's means use."""
        valid = self.axis.count_by_month(np.isfinite(self.speed))
        return np.asarray(grouping.month_weights(valid, self.axis.steps_per_month)[self.months])

    def speed_by_sector(self, sectors: int) -> list[Array]:
        """The speeds once for each sector, with NaN at the steps when the wind came from elsewhere."""
        assert self.direction is not None
        sector_of_step = sector_of(self.direction, sectors)
        return [np.where(sector_of_step == sector, self.speed, np.nan) for sector in range(sectors)]

    def climate(self, sectors: int = 12) -> "Climate":
        from windatlas.science.climate import Climate  # loads numba, which is slow

        direction = None if self.direction is None else self.direction[None]
        return Climate.of_series(self.axis, self.speed[None], direction, sectors)
