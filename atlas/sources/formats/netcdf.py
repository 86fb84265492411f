"""NetCDF files: the classic formats, and NetCDF-4.

Classic NetCDF (CDF-1, 2 and 5) follows Unidata's format specification. It is read here by byte range, since xarray
downloads a remote file whole and reads a truncated one as zeros.

NetCDF-4 is HDF5 with named dimensions. h5py opens a file in 4 ms, where xarray takes 26.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import IO, Any

import h5py
import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.sources.formats.contents import Contents, Reader, Variable, reader_by_slices
from windatlas.sources.formats.remote import (
    BLOCK,
    RemoteFile,
    c_strides,
    extents_of,
    merge_extents,
    reader_in_batches,
    reader_of_extents,
)

_TYPES = dict(enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"), start=1))
_MAX_READ_BYTES = 32 * 2**20
_BYTES_WORTH_SKIPPING = 256 * 2**10
_UNLIMITED = 0  # the length that the header gives the record dimension

_BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"

_COORDINATE_BYTES = 2 * 2**20

_MANY_CHUNKS = 64


def _padded(size: int) -> int:
    """Round a number of bytes up to the format's multiple of four."""
    return 4 * ceil_div(size, 4)


@dataclass
class _Declaration:
    """A variable as the header has it. `begin` is the offset of its first value."""

    name: str
    dimensions: tuple[str, ...]
    lengths: tuple[int, ...]
    attributes: dict[str, Any]
    dtype: np.dtype[Any]
    begin: int

    @property
    def is_interleaved(self) -> bool:
        """Whether it lies along the unlimited dimension, where one step of each variable is stored at a time."""
        return self.lengths[:1] == (_UNLIMITED,)


class _ClassicHeaderReader:
    """Parses the header of a classic file. Each method reads one more item."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file, self._size = file, size
        file.seek(0)
        self._version = self._take(4)[3]

    def _take(self, count: int) -> bytes:
        if self._file.tell() + count > self._size:
            raise EOFError("its header is cut short")
        return self._file.read(_padded(count))[:count]

    def _integer(self, width: int) -> int:
        return int.from_bytes(self._take(width))

    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(_TYPES[self._integer(4)])

    def count(self) -> int:
        return self._integer(8 if self._version == 5 else 4)

    def name(self) -> str:
        return self._take(self.count()).decode(errors="replace")

    def entries(self) -> range:
        self._integer(4)  # the tag that says which list this is
        return range(self.count())

    def attributes(self) -> dict[str, Any]:
        attributes: dict[str, Any] = {}
        for _ in self.entries():
            name, dtype = self.name(), self._dtype()
            data = self._take(self.count() * dtype.itemsize)
            attributes[name] = data if dtype.kind == "S" else np.frombuffer(data, dtype)
        return attributes

    def declaration(self, file_dimensions: list[tuple[str, int]]) -> _Declaration:
        name, rank = self.name(), self.count()
        used = [file_dimensions[self.count()] for _ in range(rank)]
        dimensions, lengths = tuple(dimension for dimension, _ in used), tuple(length for _, length in used)
        attributes, dtype = self.attributes(), self._dtype()
        self.count()  # the size, which overflows for large variables
        begin = self._integer(4 if self._version == 1 else 8)
        return _Declaration(name, dimensions, lengths, attributes, dtype, begin)


def open_classic(file: IO[bytes], size: int) -> Contents:
    """Read the header of a classic file of `size` bytes, and refuse the file if it is truncated."""
    header = _ClassicHeaderReader(file, size)
    record_count = header.count()
    dimensions = [(header.name(), header.count()) for _ in header.entries()]
    global_attributes = header.attributes()
    declarations = [header.declaration(dimensions) for _ in header.entries()]

    slabs = [entry.dtype.itemsize * math.prod(entry.lengths[1:]) for entry in declarations if entry.is_interleaved]
    record_bytes = slabs[0] if len(slabs) == 1 else sum(map(_padded, slabs))  # a lone variable is not padded

    variables = {}
    for entry in declarations:
        shape = tuple(record_count if length == _UNLIMITED else length for length in entry.lengths)
        strides = [entry.dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        if entry.is_interleaved:
            strides[0] = record_bytes
        end = entry.begin + _reach(shape, strides) + entry.dtype.itemsize
        if math.prod(shape) and end > size:
            raise EOFError(f"it has {size} bytes, where its header announces at least {end}")
        read = reader_by_slices(partial(_read_slices, file, entry, strides), entry.dtype, chunks=None)
        variables[entry.name] = Variable(
            entry.attributes,
            name=entry.name,
            dimensions=entry.dimensions,
            shape=shape,
            dtype=entry.dtype,
            chunks=(1, *shape[1:]) if entry.is_interleaved else None,
            read=reader_of_extents(read, file, partial(_classic_extents, entry, strides)),
        )
    return Contents(global_attributes, variables)


def _classic_extents(entry: _Declaration, strides: list[int], indices: Sequence[Array]) -> Array:
    """Find the byte ranges that hold the values at `indices`, with the gaps that `_read_block` reads across."""
    extents = entry.begin + extents_of(indices, strides, entry.dtype.itemsize, _BYTES_WORTH_SKIPPING)
    return merge_extents(extents, _BYTES_WORTH_SKIPPING)


def _reach(shape: Sequence[int], strides: Sequence[int]) -> int:
    """Count the bytes from the first value of a block to its last."""
    return sum((length - 1) * stride for length, stride in zip(shape, strides, strict=True))


def _read_slices(file: IO[bytes], entry: _Declaration, strides: list[int], slices: tuple[slice, ...]) -> Array:
    axes = list(zip(slices, strides, strict=True))
    start = entry.begin + sum(part.start * stride for part, stride in axes)
    shape = [len(range(part.start, part.stop, part.step)) for part in slices]
    return _read_block(file, entry.dtype, start, shape, [part.step * stride for part, stride in axes])


def _read_block(file: IO[bytes], dtype: np.dtype[Any], start: int, shape: list[int], strides: list[int]) -> Array:
    """Read a strided block at once, or in halves while that would be too long or would span wide gaps."""
    length = _reach(shape, strides) + dtype.itemsize
    axis = next((axis for axis, count in enumerate(shape) if count > 1), None)
    if axis is not None:
        gap = strides[axis] - _reach(shape[axis + 1 :], strides[axis + 1 :])
        if length > _MAX_READ_BYTES or gap > _BYTES_WORTH_SKIPPING:
            half, halves = shape[axis] // 2, []
            for first, count in ((0, half), (half, shape[axis] - half)):
                half_shape = [*shape[:axis], count, *shape[axis + 1 :]]
                halves.append(_read_block(file, dtype, start + first * strides[axis], half_shape, strides))
            return np.concatenate(halves, axis=axis)
    file.seek(start)
    return np.ndarray(shape, dtype, file.read(length), strides=strides).copy()


class _Attributes(dict[str, Any]):
    """HDF5 attributes that are decoded on demand, since a file from the CDS has hundreds that are never used."""

    def __init__(self, stored: Any) -> None:
        super().__init__(dict.fromkeys(stored))
        self._stored = stored

    def __getitem__(self, key: str) -> Any:
        if super().__getitem__(key) is None:
            value = self._stored[key]
            self[key] = "" if isinstance(value, h5py.Empty) else value
        return super().__getitem__(key)


@contextmanager
def open_hdf5(file: str | IO[bytes]) -> Iterator[Contents]:
    """Open a NetCDF-4 file by its path or as a stream."""
    # Locks are not needed to read, and fail on many network file systems.
    with h5py.File(file, "r", locking=False if isinstance(file, str) else None) as root:
        datasets = {name: item for name, item in root.items() if isinstance(item, h5py.Dataset)}
        names = {dataset.id: name for name, dataset in datasets.items()}
        variables = {}
        for name, dataset in datasets.items():
            attributes = _Attributes(dataset.attrs)
            if "NAME" in attributes and bytes(attributes["NAME"]).startswith(_BARE_DIMENSION):
                continue
            if "DIMENSION_LIST" in attributes:
                scales = (h5py.h5r.dereference(attached[0], root.id) for attached in attributes["DIMENSION_LIST"])
                dimensions = tuple(names[scale] for scale in scales)
            else:  # a coordinate names its dimension
                dimensions = tuple(f"{name}_{axis}" if axis else name for axis in range(dataset.ndim))
            variable = Variable(
                attributes,
                name=name.removeprefix("_nc4_non_coord_"),
                dimensions=dimensions,
                shape=dataset.shape,
                dtype=dataset.dtype,
                chunks=dataset.chunks,
                read=_reader(dataset, file),
            )
            variables[variable.name] = variable
        attributes = _Attributes(root.attrs)
        yield Contents(attributes, variables, index=file.blocks_read() if isinstance(file, RemoteFile) else None)


def _reader(dataset: Any, file: str | IO[bytes]) -> Reader:
    """Make the reader of an HDF5 dataset, which fetches the chunks of a remote file together."""
    read = reader_by_slices(dataset.__getitem__, dataset.dtype, dataset.chunks)
    if not isinstance(file, RemoteFile):
        return read
    if dataset.chunks is None:
        return reader_of_extents(read, file, partial(_hdf5_extents, dataset))
    chunk_bytes = math.prod(dataset.chunks) * dataset.dtype.itemsize
    if chunk_bytes < BLOCK // 2:  # too many to ask about each, and the file reads ahead of them by itself
        return read

    def corners(indices: Sequence[Array]) -> list[list[int]]:
        return [(np.unique(along // size) * size).tolist() for along, size in zip(indices, dataset.chunks, strict=True)]

    def fetch(indices: Sequence[Array]) -> None:
        file.prefetch_for([partial(dataset.id.read_direct_chunk, corner) for corner in product(*corners(indices))])

    def size(indices: Sequence[Array]) -> int:
        return int(math.prod(map(len, corners(indices))) * (chunk_bytes + BLOCK))

    return reader_in_batches(read, file, fetch, size, dataset.chunks)


def _hdf5_extents(dataset: Any, indices: Sequence[Array]) -> Array:
    """Find the byte ranges that hold the values at `indices` of a dataset without chunks."""
    begin, item_bytes = dataset.id.get_offset(), dataset.dtype.itemsize
    if begin is None:  # never written, or kept in its header
        return np.empty((0, 2), np.int64)
    return np.asarray(begin + extents_of(indices, c_strides(dataset.shape, item_bytes), item_bytes, gap=BLOCK))


def prefetch_metadata(file: RemoteFile) -> None:
    """Fetch what opening will read, and the coordinates: these are scattered between the variables' values."""
    file.prefetch_for([partial(_touch_all, file)])


def _touch_all(file: RemoteFile) -> None:
    with h5py.File(file, "r") as root:
        for name in root:
            with suppress(Exception):  # so that one dry run finds what each of them lacks
                _touch(root[name])
        list(root.attrs.values())


def _touch(item: Any) -> None:
    """Read what opening will read of one HDF5 object: its dimensions, and its values if it is a coordinate."""
    is_coordinate = isinstance(item, h5py.Dataset) and item.ndim == 1 and item.nbytes <= _COORDINATE_BYTES
    if is_coordinate and (item.chunks is None or item.size <= _MANY_CHUNKS * item.chunks[0]):
        with suppress(Exception):
            item[()]
    if "DIMENSION_LIST" in list(item.attrs):
        item.attrs["DIMENSION_LIST"]
