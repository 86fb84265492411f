"""From what a user may give for an atlas, such as the address in the viewer, to the atlas's folder."""

import os
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qs, unquote

from windatlas.catalog import stac
from windatlas.catalog.names import CATALOG, COLLECTION
from windatlas.core.errors import InputError
from windatlas.storage.location import Location
from windatlas.store.layout import LAYERS_STORE, SERIES_STORE

_VIEWER = "index.html"
# Elsewhere a # is part of a folder's name.
_WITH_FRAGMENT = re.compile(r"(?P<page>https?://[^#]*|.*index\.html)#(?P<fragment>[^#]*)")


def named_folder(url: str | os.PathLike[str], options: Mapping[str, Any] | None) -> Location:
    """The folder of an atlas, or of a catalogue where the address names none of its atlases."""
    page, fragment = os.fspath(url), ""
    if parts := _WITH_FRAGMENT.fullmatch(page):
        page, fragment = parts["page"], parts["fragment"]
    if page.startswith("file://") and page.endswith(_VIEWER):  # as a browser spells it
        page = unquote(page)
    place = Location.of(page, options)
    folder = place.parent if place.name in (COLLECTION, LAYERS_STORE, SERIES_STORE, CATALOG, _VIEWER) else place
    shown = parse_qs(fragment).get("atlas")
    if not shown:
        return folder
    names = listed_atlases(folder)
    if names and shown[0] not in names:
        raise InputError(f"{folder} has no atlas named {shown[0]!r}. Give one of {name_examples(folder, names)}.")
    return folder / shown[0] if names else folder


def listed_atlases(folder: Location) -> list[str]:
    """The names in the catalogue that `folder` holds, if it holds one."""
    catalog = (folder / CATALOG).read_json()
    return list(stac.atlas_names(catalog)) if stac.is_catalog(catalog) else []


def name_examples(folder: Location, names: list[str]) -> str:
    return ", ".join(f"{folder}/{name}" for name in names[:10])
