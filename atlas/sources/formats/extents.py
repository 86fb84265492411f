"""Which bytes hold some of an array's values. Extents are rows of (start, end)."""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array


def c_strides(shape: Sequence[int], item_bytes: int) -> list[int]:
    return [item_bytes * int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]


def extents_of(indices: Sequence[Array], strides: Sequence[int], item_bytes: int, gap: int) -> Array:
    """Counted from the array's first value. An extent runs on across gaps of less than `gap` bytes."""
    first, length, outer = 0, item_bytes, list(zip(indices, strides, strict=True))
    while outer:
        along, stride = outer[-1]
        if np.diff(along).max(initial=0) * stride - length >= gap:
            break
        first += int(along[0]) * stride
        length += int(along[-1] - along[0]) * stride
        outer.pop()
    starts = np.array([first], np.int64)
    for along, stride in outer:
        starts = np.add.outer(starts, along.astype(np.int64) * stride).ravel()
    return np.column_stack([starts, starts + length])


def joined(extents: Array, gap: int) -> Array:
    """Ascending, with those made one that overlap or have no more than `gap` bytes between them."""
    if not len(extents):
        return extents
    starts, ends = extents[np.argsort(extents[:, 0], kind="stable")].T
    ends = np.maximum.accumulate(ends)
    parted = starts[1:] - ends[:-1] > gap
    return np.column_stack([starts[np.append(True, parted)], ends[np.append(parted, True)]])


def blocks_of(extents: Array, block_bytes: int) -> Array:
    """The numbers of the blocks that they touch, ascending."""
    runs = joined(np.column_stack([extents[:, 0] // block_bytes, (extents[:, 1] - 1) // block_bytes + 1]), gap=0)
    return np.concatenate([np.empty(0, np.int64), *(np.arange(first, stop) for first, stop in runs)])
