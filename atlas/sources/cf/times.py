"""The time stamps of a variable in seconds since 1970, from its CF units and calendar.

Units such as "hours since 2020-01-01 12" are parsed by the grammar of UDUNITS-2, to which CF refers. cftime knows few
of the spellings, and silently drops what it does not know of an epoch.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import cftime
import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, REAL_CALENDAR
from windatlas.sources.formats.contents import Contents, Variable

_YEAR = Fraction("31556925.9747")
_SECONDS_BY_NAME: dict[str, int | Fraction] = {
    **dict.fromkeys(("second", "sec"), 1),
    **dict.fromkeys(("minute", "min"), 60),
    **dict.fromkeys(("hour", "hr"), 3600),
    "day": DAY,
    "week": 7 * DAY,
    "fortnight": 14 * DAY,
    "month": _YEAR / 12,
    **dict.fromkeys(("year", "yr", "tropical_year"), _YEAR),
    "common_year": 365 * DAY,
    "leap_year": 366 * DAY,
    "julian_year": Fraction("365.25") * DAY,
    "gregorian_year": Fraction("365.2425") * DAY,
}
_SECONDS_BY_SYMBOL = {"s": 1, "h": 3600, "d": DAY}
_POWERS_BY_NAME = {"": 0, "pico": -12, "nano": -9, "micro": -6, "milli": -3, "centi": -2, "deci": -1}
_POWERS_BY_NAME |= {"deka": 1, "hecto": 2, "kilo": 3, "mega": 6, "giga": 9}
_POWERS_BY_SYMBOL = {"p": -12, "n": -9, "u": -6, "\N{MICRO SIGN}": -6, "\N{GREEK SMALL LETTER MU}": -6, "m": -3}
_POWERS_BY_SYMBOL |= {"c": -2, "d": -1, "da": 1, "h": 2, "k": 3, "M": 6, "G": 9}

_SHIFT = re.compile(r"\s*@\s*|\s+(?:since|after|from|ref)(?![a-z])\s*", re.IGNORECASE)
_FACTOR = re.compile(
    r"[\s()*.·-]*?(?P<divides>/|per\s)?[\s(]*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)|(?P<word>[^\W\d]+))\)*",
    re.IGNORECASE,
)
_DATES = (
    re.compile(r"(?P<year>[+-]?\d{1,4})-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?"),
    re.compile(r"(?P<year>[+-]?\d{1,4})(?:(?P<month>\d\d?)(?P<day>\d\d?)?)?"),
)
_CLOCK_AND_ZONE = re.compile(
    r"(?:(?:\s+|T|_|[:-](?=\d\d:\d\d:))"
    r"(?P<hour>[01]\d|2[0-4]|\d)(?::?(?P<minute>[0-5]?\d)(?::?(?P<second>(?:60|[0-5]?\d)(?:\.\d*)?))?)?)?"
    r"\s*(?:Z|\(?(?:UTC?|GMT)\)?)?"
    r"(?:\s*(?P<sign>[+-]|(?<=\s))(?P<zone_hour>[01]?\d|2[0-3])(?::?(?P<zone_minute>[0-5]\d|(?<=:)\d))?)?"
    r"\s*(?:Z|\(?(?:UTC?|GMT)\)?)?",
    re.IGNORECASE,
)

_CALENDARS = {
    "": REAL_CALENDAR,
    "standard": REAL_CALENDAR,
    "gregorian": REAL_CALENDAR,
    "365_day": "noleap",
    "366_day": "all_leap",
}

_FURTHEST_SECONDS = 2.5e11  # from 1970; beyond lie fill values that the file does not declare

_SHORTEST_MONTH = 28 * DAY

NO_STAMP = np.iinfo(np.int64).min


class TimeUnits(NamedTuple):
    """The two parts of CF's time units, such as "hours" and "2020-01-01 12"."""

    unit: str
    epoch: str

    def unit_seconds(self) -> float:
        """Give the unit's length in seconds. A unit is one word, which numbers may multiply or divide."""
        seconds, words, start = Fraction(1), 0, 0
        while factor := _FACTOR.match(self.unit, start):
            size = Fraction(factor["number"]) if factor["number"] else _word_seconds(factor["word"])
            if not size or (factor["word"] and factor["divides"]):
                break
            seconds *= 1 / size if factor["divides"] else size
            words += 1 if factor["word"] else 0
            start = factor.end()
        if start < len(self.unit) or words != 1:
            raise ValueError(f"{self.unit!r} is no unit of time")
        return float(seconds)

    def epoch_seconds(self, calendar: str) -> float:
        """Give the epoch in seconds since 1970 in `calendar`, in UTC."""
        date = _DATES[0].match(self.epoch) or _DATES[1].match(self.epoch)
        clock = _CLOCK_AND_ZONE.fullmatch(self.epoch, date.end()) if date else None
        if not date or not clock:
            raise ValueError(f"{self.epoch!r} is no date and time, with any zone as an offset from UTC")
        day = f"{int(date['year']):04d}-{date['month'] or 1}-{date['day'] or 1}"
        days = -cftime.date2num(cftime.datetime(1970, 1, 1, calendar=calendar), f"days since {day}", calendar)
        hour, minute, second, zone_hour, zone_minute = (
            float(clock[part] or 0) for part in ("hour", "minute", "second", "zone_hour", "zone_minute")
        )
        zone = (3600 * zone_hour + 60 * zone_minute) * (-1 if clock["sign"] == "-" else 1)
        return float(days) * DAY + 3600 * hour + 60 * minute + second - zone


def time_units(text: str) -> TimeUnits | None:
    """Split time units, or return None for text that is not meant as such, as "degrees from north" is not."""
    shift = _SHIFT.search(text)
    if not shift:
        return None
    units = TimeUnits(text[: shift.start()], text[shift.end() :])
    names_a_time = any(map(_word_seconds, re.findall(r"[^\W\d]+", units.unit)))
    return units if "since" in shift[0].lower() or (names_a_time and _DATES[1].match(units.epoch)) else None


def _word_seconds(word: str) -> Fraction | None:
    """Give the seconds in a unit such as "hours" or "ms", or None if the word is no unit of time.

    Names may have any case and be plural. The symbol of a prefix keeps its case: "ms" is not "Ms".
    """
    prefixes = [(prefix, power) for prefix, power in _POWERS_BY_NAME.items() if word.lower().startswith(prefix)]
    prefixes += [(prefix, power) for prefix, power in _POWERS_BY_SYMBOL.items() if word.startswith(prefix)]
    for prefix, power in prefixes:
        rest = word[len(prefix) :].lower()
        if seconds := _SECONDS_BY_SYMBOL.get(rest) or _SECONDS_BY_NAME.get(rest.removesuffix("s")):
            return seconds * Fraction(10) ** power
    return None


@dataclass(frozen=True, eq=False)
class TimeCoordinate:
    """A variable's times in the order of its file. `dimension` is None for a file of one step."""

    dimension: str | None
    seconds: Array
    calendar: str
    window: tuple[int, int] | None  # the time bounds of a step, relative to its stamp
    final_before: int | None = None  # where the file says when its preliminary data starts


def valid_seconds(stamps: Iterable[TimeCoordinate]) -> Array:
    """List every time that any of `stamps` has, once and in ascending order."""
    # Not np.unique, which hashes, and so takes far longer over stamps that are in order already.
    seconds = np.sort(np.concatenate([entry.seconds for entry in stamps]), kind="stable")
    seconds = seconds[seconds != NO_STAMP]
    return np.delete(seconds, np.flatnonzero(np.diff(seconds) == 0))


def find_time(contents: Contents, variable: Variable) -> Variable | None:
    """Find a variable's time coordinate, preferring the valid time to a forecast's start."""

    def merit(time: Variable) -> tuple[bool, ...]:
        is_forecast_start = time.text("standard_name") == "forecast_reference_time"
        return bool(time.dimensions), time.name == "valid_time", not is_forecast_start, time.name in time.dimensions

    candidates = [
        other
        for other in contents.variables.values()
        if len(other.dimensions) <= 1
        and set(other.dimensions) <= set(variable.dimensions)
        and time_units(other.text("units"))
    ]
    return max(candidates, key=merit, default=None)


def read_stamps(contents: Contents, time: Variable, origin: str) -> TimeCoordinate:
    """Read a time coordinate, with its bounds and with what the file says of padding and preliminary data."""
    seconds = _to_seconds(_time_values(time, contents.remote), time, origin)
    # ARCO pads its axis, and says in these attributes which days have values.
    if (first_day := _stated_day(contents, "valid_time_start")) is not None:
        seconds[seconds < first_day] = NO_STAMP
    if (last_day := _stated_day(contents, "valid_time_stop")) is not None:
        seconds[seconds >= last_day + DAY] = NO_STAMP

    window = None
    bounds = contents.variables.get(time.text("bounds"))
    if bounds is not None and len(bounds.shape) == 2 and bounds.text("units") in ("", time.text("units")):
        start, end = _to_seconds(bounds.values([np.arange(1), np.arange(2)]).ravel(), time, origin)
        if NO_STAMP not in (start, seconds[0]) and start <= seconds[0] <= end and start < end:
            window = int(start - seconds[0]), int(end - seconds[0])
    calendar = time.text("calendar").lower()
    last_final_day = _day(contents.text("valid_time_stop"))
    return TimeCoordinate(
        time.dimensions[0] if time.dimensions else None,
        seconds,
        _CALENDARS.get(calendar, calendar),
        window,
        final_before=None if last_final_day is None else last_final_day + DAY,
    )


def _stated_day(contents: Contents, key: str) -> int | None:
    """Read a day from ARCO's attributes, which may include preliminary data, as seconds since 1970."""
    return _day(contents.text(f"{key}_era5t") or contents.text(key))


def _day(stated: str) -> int | None:
    return int(np.datetime64(stated[:10], "s").astype(np.int64)) if stated else None


def _to_seconds(values: Array, time: Variable, origin: str) -> Array:
    """Convert values in the units of `time` to seconds since 1970, rounded to the minute."""
    text, calendar = time.text("units"), time.text("calendar").lower()
    try:
        if not (units := time_units(text)):
            raise ValueError("it names no epoch")
        unit_seconds = units.unit_seconds()
        if unit_seconds >= _SHORTEST_MONTH:
            raise monthly_means_error(origin)
        seconds = values * unit_seconds + units.epoch_seconds(calendar or "standard")
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"The time in {origin} cannot be read (units {text!r}, calendar {calendar!r}): {error}. "
            'Give it a CF calendar and units such as "hours since 2020-01-01 00:00 +01:00".'
        ) from None

    is_stamp = np.abs(seconds) < _FURTHEST_SECONDS
    largest = np.abs(values[is_stamp]).max(initial=0)
    grain = 60
    if time.dtype.kind == "f" and np.spacing(largest.astype(time.dtype)) * unit_seconds > 30:
        grain = 1800  # fractions of a day in float32 miss their stamp by minutes
    rounded = np.rint(np.where(is_stamp, seconds, 0) / grain).astype(np.int64) * grain
    return np.where(is_stamp, rounded, NO_STAMP)


def _time_values(time: Variable, remote: bool) -> Array:
    """Read a time coordinate's values, or infer those of a remote file from a sample that is evenly spaced."""
    if remote and time.chunks == (1,) and time.shape[0] > 64:
        # Each stamp lies beside the data of its step, so reading them all would fetch the file.
        probes = np.union1d([0, 1, 2], np.linspace(0, time.shape[0] - 1, 8).astype(int))
        values = time.values([probes])
        even = values[0] + (values[-1] - values[0]) * np.arange(time.shape[0]) / probes[-1]
        if np.allclose(even[probes], values, rtol=0, atol=1e-3 * abs(values[1] - values[0])):
            return np.asarray(even)
    return time.values().ravel()


def monthly_means_error(origin: str) -> InputError:
    """Make the error that refuses a record of monthly means."""
    return InputError(
        f"{origin} holds monthly means, from which neither a wind distribution nor extremes can be estimated. Download "
        "hourly or 6-hourly values."
    )
