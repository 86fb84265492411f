"""What a file holds, whatever its format: variables, their decoding, and reading them by slices.

Decoding follows CF 1.11, sections 2.5.1 and 8.1, and the NetCDF User's Guide, appendix A.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.sources.formats.chunks import ChunkFiles

_MISSING_MARKS = ("_FillValue", "missing_value", "fill_value")
LIMIT_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")
DECODING_ATTRIBUTES = ("scale_factor", "add_offset", "_Unsigned", *_MISSING_MARKS, *LIMIT_ATTRIBUTES)

# What NetCDF leaves where nothing was written. Bytes have none: by the guide, all 256 of their values are valid.
_DEFAULT_FILLS = {
    "i2": -(2**15) + 1,
    "u2": 2**16 - 1,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_NOT_A_TIME = np.iinfo(np.int64).min  # NumPy's NaT, which xarray writes with no attribute to mark it
_FULL_CIRCLE = 360  # the largest limit that a wind is likely to be given in its own units
_BEYOND_ANY_WIND = 1000

Reader = Callable[[Sequence[Array]], Array]  # from ascending, distinct indices for each dimension to the values there

FAULT_ATTRIBUTE = "windatlas_fault"  # by which a format says why a variable cannot be used

PRECISION_ATTRIBUTE = "windatlas_precision"  # the `scale_factor` of values that have been unpacked already

_BATCH_VALUES = 8_000_000

_SKIPPED_GAP = 64  # stands for the length of a chunk where the storage has none


@dataclass(frozen=True)
class ValueDecoder:
    """Turns the numbers that a variable stores as `dtype` into values. `attribute` looks up its attributes."""

    attribute: Callable[[str], Any]
    dtype: np.dtype[Any]

    def values(self, stored: Array, dtype: type) -> Array:
        """Unpack stored numbers as ``number * scale_factor + add_offset``, with NaN for fill values."""
        numbers = stored.view(self._intended_type)
        values = self._unpacked(numbers, dtype)
        for mark in self._marks():
            values[numbers == mark] = np.nan
        return values

    def valid_values(self, stored: Array, dtype: type) -> Array:
        """Unpack stored numbers as `values` does, with NaN also outside the valid range."""
        values = self.values(stored, dtype)
        low, high = self._limits()
        declared = np.concatenate([limit for limit in (low, high) if limit.size] or [low])
        if not declared.size or self._outlived_packing(declared):
            return values
        if self._limits_stored_numbers(declared):
            compared, low, high, slack = (
                stored.view(self._intended_type),
                self._as_stored(low),
                self._as_stored(high),
                0.0,
            )
        else:  # packing may have rounded a value at the limit to just beyond it
            compared, slack = values, abs(self._scale) / 2 if self.dtype.kind in "iu" else 0.0
        if low.size:
            values[compared < low[0] - slack] = np.nan
        if high.size:
            values[compared > high[0] + slack] = np.nan
        return values

    @property
    def _intended_type(self) -> np.dtype[Any]:
        """The type by `_Unsigned`, since classic NetCDF has no unsigned integers and OPeNDAP no signed bytes."""
        kind = {"true": "u", "false": "i"}.get(str(self.attribute("_Unsigned")).strip().lower())
        if kind is None or self.dtype.kind not in "iu":
            return self.dtype
        return np.dtype(f"{self.dtype.byteorder}{kind}{self.dtype.itemsize}")

    @property
    def _scale(self) -> float:
        scale = self.attribute("scale_factor")
        return 1.0 if scale is None else float(scale)

    @property
    def _offset(self) -> float:
        return float(self.attribute("add_offset") or 0)

    @property
    def _is_packed(self) -> bool:
        return (self._scale, self._offset) != (1, 0)

    def _unpacked(self, numbers: Array, dtype: type) -> Array:
        if not self._is_packed:
            return numbers.astype(dtype)
        values = numbers.astype(np.promote_types(numbers.dtype, dtype))
        values *= self._scale
        values += self._offset
        return values.astype(dtype, copy=False)

    def _numbers(self, key: str) -> Array:
        """Give the numbers of an attribute without any NaN, or none if it is absent or is text."""
        declared = np.ravel(self.attribute(key))
        return declared[~np.isnan(declared)] if declared.dtype.kind in "iuf" else np.empty(0)

    def _as_stored(self, declared: Array) -> Array:
        """Convert an attribute's numbers so that they can be compared with the variable's."""
        if self.dtype.kind == "f":  # 1e20 in a float64 attribute is not the 1e20 of float32 values
            with np.errstate(over="ignore"):
                return declared.astype(self.dtype)
        if self._intended_type != self.dtype and declared.dtype.kind in "iu":
            fits_either_sign = (declared >= -(256**self.dtype.itemsize) // 2) & (declared < 256**self.dtype.itemsize)
            if fits_either_sign.all():
                return declared.astype(self._intended_type)
        return declared

    def _marks(self) -> list[Any]:
        """List the stored numbers that stand for a missing value."""
        declared = [self._numbers(key) for key in _MISSING_MARKS]
        code = f"{self.dtype.kind}{self.dtype.itemsize}"
        if code in _DEFAULT_FILLS and self.attribute("_FillValue") is None:
            declared.append(np.array([_DEFAULT_FILLS[code]], self.dtype))
        if code == "i8":
            declared.append(np.array([_NOT_A_TIME]))
        return [mark for marks in declared for mark in self._as_stored(marks)]

    def _limits(self) -> tuple[Array, Array]:
        """Give the lowest and the highest valid number, each as an array that is empty if there is none."""
        both, low, high = map(self._numbers, LIMIT_ATTRIBUTES)
        if both.size == 2:
            low, high = both[:1], both[1:]
        if low.size and high.size and self._as_stored(low)[0] >= self._as_stored(high)[0]:  # no range at all
            return np.empty(0), np.empty(0)
        return low, high

    def _outlived_packing(self, limits: Array) -> bool:
        """Detect the limits of packed integers, which xarray keeps when it saves their values as floats."""
        is_unpacked = self.dtype.kind == "f" and not self._is_packed
        return is_unpacked and limits.dtype.kind in "iu" and _largest(limits) > _BEYOND_ANY_WIND

    def _limits_stored_numbers(self, limits: Array) -> bool:
        """Decide whether the limits apply to the stored numbers, and not to the unpacked values.

        CF wants limits in the type and units of the stored numbers, but many files give them unpacked. Where the type
        differs, or is lost as in Zarr's JSON, the size of the limits tells which is meant.
        """
        if not self._is_packed or (limits.dtype.kind, limits.dtype.itemsize) == (self.dtype.kind, self.dtype.itemsize):
            return True
        if self.dtype.kind == "f":
            return True
        if limits.dtype.kind in "iu":
            return self.dtype.itemsize == 1 or _largest(self._as_stored(limits)) > _FULL_CIRCLE
        ends = np.iinfo(self._intended_type)
        reach = _largest(np.array([ends.min, ends.max], float) * self._scale + self._offset)
        return _largest(limits) > max(2 * reach, _BEYOND_ANY_WIND)


def _largest(numbers: Array) -> float:
    return float(np.abs(numbers.astype(float)).max())


@dataclass(frozen=True)
class Traffic:
    """The cost of a read. `packing` is the ratio of stored to unpacked bytes."""

    bytes: int
    requests: int
    packing: float


@dataclass
class _HasAttributes:
    """The attributes of a file or a variable, which read the same in every format."""

    attributes: Mapping[str, Any]

    def attribute(self, key: str) -> Any:
        """Give an attribute as a plain number or text where it is one, or None if it is absent."""
        if key not in self.attributes:
            return None
        value = self.attributes[key]
        if isinstance(value, np.ndarray | list) and np.size(value) == 1:
            value = np.ravel(value)[0]
        return value.decode(errors="replace").rstrip("\0") if isinstance(value, bytes) else value

    def text(self, key: str) -> str:
        """Give a text attribute without surrounding space, or "" if it is absent or is not text."""
        value = self.attribute(key)
        return value.strip() if isinstance(value, str) else ""


@dataclass(kw_only=True)
class Variable(_HasAttributes):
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
        """Read the whole array without decoding it."""
        return self.read([np.arange(size) for size in self.shape])

    def values(self, indices: Sequence[Array] | None = None, dtype: type = np.float64) -> Array:
        """Read and unpack the values at `indices`, or all, with NaN where the file marks one as missing."""
        stored = self.stored() if indices is None else self.read(indices)
        return ValueDecoder(self.attribute, stored.dtype).values(stored, dtype)

    def valid_values(self, indices: Sequence[Array], dtype: type = np.float64) -> Array:
        """Read as `values` does, with NaN also outside the valid range.

        This is not for coordinates, which keep a stale range when they are shifted.
        """
        stored = self.read(indices)
        return ValueDecoder(self.attribute, stored.dtype).valid_values(stored, dtype)


@dataclass
class Contents(_HasAttributes):
    """An open file's variables and attributes. `index` saves the next opening from repeating a slow scan."""

    variables: Mapping[str, Variable]
    remote: bool = False
    index: Any = None


def in_memory(name: str, dimensions: tuple[str, ...], values: Array, **attributes: Any) -> Variable:
    """Make a variable of an array that is in memory already."""
    return Variable(
        attributes,
        name=name,
        dimensions=dimensions,
        shape=values.shape,
        dtype=values.dtype,
        read=lambda indices: np.asarray(values[np.ix_(*indices)]),
    )


def slice_if_unbroken(indices: Array) -> Array | slice:
    """Replace ascending, distinct indices by a slice, which is quicker, if they have no gaps."""
    first, last = int(indices[0]), int(indices[-1])
    return slice(first, last + 1) if last - first < len(indices) else indices


def reader_by_slices(read: Callable[[tuple[slice, ...]], Any], dtype: Any, chunks: Sequence[int] | None) -> Reader:
    """Make a Reader for storage that takes only slices. It reads each needed chunk once, and no others."""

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
    """Group each dimension's indices into the runs of positions that one slice is to cover."""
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
    """Tell for each pair of neighbouring indices whether a whole chunk lies between them."""
    return np.asarray(np.diff(indices // chunk) > 1)


def _split(cuts: Array) -> list[slice]:
    """Split a sequence into slices. `cuts` says, for each pair of neighbours, whether to part them."""
    edges = [0, *(np.flatnonzero(cuts) + 1).tolist(), len(cuts) + 1]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _covering(indices: Array) -> slice:
    """Find the slice that covers the indices, with a step if they are evenly spaced."""
    steps = np.diff(indices)
    step = int(steps[0]) if steps.size and (steps == steps[0]).all() else 1
    return slice(int(indices[0]), int(indices[-1]) + 1, step)
