"""An atlas's stores as lazy xarray Datasets that never give a later atlas's values, or a gap for a lost chunk.

The check is part of each array, so it goes along into selections, dask graphs and pickles.
"""

# mypy: allow-untyped-calls
import copy
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import StoreBackendEntrypoint
from xarray.backends.zarr import ZarrArrayWrapper, ZarrStore
from xarray.core.indexing import LazilyIndexedArray

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.options import option
from windatlas.published.publication import Publication, missing_store
from windatlas.storage.concurrency import thread_map
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import CompleteStore, readable_store

WIND_TIME, WAVE_TIME = "time", "wave_time"
MAX_CROSSED_ROWS = 100_000_000  # about 10 GB as a DataFrame


def open_dataset(publication: Publication, name: str) -> xr.Dataset:
    """Open the store `name` of an atlas, reading only its metadata and coordinates."""
    location = publication.folder / name
    try:
        with publication.reading(), location.explained("open"):
            chunks = CompleteStore(readable_store(location), partial(_refuse_lost_chunk, location))
            store = _CheckedBackend.open_group(chunks, mode="r", zarr_format=3, consolidated=True)
            store.publication = publication
            store.labels = _read_labels(store)
            # For an engine's name, xarray would import every plugin that is installed.
            dataset = xr.open_dataset(store, engine=StoreBackendEntrypoint)
    except FileNotFoundError:
        raise missing_store(location) from None
    dataset.encoding["source"] = str(location)
    _prepare_for_rioxarray(dataset)
    return guard_time_product(dataset)


def loaded(dataset: xr.Dataset) -> xr.Dataset:
    """Read all variables into a copy at once. `dataset.compute()` would wait for one after the other."""
    dataset = dataset.copy()
    thread_map(xr.Variable.load, dataset.variables.values())
    return dataset


def _refuse_lost_chunk(store: Location, key: str) -> None:
    """A build writes every chunk and shard, also an empty one. Zarr would take an absent one for a gap in the data."""
    if key.split("/")[1:2] == ["c"]:  # such as wind_speed/c/0/1/2
        raise InputError(
            f"{store / key} is missing, so the atlas is damaged. `windatlas verify` lists all that it lacks. "
            f"Restore that from a copy, or build the atlas again with {option('overwrite', True)}."
        )


def _read_labels(store: ZarrStore) -> dict[str, Array]:
    """Read the coordinates of all dimensions at once."""
    arrays: dict[str, Any] = dict(store.arrays())
    names = [name for name, array in arrays.items() if array.metadata.dimension_names == (name,)]
    return dict(zip(names, thread_map(lambda name: arrays[name][:], names), strict=True))


class _CheckedBackend(ZarrStore):
    publication: Publication
    labels: dict[str, Array]

    def open_store_variable(self, name: str) -> xr.Variable:
        variable: xr.Variable = super().open_store_variable(name)
        if name in self.labels:  # read, and checked, as the store was opened
            variable.data = self.labels[name]
        else:
            variable.data = LazilyIndexedArray(_CheckedArray(self.zarr_group[name], self.publication))
        return variable


class _CheckedArray(ZarrArrayWrapper):
    __slots__ = ("_publication",)

    def __init__(self, array: Any, publication: Publication) -> None:
        super().__init__(array)
        self._publication = publication

    def __getitem__(self, key: Any) -> Any:
        with self._publication.reading():
            return super().__getitem__(key)

    async def async_getitem(self, key: Any) -> Any:
        with self._publication.reading():
            return await super().async_getitem(key)


def _prepare_for_rioxarray(dataset: xr.Dataset) -> None:
    for owner in (xr.Dataset, xr.DataArray):
        if "rio" not in vars(owner):
            owner.rio = _RioOnFirstUse()  # type: ignore[union-attr]
    for variable in dataset.data_vars.values():
        # Without it NaN counts as a value: it would spread in a bilinear warp, and a GeoTIFF would have no nodata.
        if variable.dtype.kind == "f":
            variable.encoding.setdefault("_FillValue", np.float32("nan"))


class _RioOnFirstUse:
    """Stands in for the accessor `.rio` until it is used, since rioxarray takes 0.3 s to import."""

    def __get__(self, data: xr.Dataset | xr.DataArray | None, owner: type) -> Any:
        if data is None:  # so xarray sees no conflict when rioxarray registers the real accessor
            raise AttributeError("rio")
        import rioxarray  # noqa: F401

        return data.rio


def guard_time_product(dataset: xr.Dataset) -> xr.Dataset:
    """Make a Dataset with wind and waves, and every selection from it, refuse to become a huge table.

    Wind and waves each have a time axis, and xarray's `to_dataframe` pairs every step of one with all of the other. For
    one place over decades that is billions of rows. The refusal sits in the variables, since a subclass of Dataset
    would no longer compare equal to a plain one in `xarray.testing`.
    """
    if WAVE_TIME not in dataset.dims:
        return dataset
    variables = {name: _OnOneAxis.of(dataset.variables[name]) for name in dataset.data_vars}
    # Data variables come first here, and so refuse before any coordinate is repeated for every row.
    guarded = xr.Dataset(variables, dataset.coords, dataset.attrs)
    guarded.encoding = dataset.encoding
    return guarded


class _OnOneAxis(xr.Variable):
    __slots__ = ()

    @classmethod
    def of(cls, variable: xr.Variable) -> "_OnOneAxis":
        unread: Any = variable._data  # `data` would read it all
        return cls(variable.dims, unread, variable.attrs, variable.encoding)

    def set_dims(self, dim: Any, shape: Any = None) -> Any:
        if isinstance(dim, Mapping) and dim.get(WIND_TIME, 0) > 1 and dim.get(WAVE_TIME, 0) > 1:
            rows = math.prod(dim.values())
            if rows > MAX_CROSSED_ROWS:
                raise InputError(
                    f"Wind and waves have separate time axes, and pairing every step of one with every step of the "
                    f"other would give {rows:,} rows. For one place, call "
                    "windatlas.site(atlas, latitude, longitude).to_dataframe(). Or take variables of one kind, "
                    'such as series[["wind_speed"]] or series[["wave_height"]].'
                )
        return super().set_dims(dim, shape)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a plain variable, so that a pickle of loaded values opens without windatlas."""
        return copy.copy, (self.to_base_variable(),)
