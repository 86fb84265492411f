"""What a file holds, before anything is made of it."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.sources.formats.chunks import ChunkFiles

Reader = Callable[[Sequence[Array]], Array]  # from ascending, distinct indices for each dimension to the values there

_MISSING_MARKS = ("_FillValue", "missing_value", "fill_value")
DECODING_ATTRIBUTES = ("scale_factor", "add_offset", *_MISSING_MARKS)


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
    chunk_files: ChunkFiles | None = None  # in a store

    def stored(self) -> Array:
        return self.read([np.arange(size) for size in self.shape])

    def values(self, indices: Sequence[Array] | None = None, dtype: type = np.float64) -> Array:
        """Unpacked, and NaN where the file marks a value as missing."""
        stored = self.stored() if indices is None else self.read(indices)
        encoding: dict[str, Any] = {}
        if marks := self._missing_marks(stored.dtype):
            encoding["missing_value"] = marks
        scale, offset = self.attribute("scale_factor"), self.attribute("add_offset")
        if scale is not None or offset is not None:
            # xarray unpacks to the type of these two, which for a large block would otherwise be float64.
            number = np.promote_types(stored.dtype, dtype).type
            encoding |= {"scale_factor": number(1 if scale is None else scale), "add_offset": number(offset or 0)}
        return _decoded(stored, encoding).astype(dtype, copy=False) if encoding else stored.astype(dtype)

    def _missing_marks(self, dtype: np.dtype[Any]) -> list[Any]:
        marks: list[Any] = []
        for key in _MISSING_MARKS:
            declared = np.ravel(self.attribute(key))
            if declared.dtype.kind in "iuf":
                declared = declared[~np.isnan(declared)]
                # 1e20 in a float64 attribute is not the 1e20 of float32 values.
                marks.extend(declared.astype(dtype) if dtype.kind == "f" else declared)
        return marks


def _decoded(stored: Array, encoding: Mapping[str, Any]) -> Array:
    import xarray as xr  # takes half a second, which opening and planning seldom need to spend

    dataset = xr.Dataset({"stored": ([f"axis_{axis}" for axis in range(stored.ndim)], stored, encoding)})
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):  # of several marks
        return xr.decode_cf(dataset)["stored"].to_numpy()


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
