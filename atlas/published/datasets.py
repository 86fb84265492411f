"""An atlas's stores as lazy xarray Datasets that never give a later atlas's values, or a gap for a lost chunk."""

# mypy: allow-untyped-calls
import copy
import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import xarray as xr

# mypy: allow-untyped-calls
from xarray.backends.zarr import ZarrArrayWrapper, ZarrStore
from xarray.core.indexing import LazilyIndexedArray

from windatlas.catalog.names import COLLECTION
from windatlas.core.arrays import Array
from windatlas.core.errors import AccessError, AtlasError, InputError
from windatlas.storage.concurrency import thread_map
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import CompleteStore, readable_store

# --- Whether an atlas is still the one that was opened.
#
# An overwrite deletes collection.json before it changes any file, and writes it last. So if the Collection is the
# same
# after a read, what was read belongs to it.

SWAP_RECORD = "_work/swap.json"
SWAP_ADVICE = (
    "A build is putting a new atlas in its place; open it again when that has finished. "
    "If the build was interrupted, the same command finishes it."
)


def is_being_swapped(folder: Location) -> bool:
    try:
        return (folder / SWAP_RECORD).exists()
    except AccessError:  # the work files of a public atlas are private
        return False


@dataclass(frozen=True)
class Publication:
    """The atlas that was in `folder` at one time, known by a digest of its Collection."""

    folder: Location
    digest: str

    @classmethod
    def of(cls, folder: Location, collection: Any) -> Self:
        return cls(folder, hashlib.sha256(json.dumps(collection, sort_keys=True).encode()).hexdigest())

    def require_current(self) -> None:
        collection = (self.folder / COLLECTION).read_json()
        if self.of(self.folder, collection) == self:
            return
        if collection is not None:
            raise AtlasError(f"The atlas at {self.folder} was replaced after it was opened. Open it again.")
        advice = "It is being replaced, or was removed. Open it again once it is published."
        if is_being_swapped(self.folder):
            advice = SWAP_ADVICE
        raise AtlasError(f"The atlas at {self.folder} was withdrawn after it was opened. {advice}")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A read that fails is checked too, since another atlas's chunks seldom fit this one's shapes."""
        try:
            yield
        except Exception:
            self.require_current()
            raise
        self.require_current()


def missing_store(store: Location) -> InputError:
    return InputError(f"{store} is missing. Restore it from a copy, or build the atlas again with --overwrite.")


# --- Wind and waves each have a time axis, and xarray's `to_dataframe` pairs every step of one with all of the other.
#
# For one place over decades that is billions of rows. The refusal sits in the variables, since a subclass of
# Dataset
# would no longer compare equal to a plain one in `xarray.testing`.

WIND_TIME, WAVE_TIME = "time", "wave_time"
MAX_CROSSED_ROWS = 100_000_000  # about 10 GB as a DataFrame


def guard_time_product(dataset: xr.Dataset) -> xr.Dataset:
    """The same Dataset. If it has both axes, it and its selections refuse to make a huge table of them."""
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
        """As a plain variable, so that a pickle of loaded values opens without windatlas."""
        return copy.copy, (self.to_base_variable(),)


# --- A Zarr store that refuses to fill in a lost chunk.
#
# A build writes every chunk and shard, also an empty one. Zarr would take an absent one for a gap in the data.


class WholeStore(CompleteStore):
    def __init__(self, location: Location) -> None:
        super().__init__(readable_store(location))
        self._location = location

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._location,)

    def refuse_absent(self, key: str) -> None:
        if _is_chunk(key):
            raise InputError(
                f"{self._location / key} is missing, so the atlas is damaged. `windatlas verify` lists all that it "
                "lacks. Restore that from a copy, or build the atlas again with --overwrite."
            )


def _is_chunk(key: str) -> bool:
    """Such as wind_speed/c/0/1/2."""
    return key.split("/")[1:2] == ["c"]


# --- An atlas's stores as lazy xarray Datasets that never give the values of a later atlas.
#
# The check is part of each array, so it goes along into selections, dask graphs and pickles.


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
    return guard_time_product(dataset)


def loaded(dataset: xr.Dataset) -> xr.Dataset:
    """As `dataset.compute()`, which would wait for one variable after the other."""
    dataset = dataset.copy()
    thread_map(xr.Variable.load, dataset.variables.values())
    return dataset


def _read_labels(store: ZarrStore) -> dict[str, Array]:
    """Those of every dimension, at once."""
    arrays: dict[str, Any] = dict(store.arrays())
    names = [name for name, array in arrays.items() if array.metadata.dimension_names == (name,)]
    return dict(zip(names, thread_map(lambda name: arrays[name][:], names), strict=True))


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
