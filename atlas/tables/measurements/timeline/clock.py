"""How a site's stamps are to be read: the order of their dates, their zone, and the instant that they mark.

Each function adds what it assumed to `notes`.
"""

from datetime import timedelta, timezone, tzinfo

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.tables.measurements.columns.readings import Readings
from windatlas.tables.measurements.options import Stamp, TableOptions
from windatlas.tables.parsing.stamps import settle_order
from windatlas.tables.parsing.zones import parse_zone, to_utc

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
            f"{files[zones.index(None)].origin} gives no time zone, unlike the other files. Use --time-zone."
        )
    if not any(zones):
        notes.append("The time zone is unknown, so times are as the file has them; --time-zone gives it.")
    notes += [f"The clock ran on {zone}; times are converted to UTC." for zone in zones if zone and str(zone) != "UTC"]
    return zones[0], np.concatenate(seconds)


def _local_time(file: Readings, day_first: bool | None) -> Array:
    local = file.stamps.read(day_first)
    other_order = file.stamps.day_first if day_first is False else file.stamps.month_first
    if np.isnan(local).all() or (np.isnan(local) & ~np.isnan(other_order)).sum() > 2:
        raise InputError(
            f"Some dates in {file.origin} are impossible with the {'day' if day_first else 'month'} first. "
            "Check --day-first or --month-first, and that all dates are written in one way."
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
        warn(f"--time-zone is not used for {file.origin}, whose time stamps give their own offset from UTC.")
    return stamped


def settle_stamp(files: list[Readings], given: Stamp | None, notes: list[str]) -> Stamp:
    """Which instant of its interval a stamp marks."""
    stated = {file.facts.stamp or "start" for file in files}
    if len(stated) > 1 and not given:
        raise InputError(
            "The files differ in whether a time stamp marks the start or the end of its interval. Say which with "
            "--stamp."
        )
    stamp = given or files[0].facts.stamp
    if not stamp:
        notes.append("Stamps are taken to mark the start of their interval; --stamp says otherwise.")
    elif STEPS_AFTER_START[stamp]:
        notes.append(f"Stamps mark the {stamp} of their interval, and are moved to its start.")
    return stamp or "start"
