"""One height of one file of a map: where its pixels lie, and how to read some of them."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from windatlas.core import units
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo.grid import Box, Grid
from windatlas.sources.formats.files import SourceFile

_HEIGHT = re.compile(r"(?<![a-z\d.])(?:[a-z]*)(\d+(?:\.\d+)?) ?m(?![a-z\d/])", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(
    r"(power|air)[-_ ]density|weibull[-_ ][ak](?![a-z])|capacity[-_ ]factor|elevation|(?<![a-z])rix(?![a-z])",
    re.IGNORECASE,
)

WindowReader = Callable[[Box], Array]  # (row, column) in m/s, in the file's order, with NaN for no data


@dataclass(frozen=True, eq=False)
class Axis:
    """Ascending `edges` in the units of the CRS, and the `positions` of those edges in the file, counted in pixels."""

    edges: Array
    positions: Array

    @classmethod
    def even(cls, start: float, step: float, count: int) -> Self:
        order = slice(None, None, 1 if step > 0 else -1)
        return cls(np.array([start, start + step * count])[order], np.array([0.0, count])[order])

    @property
    def count(self) -> int:
        return int(self.positions.max())

    @property
    def step(self) -> float:
        return float(np.ptp(self.edges)) / self.count

    def position(self, coordinates: Array) -> Array:
        """Held at either end of the axis."""
        return np.asarray(np.interp(coordinates, self.edges, self.positions))

    def centres(self, pixels: range) -> Array:
        order = np.argsort(self.positions)
        return np.asarray(np.interp(np.array(pixels) + 0.5, self.positions[order], self.edges[order]))


@dataclass(frozen=True, kw_only=True, eq=False)
class Sheet(ABC):
    file: SourceFile
    name: str  # of the variable or band
    height: float  # in m; 0 until it is known
    crs: str
    x: Axis
    y: Axis

    @abstractmethod
    def open(self) -> AbstractContextManager[WindowReader]: ...

    def at(self, height: float) -> Self:
        return replace(self, height=height)

    @property
    def pixels(self) -> Grid:
        x, y = self.x, self.y
        return Grid(self.crs, x.edges[0] + x.step / 2, y.edges[0] + y.step / 2, x.step, y.step, x.count, y.count)


def height_in(label: str) -> float:
    """100 for `DNK_wind-speed_100m.tif`; 0 where there is no height, or there are two lengths."""
    heights = {float(found) for found in _HEIGHT.findall(label)}
    return heights.pop() if len(heights) == 1 and 1 <= min(heights) <= 1000 else 0.0


def require_speed(label: str, file: SourceFile) -> None:
    """The Global Wind Atlas's other maps look alike, and Weibull's A would pass for a speed."""
    if other := _OTHER_QUANTITY.search(label):
        raise InputError(
            f'By its name, {file} holds "{other[0]}" and not the mean wind speed. Leave it out, with a pattern such '
            'as "*_wind-speed_*m.tif".'
        )


def metres_per_second(stated: str, file: SourceFile) -> float:
    """One of the stated units, in m/s. Maps that state none are in m/s."""
    conversion = units.conversion(stated or "m/s", "speed")
    if conversion is None:
        raise InputError(
            f"{file} has the units {stated!r}, which are not those of a speed. Use a map of mean wind speed, or state "
            'its units: reference.variables = [{ name = "...", units = "m/s" }].'
        )
    return conversion.factor
