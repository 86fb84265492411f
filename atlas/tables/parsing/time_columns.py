"""Find a table's time, in one column or spread over several."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError
from windatlas.tables.parsing.layout import ColumnName, LayoutError
from windatlas.tables.parsing.stamps import Stamps, parse_stamps
from windatlas.tables.parsing.table import Table
from windatlas.tables.parsing.time_formats import read_formatted

_TIME_NAME = r"time|date|datum|zeit|tijd|stamp|yyyymm|epoch|unix|^month$"
_DATE_PARTS = ("y{2,4}|yr|year|jahr", "mm?|mo|mon|month|monat", "dd?|dy|day|tag")
_CLOCK_PARTS = ("hh?|hr|hour|uur", "mm|mn|mi|min|minute", "ss|sec|second")
_PACKED_CLOCK = "hhmm|hrmn|hour.?min(ute)?"
_DAY_OF_YEAR = r"doy|ddd|day.?of.?(the.)?year|year.?day|yday|jday|julian.?day"
_STATE_THE_TIME = (
    'give the columns of the time by name or position, and their format, as in time = [1, 2] and time_format = "%Y %j"'
)


def find_time_columns(table: Table, names: Sequence[ColumnName] = ()) -> list[int]:
    """The columns that together hold the time, the date's first. `names` are those that the user gives."""
    if names:
        return [table.mapped_column(name) for name in names]
    kinds = [table.kind(column) for column in range(len(table.names))]
    dates = [column for column, kind in enumerate(kinds) if kind == "date"]
    clocks = [column for column, kind in enumerate(kinds) if kind == "clock"]
    if not dates:
        parts = _part_columns(table, _DATE_PARTS + _CLOCK_PARTS)
        ordinal = _part_columns(table, (_DATE_PARTS[0], _DAY_OF_YEAR))
        if len(parts) < len(_DATE_PARTS) and len(ordinal) == 2:
            return ordinal + _clock_columns(table, clocks, date=ordinal[1])
        if len(parts) == len(_DATE_PARTS):
            return parts + (clocks[:1] or table.columns_matching(f"^({_PACKED_CLOCK})$")[:1])
        if len(parts) >= 2:
            return parts
        dates = [column for column in table.columns_matching(_TIME_NAME) if kinds[column] == "number"]
    if not dates:
        raise LayoutError(
            f"No column of {table.origin} holds dates. Its columns are {table.listing()}. Write the times as "
            "2024-01-31 13:50.",
            _STATE_THE_TIME,
        )
    date = next((column for column in dates if "utc" in table.names[column].lower()), dates[0])
    has_time_of_day = table.text(date).head(200).str.contains(r":|\d{10}|^\d{5}[.,]").any()
    if has_time_of_day:
        return [date]
    return [date, *_clock_columns(table, clocks, date)]


def _clock_columns(table: Table, clocks: list[int], date: int) -> list[int]:
    """The time of day that goes with a date. `clocks` are the columns with cells like 13:50."""
    packed = [column for column in table.columns_matching(f"^(time|{_PACKED_CLOCK})$") if column != date]
    return clocks[:1] or _part_columns(table, _CLOCK_PARTS, after=date) or packed[:1]


def read_stamps(table: Table, columns: Sequence[int], time_format: str | None = None) -> Stamps:
    """A few unreadable stamps pass, and so do notes without a digit."""
    if time_format:
        texts, stamps = read_formatted(table, columns, time_format)
    else:
        texts = _single_column(table, columns[0]) if len(columns) == 1 else _joined_columns(table, columns)
        stamps = parse_stamps(texts)
    unreadable = texts[np.isnan(stamps.day_first) & np.isnan(stamps.month_first)]
    datelike = unreadable[unreadable.str.contains(r"\d")]
    if len(unreadable) == len(texts) or len(datelike) > max(2, 0.02 * len(texts)):
        example = next(iter(unreadable if datelike.empty else datelike), "")
        problem = f"The time {example[:40]!r} in {table.origin}"
        if time_format:
            raise InputError(
                f"{problem} does not fit {time_format!r}. "
                "Correct the mapping's `time` or `time_format`, or give its `delimiter`."
            )
        raise LayoutError(f"{problem} cannot be read. Write it as 2024-01-31 13:50.", _STATE_THE_TIME)
    return stamps


def _part_columns(table: Table, patterns: Sequence[str], after: int = -1) -> list[int]:
    """A column for each pattern, as far as they go. Each follows the one before if it can, which tells MM from mm."""
    found: list[int] = []
    for pattern in patterns:
        matching = [column for column in table.columns_matching(f"^({pattern})$") if column not in found]
        if not matching:
            break
        after = next((column for column in matching if column > after), matching[0])
        found.append(after)
    return found


def _single_column(table: Table, column: int) -> pd.Series:
    """Its texts, with Unix time written out. That of 1979 to 2028 cannot be taken for 2024013113."""
    if table.kind(column) == "number":
        numbers = pd.Series(table.numbers(column))
        for seconds in (numbers, numbers / 1000):
            if 3e8 < seconds.median() < 1.85e9:
                times = pd.to_datetime(seconds.where(seconds.between(0, 4e9)).round(), unit="s")
                return times.dt.strftime("%Y-%m-%d %H:%M:%SZ").fillna("")
    return table.text(column)


def _joined_columns(table: Table, columns: Sequence[int]) -> pd.Series:
    texts = [table.text(column) for column in columns]
    begins_with_year = table.kind(columns[0]) == "number" and texts[0].str.len().median() <= 4
    if begins_with_year:
        year = texts[0].mask(texts[0].str.len() == 2, texts[0].map(_with_century))
        if re.fullmatch(f"day|{_DAY_OF_YEAR}", table.names[columns[1]], re.IGNORECASE):  # a day where a month would be
            date, clock = _ordinal_dates(table, year, columns[1], with_clock=len(columns) == 2), texts[2:]
        else:
            day = texts[2] if len(texts) > 2 else "1"
            date, clock = year + "-" + texts[1] + "-" + day, texts[3:]
    else:
        date, clock = texts[0], texts[1:]
    if not clock:
        return date
    if len(clock) > 1:  # hour, minute and perhaps second
        return date + " " + clock[0].str.cat([part.str.zfill(2) for part in clock[1:3]], sep=":")
    if table.kind(columns[-1]) != "number":  # 13:50
        return date + " " + clock[0]
    name, numbers = table.names[columns[-1]], pd.Series(table.numbers(columns[-1]))
    if re.fullmatch(_CLOCK_PARTS[0], name, re.IGNORECASE) and _are_decimal_hours(numbers):
        return date + " " + _as_clock(numbers * 60)
    if re.fullmatch(_PACKED_CLOCK, name, re.IGNORECASE) or clock[0].str.fullmatch(r"\d{3,4}").any():  # 1350
        return date + " " + clock[0].str.zfill(4).str.replace(r"(\d\d)$", r":\1", regex=True)
    return date + " " + clock[0] + ":00"


def _ordinal_dates(table: Table, years: pd.Series, column: int, with_clock: bool) -> pd.Series:
    """As in 2024-031. `with_clock` takes the time of day from the day's fraction."""
    days = pd.Series(table.numbers(column))
    if days.between(0, 1, inclusive="left").any():
        raise InputError(f"{table.origin} has a day 0 of the year. Count its days from 1 for 1 January.")
    days = days.where(days.between(1, 367))
    dates = years + "-" + np.floor(days).astype("Int64").astype("string").fillna("x").str.zfill(3)
    return dates + " " + _as_clock(days % 1 * 1440) if with_clock else dates


def _are_decimal_hours(hours: pd.Series) -> bool:
    """13.75 is, and so are whole and half hours alone. 13.10 and 13.20 may be hours and minutes."""
    fractions = hours.dropna() % 1
    return bool((fractions > 0.595).any() or (fractions.isin([0, 0.5]).all() and fractions.any()))


def _as_clock(minutes: pd.Series) -> pd.Series:
    whole = minutes.where(minutes.between(0, 1440)).round().astype("Int64")
    return ((whole // 60).astype("string") + ":" + (whole % 60).astype("string").str.zfill(2)).fillna("?")


def _with_century(year: str) -> str:
    this_year = pd.Timestamp.now().strftime("%y")
    return ("19" if year > this_year else "20") + year
