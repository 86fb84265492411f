"""The names of what is published. Keys count from the atlas's folder."""

import re
from typing import Any

CATALOG, COLLECTION = "catalog.json", "collection.json"
COASTLINE, VIEWER = "coastline.json", "index.html"
LAYERS_STORE, SERIES_STORE, MANIFEST = "layers.zarr", "series.zarr", "manifest.json"
FOLDERS = ("cog", "items", "thumbnails")
FORMAT_FIELD, BUILD_FIELD, HEIGHT_FIELD = "windatlas:format", "windatlas:build", "windatlas:height"
STAC_VERSION = "1.1.0"

# One file for each value of these, appended in this order; the other dimensions give bands.
FILE_DIMENSIONS = ("component", "turbine", "return_period", "percentile")


def label(value: Any) -> str:
    """Format a coordinate's value, so that 100.0 is "100"."""
    return value if isinstance(value, str) else f"{value:.10g}"


def slug(value: Any) -> str:
    """Format a coordinate's value as part of a file's name."""
    return re.sub(r"[^a-z0-9._]+", "-", label(value).lower()).strip("-")


def _level(height: float | None) -> str:
    return "surface" if height is None else f"{label(height)}m"


def item_id(name: str, height: float | None) -> str:
    return f"{name}-{_level(height)}"


def item_key(name: str, height: float | None) -> str:
    return f"items/{item_id(name, height)}.json"


def thumbnail_key(height: float | None) -> str:
    return f"thumbnails/{_level(height)}.png"


def style_key(cog: str) -> str:
    return cog.removesuffix(".tif") + ".qml"


def cog_key(asset: str, height: float | None) -> str:
    return f"cog/{asset}.tif" if height is None else f"cog/{asset}_{_level(height)}.tif"
