"""Find where the values of a record start and end, when its axis is padded with empty steps."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from windatlas.geo.grid import Box
from windatlas.sources.cf.fields import Channel
from windatlas.sources.reading import Planner, read_channels
from windatlas.sources.record import Record

_PROBES = 64
_WINDOW = 32  # nodes a side


def without_padding(record: Record, channels: Sequence[Channel]) -> Record:
    """By bisection, so that a few dozen steps are read. A gap in the record is not taken for its end.

    Where no probe finds a value, the axis stays as it is.
    """
    planner, count = Planner(record.fields, channels, record.mesh, record.axis), record.axis.count
    box = Box(*(range(size)[max(size - _WINDOW, 0) // 2 :][:_WINDOW] for size in record.mesh.shape))

    @cache
    def present(step: int) -> bool:
        span = range(step, step + 1)
        values = read_channels(planner.reads(span, box), record.axis.part(span), box.shape)
        return any(np.isfinite(own).any() for own in values.values())

    def last_present(steps: range) -> int:
        if present(steps[-1]):
            return steps[-1]
        # A short record on a long axis lies near its start, so the probes are closer there.
        spread = np.concatenate([np.linspace(1, len(steps), _PROBES), np.geomspace(1, len(steps), _PROBES)])
        probes = np.unique(spread.astype(int) - 1)[::-1]
        found = next((int(i) for i in probes if present(steps[i])), None)
        if found is None:
            return steps[-1]
        while True:
            end = min(found + len(steps) // (_PROBES - 1) + 2, len(steps))
            edge = bisect_left(steps, True, found, end, key=lambda step: not present(step))
            beyond = (edge + 2**power for power in range(int(end - edge).bit_length()))
            found = next((i for i in beyond if i < len(steps) and present(steps[i])), None)
            if found is None:
                return steps[edge - 1]

    last = last_present(range(count))
    first = last_present(range(last, -1, -1))
    return replace(record, axis=record.axis.part(range(first, last + 1)))
