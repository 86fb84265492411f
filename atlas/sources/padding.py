"""Find where the values of a record start and end, when its axis is padded with empty steps."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from windatlas.geo.grid import Box
from windatlas.sources.cf.fields import Channel
from windatlas.sources.reading import ReadPlanner, read_channels
from windatlas.sources.record import Record

_PROBES = 64
_WINDOW = 32  # nodes a side


def without_padding(record: Record, channels: Sequence[Channel]) -> Record:
    """By bisection, so that a few dozen steps are read. A gap in the record is not taken for its end.

    Where no probe finds a value, the axis stays as it is.
    """
    planner = ReadPlanner(record.fields, channels, record.mesh, record.axis)
    rows, columns = record.mesh.shape
    box = Box(_middle(rows), _middle(columns))

    @cache
    def has_values(step: int) -> bool:
        span = range(step, step + 1)
        values = read_channels(planner.reads(span, box), record.axis.part(span), box.shape)
        return any(np.isfinite(block).any() for block in values.values())

    last = _last_with_values(range(record.axis.count), has_values)
    first = _last_with_values(range(last, -1, -1), has_values)
    return replace(record, axis=record.axis.part(range(first, last + 1)))


def _middle(size: int) -> range:
    start = max(size - _WINDOW, 0) // 2
    return range(start, min(start + _WINDOW, size))


def _last_with_values(steps: range, has_values: Callable[[int], bool]) -> int:
    count = len(steps)
    if has_values(steps[-1]):
        return steps[-1]
    # A short record on a long axis lies near its start, so the probes are closer there.
    probes = np.union1d(np.linspace(1, count, _PROBES).astype(int), np.geomspace(1, count, _PROBES).astype(int)) - 1
    found = next((i for i in reversed(probes.tolist()) if has_values(steps[i])), None)
    first_empty = count
    while found is not None:
        next_probe = min(found + count // (_PROBES - 1) + 2, count)
        first_empty = bisect_left(steps, True, found, next_probe, key=lambda step: not has_values(step))
        # That may be only a gap, so look 1, 2, 4, ... steps further.
        further = (first_empty + 2**power for power in range((next_probe - first_empty).bit_length()))
        found = next((i for i in further if i < count and has_values(steps[i])), None)
    return steps[first_empty - 1]
