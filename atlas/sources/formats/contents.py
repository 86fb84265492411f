"""What a file holds, before anything is made of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from windatlas.core.arrays import Array

Reader = Callable[[Sequence[Array]], Array]

_BATCH_VALUES = 8_000_000


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | list) and np.size(value) == 1:
        value = np.ravel(value)[0]
    return value.decode(errors="replace").rstrip("\0") if isinstance(value, bytes) else value


@dataclass
class Described:
    attributes: Mapping[str, Any]

    def attribute(self, key: str) -> Any:
        return _plain(self.attributes[key]) if key in self.attributes else None

    def text(self, key: str) -> str:
        value = self.attribute(key)
        return value.strip() if isinstance(value, str) else ""


@dataclass
class Variable(Described):
    """`read` takes ascending, distinct indices for each dimension, and gives the values as they are stored."""

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...] | None
    read: Reader
    packing: Callable[[Sequence[int]], float | None] | None = None  # stored over unpacked bytes, around an index

    def stored(self) -> Array:
        return self.read([np.arange(size) for size in self.shape])

    def values(self, indices: Sequence[Array] | None = None, dtype: type = np.float64) -> Array:
        """Unpacked with this variable's own scale, and NaN where missing."""
        stored = self.stored() if indices is None else self.read(indices)
        values: Array = stored.astype(dtype)
        for key in ("_FillValue", "missing_value", "fill_value"):
            if (marks := self.attribute(key)) is not None and not isinstance(marks, str):
                for mark in np.ravel(marks):
                    if mark == mark:
                        values[stored == (stored.dtype.type(mark) if stored.dtype.kind == "f" else mark)] = np.nan
        if (scale := self.attribute("scale_factor")) is not None:
            values *= float(scale)
        if (offset := self.attribute("add_offset")) is not None:
            values += float(offset)
        return values


@dataclass
class Contents(Described):
    """`index` is what a slow first look found out, for the next opening of the same file."""

    variables: Mapping[str, Variable]
    remote: bool = False
    index: Any = None


def constant(name: str, dimensions: tuple[str, ...], values: Array, **attributes: Any) -> Variable:
    """A variable that is held in memory."""
    values = np.asarray(values)
    return Variable(
        attributes,
        name,
        dimensions,
        values.shape,
        values.dtype,
        None,
        lambda at: np.asarray(values[np.ix_(*at)]),
    )


def reader_by_slices(read: Callable[[tuple[slice, ...]], Any], dtype: Any, chunks: Sequence[int] | None) -> Reader:
    """A Reader for storage that takes only slices. It touches no chunk twice, and none that is not needed."""

    def read_indices(indices: Sequence[Array]) -> Array:
        if not indices:
            return np.asarray(read(()))
        sizes = chunks or (1, *[64] * (len(indices) - 1))
        runs = [_runs(at, size) for at, size in zip(indices, sizes, strict=True)]
        # Where far-apart indices share a chunk, all between them is read too: bound that.
        width = np.prod(
            [max(at[run][-1] - at[run][0] + 1 for run in own) for at, own in zip(indices[1:], runs[1:], strict=True)]
        )
        batch = max(int(_BATCH_VALUES // width // sizes[0]), 1) * sizes[0]
        runs[0] = _runs(indices[0], sizes[0], batch, strided=chunks is None)

        result = np.empty([len(at) for at in indices], dtype)
        for places in product(*runs):
            wanted = [at[place] for at, place in zip(indices, places, strict=True)]
            block = np.asarray(read(tuple(_covering(at) for at in wanted)))
            for axis, at in enumerate(wanted):
                if block.shape[axis] != len(at):
                    block = block.take(at - at[0], axis=axis)
            result[places] = block
        return result

    return read_indices


def _covering(indices: Array) -> slice:
    steps = np.diff(indices)
    step = int(steps[0]) if steps.size and (steps == steps[0]).all() else 1
    return slice(int(indices[0]), int(indices[-1]) + 1, step)


def _runs(indices: Array, chunk: int, batch: int | None = None, strided: bool = False) -> list[slice]:
    """Split the positions in `indices` where a whole chunk is skipped, or a batch ends."""
    cut = np.diff(indices // chunk) > 1
    if strided and _covering(indices).step > 1:
        cut[:] = False
    if batch:
        cut |= np.diff(indices // batch) > 0
    edges = [0, *(np.flatnonzero(cut) + 1).tolist(), len(indices)]
    return [slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]
