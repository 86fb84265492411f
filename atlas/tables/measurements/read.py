"""Read one site's files into the normal form."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from windatlas.core.errors import InputError, warn
from windatlas.core.textfiles import encoding_doubt
from windatlas.storage.location import Location, absolute
from windatlas.tables.measurements.channels import SPEED_AND_DIRECTION, Channel, has_wind_or_waves
from windatlas.tables.measurements.columns.descriptions import Description, add_mapping
from windatlas.tables.measurements.columns.long_tables import with_a_column_for_each_height
from windatlas.tables.measurements.columns.readings import Readings, join_files, read_columns
from windatlas.tables.measurements.columns.task43 import add_metadata
from windatlas.tables.measurements.formats.opening import open_file
from windatlas.tables.measurements.normal_form import Losses, Measurements
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.places import averaging_notes, from_elsewhere
from windatlas.tables.measurements.timeline import clock
from windatlas.tables.measurements.timeline.even_axis import find_step, on_even_axis
from windatlas.tables.parsing.files import check_size, file_size, find_tables, read_bytes, read_text, stem

_Path = str | os.PathLike[str]
_UNLIKELY_MEAN = 20  # m/s
_STRONG_WIND = 10  # m/s


def read_measurements(
    paths: _Path | Sequence[_Path], options: TableOptions | None = None, *, need_height: bool = True
) -> Measurements:
    """Only sentinels and impossible values are left out; `quality.screen` does the rest.

    Without `need_height`, a lone anemometer of unknown height is put at `channels.UNKNOWN_HEIGHT`.
    """
    description = _read_description(options or TableOptions())
    options = description.options
    locations = _find_files(paths, options)
    origin = f"{locations[0]} (with {len(locations) - 1} more)" if len(locations) > 1 else str(locations[0])
    files = _read_files(locations, origin, description, need_height)
    notes = description.notes + [note for file in files for note in file.facts.notes]

    if options.day_first is None:
        options = replace(options, day_first=clock.settle_day_first(files, origin, notes))
    zone, seconds = clock.universal_time(files, options, notes)
    step = files[0].facts.step or find_step(seconds, origin)
    stamp = clock.settle_stamp(files, options.stamp, notes)
    stamp_shift = int(step * clock.STEPS_AFTER_START[stamp])

    losses = Losses()
    losses.add_rows("no valid time", np.isnan(seconds).sum())
    channels, rows = join_files(files, losses)
    sensors = on_even_axis(seconds - stamp_shift, rows, step, losses, origin)
    filled = tuple(channel for channel in channels if sensors[channel.name].notna().any())
    if not has_wind_or_waves(filled):
        raise InputError(f"{origin} has no valid wind speed. Check its units (--units) and its columns (--mapping).")
    notes += _channel_notes(channels, filled)
    elsewhere = from_elsewhere(filled, sensors, notes)
    filled = tuple(channel for channel in filled if channel not in elsewhere)
    unused = [name for file in files for name in file.unused] + [channel.name for channel in elsewhere]

    place = description if description.latitude is not None else files[0].facts
    measurements = Measurements(
        name=stem(locations[0]),
        files=tuple(map(str, locations)),
        sensors=sensors[[channel.name for channel in filled]],
        channels=filled,
        step=step,
        instants=stamp == "instant",
        zone=zone,
        stamp_shift=stamp_shift,
        latitude=place.latitude,
        longitude=place.longitude,
        assumptions=tuple(dict.fromkeys(notes)),
        dropped=losses.rows,
        dropped_values=losses.values,
        unused=tuple(dict.fromkeys(unused)),
        options=options,
        stamp_stated=bool(options.stamp or files[0].facts.stamp),
        stated_name=files[0].facts.site_name,
    )
    _warn_of_misreading(measurements, len(rows))
    return replace(measurements, assumptions=(*measurements.assumptions, *averaging_notes(measurements)))


def _read_description(options: TableOptions) -> Description:
    """The options overrule the mapping, and that overrules the metadata."""
    description = Description(options)
    for url, add in ((options.mapping, add_mapping), (options.metadata, add_metadata)):
        if url:
            location = Location.of(url, options.storage_options)
            add(description, read_text(location), str(location))
    return description


def _find_files(paths: _Path | Sequence[_Path], options: TableOptions) -> list[Location]:
    paths = [paths] if isinstance(paths, str | os.PathLike) else paths
    locations = find_tables([os.fspath(path) for path in paths], options.storage_options)
    if options.exclude:  # a folder or a glob may take in the exclusion list
        locations = [location for location in locations if location.url != absolute(options.exclude)]
    if not locations:
        raise InputError("No file of measurements was given. Name one or more.")
    return locations


def _read_files(locations: list[Location], origin: str, description: Description, need_height: bool) -> list[Readings]:
    check_size(sum(map(file_size, locations)), origin)
    files, unpacked_size = [], 0
    for location in locations:
        data = read_bytes(location)
        unpacked_size += len(data)
        check_size(unpacked_size, origin)
        file = open_file(data, str(location), description.layout, keep_columns=description.needs_columns_in_place)
        file, of_file = with_a_column_for_each_height(file, description)
        files.append(read_columns(file, of_file, need_height))
        if doubt := encoding_doubt(data):
            files[-1].facts.notes.append(f"The text {doubt}")
    return files


def _channel_notes(channels: Sequence[Channel], filled: Sequence[Channel]) -> list[str]:
    empty = [channel.name for channel in channels if channel not in filled and channel.quantity in SPEED_AND_DIRECTION]
    return [f"No valid value is in {', '.join(empty)}."] if empty else []


def _warn_of_misreading(measurements: Measurements, row_count: int) -> None:
    """Signs that the layout, the units or the waves' convention were not understood."""
    name = measurements.name
    for reason in ("out of range", "not a number", "malformed", "no valid time"):
        count = measurements.dropped.get(reason, 0)
        if count > max(2, 0.02 * row_count):
            warn(f"{name} loses {count:,} rows as {reason!r}. Check its units and layout with `windatlas inspect`.")
    anemometers = [channel.name for channel in measurements.channels if channel.quantity == "wind_speed"]
    if not anemometers:
        return
    lowest_mean = min(measurements.sensors[anemometer].mean() for anemometer in anemometers)
    if lowest_mean > _UNLIKELY_MEAN:
        warn(f"The mean speed in {name} is {lowest_mean:.0f} m/s. If it is in other units, give them with --units.")
    if _waves_oppose_wind(measurements):
        warn(
            f"The waves in {name} run against strong winds, so their direction may be the one that they travel to. If "
            "so, set `towards` for that column in a --mapping file."
        )


def _waves_oppose_wind(measurements: Measurements) -> bool:
    for component in ("wind_sea", "total"):
        if (component, "direction") in measurements.waves:
            angle = measurements.waves[component, "direction"] - measurements.direction_near(10)
            angle = angle[measurements.speed.iloc[:, 0] > _STRONG_WIND].dropna()
            return bool(len(angle) > 50 and np.cos(np.radians(angle)).mean() < -0.5)
    return False
