"""Dates, times and time zones as people and loggers spell them, and local time brought to UTC.

The parser is written by hand, since pandas and dateutil guess silently at 01/02/2024, and refuse 24:00.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.options import table_option
from windatlas.core.timeaxis import DAY, HOUR
from windatlas.tables.parsing.cells import MONTHS

_OFFSET = re.compile(r"(?:z|utc|gmt|ut)?\s*(?:([-+\u2212])\s*(\d\d?(?:\.\d+)?)(?::?([0-5]\d))?)?", re.IGNORECASE)
_NAMED_OFFSETS = {"cet": 1, "cest": 2, "eet": 2, "eest": 3}

_EPOCH = date(1970, 1, 1)
_SECOND = np.timedelta64(1, "s")
_SPREADSHEET_EPOCH = 25569  # days from 1899-12-30 to 1970-01-01
_CLOCK_START = re.compile(
    r"(?:(?<=\d)[T_-]|\s)(?=\d\d?:\d)"  # 2024-01-31T13:50
    r"|(?<=\d{4})\s(?=\d\d?[.h]\d\d)"  # 31.01.2024 13.50
    r"|(?<=^\d{4}[-/]\d\d[-/]\d\d)[T _:](?=\d)"  # 2024-01-31T13, 2024-01-31 1350
    r"|(?<=[a-z/]\d{4}):(?=\d\d:\d\d)"  # 31JAN2024:13:50
    r"|(?<=^\d{8})[T _:-]?(?=\d)",  # 202401311350, 20240131:1350
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?)?\s*(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class TableStamps:
    """A table's times in seconds since 1970 on its own clock, by each reading of 01/02/2024. NaN is unreadable."""

    day_first: Array
    month_first: Array
    offset: Array  # the seconds ahead of UTC that a stamp states, else NaN

    def read(self, day_first: bool | None) -> Array:
        return self.month_first if day_first is False else self.day_first


class DateOrder(NamedTuple):
    day_first: bool | None  # None where it makes no difference
    evidence: str = ""


def parse_stamps(texts: pd.Series) -> TableStamps:
    """Parse time stamps. A long record has few distinct dates and times of day, so each is parsed only once."""
    halves = _dates_and_clocks(texts.tolist())
    date_codes, dates = pd.factorize(np.array([date for date, _ in halves], dtype=object))
    clock_codes, clocks = pd.factorize(np.array([clock for _, clock in halves], dtype=object))
    day_first = np.array([_parse_date(text, day_first=True) for text in dates])[date_codes]
    month_first = np.array([_parse_date(text, day_first=False) for text in dates])[date_codes]
    seconds, offset = np.array([_parse_clock(text) for text in clocks], dtype=float).reshape(-1, 2)[clock_codes].T
    return TableStamps(day_first=day_first + seconds, month_first=month_first + seconds, offset=offset)


def _dates_and_clocks(texts: list[str]) -> list[tuple[str, str]]:
    """Split each stamp before its time of day. Stamps that differ only in their digits share one search."""
    zeroed = str.maketrans("123456789", "0" * 9)
    separators: dict[str, tuple[int, int]] = {}
    halves = []
    for text in texts:
        stamp = text[:80]
        shape = stamp.translate(zeroed)
        if shape not in separators:
            clock = _CLOCK_START.search(shape)
            separators[shape] = clock.span() if clock else (len(shape), len(shape))
        start, end = separators[shape]
        halves.append((stamp[:start], stamp[end:]))
    return halves


def stamps_of_times(times: pd.Series) -> TableStamps:
    """Take the stamps from a column of pandas times, naive or zone-aware, to the nearest second."""

    def seconds_of(naive: pd.Series) -> Array:
        return np.asarray((naive.dt.round("s").to_numpy("datetime64[s]") - np.datetime64(0, "s")) / _SECOND)

    local = seconds_of(times.dt.tz_localize(None))
    utc = seconds_of(times.dt.tz_convert(None)) if times.dt.tz else np.nan
    return TableStamps(day_first=local, month_first=local, offset=local - utc)


def infer_date_order(stamps: Sequence[TableStamps], origin: str, usual: bool | None = None) -> DateOrder:
    """Decide whether the day comes first. `usual` is the order to take if both give possible dates."""
    day_first = np.concatenate([part.day_first for part in stamps])
    month_first = np.concatenate([part.month_first for part in stamps])
    if np.array_equal(day_first, month_first, equal_nan=True):
        return DateOrder(None)
    lead = int(np.isfinite(day_first).sum() - np.isfinite(month_first).sum())
    if lead:
        return DateOrder(lead > 0, "the other order gives impossible dates")
    if usual is not None:
        return DateOrder(usual, "that is usual for this layout")
    for order, seconds, other in ((True, day_first, month_first), (False, month_first, day_first)):
        if _is_unbroken(seconds) and 2 * _span(seconds) < _span(other):
            return DateOrder(order, "only so do the days follow one another")
    raise InputError(
        f"The dates in {origin} could have the day or the month first. Say which with "
        f"{table_option('day_first', True)} or {table_option('day_first', False)}."
    )


def parse_offset(text: str) -> float:
    """Convert an offset such as Z, UTC+1, -03:30 or CET to seconds ahead of UTC. Anything else gives NaN."""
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
    """Convert a fixed offset such as UTC+1, or a place such as Europe/Oslo, to a time zone."""
    text = text.strip()
    if text.lower() in _NAMED_OFFSETS:
        raise InputError(
            f"The time zone {text} leaves open whether the clock follows summer time. With "
            f"{table_option('time_zone')}, give a "
            "fixed offset such as UTC+1, or a place such as Europe/Amsterdam."
        )
    offset = parse_offset(f"+{text}" if text[:1].isdigit() else text)
    if not np.isnan(offset):
        return timezone(timedelta(seconds=offset))
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"The time zone {text!r} is not known. With {table_option('time_zone')}, give UTC, UTC+1 or a place such "
            "as Europe/Oslo."
        ) from None


def to_utc(seconds: Array, offset: Array, zone: tzinfo | None) -> Array:
    """Convert local times to UTC, both in seconds since 1970.

    `zone` serves where a stamp's own `offset` is NaN. A time that a change of the clock leaves impossible or ambiguous
    becomes NaN.
    """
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


def _span(seconds: Array) -> float:
    return float(np.nanmax(seconds) - np.nanmin(seconds))


def _is_unbroken(seconds: Array) -> bool:
    """Tell whether the times are under a day apart, and fill more than half of their span."""
    times = np.unique(seconds[~np.isnan(seconds)])
    step = np.median(np.diff(times)) if times.size > 2 else DAY
    return bool(step < DAY and 2 * step * times.size > _span(times))


def _parse_date(text: str, day_first: bool) -> float:
    """Return the seconds from 1970 to the day's start, or NaN. A month without a day stands for its first."""
    text = text.strip(" ,").lower()
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # a spreadsheet's count of days
        return float(round((float(text.replace(",", ".")) - _SPREADSHEET_EPOCH) * DAY))
    if re.fullmatch(r"(17|18|19|20)(\d{4}|\d{6})", text):  # 202401, 20240131
        return _midnight(year=text[:4], month=text[4:6], day=text[6:] or "1")
    named_months = [str(MONTHS.index(word[:3]) + 1) for word in re.findall("[a-z]+", text) if word[:3] in MONTHS]
    match re.findall(r"\d+", text):
        case [year] if named_months:  # Jan 2024
            return _midnight(year, named_months[0])
        case [first, last] if named_months:  # 2024 Jan 31, 31 Jan 24
            year, day = (first, last) if len(first) == 4 else (last, first)
            return _midnight(year, named_months[0], day)
        case [year, day] if (len(year), len(day)) == (4, 3):  # 2024-031
            seconds = _midnight(year, month="1") + (int(day) - 1) * DAY
            return seconds if int(day) > 0 and seconds <= _midnight(year, "12", "31") else np.nan
        case [first, last] if len(first) != len(last) and 4 in (len(first), len(last)):  # 2024-01, 01/2024
            month, year = sorted((first, last), key=len)
            return _midnight(year, month)
        case [year, month, day] if len(year) == 4:
            return _midnight(year, month, day)
        case [day, month, year] if day_first or "." in text:  # nobody puts the month first between dots
            return _midnight(year, month, day)
        case [month, day, year]:
            return _midnight(year, month, day)
    return np.nan


def _midnight(year: str, month: str, day: str = "1") -> float:
    if len(year) not in (2, 4):
        return np.nan
    full_year = int(year)
    if len(year) == 2:  # the latest such year that is not in the future
        full_year += 2000 if 2000 + full_year <= date.today().year else 1900
    try:
        return (date(full_year, int(month), int(day)) - _EPOCH).total_seconds()
    except (ValueError, OverflowError):
        return np.nan


def _parse_clock(text: str) -> tuple[float, float]:
    """Return the seconds into the day, and the offset from UTC in seconds."""
    if not text:
        return 0, np.nan
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        return np.nan, np.nan
    hours, minutes, seconds, am_or_pm, zone = match.groups("")
    hour, minute, second = int(hours), int(minutes or 0), float(seconds.replace(",", ".") or 0)
    if am_or_pm:
        hour = hour % 12 + (12 if am_or_pm.lower() == "p" else 0)
    into_day, offset = hour * HOUR + minute * 60 + round(second), parse_offset(zone)
    if into_day > DAY or minute >= 60 or second >= 61 or (zone and np.isnan(offset)):
        return np.nan, offset
    return into_day, offset
