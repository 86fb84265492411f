"""The geostrophic wind of a few cells, as a linear function of the pressure at the nodes around them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from windatlas.core.arrays import Array, as_slice
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.science import atmosphere


class _AlongAxis(NamedTuple):
    nodes: range
    weights: Array  # (point, cell, node), of the spline
    is_between: Array  # (cell, node): among those that the cell's difference points lie between

    @classmethod
    def of(cls, coordinates: Array, position: Array, inside: Array) -> Self:
        position = np.where(inside, position, position[:, inside][:, :1])
        weights = atmosphere.spline_weights(coordinates, position.ravel()).reshape(*position.shape, -1)
        used = np.flatnonzero(weights.any(axis=(0, 1)))
        nodes = range(used[0], used[-1] + 1)
        lowest, highest = position.min(axis=0)[:, None], position.max(axis=0)[:, None]
        is_between = (np.array(nodes) > lowest - 1) & (np.array(nodes) < highest + 1)
        return cls(nodes, weights[..., as_slice(nodes)], is_between)


@dataclass(frozen=True)
class Gradients:
    """For the cells of one chunk, and not of a whole tile, so that no sum's order depends on the tiling."""

    cells: slice
    box: Box  # of nodes
    weights: Array  # (2 * cell, node): eastward, then northward
    needs: Array  # (cell, node): 1 for the nodes among which the differences are taken

    @classmethod
    def of(cls, mesh: Mesh, cells: slice, row: Array, column: Array, latitude: Array) -> Self:
        """`row` and `column` (point, cell) are the positions of the difference points; NaN for a cell outside."""
        inside = np.isfinite(row[0])
        rows, columns = _AlongAxis.of(mesh.y, row, inside), _AlongAxis.of(mesh.x, column, inside)
        at_points = (rows.weights[..., :, None] * columns.weights[..., None, :]).reshape(*row.shape, -1)
        weights = atmosphere.wind_from_differences(at_points, np.where(inside, latitude, np.nan)[:, None])
        needs = rows.is_between[:, :, None] & columns.is_between[:, None, :]
        return cls(
            cells,
            Box(rows.nodes, columns.nodes),
            weights.reshape(2 * len(inside), -1).astype(np.float32),
            needs.reshape(len(inside), -1).astype(np.float32),
        )

    def wind(self, pressure: Array) -> Array:
        """Eastward and northward wind (2, cell, step) in m/s, from the pressure (row, column, step) in `box`."""
        steps = pressure.shape[-1]
        return np.asarray((self.weights @ pressure.reshape(-1, steps)).reshape(2, -1, steps))

    def lacks_a_node(self, pressure: Array) -> Array:
        """(cell, step)"""
        return np.asarray(self.needs @ np.isnan(pressure).reshape(-1, pressure.shape[-1]) > 0)
