"""Read one site's files into the normal form."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from pathlib import PurePath

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.storage.location import absolute
from windatlas.tables.measurements.booms import by_height
from windatlas.tables.measurements.channels import Channel
from windatlas.tables.measurements.descriptions import column_key, describe
from windatlas.tables.measurements.normal_form import Losses, Measurements
from windatlas.tables.measurements.options import Stamp, TableOptions
from windatlas.tables.measurements.readings import Readings, read_file
from windatlas.tables.measurements.regular import find_step, on_even_axis
from windatlas.tables.parsing.files import check_size, file_size, find_tables, read_bytes
from windatlas.tables.parsing.stamps import parse_zone, settle_order, to_utc

_Path = str | os.PathLike[str]
_SHIFTS = {"start": 0, "instant": 0, "middle": 0.5, "end": 1}
_UNLIKELY_MEAN = 20


def read_measurements(
    files: _Path | Sequence[_Path], options: TableOptions | None = None, *, need_height: bool = True
) -> Measurements:
    """Only sentinels and impossible values are left out; `quality.screen` does the rest.

    Without `need_height`, a lone anemometer of unknown height is put at `readings.UNKNOWN_HEIGHT`.
    """
    description = describe(options or TableOptions())
    options = description.options
    urls = [os.fspath(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    locations = [own for own in find_tables(urls, options.storage_options) if not _is_exclusions(own.url, options)]
    if not locations:
        raise InputError("No file of measurements was given. Name one or more.")
    origin = str(locations[0]) + f" (with {len(locations) - 1} more)" * (len(locations) > 1)
    check_size(sum(map(file_size, locations)), origin)
    parts, size = [], 0
    for location in locations:
        data = read_bytes(location)
        check_size(size := size + len(data), origin)
        parts.append(read_file(data, str(location), description, need_height))

    notes = description.notes + [note for part in parts for note in part.facts.notes]
    if options.day_first is None:
        day_first, evidence = settle_order([part.stamps for part in parts], origin, parts[0].facts.day_first)
        options = replace(options, day_first=day_first)
        notes += [f"Dates have the {'day' if day_first else 'month'} first, since {evidence}."] * bool(evidence)
    zone, seconds = _universal_time(parts, options, notes)
    losses, timed = Losses(), ~np.isnan(seconds)
    losses.add_rows("no valid time", int((~timed).sum()))
    channels, values = _joined(parts, losses)
    step = parts[0].facts.step or find_step(seconds[timed], origin)
    stamp = _stamp(parts, options, notes)
    shift = int(step * _SHIFTS[stamp])
    sensors = on_even_axis(seconds[timed] - shift, values if timed.all() else values[timed], step, losses, origin)
    held = tuple(own for own in channels if sensors[own.name].notna().any())
    if not any(own.quantity in ("wind_speed", "wave_height") for own in held):
        raise InputError(f"{origin} has no valid wind speed. Check its units (--units) and its columns (--mapping).")
    empty = [own.name for own in channels if own not in held and own.quantity in ("wind_speed", "wind_direction")]
    notes += [f"No valid value is in {', '.join(empty)}."] * bool(empty)
    for height, own in by_height(held, "wind_speed").items():
        if len(own) > 1:
            names = " and ".join(boom.name for boom in own)
            notes.append(f"At {height:g} m, {names} are averaged, except where one is behind the mast or far slower.")
    place = description if description.latitude is not None else parts[0].facts
    measurements = Measurements(
        name=PurePath(locations[0].name.removesuffix(".gz")).stem,
        files=tuple(map(str, locations)),
        sensors=sensors[[own.name for own in held]],
        channels=held,
        step=step,
        instants=stamp == "instant",
        zone=zone,
        stamp_shift=shift,
        latitude=place.latitude,
        longitude=place.longitude,
        assumptions=tuple(dict.fromkeys(notes)),
        dropped=losses.rows,
        dropped_values=losses.values,
        unused=tuple(dict.fromkeys(name for part in parts for name in part.unused)),
        options=options,
    )
    _warn_of_oddities(measurements, len(seconds))
    return measurements


def _is_exclusions(url: str, options: TableOptions) -> bool:
    """A folder or a glob may take in the exclusion list."""
    return bool(options.exclude) and url == absolute(options.exclude or "")


def _universal_time(parts: list[Readings], options: TableOptions, notes: list[str]) -> tuple[tzinfo | None, Array]:
    zones: list[tzinfo | None] = []
    seconds = []
    for part in parts:
        local, offset = part.stamps.read(options.day_first), part.stamps.offset
        readable = ~np.isnan(local)
        if (~readable & ~np.isnan(part.stamps.read(options.day_first is False))).sum() > 2 or not readable.any():
            raise InputError(
                f"Some dates in {part.origin} are impossible with the {'day' if options.day_first else 'month'} first. "
                "Check --day-first or --month-first, and that all dates are written in one way."
            )
        named = options.time_zone or part.facts.time_zone
        zone = parse_zone(named) if named else None
        if (stated := offset[readable & ~np.isnan(offset)]).size:
            own = timezone(timedelta(seconds=stated.min()))
            if options.time_zone and isinstance(zone, timezone) and zone != own and stated.size == readable.sum():
                warn(f"--time-zone is not used for {part.origin}, whose stamps give their own offset.")
            zone = zone if zone and (stated.size < readable.sum() or not isinstance(zone, timezone)) else own
        zones.append(zone)
        seconds.append(to_utc(local, offset, zone))
    if any(zones) and not all(zones):
        raise InputError(
            f"{parts[zones.index(None)].origin} gives no time zone, unlike the other files. Use --time-zone."
        )
    if not zones[0]:
        notes.append("The time zone is unknown, so times are as the file has them; --time-zone gives it.")
    notes += [f"The clock ran on {zone}; times are converted to UTC." for zone in zones if zone and str(zone) != "UTC"]
    return zones[0], np.concatenate(seconds)


def _stamp(parts: list[Readings], options: TableOptions, notes: list[str]) -> Stamp:
    stated = {part.facts.stamp or "start" for part in parts}
    if len(stated) > 1 and not options.stamp:
        raise InputError("The files differ in whether a stamp starts or ends its interval. Say which with --stamp.")
    stamp = options.stamp or stated.pop()
    if not (options.stamp or parts[0].facts.stamp):
        notes.append("Stamps are taken to mark the start of their interval; --stamp says otherwise.")
    elif _SHIFTS[stamp]:
        notes.append(f"Stamps mark the {stamp} of their interval, and are moved to its start.")
    return stamp


def _joined(parts: list[Readings], losses: Losses) -> tuple[list[Channel], pd.DataFrame]:
    channels: dict[tuple[str, float | None], Channel] = {}
    frames = []
    for part in parts:
        losses.add_rows("malformed", part.malformed)
        for reason, lost in part.losses.items():
            losses.add_values(reason, lost, part.channels)
        columns = {}
        for name, own in part.channels.items():
            if (key := (column_key(name), own.height)) not in channels:
                taken = any(other.name == name for other in channels.values())
                channels[key] = replace(own, name=f"{name} at {own.height} m") if taken else own
            columns[channels[key].name] = part.values[name]
        frames.append(pd.DataFrame(columns, copy=False))
    return list(channels.values()), pd.concat(frames, ignore_index=True)


def _warn_of_oddities(measurements: Measurements, rows: int) -> None:
    name = measurements.name
    for reason in ("out of range", "not a number", "malformed", "no valid time"):
        if (count := measurements.dropped.get(reason, 0)) > max(2, 0.02 * rows):
            warn(f"{name} loses {count:,} rows as {reason!r}. Check its units and layout with `windatlas inspect`.")
    means = [measurements.sensors[own.name].mean() for own in measurements.channels if own.quantity == "wind_speed"]
    if means and min(means) > _UNLIKELY_MEAN:
        warn(f"The mean speed in {name} is {min(means):.0f} m/s. If it is in other units, give them with --units.")
    for component in ("wind_sea", "total"):
        if means and (component, "direction") in measurements.waves:
            turn = measurements.waves[component, "direction"] - measurements.direction_near(10)
            turn = turn[measurements.speed.iloc[:, 0] > 10].dropna()
            if len(turn) > 50 and np.cos(np.radians(turn)).mean() < -0.5:
                warn(f"The waves in {name} run against strong winds. Set `towards` for their direction in --mapping.")
            break
