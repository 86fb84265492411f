"""The COGs of one height with their styles and thumbnail, and the STAC Item over them."""

import hashlib
import json
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import pystac
from pystac import Asset, Link, MediaType

from windatlas.catalog import names, stac
from windatlas.catalog.cogs import Frame, Statistics, write_cog
from windatlas.catalog.grid_mapping import gdal_environment
from windatlas.catalog.layers import LayerStore, Raster
from windatlas.catalog.palettes import colour_limits
from windatlas.catalog.styles import qgis_style
from windatlas.catalog.thumbnail import thumbnail

_THUMBNAIL_LAYERS = ("mean_wind_speed", "distance_to_coast")
_SHA256_MULTIHASH = "1220"  # the prefix that says SHA-256, 32 bytes


class Sink(Protocol):
    """Where an atlas's files go."""

    def write(self, key: str, *pieces: bytes) -> None: ...

    def write_many(self, files: Mapping[str, bytes]) -> None: ...

    def upload(self, key: str, file: Path) -> None: ...


@dataclass(frozen=True)
class _Cog:
    """A COG that has been written."""

    raster: Raster
    statistics: list[Statistics]
    size: int
    sha256: str

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of a colour scale over all its bands."""
        low = min((band["minimum"] for band in self.statistics if "minimum" in band), default=0.0)
        high = max((band["maximum"] for band in self.statistics if "maximum" in band), default=1.0)
        return colour_limits(self.raster.attributes, low, high)


def publish_item(store: LayerStore, height: float | None, sink: Sink) -> None:
    """Write all that belongs to one height, or with None to the layers that have no height. The Item is last."""
    frame = Frame.of(store)
    with (
        tempfile.TemporaryDirectory() as scratch,
        gdal_environment(GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="TRUE"),
    ):
        cogs = [_publish_cog(store, raster, frame, Path(scratch), sink) for raster in store.rasters(height)]
    sink.write_many({names.style_key(cog.raster.key): qgis_style(cog.raster.attributes, cog.limits) for cog in cogs})

    pictured = next((cog for cog in cogs if cog.raster.layer in _THUMBNAIL_LAYERS), cogs[0])
    sink.write(names.thumbnail_key(height), thumbnail(store, pictured.raster, frame, pictured.limits))

    document = stac.to_document(_item(store, height, frame, cogs, thumbnail_title=pictured.raster.title))
    sink.write(names.item_key(store.name, height), json.dumps(document, allow_nan=False).encode())


def _publish_cog(store: LayerStore, raster: Raster, frame: Frame, scratch: Path, sink: Sink) -> _Cog:
    file = scratch / "layer.tif"
    statistics = write_cog(store, raster, frame, file)
    sink.upload(raster.key, file)
    with file.open("rb") as stream:
        cog = _Cog(raster, statistics, file.stat().st_size, hashlib.file_digest(stream, "sha256").hexdigest())
    file.unlink()
    return cog


def _item(store: LayerStore, height: float | None, frame: Frame, cogs: list[_Cog], thumbnail_title: str) -> pystac.Item:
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
            "renders": {cog.raster.asset: _render(cog) for cog in cogs},
        },
        assets={cog.raster.asset: _asset(cog, frame) for cog in cogs},
    )
    if height is not None:
        item.properties[names.HEIGHT_FIELD] = height
    picture = f"../{names.thumbnail_key(height)}"
    item.add_asset("thumbnail", Asset(picture, title=thumbnail_title, media_type=MediaType.PNG, roles=["thumbnail"]))
    item.add_link(Link("root", f"../../{names.CATALOG}", MediaType.JSON))
    item.add_link(Link("parent", f"../{names.COLLECTION}", MediaType.JSON))
    item.add_link(Link("collection", f"../{names.COLLECTION}", MediaType.JSON))
    return item


def _asset(cog: _Cog, frame: Frame) -> Asset:
    raster = cog.raster
    bands = [
        {
            "name": name,
            "data_type": "float32",
            "nodata": "nan",
            "unit": raster.attributes["units"],
            "raster:sampling": "area",
            "statistics": statistics,
        }
        for name, statistics in zip(raster.bands, cog.statistics, strict=True)
    ]
    return Asset(
        href=f"../{raster.key}",
        media_type=MediaType.COG,
        title=raster.title,
        description=f"{raster.attributes['method']} {frame.note}".strip(),
        roles=["data"],
        extra_fields={"file:size": cog.size, "file:checksum": _SHA256_MULTIHASH + cog.sha256, "bands": bands},
    )


def _render(cog: _Cog) -> dict[str, Any]:
    """How a tile server should colour the COG."""
    render = {
        "title": cog.raster.title,
        "assets": [cog.raster.asset],
        "rescale": [cog.limits],
        "colormap_name": cog.raster.attributes["palette"].lower(),
    }
    if len(cog.raster.bands) > 1:
        render["bidx"] = [1]
    return render
