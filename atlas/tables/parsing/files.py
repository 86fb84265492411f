"""The bytes and the text of a table's file, whatever it is packed in."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from windatlas.core.errors import InputError, warn
from windatlas.core.textfiles import decode, encoding_warning
from windatlas.storage import patterns
from windatlas.storage.location import Location
from windatlas.storage.patterns import absence

MAX_BYTES = 1_000_000_000
MAX_FILES = 20_000
_SMALL_FILE_BYTES = 20_000_000
TABLE_SUFFIXES = re.compile(r"\.(csv|tsv|txt|dat|sta|asc|ascii|xlsx|nc4?)(\.gz)?$", re.IGNORECASE)
_GZIP_MARK = b"\x1f\x8b"
_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


def find_tables(urls: Sequence[str], options: Mapping[str, Any] | None = None) -> list[Location]:
    """List the files that paths, URLs, folders and globs stand for, each once."""
    by_url: dict[str, Location] = {}
    for url in urls:
        location = Location.of(url, options)
        files = _expand(location)
        if not files:
            raise InputError(_why_no_table(location))
        by_url |= {file.url: file for file in files}
    if len(by_url) > MAX_FILES:
        raise InputError(f"That comes to {len(by_url):,} files, and the limit is {MAX_FILES:,}. Give fewer.")
    return list(by_url.values())


def _why_no_table(location: Location) -> str:
    if patterns.matches(location) is not None:
        return f"No table matches {location}. Check the pattern."
    if not location.exists():
        return absence(location)
    return (
        f"No table was found in the folder {location}, such as a .csv, .txt or .xlsx file. Name the files themselves."
    )


def _expand(location: Location) -> list[Location]:
    if location.is_http:
        return [location]
    if (matches := patterns.matches(location)) is not None:
        files = sorted(path for path, info in matches.items() if info["type"] == "file")
        return [location.listed(path) for path in files]
    if not location.exists():
        return []
    is_folder = location.fs.isdir(location.path) if location.is_local else location.info()["type"] == "directory"
    if not is_folder:
        return [location]
    return [location / name for name in location.children() if TABLE_SUFFIXES.search(name) and name[0] not in ".~"]


def stem(location: Location) -> str:
    """Return the name that a table goes by, such as `mast` for mast.csv.gz."""
    return PurePath(location.name.removesuffix(".gz")).stem


def file_size(location: Location) -> int:
    """Return a file's size in bytes, and refuse a folder or a missing file."""
    try:
        info = location.info()
    except FileNotFoundError:
        raise InputError(absence(location)) from None
    if info["type"] == "directory":
        raise InputError(f"{location} is a folder. Name a file.")
    return int(info.get("size") or 0)


def check_size(size: int, origin: object, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(
            f"{origin} comes to more than {limit / 1e6:,.0f} MB unpacked, which is the limit for such a table. "
            "Give a shorter period or fewer columns, or average it to 10 minutes first."
        )


def read_bytes(location: Location, limit: int = MAX_BYTES) -> bytes:
    """Read a file and undo any gzip packing. `limit` holds for the unpacked bytes, of a workbook too."""
    check_size(file_size(location), location, limit)
    data = location.read()
    if data.startswith(_GZIP_MARK):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{location} is a damaged gzip file ({error}). Copy it again.") from error
    check_size(len(data), location, limit)
    if data.startswith(_ZIP_MARK):
        try:
            check_size(sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()), location, limit)
        except zipfile.BadZipFile as error:
            raise InputError(f"{location} is a damaged workbook or zip file. Copy it again.") from error
    return data


def read_text(location: Location, limit: int = _SMALL_FILE_BYTES) -> str:
    """Read a small file as text, with a warning if its encoding had to be guessed."""
    data = read_bytes(location, limit)
    if doubt := encoding_warning(data):
        warn(f"{location} {doubt}")
    return as_text(data, str(location))


def as_text(data: bytes, origin: str) -> str:
    """Decode a file's bytes. A workbook becomes tab-separated text, so that one parser serves both."""
    if data.startswith((_ZIP_MARK, _OLD_EXCEL_MARK)):
        return _sheet_text(data, origin)
    text = decode(data, any_code_page=True).text
    if "\x00" in text[:4096]:
        raise InputError(f"{origin} is not text. Export it from its program as CSV, text or xlsx.")
    return text


def is_zipped_table(head: bytes) -> bool:
    """Tell xlsx and DWD's downloads from other zip files by their first few kilobytes."""
    parts = (b"[Content_Types]", b"xl/", b"docProps/", b"_rels/", b"produkt_", b"Metadaten_")
    return head.startswith(b"PK") and any(part in head for part in parts)


def _sheet_text(data: bytes, origin: str) -> str:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in map(book.get_sheet_by_name, book.sheet_names) if sheet.height]
    except CalamineError as error:
        raise InputError(f"{origin} cannot be read as a workbook. Unpack it, or save it as xlsx or CSV.") from error
    if not sheets:
        return ""
    longest = max(sheets, key=lambda sheet: sheet.height)
    if len(sheets) > 1:
        warn(f"{origin} has {len(sheets)} sheets; only the longest, {longest.name!r}, is read.")
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_as_shown, row) for row in longest.to_python())
    return text.getvalue()


def _as_shown(value: object) -> object:
    """Put a workbook's cell on one line, and write a year as 2024 rather than 2024.0."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return " ".join(value.split()) if isinstance(value, str) else value
