"""Dates and times as people and loggers spell them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, HOUR
from windatlas.tables.parsing.cells import MONTHS

_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25569  # days from 1899-12-30 to 1970-01-01
_CLOCK_START = re.compile(
    r"(?:(?<=\d)[T_-]|\s)(?=\d\d?:\d)|(?<=\d{4})\s(?=\d\d?[.h]\d\d)|(?<=^\d{8})[T _]?(?=\d)", re.I
)
_CLOCK = re.compile(r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?)?\s*(.*)", re.IGNORECASE)
_OFFSET = re.compile(r"(?:z|utc|gmt|ut)?\s*(?:([-+\u2212])\s*(\d\d?(?:\.\d+)?)(?::?([0-5]\d))?)?", re.IGNORECASE)
_NAMED_OFFSETS = {"cet": 1, "cest": 2, "eet": 2, "eest": 3}


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970 on the table's own clock (NaN if unreadable), by each reading of 01/02/2024.

    `offset` is the seconds ahead of UTC that a stamp states, else NaN.
    """

    day_first: Array
    month_first: Array
    offset: Array

    def read(self, day_first: bool | None) -> Array:
        return self.month_first if day_first is False else self.day_first


def _offset(text: str) -> float:
    if text.lower() in _NAMED_OFFSETS:
        return _NAMED_OFFSETS[text.lower()] * HOUR
    if not text or not (match := _OFFSET.fullmatch(text)):
        return np.nan
    seconds = float(match[2] or 0) * HOUR + int(match[3] or 0) * 60
    return np.nan if seconds > 14 * HOUR else seconds if match[1] == "+" else -seconds


def parse_zone(text: str) -> tzinfo:
    text = text.strip()
    if text.lower() in _NAMED_OFFSETS:
        raise InputError(
            f"The time zone {text} leaves open whether the clock follows summer time. With --time-zone, give a "
            "fixed offset such as UTC+1, or a place such as Europe/Amsterdam."
        )
    if not np.isnan(seconds := _offset(f"+{text}" if text[:1].isdigit() else text)):
        return timezone(timedelta(seconds=seconds))
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"The time zone {text!r} is not known. With --time-zone, give UTC, UTC+1 or a place such as Europe/Oslo."
        ) from None


def _day(year: str, month: str | int, day: str) -> float:
    if len(year) not in (2, 4):
        return np.nan
    full = int(year) if len(year) == 4 else 2000 + int(year) - 100 * (2000 + int(year) > date.today().year)
    try:
        return float(date(full, int(month), int(day)).toordinal() - _EPOCH) * DAY
    except (ValueError, OverflowError):
        return np.nan


def _date(text: str) -> tuple[float, float]:
    """Day first, and month first. A month without a day stands for its first."""
    text = text.strip(" ,").lower()
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return (float(round((float(text.replace(",", ".")) - _SPREADSHEET_EPOCH) * DAY)),) * 2
    if re.fullmatch(r"\d{6}|\d{8}", text):
        return (_day(text[:4], text[4:6], text[6:] or "1") if text[:2] in ("17", "18", "19", "20") else np.nan,) * 2
    parts = re.findall(r"\d+", text)
    month = next((MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]+", text) if word[:3] in MONTHS), None)
    if month and len(parts) in (1, 2):
        year, day = (parts if len(parts[0]) == 4 else parts[::-1]) if len(parts) == 2 else (parts[0], "1")
        return (_day(year, month, day),) * 2
    if len(parts) == 2 and {len(part) for part in parts} > {4}:
        year, number = sorted(parts, key=len, reverse=True)
        return (_day(year, number, "1"),) * 2
    if len(parts) != 3:
        return np.nan, np.nan
    if len(parts[0]) == 4:
        return (_day(*parts),) * 2
    day_first = _day(parts[2], parts[1], parts[0])
    return day_first, day_first if "." in text else _day(parts[2], parts[0], parts[1])


def _clock(text: str) -> tuple[float, float]:
    """Seconds into the day, and the offset from UTC."""
    if not text:
        return 0, np.nan
    if not (match := _CLOCK.fullmatch(text.strip())):
        return np.nan, np.nan
    hour, minute, second = int(match[1]), int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    seconds, offset = hour * HOUR + minute * 60 + round(second), _offset(match[5])
    readable = seconds <= DAY and minute < 60 and second < 61 and not (match[5] and np.isnan(offset))
    return seconds if readable else np.nan, offset


def parse_stamps(texts: pd.Series) -> Stamps:
    """A long record has few distinct dates and times of day, so each is parsed only once."""
    halves = [_CLOCK_START.split(text[:80], 1) for text in texts.tolist()]
    date_codes, dates = pd.factorize(np.array([half[0] for half in halves], dtype=object))
    clock_codes, clocks = pd.factorize(np.array([half[1] if len(half) > 1 else "" for half in halves], dtype=object))
    days = np.array([_date(text) for text in dates], dtype=float).reshape(-1, 2)[date_codes]
    seconds, offset = np.array([_clock(text) for text in clocks], dtype=float).reshape(-1, 2)[clock_codes].T
    return Stamps(days[:, 0] + seconds, days[:, 1] + seconds, offset)


def settle_order(stamps: Sequence[Stamps], origin: str, usual: bool | None = None) -> tuple[bool | None, str]:
    """Whether the day comes first (None where it makes no difference), and the evidence."""
    readings = [np.concatenate([own.read(day_first) for own in stamps]) for day_first in (True, False)]
    if np.array_equal(readings[0], readings[1], equal_nan=True):
        return None, ""
    unreadable = [int(np.isnan(reading).sum()) for reading in readings]
    if unreadable[0] != unreadable[1]:
        return unreadable[0] < unreadable[1], "the other order gives impossible dates"
    if usual is not None:
        return usual, "that is usual for this layout"
    distinct = [np.unique(reading[~np.isnan(reading)]) for reading in readings]
    spans = [np.ptp(times) for times in distinct]
    shorter = int(np.argmin(spans))
    step = np.median(np.diff(distinct[shorter])) if distinct[shorter].size > 2 else DAY
    if step < DAY and 2 * spans[shorter] < spans[1 - shorter] and 2 * step * distinct[shorter].size > spans[shorter]:
        return shorter == 0, "only so do the days follow one another"
    raise InputError(
        f"The dates in {origin} could have the day or the month first. Say which with --day-first or --month-first."
    )


def to_utc(seconds: Array, offset: Array, zone: tzinfo | None) -> Array:
    """NaN for a time that a change to or from summer time leaves impossible or undecided."""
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
