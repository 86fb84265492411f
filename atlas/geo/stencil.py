"""Bilinear interpolation as four nodes and four weights for each cell."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo.grid import Box
from windatlas.science.climate import Stencil


def bilinear(row: Array, column: Array, box: Box) -> Stencil:
    """For fractional positions (cell,), with the nodes of `box` counted row by row. NaN gives NaN weights.

    A corner without weight repeats one that has some, so that a cell on a node ignores gaps in its neighbours.
    """
    outside = np.isnan(row)
    rows, row_weights = _linear(np.where(outside, 0, row - box.rows.start))
    columns, column_weights = _linear(np.where(outside, 0, column - box.columns.start))
    corners = rows[:, :, None] * len(box.columns) + columns[:, None, :]
    weights = row_weights[:, :, None] * column_weights[:, None, :]
    weights[outside] = np.nan
    return Stencil(corners.reshape(-1, 4).astype(np.int32), weights.reshape(-1, 4).astype(np.float32))


def _linear(position: Array) -> tuple[Array, Array]:
    """(cell, 2): the nodes to either side along one axis, and their weights."""
    share = position % 1
    return np.stack([np.floor(position), np.ceil(position)], axis=1), np.stack([1 - share, share], axis=1)
