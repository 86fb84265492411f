"""Readers of polygons and points: GeoJSON, KML, GeoPackage and Shapefile.

GeoJSON is not read by pyogrio, since GDAL fetches any address that a `crs` member links to, and drops a damaged ring
without a word. Nor is KML, since GDAL's two drivers differ in what they leave out, and one follows links to other
files.

GeoPackage and Shapefile are read by pyogrio. GDAL sees only copies, under names of ours in a folder of their own, and
only of files that begin as these formats do.
"""

import json
import re
import sqlite3
import struct
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import pyproj
import shapely

from windatlas.core.errors import InputError, warn
from windatlas.core.textfiles import NestingError, decode, parse_shallow
from windatlas.geo import crs as crs_

SidecarReader = Callable[[str], bytes | None]  # gives the file of the same name with another suffix, if there is one
_PATH_IN_CRS = re.compile(r"(?:(?:grids|init|file)\s*=\s*\S*|PARAMETERFILE\[[^\]]*)[/\\]", re.IGNORECASE)

_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, OverflowError, shapely.errors.ShapelyError)

GEOPACKAGE_MARK = b"SQLite format 3\x00"
SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_SHAPEFILE_HEADER_BYTES = 100
_INDEX_ENTRY_BYTES = 8
_NO_CRS = re.compile(r'"(Undefined|Unknown) (geographic |Cartesian )?SRS"', re.IGNORECASE)
_SQL_NAME = r"""(?:"[^"]*")+|(?:'[^']*')+|\w+"""  # a quote within a name is doubled
_PLAIN_TABLE = re.compile(rf"CREATE TABLE\s|CREATE VIRTUAL TABLE (?:{_SQL_NAME}) USING rtree\b", re.IGNORECASE)


class RawFeature(NamedTuple):
    """A feature as its file has it."""

    attributes: Mapping[str, object]
    geometry: shapely.Geometry | None
    crs: str = crs_.LONLAT


class VectorLayer(NamedTuple):
    origin: str  # what messages call it
    records: list[RawFeature]
    name: str | None = None  # where a file may hold several


class GeoJsonDocument(NamedTuple):
    records: list[RawFeature]  # their CRS is not yet set
    crs_name: str | None
    has_crs: bool


def quoted(remark: object) -> str:
    """Quote a library's words, which may repeat a file's, without control characters."""
    return repr(str(remark)[:200])


def stated_crs(definition: str, origin: str) -> str:
    """Check the CRS that a file or an object states, as a code or as WKT."""
    refuse_linked_grids(definition, origin)
    try:
        crs = crs_.check_crs(definition.strip(), "crs")
        crs_.convert(np.zeros(1), np.zeros(1), crs, crs_.LONLAT)  # a definition may parse and yet be of no use
    except (InputError, pyproj.exceptions.ProjError):
        raise InputError(
            f"{origin} states {definition[:60]!r}, which is not a known geographic or projected CRS. Give it a code "
            "such as EPSG:25831."
        ) from None
    return crs


def refuse_linked_grids(definition: str, origin: str) -> None:
    if _PATH_IN_CRS.search(definition):
        raise InputError(f"The CRS of {origin} names another file, which is not opened. Save it in EPSG:4326.")


def read_geojson(origin: str, data: bytes) -> VectorLayer:
    return geojson_layer(origin, parse_geojson(origin, data))


def geojson_layer(origin: str, document: GeoJsonDocument) -> VectorLayer:
    """Give a document's features the CRS that it names."""
    if document.has_crs and not document.crs_name:
        warn(f"{origin} does not name its CRS, and a link is not opened. It is taken as longitude and latitude.")
    crs = stated_crs(str(document.crs_name), origin) if document.crs_name else crs_.LONLAT
    return VectorLayer(origin, [record._replace(crs=crs) for record in document.records])


def parse_geojson(origin: str, data: bytes | Mapping[str, Any]) -> GeoJsonDocument:
    """Parse the bytes of a file, or a mapping such as an object's ``__geo_interface__``."""
    try:
        document = parse_shallow(json.loads, decode(data).text, origin) if isinstance(data, bytes) else dict(data)
        records = [_record(feature) for feature in _features(document)]
        crs = document.get("crs") or {}
        return GeoJsonDocument(records, (crs.get("properties") or {}).get("name"), has_crs=bool(crs))
    except NestingError:  # which is a ValueError too
        raise
    except _DAMAGE as error:
        remedy = "Export it again, or convert it: ogr2ogr -t_srs EPSG:4326 converted.geojson FILE"
        remedy = remedy if isinstance(data, bytes) else "Check its type and its coordinates."
        raise InputError(f"{origin} is not GeoJSON, or is damaged ({str(error)[:100]}). {remedy}") from None


def _features(document: dict[str, Any]) -> list[dict[str, Any]]:
    if document["type"] == "FeatureCollection":
        return list(document["features"])
    return [document if document["type"] == "Feature" else {"geometry": document}]


def _record(feature: dict[str, Any]) -> RawFeature:
    properties = feature.get("properties")
    attributes = dict(properties) if isinstance(properties, Mapping) else {}
    if "id" in feature:
        attributes.setdefault("fid", feature["id"])
    return RawFeature(attributes, _shape(feature["geometry"]) if feature.get("geometry") else None)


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


def read_kml(origin: str, data: bytes) -> VectorLayer:
    """Read the placemarks of KML, which is always in longitude and latitude."""
    root = _parse(origin, data)
    if root.find(".//NetworkLink") is not None:
        warn(f"{origin} links to other files, which are not opened. Save what they hold as KML too.")
    records = []
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        try:
            records.append(RawFeature(_attributes(placemark), _geometry(placemark)))
        except (ValueError, shapely.errors.ShapelyError):
            name = placemark.findtext("name") or f"placemark {number}"
            raise InputError(f"In {origin}, {name[:60]!r} has damaged coordinates. Correct or remove it.") from None
    return VectorLayer(origin, records)


def _parse(origin: str, data: bytes) -> Element:
    """Parse KML into a document whose tags have no namespace."""
    text = decode(data, any_code_page=True).text.lstrip()
    if "<!ENTITY" in text:
        raise InputError(f"{origin} defines XML entities, which KML has no use for. Save it again from a GIS.")
    if "xmlns:xsi" not in text:  # some exporters use this prefix without declaring it
        text = text.replace(" xsi:schemaLocation=", " schemaLocation=")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{origin} is not KML, or is damaged ({error}). Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"{origin} is XML but not KML. Save it as GeoPackage or GeoJSON.")
    return root


def _attributes(placemark: Element) -> dict[str, object]:
    attributes: dict[str, object] = {"name": placemark.findtext("name")}
    for field in (*placemark.iter("SimpleData"), *placemark.iter("Data")):
        key = field.get("name", "")
        attributes[key] = attributes.get(key) or field.findtext("value") or field.text
    return attributes


def _geometry(placemark: Element) -> shapely.Geometry:
    if not any("".join(each.itertext()).strip() for each in placemark.iter("coordinates")):
        return shapely.GeometryCollection()  # such as a polygon that was named and never drawn
    points = [shapely.MultiPoint(_positions(point)) for point in placemark.iter("Point")]
    return shapely.GeometryCollection([*map(_polygon, placemark.iter("Polygon")), *points])


def _polygon(polygon: Element) -> shapely.Polygon:
    (shell,) = polygon.findall("outerBoundaryIs/LinearRing")
    return shapely.Polygon(_positions(shell), list(map(_positions, polygon.findall("innerBoundaryIs/LinearRing"))))


def _positions(element: Element) -> list[tuple[float, float]]:
    text = re.sub(r" ?, ?", ",", " ".join(element.findtext("coordinates", "").split()))
    positions = [position.split(",") for position in text.split()]
    if not positions or any(len(numbers) not in (2, 3) for numbers in positions):
        raise ValueError("A position has two or three numbers.")
    return [(float(numbers[0]), float(numbers[1])) for numbers in positions]


def read_geopackage(origin: str, data: bytes) -> list[VectorLayer]:
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "copy.gpkg"
        copy.write_bytes(data)
        layers = []
        for name in _feature_tables(copy, origin):
            layer_origin = f"layer {name!r} of {origin}"
            records, definition = _read(copy, layer_origin, name)
            crs = _crs(definition, layer_origin, "Assign its CRS in a GIS.")
            layers.append(VectorLayer(layer_origin, [record._replace(crs=crs) for record in records], name))
        return layers


def _feature_tables(copy: Path, origin: str) -> list[str]:
    """List the tables of features. Views are dropped from the copy, since GDAL lets SQL open other files."""
    try:
        with closing(sqlite3.connect(copy, isolation_level=None)) as database:
            schema = database.execute("SELECT type, name, sql FROM sqlite_master").fetchall()
            if any(kind == "table" and not _PLAIN_TABLE.match(sql) for kind, _, sql in schema):
                raise InputError(f"{origin} has a virtual table, which is not opened. Export its layers to a new file.")
            views = {name for kind, name, _ in schema if kind == "view"}
            for view in views:
                database.execute('DROP VIEW "{}"'.format(view.replace('"', '""')))
            for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
                refuse_linked_grids(" ".join(map(str, row)), origin)
            names = [
                name for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns ORDER BY rowid")
            ]
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(
            f"{origin} is not a GeoPackage of vector features, or is damaged ({quoted(error)}). Export it again."
        ) from None
    for name in views.intersection(names):
        warn(f"{origin}: the layer {name!r} is left out, since it is an SQL view. Export it as a layer of its own.")
    return [name for name in names if name not in views]


def read_shapefile(origin: str, data: bytes, sidecar: SidecarReader) -> VectorLayer:
    index, attributes, code_page, projection = map(sidecar, (".shx", ".dbf", ".cpg", ".prj"))
    if index is None:
        raise InputError(f"{origin} lacks its .shx. Put the .shx, .dbf and .prj of the same name beside it.")
    if len(data) < 2 * int.from_bytes(data[24:28]):  # its length, in 16-bit words
        raise InputError(f"{origin} is cut short. Copy it again.")
    if attributes is not None and len(attributes) < _dbf_bytes(attributes):
        raise InputError(f"The .dbf of {origin} is cut short. Copy it again.")
    if attributes is None:
        warn(f"{origin} lacks its .dbf, so its features have numbers in place of names.")
    with TemporaryDirectory() as folder:
        for suffix, content in {"shp": data, "shx": index, "dbf": attributes, "cpg": code_page}.items():
            if content is not None:
                (Path(folder) / f"copy.{suffix}").write_bytes(content)
        records, _ = _read(Path(folder) / "copy.shp", origin)
    if unread := (len(index) - _SHAPEFILE_HEADER_BYTES) // _INDEX_ENTRY_BYTES - len(records):
        warn(f"{origin}: {unread} of its shapes are left out, because its .dbf lacks them or marks them as deleted.")
    crs = _crs(decode(projection or b"").text.strip(), origin, "Put its .prj beside it.")
    if code_page is None:
        records = [record._replace(attributes=_as_utf8(record)) for record in records]
    return VectorLayer(origin, [record._replace(crs=crs) for record in records])


def _dbf_bytes(table: bytes) -> int:
    """Return the length that the header of a .dbf file states."""
    rows, header, row = struct.unpack("<4xIHH", table[:12].ljust(12, b"\xff"))
    return int(header + rows * row)


def _as_utf8(record: RawFeature) -> dict[str, object]:
    """Decode again the text that GDAL read as Latin-1 for want of a .cpg. Valid UTF-8 is hardly ever anything else."""
    attributes = dict(record.attributes)
    for key, value in attributes.items():
        if isinstance(value, str):
            with suppress(UnicodeError):
                attributes[key] = decode(value.encode("latin-1")).text
    return attributes


def _crs(definition: str | None, origin: str, remedy: str) -> str:
    if definition and not _NO_CRS.search(definition):
        return stated_crs(definition, origin)
    warn(f"{origin} states no CRS, and can be read only if it is in longitude and latitude. {remedy}")
    return crs_.LONLAT


def _read(copy: Path, origin: str, layer: str | None = None) -> tuple[list[RawFeature], str | None]:
    """Read a layer's records and the definition of their CRS. GDAL turns curves into straight pieces."""
    import pyogrio.errors
    import pyogrio.raw

    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always", RuntimeWarning)
            facts, _, shapes, columns = pyogrio.raw.read(copy, layer=layer, force_2d=True, datetime_as_string=True)
        geometries = shapely.from_wkb(shapes)
    except (
        pyogrio.errors.DataSourceError,
        pyogrio.errors.DataLayerError,
        shapely.errors.ShapelyError,
        UnicodeError,
    ) as error:
        raise InputError(
            f"{origin} is damaged ({quoted(str(error).replace(str(copy), 'it'))}). Export it again."
        ) from None
    for remark in dict.fromkeys(str(each.message) for each in remarks if each.category is RuntimeWarning):
        warn(f"{origin}: GDAL remarks {quoted(remark.replace(str(copy), 'it'))}.")
    fields = dict(zip(facts["fields"], (column.tolist() for column in columns), strict=True))
    records = [
        RawFeature({name: values[row] for name, values in fields.items()}, geometry)
        for row, geometry in enumerate(geometries)
    ]
    return records, facts["crs"]
