"""Polygons and points in a table, with a row for each: its latitude and longitude, its x and y, or its WKT."""

import re
from collections.abc import Mapping

import shapely

from windatlas.core.errors import InputError, warn
from windatlas.core.textfiles import decode, encoding_warning
from windatlas.core.units import hemisphere_sign
from windatlas.geo import crs as crs_
from windatlas.geo.feature_formats import RawFeature, SidecarReader, VectorLayer, quoted, stated_crs
from windatlas.tables.parsing.table import TextTable, parse_list

_LONGEST = 100
# Patterns for a heading's letters, without any units in brackets.
_OF_DEGREES = "(dd|dec|decimal|deg|degrees|wgs|etrs)*"
_OF_A_MAP = "(utm[ns]?|wgs|etrs|coord|coordinate|point|m)*"
_HEADINGS = {
    "shape": "wkt|wktgeom|geometry|geom|thegeom",
    "latitude": f"{_OF_DEGREES}(lat|latitude|breitengrad){_OF_DEGREES}(n|s|north|south)?",
    "longitude": f"{_OF_DEGREES}(lon|lng|long|longitude|längengrad){_OF_DEGREES}(e|w|east|west)?",
    "x": f"{_OF_A_MAP}(x|easting|rechtswert){_OF_A_MAP}",
    "y": f"{_OF_A_MAP}(y|northing|hochwert){_OF_A_MAP}",
    "crs": "crs|epsg|srid",
}

_NEEDED_COLUMNS = "the columns latitude and longitude, or x, y and crs, or wkt"
_LONGEST_COORDINATE = 50
_MAX_COLLECTIONS = 32
_PLAIN = str.maketrans("\u2212\uff0d\uff0e,", "--..")  # other minus signs and decimal marks
_SIXTIETHS = r"\d\d?(?:\.\d*)?"
_SEXAGESIMAL = re.compile(
    rf"(\d+)[°º: ] ?({_SIXTIETHS})(?:['\u2032\u2019: ] ?(?:({_SIXTIETHS})(?:\"|''|\u2033|\u201d)?)?)?"
)


def read_table(origin: str, data: bytes, sidecar: SidecarReader) -> VectorLayer:
    """Read a CSV file. A .prj beside it gives the CRS of its shapes, or of its x and y."""
    if doubt := encoding_warning(data):
        warn(f"{origin} {doubt}")
    table = parse_list(decode(data, any_code_page=True).text, origin, _is_header, spaces=True)
    if table is None:
        raise InputError(
            f"{origin} is not GeoJSON, GeoPackage, Shapefile or KML. As CSV it needs a header with {_NEEDED_COLUMNS}."
        )
    return table_layer(table, sidecar)


def table_layer(table: TextTable, sidecar: SidecarReader = lambda suffix: None) -> VectorLayer:
    """Make a feature of each row of a table."""
    columns = _place_columns(table)
    crs = None
    if not {"latitude", "longitude"} <= columns.keys() or "shape" in columns:
        projection = None if "crs" in columns else sidecar(".prj")
        crs = stated_crs(decode(projection).text, table.origin) if projection else None
    texts = [table.text(column).tolist() for column in range(len(table.names))]
    signs = {
        key: hemisphere_sign(table.names[column], texts[column], table.origin)
        for key, column in columns.items()
        if key in ("latitude", "longitude")
    }
    records = []
    for number, row in enumerate(zip(*texts, strict=True)):
        cells = {key: row[column] for key, column in columns.items()}
        attributes = {name: row[column] for column, name in enumerate(table.names) if column not in columns.values()}
        try:
            records.append(_record(cells, attributes, crs, signs))
        except InputError as error:
            raise InputError(f"{table.row_origin(number)}: {error}") from None
    return VectorLayer(table.origin, records)


def _key(heading: str) -> str | None:
    """Tell what a heading stands for: shape, latitude, longitude, x, y or crs. Any other gives None."""
    letters = re.sub(r"[(\[].*|[^a-zä]", "", heading[:_LONGEST].lower())
    return next((key for key, pattern in _HEADINGS.items() if re.fullmatch(pattern, letters)), None)


def _is_header(names: list[str]) -> bool:
    keys = set(map(_key, names))
    return any(place <= keys for place in ({"shape"}, {"latitude", "longitude"}, {"x", "y"}))


def _place_columns(table: TextTable) -> dict[str, int]:
    """Find the columns that say where a feature is, by their key."""
    if not _is_header(table.names):
        raise InputError(f"{table.origin} needs {_NEEDED_COLUMNS}. Its columns are {table.listing()}.")
    keys = list(map(_key, table.names))
    spare = ("shape", "x", "y") if {"latitude", "longitude"} <= set(keys) else ("shape",)
    if repeated := [key for key in keys if key and key not in spare and keys.count(key) > 1]:
        raise InputError(f"{table.origin} has two columns for {repeated[0]}. Keep one.")
    return {key: keys.index(key) for key in keys if key}


def _record(
    cells: Mapping[str, str], attributes: Mapping[str, str], file_crs: str | None, signs: Mapping[str, int]
) -> RawFeature:
    crs = _crs(cells["crs"]) if cells.get("crs") else file_crs
    if cells.get("shape"):
        srid, _, wkt = cells["shape"].rpartition(";")
        crs = _crs(srid.upper().removeprefix("SRID=")) if srid else crs
        return RawFeature(attributes, _shape(wkt), crs or crs_.LONLAT)
    if cells.get("latitude") or cells.get("longitude"):
        point = _point(cells, signs, "longitude", "latitude")
        return RawFeature(attributes, point, crs if crs and crs_.is_lonlat(crs) else crs_.LONLAT)
    if cells.get("x") or cells.get("y"):
        return RawFeature(attributes, _point(cells, signs, "x", "y"), crs or crs_.LONLAT)
    return RawFeature(attributes, None)


def _point(cells: Mapping[str, str], signs: Mapping[str, int], x: str, y: str) -> shapely.Point:
    return shapely.Point(
        _coordinate(cells.get(x, ""), "EW", signs.get(x, 1)), _coordinate(cells.get(y, ""), "NS", signs.get(y, 1))
    )


def _crs(text: str) -> str:
    code = text.removesuffix(".0")
    return stated_crs(f"EPSG:{code}" if code.isdigit() else text, "the row")


def _shape(wkt: str) -> shapely.Geometry:
    if wkt.upper().count("COLLECTION") > _MAX_COLLECTIONS:  # GEOS reads each level by recursion
        raise InputError("Its WKT holds collections within collections. Give a polygon or a multipolygon.")
    try:
        return shapely.from_wkt(wkt)
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise InputError(
            f"{wkt[:40]!r} is not the WKT of a polygon or a point ({quoted(error)}). Correct it."
        ) from None


def _coordinate(cell: str, hemispheres: str, sign: int) -> float:
    """Read a decimal number, or degrees, minutes and seconds. Its own sign or hemisphere overrules `sign`."""
    text = " ".join(cell.upper().translate(_PLAIN).split())
    signs = [mark for mark in text[:1] + text[-1:] if mark in f"{hemispheres}+-"]
    text = text.strip(f"{hemispheres}+-°º ")
    if signs:
        sign = -1 if signs[0] in (hemispheres[1], "-") else 1
    if len(signs) <= 1 and len(text) <= _LONGEST_COORDINATE:
        if re.fullmatch(r"(\d+(\.\d*)?|\.\d+)(E[-+]?\d+)?", text):
            return sign * float(text)
        if match := _SEXAGESIMAL.fullmatch(text):
            degrees, minutes, seconds = map(float, match.groups("0"))
            if max(minutes, seconds) < 60:
                return sign * (degrees + minutes / 60 + seconds / 3600)
    raise InputError(f"{cell[:40]!r} is not a coordinate. Give a decimal number, with south and west negative.")
