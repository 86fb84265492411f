"""An extract as later steps read it: the nodes around some places, a block of steps at a time."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windatlas.core.arrays import Array, as_slice, ceil_div, ratio, spans
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Box, Grid, bilinear
from windatlas.geo.mesh import Mesh, surrounding_box
from windatlas.pipeline.extract.coverage import Coverage
from windatlas.pipeline.pieces.layout import PieceLayout
from windatlas.science import grouping
from windatlas.science.atmosphere import STANDARD_AIR_DENSITY
from windatlas.science.climate import Stencil
from windatlas.science.grouping import Availability
from windatlas.sources.quantities.recipe import Recipe
from windatlas.storage.location import Location


@dataclass(frozen=True, kw_only=True)
class Extract:
    """The part of a record that an atlas needs, at the atlas's heights."""

    folder: Location
    pieces: PieceLayout
    mesh: Mesh
    recipe: Recipe  # says what its slots and fields are
    axis: TimeAxis
    steps: range  # where `axis` lies among the steps of `pieces` and `coverage`
    block_length: int
    calibrates: bool
    coverage: Coverage

    @property
    def present(self) -> Array:
        return self.coverage.present[as_slice(self.steps)]

    @cached_property
    def availability(self) -> Availability:
        return Availability(self.axis, self.axis.count_by_month(self.present))

    @property
    def blocks(self) -> list[range]:
        return list(spans(self.axis.count, self.block_length))

    def around(self, x: Array, y: Array, crs: str) -> "ExtractNodes":
        return ExtractNodes(self, x, y, crs)


def nodes_per_tile(grid: Grid, box: Box, tile: int) -> int:
    return math.prod(
        min(ceil_div(tile * nodes, cells) + 1, 2 * tile, nodes)
        for nodes, cells in zip(box.shape, (grid.ny, grid.nx), strict=True)
    )


class Nodes(ABC):
    """What gives some cells their series: nodes, and a stencil from them to the cells that are `inside`."""

    stencil: Stencil
    inside: Array

    def __init__(self, extract: Extract) -> None:
        self.extract, self.blocks, self.has_gaps = extract, extract.blocks, extract.coverage.has_gaps

    @abstractmethod
    def read(self, slot: int, block: range) -> Array:
        """(node, field, step), good until the next read."""

    def at_steps(self, slot: int, steps: Array) -> Array:
        """(node, field, len(steps)), for ascending steps."""
        parts = []
        for block in self.blocks:
            within = steps[(steps >= block.start) & (steps < block.stop)]
            if within.size:
                parts.append(self.read(slot, block).take(within - block.start, axis=2))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)

    def mean_density(self, slot: int) -> Array:
        """(node,) over the whole record; the standard density for a node that never has one."""
        total = count = np.zeros(())
        for block in self.blocks:
            density = self.read(slot, block)[:, -1]
            total = total + np.nansum(density, axis=1, dtype=float)
            count = count + np.isfinite(density).sum(axis=1)
        return np.nan_to_num(ratio(total, count), nan=STANDARD_AIR_DENSITY).astype(np.float32)

    def month_weights(self, slot: int) -> Array:
        """(cell, month). Only where nodes have gaps that others lack must they be read for this."""
        axis = self.extract.axis
        weights = np.tile(self.extract.availability.month_weights, (len(self.inside), 1))
        if self.has_gaps and self.inside.any():
            present = np.concatenate([np.isfinite(self.read(slot, block)[:, 0]) for block in self.blocks], axis=1)
            quartets, quartet_of_cell = np.unique(self.stencil.corners, axis=0, return_inverse=True)
            for number, corners in enumerate(quartets):
                counts = axis.count_by_month(present[corners].all(axis=0))
                weights[quartet_of_cell.ravel() == number] = grouping.month_weights(counts, axis.steps_per_month)
        return weights


class ExtractNodes(Nodes):
    """An extract's nodes around the places `x`, `y`. Only those in use are read, and the last block read is kept."""

    def __init__(self, extract: Extract, x: Array, y: Array, crs: str) -> None:
        super().__init__(extract)
        extracted = extract.pieces.box
        row, column = extract.mesh.positions(x, y, crs)
        self.inside = (row >= extracted.rows[0]) & (row <= extracted.rows[-1])
        self.inside &= (column >= extracted.columns[0]) & (column <= extracted.columns[-1])
        row[~self.inside] = column[~self.inside] = np.nan

        box = surrounding_box(row, column) or extracted
        stencil = bilinear(row, column, box)
        used, corners = np.unique(stencil.corners, return_inverse=True)
        self.stencil = Stencil(corners.reshape(-1, 4).astype(np.int32), stencil.weights)
        row, column = np.divmod(used, len(box.columns))
        self.rows, self.columns = box.rows.start + row, box.columns.start + column
        self._kept: dict[tuple[int, range], Array] = {}

    def read(self, slot: int, block: range) -> Array:
        if (slot, block) not in self._kept:
            self._kept.clear()
            extract = self.extract
            steps = extract.steps[as_slice(block)]
            self._kept[slot, block] = extract.pieces.read(extract.folder, slot, steps, self.rows, self.columns)
        return self._kept[slot, block]

    def keep_to_sea(self, on_land: Array) -> None:
        """Share the weight of nodes that never have a value among the others. Land by such a node gets none."""
        if not (self.has_gaps and self.inside.any()):
            return
        at_sea = np.any([np.isfinite(self.read(0, block)[:, 0]).any(axis=1) for block in self.blocks], axis=0)
        corners, wet = self.stencil.corners, at_sea[self.stencil.corners]
        weights = self.stencil.weights * wet
        self.inside &= (weights.sum(axis=1) > 0) & (wet.all(axis=1) | ~on_land)
        weights /= np.where(self.inside, weights.sum(axis=1), np.nan)[:, None]
        heaviest = np.take_along_axis(corners, np.nan_to_num(weights).argmax(axis=1)[:, None], axis=1)
        self.stencil = Stencil(np.where(wet, corners, heaviest), weights)

    def at_cells(self, values: Array, cells: slice, ignoring_gaps: bool = False) -> Array:
        """(cell, step) from one field (node, step)."""
        corners, weights = values[self.stencil.corners[cells]], self.stencil.weights[cells, :, None]
        if not ignoring_gaps:
            return np.asarray((corners * weights).sum(axis=1))
        total = (weights * np.isfinite(corners)).sum(axis=1)
        return np.asarray(np.nansum(corners * weights, axis=1) / np.where(total > 0, total, np.float32("nan")))
