"""One place's table as a record of one node. It is read whole while the build is planned."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY
from windatlas.settings import PlacedSettings
from windatlas.sources.cf.fields import Findings
from windatlas.sources.cf.recognise import recognise
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.formats.table_year import TableYear, Winds
from windatlas.storage.location import Location
from windatlas.tables.measurements.from_settings import naming_settings, table_options, with_settings_named
from windatlas.tables.measurements.normal_form import Measurements
from windatlas.tables.measurements.quality.filters import screen, stuck_share
from windatlas.tables.measurements.read import read_measurements
from windatlas.tables.parsing.files import file_size

_MINUTE = 60  # a record's stamps are whole minutes
_NOTABLY_STUCK = 0.002  # of a column; a reanalysis that is rounded repeats itself less


def read_table(role: str, settings: PlacedSettings, urls: Sequence[str]) -> tuple[list[SourceFile], Findings]:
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

    findings = Findings()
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
