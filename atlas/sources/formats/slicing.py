"""From lists of indices to slices, which are quicker, and all that some storage takes."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.sources.formats.contents import Reader

_BATCH_VALUES = 8_000_000
_SKIPPED_GAP = 64  # stands for the length of a chunk where the storage has none


def slice_if_unbroken(indices: Array) -> Array | slice:
    """`indices` are ascending and distinct."""
    first, last = int(indices[0]), int(indices[-1])
    return slice(first, last + 1) if last - first < len(indices) else indices


def reader_by_slices(read: Callable[[tuple[slice, ...]], Any], dtype: Any, chunks: Sequence[int] | None) -> Reader:
    """A Reader that touches no chunk twice, and none that is not needed."""

    def read_indices(indices: Sequence[Array]) -> Array:
        if not indices:
            return np.asarray(read(()))
        result = np.empty([len(along) for along in indices], dtype)
        for places in product(*_groups(indices, chunks)):
            wanted = [along[place] for along, place in zip(indices, places, strict=True)]
            block = np.asarray(read(tuple(_covering(along) for along in wanted)))
            for axis, along in enumerate(wanted):
                if block.shape[axis] != len(along):
                    block = block.take(along - along[0], axis=axis)
            result[places] = block
        return result

    return read_indices


def _groups(indices: Sequence[Array], chunks: Sequence[int] | None) -> list[list[slice]]:
    """For each dimension, the positions in its indices that one slice is to cover."""
    first, *others = indices
    first_chunk, *other_chunks = chunks or [1, *(_SKIPPED_GAP for _ in others)]
    groups, widths = [], []
    for along, chunk in zip(others, other_chunks, strict=True):
        groups.append(_split(_skips_a_chunk(along, chunk)))
        widths.append(max(np.ptp(along[group]) + 1 for group in groups[-1]))

    # Where far-apart indices share a chunk, all between them is read too. Batches along the first dimension bound that.
    batch = max(int(_BATCH_VALUES // math.prod(widths) // first_chunk), 1) * first_chunk
    cuts = np.diff(first // batch) > 0
    is_strided = chunks is None and _covering(first).step > 1  # then the step of the slice skips the gaps
    if not is_strided:
        cuts |= _skips_a_chunk(first, first_chunk)
    return [_split(cuts), *groups]


def _skips_a_chunk(indices: Array, chunk: int) -> Array:
    return np.asarray(np.diff(indices // chunk) > 1)


def _split(cuts: Array) -> list[slice]:
    """`cuts` says, for each pair of neighbours, whether to part them."""
    edges = [0, *(np.flatnonzero(cuts) + 1).tolist(), len(cuts) + 1]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _covering(indices: Array) -> slice:
    steps = np.diff(indices)
    step = int(steps[0]) if steps.size and (steps == steps[0]).all() else 1
    return slice(int(indices[0]), int(indices[-1]) + 1, step)
