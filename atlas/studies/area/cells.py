"""The cells that the areas hold, how much each counts, and reading their values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
import xarray as xr
from scipy.sparse import csr_array

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo.features import Feature
from windatlas.geo.grid import Box, Grid
from windatlas.geo.shapes import cells_inside
from windatlas.published.datasets import loaded
from windatlas.published.selection import at_height, cells_at, cropped
from windatlas.science.profile import bracket

MAX_CELLS = 20_000_000  # of all areas together, where a cell counts once for each that holds it
_MAP_BLOCK = 256  # cells a side


@dataclass(frozen=True, eq=False)
class AreaCells:
    """Every cell that any area holds, once. `weights` (area, cell) are km2 inside a polygon, or numbers of points."""

    grid: Grid
    rows: Array
    columns: Array
    weights: csr_array

    @classmethod
    def of(cls, grid: Grid, features: Sequence[Feature]) -> "AreaCells":
        held, count = [], 0
        for number, feature in enumerate(features):
            rows, columns, weights = _cells_of(grid, feature)
            held.append((np.full(rows.size, number), rows * grid.nx + columns, weights))
            count += rows.size
            if count > MAX_CELLS:
                raise InputError(f"The areas hold over {MAX_CELLS:,} cells together, which is the limit. Give fewer.")
        areas, numbers, weights = map(np.concatenate, zip(*held, strict=True))
        distinct, positions = np.unique(numbers, return_inverse=True)
        matrix = csr_array((weights, (areas, positions)), shape=(len(features), distinct.size))
        return cls(grid, rows=distinct // grid.nx, columns=distinct % grid.nx, weights=matrix)

    @property
    def count(self) -> int:
        return self.rows.size

    def of_area(self, number: int) -> tuple[Array, Array]:
        """The positions of its cells among all, and their weights."""
        span = slice(*self.weights.indptr[number : number + 2])
        return self.weights.indices[span], self.weights.data[span]

    def blocks(self, side: int) -> list[Array]:
        """The positions of the cells, grouped by the squares of the grid that they lie in."""
        square = self.rows // side * self.grid.nx + self.columns // side
        order = np.argsort(square, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(square[order])) + 1) if self.count else []

    def read(self, data: xr.Dataset, side: int) -> Iterator[tuple[Array, xr.Dataset]]:
        """Block by block, so that memory is bounded: the cells' positions, and `data` with `cell` first."""
        for positions in self.blocks(side):
            rows, columns = self.rows[positions], self.columns[positions]
            box = Box(range(rows.min(), rows.max() + 1), range(columns.min(), columns.max() + 1))
            within_box = (xr.Variable("cell", indices - indices.min()) for indices in (rows, columns))
            block = loaded(cropped(data, self.grid, box)).isel(dict(zip(self.grid.dimensions, within_box, strict=True)))
            yield positions, block.transpose("cell", ...)

    def values(self, maps: xr.Dataset, height: float) -> dict[str, Array]:
        """(cell) of each layer, which has no further dimension but height."""
        values = {str(name): np.empty(self.count) for name in maps.data_vars}
        around = maps.isel(height=bracket(maps["height"].values, height))
        for positions, block in self.read(around, _MAP_BLOCK):
            for name, layer in at_height(block, height).data_vars.items():
                values[str(name)][positions] = layer.values
        return values


def _cells_of(grid: Grid, feature: Feature) -> tuple[Array, Array, Array]:
    if feature.is_area:
        return cells_inside(grid, feature.geometry)
    rows, columns, inside = cells_at(grid, *shapely.get_coordinates(feature.geometry).T)
    return rows[inside], columns[inside], np.ones(inside.sum())
