"""The fields that a STAC Item and the Collection share.

Extensions are written as extra fields, because pystac's helpers for raster and datacube are for older versions.
"""

import json
import re
from calendar import monthrange
from collections.abc import Mapping
from typing import Any

import pyproj
import pystac
import shapely
from affine import Affine
from shapely.affinity import translate
from shapely.geometry.polygon import orient

from windatlas.catalog.layers import LayerStore
from windatlas.catalog.names import STAC_VERSION

_EXTENSION_VERSIONS = {
    "datacube": "2.3.0",
    "file": "2.1.0",
    "processing": "1.2.0",
    "projection": "2.0.0",
    "raster": "2.0.0",
    "render": "2.0.0",
    "zarr": "1.1.0",
}


def extensions(*names: str) -> list[str]:
    return [f"https://stac-extensions.github.io/{name}/v{_EXTENSION_VERSIONS[name]}/schema.json" for name in names]


def to_document(stac_object: pystac.STACObject) -> dict[str, Any]:
    """As JSON, with its links relative and unfollowed, and the version that the atlas format fixes."""
    return stac_object.to_dict(transform_hrefs=False) | {"stac_version": STAC_VERSION}


def plain_text(text: str) -> str:
    """STAC descriptions are CommonMark, in which a user's < or [ would be markup."""
    return re.sub(r"([<\[])", r"\\\1", text)


def interval(attributes: Mapping[str, Any]) -> list[str]:
    return [_real_date(attributes["time_coverage_start"]), _real_date(attributes["time_coverage_end"])]


def _real_date(stamp: str) -> str:
    """A model calendar's 30 February becomes the last day that the month really has."""
    date, time = stamp.split("T")
    year, month, day = map(int, date.split("-"))
    _, last_day = monthrange(year, month)
    return f"{year:04d}-{month:02d}-{min(day, last_day):02d}T{time}"


def bbox(store: LayerStore) -> list[float]:
    """Over the antimeridian, west is greater than east."""
    west, south, east, north = store.extent
    if east - west >= 360:
        return [-180, south, 180, north]
    return [west + 360 if west < -180 else west, south, east - 360 if east > 180 else east, north]


def geometry(store: LayerStore) -> dict[str, Any]:
    """The outline, cut at the antimeridian as GeoJSON requires."""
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
    """The code that the CRS itself states; `to_epsg` would search the database for a likeness."""
    identifier = crs.to_json_dict().get("id", {})
    return int(identifier["code"]) if identifier.get("authority") == "EPSG" else None


def projection(crs: pyproj.CRS, shape: tuple[int, int], transform: Affine) -> dict[str, Any]:
    grid = {"proj:shape": list(shape), "proj:transform": list(transform)[:6]}
    identifier = crs.to_json_dict().get("id")
    if identifier:
        return {"proj:code": f"{identifier['authority']}:{identifier['code']}", **grid}
    return {"proj:code": None, **grid, "proj:wkt2": crs.to_wkt()}


def processing(store: LayerStore) -> dict[str, Any]:
    return {
        "processing:software": {"windatlas": store.attributes["software_version"]},
        "processing:lineage": store.attributes["history"],
        "processing:datetime": store.attributes["date_created"],
    }
