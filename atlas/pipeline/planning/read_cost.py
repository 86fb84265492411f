"""What it costs to read a record for its extract, judged from its metadata."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from windatlas.core.arrays import ceil_div
from windatlas.pipeline.pieces.layout import PieceLayout
from windatlas.pipeline.pieces.partition import touched_chunks
from windatlas.sources.cf.fields import Field
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.formats.opening import opened
from windatlas.sources.formats.remote import BLOCK
from windatlas.sources.reading import ReadPlanner

_UNKNOWN_PACKING = 0.7
_STORE_OPENING_REQUESTS = 14


@dataclass(frozen=True)
class ReadCost:
    """`wanted_bytes` would be read if chunks held nothing but the area and the levels in use."""

    bytes: int
    wanted_bytes: int
    requests: int

    @classmethod
    def total(cls, costs: Sequence["ReadCost"]) -> "ReadCost":
        return cls(*(sum(getattr(cost, part.name) for cost in costs) for part in fields(cls)))


def read_cost(planner: ReadPlanner, pieces: PieceLayout) -> ReadCost:
    edges = pieces.edges
    total = wanted = requests = 0.0
    packings: dict[tuple[str, str], float] = {}
    openings: dict[SourceFile, int] = {}
    touched = touched_chunks(planner, pieces.box)
    for (field, steps, indices, _), chunks in zip(planner.runs, touched, strict=True):
        periods = 1 if steps is None else len(np.unique(np.searchsorted(edges.steps, steps, "right")))
        tasks = edges.area_count * periods
        openings[field.file] = max(openings.get(field.file, 0), tasks)
        packing = field.packing
        if field.file.kind != "file" and not field.file.strict:  # a kept year may not exist yet
            key = (field.file.location.url, field.name)
            if key not in packings:
                packings[key] = _store_packing(field, 0 if indices is None else int(indices[len(indices) // 2]))
            packing = packings[key]
        size, count = chunks.decoded_bytes * packing, float(chunks.count)
        if field.file.kind == "file":
            size, count = _in_a_file(field, size, count, chunks.wanted_values, tasks)
        total += size
        wanted += chunks.wanted_values * field.item_bytes * packing
        requests += count

    for file, tasks in openings.items():
        requests += _STORE_OPENING_REQUESTS if file.kind != "file" else 1 + tasks
        total += (1 + tasks) * min(BLOCK, file.size)
    return ReadCost(int(total), int(wanted), int(requests))


def _in_a_file(field: Field, size: float, chunks: float, needed: int, tasks: int) -> tuple[float, float]:
    """Bytes and requests, given that files are fetched in blocks."""
    if field.file.member:
        return size, tasks * math.log2(2 + size / tasks / BLOCK)
    if field.chunks is None:  # whole rows are read, and the gaps between small planes too
        plane = math.prod(field.shape[-2:]) * field.item_bytes
        planes = min(math.prod(field.shape[:-2]), needed)
        size = max(size, min(planes * plane, size * 4 + planes * BLOCK) * min(needed / planes, 1))
        return size + tasks * BLOCK, tasks
    if size / max(chunks, 1) >= BLOCK / 2:
        return size + chunks * BLOCK / 2, chunks
    return size, min(chunks, ceil_div(int(size), 128 * BLOCK) + tasks * math.log2(2 + size / tasks / BLOCK))


def _store_packing(field: Field, step: int) -> float:
    """Stored over unpacked bytes, from the size of one chunk."""
    with opened(field.file) as contents:
        packing = contents.variables[field.name].packing
        index = [step if name == field.time_dimension else 0 for name in field.dimensions]
        return (packing and packing(index)) or _UNKNOWN_PACKING
