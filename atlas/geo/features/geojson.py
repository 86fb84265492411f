"""GeoJSON.

Not read by pyogrio: GDAL fetches any address that a `crs` member links to, and drops a damaged ring without a word.
"""

import json
from typing import Any, NamedTuple

import shapely

from windatlas.core import textfiles
from windatlas.core.errors import InputError, warn
from windatlas.core.nesting import NestingError, parse_shallow
from windatlas.geo import crs as crs_
from windatlas.geo.features.records import Layer, Record, stated_crs

_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, OverflowError, shapely.errors.ShapelyError)


class Document(NamedTuple):
    records: list[Record]  # their CRS is not yet set
    crs_name: str | None
    has_crs: bool


def read_geojson(origin: str, data: bytes) -> Layer:
    document = parse_geojson(origin, data)
    if document.has_crs and not document.crs_name:
        warn(f"{origin} does not name its CRS, and a link is not opened. It is taken as longitude and latitude.")
    crs = stated_crs(str(document.crs_name), origin) if document.crs_name else crs_.LONLAT
    return Layer(origin, [record._replace(crs=crs) for record in document.records])


def parse_geojson(origin: str, data: bytes) -> Document:
    try:
        document = parse_shallow(json.loads, textfiles.decode(data).text, origin)
        records = [_record(feature) for feature in _features(document)]
        crs = document.get("crs") or {}
        return Document(records, (crs.get("properties") or {}).get("name"), has_crs=bool(crs))
    except NestingError:  # which is a ValueError too
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{origin} is not GeoJSON, or is damaged ({str(error)[:100]}). Export it again, or convert it: "
            "ogr2ogr -t_srs EPSG:4326 converted.geojson FILE"
        ) from None


def _features(document: dict[str, Any]) -> list[dict[str, Any]]:
    if document["type"] == "FeatureCollection":
        return list(document["features"])
    return [document if document["type"] == "Feature" else {"geometry": document}]


def _record(feature: dict[str, Any]) -> Record:
    properties = feature.get("properties")
    attributes = dict(properties) if isinstance(properties, dict) else {}
    if "id" in feature:
        attributes.setdefault("fid", feature["id"])
    return Record(attributes, _shape(feature["geometry"]) if feature.get("geometry") else None)


def _shape(geometry: dict[str, Any]) -> shapely.Geometry:
    try:
        return shapely.geometry.shape(geometry)
    except _DAMAGE:
        if "coordinates" not in geometry:
            raise
        # ArcGIS writes a fourth number, and some positions of a ring may lack a height.
        return shapely.geometry.shape(geometry | {"coordinates": _horizontal(geometry["coordinates"])})


def _horizontal(coordinates: list[Any]) -> list[Any]:
    return [_horizontal(each) for each in coordinates] if isinstance(coordinates[0], list) else coordinates[:2]
