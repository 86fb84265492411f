"""The nodes of a record, and where other points lie among them."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from windatlas.core.arrays import Array, as_slice
from windatlas.geo import crs as crs_
from windatlas.geo.curvilinear import Curvilinear
from windatlas.geo.grid import Box, Grid

LONE_NODE_DEGREES = 0.25  # a file with one node does not say how large its cell is; this is ERA5's
_OVERLAP_DEGREES = 2.5  # enough for a pressure gradient at the cut
_ON_NODE = 5e-4  # of a cell
SAME_PLACE = 2e-3  # of a cell: well above the rounding of float32 coordinates


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes at every pair of ascending `x` and `y`. Longitudes run on past 180 where they must.

    Where no CRS fits the nodes, `x` and `y` count them and `curvilinear` holds their places.
    """

    crs: str
    x: Array
    y: Array
    curvilinear: Curvilinear | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def in_degrees(self) -> bool:
        return self.curvilinear is None and crs_.in_degrees(self.crs)

    @property
    def is_lonlat(self) -> bool:
        return self.curvilinear is None and crs_.is_lonlat(self.crs)

    @cached_property
    def spacing(self) -> tuple[float, float]:
        """The mean distance between columns and between rows. A single row borrows that of the columns."""
        dx, dy = (float(np.ptp(axis)) / max(len(axis) - 1, 1) for axis in (self.x, self.y))
        lone = LONE_NODE_DEGREES if self.in_degrees else LONE_NODE_DEGREES * crs_.METRES_PER_DEGREE
        return dx or dy or lone, dy or dx or lone

    @property
    def circles_the_globe(self) -> bool:
        return self.in_degrees and abs(self.spacing[0] * len(self.x) - 360) < self.spacing[0] / 10

    def facing(self, longitude: float) -> "Mesh":
        """A mesh that circles the globe, cut open opposite `longitude`, with some columns past either end."""
        x = np.sort(crs_.wrapped(self.x, centre=longitude))
        overlap = int(_OVERLAP_DEGREES / self.spacing[0]) + 1
        return replace(self, x=np.concatenate([x[-overlap:] - 360, x, x[:overlap] + 360]))

    def positions(self, x: Array, y: Array, crs: str, reach: float = 0.5) -> tuple[Array, Array]:
        """The fractional row and column of points: held up to `reach` cells beyond the outer nodes, and NaN further."""
        x, y = crs_.convert(x, y, crs, self.crs)
        if self.curvilinear is not None:
            y, x = self.curvilinear.positions(x, y)
        elif self.in_degrees:
            x = crs_.wrapped(x, centre=(self.x[0] + self.x[-1]) / 2)
        dx, dy = self.spacing
        row = _position(self.y, y, dy, reach)
        column = _position(self.x, x, dx, reach)
        outside = np.isnan(row + column)
        return np.where(outside, np.nan, row), np.where(outside, np.nan, column)

    def lonlat(self, box: Box) -> tuple[Array, Array]:
        """The longitude and latitude (row, column) of the nodes in `box`."""
        rows, columns = as_slice(box.rows), as_slice(box.columns)
        if self.curvilinear is not None:
            return self.curvilinear.longitude[rows, columns], self.curvilinear.latitude[rows, columns]
        return crs_.convert(self.x[None, columns], self.y[rows, None], self.crs, crs_.LONLAT)

    @lru_cache(1)  # noqa: B019 (the extract asks again for every batch of steps)
    def grid_north(self, box: Box) -> Array:
        """(row, column): the true bearing of the y axis, in degrees."""
        rows, columns = as_slice(box.rows), as_slice(box.columns)
        if self.curvilinear is not None:
            return self.curvilinear.grid_north()[rows, columns]
        return crs_.grid_north(self.x[None, columns], self.y[rows, None], self.crs)

    def as_grid(self) -> Grid:
        """A cell on each node. Uneven nodes, which a GeoTIFF cannot hold, give even cells over their extent."""
        if self.curvilinear is not None:
            return self.curvilinear.covering_grid()
        x = np.sort(crs_.wrapped(self.x)) if self.circles_the_globe else self.x
        x0 = float(crs_.wrapped(x[0])) if self.is_lonlat else float(x[0])
        dx, dy = self.spacing
        return Grid(crs=self.crs, x0=x0, y0=float(self.y[0]), dx=dx, dy=dy, nx=len(x), ny=len(self.y))


def _position(axis: Array, values: Array, spacing: float, reach: float) -> Array:
    """The fractional index of each value; NaN over `reach` cells beyond the axis."""
    position = np.interp(values, axis, np.arange(len(axis)))
    nearest_node = np.rint(position)
    position = np.where(np.abs(position - nearest_node) < _ON_NODE, nearest_node, position)
    outer_cells = np.diff(axis)[[0, -1]] if len(axis) > 1 else np.full(2, spacing)
    before, after = (reach + SAME_PLACE) * outer_cells
    return np.where((values >= axis[0] - before) & (values <= axis[-1] + after), position, np.nan)


def surrounding_box(row: Array, column: Array) -> Box | None:
    """The nodes that bilinear interpolation to these positions needs; None if all are outside."""
    if np.isnan(row).all():
        return None
    return Box(_nodes_around(row), _nodes_around(column))


def _nodes_around(positions: Array) -> range:
    return range(int(np.nanmin(positions)), int(np.ceil(np.nanmax(positions))) + 1)
