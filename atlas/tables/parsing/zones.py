"""Time zones as people name them, and local time brought to UTC."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import HOUR

_OFFSET = re.compile(r"(?:z|utc|gmt|ut)?\s*(?:([-+\u2212])\s*(\d\d?(?:\.\d+)?)(?::?([0-5]\d))?)?", re.IGNORECASE)
_NAMED_OFFSETS = {"cet": 1, "cest": 2, "eet": 2, "eest": 3}


def parse_offset(text: str) -> float:
    """Seconds ahead of UTC, from such as Z, UTC+1, -03:30 or CET; NaN for anything else."""
    if text.lower() in _NAMED_OFFSETS:
        return _NAMED_OFFSETS[text.lower()] * HOUR
    match = _OFFSET.fullmatch(text)
    if not text or not match:
        return np.nan
    sign, hours, minutes = match.groups("0")
    seconds = float(hours) * HOUR + int(minutes) * 60
    if seconds > 14 * HOUR:
        return np.nan
    return seconds if sign == "+" else -seconds


def parse_zone(text: str) -> tzinfo:
    text = text.strip()
    if text.lower() in _NAMED_OFFSETS:
        raise InputError(
            f"The time zone {text} leaves open whether the clock follows summer time. With --time-zone, give a "
            "fixed offset such as UTC+1, or a place such as Europe/Amsterdam."
        )
    offset = parse_offset(f"+{text}" if text[:1].isdigit() else text)
    if not np.isnan(offset):
        return timezone(timedelta(seconds=offset))
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"The time zone {text!r} is not known. With --time-zone, give UTC, UTC+1 or a place such as Europe/Oslo."
        ) from None


def to_utc(seconds: Array, offset: Array, zone: tzinfo | None) -> Array:
    """`zone` serves where `offset` is NaN. A time that a change of the clock leaves impossible or undecided is NaN."""
    utc = np.where(np.isnan(offset), seconds, seconds - offset)
    local = np.flatnonzero(np.isnan(offset) & ~np.isnan(seconds))
    if zone is None or not local.size:
        return utc
    if seconds[local[0]] > seconds[local[-1]]:  # the repeated hour of autumn is told apart by order
        local = local[::-1]
    times = pd.DatetimeIndex(seconds[local].astype("int64").astype("datetime64[s]"))
    try:
        placed = times.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
    except Exception:  # its class depends on the version of pandas
        placed = times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    utc[local] = np.where(placed.isna(), np.nan, placed.as_unit("s").asi8)
    return utc
