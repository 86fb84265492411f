"""The cells of one tile, and the pass over time that fills their sums and their shards."""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array, ceil_div, spans
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo import crs as crs_
from windatlas.geo.coast import coast_of
from windatlas.geo.grid import Box
from windatlas.pipeline.compute.context import Job
from windatlas.science import kernels
from windatlas.science.climate import Climate, Stencil
from windatlas.store.encoding import ArraySpec, Shard
from windatlas.store.layout import CHUNK_CELLS, SERIES_STORE, series_steps
from windatlas.store.manifest import Recorder

_CHUNK_SIZE = CHUNK_CELLS**2


class TileCells:
    """Cells are numbered chunk by chunk. Where the grid ends within a chunk, the rest of it has NaN for a place.

    `x` and `y` are NaN also for land that is to be left out, so that no record reaches it.
    """

    def __init__(self, job: Job, index: tuple[int, int], box: Box) -> None:
        self._index, grid = index, job.layout.grid
        self.crs, self.recorder = grid.crs, Recorder(job.work.atlas, job.work.check_current)
        counts = [ceil_div(size, CHUNK_CELLS) for size in box.shape]
        self._places = list(np.ndindex(*counts))
        self.chunks = [slice(i * _CHUNK_SIZE, (i + 1) * _CHUNK_SIZE) for i in range(len(self._places))]
        self.count = len(self.chunks) * _CHUNK_SIZE
        numbers = np.arange(self.count).reshape(*counts, CHUNK_CELLS, CHUNK_CELLS).transpose(0, 2, 1, 3)
        self._cell_at = numbers.reshape(counts[0] * CHUNK_CELLS, -1)[: box.shape[0], : box.shape[1]]

        self.x, self.y = np.full((2, self.count), np.nan)
        self.x[self._cell_at], self.y[self._cell_at] = grid.centres(box.rows, box.columns, grid.crs)
        places = crs_.convert(self.x, self.y, grid.crs, crs_.LONLAT)
        self.surroundings = coast_of(job.land).surroundings(*places, job.layout.scope.settings.sectors)
        self.on_land = self.surroundings.land == 1
        if job.skips_land:
            self.x[self.on_land] = self.y[self.on_land] = np.nan

    def as_maps(self, values: Array) -> Array:
        """(value, row, column) from (cell, ...)."""
        return np.ascontiguousarray(values.reshape(len(values), -1).T.astype("<f4")[:, self._cell_at])

    def pass_over(
        self, climate: Climate, nodes: Array | None, stencil: Stencil, inside: Array, axis: TimeAxis, block: range,
        arrays: Sequence[ArraySpec], slot: int,
    ) -> None:  # fmt: skip
        """Add a block of steps to `climate`, and write its speed and then its direction to the shards of `arrays`.

        `nodes` is None if no cell is `inside`; the shards are then written empty.
        """
        chunk_steps, block_steps = series_steps(axis.count)
        shards, hours = [Shard(array) for array in arrays], axis.part(block).hours
        packed = np.empty((2, _CHUNK_SIZE, chunk_steps if shards else 0), np.int16)
        for cells, (row, column) in zip(self.chunks, self._places, strict=True):
            if nodes is None or not inside[cells].any():
                continue
            for time, steps in enumerate(spans(len(block), chunk_steps)):
                edges = axis.month_edges - block[steps.start]
                climate.add(cells, nodes, steps.start, stencil, edges, hours[steps.start : steps.stop], packed)
                packed[..., len(steps) :] = kernels.MISSING
                for shard, chunk in zip(shards, packed, strict=False):
                    shard.add((time, 0, row, column), chunk)
        for array, shard in zip(arrays, shards, strict=True):
            key = array.key((block.start // block_steps, slot, *self._index))
            self.recorder.write(f"{SERIES_STORE}/{key}", *shard.pieces())
