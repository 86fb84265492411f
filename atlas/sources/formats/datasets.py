"""xarray Datasets in memory, presented as the file that they would be saved to.

The client reads the Dataset itself, a block at a time, so a lazy one is never loaded whole. Workers have neither the
Dataset nor xarray. They read a copy of the variables in use, which the client writes beside the build's other work.

A variable's `encoding` describes the file that it once came from, and is stale after a selection, a resampling or a
change of values. So types, packing, fill values, time units and chunks all come from the data. Only the links to other
variables, which xarray moves there from the attributes, are taken from it.
"""

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import TYPE_CHECKING, Any

import cftime
import numpy as np

from windatlas.core.arrays import Array, as_slice, ceil_div, spans
from windatlas.core.errors import AtlasError, InputError
from windatlas.core.timeaxis import REAL_CALENDAR, TIME_UNITS
from windatlas.sources.formats.chunks import mixed_bits
from windatlas.sources.formats.contents import (
    LIMIT_ATTRIBUTES,
    PRECISION_ATTRIBUTE,
    Contents,
    Reader,
    Variable,
    reader_by_slices,
)
from windatlas.storage.location import Location

if TYPE_CHECKING:
    import xarray as xr

MAX_BYTES = 100 * 10**9  # of the variables in use, all of which are read to identify them
_CHUNK_VALUES = 2**20  # in one file of the copy
_BLOCK_VALUES = 2**23  # asked of dask at a time, unless its own chunks are larger
_LINKS = ("grid_mapping", "bounds")
_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)  # the increment of SplitMix64


@dataclass(frozen=True, kw_only=True)
class _Header:
    """A variable without its values. `chunks` are those of the copy, and a `block` is a whole number of them."""

    attributes: dict[str, Any]
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...]
    block: tuple[int, ...]


class DatasetFile:
    """A Dataset that stands in for a file. Pickled, it leaves the Dataset behind and reads from the copy.

    The variables in use are those that have been read: coordinates while the file is recognised, and the others through
    `use`. Only they count for the `version`, and only they are copied.
    """

    def __init__(self, name: str, dataset: "xr.Dataset") -> None:
        self._name = name
        self._arrays = {str(key): variable for key, variable in dataset.variables.items()}
        self._attributes = _plain(dataset.attrs)
        headers = {str(key): _header(dataset, key) for key in dataset.variables}
        self._headers = {name: header for name, header in headers.items() if header}
        self._in_use: set[str] = set()
        self._copy: Location | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_arrays": {}}

    def contents(self) -> Contents:
        """Present the variables, which are read from the copy while there is one."""
        variables = {
            name: Variable(
                header.attributes,
                name=name,
                dimensions=header.dimensions,
                shape=header.shape,
                dtype=header.dtype,
                chunks=header.chunks,
                read=self._reader(name),
                packing=lambda _: 1.0,
            )
            for name, header in self._headers.items()
        }
        return Contents(self._attributes, variables)

    def use(self, variables: Iterable[Variable]) -> None:
        """Mark variables as in use. Reading one value of a derived variable marks all that it is made from."""
        for variable in variables:
            header = self._headers.get(variable.name)
            if header and header.attributes is variable.attributes:
                self._in_use.add(variable.name)
            else:
                variable.read([np.arange(1) for _ in variable.shape])

    @cached_property
    def version(self) -> str:
        """A digest of all attributes and of the values in use, which does not depend on how they are chunked."""
        described = [
            (name, header.dimensions, header.shape, header.dtype.str, _comparable(header.attributes))
            for name, header in sorted(self._headers.items())
        ]
        checksums = list(self._checksums.values())
        return hashlib.sha256(repr((_comparable(self._attributes), described, checksums)).encode()).hexdigest()[:16]

    @contextmanager
    def copied_to(self, folder: Location) -> Iterator[None]:
        """Have all reading, here and on workers, go to a copy in `folder` of the values that `version` stands for."""
        try:
            for name, expected in self._checksums.items():
                checksum, header = 0, self._headers[name]
                for corner, values in self._chunks(name):
                    checksum += _checksum(corner, values, header)
                    (folder / self._key(name, corner)).write(values.tobytes())
                if checksum % 2**64 != expected:
                    raise InputError(
                        f"The values of {name} in {self._name} changed while the build was reading them. Leave its "
                        "files as they are until the build ends, or fix its values with `.load()`."
                    )
            self._copy = folder
            yield
        finally:
            self._copy = None
            folder.delete(folder.listing())
            folder.remove_if_empty()

    @cached_property
    def _checksums(self) -> dict[str, int]:
        """The checksum of each variable in use, which takes one pass over its values."""
        used = [self._headers[name] for name in self._in_use]
        if (size := sum(math.prod(header.shape) * header.dtype.itemsize for header in used)) > MAX_BYTES:
            raise InputError(
                f"{self._name} holds {size / 1e9:,.0f} GB, all of which would be read and copied; the limit is "
                f"{MAX_BYTES / 1e9:,.0f} GB. Select your area and years with `.sel`, or give the address of its files."
            )
        return {
            name: sum(_checksum(*chunk, self._headers[name]) for chunk in self._chunks(name)) % 2**64
            for name in sorted(self._in_use)
        }

    def _key(self, name: str, corner: Sequence[int]) -> str:
        """Name a chunk's file by the number of its variable, whose own name may not be fit for a file."""
        return ".".join(map(str, [list(self._headers).index(name), *corner]))

    def _reader(self, name: str) -> Reader:
        """Make the reader of a variable: from the copy if there is one, and else from the Dataset."""
        header = self._headers[name]
        if self._copy:
            return partial(self._read_copy, self._copy, name)
        return reader_by_slices(partial(self._read_dataset, name), header.dtype, header.block)

    def _read_dataset(self, name: str, slices: tuple[slice, ...]) -> Array:
        self._in_use.add(name)
        try:
            return _as_stored(self._arrays[name][slices], self._headers[name])
        except (AtlasError, MemoryError):
            raise
        except Exception as error:
            raise InputError(
                f"xarray cannot give the values of {name} in {self._name} ({type(error).__name__}: {error}). Check "
                "that its files are still there, and that `.load()` works on a part of it."
            ) from error

    def _read_copy(self, folder: Location, name: str, indices: Sequence[Array]) -> Array:
        """Gather the values at `indices` from the copy's files, each of which holds a chunk's bytes in C order."""
        header = self._headers[name]
        result = np.empty([len(along) for along in indices], header.dtype)
        starts = [np.unique(along // size * size).tolist() for along, size in zip(indices, header.chunks, strict=True)]
        for corner in product(*starts):
            try:
                data = (folder / self._key(name, corner)).read()
            except FileNotFoundError:
                raise AtlasError(f"The copy of {self._name} was removed while in use. Run the build again.") from None
            values = np.frombuffer(data, header.dtype)
            values = values.reshape(np.minimum(header.chunks, np.subtract(header.shape, corner)).astype(int))
            places = []
            for axis, (along, start) in enumerate(zip(indices, corner, strict=True)):
                places.append(slice(*np.searchsorted(along, [start, start + values.shape[axis]])))
                values = values.take(along[places[-1]] - start, axis)
            result[tuple(places)] = values
        return result

    def _chunks(self, name: str) -> Iterator[tuple[list[int], Array]]:
        """Yield the first index and the values of each chunk, with one block in memory at a time."""
        header = self._headers[name]
        for block in product(*map(spans, header.shape, header.block)):
            values = self._read_dataset(name, tuple(map(as_slice, block)))
            for chunk in product(*map(spans, values.shape, header.chunks)):
                corner = [outer.start + inner.start for outer, inner in zip(block, chunk, strict=True)]
                yield corner, np.asarray(values[tuple(map(as_slice, chunk))])


def _header(dataset: "xr.Dataset", key: Any) -> _Header | None:
    """Describe a variable as a file would hold it. None for one that holds neither numbers, times nor text."""
    variable = dataset.variables[key]
    attributes = _plain({link: variable.encoding.get(link) for link in _LINKS}) | _plain(variable.attrs)
    if key in dataset.data_vars and (coordinates := _coordinates_of(dataset, variable)):
        attributes["coordinates"] = f"{attributes.get('coordinates', '')} {' '.join(coordinates)}".strip()
    if {"scale_factor", "add_offset"} & variable.encoding.keys() and "scale_factor" not in attributes:
        # xarray has unpacked the values, but not the limits, which are those of the packed numbers.
        attributes = {name: value for name, value in attributes.items() if name not in LIMIT_ATTRIBUTES}
        attributes |= _plain({PRECISION_ATTRIBUTE: variable.encoding.get("scale_factor")})

    kind, dtype = variable.dtype.kind, np.dtype(np.float64)
    first = np.asarray(variable[(0,) * variable.ndim].values).item() if kind in "OT" and variable.size else None
    if kind == "M" or isinstance(first, cftime.datetime):
        attributes |= {"units": TIME_UNITS, "calendar": getattr(first, "calendar", None) or REAL_CALENDAR}
    elif kind == "m":  # a forecast's lead times, or wave periods that xarray took for durations
        attributes["units"] = "hours" if key in dataset.coords else "s"
    elif isinstance(first, str | bytes) and variable.ndim <= 1:
        dtype = np.array(variable.values.tolist()).dtype
    elif kind in "iufSU" and isinstance(variable.dtype, np.dtype):
        dtype = variable.dtype.newbyteorder("=")
    elif kind not in "iuf":
        return None
    chunks, block = _chunks_and_block(variable)
    return _Header(
        attributes=attributes,
        dimensions=tuple(map(str, variable.dims)),
        shape=variable.shape,
        dtype=dtype,
        chunks=chunks,
        block=block,
    )


def _coordinates_of(dataset: "xr.Dataset", variable: "xr.Variable") -> list[str]:
    """List a variable's auxiliary coordinates.

    xarray attaches every scalar to every variable, so a wind would get the height of a temperature beside it. A
    variable that came from a file therefore gets none that the file gave only to others.
    """

    def stated(other: "xr.Variable") -> set[str]:
        return set(str(other.encoding.get("coordinates") or "").split())

    is_from_file = "dtype" in variable.encoding
    of_others = set().union(*map(stated, dataset.variables.values())) - stated(variable) if is_from_file else set()
    return [
        str(name)
        for name, coordinate in dataset.coords.variables.items()
        if name not in dataset.dims
        and set(coordinate.dims) <= set(variable.dims)
        and (coordinate.dims or name not in of_others)
    ]


def _chunks_and_block(variable: "xr.Variable") -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Choose the copy's chunks and the block to read at a time, so that dask need not compute a chunk many times."""
    shape = [max(length, 1) for length in variable.shape]
    own = [max(*lengths, 1) for lengths in variable.chunks] if variable.chunks else None
    chunks = _grown(own or shape, shape, _CHUNK_VALUES)
    for axis in range(len(chunks)):
        while math.prod(chunks) > _CHUNK_VALUES and chunks[axis] > 1:
            chunks[axis] = ceil_div(chunks[axis], 2)
    block = _grown(own or chunks, shape, _BLOCK_VALUES)
    return tuple(chunks), tuple(ceil_div(length, size) * size for length, size in zip(block, chunks, strict=True))


def _grown(extent: Sequence[int], shape: Sequence[int], most_values: int) -> list[int]:
    """Multiply an extent along each axis in turn, as far as it stays within `shape` and `most_values`."""
    grown = list(extent)
    for axis, length in enumerate(shape):
        grown[axis] = min(grown[axis] * max(most_values // math.prod(grown), 1), length)
    return grown


def _as_stored(variable: "xr.Variable", header: _Header) -> Array:
    """Load the values, with times and durations as numbers in the header's units."""
    has_zone = getattr(variable.dtype, "tz", None) is not None
    values = np.asarray(variable.to_index().to_numpy("datetime64[ms]") if has_zone else variable.values)
    if values.dtype.kind == "M":
        values = (values.astype("datetime64[ms]") - np.datetime64(0, "ms")) / np.timedelta64(1, "s")
    elif values.dtype.kind == "m":
        values = values / np.timedelta64(3600 if header.attributes["units"] == "hours" else 1, "s")
    elif values.dtype.kind == "O" and "calendar" in header.attributes:
        values = cftime.date2num(values, TIME_UNITS, header.attributes["calendar"])
    return np.asarray(values, header.dtype)


def _checksum(corner: Sequence[int], values: Array, header: _Header) -> int:
    """Sum a hash of each value with its position, so that the chunks of any division add up to the same modulo 2^64."""
    if values.dtype.kind in "SU":
        hashes = [hashlib.sha256(repr(text).encode()).digest()[:8] for text in values.ravel().tolist()]
        bits = np.frombuffer(b"".join(hashes), np.uint64)
    elif values.dtype.kind == "f":
        bits = np.where(np.isnan(values), np.nan, values).astype(np.float64).view(np.uint64)  # NaN has many patterns
    else:
        bits = values.astype(np.uint64)
    positions = np.zeros(1, np.uint64)
    for start, length, whole in zip(corner, values.shape, header.shape, strict=True):
        positions = np.add.outer(positions * np.uint64(whole), np.arange(start, start + length, dtype=np.uint64))
    return int(mixed_bits(bits.ravel() + positions.ravel() * _GOLDEN_GAMMA).sum())


def _plain(attributes: dict[Any, Any]) -> dict[str, Any]:
    """Keep the attributes that a file could hold: text, and one or more numbers."""

    def is_plain(value: Any) -> bool:
        if isinstance(value, list | tuple):
            return all(isinstance(item, int | float | np.number) for item in value)
        if isinstance(value, np.ndarray):
            return value.dtype.kind in "iuf"
        return isinstance(value, str | bytes | int | float | np.number)

    return {str(key): value for key, value in attributes.items() if is_plain(value)}


def _comparable(attributes: dict[str, Any]) -> list[tuple[str, Any]]:
    """List attributes in a form whose text is complete, and the same with any version of NumPy."""
    return [(key, np.asarray(value).tolist()) for key, value in sorted(attributes.items())]
