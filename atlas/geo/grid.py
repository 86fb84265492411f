"""The cells of an atlas, evenly spaced with both axes ascending, and bilinear interpolation onto them."""

from dataclasses import dataclass, field, replace

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo import crs as crs_
from windatlas.science.stencil import Stencil


@dataclass(frozen=True)
class Box:
    """A rectangle of cells or nodes."""

    rows: range
    columns: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)


@dataclass(frozen=True)
class Grid:
    """Evenly spaced cells. `x0` and `y0` are the centre of the south-west one, in the units of `crs`."""

    crs: str
    x0: float
    y0: float
    dx: float
    dy: float
    nx: int
    ny: int
    # West and south as an atlas's files give them. Their last bits decide which cell a point on an edge is in.
    stored_corner: tuple[float, float] | None = field(default=None, compare=False, repr=False)

    @property
    def x(self) -> Array:
        # Rounded so that a user's sel(longitude=7.775) finds its cell.
        return np.round(self.x0 + self.dx * np.arange(self.nx), 9)

    @property
    def y(self) -> Array:
        return np.round(self.y0 + self.dy * np.arange(self.ny), 9)

    @property
    def whole(self) -> Box:
        return Box(range(self.ny), range(self.nx))

    @property
    def is_lonlat(self) -> bool:
        return crs_.is_lonlat(self.crs)

    @property
    def dimensions(self) -> tuple[str, str]:
        return ("latitude", "longitude") if self.is_lonlat else ("y", "x")

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The outer edges of the cells: west, south, east and north."""
        west, south = self.stored_corner or (self.x0 - self.dx / 2, self.y0 - self.dy / 2)
        return west, south, west + self.nx * self.dx, south + self.ny * self.dy

    @property
    def middle(self) -> tuple[float, float]:
        """The longitude and latitude of the middle cell."""
        longitude, latitude = self.centres(np.array([self.ny // 2]), np.array([self.nx // 2]), crs_.LONLAT)
        return longitude.item(), latitude.item()

    def unwrap_x(self, x: Array) -> Array:
        """Move `x` by whole turns of the globe to lie nearest the grid, which may run on past its map's edge."""
        turn = self._turn()
        return x - turn * np.floor((x - self.x.mean()) / turn + 0.5) if turn else x

    def _turn(self) -> float:
        """Return the span of x round the globe, or zero for a projected grid that stays within its map."""
        if crs_.in_degrees(self.crs):
            return 360
        ends, y = np.array(self.bounds[::2]), np.array(self.y[self.ny // 2])
        returned, _ = crs_.convert(*crs_.convert(ends, y, self.crs, crs_.LONLAT), crs_.LONLAT, self.crs)
        jump = float(np.nan_to_num(np.abs(returned - ends)).max())
        return jump if jump > np.ptp(ends) else 0

    def crop(self, box: Box) -> "Grid":
        x0, y0 = float(self.x[box.columns.start]), float(self.y[box.rows.start])
        return replace(self, x0=x0, y0=y0, nx=len(box.columns), ny=len(box.rows), stored_corner=None)

    def centres(self, rows: Array | range, columns: Array | range, crs: str) -> tuple[Array, Array]:
        """Compute the x and y (row, column) of some cells' centres in another CRS."""
        return crs_.convert(self.x[None, columns], self.y[rows, None], self.crs, crs)

    def sample(self, most: int = 600) -> tuple[Array, Array]:
        """Choose evenly spread rows and columns, up to `most` of each, that include the grid's edges."""
        rows, columns = (np.unique(np.linspace(0, n - 1, min(n, most)).round()) for n in (self.ny, self.nx))
        return rows.astype(int), columns.astype(int)

    def outline(self, crs: str = crs_.LONLAT, points: int = 32) -> tuple[Array, Array]:
        """Trace the outer edge in another CRS, anticlockwise and closed, with `points` a side.

        Longitudes run on past 180 degrees.
        """
        west, south, east, north = self.bounds
        sides_walked = np.linspace(0, 4, 4 * points + 1)
        x = np.interp(sides_walked, range(5), [west, east, east, west, west])
        y = np.interp(sides_walked, range(5), [south, south, north, north, south])
        if crs_.in_degrees(self.crs):
            y = y.clip(-90, 90)
        x, y = crs_.convert(x, y, self.crs, crs)
        shown = np.isfinite(x)
        x, y = x[shown], y[shown]
        if crs_.in_degrees(crs) and crs != self.crs and x.size:
            x = np.unwrap(x, period=360)
            x += crs_.wrap_longitude(x.min()) - x.min()
        return x, y

    def extent(self, crs: str = crs_.LONLAT) -> tuple[float, float, float, float]:
        """Compute west, south, east and north of the outline in another CRS, or NaN if that shows none of it."""
        x, y = self.outline(crs)
        if not x.size:
            return (np.nan,) * 4
        if crs_.is_lonlat(crs) and abs(x[-1] - x[0]) > 180:  # the edge goes round a pole
            return (-180, float(y.min()), 180, 90) if y.mean() > 0 else (-180, -90, 180, float(y.max()))
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def describe(self) -> str:
        return crs_.describe_box(*self.extent())


def bilinear(row: Array, column: Array, box: Box) -> Stencil:
    """Compute the four nodes and the four weights of bilinear interpolation for each cell.

    With s and t the fractional parts of the row and the column, the weights are (1 - s)(1 - t), (1 - s)t, s(1 - t) and
    st. A corner without weight repeats one that has some, so that a cell on a node ignores gaps in its neighbours.

    Parameters
    ----------
    row, column
        The fractional positions (cell,) among the nodes. NaN gives NaN weights.
    box
        The nodes that are read, which the stencil counts row by row.

    Returns
    -------
    Stencil
        The nodes and the weights, each (cell, 4).
    """
    outside = np.isnan(row)
    rows, row_weights = _linear(np.where(outside, 0, row - box.rows.start))
    columns, column_weights = _linear(np.where(outside, 0, column - box.columns.start))
    corners = rows[:, :, None] * len(box.columns) + columns[:, None, :]
    weights = row_weights[:, :, None] * column_weights[:, None, :]
    weights[outside] = np.nan
    return Stencil(corners.reshape(-1, 4).astype(np.int32), weights.reshape(-1, 4).astype(np.float32))


def _linear(position: Array) -> tuple[Array, Array]:
    """Find the nodes (cell, 2) to either side along one axis, and their weights."""
    share = position % 1
    return np.stack([np.floor(position), np.ceil(position)], axis=1), np.stack([1 - share, share], axis=1)
