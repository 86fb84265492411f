"""A user's land, from GeoJSON.

Not read by pyogrio: GDAL fetches any address that a `crs` member links to, and drops a damaged ring without a word.
"""

import json
from typing import Any

import shapely
import shapely.affinity

from windatlas.core import textfiles
from windatlas.core.errors import InputError
from windatlas.core.nesting import NestingError, parse_shallow
from windatlas.geo import crs as crs_
from windatlas.storage.location import Location

MAX_BYTES = 200_000_000
_LONGEST_EDGE = 0.05  # degrees; GeoJSON's edges are straight in longitude and latitude, and ours on the globe


def read_land(file: Location) -> bytes:
    """The union of the file's polygons in longitude and latitude, as WKB. It is part of the build's id."""
    shapes, named_crs = _read_geojson(file)
    try:
        # Twice, since a mended shape may be a collection that holds a multipolygon.
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
        land = shapely.union_all([part for part in parts if part.geom_type == "Polygon"])
    except shapely.errors.GEOSException as error:
        raise InputError(f"{file} holds a shape that cannot be used ({error}). Mend or remove it.") from None
    if land.is_empty:
        raise InputError(f"{file} holds no polygon. coast.polygons needs areas of land, not lines.")
    if named_crs:
        crs = crs_.checked(str(named_crs), f"The crs in {file}")
        land = shapely.transform(land, lambda x, y: crs_.convert(x, y, crs, crs_.LONLAT), interleaved=False)
    west, south, east, north = land.bounds
    if not (west >= -360 and east <= 360 and south >= -90 and north <= 90):
        raise InputError(f"{file} is not in longitude and latitude. Convert it with ogr2ogr -t_srs EPSG:4326.")
    return bytes(shapely.to_wkb(shapely.segmentize(_wrapped(land), _LONGEST_EDGE)))


def _read_geojson(file: Location) -> tuple[list[shapely.Geometry], str | None]:
    """The file's shapes, and the name of its CRS if it has one."""
    try:
        data = file.read(0, MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"coast.polygons names {file}, which does not exist.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{file} is over {MAX_BYTES // 10**6} MB. Crop it to 500 km around the atlas, or simplify it.")
    try:
        document = parse_shallow(json.loads, textfiles.decode(data).text, file)
        shapes = [shapely.geometry.shape(geometry) for geometry in _geometries(document)]
        crs_properties = (document.get("crs") or {}).get("properties") or {}
        return shapes, crs_properties.get("name")
    except NestingError:  # which is a ValueError too
        raise
    except (ValueError, KeyError, TypeError, AttributeError, shapely.errors.ShapelyError):
        raise InputError(f"{file} is not GeoJSON. Convert it: ogr2ogr -t_srs EPSG:4326 land.geojson FILE") from None


def _geometries(document: dict[str, Any]) -> list[dict[str, Any]]:
    if document["type"] == "FeatureCollection":
        return [feature["geometry"] for feature in document["features"] if feature.get("geometry")]
    return [document["geometry"] if document["type"] == "Feature" else document]


def _wrapped(land: shapely.Geometry) -> shapely.Geometry:
    """With whatever lies beyond 180 degrees east or west cut off, and moved round the globe."""
    pieces = []
    for shift in (-360, 0, 360):
        piece = shapely.intersection(land, shapely.box(shift - 180, -90, shift + 180, 90))
        pieces.append(shapely.affinity.translate(piece, xoff=-shift))
    return shapely.union_all([part for part in shapely.get_parts(pieces) if part.area])
