"""The table that lists several sites, each with its name, latitude, longitude and files."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from windatlas.core.errors import InputError, warn
from windatlas.core.objects import content_of, flattened, is_path, object_label, wrong_type_error
from windatlas.core.options import option
from windatlas.core.units import hemisphere_sign
from windatlas.storage.location import Location, absolute
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.parsing.cells import standalone_number
from windatlas.tables.parsing.files import as_text, file_size, find_tables, read_bytes, read_text
from windatlas.tables.parsing.frames import frame_table
from windatlas.tables.parsing.table import TextTable, find_list_header, parse_list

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


@dataclass(frozen=True)
class SiteFiles:
    """One site's inputs and options. A name or a place that is None is left to the files."""

    name: str | None
    latitude: float | None
    longitude: float | None
    files: tuple[Any, ...]  # addresses, or tables in memory
    options: TableOptions

    def __post_init__(self) -> None:
        if (self.latitude is None) != (self.longitude is None):
            raise InputError(f"A place needs both {option('latitude')} and {option('longitude')}.")
        if not (abs(self.latitude or 0) <= 90 and abs(self.longitude or 0) <= 360):
            raise InputError(
                f"Latitude {self.latitude:g}, longitude {self.longitude:g} is not a place on the globe. Give decimal "
                "degrees, with south and west negative."
            )


def read_sites(given: object, options: TableOptions) -> list[SiteFiles]:
    """Read a table of sites from its file or from a DataFrame.

    Paths count from the file, or from the working folder. Rows with one name are one site, and a column overrules
    `options` for its row.
    """
    table, folder = _open(given, options)
    sites: dict[str | None, SiteFiles] = {}
    for row, cells in enumerate(_filled_cells(table)):
        try:
            site = _site(cells, folder, options)
            if earlier := sites.get(site.name):
                if replace(earlier, files=site.files) != site:
                    raise InputError(
                        f"{site.name} appears on an earlier line with another position or other options. Give each "
                        "site its own name."
                    )
                site = replace(site, files=earlier.files + site.files)
        except InputError as error:
            raise InputError(f"{table.row_origin(row)}: {error}") from None
        sites[site.name] = site
        if len(sites) > MAX_SITES:
            raise InputError(f"{table.origin} has more than {MAX_SITES} sites, which is the limit. Split it.")
    if not sites:
        raise InputError(f"{table.origin} has no site. Add a row for each, below the header.")
    return list(sites.values())


def is_table_of_sites(url: str, options: TableOptions) -> bool:
    """Tell a table of sites from one of measurements by its header, even if that lacks a column."""
    if not is_path(url):
        frame = content_of(url)
        return isinstance(frame, pd.DataFrame) and _names_files(list(map(str, frame.columns)))
    locations = find_tables([url], options.storage_options)
    if len(locations) > 1 or file_size(locations[0]) > _MAX_BYTES:
        return False
    return find_list_header(as_text(read_bytes(locations[0]), url), _names_files) is not None


def _names_files(names: list[str]) -> bool:
    keys = set(map(_key, names))
    return "files" in keys and len(keys.intersection(_REQUIRED)) > 1


def _key(heading: str) -> str | None:
    letters = re.sub(r"[(\[].*|[^a-z]", "", heading.lower())  # without any units in brackets
    keys = (*_REQUIRED, *_OPTIONS, *_PATH_OPTIONS)
    return next((key for key in keys if re.fullmatch(_HEADINGS.get(key, key), letters)), None)


def _is_header(names: list[str]) -> bool:
    return set(_REQUIRED) <= set(map(_key, names))


def _open(given: object, options: TableOptions) -> tuple[TextTable, Location | None]:
    """Return the table, and the folder that its paths count from."""
    if is_path(given):
        location = Location.of(given, options.storage_options)
        origin, folder = str(location), location.parent
        table = parse_list(read_text(location, _MAX_BYTES), origin, _is_header)
    elif isinstance(frame := content_of(given), pd.DataFrame):
        origin, folder = object_label(given), None
        listed = {name: frame[name].map(_joined_paths) for name in frame if _key(str(name)) == "files"}
        has_names = any(_key(str(name)) == "name" for name in frame)
        table = frame_table(frame.assign(**listed), origin, index_name="" if has_names else "name")
    else:
        raise wrong_type_error(given, "a table of sites", "a path or URL, or a pandas DataFrame")
    if table is None or not _is_header(table.names):
        raise InputError(f"{origin} needs a header with the columns name, latitude, longitude and files.")
    return table, folder


def _joined_paths(cell: object) -> str:
    """Write a DataFrame's cell of one or several paths as a file would have it."""
    paths = [path for path in flattened(cell) if pd.isna(path) is not True]
    for path in paths:
        if not is_path(path):
            raise wrong_type_error(path, "a site's files", "a path or URL, or a list of them")
    return ";".join(map(os.fspath, paths))


def _filled_cells(table: TextTable) -> list[dict[str, str]]:
    """List each row's filled cells by their key, with a minus where a heading such as "Longitude (°W)" asks for one."""
    keys = list(map(_key, table.names))
    if repeated := [key for key in keys if key and keys.count(key) > 1]:
        raise InputError(f"{table.origin} has two columns for {repeated[0]}. Keep one.")
    if unused := [name for name, key in zip(table.names, keys, strict=True) if name and not key]:
        warn(f"{table.origin} has columns that are not used: {', '.join(unused)}.")
    columns = {key: table.text(column).tolist() for column, key in enumerate(keys) if key}
    for key in ("latitude", "longitude"):
        if hemisphere_sign(table.names[keys.index(key)], columns[key], table.origin) < 0:
            columns[key] = [re.sub(r"^(?=[\d.,])", "-", cell) for cell in columns[key]]
    return [{key: cells[row] for key, cells in columns.items() if cells[row]} for row in range(len(table.cells))]


def _number(cells: Mapping[str, str], key: str) -> float:
    value = standalone_number(cells[key].removesuffix("°"))
    if math.isnan(value):
        raise InputError(
            f"The {key} {cells[key][:40]!r} is not a number. Give a decimal number, with south and west negative."
        )
    return value


def _site(cells: Mapping[str, str], folder: Location | None, options: TableOptions) -> SiteFiles:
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
