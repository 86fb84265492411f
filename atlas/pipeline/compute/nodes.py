"""What gives a tile its series: nodes, and a stencil from them to its cells."""

from abc import ABC, abstractmethod

import numpy as np

from windatlas.core.arrays import Array, ratio, spans
from windatlas.geo.mesh import surrounding_box
from windatlas.geo.stencil import bilinear
from windatlas.pipeline.compute.context import StagedInput
from windatlas.science import completeness
from windatlas.science.climate import Stencil
from windatlas.science.density import STANDARD_AIR_DENSITY
from windatlas.storage.location import Location


class Nodes(ABC):
    """Read a block of steps at a time. `inside` marks the cells that have values."""

    stencil: Stencil
    inside: Array

    def __init__(self, record: StagedInput) -> None:
        self.record, self.has_gaps = record, record.has_gaps
        self.blocks = list(spans(len(record.steps), record.block))

    @abstractmethod
    def read(self, slot: int, block: range) -> Array:
        """(node, field, step), good until the next read."""

    def at_steps(self, slot: int, steps: Array) -> Array:
        """(node, field, len(steps)), for ascending steps."""
        wanted = [(block, steps[(steps >= block.start) & (steps < block.stop)]) for block in self.blocks]
        return np.concatenate(
            [self.read(slot, block).take(own - block.start, axis=2) for block, own in wanted if own.size], axis=2
        )

    def mean_density(self, slot: int) -> Array:
        """(node,) over the whole record; the standard density for a node that never has one."""
        total = count = np.zeros(())
        for block in self.blocks:
            density = self.read(slot, block)[:, -1]
            total, count = total + np.nansum(density, axis=1, dtype=float), count + np.isfinite(density).sum(axis=1)
        return np.nan_to_num(ratio(total, count), nan=STANDARD_AIR_DENSITY).astype(np.float32)

    def month_weights(self, slot: int) -> Array:
        """(cell, month). Only where nodes have gaps of their own must they be read for this."""
        axis, valid = self.record.span
        weights = np.tile(completeness.month_weights(valid, axis.steps_per_month), (len(self.inside), 1))
        if self.has_gaps and self.inside.any():
            present = np.concatenate([np.isfinite(self.read(slot, block)[:, 0]) for block in self.blocks], axis=1)
            corners, owner = np.unique(self.stencil.corners, axis=0, return_inverse=True)
            for i, own in enumerate(corners):
                counts = axis.count_by_month(present[own].all(axis=0))
                weights[owner.ravel() == i] = completeness.month_weights(counts, axis.steps_per_month)
        return weights


class StagedNodes(Nodes):
    """The staged nodes around places `x`, `y`. Only those in use are read, and the last block read is kept."""

    def __init__(self, work: Location, record: StagedInput, x: Array, y: Array, crs: str) -> None:
        super().__init__(record)
        self._work, staged = work, record.staged.box
        row, column = record.mesh.positions(x, y, crs)
        self.inside = (row >= staged.rows[0]) & (row <= staged.rows[-1])
        self.inside &= (column >= staged.columns[0]) & (column <= staged.columns[-1])
        row[~self.inside] = column[~self.inside] = np.nan

        box = surrounding_box(row, column) or staged
        stencil = bilinear(row, column, box)
        used, corners = np.unique(stencil.corners, return_inverse=True)
        self.stencil = Stencil(corners.reshape(-1, 4).astype(np.int32), stencil.weights)
        row, column = np.divmod(used, len(box.columns))
        self.rows, self.columns = box.rows.start + row, box.columns.start + column
        self._kept: dict[tuple[int, range], Array] = {}

    def read(self, slot: int, block: range) -> Array:
        if (slot, block) not in self._kept:
            self._kept.clear()
            steps = self.record.steps[block.start : block.stop]
            self._kept[slot, block] = self.record.staged.read(self._work, slot, steps, self.rows, self.columns)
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
