"""The COGs of one height with their styles, and the STAC Item over them."""

import hashlib
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

import rasterio

from windatlas.catalog import names, stac
from windatlas.catalog.cogs import Frame, write_cog
from windatlas.catalog.layers import LayerStore, Raster
from windatlas.catalog.palettes import colour_limits
from windatlas.catalog.styles import qgis_style
from windatlas.catalog.thumbnail import thumbnail

COG = "image/tiff; application=geotiff; profile=cloud-optimized"


class Sink(Protocol):
    """Where an atlas's files go."""

    def write(self, key: str, *pieces: bytes) -> None: ...

    def write_many(self, files: Mapping[str, bytes]) -> None: ...

    def upload(self, key: str, file: Path) -> None: ...


def publish_item(store: LayerStore, height: float | None, sink: Sink) -> None:
    frame, rasters = Frame.of(store), list(store.rasters(height))
    assets, renders = {}, {}
    with (
        tempfile.TemporaryDirectory() as scratch,
        rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="TRUE"),
    ):
        file = Path(scratch) / "layer.tif"
        for raster in rasters:
            statistics = write_cog(store, raster, frame, file)
            sink.upload(raster.key, file)
            assets[raster.asset] = _asset(raster, frame, statistics, file)
            renders[raster.asset] = _render(raster, statistics)
            file.unlink()
    sink.write_many({names.style_key(r.key): qgis_style(r.attributes, renders[r.asset]["rescale"][0]) for r in rasters})

    shown = next((r for r in rasters if r.layer in ("mean_wind_speed", "distance_to_coast")), rasters[0])
    low, high = renders[shown.asset]["rescale"][0]
    caption = [
        store.attributes["title"],
        f"{shown.title}: {low:.3g} (dark) to {high:.3g} (light) {shown.attributes['units']}",
    ]
    picture = thumbnail(
        frame.image(store.read(shown, slice(1)))[0], frame, shown.attributes["palette"], (low, high), caption
    )
    sink.write(names.thumbnail_key(height), picture)
    assets["thumbnail"] = {
        "href": f"../{names.thumbnail_key(height)}",
        "type": "image/png",
        "title": shown.title,
        "roles": ["thumbnail"],
    }

    item = _item(store, height, frame, assets, renders)
    sink.write(names.item_key(store.name, height), json.dumps(item, allow_nan=False).encode())


def _asset(raster: Raster, frame: Frame, statistics: list[dict[str, float]], file: Path) -> dict[str, Any]:
    with file.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    shared = {
        "data_type": "float32",
        "nodata": "nan",
        "unit": raster.attributes["units"],
        "raster:sampling": "area",
    }
    return {
        "href": f"../{raster.key}",
        "type": COG,
        "title": raster.title,
        "description": f"{raster.attributes['method']} {frame.note}".strip(),
        "roles": ["data"],
        "file:size": file.stat().st_size,
        "file:checksum": f"1220{digest}",  # a multihash: SHA-256, 32 bytes
        "bands": [
            {"name": name, **shared, "statistics": own} for name, own in zip(raster.bands, statistics, strict=True)
        ],
    }


def _render(raster: Raster, statistics: list[dict[str, float]]) -> dict[str, Any]:
    low = min((own["minimum"] for own in statistics if "minimum" in own), default=0.0)
    high = max((own["maximum"] for own in statistics if "maximum" in own), default=1.0)
    render = {
        "title": raster.title,
        "assets": [raster.asset],
        "rescale": [colour_limits(raster.attributes, low, high)],
        "colormap_name": raster.attributes["palette"].lower(),
    }
    return render | ({"bidx": [1]} if len(statistics) > 1 else {})


def _item(
    store: LayerStore, height: float | None, frame: Frame, assets: dict[str, Any], renders: dict[str, Any]
) -> dict[str, Any]:
    start, end = stac.interval(store.attributes)
    where = "at the surface" if height is None else f"at {names.label(height)} m"
    return {
        "type": "Feature",
        "stac_version": names.STAC_VERSION,
        "stac_extensions": names.extensions("projection", "raster", "file", "processing", "render"),
        "id": names.item_id(store.name, height),
        "collection": store.name,
        "geometry": stac.geometry(store),
        "bbox": stac.bbox(store),
        "properties": {
            "title": f"{store.attributes['title']} {where}",
            "datetime": None,
            "start_datetime": start,
            "end_datetime": end,
            "created": store.attributes["date_created"],
            **({} if height is None else {"windatlas:height": height}),
            **stac.projection(frame.crs, frame.shape, tuple(frame.transform)),
            **stac.processing(store),
            "renders": renders,
        },
        "links": [
            stac.link("root", f"../../{names.CATALOG}"),
            *(stac.link(rel, f"../{names.COLLECTION}") for rel in ("parent", "collection")),
        ],
        "assets": assets,
    }
