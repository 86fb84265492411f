"""A record at the wanted heights, kept in the work store so that it is cheap to read by place.

It is cut into pieces in time, rows and columns, each the payload of one task's record. Within a piece the order
is (height, strip of rows, column, row, field, step), in float32: neighbouring nodes are one byte range. Zarr
would need even chunks, and the pieces must follow the source's files.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from windatlas.core.arrays import Array, as_slice, overlap, spans
from windatlas.geo.grid import Box
from windatlas.storage.location import Location

_FETCH_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Piece:
    key: str
    steps: range
    box: Box


@dataclass(frozen=True)
class Staged:
    """Edges count in the steps of the planned axis and the nodes of the record's mesh."""

    stage: str
    heights: int
    fields: int
    time_edges: tuple[int, ...]
    row_edges: tuple[int, ...]
    column_edges: tuple[int, ...]
    strip: int

    @property
    def box(self) -> Box:
        return Box(range(self.row_edges[0], self.row_edges[-1]), range(self.column_edges[0], self.column_edges[-1]))

    @property
    def steps(self) -> range:
        return range(self.time_edges[0], self.time_edges[-1])

    @property
    def size(self) -> int:
        return 4 * self.heights * self.fields * len(self.steps) * self.box.size

    def pieces(self, steps: range | None = None, box: Box | None = None) -> Iterator[Piece]:
        """All of them, or those that touch `steps` and `box`."""
        steps, box = steps or self.steps, box or self.box
        axes = [
            [own for edge in pairwise(edges) if overlap(own := range(*edge), wanted)]
            for edges, wanted in (
                (self.time_edges, steps),
                (self.row_edges, box.rows),
                (self.column_edges, box.columns),
            )
        ]
        for times, rows, columns in product(*axes):
            yield Piece(f"{self.stage}/{times.start}-{rows.start}-{columns.start}", times, Box(rows, columns))

    def encode(self, values: Array) -> list[memoryview]:
        """One height of a piece, from (row, column, field, step)."""
        strips = (values[as_slice(rows)].transpose(1, 0, 2, 3) for rows in spans(len(values), self.strip))
        return [np.ascontiguousarray(strip, "<f4").data.cast("B") for strip in strips]

    def ranges(
        self, height: int, steps: range, rows: Array, columns: Array
    ) -> Iterator[tuple[tuple[str, int, int], Piece, Array, Array]]:
        """For each byte range that holds some of the nodes: it, its piece, those nodes, and their places in it."""
        box = Box(range(rows.min(), rows.max() + 1), range(columns.min(), columns.max() + 1))
        for piece in self.pieces(steps, box):
            row, column = rows - piece.box.rows.start, columns - piece.box.columns.start
            row_count, column_count = piece.box.shape
            inside = (row >= 0) & (row < row_count) & (column >= 0) & (column < column_count)
            node_bytes = 4 * self.fields * len(piece.steps)
            for top in np.unique(row[inside] // self.strip) * self.strip:
                nodes = np.flatnonzero(inside & (row >= top) & (row < top + self.strip))
                places = column[nodes] * min(self.strip, row_count - top) + row[nodes] - top
                start = (height * row_count + top) * column_count + places.min()
                extent = int(start) * node_bytes, int(start + np.ptp(places) + 1) * node_bytes
                yield (piece.key, *extent), piece, nodes, places - places.min()

    def read(self, work: Location, height: int, steps: range, rows: Array, columns: Array) -> Array:
        """(node, field, step) for the nodes at `rows` and `columns`."""
        result = np.empty((len(rows), self.fields, len(steps)), np.float32)
        wanted = list(self.ranges(height, steps, rows, columns))
        batches = np.cumsum([end - start for (_, start, end), *_ in wanted]) // _FETCH_BYTES
        for batch in np.unique(batches):
            own = [wanted[i] for i in np.flatnonzero(batches == batch)]
            for data, (_, piece, nodes, places) in zip(
                work.read_ranges([where for where, *_ in own]), own, strict=True
            ):
                shared = overlap(steps, piece.steps)
                stored = np.frombuffer(data, "<f4").reshape(-1, self.fields, len(piece.steps))
                for node, place in zip(nodes, places, strict=True):
                    result[node, :, as_slice(shared, steps.start)] = stored[
                        place, :, as_slice(shared, piece.steps.start)
                    ]
        return result
