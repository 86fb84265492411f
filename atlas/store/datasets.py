"""An atlas's stores as lazy xarray Datasets that never give the values of a later atlas.

The check is part of each array, so it goes along into selections, dask graphs and pickles.
"""

# mypy: allow-untyped-calls

from typing import Any

import xarray as xr
from xarray.backends.zarr import ZarrArrayWrapper, ZarrStore
from xarray.core.indexing import LazilyIndexedArray

from windatlas.core.arrays import Array
from windatlas.storage.concurrency import each
from windatlas.store.publication import Publication, missing_store
from windatlas.store.time_axes import refusing_to_cross
from windatlas.store.whole_store import WholeStore


def open_dataset(publication: Publication, name: str) -> xr.Dataset:
    location = publication.folder / name
    try:
        with publication.reading(), location.explained("open"):
            store = _CheckedStore.open_group(WholeStore(location), mode="r", zarr_format=3, consolidated=True)
            store.publication = publication
            store.labels = _read_labels(store)
            dataset = xr.open_dataset(store, engine="store")
    except FileNotFoundError:
        raise missing_store(location) from None
    dataset.encoding["source"] = str(location)
    return refusing_to_cross(dataset)


def loaded(dataset: xr.Dataset) -> xr.Dataset:
    """As `dataset.compute()`, which would wait for one variable after the other."""
    dataset = dataset.copy()
    each(xr.Variable.load, dataset.variables.values())
    return dataset


def _read_labels(store: ZarrStore) -> dict[str, Array]:
    """Those of every dimension, at once."""
    arrays: dict[str, Any] = dict(store.arrays())
    names = [name for name, array in arrays.items() if array.metadata.dimension_names == (name,)]
    return dict(zip(names, each(lambda name: arrays[name][:], names), strict=True))


class _CheckedStore(ZarrStore):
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
