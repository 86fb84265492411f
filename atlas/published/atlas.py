"""Find, open and describe a published atlas.

Every public function loads this module, so xarray, PROJ, numba and pydantic are imported only where they are used.
"""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs, unquote

from windatlas.catalog.names import (
    CATALOG,
    COASTLINE,
    COLLECTION,
    FOLDERS,
    FORMAT_FIELD,
    LAYERS_STORE,
    MANIFEST,
    SERIES_STORE,
    VIEWER,
)
from windatlas.core.errors import AtlasError, InputError
from windatlas.core.notebook import summary_html
from windatlas.core.timeaxis import TimeAxis, from_iso
from windatlas.core.version import ATLAS_FORMAT
from windatlas.core.wording import UPGRADE, abridged_list, one_line, plural
from windatlas.published.publication import SWAP_ADVICE, Publication, is_being_swapped
from windatlas.storage.inputs import note_input
from windatlas.storage.location import Location
from windatlas.storage.patterns import absence, lacks_bucket

if TYPE_CHECKING:
    import xarray as xr

    from windatlas.geo.grid import Grid

# Elsewhere a # is part of a folder's name.
_WITH_FRAGMENT = re.compile(r"(?P<page>https?://[^#]*|.*index\.html)#(?P<fragment>[^#]*)")

_WHAT_TO_GIVE = "An atlas is the folder <output>/<name> that `windatlas build` writes."
_MOST_ENTRIES = 200  # that are looked at in one folder, so that a message never takes long

Collection = Mapping[str, Any]


class Atlas:
    """A published atlas, opened for reading. `windatlas.open` makes one.

    Its Datasets read what is asked for, when it is asked for. They have rioxarray's accessor `.rio`, which needs no
    import. Once the atlas has been overwritten, a read raises an AtlasError.

    Attributes
    ----------
    layers : xarray.Dataset
        The maps of the wind climate, with their units in the attribute ``units``. ``atlas[name]`` is one of them.
    series : xarray.Dataset
        The wind at every step, cell and height: speed in m/s, and direction in degrees clockwise from true north.
    has_series : bool
        Whether the series is stored. If it is not, `series` raises an InputError.
    name, url : str
        The atlas's name, and its address without any credentials.
    """

    def __init__(self, url: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None) -> None:
        self._folder = _named_folder(url, storage_options)
        collection = published_collection(self._folder)
        if collection is None and len(names := _listed_atlases(self._folder)) == 1:
            self._folder /= names[0]
            collection = published_collection(self._folder)
        if collection is None:
            raise InputError(f"No atlas is published at {self._folder}. {_remedy(self._folder)}")
        self._collection = collection
        self._publication = Publication.of(self._folder, collection)

    def __repr__(self) -> str:
        heading = f"<windatlas.Atlas {self.name!r} at {self.url}>"
        return "\n".join([heading, *_key_facts(self._collection)])

    def _repr_html_(self) -> str:
        facts, layers = _key_facts(self._collection), _layer_list(self._collection)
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
        from windatlas.published.datasets import open_dataset

        return open_dataset(self._publication, store)


def folder_of(atlas: Atlas) -> Location:
    return atlas._folder


def publication_of(atlas: Atlas) -> Publication:
    return atlas._publication


def grid_of(atlas: Atlas) -> "Grid":
    """Read the atlas's grid. Every use of an atlas begins here, so this also notes its files as inputs."""
    from windatlas.catalog.layers import GRID_MAPPING, GridMapping
    from windatlas.geo import crs as crs_
    from windatlas.geo.grid import Grid

    _note_as_input(atlas._folder)
    layers = atlas.layers
    mapping = GridMapping.from_attributes(layers[GRID_MAPPING].attrs)
    y, x = (layers[dimension] for dimension in layers["mean_wind_speed"].dims[-2:])
    return Grid(
        crs=crs_.check_crs(mapping.wkt, "The atlas's CRS"),
        x0=float(x[0]),
        y0=float(y[0]),
        dx=mapping.transform.a,
        dy=mapping.transform.e,
        nx=x.size,
        ny=y.size,
        stored_corner=(mapping.transform.c, mapping.transform.f),
    )


def axis_of(atlas: Atlas) -> TimeAxis:
    """Give the time axis of the wind, which is known even if the series is not stored."""
    attributes = atlas.layers.attrs
    calendar, step = attributes["calendar"], attributes["time_step_seconds"]
    start, end = (from_iso(attributes[f"time_coverage_{edge}"], calendar) for edge in ("start", "end"))
    return TimeAxis(start, step, (end - start) // step + 1, calendar)


def _note_as_input(folder: Location) -> None:
    """Have the active guards protect an atlas's own files, and not what a user has saved beside them."""
    for key in (COLLECTION, MANIFEST, COASTLINE, LAYERS_STORE, SERIES_STORE, *FOLDERS):
        note_input((folder / key).url)
    if not folder.is_local or (folder.parent / CATALOG).exists():  # an atlas that was copied elsewhere has no viewer
        note_input((folder.parent / VIEWER).url)


def published_collection(folder: Location) -> dict[str, Any] | None:
    """Read the STAC Collection of the atlas in `folder`, or give None if none is published there."""
    collection = (folder / COLLECTION).read_json()
    if not isinstance(collection, dict) or FORMAT_FIELD not in collection:
        return None
    if collection[FORMAT_FIELD] > ATLAS_FORMAT:
        raise InputError(
            f"{folder} is in atlas format {collection[FORMAT_FIELD]}, and this version of windatlas knows formats "
            f"up to {ATLAS_FORMAT}. {UPGRADE}."
        )
    return collection


def _named_folder(url: str | os.PathLike[str], options: Mapping[str, Any] | None) -> Location:
    """Find the folder that a user means by an address, such as the viewer's: an atlas's or a catalogue's."""
    page, fragment = os.fspath(url), ""
    if parts := _WITH_FRAGMENT.fullmatch(page):
        page, fragment = parts["page"], parts["fragment"]
    if page.startswith("file://") and page.endswith(VIEWER):  # as a browser spells it
        page = unquote(page)
    place = Location.of(page, options)
    folder = place.parent if place.name in (COLLECTION, LAYERS_STORE, SERIES_STORE, CATALOG, VIEWER) else place
    shown = parse_qs(fragment).get("atlas")
    if not shown:
        return folder
    names = _listed_atlases(folder)
    if names and shown[0] not in names:
        raise InputError(f"{folder} has no atlas named {shown[0]!r}. Give one of {_name_examples(folder, names)}.")
    return folder / shown[0] if names else folder


def _listed_atlases(folder: Location) -> list[str]:
    """List the names in the catalogue that `folder` holds, if it holds one."""
    from windatlas.catalog import stac

    catalog = (folder / CATALOG).read_json()
    return list(stac.atlas_names(catalog)) if stac.is_catalog(catalog) else []


def _name_examples(folder: Location, names: list[str]) -> str:
    return ", ".join(f"{folder}/{name}" for name in names[:10])


def _remedy(folder: Location) -> str:
    """Say what `folder` is, since it holds no atlas, and what to give instead."""
    if is_being_swapped(folder):
        return SWAP_ADVICE
    if names := _listed_atlases(folder):
        return f"That is a catalogue of several atlases. Give one of {_name_examples(folder, names)}."
    if _is_unfinished(folder):
        return "Its build has not finished. Wait for it or, if it was interrupted, run `windatlas build` again."
    if atlases := _atlases_near(folder):
        return f"Give the folder of an atlas, such as {abridged_list(list(map(str, atlases)))}."
    return _why_none(folder)


def way_to_output(given: Location) -> str:
    """Say what `given` is, since it holds no catalogue, and what to give instead."""
    if atlases := _atlases_near(given):
        return f"Give the output folder, which is the one above the atlas: {atlases[0].parent}."
    return _why_none(given)


def _why_none(given: Location) -> str:
    if named := _named_in_settings(given):
        return f"That is a settings file, and its atlas {named} is not built yet. Run `windatlas build` with it first."
    if lacks_bucket(given) or (given.is_local and not given.exists()):
        return f"{absence(given)} {_WHAT_TO_GIVE}"
    if given.is_local and Path(given.url).is_file():
        return f"That is a file. {_WHAT_TO_GIVE} In a command, it comes before any other file."
    return f"{_WHAT_TO_GIVE} If a build was interrupted, run it again to finish it."


def _is_unfinished(folder: Location) -> bool:
    with suppress(AtlasError):
        return not folder.is_http and "_work" in folder.children()
    return False


def _atlases_near(given: Location) -> list[Location]:
    """Find the atlas of a settings file, the one that `given` is or lies in, or those just below it on a disk."""
    if named := _named_in_settings(given):
        return [named] if not named.is_local or _is_atlas(Path(named.url)) else []
    if not given.is_local:
        with suppress(AtlasError):
            return [given] if (given / COLLECTION).exists() else []
        return []
    path = Path(given.url)
    if not path.exists():
        return []
    around = [folder for folder in (path, *path.parents) if _is_atlas(folder)][:1]
    below = [folder for child in _folders_in(path) for folder in (child, *_folders_in(child)) if _is_atlas(folder)]
    return [Location.of(folder) for folder in around or sorted(below)]


def _is_atlas(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / COLLECTION).is_file()
    return False


def _folders_in(path: Path) -> Iterator[Path]:
    with suppress(OSError):
        yield from (entry for entry in islice(path.iterdir(), _MOST_ENTRIES) if entry.is_dir())


def _named_in_settings(file: Location) -> Location | None:
    if not file.name.endswith(".toml"):
        return None
    from windatlas.settings import load_settings

    with suppress(AtlasError):
        settings = load_settings(file.url)
        return Location(settings.output) / settings.name
    return None


def _key_facts(collection: Collection) -> list[str]:
    """Describe an atlas by its title, its summary and an indented table, without making any request."""
    dimensions = collection["cube:dimensions"]
    start, end = collection["extent"]["temporal"]["interval"][0]
    west, south, east, north = collection["extent"]["spatial"]["bbox"][0]
    series = collection["assets"].get("series")
    facts = {
        "Period": f"{start[:10]} to {end[:10]}",
        "Area": f"latitude {south:zg} to {north:zg}, longitude {west:zg} to {east:zg}",
        "Heights": ", ".join(f"{height:g}" for height in dimensions["height"]["values"]) + " m",
        "Turbines": ", ".join(dimensions["turbine"]["values"]) if "turbine" in dimensions else "",
        "Layers": str(len(_variables(collection))),
        "Series": ", ".join(_variables(series)) if series else "not stored",
    }
    sentences = [one_line(collection[key]) for key in ("title", "description")]
    return [*sentences, *(f"  {label:<10}{one_line(fact)}" for label, fact in facts.items() if fact)]


def _layer_list(collection: Collection) -> list[str]:
    """Make an indented table of each layer's name, meaning and unit."""
    layers = _variables(collection)
    width = max(map(len, layers))
    rows = [f"  {name:<{width}}  {layer['description']}{_unit(layer)}" for name, layer in layers.items()]
    return [f"Its {plural(len(layers), 'layer')}:", *rows]


def _variables(cube: Collection) -> dict[str, Any]:
    return {name: variable for name, variable in cube["cube:variables"].items() if variable["type"] == "data"}


def _unit(layer: Collection) -> str:
    return "" if layer.get("unit", "1") == "1" else f" ({layer['unit']})"
