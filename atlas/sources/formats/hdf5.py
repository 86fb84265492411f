"""NetCDF-4, which is HDF5 with named dimensions. h5py opens a file in 4 ms, where xarray takes 26."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import product
from typing import IO, Any

import h5py
import numpy as np

from windatlas.core.arrays import Array
from windatlas.sources.formats.contents import Contents, Reader, Variable
from windatlas.sources.formats.extents import c_strides, extents_of
from windatlas.sources.formats.remote import BLOCK, RemoteFile, reader_in_batches, reader_of_extents
from windatlas.sources.formats.slicing import reader_by_slices

_BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"
_COORDINATE_BYTES = 2 * 2**20
_MANY_CHUNKS = 64


class _Attributes(dict[str, Any]):
    """Values are decoded when asked for: a file from the CDS has hundreds that are not."""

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
    read = reader_by_slices(dataset.__getitem__, dataset.dtype, dataset.chunks)
    if not isinstance(file, RemoteFile):
        return read
    if dataset.chunks is None:
        return reader_of_extents(read, file, partial(_extents, dataset))
    chunk_bytes = math.prod(dataset.chunks) * dataset.dtype.itemsize
    if chunk_bytes < BLOCK // 2:  # too many to ask about each, and the file reads ahead of them by itself
        return read

    def corners(indices: Sequence[Array]) -> list[list[int]]:
        return [(np.unique(along // size) * size).tolist() for along, size in zip(indices, dataset.chunks, strict=True)]

    def fetch(indices: Sequence[Array]) -> None:
        file.rehearse([partial(dataset.id.read_direct_chunk, corner) for corner in product(*corners(indices))])

    def size(indices: Sequence[Array]) -> int:
        return int(math.prod(map(len, corners(indices))) * (chunk_bytes + BLOCK))

    return reader_in_batches(read, file, fetch, size, dataset.chunks)


def _extents(dataset: Any, indices: Sequence[Array]) -> Array:
    begin, item_bytes = dataset.id.get_offset(), dataset.dtype.itemsize
    if begin is None:  # never written, or kept in its header
        return np.empty((0, 2), np.int64)
    return np.asarray(begin + extents_of(indices, c_strides(dataset.shape, item_bytes), item_bytes, gap=BLOCK))


def fetch_description(file: RemoteFile) -> None:
    """Fetch what opening will read, and the coordinates: these are scattered between the variables' values."""
    file.rehearse([partial(_look_at_all, file)])


def _look_at_all(file: RemoteFile) -> None:
    with h5py.File(file, "r") as root:
        for name in root:
            with suppress(Exception):  # so that one rehearsal finds what each of them lacks
                _look_at(root[name])
        list(root.attrs.values())


def _look_at(item: Any) -> None:
    is_coordinate = isinstance(item, h5py.Dataset) and item.ndim == 1 and item.nbytes <= _COORDINATE_BYTES
    if is_coordinate and (item.chunks is None or item.size <= _MANY_CHUNKS * item.chunks[0]):
        with suppress(Exception):
            item[()]
    if "DIMENSION_LIST" in list(item.attrs):
        item.attrs["DIMENSION_LIST"]
