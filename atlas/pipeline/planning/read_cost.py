"""What it costs to read a record for its extract, judged from its metadata."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array, as_slice, ceil_div
from windatlas.geo.grid import Box
from windatlas.pipeline.pieces.layout import PieceLayout
from windatlas.pipeline.pieces.partition import touched_chunks
from windatlas.sources.cf.fields import Field
from windatlas.sources.formats.contents import Traffic
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.formats.opening import opened
from windatlas.sources.formats.remote import BLOCK, REQUEST_BYTES, SMALL_FILE_BYTES
from windatlas.sources.reading import ReadPlanner

_UNKNOWN_PACKING = 0.7
_STORE_OPENING_REQUESTS = 14


@dataclass(frozen=True)
class ReadCost:
    """`wanted_bytes` would be read if chunks held nothing but the area and the levels in use."""

    bytes: int
    wanted_bytes: int
    requests: int


def read_cost(*readings: tuple[ReadPlanner, PieceLayout]) -> ReadCost:
    total = wanted = requests = 0.0
    packings: dict[tuple[str, str], float] = {}
    openings = Counter[SourceFile]()
    for planner, pieces in readings:
        tasks_by_file = Counter[SourceFile]()
        for (field, steps, indices, _), chunks in zip(planner.runs, touched_chunks(planner, pieces.box), strict=True):
            if field.file.kind == "table":  # planning has read it
                continue
            periods = 1 if steps is None else len(np.unique(np.searchsorted(pieces.edges.steps, steps, "right")))
            tasks = pieces.edges.area_count * periods
            tasks_by_file[field.file] = max(tasks_by_file[field.file], tasks)
            packing, in_parts = field.packing, None
            if field.file.kind != "file" and not field.file.strict:  # a kept year may not exist yet
                read = _indices_read(field, indices, planner, pieces.box)
                in_parts = _traffic_in_parts(field, read)
                key = (field.file.location.url, field.name)
                if key not in packings:
                    packings[key] = in_parts.packing if in_parts else _store_packing(field, read)
                packing = packings[key]
            size, count = chunks.decoded_bytes * packing, float(chunks.count)
            if in_parts:
                size, count = in_parts.bytes, in_parts.requests
            if field.file.kind == "file":
                share = len(indices) / len(field.stamps.seconds) if indices is not None and field.stamps else 1.0
                size, count = _in_a_file(field, share, size, count, chunks.wanted_values, tasks)
            total += size
            wanted += chunks.wanted_values * field.item_bytes * packing
            requests += count
        openings += tasks_by_file

    for file, tasks in openings.items():
        requests += 1 + tasks if file.kind == "file" or file.strict else _STORE_OPENING_REQUESTS
        total += (1 + tasks) * (file.size if file.size <= SMALL_FILE_BYTES else BLOCK)
    return ReadCost(int(total), int(wanted), int(requests))


def _in_a_file(field: Field, share: float, size: float, chunks: float, needed: int, tasks: int) -> tuple[float, float]:
    """Bytes and requests, given that files are fetched in blocks. `share` is that of the file's steps."""
    if field.file.size <= SMALL_FILE_BYTES:  # opening fetches all of it
        return 0, 0
    if field.file.member:
        return size, tasks * math.log2(2 + size / tasks / BLOCK)
    if field.chunks is None:  # whole rows are read, and the gaps between small planes too
        plane = math.prod(field.shape[-2:]) * field.item_bytes
        planes = min(share * math.prod(field.shape[:-2]), needed)
        size = max(size, min(planes * plane, size * 4 + planes * BLOCK) * min(needed / planes, 1))
        return size + tasks * BLOCK, max(tasks, size / REQUEST_BYTES)
    if size / max(chunks, 1) >= BLOCK / 2:
        return size + chunks * BLOCK / 2, chunks
    return size, min(chunks, ceil_div(int(size), 128 * BLOCK) + tasks * math.log2(2 + size / tasks / BLOCK))


def _indices_read(field: Field, steps: Array | None, planner: ReadPlanner, box: Box) -> list[Array]:
    """For each of the field's dimensions."""
    rows, columns = planner.nodes(field)
    read = {
        field.time_dimension: [0] if steps is None else steps,
        field.level_dimension: [i for i, channel in enumerate(field.channels) if channel in planner.channels],
        field.plane.y_dimension: rows[as_slice(box.rows)],
        field.plane.x_dimension: columns[as_slice(box.columns)],
    }
    indices = [np.unique(read[name] if name in read else field.positions[name]) for name in field.dimensions]
    return [along[along >= 0] for along in indices]


def _traffic_in_parts(field: Field, indices: Sequence[Array]) -> Traffic | None:
    """None where whole chunks are read."""
    with opened(field.file) as contents:
        traffic = contents.variables[field.name].traffic
        return traffic(indices) if traffic else None


def _store_packing(field: Field, indices: Sequence[Array]) -> float:
    """Stored over unpacked bytes, from the size of one chunk in the middle of what is read."""
    with opened(field.file) as contents:
        packing = contents.variables[field.name].packing
        middle = [int(along[len(along) // 2]) if len(along) else 0 for along in indices]
        return (packing and packing(middle)) or _UNKNOWN_PACKING
