"""The nodes of a record, regular or curvilinear, where other points lie among them, and their map projection."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyproj

from windatlas.core.arrays import Array, as_slice
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid

_LONE_NODE_DEGREES = 0.25  # a file with one node does not say how large its cell is; this is ERA5's
_OVERLAP_DEGREES = 2.5  # enough for a pressure gradient at the cut
_ON_NODE = 5e-4  # of a cell
SAME_PLACE = 2e-3  # of a cell: well above the rounding of float32 coordinates

_EARTH_RADIUS = 6_371_229  # m, of the sphere that most weather models use
_TOLERANCE = 0.01  # of a cell
_ROUNDING = 5e-4  # of a cell
_ON_THE_EQUATOR = 0.01  # the sine of a latitude
_SAMPLED_NODES = 15  # a side


def unit_vectors(longitude: Array, latitude: Array) -> Array:
    """Convert degrees to points (..., 3) on the unit sphere."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


@dataclass(frozen=True, eq=False)
class Curvilinear:
    """At least 2 by 2 nodes (row, column) that no map projection lays out evenly, known only by their places."""

    longitude: Array
    latitude: Array

    @cached_property
    def _nodes(self) -> Array:
        return unit_vectors(self.longitude, self.latitude)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        return KDTree(self._nodes.reshape(-1, 3))

    def positions(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """Find the fractional row and column of points: the nearest node, refined by inverting the bilinear map."""
        points = unit_vectors(np.nan_to_num(longitude), np.nan_to_num(latitude))
        _, nearest = self._tree.query(points)
        row, column = (index.astype(float) for index in np.unravel_index(nearest, self.latitude.shape))
        for _ in range(4):  # Newton's method
            place, per_row, per_column = self._bilinear(row, column)
            jacobian = np.stack([per_row, per_column], axis=-1)
            change = (np.linalg.pinv(jacobian) @ (points - place)[..., None])[..., 0]
            row, column = row + change[..., 0], column + change[..., 1]
        place, per_row, _ = self._bilinear(row, column)
        # The far side of the globe projects on to the mesh too.
        on_mesh = np.linalg.norm(points - place, axis=-1) < np.linalg.norm(per_row, axis=-1)
        on_mesh &= np.isfinite(longitude)
        return np.where(on_mesh, row, np.nan), np.where(on_mesh, column, np.nan)

    def _bilinear(self, row: Array, column: Array) -> tuple[Array, Array, Array]:
        """Interpolate the vector (..., 3) at a fractional row and column, with its derivative by each."""
        rows, columns = self.latitude.shape
        i = np.floor(row).clip(0, rows - 2).astype(int)
        j = np.floor(column).clip(0, columns - 2).astype(int)
        s, t = (row - i)[..., None], (column - j)[..., None]
        a, b = self._nodes[i, j], self._nodes[i, j + 1]
        c, d = self._nodes[i + 1, j], self._nodes[i + 1, j + 1]
        low, high = a + t * (b - a), c + t * (d - c)
        return low + s * (high - low), high - low, (b - a) + s * (d - c - b + a)

    def grid_north(self) -> Array:
        """Compute the true bearing, in degrees, at a right angle to the rows on their northern side.

        Rows that go round a pole have no such side. It is then the one to their left.
        """
        along = np.gradient(self._nodes, axis=1, edge_order=2 if self.latitude.shape[1] > 2 else 1)
        east = unit_vectors(self.longitude + 90, np.zeros_like(self.latitude))
        north = np.cross(self._nodes, east)
        to_the_left = np.arctan2((along * east).sum(-1), (along * north).sum(-1)) - np.pi / 2
        mean = np.exp(1j * to_the_left).mean()
        runs_westward = abs(mean) > 0.5 and mean.real < 0
        return np.asarray(np.degrees(to_the_left + np.pi if runs_westward else to_the_left))

    def covering_grid(self) -> Grid:
        """Make a geographic grid over the nodes, with cells about as large as theirs."""
        rows, columns = self.longitude.shape
        longitude = crs_.wrap_longitude(self.longitude, centre=float(self.longitude[rows // 2, columns // 2]))
        between_rows = np.linalg.norm(np.diff(self._nodes, axis=0), axis=-1)
        dy = _two_digits(np.degrees(np.median(between_rows)))
        dx = _two_digits(dy / np.cos(np.radians(self.latitude.mean())))
        return Grid(
            crs=crs_.LONLAT,
            x0=round(float(crs_.wrap_longitude(longitude.min())), 4),
            y0=round(float(self.latitude.min()), 4),
            dx=dx,
            dy=dy,
            nx=int(np.ptp(longitude) / dx) + 1,
            ny=int(np.ptp(self.latitude) / dy) + 1,
        )


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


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
        lone = _LONE_NODE_DEGREES if self.in_degrees else _LONE_NODE_DEGREES * crs_.METRES_PER_DEGREE
        return dx or dy or lone, dy or dx or lone

    @property
    def circles_the_globe(self) -> bool:
        return self.in_degrees and abs(self.spacing[0] * len(self.x) - 360) < self.spacing[0] / 10

    def centred_on(self, longitude: float) -> "Mesh":
        """Cut a mesh that circles the globe open opposite `longitude`, with some columns past either end."""
        x = np.sort(crs_.wrap_longitude(self.x, centre=longitude))
        overlap = int(_OVERLAP_DEGREES / self.spacing[0]) + 1
        return replace(self, x=np.concatenate([x[-overlap:] - 360, x, x[:overlap] + 360]))

    def positions(self, x: Array, y: Array, crs: str, reach: float = 0.5) -> tuple[Array, Array]:
        """Find the fractional row and column of points.

        Up to `reach` cells beyond the outer nodes they are held to the edge, and further out they are NaN.
        """
        x, y = crs_.convert(x, y, crs, self.crs)
        if self.curvilinear is not None:
            y, x = self.curvilinear.positions(x, y)
        elif self.in_degrees:
            x = crs_.wrap_longitude(x, centre=(self.x[0] + self.x[-1]) / 2)
        dx, dy = self.spacing
        row = _position(self.y, y, dy, reach)
        column = _position(self.x, x, dx, reach)
        outside = np.isnan(row + column)
        return np.where(outside, np.nan, row), np.where(outside, np.nan, column)

    def lonlat(self, box: Box) -> tuple[Array, Array]:
        """Return the longitude and latitude (row, column) of the nodes in `box`."""
        rows, columns = as_slice(box.rows), as_slice(box.columns)
        if self.curvilinear is not None:
            return self.curvilinear.longitude[rows, columns], self.curvilinear.latitude[rows, columns]
        return crs_.convert(self.x[None, columns], self.y[rows, None], self.crs, crs_.LONLAT)

    @lru_cache(1)  # noqa: B019 (the extract asks again for every batch of steps)
    def grid_north(self, box: Box) -> Array:
        """Compute the true bearing (row, column) of the y axis, in degrees."""
        rows, columns = as_slice(box.rows), as_slice(box.columns)
        if self.curvilinear is not None:
            return self.curvilinear.grid_north()[rows, columns]
        return crs_.grid_north(self.x[None, columns], self.y[rows, None], self.crs)

    def as_grid(self) -> Grid:
        """Put a cell on each node. Uneven nodes, which a GeoTIFF cannot hold, give even cells over their extent."""
        if self.curvilinear is not None:
            return self.curvilinear.covering_grid()
        x = np.sort(crs_.wrap_longitude(self.x)) if self.circles_the_globe else self.x
        x0 = float(crs_.wrap_longitude(x[0])) if self.is_lonlat else float(x[0])
        dx, dy = self.spacing
        return Grid(crs=self.crs, x0=x0, y0=float(self.y[0]), dx=dx, dy=dy, nx=len(x), ny=len(self.y))


def _position(axis: Array, values: Array, spacing: float, reach: float) -> Array:
    """Find the fractional index of each value, or NaN if it lies over `reach` cells beyond the axis."""
    position = np.interp(values, axis, np.arange(len(axis)))
    nearest_node = np.rint(position)
    position = np.where(np.abs(position - nearest_node) < _ON_NODE, nearest_node, position)
    outer_cells = np.diff(axis)[[0, -1]] if len(axis) > 1 else np.full(2, spacing)
    before, after = (reach + SAME_PLACE) * outer_cells
    return np.where((values >= axis[0] - before) & (values <= axis[-1] + after), position, np.nan)


def surrounding_box(row: Array, column: Array) -> Box | None:
    """Find the nodes that bilinear interpolation to these positions needs, or None if all are outside."""
    if np.isnan(row).all():
        return None
    return Box(_nodes_around(row), _nodes_around(column))


def _nodes_around(positions: Array) -> range:
    return range(int(np.nanmin(positions)), int(np.ceil(np.nanmax(positions))) + 1)


class _EvenAxes(NamedTuple):
    x: Array  # by column
    y: Array  # by row
    worst_miss: float  # of a node, in cells


def _nearest_even_axes(longitude: Array, latitude: Array, crs: str) -> _EvenAxes:
    x, y = crs_.convert(longitude, latitude, crs_.LONLAT, crs)
    if crs_.in_degrees(crs):
        x = crs_.wrap_longitude(x, centre=float(x[0, x.shape[1] // 2]))
    even_x, even_y = (np.linspace(axis[0], axis[-1], len(axis)) for axis in (x.mean(axis=0), y.mean(axis=1)))
    dx, dy = (float(np.ptp(axis)) / max(len(axis) - 1, 1) for axis in (even_x, even_y))
    worst_miss = np.hypot(x - even_x, y - even_y[:, None]).max() / max(dx, dy, 1e-9)
    return _EvenAxes(even_x, even_y, float(np.nan_to_num(worst_miss, nan=np.inf)))


def even_axes(longitude: Array, latitude: Array, crs: str) -> tuple[Array, Array] | None:
    """Return x by column and y by row if the nodes are evenly spaced in `crs`, and else None."""
    x, y, worst_miss = _nearest_even_axes(longitude, latitude, crs)
    return (x, y) if worst_miss <= _TOLERANCE else None


def fit_projection(longitude: Array, latitude: Array) -> tuple[str, Array, Array] | None:
    """Find the map projection of a weather model's grid from the places of its nodes.

    Limited-area models are laid out evenly in a Lambert, polar stereographic, Mercator or rotated-pole system. A guess
    counts only if it puts every node within 1 % of a cell of an even grid, so a wrong one cannot move any data.

    Parameters
    ----------
    longitude, latitude
        The places (row, column) of at least 2 by 2 nodes, in degrees.

    Returns
    -------
    tuple or None
        The CRS, x by column and y by row in its units; or None if no projection fits.
    """
    rows, columns = (np.unique(np.linspace(0, n - 1, _SAMPLED_NODES).round().astype(int)) for n in latitude.shape)
    sample = np.ix_(rows, columns)
    middle = float(longitude[rows[len(rows) // 2], columns[len(columns) // 2]])
    guesses = _guesses(crs_.wrap_longitude(longitude[sample], centre=middle), latitude[sample], rows, columns)
    fits = {crs: _nearest_even_axes(longitude, latitude, crs) for crs in guesses}
    # Over a small area several fit to within rounding; the first is then the one that a GeoTIFF can hold.
    best = min(fits, key=lambda crs: max(fits[crs].worst_miss, _ROUNDING))
    x, y, worst_miss = fits[best]
    return (best, x, y) if worst_miss <= _TOLERANCE else None


def _guesses(longitude: Array, latitude: Array, rows: Array, columns: Array) -> Iterator[str]:
    yield f"+proj=merc +lon_0={longitude.mean():.0f} +lat_ts={latitude.mean():.0f} +R={_EARTH_RADIUS}"
    yield _conic(longitude, latitude, rows, columns)
    if len(columns) > 2:
        yield _rotated_pole(longitude, latitude)


def _conic(longitude: Array, latitude: Array, rows: Array, columns: Array) -> str:
    """Fit a Lambert conformal conic projection, or a polar stereographic one as its limit.

    On a conformal cone of constant n, t^n exp(i n lon), with t = tan(45 - lat / 2), is linear in both indices.
    Source: Snyder (1987), Map Projections: A Working Manual, chapter 15.
    """
    from scipy.optimize import minimize_scalar  # slow to import, and seldom needed

    hemisphere = 1 if latitude.mean() > 0 else -1
    middle = float(longitude.mean())
    log_t = np.log(np.tan(np.radians(45 - hemisphere * latitude.clip(-89.9999, 89.9999) / 2)))
    exponent = (log_t - log_t.max() + 1j * np.radians(longitude - middle)).ravel()
    row, column = (index.ravel() for index in np.meshgrid(rows, columns, indexing="ij"))
    design = np.stack([np.ones(row.size), column, row], axis=1).astype(complex)

    def linear_terms(cone: float) -> Array:
        """Fit the origin, and the steps from one column and from one row to the next."""
        return np.asarray(np.linalg.lstsq(design, np.exp(cone * exponent))[0])

    def miss_in_cells(cone: float) -> float:
        terms = linear_terms(cone)
        return float(np.linalg.norm(design @ terms - np.exp(cone * exponent)) / abs(terms[1]))

    cone = minimize_scalar(miss_in_cells, bounds=(0.02, 1), method="bounded", options={"xatol": 1e-10}).x
    if miss_in_cells(1) <= 1.1 * miss_in_cells(cone):  # a flat cone is the polar stereographic projection
        cone = 1.0
    # Rows run at a right angle to the central meridian, whichever way they are counted.
    column_step = complex(linear_terms(cone)[1])
    turn = float(np.degrees(np.angle(-(column_step**2))) / 2)
    meridian = float(crs_.wrap_longitude(middle + turn / cone))
    if cone == 1:
        return f"+proj=stere +lat_0={90 * hemisphere} +lon_0={meridian:.4f} +R={_EARTH_RADIUS}"
    parallel = f"{hemisphere * np.degrees(np.arcsin(cone)):.4f}"
    return f"+proj=lcc +lat_0={parallel} +lat_1={parallel} +lat_2={parallel} +lon_0={meridian:.4f} +R={_EARTH_RADIUS}"


def _rotated_pole(longitude: Array, latitude: Array) -> str:
    """Fit a rotated pole. Each row is a circle round it, so it is at right angles to every chord of a row."""
    nodes = unit_vectors(longitude, latitude)
    chords = (nodes - nodes.mean(axis=1, keepdims=True)).reshape(-1, 3)
    pole = np.linalg.svd(chords, full_matrices=False).Vh[-1]
    # Of the two poles, models take the northern one. That holds for any crop, and any order of rows and columns.
    if abs(pole[2]) > _ON_THE_EQUATOR:
        pole *= np.sign(pole[2])
    else:  # only the order is left to go by, and files reverse their rows far more often than their columns
        pole *= np.sign(pole @ np.cross(nodes[:, :-1], nodes[:, 1:]).sum(axis=(0, 1)))
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": round(float(np.degrees(np.arcsin(pole[2]))), 4),
        "grid_north_pole_longitude": round(float(np.degrees(np.arctan2(pole[1], pole[0]))), 4),
    }
    return pyproj.CRS.from_cf(mapping).to_wkt()
