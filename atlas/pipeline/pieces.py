"""Cut the reading of a record into pieces that follow its chunks, and lay out their checkpoints."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array, as_slice, ceil_div, overlap, spans
from windatlas.geo.grid import Box
from windatlas.sources.cf.fields import Field
from windatlas.sources.reading import ReadPlanner
from windatlas.storage.location import Location

_FETCH_BYTES = 64 * 2**20


TASK_BYTES = 256 * 2**20  # the most values held by one task; its peak is about twice that
_USUAL_TASK_BYTES = 48 * 2**20  # no more than later steps need, unless that would make over _MANY_TASKS
_MANY_TASKS = 64
_TASK_DECODED_BYTES = 2 * 2**30  # of source chunks unpacked by one task: about the work that a fault may cost
_TASK_READS = 200
_MIN_TASKS = 4
_MIN_TASK_BYTES = 8 * 2**20


class Edges(NamedTuple):
    """Where the pieces start, and where the last ends: in steps of the input's axis, and in nodes of its mesh."""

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
    """The steps and nodes that one task reads."""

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
    """How an extract is laid out in the checkpoints of the tasks that read it.

    It is cut into pieces in time, rows and columns, each the payload of one checkpoint. Within a piece the order is
    (slot, strip of rows, column, row, field, step), in float32, so that neighbouring nodes are one byte range. This is
    not Zarr, which needs even chunks, because the pieces must follow the source's files.
    """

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
        """Encode one slot of a piece, from values (row, column, field, step)."""
        strips = (values[as_slice(rows)].transpose(1, 0, 2, 3) for rows in spans(len(values), self.strip))
        return [np.ascontiguousarray(strip, "<f4").data.cast("B") for strip in strips]

    def ranges(self, slot: int, steps: range, rows: Array, columns: Array) -> Iterator[ByteRange]:
        """Yield the bytes to fetch for the nodes at `rows` and `columns`: a range for each strip of each piece."""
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
        """Read (node, field, step) for the nodes at `rows` and `columns`."""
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
        """Read (row, column, field, step) for all the nodes in `box`."""
        rows, columns = np.meshgrid(box.rows, box.columns, indexing="ij")
        return self.read(folder, slot, steps, rows.ravel(), columns.ravel()).reshape(*box.shape, self.fields, -1)


def partition(planner: ReadPlanner, box: Box, output_values: int) -> Edges:
    """Cut the reading of `box` into tasks that fit in memory and share no chunk of the source.

    `output_values` is how many values a task makes for each node and step, beside those that it reads.
    """
    sample_bytes = 4 * (len(planner.channels) + output_values)
    clean_steps, clean_rows, clean_columns = clean_cuts(planner, box)

    # The longest run of steps that one chunk ties together decides how many nodes a task can take.
    nodes = max(TASK_BYTES // (sample_bytes * _widest(clean_steps)), 1)
    columns = _edges(clean_columns, max(nodes // _widest(clean_rows), 1))
    rows = _edges(clean_rows, max(nodes // int(np.diff(columns).max()), 1))

    step_bytes = sample_bytes * int(np.diff(rows).max() * np.diff(columns).max())
    steps_of_all_tasks = planner.axis.count * (len(rows) - 1) * (len(columns) - 1)
    decoded_bytes = sum(chunks.decoded_bytes for chunks in touched_chunks(planner, box))
    fitting_steps = max(TASK_BYTES // step_bytes, 1)
    wanted_steps = min(
        fitting_steps,
        max(_USUAL_TASK_BYTES // step_bytes, steps_of_all_tasks // _MANY_TASKS),
        _TASK_DECODED_BYTES * steps_of_all_tasks // max(decoded_bytes, 1),
        _TASK_READS * planner.axis.count // max(len(planner.runs), 1),
        max(ceil_div(steps_of_all_tasks, _MIN_TASKS), _MIN_TASK_BYTES // step_bytes),
    )
    return Edges(
        steps=tuple(_edges(clean_steps, max(wanted_steps, 1), longest=2 * fitting_steps)),
        rows=tuple(box.rows.start + row for row in rows),
        columns=tuple(box.columns.start + column for column in columns),
    )


def clean_cuts(planner: ReadPlanner, box: Box) -> tuple[Array, Array, Array]:
    """Say for steps, rows and columns whether a cut before each index, or at the end, passes through no chunk."""
    clean_steps, clean_rows, clean_columns = (np.ones(size + 1, bool) for size in (planner.axis.count, *box.shape))
    for field, steps, indices, _ in planner.runs:
        if steps is not None and indices is not None and field.stamps:
            # A member of a zip file is unpacked whole, whatever is read from it.
            length = len(field.stamps.seconds) if field.file.member else field.chunk_length(field.stamps.dimension)
            shares_chunk = np.diff(indices // length) == 0
            clean_steps[steps[0] + 1 : steps[-1] + 1] &= ~shares_chunk.repeat(np.diff(steps))
        rows, columns = planner.nodes(field)
        clean_rows[1:-1] &= _starts_chunk(rows[as_slice(box.rows)], field.chunk_length(field.plane.y_dimension))
        clean_columns[1:-1] &= _starts_chunk(
            columns[as_slice(box.columns)], field.chunk_length(field.plane.x_dimension)
        )
    return clean_steps, clean_rows, clean_columns


def _starts_chunk(stored: Array, chunk_length: int) -> Array:
    """Say for each index but the first whether it starts a chunk, or is a node that the file lacks."""
    chunk = stored // chunk_length
    return np.asarray((np.diff(chunk) != 0) | (chunk[1:] < 0))


def _widest(clean: Array) -> int:
    return int(np.diff(np.flatnonzero(clean)).max())


def _edges(clean: Array, length: int, longest: int | None = None) -> list[int]:
    """Cut pieces of up to `length` that end on clean cuts. They are longer where they must be, up to `longest`."""
    cuts, edges = np.flatnonzero(clean), [0]
    while edges[-1] < len(clean) - 1:
        start = edges[-1]
        last_within = int(cuts[np.searchsorted(cuts, start + length, side="right") - 1])
        end = last_within if last_within > start else int(cuts[np.searchsorted(cuts, start, side="right")])
        edges.append(min(end, start + longest) if longest else end)
    return edges


@dataclass(frozen=True)
class TouchedChunks:
    """How many of a field's chunks are read, and how many values are wanted from them."""

    field: Field
    count: int
    wanted_values: int

    @property
    def decoded_bytes(self) -> int:
        return self.count * math.prod(self.field.chunks or (1,)) * self.field.item_bytes


def touched_chunks(planner: ReadPlanner, box: Box) -> list[TouchedChunks]:
    """Count the chunks that each of the planner's runs reads."""
    touched = []
    for field, _, indices, _ in planner.runs:
        rows, columns = planner.nodes(field)
        rows, columns = rows[as_slice(box.rows)], columns[as_slice(box.columns)]
        levels = np.array([i for i, channel in enumerate(field.channels) if channel in planner.channels])
        axes = [
            (np.zeros(1, int) if indices is None else indices, field.time_dimension),
            (levels, field.level_dimension),
            (rows[rows >= 0], field.plane.y_dimension),
            (columns[columns >= 0], field.plane.x_dimension),
        ]
        count = math.prod([len(np.unique(stored // field.chunk_length(dimension))) for stored, dimension in axes])
        touched.append(TouchedChunks(field, count, math.prod(len(stored) for stored, _ in axes)))
    return touched


def value_bytes(planner: ReadPlanner, pieces: PieceLayout) -> int:
    """Estimate the most that a task holds of the values that it reads and makes."""
    samples = math.prod(int(np.diff(edges).max()) for edges in pieces.edges)
    channels, results = len(planner.channels), pieces.slots * pieces.fields
    return 4 * samples * max(2 * channels + results, 2 * results)


def task_bytes(planner: ReadPlanner, pieces: PieceLayout) -> int:
    """Estimate a task's memory with the source's chunks, as though all of them were being read at once."""
    decoded_bytes = sum(chunks.decoded_bytes for chunks in touched_chunks(planner, pieces.box))
    return value_bytes(planner, pieces) + decoded_bytes // pieces.count
