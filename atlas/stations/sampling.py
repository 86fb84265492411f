"""Put two records on the time steps of the coarser, so that they can be compared. Times are in seconds."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import HOUR, TimeAxis
from windatlas.science.profile import VEER_MIN_SPEED
from windatlas.science.timeseries import Windows
from windatlas.stations.station import Station
from windatlas.store.atlas import Atlas, axis_of
from windatlas.store.series import WindSeries

MIN_CORRELATED_STEPS = 100


@dataclass(frozen=True)
class Sampling:
    """When a record's values hold: each is a mean over `width` seconds, centred `offset` after its stamp."""

    axis: TimeAxis
    offset: float
    width: float

    @classmethod
    def of_instants(cls, axis: TimeAxis) -> Self:
        """An instant counts for no more than an hour: a mean over a longer step would have less spread than it."""
        return cls(axis, offset=0, width=min(axis.step, HOUR))

    @classmethod
    def of_station(cls, station: Station) -> Self:
        if station.measurements.instants:
            return cls.of_instants(station.axis)
        return cls(station.axis, offset=station.axis.step / 2, width=station.axis.step)

    @classmethod
    def of_atlas(cls, atlas: Atlas) -> Self:
        return cls.of_record(axis_of(atlas), atlas.layers.attrs.get("time_mean_window_seconds"))

    @classmethod
    def of_record(cls, axis: TimeAxis, mean_window: tuple[int, int] | None) -> Self:
        """Daily means where a build takes its source as such, else instants."""
        if not mean_window:
            return cls.of_instants(axis)
        start, end = mean_window
        return cls(axis, offset=(start + end) / 2, width=end - start)

    def over(self, period: TimeAxis) -> Self:
        """The same steps, continued or cut to cover `period`."""
        step = self.axis.step
        start = period.start + (self.axis.start - period.start) % step
        count = max((period.end - start) // step + 1, 1)
        return replace(self, axis=TimeAxis(start, step, count))

    def windows(self, target: "Sampling", lag: float = 0) -> Windows:
        """The spans of this record that lie `lag` after each of the target's steps."""
        centres = target.axis.seconds + target.offset + lag
        return Windows(first=self.axis.start + self.offset, step=self.axis.step, centres=centres, width=target.width)

    def resample(self, series: WindSeries, target: "Sampling") -> WindSeries:
        """A series with this sampling, averaged over the target's steps."""
        if target == self:
            return series
        windows = self.windows(target)
        direction = None if series.direction is None else windows.mean_directions(series.direction)
        return WindSeries(target.axis, series.height, np.maximum(windows.means(series.speed), 0), direction)


def common_steps(first: Sampling, second: Sampling) -> Sampling:
    """The steps of the coarser record, over the period of the first."""
    return first if first.axis.step >= second.axis.step else second.over(first.axis)


def steady_directions(first: WindSeries, second: WindSeries) -> tuple[Array, Array]:
    """The directions of two series on the same steps; NaN unless both have one, in a wind above VEER_MIN_SPEED."""
    if first.direction is None or second.direction is None:
        return np.full_like(first.speed, np.nan), np.full_like(first.speed, np.nan)
    steady = (np.minimum(first.speed, second.speed) > VEER_MIN_SPEED) & np.isfinite(first.direction + second.direction)
    return np.where(steady, first.direction, np.nan), np.where(steady, second.direction, np.nan)
