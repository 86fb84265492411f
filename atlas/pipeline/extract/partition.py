"""Cut the reading of a record into tasks that fit in memory and share no chunk of the source."""

import math
from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array, as_slice, ceil_div
from windatlas.geo.grid import Box
from windatlas.pipeline.extract.pieces import Staged
from windatlas.sources.reading import Planner

TASK_BYTES = 256 * 2**20  # the most values held by one task; its peak is about twice that
_USUAL_TASK_BYTES = 48 * 2**20  # no more than a tile needs, unless that would make over _MANY_TASKS
_MANY_TASKS = 64
_TASK_DECODED_BYTES = 2 * 2**30  # of source chunks unpacked by one task: about the work that a fault may cost
_TASK_READS = 200
_MIN_TASKS = 4
_MIN_TASK_BYTES = 8 * 2**20


def cut(stage: str, planner: Planner, box: Box, heights: int, fields: int, strip: int) -> Staged:
    count = planner.axis.count
    sample_bytes = 4 * (len(planner.channels) + heights * fields)
    times, rows, columns = _clean_cuts(planner, box)

    # The longest run of steps that one chunk ties together decides how many nodes a task can take.
    nodes = max(TASK_BYTES // (sample_bytes * _widest(times)), 1)
    column_edges = _edges(columns, max(nodes // _widest(rows), 1))
    row_edges = _edges(rows, max(nodes // int(np.diff(column_edges).max()), 1))
    window = int(np.diff(row_edges).max() * np.diff(column_edges).max())

    fits = max(TASK_BYTES // (sample_bytes * window), 1)
    windows = (len(row_edges) - 1) * (len(column_edges) - 1)
    wanted = min(
        fits,
        max(_USUAL_TASK_BYTES // (sample_bytes * window), count * windows // _MANY_TASKS),
        _TASK_DECODED_BYTES * count * windows // max(decoded_bytes(planner, box), 1),
        _TASK_READS * count // max(len(planner.runs), 1),
        max(ceil_div(count * windows, _MIN_TASKS), _MIN_TASK_BYTES // (sample_bytes * window)),
    )
    time_edges = _edges(times, max(wanted, 1), force_at=2 * fits)
    on_mesh = tuple(box.rows.start + i for i in row_edges), tuple(box.columns.start + i for i in column_edges)
    return Staged(stage, heights, fields, tuple(time_edges), *on_mesh, strip)


def _widest(clean: Array) -> int:
    return int(np.diff(np.flatnonzero(clean)).max())


def _clean_cuts(planner: Planner, box: Box) -> list[Array]:
    """For steps, rows and columns: whether a cut before each index (or at the end) passes through no chunk."""
    clean = [np.ones(size + 1, bool) for size in (planner.axis.count, *box.shape)]
    for field, steps, indices, _ in planner.runs:
        if steps is not None and indices is not None and field.stamps:
            # A member of a zip file is unpacked whole, whatever is read from it.
            length = len(field.stamps.seconds) if field.file.member else field.chunk_length(field.stamps.dimension)
            tied = np.diff(indices // length) == 0
            marks = np.zeros(steps[-1] - steps[0] + 2, np.int32)
            np.add.at(marks, steps[:-1][tied] - steps[0] + 1, 1)
            np.add.at(marks, steps[1:][tied] - steps[0] + 1, -1)
            clean[0][steps[0] : steps[-1] + 1] &= marks.cumsum()[:-1] == 0
        dimensions = field.plane.y_dimension, field.plane.x_dimension
        for own, stored, span, dimension in zip(
            clean[1:], planner.nodes(field), (box.rows, box.columns), dimensions, strict=True
        ):
            chunk = stored[as_slice(span)] // field.chunk_length(dimension)
            own[1:-1] &= (np.diff(chunk) != 0) | (chunk[1:] < 0)
    return clean


def _edges(clean: Array, length: int, force_at: int | None = None) -> list[int]:
    """Pieces of up to `length`, ending on clean cuts; longer where they must be, but never over `force_at`."""
    cuts, edges = np.flatnonzero(clean), [0]
    while edges[-1] < len(clean) - 1:
        start = edges[-1]
        last_within = int(cuts[np.searchsorted(cuts, start + length, side="right") - 1])
        end = last_within if last_within > start else int(cuts[np.searchsorted(cuts, start, side="right")])
        edges.append(min(end, start + force_at) if force_at else end)
    return edges


def touched_chunks(planner: Planner, box: Box) -> Sequence[tuple[int, int, int]]:
    """For each run of the planner: the chunks that are read, the values in one, and the values that are wanted."""
    touched = []
    for field, _, indices, _ in planner.runs:
        rows, columns = (
            stored[as_slice(span)] for stored, span in zip(planner.nodes(field), (box.rows, box.columns), strict=True)
        )
        levels = np.array([i for i, channel in enumerate(field.channels) if channel in planner.channels])
        axes = [
            (np.zeros(1, int) if indices is None else indices, field.time_dimension),
            (levels, field.level_dimension),
            (rows[rows >= 0], field.plane.y_dimension),
            (columns[columns >= 0], field.plane.x_dimension),
        ]
        chunks = math.prod([len(np.unique(at // field.chunk_length(dimension))) for at, dimension in axes])
        touched.append((chunks, math.prod(field.chunks or (1,)), math.prod(len(at) for at, _ in axes)))
    return touched


def decoded_bytes(planner: Planner, box: Box) -> int:
    touched = zip(planner.runs, touched_chunks(planner, box), strict=True)
    return sum(chunks * values * field.item_bytes for (field, *_), (chunks, values, _) in touched)
