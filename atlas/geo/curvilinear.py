"""Nodes known only by their latitude and longitude, which no map projection lays out evenly."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid


def unit_vectors(longitude: Array, latitude: Array) -> Array:
    """(..., 3): points on the unit sphere."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


@dataclass(frozen=True, eq=False)
class Curvilinear:
    """The places (row, column) of at least 2 by 2 nodes."""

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
        """Fractional row and column: the nearest node, refined by inverting the bilinear map."""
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
        found = np.linalg.norm(points - place, axis=-1) < np.linalg.norm(per_row, axis=-1)
        found &= np.isfinite(longitude)
        return np.where(found, row, np.nan), np.where(found, column, np.nan)

    def _bilinear(self, row: Array, column: Array) -> tuple[Array, Array, Array]:
        """The vector (..., 3) at a fractional row and column, and its derivative by each."""
        rows, columns = self.latitude.shape
        i = np.floor(row).clip(0, rows - 2).astype(int)
        j = np.floor(column).clip(0, columns - 2).astype(int)
        s, t = (row - i)[..., None], (column - j)[..., None]
        a, b = self._nodes[i, j], self._nodes[i, j + 1]
        c, d = self._nodes[i + 1, j], self._nodes[i + 1, j + 1]
        low, high = a + t * (b - a), c + t * (d - c)
        return low + s * (high - low), high - low, (b - a) + s * (d - c - b + a)

    def grid_north(self) -> Array:
        """The true bearing of the direction at a right angle to the rows, on their northern side, in degrees.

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
        """A geographic grid over the nodes, with cells about as large as theirs."""
        rows, columns = self.longitude.shape
        longitude = crs_.wrapped(self.longitude, centre=float(self.longitude[rows // 2, columns // 2]))
        between_rows = np.linalg.norm(np.diff(self._nodes, axis=0), axis=-1)
        dy = _two_digits(np.degrees(np.median(between_rows)))
        dx = _two_digits(dy / np.cos(np.radians(self.latitude.mean())))
        return Grid(
            crs=crs_.LONLAT,
            x0=round(float(crs_.wrapped(longitude.min())), 4),
            y0=round(float(self.latitude.min()), 4),
            dx=dx,
            dy=dy,
            nx=int(np.ptp(longitude) / dx) + 1,
            ny=int(np.ptp(self.latitude) / dy) + 1,
        )


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")
