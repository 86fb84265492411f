"""The STAC documents: an Item for each height, a Collection for each atlas, and the Catalog over them.

Extensions are written as extra fields, because pystac's helpers for raster and datacube are for older versions. The
Catalog is changed as plain JSON: a round trip through pystac would rewrite or refuse what a user has put in it.
"""

import json
import re
from calendar import monthrange
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pyproj
import pystac
import shapely
from affine import Affine
from pystac import Asset, Link, MediaType, ProviderRole
from shapely.affinity import translate
from shapely.geometry.polygon import orient

from windatlas.catalog import names
from windatlas.catalog.frame import RasterGrid
from windatlas.catalog.layers import LayerStore
from windatlas.catalog.names import CATALOG, COLLECTION, STAC_VERSION

_EXTENSION_VERSIONS = {
    "datacube": "2.3.0",
    "file": "2.1.0",
    "processing": "1.2.0",
    "projection": "2.0.0",
    "raster": "2.0.0",
    "render": "2.0.0",
    "zarr": "1.1.0",
}

_ZARR = "application/vnd.zarr; version=3"
_STORE_TITLES = {
    "layers": "The layers: maps of the wind climate",
    "series": "The wind series at every cell and height",
}
_THUMBNAIL_HEIGHT = 100


@dataclass(frozen=True)
class PublishedCog:
    """What its Item says of a COG."""

    height: float | None
    name: str
    asset: dict[str, Any]
    render: dict[str, Any]


def item_files(store: LayerStore, cogs: Sequence[PublishedCog]) -> dict[str, bytes]:
    """Make the file of an Item for each height, and of one for the layers that have none."""
    frame, files = RasterGrid.of(store), {}
    for height in store.item_heights:
        item = _item(store, height, frame, [cog for cog in cogs if cog.height == height])
        files[names.item_key(store.name, height)] = json.dumps(_to_document(item), allow_nan=False).encode()
    return files


def _item(store: LayerStore, height: float | None, frame: RasterGrid, cogs: Sequence[PublishedCog]) -> pystac.Item:
    start, end = _interval(store.attributes)
    where = "at the surface" if height is None else f"at {names.label(height)} m"
    item = pystac.Item(
        id=names.item_id(store.name, height),
        collection=store.name,
        stac_extensions=_extensions("projection", "raster", "file", "processing", "render"),
        geometry=_geometry(store),
        bbox=_bbox(store),
        datetime=None,
        properties={
            "title": f"{store.attributes['title']} {where}",
            "start_datetime": start,
            "end_datetime": end,
            "created": store.attributes["date_created"],
            **_projection(frame.crs, frame.shape, frame.transform),
            **_processing(store),
            "renders": {cog.name: cog.render for cog in cogs},
        },
        assets={cog.name: Asset.from_dict(cog.asset) for cog in cogs},
    )
    if height is not None:
        item.properties[names.HEIGHT_FIELD] = height
    picture = f"../{names.thumbnail_key(height)}"
    title = next(raster.title for raster in store.rasters(height) if raster.is_pictured)
    item.add_asset("thumbnail", Asset(picture, title=title, media_type=MediaType.PNG, roles=["thumbnail"]))
    item.add_link(Link("root", f"../../{names.CATALOG}", MediaType.JSON))
    item.add_link(Link("parent", f"../{names.COLLECTION}", MediaType.JSON))
    item.add_link(Link("collection", f"../{names.COLLECTION}", MediaType.JSON))
    return item


def make_collection(stores: Sequence[LayerStore], sizes: Mapping[str, int]) -> dict[str, Any]:
    """Make the Collection of `stores`: the layers and any series. `sizes` are the bytes of the atlas's files."""
    layers = stores[0]
    attributes, heights = layers.attributes, layers.coordinate("height")
    paragraphs = [attributes["summary"], attributes.get("attribution")]
    licence = attributes.get("license", "other")
    if not re.fullmatch(r"[\w.+-]+", licence, re.ASCII):  # STAC takes only an identifier
        paragraphs.append(f"Licence: {licence}")
        licence = "other"

    collection = pystac.Collection(
        id=layers.name,
        title=attributes["title"],
        description="\n\n".join(_plain_text(text) for text in paragraphs if text),
        stac_extensions=_extensions("datacube", "projection", "file", "processing", "zarr"),
        keywords=["wind", "wind atlas", "climate"],
        license=licence,
        providers=[pystac.Provider("windatlas", roles=[ProviderRole.PROCESSOR], extra_fields=_processing(layers))],
        extent=_extent(layers),
        # pystac drops a list that reaches `maxcount`.
        summaries=pystac.Summaries({names.HEIGHT_FIELD: heights}, maxcount=len(heights) + 1),
        extra_fields={
            names.FORMAT_FIELD: attributes["atlas_format"],
            names.BUILD_FIELD: attributes["build_id"],
            **_datacube(layers),
        },
        assets={key: _store_asset(key, store, sizes) for key, store in zip(_STORE_TITLES, stores, strict=False)},
    )
    picture = names.thumbnail_key(min(heights, key=lambda height: abs(height - _THUMBNAIL_HEIGHT)))
    collection.add_asset("thumbnail", Asset(f"./{picture}", media_type=MediaType.PNG, roles=["thumbnail"]))
    collection.clear_links()  # it starts as a root
    collection.add_link(Link("root", f"../{names.CATALOG}", MediaType.JSON))
    collection.add_link(Link("parent", f"../{names.CATALOG}", MediaType.JSON))
    for height in layers.item_heights:
        collection.add_link(Link("item", f"./{names.item_key(layers.name, height)}", MediaType.GEOJSON))
    return _to_document(collection)


def _extent(store: LayerStore) -> pystac.Extent:
    # The period goes in as text, because a model calendar may have a year 0, and a datetime may not.
    open_ended: list[datetime | None] = [None, None]
    period = pystac.TemporalExtent([open_ended], extra_fields={"interval": [_interval(store.attributes)]})
    return pystac.Extent(pystac.SpatialExtent([_bbox(store)]), period)


def _store_asset(key: str, store: LayerStore, sizes: Mapping[str, int]) -> Asset:
    return Asset(
        href=f"./{key}.zarr",
        media_type=_ZARR,
        title=_STORE_TITLES[key],
        roles=["data"],
        extra_fields={
            "file:size": sum(size for file, size in sizes.items() if file.startswith(f"{key}.zarr/")),
            "zarr:zarr_format": 3,
            "zarr:consolidated": True,
            "zarr:node_type": "group",
            "bands": [{"name": name, **_meaning(store, name)} for name in store.variables],
            **_projection(store.crs, store.shape, store.transform),
            **_datacube(store),
        },
    )


def _meaning(store: LayerStore, name: str) -> dict[str, str]:
    attributes = store.arrays[name].attrs
    meaning = {"description": attributes["long_name"]}
    if "units" in attributes:
        meaning["unit"] = attributes["units"]
    return meaning


def _datacube(store: LayerStore) -> dict[str, Any]:
    dimensions = dict.fromkeys(name for variable in store.variables for name in store.dimensions(variable))
    return {
        "cube:dimensions": {name: _dimension(store, name) for name in dimensions},
        "cube:variables": {
            name: {"type": "data", "dimensions": list(store.dimensions(name)), **_meaning(store, name)}
            for name in store.variables
        },
    }


def _dimension(store: LayerStore, name: str) -> dict[str, Any]:
    attributes = store.arrays[name].attrs
    if attributes.get("axis") == "T":
        step = f"PT{attributes['time_step_seconds']}S"
        return {"type": "temporal", "extent": _interval(attributes), "step": step}
    values = store.coordinate(name)
    if name in store.grid_dimensions:
        axis = attributes["axis"].lower()
        return {
            "type": "spatial",
            "axis": axis,
            "extent": [values[0], values[-1]],
            "step": store.transform.a if axis == "x" else store.transform.e,
            "reference_system": epsg_code(store.crs) or store.crs.to_wkt(),
        }
    kind = {"type": "spatial", "axis": "z"} if name == "height" else {"type": name}
    return {**kind, **_meaning(store, name), "values": values}


def empty_catalog() -> dict[str, Any]:
    catalog = pystac.Catalog(id="wind-atlases", title="Wind atlases", description="Wind atlases made with windatlas.")
    catalog.links = [Link("root", f"./{CATALOG}", MediaType.JSON)]
    return catalog.to_dict(transform_hrefs=False) | {"stac_version": STAC_VERSION}


def is_catalog(document: Any) -> bool:
    if not isinstance(document, dict) or document.get("type") != "Catalog":
        return False
    links = document.get("links")
    return isinstance(links, list) and all(isinstance(link, dict) for link in links)


def atlas_names(catalog: dict[str, Any]) -> list[str]:
    names = [_atlas_name(link) for link in catalog["links"] if link.get("rel") == "child"]
    return [name for name in names if name]


def lists(catalog: dict[str, Any], name: str) -> bool:
    return any(_atlas_name(link) == name for link in catalog["links"])


def link(catalog: dict[str, Any], name: str, title: str) -> None:
    unlink(catalog, name)
    catalog["links"].append(Link("child", f"./{name}/{COLLECTION}", MediaType.JSON, title=title).to_dict())


def unlink(catalog: dict[str, Any], name: str) -> None:
    catalog["links"] = [link for link in catalog["links"] if _atlas_name(link) != name]


def _atlas_name(link: dict[str, Any]) -> str | None:
    """Give the name of the atlas beside the catalogue that a link leads to, or None for any other link."""
    href = re.fullmatch(rf"(?:\./)?([^./][^/]*)/{re.escape(COLLECTION)}", str(link.get("href")))
    return href[1] if href else None


def _extensions(*names: str) -> list[str]:
    return [f"https://stac-extensions.github.io/{name}/v{_EXTENSION_VERSIONS[name]}/schema.json" for name in names]


def _to_document(stac_object: pystac.STACObject) -> dict[str, Any]:
    """Convert to JSON, with the links relative and unfollowed, and the version that the atlas format fixes."""
    return stac_object.to_dict(transform_hrefs=False) | {"stac_version": STAC_VERSION}


def _plain_text(text: str) -> str:
    """Escape a user's < and [, which would be markup in STAC's descriptions, since those are CommonMark."""
    return re.sub(r"([<\[])", r"\\\1", text)


def _interval(attributes: Mapping[str, Any]) -> list[str]:
    return [_real_date(attributes["time_coverage_start"]), _real_date(attributes["time_coverage_end"])]


def _real_date(stamp: str) -> str:
    """Turn a model calendar's date, such as 30 February, into the last day that the month really has."""
    date, time = stamp.split("T")
    year, month, day = map(int, date.split("-"))
    _, last_day = monthrange(year, month)
    return f"{year:04d}-{month:02d}-{min(day, last_day):02d}T{time}"


def _bbox(store: LayerStore) -> list[float]:
    """Give west, south, east and north. Over the antimeridian, west is greater than east."""
    west, south, east, north = store.extent
    if east - west >= 360:
        return [-180, south, 180, north]
    return [west + 360 if west < -180 else west, south, east - 360 if east > 180 else east, north]


def _geometry(store: LayerStore) -> dict[str, Any]:
    """Give the atlas's outline, cut at the antimeridian as GeoJSON requires."""
    ring = json.loads(store.attributes["outline"])
    west, south, east, north = store.extent
    if east - west >= 360:
        ring = [[-180, south], [180, south], [180, north], [-180, north], [-180, south]]
    elif east > 180 or west < -180:
        return dict(json.loads(shapely.to_geojson(_cut_at_antimeridian(shapely.Polygon(ring)))))
    return {"type": "Polygon", "coordinates": [ring]}


def _cut_at_antimeridian(outline: shapely.Polygon) -> shapely.MultiPolygon:
    pieces = [
        translate(shapely.clip_by_rect(outline, middle - 180, -90, middle + 180, 90), xoff=-middle)
        for middle in (-360, 0, 360)
    ]
    return shapely.MultiPolygon([orient(part) for part in shapely.get_parts(pieces) if not part.is_empty])


def epsg_code(crs: pyproj.CRS) -> int | None:
    """Give the code that the CRS itself states. `to_epsg` would search the database for a likeness."""
    identifier = crs.to_json_dict().get("id", {})
    return int(identifier["code"]) if identifier.get("authority") == "EPSG" else None


def _projection(crs: pyproj.CRS, shape: tuple[int, int], transform: Affine) -> dict[str, Any]:
    grid = {"proj:shape": list(shape), "proj:transform": list(transform)[:6]}
    identifier = crs.to_json_dict().get("id")
    if identifier:
        return {"proj:code": f"{identifier['authority']}:{identifier['code']}", **grid}
    return {"proj:code": None, **grid, "proj:wkt2": crs.to_wkt()}


def _processing(store: LayerStore) -> dict[str, Any]:
    return {
        "processing:software": {"windatlas": store.attributes["software_version"]},
        "processing:lineage": store.attributes["history"],
        "processing:datetime": store.attributes["date_created"],
    }
