"""The nodes and weights that interpolate a grid to some cells.

It has a module of its own so that opening an atlas, which needs grids, does not load numba.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from windatlas.core.arrays import Array


@dataclass(frozen=True)
class Stencil:
    """The four nodes around each cell and their bilinear weights, both of shape (cell, 4)."""

    corners: Array
    weights: Array

    @classmethod
    def on_nodes(cls, count: int) -> Self:
        """Make the stencil that interpolates nothing, so that cell i takes the values of node i."""
        corners = np.arange(count, dtype=np.int32).repeat(4).reshape(-1, 4)
        return cls(corners, np.tile(np.eye(1, 4, dtype=np.float32), (count, 1)))

    def __getitem__(self, cells: slice) -> "Stencil":
        return Stencil(self.corners[cells], self.weights[cells])
