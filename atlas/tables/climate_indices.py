"""Monthly climate indices, such as the NAO's."""

import os
import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.storage.location import Location
from windatlas.tables.parsing.cells import MONTHS, marks_missing, to_number
from windatlas.tables.parsing.files import as_text, read_bytes
from windatlas.tables.parsing.reader import SMALL_TABLE_BYTES, Table, parse_table
from windatlas.tables.parsing.stamps import Stamps, settle_order
from windatlas.tables.parsing.time_columns import find_stamps

_SENTINELS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, 99.99, 999.9, 9999, 99999)
_LEAST_DAYS = 25


def read_index(path: str | os.PathLike[str]) -> pd.Series:
    """Every month from the first with a value to the last, with NaN for a gap; named after the file.

    The table has a row for each year, or for each month or day (dated, or by year and month). Days are averaged.
    """
    location = Location.of(path)
    text = as_text(read_bytes(location, SMALL_TABLE_BYTES), str(location))
    # NOAA PSL opens with the first and last year, and closes with the missing value and notes.
    framed = re.fullmatch(r"\s*\d{4} +\d{4} *\n((?: *\d{4} .*\n)+) *(\S+) *(?:\n[\s\S]*)?", text)
    table = parse_table(framed[1] if framed else text, str(location), short_rows=True)
    if table.malformed:
        raise InputError(f"{table.malformed} rows of {location} do not line up with its header. Mend them.")
    announced = re.findall(r"missing\D{0,12}?(-?\d+(?:\.\d+)?)", " ".join([table.preamble, *table.names]), re.I)
    missing = [*_SENTINELS, *map(to_number, announced), *([to_number(framed[2])] if framed else [])]
    filled = [column for column in table.cells if table.cells[column].notna().any()]
    months, days, values = _by_year(table, filled) or _by_row(table, filled)
    values[np.isin(values, missing) | (np.abs(values) > 1e19)] = np.nan
    rows = pd.DataFrame({"month": months, "day": days, "value": values}).dropna().drop_duplicates()
    if rows.empty:
        raise InputError(f"{location} holds no value of an index. Check that it is the right file.")
    rows["month"] = pd.PeriodIndex.from_ordinals(rows["month"].astype("int64"), freq="M")
    groups = rows.groupby("month")["value"]
    daily = groups.size().median() >= _LEAST_DAYS
    if (repeated := rows.duplicated(["month", "day"] if daily else "month")).any():
        raise InputError(f"{location} gives two values for {rows['month'][repeated].iloc[0]}. Keep one.")
    means = groups.mean().where(groups.size() >= (_LEAST_DAYS if daily else 1))
    every = pd.period_range(means.index[0], means.index[-1], freq="M", name="month")
    return means.reindex(every).rename(PurePath(location.name.removesuffix(".gz")).stem)


def _values(table: Table, column: int, dated: Array) -> Array:
    values, texts = table.numbers(column), table.text(column)
    for text in texts[np.isnan(values) & dated & (texts != "")]:
        if not marks_missing(text):
            raise InputError(f"{text[:40]!r} in {table.origin} is no number. Correct it, or leave the cell empty.")
    return values


def _years(table: Table, column: int) -> Array | None:
    years = table.numbers(column)
    known = years[~np.isnan(years)]
    return years if known.size and ((known >= 1000) & (known <= 2500) & (known % 1 == 0)).all() else None


def _by_year(table: Table, filled: list[int]) -> tuple[Array, Array, Array] | None:
    if len(filled) < 13 or (years := _years(table, filled[0])) is None:
        return None
    names = [name[:3].lower() for name in table.names]
    if set(MONTHS) <= set(names):
        columns = [names.index(month) for month in MONTHS]
    elif len(filled) <= 14:  # a 14th column is the year's mean
        columns = filled[1:13]
    else:
        return None
    values = np.column_stack([_values(table, column, ~np.isnan(years)) for column in columns])
    return ((years[:, None] - 1970) * 12 + np.arange(12)).ravel(), np.ones(values.size), values.ravel()


def _by_row(table: Table, filled: list[int]) -> tuple[Array, Array, Array]:
    years = _years(table, filled[0]) if filled else None
    if years is not None and len(filled) in (3, 4) and not any(table.names):
        used = filled[:-1]
        names = dict(zip(used, ("year", "month", "day"), strict=False))
        table = replace(table, names=[names.get(column, "") for column in table.cells])
    elif years is not None and len(filled) == 2:
        raise InputError(f"{table.origin} has one value a year. Give the monthly values.")
    stamps, used = find_stamps(table)
    others = [column for column in filled if column not in used and table.kind(column) == "number"]
    if len(others) != 1:
        raise InputError(f"{table.origin} needs one column of values beside the date, but has {table.listing()}.")
    seconds = stamps.read(_day_first(stamps, table.origin))
    if (undated := np.isnan(seconds) & ~np.isnan(table.numbers(others[0]))).any():
        warn(f"{undated.sum()} values in {table.origin} have no readable date, and are left out.")
    return _months(seconds), seconds, _values(table, others[0], ~np.isnan(seconds))


def _months(seconds: Array) -> Array:
    months = np.nan_to_num(seconds).astype("int64").astype("datetime64[s]").astype("datetime64[M]").astype("int64")
    return np.where(np.isnan(seconds), np.nan, months)


def _day_first(stamps: Stamps, origin: str) -> bool | None:
    """01/02/1950, 01/03/1950 are months, not the first days of January."""
    counts = [np.unique(_months(stamps.read(day_first))).size for day_first in (True, False)]
    return settle_order([stamps], origin, counts[0] > counts[1] if counts[0] != counts[1] else None)[0]
