"""A user's polygons and points, named and in longitude and latitude, from a file or from objects in memory.

`feature_files` and `feature_objects` give the layers of each. Here their records get a name and a valid shape.
"""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import shapely
import shapely.affinity

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.objects import flattened, is_path, object_label
from windatlas.core.textfiles import FileKind, explain_wrong_file_type
from windatlas.core.wording import plural
from windatlas.geo import crs as crs_
from windatlas.geo import feature_objects
from windatlas.geo.feature_files import is_geojson, read_file, read_layers
from windatlas.geo.feature_formats import VectorLayer, parse_geojson, quoted
from windatlas.geo.shapes import converted, cut_at_antimeridian, parts_of
from windatlas.storage.location import Location

# Patterns for an attribute's letters, the likeliest first.
NAME_KEYS = (
    "name",
    "naam|navn|namn|nom|nombre|nome|nimi|nazwa|title|label",
    "(site|area|lease|zone|project|farm|windfarm)name",
    "name.*|.*name",
    "(site|station|area|lease|zone|project|farm|windfarm|turbine|wtg|wea|mast|point)(id|no|nr|numb|number|code)?",
    "id|code",
)
_ROW_NUMBERS = "fid|objectid"

_LONGEST_EDGE_METRES = 1000.0  # an edge is straight in its file's CRS, and so bends in longitude and latitude
_MOST_ADDED_CORNERS = 100_000
ANTIMERIDIAN_JUMP = 270  # degrees of longitude; a longer edge goes the short way round the globe

_NAMES_LISTED = 5

_LONGEST_LAND_EDGE = 0.05  # degrees; a file's edges are straight in longitude and latitude, and ours on the globe


@dataclass(frozen=True)
class Feature:
    """A named Polygon, Point or several of either: valid, in longitude and latitude, and cut at 180 degrees."""

    name: str
    geometry: shapely.Geometry
    source: str = ""  # the name of its file, or the label of its object

    @property
    def is_area(self) -> bool:
        return bool(shapely.get_dimensions(self.geometry) == 2)


class _WrongCrsError(InputError):
    """The remedy is kept apart from the message, since it differs for a file and for an object in memory."""

    def __init__(self, message: str, remedy_for_file: str) -> None:
        super().__init__(message)
        self.remedy_for_file = remedy_for_file


def read_features(given: object, most: int | None = None) -> list[Feature]:
    """Read polygons and points, in their order. Each input must hold one, and all that is left out draws a warning.

    Parameters
    ----------
    given
        A file; a shapely geometry, a dict of names to geometries, or an object with ``__geo_interface__``; a GeoSeries,
        a GeoDataFrame or a DataFrame of points; or a list of any of these. A geometry without a CRS is in longitude
        and latitude. A file that is named twice is read once.
    most
        The number of features above which the input is refused.
    """
    features: list[Feature] = []
    files = set()
    for single in feature_objects.with_geometries_grouped(flattened(given)):
        room = None if most is None else most - len(features)
        if not (is_path(single) or isinstance(single, Location)):
            layer = feature_objects.read_object(single)
            features += _features_of([layer], layer.origin, None, room)
        elif (file := single if isinstance(single, Location) else Location.of(single)) not in files:
            files.add(file)
            features += _file_features(file, read_file(file), room)
    return features


def describe_shapes(given: object) -> str:
    """Name what `read_features` is given, for a message."""
    singles = flattened(given)
    if len(singles) != 1:
        return object_label(given)
    if is_path(singles[0]):
        return str(Location.of(singles[0]))
    return str(singles[0]) if isinstance(singles[0], Location) else object_label(singles[0])


def read_land(file: Location) -> bytes:
    """Read the union of a file's polygons in longitude and latitude, as WKB. It is part of the build's id."""
    data = read_file(file)
    if is_geojson(file.name, data):
        with suppress(shapely.errors.GEOSException):  # projected land across 180 degrees tears on this path
            return _as_wkb(file, _geojson_land(file, data))
    return _as_wkb(file, shapely.union_all([each.geometry for each in _file_features(file, data) if each.is_area]))


def _file_features(file: Location, data: bytes, most: int | None = None) -> list[Feature]:
    with explain_wrong_file_type(file, data, "a file of polygons or points", unless=FileKind.AREAS):
        layers = read_layers(file, data)
    return _features_of(layers, str(file), file, most)


def _features_of(layers: list[VectorLayer], origin: str, file: Location | None, most: int | None) -> list[Feature]:
    """Name the records of a file's or an object's layers, and bring them to longitude and latitude."""
    if most is not None and (count := sum(len(layer.records) for layer in layers)) > most:
        raise InputError(f"{origin} holds {count:,} features, and the limit leaves room for {most:,}. Give fewer.")
    source = file.name.partition("?")[0] if file else origin  # a URL's query may hold a token
    default_name = PurePath(file.name).stem if file else "area"
    features: list[Feature] = []
    for layer in layers:
        left_out, repaired = [], []
        names = _feature_names([record.attributes for record in layer.records], layer.name or default_name)
        for name, record in zip(names, layer.records, strict=True):
            try:
                geometry, was_repaired = _valid_lonlat(record.geometry, record.crs)
            except _WrongCrsError as error:
                remedy = error.remedy_for_file if file else "Give it as a GeoSeries or GeoDataFrame with its right CRS."
                raise InputError(f"In {layer.origin}, {name[:60]!r} {error} {remedy}") from None
            except InputError as error:
                raise InputError(f"In {layer.origin}, {name[:60]!r} {error}") from None
            if geometry.is_empty:
                left_out.append(name)
                continue
            features.append(Feature(name, geometry, source))
            if was_repaired:
                repaired.append(name)
        if left_out:
            warn(
                f"In {layer.origin}, these are left out as lines or as empty: {_listed(left_out)}. If they are "
                "boundaries, convert them to polygons."
            )
        if repaired:
            warn(
                f"In {layer.origin}, these were repaired, since the outline crosses itself: {_listed(repaired)}. Check "
                "the order of their corners."
            )
    if not features:
        raise InputError(
            f"{origin} holds no polygon and no point. If its boundaries are lines, convert them to polygons."
        )
    return features


def _listed(names: Sequence[str]) -> str:
    listed = ", ".join(repr(name[:60]) for name in names[:_NAMES_LISTED])
    return f"{listed} and {plural(len(names) - _NAMES_LISTED, 'other')}" if len(names) > _NAMES_LISTED else listed


def _feature_names(attributes: Sequence[Mapping[str, object]], layer: str) -> list[str]:
    """Name each feature by its likeliest attribute. One without any takes the layer's name and a number."""
    texts = [{key: text for key, value in each.items() if (text := _text(value))} for each in attributes]
    keys = list(dict.fromkeys(key for each in texts for key in each))
    worded = {key for each in attributes for key, value in each.items() if _is_worded(value)}
    distinctive = [key for key in keys if key in worded and len({each.get(key) for each in texts}) == len(texts)]
    likely = [key for pattern in NAME_KEYS for key in _matching(pattern, keys)]
    # A STATE_NAME that all features share tells none of them apart.
    shared = [key for key in likely if len(texts) > 1 and len({each.get(key) for each in texts}) == 1]
    likely = [key for key in likely if key not in shared or _matching(NAME_KEYS[0], [key])]
    likely += distinctive[:1] + shared + _matching(_ROW_NUMBERS, keys)
    return [
        next((each[key] for key in likely if key in each), f"{layer} {number}" if len(texts) > 1 else layer)
        for number, each in enumerate(texts, 1)
    ]


def _matching(pattern: str, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if re.fullmatch(pattern, re.sub(r"[^a-z]", "", key.lower()))]


def _is_worded(value: object) -> bool:
    """Tell whether a value is words, and not a number, a date or a colour such as #ff0000."""
    return isinstance(value, str) and not value.startswith("#") and any(map(str.isalpha, value))


def _text(value: object) -> str:
    """Write a value as a name, or as an empty string if it cannot be one."""
    if isinstance(value, float):
        return f"{value:.15g}" if math.isfinite(value) else ""
    if isinstance(value, bool) or not isinstance(value, str | int):
        return ""
    return str(value).replace("\x00", "").strip().encode(errors="replace").decode()  # JSON can spell half a character


def _valid_lonlat(geometry: shapely.Geometry | None, crs: str) -> tuple[shapely.Geometry, bool]:
    """Bring a shape's polygons, or else its points, to longitude and latitude, and say if one was repaired.

    A point beside a polygon is only its label.
    """
    flat = shapely.force_2d(geometry)
    if not np.isfinite(shapely.get_coordinates(flat)).all():
        raise InputError("has a coordinate that is not a number. Correct or remove it.")
    if polygons := parts_of(flat, "Polygon"):
        pieces = [_polygon(polygon, crs) for polygon in polygons]
        repaired = parts_of([_repaired(piece) for piece in pieces], "Polygon")
        whole = cut_at_antimeridian(shapely.union_all(repaired)) if repaired else shapely.Polygon()
        return whole, not shapely.is_valid(pieces).all()
    positions = shapely.get_coordinates(_in_lonlat(shapely.MultiPoint(parts_of(flat, "Point")), crs))
    positions[:, 0] = np.where(positions[:, 0] == 180, 180, crs_.wrap_longitude(positions[:, 0]))
    return shapely.Point(positions[0]) if len(positions) == 1 else shapely.MultiPoint(positions), False


def _polygon(polygon: shapely.Polygon, crs: str) -> shapely.Polygon:
    if not crs_.is_lonlat(crs):
        metres = crs_.METRES_PER_DEGREE if crs_.in_degrees(crs) else crs_.parse(crs).axis_info[0].unit_conversion_factor
        polygon = shapely.segmentize(polygon, max(_LONGEST_EDGE_METRES / metres, polygon.length / _MOST_ADDED_CORNERS))
    shell, *holes = (_unwrapped(_in_lonlat(ring, crs)) for ring in _outlines(polygon))
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    for hole in holes:
        hole[:, 0] -= 360 * np.round((hole[:, 0].mean() - middle) / 360)
    return shapely.Polygon(shell, holes)


def _repaired(polygon: shapely.Polygon) -> shapely.Geometry:
    """Repair a polygon ring by ring, so that a hole which reaches beyond the outline adds nothing."""
    if polygon.is_valid:
        return polygon
    rings = shapely.make_valid(shapely.polygons(shapely.get_rings(polygon)))
    shell, *holes = (shapely.union_all(parts_of(ring, "Polygon")) for ring in rings)
    return shapely.difference(shell, shapely.union_all(holes))


def _outlines(polygon: shapely.Polygon) -> list[shapely.LineString]:
    """Return a polygon's rings as lines, which unlike rings may hold the NaN of a failed conversion."""
    return [shapely.LineString(ring) for ring in shapely.get_rings(polygon)]


def _in_lonlat(geometry: shapely.Geometry, crs: str) -> shapely.Geometry:
    with np.errstate(invalid="ignore"):
        geometry = converted(geometry, crs, crs_.LONLAT)
    if (np.abs(shapely.get_coordinates(geometry)) <= (360, 90 + 1e-9)).all():
        return geometry
    if crs != crs_.LONLAT:
        raise _WrongCrsError(
            f"lies beyond what its CRS, {quoted(crs_.describe(crs))}, can show.", "Give the file its right CRS."
        )
    raise _WrongCrsError(
        "is not in longitude and latitude, in that order.",
        "State its CRS: in a .prj, in a CSV's column crs, or with ogr2ogr -a_srs EPSG:CODE converted.gpkg FILE",
    )


def _unwrapped(outline: shapely.LineString) -> Array:
    """Return an outline's corners, with longitudes that run on past 180 degrees."""
    corners: Array = shapely.get_coordinates(outline)
    steps = np.diff(corners[:, 0])
    jumps = np.abs(steps) > ANTIMERIDIAN_JUMP
    if not jumps.any():
        return corners
    unwrapped = corners.copy()
    unwrapped[1:, 0] -= 360 * np.cumsum(np.sign(steps) * jumps)
    goes_round = abs(unwrapped[-1, 0] - unwrapped[0, 0]) > 180
    spans_the_map = (np.abs(steps[jumps]) == 360).all()
    if spans_the_map and (goes_round or np.ptp(unwrapped[:, 0]) == 0):  # such as a box from -180 to 180
        return corners
    if goes_round:
        pole = np.copysign(90, unwrapped[:, 1].mean())
        return np.vstack([unwrapped, [unwrapped[-1, 0], pole], [unwrapped[0, 0], pole]])
    return unwrapped


def _as_wkb(file: Location, land: shapely.Geometry) -> bytes:
    if land.is_empty:
        raise InputError(f"{file} holds no polygon. coast.polygons needs areas of land, not lines.")
    return bytes(shapely.to_wkb(shapely.segmentize(_wrapped(land), _LONGEST_LAND_EDGE)))


def _geojson_land(file: Location, data: bytes) -> shapely.Geometry:
    """Join the polygons, and then convert them. The ids of stored atlases depend on these steps and their order."""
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
        crs = crs_.check_crs(str(named_crs), f"The crs in {file}")
        land = converted(land, crs, crs_.LONLAT)
    west, south, east, north = land.bounds
    if not (west >= -360 and east <= 360 and south >= -90 and north <= 90):
        raise InputError(f"{file} is not in longitude and latitude. Convert it with ogr2ogr -t_srs EPSG:4326.")
    return land


def _wrapped(land: shapely.Geometry) -> shapely.Geometry:
    """Cut off whatever lies beyond 180 degrees east or west, and move it round the globe."""
    pieces = []
    for shift in (-360, 0, 360):
        piece = shapely.intersection(land, shapely.box(shift - 180, -90, shift + 180, 90))
        pieces.append(shapely.affinity.translate(piece, xoff=-shift))
    return shapely.union_all([part for part in shapely.get_parts(pieces) if part.area])
