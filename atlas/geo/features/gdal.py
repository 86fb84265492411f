"""GeoPackage and Shapefile, through pyogrio.

GDAL sees only copies, under names of ours in a folder of their own, and only of files that begin as these formats do.
"""

import re
import sqlite3
import struct
import warnings
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import shapely

from windatlas.core.errors import InputError, warn
from windatlas.core.textfiles import decode
from windatlas.geo import crs as crs_
from windatlas.geo.features.records import Beside, Layer, Record, quoted, refuse_linked_grids, stated_crs

GEOPACKAGE_MARK = b"SQLite format 3\x00"
SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_SHAPEFILE_HEADER_BYTES = 100
_INDEX_ENTRY_BYTES = 8
_NO_CRS = re.compile(r'"(Undefined|Unknown) (geographic |Cartesian )?SRS"', re.IGNORECASE)
_SQL_NAME = r"""(?:"[^"]*")+|(?:'[^']*')+|\w+"""  # a quote within a name is doubled
_PLAIN_TABLE = re.compile(rf"CREATE TABLE\s|CREATE VIRTUAL TABLE (?:{_SQL_NAME}) USING rtree\b", re.IGNORECASE)


def read_geopackage(origin: str, data: bytes) -> list[Layer]:
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "copy.gpkg"
        copy.write_bytes(data)
        layers = []
        for name in _feature_tables(copy, origin):
            layer_origin = f"layer {name!r} of {origin}"
            records, definition = _read(copy, layer_origin, name)
            crs = _crs(definition, layer_origin, "Assign its CRS in a GIS.")
            layers.append(Layer(layer_origin, [record._replace(crs=crs) for record in records], name))
        return layers


def _feature_tables(copy: Path, origin: str) -> list[str]:
    """Their names. The copy is left with plain tables only, since GDAL lets SQL open files and addresses."""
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


def read_shapefile(origin: str, data: bytes, beside: Beside) -> Layer:
    index, attributes, code_page, projection = map(beside, (".shx", ".dbf", ".cpg", ".prj"))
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
    return Layer(origin, [record._replace(crs=crs) for record in records])


def _dbf_bytes(table: bytes) -> int:
    """The length that its header states."""
    rows, header, row = struct.unpack("<4xIHH", table[:12].ljust(12, b"\xff"))
    return int(header + rows * row)


def _as_utf8(record: Record) -> dict[str, object]:
    """Without a .cpg, text is read as Latin-1. What is valid as UTF-8 hardly ever is anything else."""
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


def _read(copy: Path, origin: str, layer: str | None = None) -> tuple[list[Record], str | None]:
    """The records, and the definition of their CRS. GDAL makes straight pieces of curves."""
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
        Record({name: values[row] for name, values in fields.items()}, geometry)
        for row, geometry in enumerate(geometries)
    ]
    return records, facts["crs"]
