"""The STAC Item over the COGs of one height."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pystac
from pystac import Asset, Link, MediaType

from windatlas.catalog import names, stac
from windatlas.catalog.frame import Frame
from windatlas.catalog.layers import LayerStore


@dataclass(frozen=True)
class PublishedCog:
    """What its Item says of a COG."""

    height: float | None
    name: str
    asset: dict[str, Any]
    render: dict[str, Any]


def item_files(store: LayerStore, cogs: Sequence[PublishedCog]) -> dict[str, bytes]:
    """An Item for each height, and one for the layers that have none."""
    frame, files = Frame.of(store), {}
    for height in store.item_heights:
        item = _item(store, height, frame, [cog for cog in cogs if cog.height == height])
        files[names.item_key(store.name, height)] = json.dumps(stac.to_document(item), allow_nan=False).encode()
    return files


def _item(store: LayerStore, height: float | None, frame: Frame, cogs: Sequence[PublishedCog]) -> pystac.Item:
    start, end = stac.interval(store.attributes)
    where = "at the surface" if height is None else f"at {names.label(height)} m"
    item = pystac.Item(
        id=names.item_id(store.name, height),
        collection=store.name,
        stac_extensions=stac.extensions("projection", "raster", "file", "processing", "render"),
        geometry=stac.geometry(store),
        bbox=stac.bbox(store),
        datetime=None,
        properties={
            "title": f"{store.attributes['title']} {where}",
            "start_datetime": start,
            "end_datetime": end,
            "created": store.attributes["date_created"],
            **stac.projection(frame.crs, frame.shape, frame.transform),
            **stac.processing(store),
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
