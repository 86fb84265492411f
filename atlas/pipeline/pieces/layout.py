"""How an extract is laid out in the checkpoints of the tasks that read it.

It is cut into pieces in time, rows and columns, each the payload of one checkpoint. Within a piece the order is
(slot, strip of rows, column, row, field, step), in float32: neighbouring nodes are one byte range. This is not Zarr,
which needs even chunks, because the pieces must follow the source's files.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array, as_slice, overlap, spans
from windatlas.geo.grid import Box
from windatlas.storage.location import Location

_FETCH_BYTES = 64 * 2**20


class Edges(NamedTuple):
    """Where pieces start, and the last ends: in steps of the input's axis, and in nodes of its mesh."""

    steps: tuple[int, ...]
    rows: tuple[int, ...]
    columns: tuple[int, ...]

    @property
    def period_count(self) -> int:
        return len(self.steps) - 1

    @property
    def area_count(self) -> int:
        return (len(self.rows) - 1) * (len(self.columns) - 1)


@dataclass(frozen=True)
class Piece:
    key: str
    steps: range
    box: Box


@dataclass(frozen=True)
class ByteRange:
    """A part of a piece. It holds the wanted `nodes` at `positions`, with unwanted ones between them."""

    piece: Piece
    start: int
    stop: int
    nodes: Array
    positions: Array


@dataclass(frozen=True)
class PieceLayout:
    group: str  # the folder of the checkpoints
    slots: int  # heights, or kinds of sea
    fields: int
    edges: Edges
    strip: int  # rows

    @property
    def box(self) -> Box:
        rows, columns = self.edges.rows, self.edges.columns
        return Box(range(rows[0], rows[-1]), range(columns[0], columns[-1]))

    @property
    def steps(self) -> range:
        return range(self.edges.steps[0], self.edges.steps[-1])

    @property
    def count(self) -> int:
        return self.edges.period_count * self.edges.area_count

    @property
    def total_bytes(self) -> int:
        return 4 * math.prod([self.slots, self.fields, len(self.steps), self.box.size])

    def all(self) -> Iterator[Piece]:
        return self._touching(self.steps, self.box)

    def _touching(self, steps: range, box: Box) -> Iterator[Piece]:
        def parts(edges: tuple[int, ...], wanted: range) -> list[range]:
            return [
                range(start, stop) for start, stop in pairwise(edges) if start < wanted.stop and stop > wanted.start
            ]

        for times, rows, columns in product(*map(parts, self.edges, (steps, box.rows, box.columns))):
            yield Piece(f"{self.group}/{times.start}-{rows.start}-{columns.start}", times, Box(rows, columns))

    def encode(self, values: Array) -> list[memoryview]:
        """One slot of a piece, from (row, column, field, step)."""
        strips = (values[as_slice(rows)].transpose(1, 0, 2, 3) for rows in spans(len(values), self.strip))
        return [np.ascontiguousarray(strip, "<f4").data.cast("B") for strip in strips]

    def ranges(self, slot: int, steps: range, rows: Array, columns: Array) -> Iterator[ByteRange]:
        """What to fetch for the nodes at `rows` and `columns`: one range for each strip of each piece."""
        box = Box(range(rows.min(), rows.max() + 1), range(columns.min(), columns.max() + 1))
        for piece in self._touching(steps, box):
            row, column = rows - piece.box.rows.start, columns - piece.box.columns.start
            row_count, column_count = piece.box.shape
            inside = (row >= 0) & (row < row_count) & (column >= 0) & (column < column_count)
            node_bytes = 4 * self.fields * len(piece.steps)
            for top in np.unique(row[inside] // self.strip) * self.strip:
                nodes = np.flatnonzero(inside & (row >= top) & (row < top + self.strip))
                in_strip = column[nodes] * min(self.strip, row_count - top) + row[nodes] - top
                strip_start = (slot * row_count + top) * column_count
                first, last = int(strip_start + in_strip.min()), int(strip_start + in_strip.max())
                yield ByteRange(piece, first * node_bytes, (last + 1) * node_bytes, nodes, in_strip - in_strip.min())

    def read(self, folder: Location, slot: int, steps: range, rows: Array, columns: Array) -> Array:
        """(node, field, step) for the nodes at `rows` and `columns`."""
        result = np.empty((len(rows), self.fields, len(steps)), np.float32)
        ranges = list(self.ranges(slot, steps, rows, columns))
        batch_numbers = np.cumsum([part.stop - part.start for part in ranges]) // _FETCH_BYTES
        for number in np.unique(batch_numbers):
            batch = [ranges[i] for i in np.flatnonzero(batch_numbers == number)]
            fetched = folder.read_ranges([(part.piece.key, part.start, part.stop) for part in batch])
            for part, data in zip(batch, fetched, strict=True):
                stored = np.frombuffer(data, "<f4").reshape(-1, self.fields, len(part.piece.steps))
                shared = overlap(steps, part.piece.steps)
                in_result, in_piece = as_slice(shared, steps.start), as_slice(shared, part.piece.steps.start)
                for node, position in zip(part.nodes, part.positions, strict=True):
                    result[node, :, in_result] = stored[position, :, in_piece]
        return result

    def read_box(self, folder: Location, slot: int, steps: range, box: Box) -> Array:
        """(row, column, field, step)"""
        rows, columns = np.meshgrid(box.rows, box.columns, indexing="ij")
        return self.read(folder, slot, steps, rows.ravel(), columns.ravel()).reshape(*box.shape, self.fields, -1)
