"""Steps at which the wind is zero over the whole field, as where an archive fills what it lacks with zeros."""

import base64
import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from windatlas.core.arrays import Array, as_slice
from windatlas.core.timeaxis import TimeAxis
from windatlas.core.wording import plural
from windatlas.pipeline.pieces.layout import PieceLayout

_ZERO = 0.005  # m/s; packing with an offset leaves a zero slightly off
_FEW_NODES = 4  # so many can be calm together,
_LONG_RUN = 24  # but not for so many steps. One node alone proves nothing.
_RUNS_NAMED = 5
_WINDY = -1


def count_zeros(speeds: Array) -> str:
    """Of `speeds` (level, step, row, column), for a receipt: how many nodes are zero, where none has a wind."""
    counts = np.full(speeds.shape[:2], _WINDY, "<i4")
    is_still = ~(np.fmax.reduce(speeds, axis=(2, 3)) > _ZERO)
    counts[is_still] = np.isfinite(speeds[is_still]).sum(axis=(1, 2))
    return base64.b64encode(zlib.compress(counts.tobytes())).decode()


def describe_zeros(
    role: str, level_names: Sequence[str], axis: TimeAxis, pieces: PieceLayout, counts_by_key: Mapping[str, str]
) -> list[str]:
    """A warning, if the counts of all pieces together show such steps."""
    zeros = np.zeros((len(level_names), len(pieces.steps)), np.int32)
    is_windy = np.zeros(zeros.shape, bool)
    for piece in pieces.all():
        counts = np.frombuffer(zlib.decompress(base64.b64decode(counts_by_key[piece.key])), "<i4")
        counts = counts.reshape(len(level_names), len(piece.steps))
        zeros[:, as_slice(piece.steps)] += counts
        is_windy[:, as_slice(piece.steps)] |= counts == _WINDY
    zeros[is_windy] = 0

    is_suspect = zeros > _FEW_NODES
    for level, nodes in enumerate(zeros):
        for run in _runs(nodes > 1):
            if len(run) >= _LONG_RUN:
                is_suspect[level, as_slice(run)] = True
    runs = _runs(np.asarray(is_suspect.any(axis=0)))
    if not runs:
        return []
    named = [" to ".join(dict.fromkeys([axis.stamp(run[0]), axis.stamp(run[-1])])) for run in runs[:_RUNS_NAMED]]
    if len(runs) > len(named):
        named.append("and more")
    levels = ", ".join(name for name, steps in zip(level_names, is_suspect, strict=True) if steps.any())
    return [
        f"The wind in the {role} ({levels}) is zero at every node in {plural(sum(map(len, runs)), 'step')}: "
        f"{'; '.join(named)}. Such zeros usually stand for missing data, but they count as calms and lower the mean. "
        "Mark them as missing in the files, or choose a period without them."
    ]


def _runs(holds: Array) -> list[range]:
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
