"""Find and read a table's time, in one column or spread over several.

A user may state its format, in the codes of strptime or as a count such as `hours since 2000-01-01`.
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from time import strptime

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, HOUR
from windatlas.tables.parsing.cells import ColumnName, LayoutError
from windatlas.tables.parsing.stamps import TableStamps, parse_stamps, stamps_of_times
from windatlas.tables.parsing.table import TextTable

_UNIT_SECONDS = {"millisecond": 0.001, "second": 1, "minute": 60, "hour": HOUR, "day": DAY}
_COUNT = re.compile(rf"({'|'.join(_UNIT_SECONDS)})s? since (\d{{4}}-.+)")
_DIGITS = {"%Y": 4, "%y": 2, "%m": 2, "%d": 2, "%j": 3, "%H": 2, "%M": 2, "%S": 2}
_LATEST = 1e10  # seconds from 1970, in the 23rd century

_TIME_NAME = r"time|date|datum|zeit|tijd|stamp|yyyymm|epoch|unix|^month$"
_DATE_PARTS = ("y{2,4}|yr|year|jahr", "mm?|mo|mon|month|monat", "dd?|dy|day|tag")
_CLOCK_PARTS = ("hh?|hr|hour|uur", "mm|mn|mi|min|minute", "ss|sec|second")
_PACKED_CLOCK = "hhmm|hrmn|hour.?min(ute)?"
_DAY_OF_YEAR = r"doy|ddd|day.?of.?(the.)?year|year.?day|yday|jday|julian.?day"
_STATE_THE_TIME = (
    'give the columns of the time by name or position, and their format, as in time = [1, 2] and time_format = "%Y %j"'
)


def find_time_columns(table: TextTable, names: Sequence[ColumnName] = ()) -> list[int]:
    """Find the columns that together hold the time, the date's first. `names` are the user's choice."""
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
    return [date] if _has_time_of_day(table, date) else [date, *_clock_columns(table, clocks, date)]


def _has_time_of_day(table: TextTable, column: int) -> bool:
    if table.holds_times(column):
        times = table.cells[column].dt
        return times.tz is not None or bool((times.hour + times.minute + times.second).any())
    return bool(table.text(column).head(200).str.contains(r":|\d{10}|^\d{5}[.,]").any())


def _clock_columns(table: TextTable, clocks: list[int], date: int) -> list[int]:
    """Find the time of day that goes with a date. `clocks` are the columns with cells like 13:50."""
    packed = [column for column in table.columns_matching(f"^(time|{_PACKED_CLOCK})$") if column != date]
    return clocks[:1] or _part_columns(table, _CLOCK_PARTS, after=date) or packed[:1]


def _part_columns(table: TextTable, patterns: Sequence[str], after: int = -1) -> list[int]:
    """Find a column for each pattern in turn, until one is missing.

    Each follows the one before if it can, which tells MM from mm.
    """
    columns: list[int] = []
    for pattern in patterns:
        matching = [column for column in table.columns_matching(f"^({pattern})$") if column not in columns]
        if not matching:
            break
        after = next((column for column in matching if column > after), matching[0])
        columns.append(after)
    return columns


def read_stamps(table: TextTable, columns: Sequence[int], time_format: str | None = None) -> TableStamps:
    """Read the times in some columns. A few unreadable stamps are tolerated, and so are notes without a digit."""
    if len(columns) == 1 and table.holds_times(columns[0]) and table.cells[columns[0]].notna().any():
        return stamps_of_times(table.cells[columns[0]])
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


def _single_column(table: TextTable, column: int) -> pd.Series:
    """Return a column's texts, with Unix time written out. That of 1979 to 2028 cannot pass for 2024013113."""
    if table.kind(column) == "number":
        numbers = pd.Series(table.numbers(column))
        for seconds in (numbers, numbers / 1000):
            if 3e8 < seconds.median() < 1.85e9:
                times = pd.to_datetime(seconds.where(seconds.between(0, 4e9)).round(), unit="s")
                return times.dt.strftime("%Y-%m-%d %H:%M:%SZ").fillna("")
    return table.text(column)


def _joined_columns(table: TextTable, columns: Sequence[int]) -> pd.Series:
    """Join the parts of a time, from several columns, into one text for each row."""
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


def _ordinal_dates(table: TextTable, years: pd.Series, column: int, with_clock: bool) -> pd.Series:
    """Write dates as in 2024-031. `with_clock` takes the time of day from the day's fraction."""
    days = pd.Series(table.numbers(column))
    if days.between(0, 1, inclusive="left").any():
        raise InputError(f"{table.origin} has a day 0 of the year. Count its days from 1 for 1 January.")
    days = days.where(days.between(1, 367))
    dates = years + "-" + np.floor(days).astype("Int64").astype("string").fillna("x").str.zfill(3)
    return dates + " " + _as_clock(days % 1 * 1440) if with_clock else dates


def _are_decimal_hours(hours: pd.Series) -> bool:
    """Tell whether hours are decimal, as 13.75 or halves alone are. 13.10 may be hours and minutes."""
    fractions = hours.dropna() % 1
    return bool((fractions > 0.595).any() or (fractions.isin([0, 0.5]).all() and fractions.any()))


def _as_clock(minutes: pd.Series) -> pd.Series:
    whole = minutes.where(minutes.between(0, 1440)).round().astype("Int64")
    return ((whole // 60).astype("string") + ":" + (whole % 60).astype("string").str.zfill(2)).fillna("?")


def _with_century(year: str) -> str:
    this_year = pd.Timestamp.now().strftime("%y")
    return ("19" if year > this_year else "20") + year


def check_format(time_format: str) -> str:
    """Refuse a format that cannot give a whole date."""
    if count := _COUNT.fullmatch(time_format):
        gives_date = bool(np.isfinite(parse_stamps(pd.Series([count[2]])).day_first[0]))
    else:
        probe = datetime(2013, 11, 23, tzinfo=UTC)
        try:
            gives_date = datetime.strptime(probe.strftime(time_format), time_format).date() == probe.date()
        except (ValueError, re.error):
            gives_date = False
    if not gives_date:
        raise ValueError(
            "it must give the year and the day, as in '%d/%m/%Y %H:%M', '%Y %j' or 'days since 2000-01-01'"
        )
    return time_format


def read_formatted(table: TextTable, columns: Sequence[int], time_format: str) -> tuple[pd.Series, TableStamps]:
    """Read times in a stated format. Return each row's cells, joined by spaces, and their times."""
    parts = time_format.split()
    cells = [table.text(column) for column in columns]
    into_day = np.zeros(len(cells[0]))
    if len(parts) == len(cells):
        if parts[-1] == "%j":  # 41.5 is noon on day 41
            cells[-1] = cells[-1].str.replace(r"[.,]\d*$", "", regex=True)
            into_day = np.round(table.numbers(columns[-1]) % 1 * DAY / 60) * 60
        cells = [_with_leading_zeros(texts, part) for texts, part in zip(cells, parts, strict=True)]
    texts = cells[0].str.cat(cells[1:], sep=" ") if len(cells) > 1 else cells[0]
    if count := _COUNT.fullmatch(time_format):
        start = parse_stamps(pd.Series([count[2]]))
        seconds = np.round(start.day_first[0] + table.numbers(columns[0]) * _UNIT_SECONDS[count[1]])
        seconds[(np.abs(seconds) > _LATEST) | (len(columns) > 1)] = np.nan
        offset = np.full(len(seconds), start.offset[0])
    else:
        codes, distinct = pd.factorize(texts)
        seconds, offset = np.array([_parse(text, time_format) for text in distinct]).reshape(-1, 2)[codes].T
        seconds = seconds + into_day
    return texts, TableStamps(day_first=seconds, month_first=seconds, offset=offset)


def _with_leading_zeros(texts: pd.Series, part: str) -> pd.Series:
    """Restore leading zeros. Loggers write 00:10 as 10, which %H%M would take for 01:00."""
    codes = re.findall("%.|.", part)
    if not set(codes) <= set(_DIGITS) or codes == ["%Y"]:
        return texts
    return texts.mask(texts.str.isdigit(), texts.str.zfill(sum(_DIGITS[code] for code in codes)))


def _parse(text: str, time_format: str) -> tuple[float, float]:
    """Return the seconds since 1970 on the table's clock, and the offset from UTC. Hour 24 is accepted."""
    for form, days in ((time_format, 0), (time_format.replace("%H", "24"), 1)):
        try:
            time = datetime.strptime(text, form)
            if "%j" in form and (time.month, time.day) == (1, 1) and strptime(text, form).tm_yday == 366:
                continue  # strptime takes day 366 of a common year for the next year's first
            if "%y" in form and time.year > datetime.now().year:
                time = time.replace(year=time.year - 100)
            time += timedelta(days=days)
        except (ValueError, OverflowError):
            continue
        offset = time.utcoffset()
        return round(time.replace(tzinfo=UTC).timestamp()), np.nan if offset is None else offset.total_seconds()
    return np.nan, np.nan
