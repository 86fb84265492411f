"""The STAC Catalog that lists the atlases under one output. Whatever else a user has put in it stays."""

from typing import Any

from windatlas.catalog.names import CATALOG, COLLECTION, STAC_VERSION


def empty_catalog() -> dict[str, Any]:
    return {
        "type": "Catalog",
        "stac_version": STAC_VERSION,
        "id": "wind-atlases",
        "title": "Wind atlases",
        "description": "Wind atlases made with windatlas.",
        "links": [{"rel": "root", "href": f"./{CATALOG}", "type": "application/json"}],
    }


def is_catalog(document: Any) -> bool:
    links = document.get("links") if isinstance(document, dict) and document.get("type") == "Catalog" else None
    return isinstance(links, list) and all(isinstance(link, dict) for link in links)


def _leads_to(link: dict[str, Any], name: str) -> bool:
    return str(link.get("href")).removeprefix("./") == f"{name}/{COLLECTION}"


def lists(catalog: dict[str, Any], name: str) -> bool:
    return any(_leads_to(link, name) for link in catalog["links"])


def unlink(catalog: dict[str, Any], name: str) -> None:
    catalog["links"] = [link for link in catalog["links"] if not _leads_to(link, name)]


def link(catalog: dict[str, Any], name: str, title: str) -> None:
    unlink(catalog, name)
    catalog["links"].append(
        {"rel": "child", "href": f"./{name}/{COLLECTION}", "type": "application/json", "title": title}
    )
