"""The STAC Collection of one atlas, whose assets are its Zarr stores."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import pystac
from pystac import Asset, Link, MediaType, ProviderRole

from windatlas.catalog import names, stac
from windatlas.catalog.layers import LayerStore

_ZARR = "application/vnd.zarr; version=3"
_STORE_TITLES = {
    "layers": "The layers: maps of the wind climate",
    "series": "The wind series at every cell and height",
}
_THUMBNAIL_HEIGHT = 100


def make_collection(stores: Sequence[LayerStore], sizes: Mapping[str, int]) -> dict[str, Any]:
    """`stores` are the layers and, if it is kept, the series. `sizes` are the bytes of the atlas's files."""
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
        description="\n\n".join(stac.plain_text(text) for text in paragraphs if text),
        stac_extensions=stac.extensions("datacube", "projection", "file", "processing", "zarr"),
        keywords=["wind", "wind atlas", "climate"],
        license=licence,
        providers=[pystac.Provider("windatlas", roles=[ProviderRole.PROCESSOR], extra_fields=stac.processing(layers))],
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
    return stac.to_document(collection)


def _extent(store: LayerStore) -> pystac.Extent:
    # The period goes in as text, because a model calendar may have a year 0, and a datetime may not.
    open_ended: list[datetime | None] = [None, None]
    period = pystac.TemporalExtent([open_ended], extra_fields={"interval": [stac.interval(store.attributes)]})
    return pystac.Extent(pystac.SpatialExtent([stac.bbox(store)]), period)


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
            **stac.projection(store.crs, store.shape, store.transform),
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
        return {"type": "temporal", "extent": stac.interval(attributes), "step": step}
    values = store.coordinate(name)
    if name in store.grid_dimensions:
        axis = attributes["axis"].lower()
        return {
            "type": "spatial",
            "axis": axis,
            "extent": [values[0], values[-1]],
            "step": store.transform.a if axis == "x" else store.transform.e,
            "reference_system": stac.epsg_code(store.crs) or store.crs.to_wkt(),
        }
    kind = {"type": "spatial", "axis": "z"} if name == "height" else {"type": name}
    return {**kind, **_meaning(store, name), "values": values}
