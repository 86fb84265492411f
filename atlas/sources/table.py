"""One place's table as a record of one node. It is read whole while the build is planned."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.objects import is_path
from windatlas.core.options import option, spelled_as_settings, table_option
from windatlas.core.timeaxis import DAY, REAL_CALENDAR, TIME_UNITS
from windatlas.settings import PlacedSettings
from windatlas.sources.cf.fields import FileHoldings
from windatlas.sources.cf.recognise import recognise
from windatlas.sources.formats.contents import Contents, in_memory
from windatlas.sources.formats.files import SourceFile
from windatlas.storage.location import Location
from windatlas.tables.measurements.normal_form import Measurements
from windatlas.tables.measurements.quality import screen, stuck_share
from windatlas.tables.measurements.read import read_measurements, table_options
from windatlas.tables.parsing.files import file_size, find_tables

_UNITS = {"wind_speed": "m s-1", "wind_from_direction": "degree"}

_MINUTE = 60  # a record's stamps are whole minutes

_NOTABLY_STUCK = 0.002  # of a column; a reanalysis that is rounded repeats itself less


class Winds(NamedTuple):
    """A table's values, by their CF names, each (step, height)."""

    wind_speed: Array
    wind_from_direction: Array | None


@dataclass(frozen=True, kw_only=True, eq=False)
class TableYear:
    """A year of a table's winds. It travels with the tasks that read it, so no worker opens the table."""

    latitude: float
    longitude: float
    heights: Array
    seconds: Array  # the instants that the values stand for
    mean_seconds: int | None  # the length of the means; None for instants
    winds: Winds

    def contents(self) -> Contents:
        """Present the winds as the CF variables of one node."""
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


def read_table(role: str, settings: PlacedSettings, urls: Sequence[str]) -> tuple[list[SourceFile], FileHoldings]:
    """Read a table, and return its files and its winds as fields.

    The files' version is a digest of the values that were read, so it covers the settings by which they were read too.
    """
    with spelled_as_settings(role):
        # A model may well repeat a value, so only a user's list takes out what looks like a stuck sensor.
        table = screen(read_measurements(urls, table_options(settings)), keep_stuck=True)
        _check(table, role)
        whole = _as_one_node(table, *_place(table, settings))
        caution = " ".join(_cautions(table, role))
    version = _digest(whole)
    on_storage = find_tables([url for url in urls if is_path(url)], settings.storage_options)
    locations = {str(location): location for location in on_storage}
    files = [
        SourceFile(locations[name], "table", size=file_size(locations[name]), version=version)
        if name in locations
        else SourceFile(Location(name), "table", version=version)
        for name in table.files
    ]

    findings = FileHoldings()
    for year, part in _by_year(whole).items():
        findings.add(recognise(replace(files[0], member=year, index=part), part.contents(), settings))
    if caution:
        findings.fields = [replace(field, caution=f"{files[0]}: {caution}") for field in findings.fields]
    return files, findings


def _check(table: Measurements, role: str) -> None:
    """Refuse a table that cannot serve as a record."""
    if not table.heights:
        raise InputError(
            f"{table.name} has no wind speed. If a column holds one, say so in a {table_option('mapping')} file."
        )
    if table.step % _MINUTE:
        raise InputError(
            f"{table.name} has a value every {table.step} s. Average it to a whole number of minutes, ideally 10."
        )
    if role != "source":  # a reference may be a mast, and those often run on local time
        table.require_zone()


def _place(table: Measurements, settings: PlacedSettings) -> tuple[float, float]:
    """Give the latitude and longitude from the settings, or else from the table."""
    place = table if settings.latitude is None and settings.longitude is None else settings
    if place.latitude is None or place.longitude is None:
        fault = "does not say where it is" if place is table else "is given only one of its latitude and longitude"
        raise InputError(
            f"{table.name} {fault}. Give {option('latitude')} and {option('longitude')}, in degrees with south and "
            "west negative."
        )
    return place.latitude, place.longitude


def _as_one_node(table: Measurements, latitude: float, longitude: float) -> TableYear:
    """Take a table's winds, with a mean at the middle of its interval. An unexplained stamp stays where it is."""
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
    """Split the winds into years, so that a task carries only those that it reads."""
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


def _cautions(table: Measurements, role: str) -> list[str]:
    """Say what was assumed or left out, with the settings that overrule it."""
    with_a_setting = [note for note in table.assumptions if f"{role}." in note]
    # What the reader assumes of the clock does not hold here.
    notes = [note for note in with_a_setting if not note.startswith(("Stamps", "The time zone"))]
    if not table.zone_known:
        notes.append(f"Times are taken as UTC; {table_option('time_zone')} gives another clock.")
    if not table.stamp_stated and table.step < DAY:
        notes.append(
            "Each value is taken to hold at its stamp, as ERA5's do, and MERRA-2's at half past. For means that are "
            f"stamped at their start or end, set {table_option('stamp')}."
        )
    if lost := [f"{reason} {count:,}" for reason, count in table.dropped.items() if reason != "excluded"]:
        notes.append(f"Rows that lose a value: {', '.join(lost)}.")
    if stuck := [name for name, share in stuck_share(table).items() if share > _NOTABLY_STUCK]:
        notes.append(
            f"Values repeat for hours in {', '.join(stuck)}, and are kept. If a sensor was stuck, list those periods "
            f"in a file, and name it as {table_option('exclude')}."
        )
    return notes
