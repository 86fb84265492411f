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
    row = np.where(outside, 0, row - box.rows.start)
    column = np.where(outside, 0, column - box.columns.start)
    rows = np.stack([np.floor(row), np.ceil(row)], axis=1)
    columns = np.stack([np.floor(column), np.ceil(column)], axis=1)
    corners = rows[:, :, None] * len(box.columns) + columns[:, None, :]
    weights = (
        np.stack([1 - row % 1, row % 1], axis=1)[:, :, None] * np.stack([1 - column % 1, column % 1], axis=1)[:, None]
    )
    weights[outside] = np.nan
    return Stencil(corners.reshape(-1, 4).astype(np.int32), weights.reshape(-1, 4).astype(np.float32))
