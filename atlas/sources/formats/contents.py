"""What a file holds, before anything is made of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.sources.formats.chunks import ChunkFiles
from windatlas.sources.formats.decoding import Decoder

Reader = Callable[[Sequence[Array]], Array]  # from ascending, distinct indices for each dimension to the values there

FAULT_ATTRIBUTE = "windatlas_fault"  # by which a format says why a variable cannot be used


@dataclass(frozen=True)
class Traffic:
    """What a reading costs. `packing` is stored over unpacked bytes."""

    bytes: int
    requests: int
    packing: float


@dataclass
class Described:
    attributes: Mapping[str, Any]

    def attribute(self, key: str) -> Any:
        """The same in every format: a lone number and not an array of one, text and not bytes, None if absent."""
        if key not in self.attributes:
            return None
        value = self.attributes[key]
        if isinstance(value, np.ndarray | list) and np.size(value) == 1:
            value = np.ravel(value)[0]
        return value.decode(errors="replace").rstrip("\0") if isinstance(value, bytes) else value

    def text(self, key: str) -> str:
        value = self.attribute(key)
        return value.strip() if isinstance(value, str) else ""


@dataclass(kw_only=True)
class Variable(Described):
    """An array in a file. `read` and `stored` leave its values as they are stored; `values` decodes them."""

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Reader
    chunks: tuple[int, ...] | None = None
    packing: Callable[[Sequence[int]], float | None] | None = None  # stored over unpacked bytes, around an index
    traffic: Callable[[Sequence[Array]], Traffic | None] | None = None  # of `read`, where it takes parts of chunks
    chunk_files: ChunkFiles | None = None  # in a store

    def stored(self) -> Array:
        return self.read([np.arange(size) for size in self.shape])

    def values(self, indices: Sequence[Array] | None = None, dtype: type = np.float64) -> Array:
        """Unpacked, and NaN where the file marks a value as missing."""
        stored = self.stored() if indices is None else self.read(indices)
        return Decoder(self.attribute, stored.dtype).values(stored, dtype)

    def valid_values(self, indices: Sequence[Array], dtype: type = np.float64) -> Array:
        """NaN also outside the valid range. Not for coordinates, which keep a stale range when they are shifted."""
        stored = self.read(indices)
        return Decoder(self.attribute, stored.dtype).valid_values(stored, dtype)


@dataclass
class Contents(Described):
    """`index` is what a slow first look found out, for the next opening of the same file."""

    variables: Mapping[str, Variable]
    remote: bool = False
    index: Any = None


def in_memory(name: str, dimensions: tuple[str, ...], values: Array, **attributes: Any) -> Variable:
    return Variable(
        attributes,
        name=name,
        dimensions=dimensions,
        shape=values.shape,
        dtype=values.dtype,
        read=lambda indices: np.asarray(values[np.ix_(*indices)]),
    )
