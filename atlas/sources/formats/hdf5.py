"""NetCDF-4, which is HDF5 with named dimensions. h5py opens a file in 4 ms, where xarray takes 26."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import h5py

from windatlas.sources.formats.contents import Contents, Variable
from windatlas.sources.formats.slicing import reader_by_slices

_BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"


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
                read=reader_by_slices(dataset.__getitem__, dataset.dtype, dataset.chunks),
            )
            variables[variable.name] = variable
        yield Contents(_Attributes(root.attrs), variables)
