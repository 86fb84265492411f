"""Monthly climate indices, such as the NAO's."""

import os
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.storage.location import Location
from windatlas.tables.parsing.cells import MONTHS, marks_missing, to_number
from windatlas.tables.parsing.files import read_text, stem
from windatlas.tables.parsing.stamps import TableStamps, infer_date_order
from windatlas.tables.parsing.table import TextTable, parse_table
from windatlas.tables.parsing.time_columns import find_time_columns, read_stamps

_SENTINELS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, 99.99, 999.9, 9999, 99999)
_LEAST_DAYS = 25
# NOAA PSL opens with the first and last year, and closes with the missing value and notes.
_PSL = re.compile(r"\s*\d{4} +\d{4} *\n(?P<rows>(?: *\d{4} .*\n)+) *(?P<missing>\S+) *(?:\n[\s\S]*)?")
_ANNOUNCED_SENTINEL = re.compile(r"missing\D{0,12}?(-?\d+(?:\.\d+)?)", re.IGNORECASE)


def read_index(path: str | os.PathLike[str]) -> pd.Series:
    """Read a monthly climate index.

    Parameters
    ----------
    path
        A table with a row for each year, or for each month or day, by date or by year and month. Days are averaged over
        the months that have at least 25.

    Returns
    -------
    pandas.Series
        Every month from the first with a value to the last, with NaN for a gap. It is named after the file.
    """
    location = Location.of(path)
    text = read_text(location)
    psl = _PSL.fullmatch(text)
    table = parse_table(psl["rows"] if psl else text, str(location), short_rows=True)
    table.refuse_malformed()
    announced = _ANNOUNCED_SENTINEL.findall(" ".join([table.preamble, *table.names]))
    if psl:
        announced.append(psl["missing"])
    filled = [column for column in table.cells if table.cells[column].notna().any()]
    year_column = next(
        iter(filled if filled and _holds_years(table, filled[0]) else table.columns_matching("^(year|yr)$")), 0
    )
    month_columns = _month_columns(table, year_column, filled)
    rows = _read_years(table, year_column, month_columns) if month_columns else _read_dates(table, filled)
    missing = rows["value"].isin([*_SENTINELS, *map(to_number, announced)]) | (rows["value"].abs() > 1e19)
    rows = rows[~missing].dropna().drop_duplicates()
    if rows.empty:
        raise InputError(f"{location} holds no value of an index. Check that it is the right file.")
    return _monthly_means(rows, table.origin).rename(stem(location))


def _monthly_means(rows: pd.DataFrame, origin: str) -> pd.Series:
    rows = rows.assign(month=rows["time"].dt.to_period("M"))
    by_month = rows.groupby("month")["value"]
    daily = by_month.size().median() >= _LEAST_DAYS
    repeated = rows.duplicated("time" if daily else "month")
    if repeated.any():
        raise InputError(f"{origin} gives two values for {rows['month'][repeated].iloc[0]}. Keep one.")
    means = by_month.mean().where(by_month.size() >= (_LEAST_DAYS if daily else 1))
    return means.reindex(pd.period_range(means.index[0], means.index[-1], freq="M", name="month"))


def _values(table: TextTable, column: int, dated: Array) -> Array:
    """Read a column's numbers. Text is refused in the rows that have a date, and the other rows are notes."""
    values, texts = table.numbers(column), table.text(column)
    for text in texts[np.isnan(values) & dated & (texts != "")]:
        if not marks_missing(text):
            raise InputError(f"{text[:40]!r} in {table.origin} is not a number. Correct it, or leave the cell empty.")
    return values


def _holds_years(table: TextTable, column: int) -> bool:
    years = table.numbers(column)
    years = years[~np.isnan(years)]
    return bool(years.size and ((years >= 1000) & (years <= 2500) & (years % 1 == 0)).all())


def _month_columns(table: TextTable, year_column: int, filled: list[int]) -> list[int]:
    """Find the columns of January to December, if the table has a row for each year."""
    if not _holds_years(table, year_column):
        return []
    names = [name[:3].lower() for name in table.names]
    absent = [month.capitalize() for month in MONTHS if month not in names]
    if not absent:
        return [names.index(month) for month in MONTHS]
    if len(filled) in (13, 14) and year_column == filled[0]:  # a 14th column is the year's mean
        return filled[1:13]
    if len(absent) <= 6:
        raise InputError(
            f"{table.origin} has no column for {', '.join(absent)}. Give a column for each of the twelve months, even "
            "if it is empty."
        )
    return []


def _read_years(table: TextTable, year_column: int, month_columns: list[int]) -> pd.DataFrame:
    """Read the time and the value of each month from a row for each year."""
    years = table.numbers(year_column)
    values = np.column_stack([_values(table, column, dated=~np.isnan(years)) for column in month_columns])
    months = ((years[:, None] - 1970) * 12 + np.arange(12)).astype("datetime64[M]")
    return pd.DataFrame({"time": months.ravel(), "value": values.ravel()})


def _read_dates(table: TextTable, filled: list[int]) -> pd.DataFrame:
    """Read the time and the value of each row."""
    if filled and _holds_years(table, filled[0]):
        if len(filled) == 2:
            raise InputError(f"{table.origin} has one value a year. Give the monthly values.")
        if len(filled) in (3, 4) and not any(table.names):
            names = dict(zip(filled[:-1], ("year", "month", "day"), strict=False))
            table = replace(table, names=[names.get(column, "") for column in table.cells])
    time_columns = find_time_columns(table)
    stamps = read_stamps(table, time_columns)
    value_columns = [column for column in filled if column not in time_columns and table.kind(column) == "number"]
    if len(value_columns) != 1:
        raise InputError(f"{table.origin} needs one column of values beside the date, but has {table.listing()}.")
    times = stamps.read(_is_day_first(stamps, table.origin)).astype("datetime64[s]")
    undated = np.isnat(times) & ~np.isnan(table.numbers(value_columns[0]))
    if undated.any():
        warn(f"{undated.sum()} values in {table.origin} have no readable date, and are left out.")
    return pd.DataFrame({"time": times, "value": _values(table, value_columns[0], dated=~np.isnat(times))})


def _is_day_first(stamps: TableStamps, origin: str) -> bool | None:
    """Prefer the order that gives more months: 01/02/1950, 01/03/1950 are not the first days of January."""

    def count_months(seconds: Array) -> int:
        return np.unique(seconds.astype("datetime64[s]").astype("datetime64[M]")).size

    lead = count_months(stamps.day_first) - count_months(stamps.month_first)
    try:
        return infer_date_order([stamps], origin, usual=lead > 0 if lead else None).day_first
    except InputError:  # its advice is an option that an index does not have
        raise InputError(
            f"The dates in {origin} could have the day or the month first. Write them as 2024-01-31."
        ) from None
