"""A user's own land, from GeoJSON."""

import json
from typing import Any

import shapely
import shapely.affinity

from windatlas.core import textfiles
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.storage.location import Location

MAX_BYTES = 200_000_000
_LONGEST_EDGE = 0.05  # degrees; GeoJSON's edges are straight in longitude and latitude, and ours on the globe


def read_land(file: Location) -> bytes:
    """The union of the file's polygons in longitude and latitude, as WKB."""
    try:
        if file.info()["size"] > MAX_BYTES:
            raise InputError(
                f"{file} is over {MAX_BYTES // 10**6} MB. Crop it to 500 km around the atlas, or simplify it."
            )
        document = json.loads(textfiles.decode(file.read())[0])
        shapes = [shapely.geometry.shape(geometry) for geometry in _geometries(document)]
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
    except FileNotFoundError:
        raise InputError(f"coast.polygons names {file}, which does not exist.") from None
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, shapely.errors.ShapelyError):
        raise InputError(f"{file} is not GeoJSON. Convert it: ogr2ogr -t_srs EPSG:4326 land.geojson FILE") from None

    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
    land = shapely.union_all([part for part in parts if part.geom_type == "Polygon"])
    if land.is_empty:
        raise InputError(f"{file} holds no polygon. coast.polygons needs areas of land, not lines.")
    if crs:
        own = crs_.checked(str(crs), f"The crs in {file}")
        land = shapely.transform(land, lambda x, y: crs_.convert(x, y, own, crs_.LONLAT), interleaved=False)
    west, south, east, north = land.bounds
    if not (west >= -360 and east <= 360 and south >= -90 and north <= 90):
        raise InputError(f"{file} is not in longitude and latitude. Convert it with ogr2ogr -t_srs EPSG:4326.")
    halves = [
        shapely.affinity.translate(shapely.intersection(land, shapely.box(shift - 180, -90, shift + 180, 90)), -shift)
        for shift in (-360, 0, 360)
    ]
    areas = [part for part in shapely.get_parts(halves) if part.area]
    return bytes(shapely.to_wkb(shapely.segmentize(shapely.union_all(areas), _LONGEST_EDGE)))


def _geometries(document: dict[str, Any]) -> list[dict[str, Any]]:
    if document["type"] == "FeatureCollection":
        return [feature["geometry"] for feature in document["features"] if feature.get("geometry")]
    return [document["geometry"] if document["type"] == "Feature" else document]
