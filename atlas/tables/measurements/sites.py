"""The table that names several sites: name, latitude, longitude, files."""

import csv
import io
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from windatlas.core.errors import InputError, warn
from windatlas.core.units import bare_sign
from windatlas.storage.location import Location, absolute
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.parsing.cells import lone_number
from windatlas.tables.parsing.files import as_text, file_size, find_tables, read_bytes, read_text

MAX_SITES = 50
_MAX_BYTES = 2_000_000
_REQUIRED = ("name", "latitude", "longitude", "files")
_OPTIONS = ("time_zone", "stamp", "height", "units")
_PATH_OPTIONS = ("mapping", "metadata", "exclude")
# Patterns for a heading's letters, where those are not simply its key.
_HEADINGS = {
    "name": "name|site|sitename|station",
    "latitude": "lat|latitude",
    "longitude": "lon|long|longitude",
    "files": "files?|paths?",
    "time_zone": "timezone",
}


class _Row(NamedTuple):
    line: int
    cells: dict[str, str]  # those that are filled, by key


@dataclass(frozen=True)
class SiteFiles:
    """A name or a place that is None is left to the files."""

    name: str | None
    latitude: float | None
    longitude: float | None
    files: tuple[str, ...]
    options: TableOptions

    def __post_init__(self) -> None:
        if (self.latitude is None) != (self.longitude is None):
            raise InputError("A place needs both --lat and --lon.")
        if not (abs(self.latitude or 0) <= 90 and abs(self.longitude or 0) <= 360):
            raise InputError(
                f"Latitude {self.latitude:g}, longitude {self.longitude:g} is not a place on the globe. Give decimal "
                "degrees, with south and west negative."
            )


def read_sites(url: str | os.PathLike[str], options: TableOptions) -> list[SiteFiles]:
    """Paths count from the table. Rows with one name are one site; a column overrules `options` for its row."""
    location = Location.of(url, options.storage_options)
    sites: dict[str | None, SiteFiles] = {}
    for line, cells in _rows(read_text(location, _MAX_BYTES), location):
        try:
            site = _site(cells, location.parent, options)
            if earlier := sites.get(site.name):
                if replace(earlier, files=site.files) != site:
                    raise InputError(
                        f"{site.name} appears on an earlier line with another position or other options. Give each "
                        "site its own name."
                    )
                site = replace(site, files=earlier.files + site.files)
        except InputError as error:
            raise InputError(f"Line {line} of {location}: {error}") from None
        sites[site.name] = site
        if len(sites) > MAX_SITES:
            raise InputError(f"{location} has more than {MAX_SITES} sites, which is the limit. Split it.")
    if not sites:
        raise InputError(f"{location} has no site. Add a row for each, below the header.")
    return list(sites.values())


def is_table_of_sites(url: str, options: TableOptions) -> bool:
    """Tell it from a file of measurements by its header, even if that lacks a column."""
    locations = find_tables([url], options.storage_options)
    if len(locations) > 1 or file_size(locations[0]) > _MAX_BYTES:
        return False
    lines = as_text(read_bytes(locations[0]), url).splitlines()[:100]
    headers = ({_key(cell) for cell in re.split(r"[,;\t|]", line)} for line in lines)
    return any("files" in keys and len(keys.intersection(_REQUIRED)) > 1 for keys in headers)


def _key(heading: str) -> str | None:
    letters = re.sub(r"[(\[].*|[^a-z]", "", heading.lower())  # without any units in brackets
    keys = (*_REQUIRED, *_OPTIONS, *_PATH_OPTIONS)
    return next((key for key in keys if re.fullmatch(_HEADINGS.get(key, key), letters)), None)


def _rows(text: str, origin: Location) -> list[_Row]:
    """Find the header by its words. `parse_table` goes by where the numbers are, and a site's name may be one."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"{origin} cannot be read as a table ({error}). Look for a stray quote.") from error
        for position, (_, header) in enumerate(rows[:100]):
            if set(_REQUIRED) <= set(map(_key, header)):
                return _body(header, rows[position + 1 :], origin)
    raise InputError(f"{origin} needs a header with the columns name, latitude, longitude and files.")


def _body(header: list[str], rows: list[tuple[int, list[str]]], origin: Location) -> list[_Row]:
    keys = list(map(_key, header))
    if repeated := [key for key in keys if key and keys.count(key) > 1]:
        raise InputError(f"{origin} has two columns for {repeated[0]}. Keep one.")
    if unused := [name for name, key in zip(header, keys, strict=True) if name and not key]:
        warn(f"{origin} has columns that are not used: {', '.join(unused)}.")
    width = max(column for column, name in enumerate(header) if name) + 1
    body = []
    for line, row in rows:
        if not any(row) or row == header or (row[0].startswith("#") and not any(row[1:])):
            continue
        if any(row[width:]):
            raise InputError(f"Line {line} of {origin} has more cells than the header. Put quotes around its text.")
        body.append(_Row(line, {key: cell for key, cell in zip(keys, row, strict=False) if key and cell}))
    for key in ("latitude", "longitude"):
        _sign_by_heading(header[keys.index(key)], key, body, origin)
    return body


def _sign_by_heading(heading: str, key: str, body: list[_Row], origin: Location) -> None:
    """In place, a minus before each bare number under a heading such as "Longitude (°W)"."""
    filled = [row.cells for row in body if key in row.cells]
    if bare_sign(heading, (cells[key] for cells in filled), origin) < 0:
        for cells in filled:
            cells[key] = re.sub(r"^(?=[\d.,])", "-", cells[key])


def _number(cells: Mapping[str, str], key: str) -> float:
    value = lone_number(cells[key].removesuffix("°"))
    if math.isnan(value):
        raise InputError(
            f"The {key} {cells[key][:40]!r} is not a number. Give a decimal number, with south and west negative."
        )
    return value


def _site(cells: Mapping[str, str], folder: Location, options: TableOptions) -> SiteFiles:
    if missing := [key for key in _REQUIRED if key not in cells]:
        raise InputError(f"It has no {' or '.join(missing)}. Fill that in.")
    overrides: dict[str, Any] = {key: cells[key] for key in _OPTIONS if key in cells}
    overrides |= {key: absolute(cells[key], folder) for key in _PATH_OPTIONS if key in cells}
    if "height" in cells:
        overrides["height"] = _number(cells, "height")
    return SiteFiles(
        name=" ".join(cells["name"].split()),
        files=tuple(absolute(file.strip(), folder) for file in re.split(r"[;\n]", cells["files"]) if file.strip()),
        latitude=_number(cells, "latitude"),
        longitude=_number(cells, "longitude"),
        options=replace(options, **overrides),
    )
