"""The fields that a STAC Item and the Collection share.

They are written as plain JSON: pystac's helpers are for older versions of these extensions.
"""

import json
import re
from calendar import monthrange
from collections.abc import Mapping
from typing import Any

import pyproj

from windatlas.catalog.layers import LayerStore

JSON = "application/json"


def plain_text(text: str) -> str:
    """STAC descriptions are CommonMark, in which a user's < or [ would be markup."""
    return re.sub(r"([<\[])", r"\\\1", text)


def interval(attributes: Mapping[str, Any]) -> list[str]:
    """A model calendar's 30 February becomes the last day that the month really has."""
    stamps = [attributes[f"time_coverage_{end}"] for end in ("start", "end")]
    return [f"{s[:8]}{min(int(s[8:10]), monthrange(int(s[:4]), int(s[5:7]))[1]):02d}{s[10:]}" for s in stamps]


def bbox(store: LayerStore) -> list[float]:
    """Over the antimeridian, west is greater than east."""
    west, south, east, north = store.extent
    if east - west >= 360:
        return [-180, south, 180, north]
    return [west + 360 * (west < -180), south, east - 360 * (east > 180), north]


def geometry(store: LayerStore) -> dict[str, Any]:
    """The outline, cut at the antimeridian as GeoJSON requires."""
    ring = json.loads(store.attributes["outline"])
    west, south, east, north = store.extent
    if east - west >= 360:
        ring = [[-180, south], [180, south], [180, north], [-180, north], [-180, south]]
    elif east > 180 or west < -180:
        import shapely

        whole = shapely.Polygon(ring)
        halves = [
            shapely.transform(
                shapely.clip_by_rect(whole, shift - 180, -90, shift + 180, 90),
                lambda xy, s=shift: xy - [s, 0],
            )
            for shift in (-360, 0, 360)
        ]
        parts = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(halves) if not part.is_empty]
        return dict(json.loads(shapely.to_geojson(shapely.MultiPolygon(parts))))
    return {"type": "Polygon", "coordinates": [ring]}


def projection(crs: pyproj.CRS, shape: tuple[int, int], transform: tuple[float, ...]) -> dict[str, Any]:
    code = crs.to_json_dict().get("id")
    fields = {
        "proj:code": code and f"{code['authority']}:{code['code']}",
        "proj:shape": list(shape),
        "proj:transform": list(transform[:6]),
    }
    return fields if code else fields | {"proj:wkt2": crs.to_wkt()}


def processing(store: LayerStore) -> dict[str, Any]:
    attributes = store.attributes
    return {
        "processing:software": {"windatlas": attributes["software_version"]},
        "processing:lineage": attributes["history"],
        "processing:datetime": attributes["date_created"],
    }


def link(rel: str, href: str, media_type: str = JSON, **fields: str) -> dict[str, str]:
    return {"rel": rel, "href": href, "type": media_type, **fields}
