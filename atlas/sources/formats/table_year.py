"""A year of a table that has been read, shown as the CF variables of one node."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.sources.formats.contents import Contents, in_memory

_UNITS = {"wind_speed": "m s-1", "wind_from_direction": "degree"}


class Winds(NamedTuple):
    """A table's values, by their CF names, each (step, height)."""

    wind_speed: Array
    wind_from_direction: Array | None


@dataclass(frozen=True, kw_only=True, eq=False)
class TableYear:
    """It travels with the tasks that read it, so no worker opens the table."""

    latitude: float
    longitude: float
    heights: Array
    seconds: Array  # the instants that the values stand for
    mean_seconds: int | None  # the length of the means; None for instants
    winds: Winds

    def contents(self) -> Contents:
        bounds_name = "time_bounds" if self.mean_seconds else ""
        variables = [
            in_memory("time", ("time",), self.seconds, units=TIME_UNITS, calendar=REAL_CALENDAR, bounds=bounds_name),
            in_memory("height", ("height",), self.heights, units="m"),
            in_memory("latitude", ("latitude",), np.array([self.latitude])),
            in_memory("longitude", ("longitude",), np.array([self.longitude])),
        ]
        if self.mean_seconds:
            bounds = self.seconds[:, None] + np.array([-0.5, 0.5]) * self.mean_seconds
            variables.append(in_memory(bounds_name, ("time", "bound"), bounds))
        method = "time: mean" if self.mean_seconds else "time: point"
        for name, values in self.winds._asdict().items():
            if values is not None:
                dimensions = ("time", "height", "latitude", "longitude")
                attributes = {"standard_name": name, "units": _UNITS[name], "cell_methods": method}
                variables.append(in_memory(name, dimensions, values[:, :, None, None], **attributes))
        return Contents({}, {variable.name: variable for variable in variables})
