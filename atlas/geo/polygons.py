"""A user's land, from a file of polygons."""

from contextlib import suppress

import shapely
import shapely.affinity

from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.features import parse_features
from windatlas.geo.features.files import is_geojson, read_file
from windatlas.geo.features.geojson import parse_geojson
from windatlas.geo.shapes import converted
from windatlas.storage.location import Location

_LONGEST_EDGE = 0.05  # degrees; a file's edges are straight in longitude and latitude, and ours on the globe


def read_land(file: Location) -> bytes:
    """The union of the file's polygons in longitude and latitude, as WKB. It is part of the build's id."""
    data = read_file(file)
    if is_geojson(file.name, data):
        with suppress(shapely.errors.GEOSException):  # projected land across 180 degrees tears on this path
            return _as_wkb(file, _geojson_land(file, data))
    return _as_wkb(file, shapely.union_all([each.geometry for each in parse_features(file, data) if each.is_area]))


def _as_wkb(file: Location, land: shapely.Geometry) -> bytes:
    if land.is_empty:
        raise InputError(f"{file} holds no polygon. coast.polygons needs areas of land, not lines.")
    return bytes(shapely.to_wkb(shapely.segmentize(_wrapped(land), _LONGEST_EDGE)))


def _geojson_land(file: Location, data: bytes) -> shapely.Geometry:
    """Joined first and converted after. The ids of stored atlases depend on each step here, and on their order."""
    records, named_crs, _ = parse_geojson(str(file), data)
    shapes = [record.geometry for record in records if record.geometry is not None]
    try:
        # Twice, since a mended shape may be a collection that holds a multipolygon.
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
        land = shapely.union_all([part for part in parts if part.geom_type == "Polygon"])
    except shapely.errors.GEOSException as error:
        raise InputError(f"{file} holds a shape that cannot be used ({error}). Correct or remove it.") from None
    if land.is_empty:
        return land
    if named_crs:
        crs = crs_.checked(str(named_crs), f"The crs in {file}")
        land = converted(land, crs, crs_.LONLAT)
    west, south, east, north = land.bounds
    if not (west >= -360 and east <= 360 and south >= -90 and north <= 90):
        raise InputError(f"{file} is not in longitude and latitude. Convert it with ogr2ogr -t_srs EPSG:4326.")
    return land


def _wrapped(land: shapely.Geometry) -> shapely.Geometry:
    """With whatever lies beyond 180 degrees east or west cut off, and moved round the globe."""
    pieces = []
    for shift in (-360, 0, 360):
        piece = shapely.intersection(land, shapely.box(shift - 180, -90, shift + 180, 90))
        pieces.append(shapely.affinity.translate(piece, xoff=-shift))
    return shapely.union_all([part for part in shapely.get_parts(pieces) if part.area])
