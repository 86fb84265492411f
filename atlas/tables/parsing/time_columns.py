"""Find a table's time, in one column or spread over several."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError
from windatlas.tables.parsing.reader import Table
from windatlas.tables.parsing.stamps import Stamps, parse_stamps

_TIME_NAME = re.compile(r"time|date|datum|zeit|tijd|stamp|yyyymm|epoch|unix|^month$", re.IGNORECASE)
_PARTS = ("y{2,4}|yr|year|jahr", "mm?|mo|mon|month|monat", "dd?|dy|day|tag", "hh?|hr|hour|uur", "mm|mn|mi|min|minute")


def column_named(table: Table, name: str, source: str) -> int:
    names = [own.casefold() for own in table.names]
    if (key := " ".join(name.split()).casefold()) not in names:
        raise InputError(f"{source} names the column {name!r}, but {table.origin} has {table.listing()}. Correct it.")
    return names.index(key)


def part_columns(table: Table, first: int = 0, after: int = -1) -> list[int]:
    """The columns of year, month, day, hour and minute, as far as they go. Order tells MM from mm."""
    found: list[int] = []
    for pattern in _PARTS[first:]:
        matching = [at for at, name in enumerate(table.names) if re.fullmatch(pattern, name, re.I) and at not in found]
        if not matching:
            break
        found.append(next((at for at in matching if at > (found[-1] if found else after)), matching[0]))
    return found


def find_stamps(table: Table, names: Sequence[str] = ()) -> tuple[Stamps, list[int]]:
    """The stamps, and the columns that they came from."""
    columns = [column_named(table, name, "The mapping file") for name in names] or _time_columns(table)
    texts = _joined(table, columns)
    stamps = parse_stamps(texts)
    unreadable = texts[np.isnan(stamps.day_first) & np.isnan(stamps.month_first)]
    datelike = unreadable[unreadable.str.contains(r"\d")]
    if len(unreadable) == len(texts) or len(datelike) > max(2, 0.02 * len(texts)):
        example = next(iter([*datelike[:1], *unreadable[:1]]), "")
        raise InputError(f"The time {example[:40]!r} in {table.origin} cannot be read. Write it as 2024-01-31 13:50.")
    return stamps, columns


def _time_columns(table: Table) -> list[int]:
    kinds = [table.kind(column) for column in range(len(table.names))]
    dated = [column for column, kind in enumerate(kinds) if kind == "date"]
    if not dated and len(parts := part_columns(table)) >= 2:
        return parts + [column for column, kind in enumerate(kinds) if kind == "clock" and len(parts) == 3][:1]
    dated = dated or [at for at, name in enumerate(table.names) if _TIME_NAME.search(name) and kinds[at] == "number"]
    if not dated:
        raise InputError(
            f"No column of {table.origin} holds dates. Its columns are {table.listing()}. Write the times as "
            "2024-01-31 13:50, or name their columns as `time` in a --mapping file."
        )
    day = next((column for column in dated if "utc" in table.names[column].lower()), dated[0])
    if table.text(day).head(200).str.contains(r":|\d{10}|^\d{5}[.,]").any():
        return [day]
    clocks = [column for column, kind in enumerate(kinds) if kind == "clock"]
    packed = [at for at, name in enumerate(table.names) if name.lower() in ("time", "hhmm", "hrmn") and at != day]
    return [day, *(clocks[:1] or part_columns(table, 3, day) or packed[:1])]


def _joined(table: Table, columns: Sequence[int]) -> pd.Series:
    texts = [table.text(column) for column in columns]
    if len(texts) == 1:
        return _from_unix(table, columns[0], texts[0])
    if table.kind(columns[0]) == "number" and texts[0].str.len().median() <= 4:
        year = texts[0].mask(texts[0].str.len() == 2, texts[0].map(_full_year))
        day, clock = year + "-" + texts[1] + "-" + (texts[2] if len(texts) > 2 else "1"), texts[3:]
    else:
        day, clock = texts[0], texts[1:]
    if not clock:
        return day
    if len(clock) > 1:
        return day + " " + clock[0] + ":" + clock[1].str.zfill(2)
    if table.kind(columns[-1]) != "number":
        return day + " " + clock[0]
    if clock[0].str.fullmatch(r"\d{3,4}").any():
        return day + " " + clock[0].str.zfill(4).str.replace(r"(\d\d)$", r":\1", regex=True)
    return day + " " + clock[0] + ":00"


def _full_year(year: str) -> str:
    return f"{19 if year > f'{pd.Timestamp.now():%y}' else 20}{year}"


def _from_unix(table: Table, column: int, texts: pd.Series) -> pd.Series:
    """Seconds or milliseconds since 1970. Those of 2001 to 2027 cannot be taken for 2024013113."""
    if table.kind(column) != "number":
        return texts
    values = pd.Series(table.numbers(column))
    for scale in (1, 1000):
        if 3e8 < values.median() / scale < 1.85e9:
            seconds = (values / scale).where((values / scale).between(0, 4e9)).round()
            return pd.to_datetime(seconds, unit="s").dt.strftime("%Y-%m-%d %H:%M:%SZ").fillna("")
    return texts
