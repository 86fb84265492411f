"""Units such as "hours since 2020-01-01 12", by the grammar of UDUNITS-2, to which CF refers.

cftime knows few of the spellings, and drops without a word what it does not know of an epoch.
"""

import re
from fractions import Fraction
from typing import NamedTuple

import cftime

from windatlas.core.timeaxis import DAY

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


class TimeUnits(NamedTuple):
    unit: str
    epoch: str

    def unit_seconds(self) -> float:
        """A unit is one word for a time, which numbers may multiply or divide."""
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
        """Since 1970 in `calendar`, in UTC."""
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
    """None if `text` is not meant as a time since an epoch, as "degrees from north" is not."""
    shift = _SHIFT.search(text)
    if not shift:
        return None
    units = TimeUnits(text[: shift.start()], text[shift.end() :])
    names_a_time = any(map(_word_seconds, re.findall(r"[^\W\d]+", units.unit)))
    return units if "since" in shift[0].lower() or (names_a_time and _DATES[1].match(units.epoch)) else None


def _word_seconds(word: str) -> Fraction | None:
    """Names may have any case and be plural. The symbol of a prefix keeps its case: "ms" is not "Ms"."""
    prefixes = [(prefix, power) for prefix, power in _POWERS_BY_NAME.items() if word.lower().startswith(prefix)]
    prefixes += [(prefix, power) for prefix, power in _POWERS_BY_SYMBOL.items() if word.startswith(prefix)]
    for prefix, power in prefixes:
        rest = word[len(prefix) :].lower()
        if seconds := _SECONDS_BY_SYMBOL.get(rest) or _SECONDS_BY_NAME.get(rest.removesuffix("s")):
            return seconds * Fraction(10) ** power
    return None
