"""A published atlas, opened for reading."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from windatlas.catalog.names import COLLECTION, FORMAT_FIELD
from windatlas.core.errors import InputError
from windatlas.core.notebook import summary_html
from windatlas.core.timeaxis import TimeAxis, from_iso
from windatlas.core.version import ATLAS_FORMAT
from windatlas.core.wording import UPGRADE
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.storage.location import Location
from windatlas.store import description
from windatlas.store.addresses import listed_atlases, name_examples, named_folder
from windatlas.store.finding import way_to_atlas
from windatlas.store.layout import LAYERS_STORE, SERIES_STORE
from windatlas.store.publication import SWAP_ADVICE, Publication, is_being_swapped

if TYPE_CHECKING:
    import xarray as xr


def published_collection(folder: Location) -> dict[str, Any] | None:
    """The STAC Collection of the atlas in `folder`, if one is published there."""
    collection = (folder / COLLECTION).read_json()
    if not isinstance(collection, dict) or FORMAT_FIELD not in collection:
        return None
    if collection[FORMAT_FIELD] > ATLAS_FORMAT:
        raise InputError(
            f"{folder} is in atlas format {collection[FORMAT_FIELD]}, and this version of windatlas knows formats "
            f"up to {ATLAS_FORMAT}. {UPGRADE}."
        )
    return collection


class Atlas:
    """`layers` and `series` are xarray Datasets that read what is asked for, when it is asked for.

    Once the atlas has been overwritten, a read raises an AtlasError.
    """

    def __init__(self, url: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None) -> None:
        self._folder = named_folder(url, storage_options)
        collection = published_collection(self._folder)
        if collection is None and len(names := listed_atlases(self._folder)) == 1:
            self._folder /= names[0]
            collection = published_collection(self._folder)
        if collection is None:
            raise InputError(f"No atlas is published at {self._folder}. {_remedy(self._folder)}")
        self._collection = collection
        self._publication = Publication.of(self._folder, collection)

    def __repr__(self) -> str:
        heading = f"<windatlas.Atlas {self.name!r} at {self.url}>"
        return "\n".join([heading, *description.key_facts(self._collection)])

    def _repr_html_(self) -> str:
        facts, layers = description.key_facts(self._collection), description.layer_list(self._collection)
        return summary_html("\n".join([*facts, f"  Location  {self.url}", "", *layers]))

    def __getitem__(self, layer: str) -> "xr.DataArray":
        return self.layers[layer]

    @property
    def name(self) -> str:
        return str(self._collection["id"])

    @property
    def url(self) -> str:
        return str(self._folder)

    @property
    def has_series(self) -> bool:
        return "series" in self._collection["assets"]

    @cached_property
    def layers(self) -> "xr.Dataset":
        return self._open(LAYERS_STORE)

    @cached_property
    def series(self) -> "xr.Dataset":
        if not self.has_series:
            self._publication.require_current()
            raise InputError(f"{self.url} has no series. Build it with series.store = true.")
        return self._open(SERIES_STORE)

    def _open(self, store: str) -> "xr.Dataset":
        from windatlas.store.datasets import open_dataset  # loads PROJ, which `verify` does without

        return open_dataset(self._publication, store)


def folder_of(atlas: Atlas) -> Location:
    return atlas._folder


def publication_of(atlas: Atlas) -> Publication:
    return atlas._publication


def grid_of(atlas: Atlas) -> Grid:
    from windatlas.catalog.layers import GRID_MAPPING, GridMapping  # loads PROJ, which `verify` does without

    layers = atlas.layers
    mapping = GridMapping.from_attributes(layers[GRID_MAPPING].attrs)
    y, x = (layers[dimension] for dimension in layers["mean_wind_speed"].dims[-2:])
    return Grid(
        crs=crs_.checked(mapping.wkt, "The atlas's CRS"),
        x0=float(x[0]),
        y0=float(y[0]),
        dx=mapping.transform.a,
        dy=mapping.transform.e,
        nx=x.size,
        ny=y.size,
        stored_corner=(mapping.transform.c, mapping.transform.f),
    )


def axis_of(atlas: Atlas) -> TimeAxis:
    """The steps of the wind, known even if the series is not stored."""
    attributes = atlas.layers.attrs
    calendar, step = attributes["calendar"], attributes["time_step_seconds"]
    start, end = (from_iso(attributes[f"time_coverage_{edge}"], calendar) for edge in ("start", "end"))
    return TimeAxis(start, step, (end - start) // step + 1, calendar)


def _remedy(folder: Location) -> str:
    """For a user who names a folder that holds no atlas."""
    if is_being_swapped(folder):
        return SWAP_ADVICE
    if names := listed_atlases(folder):
        return f"That is a catalogue of several atlases. Give one of {name_examples(folder, names)}."
    return way_to_atlas(folder)
