"""Put two records on the time steps of the coarser."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from windatlas.core.timeaxis import HOUR, TimeAxis
from windatlas.science.windows import Windows
from windatlas.store.atlas import Atlas, axis_of
from windatlas.store.series import WindSeries
from windatlas.studies.survey.station import Station


@dataclass(frozen=True)
class Sampling:
    """When a record's values hold: each is a mean over `width` seconds, centred `offset` after its stamp."""

    axis: TimeAxis
    offset: float
    width: float

    @classmethod
    def of_station(cls, station: Station) -> Self:
        step = station.axis.step
        # An instant counts for no more than an hour: a mean over a longer step would have less spread than it.
        if station.measurements.instants:
            return cls(station.axis, 0, min(step, HOUR))
        return cls(station.axis, step / 2, step)

    @classmethod
    def of_atlas(cls, atlas: Atlas) -> Self:
        """Daily means where the build took its source as such, else instants."""
        axis, window = axis_of(atlas), atlas.layers.attrs.get("time_mean_window_seconds")
        if window:
            return cls(axis, sum(window) / 2, window[1] - window[0])
        return cls(axis, 0, min(axis.step, HOUR))

    def over(self, period: TimeAxis) -> Self:
        """The same steps, continued or cut to cover `period`."""
        step = self.axis.step
        start = period.start + (self.axis.start - period.start) % step
        return replace(self, axis=TimeAxis(start, step, max((period.end - start) // step + 1, 1)))

    def windows(self, target: "Sampling", lag: float = 0) -> Windows:
        """Over this record, `lag` seconds after the target's steps."""
        centres = target.axis.seconds + target.offset + lag
        return Windows(self.axis.start + self.offset, self.axis.step, centres, target.width)

    def bring(self, series: WindSeries, target: "Sampling") -> WindSeries:
        if target == self:
            return series
        windows = self.windows(target)
        direction = None if series.direction is None else windows.mean_directions(series.direction)
        return WindSeries(target.axis, series.height, np.maximum(windows.means(series.speed), 0), direction)


def common_steps(first: Sampling, second: Sampling) -> Sampling:
    """Those of the coarser record, over the period of the first."""
    return first if first.axis.step >= second.axis.step else second.over(first.axis)
