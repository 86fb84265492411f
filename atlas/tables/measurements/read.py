"""Read one site's files or DataFrames into the normal form."""

import os
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError, warn
from windatlas.core.objects import content_of, flattened, is_path, object_label, paths_among
from windatlas.core.options import table_option
from windatlas.core.textfiles import encoding_warning
from windatlas.settings import PlacedSettings
from windatlas.storage.location import Location, absolute
from windatlas.tables.measurements.channels import SPEED_AND_DIRECTION, has_wind_or_waves
from windatlas.tables.measurements.columns import Readings, join_files, read_columns
from windatlas.tables.measurements.descriptions import TableDescription, add_mapping, add_metadata
from windatlas.tables.measurements.normal_form import (
    DropCounts,
    Measurements,
    averaging_notes,
    channels_of_other_places,
)
from windatlas.tables.measurements.opening import open_file, open_object
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.timeline import (
    STEPS_AFTER_START,
    choose_stamp,
    find_step,
    infer_day_first,
    on_even_axis,
    utc_seconds,
)
from windatlas.tables.parsing.files import check_size, file_size, find_tables, read_bytes, read_text, stem

_NAME_IN_MEMORY = "measurements"
_UNLIKELY_MEAN = 20  # m/s
_STRONG_WIND = 10  # m/s


def read_measurements(paths: object, options: TableOptions | None = None, *, need_height: bool = True) -> Measurements:
    """Read one site's measurements. Only sentinels and impossible values are left out; `quality.screen` does the rest.

    Parameters
    ----------
    paths
        A path, URL, folder or glob; a pandas DataFrame or Series; an xarray Dataset or DataArray of one place; or a
        list of any of these.
    options
        What the tables do not say themselves.
    need_height
        If false, a lone anemometer of unknown height is put at `channels.UNKNOWN_HEIGHT` instead of being refused.
    """
    description = _read_description(options or TableOptions())
    options = description.options
    locations = _find_files(given := flattened(paths), options)
    objects = [single for single in given if not is_path(single)]
    labels = [*map(str, locations), *map(object_label, objects)]
    if not labels:
        raise InputError("No file of measurements was given. Name one or more.")
    origin = f"{labels[0]} (with {len(labels) - 1} more)" if len(labels) > 1 else labels[0]
    files = _read_files(locations, origin, description, need_height) + _read_objects(objects, description, need_height)
    notes = description.notes + [note for file in files for note in file.facts.notes]

    if options.day_first is None:
        options = replace(options, day_first=infer_day_first(files, origin, notes))
    zone, seconds = utc_seconds(files, options, notes)
    step = files[0].facts.step or find_step(seconds, origin)
    stamp = choose_stamp(files, options.stamp, notes)
    stamp_shift = int(step * STEPS_AFTER_START[stamp])

    drops = DropCounts()
    drops.add_rows("no valid time", np.isnan(seconds).sum())
    channels, rows = join_files(files, drops)
    sensors = on_even_axis(seconds - stamp_shift, rows, step, drops, origin)
    filled = tuple(channel for channel in channels if sensors[channel.name].notna().any())
    if not has_wind_or_waves(filled):
        raise InputError(
            f"{origin} has no valid wind speed. Check its units ({table_option('units')}) and its columns "
            f"({table_option('mapping')})."
        )
    if empty := [each.name for each in channels if each not in filled and each.quantity in SPEED_AND_DIRECTION]:
        notes.append(f"No valid value is in {', '.join(empty)}.")
    elsewhere = channels_of_other_places(filled, sensors, notes)
    filled = tuple(channel for channel in filled if channel not in elsewhere)
    unused = [name for file in files for name in file.unused] + [channel.name for channel in elsewhere]

    place = description if description.latitude is not None else files[0].facts
    measurements = Measurements(
        name=stem(locations[0]) if locations else files[0].facts.site_name or _NAME_IN_MEMORY,
        files=tuple(labels),
        sensors=sensors[[channel.name for channel in filled]],
        channels=filled,
        step=step,
        instants=stamp == "instant",
        zone=zone,
        stamp_shift=stamp_shift,
        latitude=place.latitude,
        longitude=place.longitude,
        assumptions=tuple(dict.fromkeys(notes)),
        dropped=drops.rows,
        dropped_values=drops.values,
        unused=tuple(dict.fromkeys(unused)),
        options=options,
        stamp_stated=bool(options.stamp or files[0].facts.stamp),
        stated_name=files[0].facts.site_name,
    )
    _warn_of_misreading(measurements, len(rows))
    return replace(measurements, assumptions=(*measurements.assumptions, *averaging_notes(measurements)))


def _read_description(options: TableOptions) -> TableDescription:
    """Combine what the user says. The options overrule the mapping, and that overrules the metadata."""
    description = TableDescription(options)
    for url, add in ((options.mapping, add_mapping), (options.metadata, add_metadata)):
        if url:
            location = Location.of(url, options.storage_options)
            add(description, read_text(location), str(location))
    return description


def _find_files(given: Sequence[object], options: TableOptions) -> list[Location]:
    locations = find_tables([os.fspath(path) for path in paths_among(given)], options.storage_options)
    if options.exclude:  # a folder or a glob may take in the exclusion list
        locations = [location for location in locations if location.url != absolute(options.exclude)]
    return locations


def _read_files(
    locations: list[Location], origin: str, description: TableDescription, need_height: bool
) -> list[Readings]:
    check_size(sum(map(file_size, locations)), origin)
    files, unpacked_size = [], 0
    for location in locations:
        data = read_bytes(location)
        unpacked_size += len(data)
        check_size(unpacked_size, origin)
        file = open_file(data, str(location), description.dialect, description.needs_columns_in_place)
        files.append(read_columns(file, description, need_height))
        if doubt := encoding_warning(data):
            files[-1].facts.notes.append(f"The text {doubt}")
    return files


def _read_objects(objects: list[object], description: TableDescription, need_height: bool) -> list[Readings]:
    series = [given for given in objects if isinstance(given, pd.Series)]
    names = {given.name for given in series}
    if len(names) == len(objects) > 1 and all(other.index.equals(series[0].index) for other in series):
        objects = [pd.concat(series, axis=1)]  # the columns of one table, such as a speed and its direction
    readings = []
    for number, given in enumerate(objects, 1):
        origin = object_label(given) + (f" number {number}" if len(objects) > 1 else "")
        file = open_object(content_of(given), origin, description.dialect, description.needs_columns_in_place)
        readings.append(read_columns(file, description, need_height))
    return readings


def _warn_of_misreading(measurements: Measurements, row_count: int) -> None:
    """Warn of signs that the layout, the units or the waves' convention were not understood."""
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
        warn(
            f"The mean speed in {name} is {lowest_mean:.0f} m/s. If it is in other units, give them with "
            f"{table_option('units')}."
        )
    if _waves_oppose_wind(measurements):
        warn(
            f"The waves in {name} run against strong winds, so their direction may be the one that they travel to. If "
            f"so, set `towards` for that column in a {table_option('mapping')} file."
        )


def _waves_oppose_wind(measurements: Measurements) -> bool:
    for component in ("wind_sea", "total"):
        if (component, "direction") in measurements.waves:
            angle = measurements.waves[component, "direction"] - measurements.direction_near(10)
            angle = angle[measurements.speed.iloc[:, 0] > _STRONG_WIND].dropna()
            return bool(len(angle) > 50 and np.cos(np.radians(angle)).mean() < -0.5)
    return False


def table_options(settings: PlacedSettings) -> TableOptions:
    """Collect the options for reading a table from a section of a build's settings."""
    return TableOptions(**{option.name: getattr(settings, option.name) for option in fields(TableOptions)})
