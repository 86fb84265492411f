"""One height of a map of mean wind speed, and its mean over the cells of any grid.

By Green's theorem, the integral over a cell is a sum along its outline, taken from a table of summed areas (Crow 1984).
That is exact where the cell's sides follow the map's axes. Other sides are followed in small stairs. The map is read a
window at a time.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from windatlas.core import units
from windatlas.core.arrays import Array, ratio, spans
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.sources.formats.files import SourceFile

_HEIGHT = re.compile(r"(?<![a-z\d.])(?:[a-z]*)(\d+(?:\.\d+)?) ?m(?![a-z\d/])", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(
    r"(power|air)[-_ ]density|weibull[-_ ][ak](?![a-z])|capacity[-_ ]factor|elevation|(?<![a-z])rix(?![a-z])",
    re.IGNORECASE,
)

WindowReader = Callable[[Box], Array]  # (row, column) in m/s, in the file's order, with NaN for no data

MAX_MEAN_SPEED = 40.0  # m/s; the windiest coast of Antarctica has about half of it

LEAST_SHARE = 0.01  # of a cell; less may be only the rounding of coordinates

_WINDOW = 1024  # pixels a side

_STAIRS = 32  # along each side of a cell


@dataclass(frozen=True, eq=False)
class Axis:
    """An axis of pixels: ascending `edges` in the units of the CRS, and their `positions` in the file, in pixels."""

    edges: Array
    positions: Array

    @classmethod
    def even(cls, start: float, step: float, count: int) -> Self:
        """Make an axis of `count` pixels from the edge `start`. A negative `step` runs backwards."""
        order = slice(None, None, 1 if step > 0 else -1)
        return cls(np.array([start, start + step * count])[order], np.array([0.0, count])[order])

    @property
    def count(self) -> int:
        return int(self.positions.max())

    @property
    def step(self) -> float:
        return float(np.ptp(self.edges)) / self.count

    def position(self, coordinates: Array) -> Array:
        """Convert coordinates to positions in pixels, which stop at either end of the axis."""
        return np.asarray(np.interp(coordinates, self.edges, self.positions))

    def centres(self, pixels: range) -> Array:
        """Give the coordinates of the pixels' centres."""
        order = np.argsort(self.positions)
        return np.asarray(np.interp(np.array(pixels) + 0.5, self.positions[order], self.edges[order]))


@dataclass(frozen=True, kw_only=True, eq=False)
class Sheet(ABC):
    """One height of one file of a map: where its pixels lie, and how to read some of them."""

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
        """The sheet's pixels as a grid."""
        x, y = self.x, self.y
        return Grid(self.crs, x.edges[0] + x.step / 2, y.edges[0] + y.step / 2, x.step, y.step, x.count, y.count)


def height_in(label: str) -> float:
    """Read the height in m from a name such as `DNK_wind-speed_100m.tif`, or return 0 if it has none or two."""
    heights = {float(number) for number in _HEIGHT.findall(label)}
    return heights.pop() if len(heights) == 1 and 1 <= min(heights) <= 1000 else 0.0


def require_speed(label: str, file: SourceFile) -> None:
    """Refuse the Global Wind Atlas's other maps by name: they look alike, and Weibull's A would pass for a speed."""
    if other := _OTHER_QUANTITY.search(label):
        raise InputError(
            f'By its name, {file} holds "{other[0]}" and not the mean wind speed. Leave it out, with a pattern such '
            'as "*_wind-speed_*m.tif".'
        )


def metres_per_second(stated: str, file: SourceFile) -> float:
    """Give the m/s in one of the stated units. A map that states none is in m/s."""
    conversion = units.conversion(stated or "m/s", "speed")
    if conversion is None:
        raise InputError(
            f"{file} has the units {stated!r}, which are not those of a speed. Use a map of mean wind speed, or state "
            'its units: reference.variables = [{ name = "...", units = "m/s" }].'
        )
    return conversion.factor


@dataclass(frozen=True)
class _Outlines:
    """The closed outlines of cells, by (cell, point), in a sheet's CRS."""

    x: Array
    y: Array

    @property
    def area(self) -> Array:
        x = self.x - self.x[:, :1]
        return np.asarray(((x[:, 1:] + x[:, :-1]) / 2 * np.diff(self.y)).sum(axis=1))


def cell_means(sheets: Sequence[Sheet], x: Array, y: Array, grid: Grid) -> Array:
    """Average a map's wind speed over cells, weighted by area.

    A cell that is smaller than a pixel gets the bilinear interpolation to its centre.

    Parameters
    ----------
    sheets
        The tiles of the map at one height.
    x, y
        The centres of the cells, in the units of the grid's CRS.
    grid
        Gives the cells' size and CRS.

    Returns
    -------
    Array
        For each cell the mean in m/s over the part that has values, or NaN if that is under `LEAST_SHARE` of it.
    """
    totals, weights, shares = np.zeros((3, len(x)))
    for sheet in sheets:
        cells, outlines = _outlines(sheet, x, y, grid)
        if cells.size:
            # The cell itself says whether there is a value, and the widened one which.
            widened = _at_least_a_pixel(outlines, sheet)
            both = _Outlines(np.concatenate([outlines.x, widened.x]), np.concatenate([outlines.y, widened.y]))
            (_, total), (share, weight) = _integrals(sheet, both).reshape(2, 2, -1)
            totals[cells] += total
            weights[cells] += weight
            shares[cells] += share
    return np.where(shares >= LEAST_SHARE, ratio(totals, weights), np.nan)


def _around_a_unit_square() -> tuple[Array, Array]:
    """Give the x and y of the points that follow a cell's outline, relative to its centre and size."""
    sides_walked = np.linspace(0, 4, 4 * _STAIRS + 1)
    corners = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) / 2
    return np.interp(sides_walked, range(5), corners[0]), np.interp(sides_walked, range(5), corners[1])


def _outlines(sheet: Sheet, x: Array, y: Array, grid: Grid) -> tuple[Array, _Outlines]:
    """Give the numbers of the cells that the sheet's CRS can show, and their outlines in it."""
    east, north = _around_a_unit_square()
    x, y = x[:, None] + grid.dx * east, y[:, None] + grid.dy * north
    x, y = crs_.convert(x, y.clip(-90, 90) if crs_.in_degrees(grid.crs) else y, grid.crs, sheet.crs)
    cells = np.flatnonzero(np.isfinite(x + y).all(axis=1))
    x, y = x[cells], y[cells]
    if crs_.in_degrees(sheet.crs):
        x = np.unwrap(x, period=360)
        x += crs_.wrap_longitude(x[:, :1], centre=sheet.x.edges[[0, -1]].mean()) - x[:, :1]
    return cells, _Outlines(x, y)


def _at_least_a_pixel(outlines: _Outlines, sheet: Sheet) -> _Outlines:
    """Widen small cells to a pixel, over which the mean is the bilinear interpolation to the centre."""
    is_small = np.abs(outlines.area)[:, None] < sheet.x.step * sheet.y.step
    widened = []
    for points, axis, offsets in zip(
        (outlines.x, outlines.y), (sheet.x, sheet.y), _around_a_unit_square(), strict=True
    ):
        size = np.maximum(np.ptp(points, axis=1, keepdims=True), axis.step)
        widened.append(np.where(is_small, points[:, :-1].mean(axis=1, keepdims=True) + size * offsets, points))
    return _Outlines(*widened)


def _integrals(sheet: Sheet, outlines: _Outlines) -> Array:
    """Integrate the speed, and 1, over the pixels that have a value: (2, cell), each divided by the cell's area."""
    sums = np.zeros((2, len(outlines.x)))
    row, middles = sheet.y.position(outlines.y), (outlines.x[:, 1:] + outlines.x[:, :-1]) / 2
    for turn in (-360, 0, 360) if crs_.in_degrees(sheet.crs) else (0,):  # a cell may lie across the map's seam
        column = sheet.x.position(middles + turn)
        cells = np.flatnonzero((np.ptp(row, axis=1) > 0) & (np.ptp(column, axis=1) > 0))
        if cells.size:
            sums[:, cells] += _sums_by_window(sheet, row[cells], column[cells])
    pixel_area = sheet.x.step * sheet.y.step / _area_factor(sheet, outlines.y.mean(axis=1))
    # Axes that run the other way turn the sums negative.
    return np.abs(ratio(sums * pixel_area, np.abs(outlines.area)))


def _area_factor(sheet: Sheet, y: Array) -> Array:
    """Give the relative area of pixels at `y`, since those in degrees narrow towards the poles."""
    return np.cos(np.radians(y.clip(-89.99, 89.99))) if crs_.in_degrees(sheet.crs) else np.ones_like(y)


def _sums_by_window(sheet: Sheet, row: Array, column: Array) -> Array:
    """Sum the speed, and 1, by area within outlines, reading one window of pixels at a time.

    Each stair goes from one `row` (cell, point) to the next, at its `column` (cell, point - 1).
    """
    sums = np.zeros((2, len(row)))
    with sheet.open() as read:
        for rows, columns in product(_windows(row), _windows(column)):
            row_in, column_in = (row - rows.start).clip(0, len(rows)), (column - columns.start).clip(0, len(columns))
            cells = np.flatnonzero((np.ptp(row_in, axis=1) > 0) & (np.ptp(column_in, axis=1) > 0))
            if not cells.size:
                continue
            speed = read(Box(rows, columns))
            has_value = _has_value(speed, sheet)
            area = np.where(has_value, _area_factor(sheet, sheet.y.centres(rows))[:, None], 0)
            for total, values in zip(sums, (np.where(has_value, speed, 0) * area, area), strict=True):
                total[cells] += _within_outlines(values, row_in[cells], column_in[cells])
    return sums


def _windows(positions: Array) -> list[range]:
    first, stop = int(positions.min()), int(np.ceil(positions.max()))
    return [range(first + span.start, first + span.stop) for span in spans(stop - first, _WINDOW)]


def _has_value(speed: Array, sheet: Sheet) -> Array:
    """Tell which pixels hold a mean speed, and refuse a map of something else.

    No mean is zero, negative or as large as a fill value: those mark no data, whether the file says so or not.
    """
    has_value = (speed > 0) & (speed < 9999)
    if (largest := speed.max(where=has_value, initial=0)) > MAX_MEAN_SPEED:
        raise InputError(
            f"{sheet.file} holds {largest:g}, which cannot be a mean wind speed in m/s (the limit is "
            f"{MAX_MEAN_SPEED:g}). Use a map of mean speed, and check that the file states its scale factor and its "
            "no-data value."
        )
    return np.asarray(has_value)


def _within_outlines(values: Array, row: Array, column: Array) -> Array:
    """Sum a window's values within each outline, from its table of summed areas."""
    from scipy.ndimage import map_coordinates

    summed = np.pad(values.cumsum(axis=0).cumsum(axis=1), (1, 0))
    start, end = (map_coordinates(summed, [at, column], order=1, mode="nearest") for at in (row[:, :-1], row[:, 1:]))
    return np.asarray((end - start).sum(axis=1))
