"""Make a plain table of what a provider packs around it, or leaves out."""

import io
import re
import zipfile
import zlib

from windatlas.core.errors import InputError
from windatlas.tables.measurements.formats.known_providers import MISSING_HEADERS

_DWD_TABLE = re.compile(r"produkt_\w+\.txt")
_PVGIS_LEGEND = re.compile(r"^(\d{8}:\d{4},.*\n)\s*\n[A-Z][\w()]*: ", re.MULTILINE)
_LEGEND_CHARACTERS = 3000


def unpacked(data: bytes, origin: str) -> bytes:
    """The table in one of DWD's zip files, whose other members describe the station. Anything else stays as it is."""
    if not data.startswith(b"PK\x03\x04"):
        return data
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        tables = list(filter(_DWD_TABLE.fullmatch, archive.namelist()))
        return archive.read(tables[0]) if len(tables) == 1 else data
    except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"{origin} cannot be unpacked ({error}). Download it again.") from error


def as_plain_table(text: str) -> str:
    """With a header where the provider writes none, and without a legend below the rows."""
    first_line = text[:200].partition("\n")[0].rstrip()
    for pattern, header in MISSING_HEADERS.items():
        if re.fullmatch(pattern, first_line):
            return header + text
    legend = _PVGIS_LEGEND.search(text, max(0, len(text) - _LEGEND_CHARACTERS))
    return text[: legend.end(1)] if legend else text
