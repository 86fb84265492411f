"""Read one site's files into the normal form, on an even time axis in UTC."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from datetime import timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.objects import content_of, flattened, is_path, object_label, paths_among
from windatlas.core.options import spelled_as_settings, table_option
from windatlas.core.textfiles import encoding_warning
from windatlas.core.timeaxis import DAY, describe_step, iso
from windatlas.settings import PlacedSettings
from windatlas.storage.location import Location, absolute
from windatlas.tables.measurements.channels import SPEED_AND_DIRECTION, MeasuredChannel, has_wind_or_waves
from windatlas.tables.measurements.columns import Readings, join_files, read_columns
from windatlas.tables.measurements.descriptions import (
    TableDescription,
    add_mapping,
    add_metadata,
    with_a_column_for_each_height,
)
from windatlas.tables.measurements.normal_form import Losses, Measurements, averaging_notes, from_elsewhere
from windatlas.tables.measurements.opening import open_file, open_object
from windatlas.tables.measurements.options import MAX_VALUES, Stamp, TableOptions
from windatlas.tables.parsing.files import check_size, file_size, find_tables, read_bytes, read_text, stem
from windatlas.tables.parsing.stamps import parse_zone, settle_order, to_utc

# --- How a site's stamps are to be read: the order of their dates, their zone, and the instant that they mark.
#
# Each function adds what it assumed to `notes`.

STEPS_AFTER_START: dict[Stamp, float] = {"start": 0, "instant": 0, "middle": 0.5, "end": 1}


def settle_day_first(files: list[Readings], origin: str, notes: list[str]) -> bool | None:
    """Over all files together, since one of them may hold a single day."""
    order = settle_order([file.stamps for file in files], origin, usual=files[0].facts.day_first)
    if order.evidence:
        notes.append(f"Dates have the {'day' if order.day_first else 'month'} first, since {order.evidence}.")
    return order.day_first


def universal_time(files: list[Readings], options: TableOptions, notes: list[str]) -> tuple[tzinfo | None, Array]:
    """The first file's zone, and every row's time in seconds since 1970: UTC, unless the zone is unknown."""
    zones, seconds = [], []
    for file in files:
        local = _local_time(file, options.day_first)
        zone = _zone(file, options.time_zone, offsets=file.stamps.offset[~np.isnan(local)])
        zones.append(zone)
        seconds.append(to_utc(local, file.stamps.offset, zone))
    if any(zones) and not all(zones):
        raise InputError(
            f"{files[zones.index(None)].origin} gives no time zone, unlike the other files. Use "
            f"{table_option('time_zone')}."
        )
    if not any(zones):
        notes.append(
            f"The time zone is unknown, so times are as the file has them; {table_option('time_zone')} gives it."
        )
    notes += [f"The clock ran on {zone}; times are converted to UTC." for zone in zones if zone and str(zone) != "UTC"]
    return zones[0], np.concatenate(seconds)


def _local_time(file: Readings, day_first: bool | None) -> Array:
    local = file.stamps.read(day_first)
    other_order = file.stamps.day_first if day_first is False else file.stamps.month_first
    if np.isnan(local).all() or (np.isnan(local) & ~np.isnan(other_order)).sum() > 2:
        raise InputError(
            f"Some dates in {file.origin} are impossible with the {'day' if day_first else 'month'} first. "
            f"Check {table_option('day_first', True)} or {table_option('day_first', False)}, and that all dates are "
            "written in one way."
        )
    return local


def _zone(file: Readings, given: str | None, offsets: Array) -> tzinfo | None:
    """The zone of the file's clock. `offsets` are those of its readable stamps, NaN where one states none."""
    name = given or file.facts.time_zone
    named = parse_zone(name) if name else None
    if np.isnan(offsets).all():
        return named
    stamped = timezone(timedelta(seconds=np.nanmin(offsets)))
    if named is None:
        return stamped
    # A place, with its summer time, says more than the stamps do; and stamps without an offset need the name.
    if not isinstance(named, timezone) or np.isnan(offsets).any():
        return named
    if given and named != stamped:
        warn(
            f"{table_option('time_zone')} is not used for {file.origin}, whose time stamps give their own offset from "
            "UTC."
        )
    return stamped


def settle_stamp(files: list[Readings], given: Stamp | None, notes: list[str]) -> Stamp:
    """Which instant of its interval a stamp marks."""
    stated = {file.facts.stamp or "start" for file in files}
    if len(stated) > 1 and not given:
        raise InputError(
            "The files differ in whether a time stamp marks the start or the end of its interval. Say which with "
            f"{table_option('stamp')}."
        )
    stamp = given or files[0].facts.stamp
    if not stamp:
        notes.append(f"Stamps are taken to mark the start of their interval; {table_option('stamp')} says otherwise.")
    elif STEPS_AFTER_START[stamp]:
        notes.append(f"Stamps mark the {stamp} of their interval, and are moved to its start.")
    return stamp or "start"


# --- Rows in any order, with repeats and gaps, put on an even time axis.

_JITTER = 0.1  # of a step
_MAX_FAULTY_SHARE = 0.05


def _commonest(values: Array) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def find_step(seconds: Array, origin: str) -> int:
    """The commonest gap between stamps, in seconds. From a minute up it is whole minutes, since clocks jitter."""
    gaps = np.diff(np.unique(seconds[~np.isnan(seconds)]))
    if not gaps.size:
        raise InputError(f"{origin} has only one time stamp, so its time step is unknown. Give a longer record.")
    step = _commonest(np.round(gaps / 60).clip(1) * 60 if np.median(gaps) >= 55 else gaps)
    if step > DAY:
        raise InputError(f"{origin} has a value every {describe_step(step)}. Give daily or more frequent values.")
    return step


def on_even_axis(seconds: Array, rows: pd.DataFrame, step: int, losses: Losses, origin: str) -> pd.DataFrame:
    """One row for every step from the first time to the last, NaN in the gaps. Rows without a time are left out."""
    timed = ~np.isnan(seconds)
    phase = _commonest((np.round(seconds[timed] / 60) * 60 if step >= 60 else seconds[timed]) % step)
    in_steps = (seconds - phase) / step
    nearest = np.round(in_steps) * step + phase
    stray = np.abs(in_steps - np.round(in_steps)) > _JITTER
    if stray.sum() > max(2, _MAX_FAULTY_SHARE * timed.sum()):
        raise InputError(
            f"{origin} mostly has a value every {describe_step(step)}, but {stray.sum():,} rows fall in between, the "
            f"first at {iso(seconds[stray].min())[:-1]}. Read each period on its own, or average them to the same time "
            "step."
        )
    losses.add_rows("between steps", stray.sum())
    kept = timed & ~stray
    if not kept.all():  # spares a copy of a long record
        rows = rows[kept]
    rows = rows.set_axis(nearest[kept].astype("int64"))
    first, last = rows.index.min(), rows.index.max()
    if ((last - first) // step + 1) * max(rows.shape[1], 10) > MAX_VALUES:
        raise InputError(
            f"{origin} runs from {iso(first)[:10]} to {iso(last)[:10]} in steps of {describe_step(step)}, which "
            f"exceeds the limit of {MAX_VALUES:,} values. Look for a wrong date, or give a shorter period."
        )
    axis = np.arange(first, last + step, step)
    rows = _merge_repeats(rows, losses, origin).reindex(axis)
    return rows.set_axis(pd.DatetimeIndex(axis.astype("datetime64[s]"), name="time"))


def _merge_repeats(rows: pd.DataFrame, losses: Losses, origin: str) -> pd.DataFrame:
    """Rows of one time become one. Where they disagree neither is believed, so their order does not matter."""
    repeated = rows.index.duplicated(keep=False)
    if not repeated.any():
        return rows
    by_time = rows[repeated].groupby(level=0)
    lowest = by_time.min()
    disputed = by_time.max() - lowest > 1e-6
    conflicts = disputed.any(axis=1)
    times = rows.index.nunique()
    if conflicts.sum() == times or conflicts.sum() > max(12, _MAX_FAULTY_SHARE * times):
        raise InputError(
            f"{origin} gives different values for the same time {conflicts.sum():,} times, first for "
            f"{iso(conflicts.idxmax())[:-1]}. Give one site at a time. If a column holds the time of day or the "
            f'height, say so in a {table_option("mapping")} file: add it to `time`, or give it is = "height".'
        )
    # Rows that fill different columns complement each other, and are no duplicates.
    copies = (by_time.count().max(axis=1) - 1).clip(lower=0)
    losses.add_rows("duplicate", copies[~conflicts].sum())
    losses.add_rows("conflicting duplicate", by_time.size()[conflicts].sum())
    return pd.concat([rows[~repeated], lowest.mask(disputed)])


# --- Read one site's files into the normal form.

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
        options = replace(options, day_first=settle_day_first(files, origin, notes))
    zone, seconds = universal_time(files, options, notes)
    step = files[0].facts.step or find_step(seconds, origin)
    stamp = settle_stamp(files, options.stamp, notes)
    stamp_shift = int(step * STEPS_AFTER_START[stamp])

    losses = Losses()
    losses.add_rows("no valid time", np.isnan(seconds).sum())
    channels, rows = join_files(files, losses)
    sensors = on_even_axis(seconds - stamp_shift, rows, step, losses, origin)
    filled = tuple(channel for channel in channels if sensors[channel.name].notna().any())
    if not has_wind_or_waves(filled):
        raise InputError(
            f"{origin} has no valid wind speed. Check its units ({table_option('units')}) and its columns "
            f"({table_option('mapping')})."
        )
    notes += _channel_notes(channels, filled)
    elsewhere = from_elsewhere(filled, sensors, notes)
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
        dropped=losses.rows,
        dropped_values=losses.values,
        unused=tuple(dict.fromkeys(unused)),
        options=options,
        stamp_stated=bool(options.stamp or files[0].facts.stamp),
        stated_name=files[0].facts.site_name,
    )
    _warn_of_misreading(measurements, len(rows))
    return replace(measurements, assumptions=(*measurements.assumptions, *averaging_notes(measurements)))


def _read_description(options: TableOptions) -> TableDescription:
    """The options overrule the mapping, and that overrules the metadata."""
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
        file = open_file(data, str(location), description.layout, keep_columns=description.needs_columns_in_place)
        file, of_file = with_a_column_for_each_height(file, description)
        files.append(read_columns(file, of_file, need_height))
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
        file = open_object(
            content_of(given), origin, description.layout, keep_columns=description.needs_columns_in_place
        )
        readings.append(read_columns(*with_a_column_for_each_height(file, description), need_height))
    return readings


def _channel_notes(channels: Sequence[MeasuredChannel], filled: Sequence[MeasuredChannel]) -> list[str]:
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


# --- Reading a table for a build, where settings take the place of a command's options.

_SETTING_OF_FLAG = {
    "--time-zone": "time_zone",
    "--day-first": "day_first = true",
    "--month-first": "day_first = false",
    "--stamp": "stamp",
    "--height": "height",
    "--units": "units",
    "--mapping": "mapping",
    "--metadata": "metadata",
    "--exclude": "exclude",
    "--lat": "latitude",
    "--lon": "longitude",
}
_FLAG = re.compile(rf"(?<![\w/-])({'|'.join(_SETTING_OF_FLAG)})(?![\w-])")


def table_options(settings: PlacedSettings) -> TableOptions:
    return TableOptions(**{option.name: getattr(settings, option.name) for option in fields(TableOptions)})


def with_settings_named(text: str, role: str) -> str:
    """The reader's advice names flags, such as --stamp. In a build that is `role`.stamp."""
    return _FLAG.sub(lambda flag: f"{role}.{_SETTING_OF_FLAG[flag[1]]}", text)


@contextmanager
def naming_settings(role: str) -> Iterator[None]:
    """Errors and warnings from within name the settings under [`role`] in place of flags."""
    with spelled_as_settings(role):
        yield


@contextmanager
def naming_flags(role: str) -> Iterator[None]:
    """The other way, for the errors of `windatlas init`, which has these flags and no settings file yet."""
    try:
        yield
    except InputError as error:
        text = str(error)
        for flag, setting in _SETTING_OF_FLAG.items():
            text = re.sub(rf"(?<![\w/]){role}\.{setting}\b", flag, text)
        raise type(error)(text) from error
