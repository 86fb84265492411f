"""From a file of polygons or points, zipped or not, to its layers.

A format is told by its content, so that none can pass for another.
"""

import io
import lzma
import re
import zipfile
import zlib
from contextlib import suppress
from functools import partial
from pathlib import PurePosixPath

from windatlas.core.errors import AccessError, InputError, warn
from windatlas.core.textfiles import decode
from windatlas.geo import feature_formats, feature_tables
from windatlas.geo.feature_formats import SidecarReader, VectorLayer
from windatlas.storage.location import Location
from windatlas.storage.patterns import absence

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
    """Read the layers in a file's bytes."""
    if re.match(_ZIP_MARK + b"[\x03\x05]", data):
        return _zipped_layers(str(file), data)
    return _layers(str(file), data, partial(_read_sidecar, file))


def _layers(origin: str, data: bytes, sidecar: SidecarReader) -> list[VectorLayer]:
    if data.startswith(feature_formats.GEOPACKAGE_MARK):
        return feature_formats.read_geopackage(origin, data)
    if data.startswith(feature_formats.SHAPEFILE_MARK):
        return [feature_formats.read_shapefile(origin, data, sidecar)]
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
    return [feature_tables.read_table(origin, data, sidecar)]


def _read_sidecar(file: Location, suffix: str) -> bytes | None:
    """Read the file of the same name with another suffix, if there is one. A URL keeps its query."""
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
    """Read the layers in a zip file. Its members are read into memory, so their names never become paths."""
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

    def sidecar(path: PurePosixPath, suffix: str) -> bytes | None:
        return by_lower_case.get(str(path.with_suffix(suffix)).lower())

    return [
        layer._replace(name=layer.name or path.stem)
        for path in _members_to_read(list(members), origin)
        for layer in _layers(f"{path.name!r} in {origin}", members[path], partial(sidecar, path))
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
