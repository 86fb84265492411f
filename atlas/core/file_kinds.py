"""What a file is that was given in place of another kind, and where it belongs."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum

from windatlas.core.errors import InputError

HEAD_BYTES = 4096  # enough to tell the kinds apart


class FileKind(Enum):
    """Each value follows the file's name in a message."""

    EMPTY = "is empty. If it is a download or a copy, that failed, so fetch it again."
    WEB_PAGE = "is a web page, not data. Its download failed, often for want of a login, so download it again."
    LFS_POINTER = "is a Git LFS pointer, not data. Fetch the file itself with `git lfs pull`."
    GRID = "is a NetCDF or GRIB file. To build an atlas from it, start with `windatlas init` and that file."
    MAP = (
        "is a GeoTIFF, which holds a map and no time series. To calibrate an atlas on a map of mean wind speed, "
        'name it under [reference] in the settings, with kind = "map".'
    )
    AREAS = "holds polygons or points. For the wind in them, run `windatlas area` with an atlas and that file."
    SETTINGS = "holds the settings of an atlas. To build that atlas, run `windatlas build` with that file."


_BY_FIRST_BYTES = {
    FileKind.GRID: (b"\x89HDF", b"GRIB", b"CDF\x01", b"CDF\x02", b"CDF\x05"),
    FileKind.MAP: (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"),
    FileKind.AREAS: (b"SQLite format 3\x00", b"\x00\x00\x27\x0a"),  # GeoPackage and Shapefile
    FileKind.LFS_POINTER: (b"version https://git-lfs",),
}
_BY_TEXT = {
    FileKind.WEB_PAGE: re.compile(rb"\A(<\?xml[^>]*>\s*)?<(!doctype html|html)\b", re.IGNORECASE),
    FileKind.AREAS: re.compile(rb'\A(\{.*"type"\s*:\s*"(Feature|Polygon|MultiPolygon)|<.*<kml\b)', re.DOTALL),
    FileKind.SETTINGS: re.compile(rb"^(\[source\]|source *= *\{)", re.MULTILINE),
}


def kind_of(data: bytes) -> FileKind | None:
    """By the start of a file. None for all else, tables included: those have no mark."""
    head = data[:HEAD_BYTES]
    for kind, marks in _BY_FIRST_BYTES.items():
        if head.startswith(marks):
            return kind
    if not data:
        return FileKind.EMPTY
    text = head.lstrip(b"\xef\xbb\xbf \r\n\t")
    return next((kind for kind, pattern in _BY_TEXT.items() if pattern.search(text)), None)


def mix_up(origin: object, data: bytes, wanted: str, *, unless: FileKind | None = None) -> str | None:
    """The message for a file that is plainly not what is `wanted`, such as "a table"; else None."""
    kind = kind_of(data)
    if kind is None or kind is unless:
        return None
    if kind in (FileKind.EMPTY, FileKind.WEB_PAGE, FileKind.LFS_POINTER):
        return f"{origin} {kind.value}"
    return f"{origin} is not {wanted}. It {kind.value}"


@contextmanager
def telling_mix_ups(origin: object, data: bytes, wanted: str, *, unless: FileKind | None = None) -> Iterator[None]:
    """Around a reader. Only a file that it refuses is looked at, so none that it can read is turned away."""
    try:
        yield
    except InputError as error:
        if message := mix_up(origin, data, wanted, unless=unless):
            raise InputError(message) from error
        raise
