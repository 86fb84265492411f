"""Bring a site's stamps to UTC, and put its rows, with their repeats and gaps, on an even time axis.

The functions that take `notes` add what they assumed to them.
"""

from datetime import timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.options import table_option
from windatlas.core.timeaxis import DAY, describe_step, iso
from windatlas.tables.measurements.columns import Readings
from windatlas.tables.measurements.normal_form import DropCounts
from windatlas.tables.measurements.options import MAX_VALUES, Stamp, TableOptions
from windatlas.tables.parsing.stamps import infer_date_order, parse_zone, to_utc

STEPS_AFTER_START: dict[Stamp, float] = {"start": 0, "instant": 0, "middle": 0.5, "end": 1}

_JITTER = 0.1  # of a step
_MAX_FAULTY_SHARE = 0.05


def infer_day_first(files: list[Readings], origin: str, notes: list[str]) -> bool | None:
    """Infer the order of the dates from all files together, since one of them may hold a single day."""
    order = infer_date_order([file.stamps for file in files], origin, usual=files[0].facts.day_first)
    if order.evidence:
        notes.append(f"Dates have the {'day' if order.day_first else 'month'} first, since {order.evidence}.")
    return order.day_first


def utc_seconds(files: list[Readings], options: TableOptions, notes: list[str]) -> tuple[tzinfo | None, Array]:
    """Return the first file's zone, and every row's time in seconds since 1970: UTC, if the zone is known."""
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
    """Choose the zone of a file's clock. `offsets` are those of its readable stamps, NaN where one states none."""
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


def choose_stamp(files: list[Readings], given: Stamp | None, notes: list[str]) -> Stamp:
    """Decide which instant of its interval a stamp marks."""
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


def _commonest(values: Array) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def find_step(seconds: Array, origin: str) -> int:
    """Find the commonest gap between stamps, in seconds. From a minute up it is whole minutes, as clocks jitter."""
    gaps = np.diff(np.unique(seconds[~np.isnan(seconds)]))
    if not gaps.size:
        raise InputError(f"{origin} has only one time stamp, so its time step is unknown. Give a longer record.")
    step = _commonest(np.round(gaps / 60).clip(1) * 60 if np.median(gaps) >= 55 else gaps)
    if step > DAY:
        raise InputError(f"{origin} has a value every {describe_step(step)}. Give daily or more frequent values.")
    return step


def on_even_axis(seconds: Array, rows: pd.DataFrame, step: int, drops: DropCounts, origin: str) -> pd.DataFrame:
    """Make a row for every step from the first time to the last, with NaN in the gaps.

    Rows without a time, or between the steps, are left out.
    """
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
    drops.add_rows("between steps", stray.sum())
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
    rows = _merge_repeats(rows, drops, origin).reindex(axis)
    return rows.set_axis(pd.DatetimeIndex(axis.astype("datetime64[s]"), name="time"))


def _merge_repeats(rows: pd.DataFrame, drops: DropCounts, origin: str) -> pd.DataFrame:
    """Merge the rows of one time. Where they disagree neither is believed, so their order does not matter."""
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
    drops.add_rows("duplicate", copies[~conflicts].sum())
    drops.add_rows("conflicting duplicate", by_time.size()[conflicts].sum())
    return pd.concat([rows[~repeated], lowest.mask(disputed)])
