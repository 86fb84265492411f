"""One place's table as a record of one node."""

import hashlib
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, REAL_CALENDAR, TIME_UNITS
from windatlas.settings import PlacedSettings, RecordSettings
from windatlas.sources.cf.fields import FileHoldings
from windatlas.sources.cf.recognise import recognise
from windatlas.sources.formats.contents import Contents, in_memory
from windatlas.sources.formats.files import DATA_SUFFIXES, SourceFile
from windatlas.sources.formats.opening import is_gridded_format
from windatlas.storage.location import Location
from windatlas.tables.measurements.normal_form import Measurements
from windatlas.tables.measurements.quality import screen, stuck_share
from windatlas.tables.measurements.read import naming_settings, read_measurements, table_options, with_settings_named
from windatlas.tables.parsing.files import file_size

# --- A year of a table that has been read, shown as the CF variables of one node.

_UNITS = {"wind_speed": "m s-1", "wind_from_direction": "degree"}


class Winds(NamedTuple):
    """A table's values, by their CF names, each (step, height)."""

    wind_speed: Array
    wind_from_direction: Array | None


@dataclass(frozen=True, kw_only=True, eq=False)
class TableYear:
    """It travels with the tasks that read it, so no worker opens the table."""

    latitude: float
    longitude: float
    heights: Array
    seconds: Array  # the instants that the values stand for
    mean_seconds: int | None  # the length of the means; None for instants
    winds: Winds

    def contents(self) -> Contents:
        bounds_name = "time_bounds" if self.mean_seconds else ""
        variables = [
            in_memory("time", ("time",), self.seconds, units=TIME_UNITS, calendar=REAL_CALENDAR, bounds=bounds_name),
            in_memory("height", ("height",), self.heights, units="m"),
            in_memory("latitude", ("latitude",), np.array([self.latitude])),
            in_memory("longitude", ("longitude",), np.array([self.longitude])),
        ]
        if self.mean_seconds:
            bounds = self.seconds[:, None] + np.array([-0.5, 0.5]) * self.mean_seconds
            variables.append(in_memory(bounds_name, ("time", "bound"), bounds))
        method = "time: mean" if self.mean_seconds else "time: point"
        for name, values in self.winds._asdict().items():
            if values is not None:
                dimensions = ("time", "height", "latitude", "longitude")
                attributes = {"standard_name": name, "units": _UNITS[name], "cell_methods": method}
                variables.append(in_memory(name, dimensions, values[:, :, None, None], **attributes))
        return Contents({}, {variable.name: variable for variable in variables})


# --- One place's table as a record of one node. It is read whole while the build is planned.

_MINUTE = 60  # a record's stamps are whole minutes
_NOTABLY_STUCK = 0.002  # of a column; a reanalysis that is rounded repeats itself less


def read_table(role: str, settings: PlacedSettings, urls: Sequence[str]) -> tuple[list[SourceFile], FileHoldings]:
    """The table's files, and its winds. The files' version is a digest of what was read, however it was read."""
    with naming_settings(role):
        # A model may well repeat a value, so only a user's list takes out what looks like a stuck sensor.
        table = screen(read_measurements(urls, table_options(settings)), keep_stuck=True)
        _check(table, role)
        whole = _as_one_node(table, *_place(table, settings))
    version = _digest(whole)
    addresses = {str(location): location for location in (Location(url, settings.storage_options) for url in urls)}
    locations = [addresses[name] for name in table.files]
    files = [SourceFile(location, "table", size=file_size(location), version=version) for location in locations]

    findings = FileHoldings()
    for year, part in _by_year(whole).items():
        findings.add(recognise(replace(files[0], member=year, index=part), part.contents(), settings))
    caution = with_settings_named(" ".join(_cautions(table)), role)
    if caution:
        findings.fields = [replace(field, caution=f"{files[0]}: {caution}") for field in findings.fields]
    return files, findings


def _check(table: Measurements, role: str) -> None:
    if not table.heights:
        raise InputError(f"{table.name} has no wind speed. If a column holds one, say so in a --mapping file.")
    if table.step % _MINUTE:
        raise InputError(
            f"{table.name} has a value every {table.step} s. Average it to a whole number of minutes, ideally 10."
        )
    if role != "source":  # a reference may be a mast, and those often run on local time
        table.require_zone()


def _place(table: Measurements, settings: PlacedSettings) -> tuple[float, float]:
    place = table if settings.latitude is None and settings.longitude is None else settings
    if place.latitude is None or place.longitude is None:
        fault = "does not say where it is" if place is table else "is given only one of its latitude and longitude"
        raise InputError(f"{table.name} {fault}. Give --lat and --lon, in degrees with south and west negative.")
    return place.latitude, place.longitude


def _as_one_node(table: Measurements, latitude: float, longitude: float) -> TableYear:
    """A mean stands at the middle of its interval. A stamp that is not explained stays where it is."""
    are_means = table.stamp_stated and not table.instants
    seconds = (table.centres if are_means else table.time).as_unit("s").asi8
    direction = None
    if not table.direction.empty:
        direction = np.stack([table.direction_near(height) for height in table.heights], axis=1, dtype=np.float32)
    return TableYear(
        latitude=latitude,
        longitude=longitude,
        heights=np.array(table.heights, float),
        seconds=seconds - seconds % _MINUTE,
        mean_seconds=table.step if are_means else None,
        winds=Winds(table.speed[table.heights].to_numpy(np.float32), direction),
    )


def _by_year(whole: TableYear) -> dict[str, TableYear]:
    """So that a task carries only the years that it reads."""
    years = whole.seconds.astype("datetime64[s]").astype("datetime64[Y]")
    speed, direction = whole.winds
    parts = {}
    for year in np.unique(years):
        rows = years == year
        winds = Winds(speed[rows], None if direction is None else direction[rows])
        parts[str(year)] = replace(whole, seconds=whole.seconds[rows], winds=winds)
    return parts


def _digest(whole: TableYear) -> str:
    digest = hashlib.sha256(repr((whole.latitude, whole.longitude, whole.mean_seconds)).encode())
    arrays: list[Array] = [whole.heights, whole.seconds, *(values for values in whole.winds if values is not None)]
    for values in arrays:
        digest.update(np.nan_to_num(values, nan=-1).tobytes())  # NaN has several bit patterns
    return digest.hexdigest()[:16]


def _cautions(table: Measurements) -> list[str]:
    """What was assumed or left out, with the flags that overrule it."""
    # What the reader assumes of the clock does not hold here.
    notes = [note for note in table.assumptions if "--" in note and not note.startswith(("Stamps", "The time zone"))]
    if not table.zone_known:
        notes.append("Times are taken as UTC; --time-zone gives another clock.")
    if not table.stamp_stated and table.step < DAY:
        notes.append(
            "Each value is taken to hold at its stamp, as ERA5's do, and MERRA-2's at half past. For means that are "
            "stamped at their start or end, set --stamp."
        )
    if lost := [f"{reason} {count:,}" for reason, count in table.dropped.items() if reason != "excluded"]:
        notes.append(f"Rows that lose a value: {', '.join(lost)}.")
    if stuck := [name for name, share in stuck_share(table).items() if share > _NOTABLY_STUCK]:
        notes.append(
            f"Values repeat for hours in {', '.join(stuck)}, and are kept. If a sensor was stuck, list those periods "
            "in a file, and name it as --exclude."
        )
    return notes


# --- Tell tables from gridded files, and refuse the settings of the one for the other.

_FOR_TABLES = [key for key in PlacedSettings.model_fields if key not in RecordSettings.model_fields]
_FOR_GRIDS = ("group", "variables", "north", "crs", "select", "level_heights")
_HEAD_BYTES = 4096
_FAILED_DOWNLOAD = (b"<", b"{", b"version https://git-lfs")


def are_tables(files: Sequence[SourceFile]) -> bool:
    """Files that are named as grids cost no request."""
    if any(file.kind != "file" or _is_named_as_grid(file.location.name) for file in files) or not files[0].size:
        return False
    from windatlas.tables.parsing.files import is_zipped_table  # most builds do without the table reader

    head = files[0].location.read(0, min(files[0].size, _HEAD_BYTES))
    return is_zipped_table(head) or not (is_gridded_format(head) or head.lstrip().startswith(_FAILED_DOWNLOAD))


def tables_at(settings: PlacedSettings) -> list[str]:
    """The addresses of the tables where no gridded file was found, as in a folder of CSV files."""
    from windatlas.tables.parsing.files import TABLE_SUFFIXES, find_tables

    with suppress(InputError):
        found = find_tables(settings.url, settings.storage_options)
        if all(TABLE_SUFFIXES.search(file.name) and not _is_named_as_grid(file.name) for file in found):
            return [file.url for file in found]
    return []


def _is_named_as_grid(name: str) -> bool:
    return bool(DATA_SUFFIXES.search(re.sub(r"\.(gz|bz2)$", "", name)))


def has_table_settings(settings: RecordSettings) -> bool:
    return bool(_given(settings, _FOR_TABLES))


def refuse_table_settings(role: str, settings: RecordSettings, origin: str) -> None:
    if given := _given(settings, _FOR_TABLES):
        raise InputError(
            f"{origin} holds gridded data, and only a table takes {_named(role, given)}. Leave that out. To use one "
            "place of a grid, set grid.bounds around it."
        )


def refuse_grid_settings(role: str, settings: RecordSettings) -> None:
    if given := _given(settings, _FOR_GRIDS):
        raise InputError(
            f"The {role} is a table, and only gridded files take {_named(role, given)}. Leave that out. "
            f"A table's columns are described in a {role}.mapping file."
        )


def _given(settings: RecordSettings, keys: Collection[str]) -> list[str]:
    return [key for key, value in settings if key in keys and value not in (None, [], {})]


def _named(role: str, keys: Sequence[str]) -> str:
    return ", ".join(f"{role}.{key}" for key in keys)
