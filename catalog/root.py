"""The STAC Catalog that lists the atlases under one output.

It is changed as plain JSON: a round trip through pystac would rewrite or refuse what a user has put in it.
"""

import re
from typing import Any

import pystac
from pystac import Link, MediaType

from windatlas.catalog.names import CATALOG, COLLECTION, STAC_VERSION


def empty_catalog() -> dict[str, Any]:
    catalog = pystac.Catalog(id="wind-atlases", title="Wind atlases", description="Wind atlases made with windatlas.")
    catalog.links = [Link("root", f"./{CATALOG}", MediaType.JSON)]
    return catalog.to_dict(transform_hrefs=False) | {"stac_version": STAC_VERSION}


def is_catalog(document: Any) -> bool:
    if not isinstance(document, dict) or document.get("type") != "Catalog":
        return False
    links = document.get("links")
    return isinstance(links, list) and all(isinstance(link, dict) for link in links)


def _atlas_name(link: dict[str, Any]) -> str | None:
    """None for a link to anything but an atlas beside the catalogue."""
    found = re.fullmatch(rf"(?:\./)?([^./][^/]*)/{re.escape(COLLECTION)}", str(link.get("href")))
    return found[1] if found else None


def atlas_names(catalog: dict[str, Any]) -> list[str]:
    names = [_atlas_name(link) for link in catalog["links"] if link.get("rel") == "child"]
    return [name for name in names if name]


def lists(catalog: dict[str, Any], name: str) -> bool:
    return any(_atlas_name(link) == name for link in catalog["links"])


def unlink(catalog: dict[str, Any], name: str) -> None:
    catalog["links"] = [link for link in catalog["links"] if _atlas_name(link) != name]


def link(catalog: dict[str, Any], name: str, title: str) -> None:
    unlink(catalog, name)
    catalog["links"].append(Link("child", f"./{name}/{COLLECTION}", MediaType.JSON, title=title).to_dict())
