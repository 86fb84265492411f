"""The table that names several sites: name, latitude, longitude, files."""

import csv
import io
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from windatlas.core.errors import InputError, warn
from windatlas.storage.location import Location, absolute
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.parsing.cells import to_number
from windatlas.tables.parsing.files import as_text, read_bytes

MAX_SITES = 50
_MAX_BYTES = 2_000_000
_REQUIRED = {
    "name": "name|site|sitename|station",
    "latitude": "lat|latitude",
    "longitude": "lon|long|longitude",
    "files": "files?|paths?",
}
_OPTIONAL = {"time_zone": "timezone", **{own: own for own in ("stamp", "height", "units")}}
_PATHS = {own: own for own in ("mapping", "metadata", "exclude")}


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
                f"Latitude {self.latitude:g}, longitude {self.longitude:g} is no place. Give decimal degrees, with "
                "south and west negative."
            )


def read_sites(url: str | os.PathLike[str], options: TableOptions) -> list[SiteFiles]:
    """Paths count from the table. Rows with one name are one site; a column overrules `options` for its row."""
    location = Location.of(url, options.storage_options)
    sites: dict[str | None, SiteFiles] = {}
    for line, cells in _rows(as_text(read_bytes(location, _MAX_BYTES), str(location)), location):
        try:
            site = _site(cells, location.parent, options)
            if earlier := sites.get(site.name):
                if replace(earlier, files=site.files) != site:
                    raise InputError(f"{site.name} is above with another place or options. Give each site one name.")
                site = replace(site, files=earlier.files + site.files)
        except InputError as error:
            raise InputError(f"Line {line} of {location}: {error}") from None
        sites[site.name] = site
        if len(sites) > MAX_SITES:
            raise InputError(f"{location} has more than {MAX_SITES} sites, which is the limit. Split it.")
    if not sites:
        raise InputError(f"{location} has no site. Add a row for each, below the header.")
    return list(sites.values())


def _column(heading: str) -> str | None:
    word = re.sub(r"[(\[].*|[^a-z]", "", heading.lower())
    return next((key for key, forms in (_REQUIRED | _OPTIONAL | _PATHS).items() if re.fullmatch(forms, word)), None)


def _rows(text: str, origin: Location) -> list[tuple[int, dict[str, str]]]:
    """By the header's known words: `reader` goes by where the numbers are, and a site's name may be one."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"{origin} cannot be read as a table ({error}). Look for a stray quote.") from error
        for at, (_, header) in enumerate(rows[:100]):
            if set(_REQUIRED) <= set(map(_column, header)):
                return _body(header, rows[at + 1 :], origin)
    raise InputError(f"{origin} needs a header with the columns name, latitude, longitude and files.")


def _body(header: list[str], rows: list[tuple[int, list[str]]], origin: Location) -> list[tuple[int, dict[str, str]]]:
    keys = list(map(_column, header))
    if repeated := [key for key in keys if key and keys.count(key) > 1]:
        raise InputError(f"{origin} has two columns for {repeated[0]}. Keep one.")
    if unused := [name for name, key in zip(header, keys, strict=True) if name and not key]:
        warn(f"{origin} has columns that are not used: {', '.join(unused)}.")
    width, found = max(at for at, name in enumerate(header) if name) + 1, []
    for line, row in rows:
        if not any(row) or row == header or (row[0].startswith("#") and not any(row[1:])):
            continue
        if any(row[width:]):
            raise InputError(f"Line {line} of {origin} has more cells than the header. Put quotes around its text.")
        found.append((line, {key: cell for key, cell in zip(keys, row, strict=False) if key and cell}))
    return found


def _number(cells: Mapping[str, str], key: str) -> float:
    value = to_number(cells[key].removesuffix("°"), "," if "," in cells[key] else ".")
    if value != value:
        raise InputError(f"The {key} {cells[key][:40]!r} is no number. Give a decimal one, south and west negative.")
    return value


def _site(cells: Mapping[str, str], folder: Location, options: TableOptions) -> SiteFiles:
    if missing := [key for key in _REQUIRED if key not in cells]:
        raise InputError(f"It has no {' or '.join(missing)}. Fill that in.")
    own: dict[str, Any] = {key: cells[key] for key in _OPTIONAL if key in cells}
    own |= {key: absolute(cells[key], folder) for key in _PATHS if key in cells}
    if "height" in own:
        own["height"] = _number(cells, "height")
    files = tuple(absolute(file.strip(), folder) for file in re.split(r"[;\n]", cells["files"]) if file.strip())
    place = _number(cells, "latitude"), _number(cells, "longitude")
    return SiteFiles(" ".join(cells["name"].split()), *place, files, replace(options, **own))
