"""A user's polygons and points, named and in longitude and latitude, from a file of any supported format."""

import io
import lzma
import math
import re
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath, PurePosixPath

import numpy as np
import shapely
import shapely.affinity

from windatlas.core.arrays import Array
from windatlas.core.errors import AccessError, InputError, warn
from windatlas.core.objects import flattened, is_path, object_label
from windatlas.core.textfiles import FileKind, decode, explain_wrong_file_type
from windatlas.core.wording import plural
from windatlas.geo import crs as crs_
from windatlas.geo import feature_formats, feature_objects, feature_tables
from windatlas.geo.feature_formats import Beside, VectorLayer, parse_geojson, quoted
from windatlas.geo.shapes import converted, cut_at_antimeridian, parts_of
from windatlas.storage.location import Location
from windatlas.storage.patterns import absence

# --- From a file's bytes to its layers. A format is told by its content, so that none can pass for another.

MAX_BYTES = 200_000_000
FORMATS = "GeoJSON, GeoPackage, Shapefile, KML or CSV"
_ZIP_MARK = b"PK"
_MAP_SUFFIXES = (".shp", ".gpkg", ".kml", ".geojson")
_TEXT_SUFFIXES = (".csv", ".json")  # beside a map, these tend to describe it
_HEAD_BYTES = 4096


def read_file(file: Location) -> bytes:
    if file.is_local and file.fs.isdir(file.path):
        raise InputError(f"{file} is a folder. Name the file in it, such as its .shp.")
    try:
        data = file.read(0, MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(absence(file)) from None
    _check_size(len(data), str(file))
    return data


def _check_size(size: int, origin: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{origin} is over {MAX_BYTES // 10**6} MB. Crop it to 500 km around the atlas, or simplify it."
        )


def is_geojson(name: str, data: bytes) -> bool:
    if data.startswith((_ZIP_MARK, feature_formats.GEOPACKAGE_MARK, feature_formats.SHAPEFILE_MARK)):
        return False
    head = _head(data)
    return not head or head.startswith(("{", "[")) or name.lower().endswith("json")


def _head(data: bytes) -> str:
    return decode(data[:_HEAD_BYTES]).text.removeprefix("\xef\xbb\xbf").lstrip()


def read_layers(file: Location, data: bytes) -> list[VectorLayer]:
    if re.match(_ZIP_MARK + b"[\x03\x05]", data):
        return _zipped_layers(str(file), data)
    return _layers(str(file), data, partial(_file_beside, file))


def _layers(origin: str, data: bytes, beside: Beside) -> list[VectorLayer]:
    if data.startswith(feature_formats.GEOPACKAGE_MARK):
        return feature_formats.read_geopackage(origin, data)
    if data.startswith(feature_formats.SHAPEFILE_MARK):
        return [feature_formats.read_shapefile(origin, data, beside)]
    head = _head(data)
    if not head or "\x00" in head or origin.lower().endswith((".dbf", ".shx", ".prj")):
        raise InputError(
            f"{origin} is empty, or is not {FORMATS}. Save it in one of those formats. For a Shapefile, name the .shp "
            "file."
        )
    if head.startswith("<"):
        return [feature_formats.read_kml(origin, data)]
    if is_geojson(origin, data):
        return [feature_formats.read_geojson(origin, data)]
    return [feature_tables.read_table(origin, data, beside)]


def _file_beside(file: Location, suffix: str) -> bytes | None:
    """The file of the same name with another suffix. A URL keeps its query."""
    target = file.address.target
    path, mark, query = target.partition("?") if file.is_http else (target, "", "")
    stem = re.sub(r"\.[^./]*$", "", path)
    for spelling in (suffix, suffix.upper()):
        other = file.at(stem + spelling + mark + query)
        with suppress(AccessError):  # a bucket that may not be listed says so of a file that it lacks
            if other.exists():
                return read_file(other)
    return None


def _zipped_layers(origin: str, data: bytes) -> list[VectorLayer]:
    """Members are read into memory, so their names never become paths."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_size(sum(member.file_size for member in archive.infolist()), f"{origin}, unpacked,")
        members = {}
        for member in archive.infolist():
            path = PurePosixPath(member.filename)
            if not member.is_dir() and not path.name.startswith("."):  # macOS adds a hidden twin of each file
                with archive.open(member) as content:
                    members[path] = content.read(member.file_size)  # or a member could exceed its stated size
    except InputError:  # which is a ValueError too
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError):
        raise InputError(f"{origin} is a damaged or locked zip file. Unpack it, or copy it again.") from None

    by_lower_case = {str(path).lower(): content for path, content in members.items()}

    def beside(path: PurePosixPath, suffix: str) -> bytes | None:
        return by_lower_case.get(str(path.with_suffix(suffix)).lower())

    return [
        layer._replace(name=layer.name or path.stem)
        for path in _members_to_read(list(members), origin)
        for layer in _layers(f"{path.name!r} in {origin}", members[path], partial(beside, path))
    ]


def _members_to_read(paths: list[PurePosixPath], origin: str) -> list[PurePosixPath]:
    def ending_in(*suffixes: str) -> list[PurePosixPath]:
        return [path for path in paths if path.suffix.lower() in suffixes]

    chosen = ending_in(*_MAP_SUFFIXES) or ending_in(*_TEXT_SUFFIXES)
    if not chosen:
        raise InputError(f"{origin} holds no {FORMATS}. Save it in one of those formats. For a workbook, that is CSV.")
    if unread := [path for path in ending_in(*_TEXT_SUFFIXES, ".zip", ".kmz", ".gml") if path not in chosen]:
        warn(
            f"In {origin}, these files are not read: {', '.join(repr(path.name) for path in unread[:10])}. To use "
            "them, unpack it and name them."
        )
    return chosen


# --- Which of a layer's attributes holds the names of its features.

# Patterns for an attribute's letters, the likeliest first.
_NAME_KEYS = (
    "name",
    "naam|navn|namn|nom|nombre|nome|nimi|nazwa|title|label",
    "(site|area|lease|zone|project|farm|windfarm)name",
    "name.*|.*name",
    "(site|station|area|lease|zone|project|farm|windfarm|turbine|wtg|wea|mast|point)(id|no|nr|numb|number|code)?",
    "id|code",
)
_ROW_NUMBERS = "fid|objectid"


def names_of(attributes: Sequence[Mapping[str, object]], layer: str) -> list[str]:
    """A name for each feature. One that has none takes the layer's, with its number if there are several."""
    texts = [{key: text for key, value in each.items() if (text := _text(value))} for each in attributes]
    keys = list(dict.fromkeys(key for each in texts for key in each))
    worded = {key for each in attributes for key, value in each.items() if _is_worded(value)}
    telling = [key for key in keys if key in worded and len({each.get(key) for each in texts}) == len(texts)]
    likely = [key for pattern in _NAME_KEYS for key in _matching(pattern, keys)]
    # A STATE_NAME that all features share tells none of them apart.
    shared = [key for key in likely if len(texts) > 1 and len({each.get(key) for each in texts}) == 1]
    likely = [key for key in likely if key not in shared or _matching(_NAME_KEYS[0], [key])]
    likely += telling[:1] + shared + _matching(_ROW_NUMBERS, keys)
    return [
        next((each[key] for key in likely if key in each), f"{layer} {number}" if len(texts) > 1 else layer)
        for number, each in enumerate(texts, 1)
    ]


def _matching(pattern: str, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if re.fullmatch(pattern, re.sub(r"[^a-z]", "", key.lower()))]


def _is_worded(value: object) -> bool:
    """Not a number, a date or a colour such as #ff0000."""
    return isinstance(value, str) and not value.startswith("#") and any(map(str.isalpha, value))


def _text(value: object) -> str:
    """Empty for what cannot be a name."""
    if isinstance(value, float):
        return f"{value:.15g}" if math.isfinite(value) else ""
    if isinstance(value, bool) or not isinstance(value, str | int):
        return ""
    return str(value).replace("\x00", "").strip().encode(errors="replace").decode()  # JSON can spell half a character


# --- From a shape as a file has it to a valid one in longitude and latitude.

_LONGEST_EDGE_METRES = 1000.0  # an edge is straight in its file's CRS, and so bends in longitude and latitude
_MOST_ADDED_CORNERS = 100_000
_JUMP = 270  # degrees of longitude; a longer edge goes the short way round the globe


class _WrongCrsError(InputError):
    """The remedy is kept apart from the message, since it differs for a file and for an object in memory."""

    def __init__(self, message: str, remedy_for_file: str) -> None:
        super().__init__(message)
        self.remedy_for_file = remedy_for_file


def placed(geometry: shapely.Geometry | None, crs: str) -> tuple[shapely.Geometry, bool]:
    """Its polygons, or else its points, and whether an outline had to be mended. A point by a polygon is a label."""
    flat = shapely.force_2d(geometry)
    if not np.isfinite(shapely.get_coordinates(flat)).all():
        raise InputError("has a coordinate that is not a number. Correct or remove it.")
    if polygons := parts_of(flat, "Polygon"):
        pieces = [_polygon(polygon, crs) for polygon in polygons]
        mended = parts_of([_mended(piece) for piece in pieces], "Polygon")
        whole = cut_at_antimeridian(shapely.union_all(mended)) if mended else shapely.Polygon()
        return whole, not shapely.is_valid(pieces).all()
    positions = shapely.get_coordinates(_in_lonlat(shapely.MultiPoint(parts_of(flat, "Point")), crs))
    positions[:, 0] = np.where(positions[:, 0] == 180, 180, crs_.wrapped(positions[:, 0]))
    return shapely.Point(positions[0]) if len(positions) == 1 else shapely.MultiPoint(positions), False


def _polygon(polygon: shapely.Polygon, crs: str) -> shapely.Polygon:
    if not crs_.is_lonlat(crs):
        metres = crs_.METRES_PER_DEGREE if crs_.in_degrees(crs) else crs_.parse(crs).axis_info[0].unit_conversion_factor
        polygon = shapely.segmentize(polygon, max(_LONGEST_EDGE_METRES / metres, polygon.length / _MOST_ADDED_CORNERS))
    shell, *holes = (_unbroken(_in_lonlat(ring, crs)) for ring in _outlines(polygon))
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    for hole in holes:
        hole[:, 0] -= 360 * np.round((hole[:, 0].mean() - middle) / 360)
    return shapely.Polygon(shell, holes)


def _mended(polygon: shapely.Polygon) -> shapely.Geometry:
    """Ring by ring, so that a hole which reaches beyond the outline adds nothing."""
    if polygon.is_valid:
        return polygon
    rings = shapely.make_valid(shapely.polygons(shapely.get_rings(polygon)))
    shell, *holes = (shapely.union_all(parts_of(ring, "Polygon")) for ring in rings)
    return shapely.difference(shell, shapely.union_all(holes))


def _outlines(polygon: shapely.Polygon) -> list[shapely.LineString]:
    """As lines, which unlike rings may hold the NaN of a failed conversion."""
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


def _unbroken(outline: shapely.LineString) -> Array:
    """Its corners, with longitudes that run on past 180 degrees."""
    corners: Array = shapely.get_coordinates(outline)
    steps = np.diff(corners[:, 0])
    jumps = np.abs(steps) > _JUMP
    if not jumps.any():
        return corners
    unbroken = corners.copy()
    unbroken[1:, 0] -= 360 * np.cumsum(np.sign(steps) * jumps)
    goes_round = abs(unbroken[-1, 0] - unbroken[0, 0]) > 180
    spans_the_map = (np.abs(steps[jumps]) == 360).all()
    if spans_the_map and (goes_round or np.ptp(unbroken[:, 0]) == 0):  # such as a box from -180 to 180
        return corners
    if goes_round:
        pole = np.copysign(90, unbroken[:, 1].mean())
        return np.vstack([unbroken, [unbroken[-1, 0], pole], [unbroken[0, 0], pole]])
    return unbroken


# --- A user's polygons and points, from GeoJSON, GeoPackage, Shapefile, KML or CSV.
#
# `files` tells the formats apart and unpacks a zip. `geojson`, `kml`, `table` and `gdal` each give the `Record`s of
# theirs, and `headings` tells a table's columns apart. `naming` finds what a record is called, and `placing` brings
# its
# shape to longitude and latitude.

_NAMES_LISTED = 5


@dataclass(frozen=True)
class Feature:
    """`geometry` is a valid Polygon, Point or several of either, in longitude and latitude, cut at 180 degrees."""

    name: str
    geometry: shapely.Geometry
    source: str = ""  # the name of its file, or the label of its object

    @property
    def is_area(self) -> bool:
        return bool(shapely.get_dimensions(self.geometry) == 2)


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
        left_out, mended = [], []
        names = names_of([record.attributes for record in layer.records], layer.name or default_name)
        for name, record in zip(names, layer.records, strict=True):
            try:
                geometry, was_mended = placed(record.geometry, record.crs)
            except _WrongCrsError as error:
                remedy = error.remedy_for_file if file else "Give it as a GeoSeries or GeoDataFrame with its right CRS."
                raise InputError(f"In {layer.origin}, {name[:60]!r} {error} {remedy}") from None
            except InputError as error:
                raise InputError(f"In {layer.origin}, {name[:60]!r} {error}") from None
            if geometry.is_empty:
                left_out.append(name)
                continue
            features.append(Feature(name, geometry, source))
            if was_mended:
                mended.append(name)
        if left_out:
            warn(
                f"In {layer.origin}, these are left out as lines or as empty: {_listed(left_out)}. If they are "
                "boundaries, convert them to polygons."
            )
        if mended:
            warn(
                f"In {layer.origin}, these were repaired, since the outline crosses itself: {_listed(mended)}. Check "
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


# --- A user's land, from a file of polygons.

_LONGEST_EDGE = 0.05  # degrees; a file's edges are straight in longitude and latitude, and ours on the globe


def read_land(file: Location) -> bytes:
    """The union of the file's polygons in longitude and latitude, as WKB. It is part of the build's id."""
    data = read_file(file)
    if is_geojson(file.name, data):
        with suppress(shapely.errors.GEOSException):  # projected land across 180 degrees tears on this path
            return _as_wkb(file, _geojson_land(file, data))
    return _as_wkb(file, shapely.union_all([each.geometry for each in _file_features(file, data) if each.is_area]))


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
