"""Open a file of any format, or an object in memory, as a table with a column for each sensor."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError
from windatlas.core.objects import wrong_type_error
from windatlas.core.options import table_option
from windatlas.core.textfiles import FileKind, explain_wrong_file_type
from windatlas.tables.measurements.channels import recognise
from windatlas.tables.measurements.facts import Facts, add_frame_facts, stated_facts
from windatlas.tables.measurements.netcdf import NETCDF_MARKS, dataset_table, netcdf_table
from windatlas.tables.measurements.options import MAX_VALUES
from windatlas.tables.measurements.providers import add_provider_facts, as_plain_table, unzip_dwd
from windatlas.tables.measurements.sodar import is_wind_table, read_wind_tables
from windatlas.tables.parsing.cells import NOTHING_STATED, LayoutError, TableDialect
from windatlas.tables.parsing.files import as_text
from windatlas.tables.parsing.frames import frame_table
from windatlas.tables.parsing.stamps import TableStamps
from windatlas.tables.parsing.table import TextTable, parse_table
from windatlas.tables.parsing.time_columns import find_time_columns, read_stamps

_HEIGHT_COLUMN = re.compile(r"(height|ht|z|hoogte|höhe)([ _]*[(\[]?m[)\]]?)?", re.IGNORECASE)
MAX_HEIGHTS = 200


class OpenFile(NamedTuple):
    table: TextTable
    facts: Facts
    time_columns: list[int]
    stamps: TableStamps


def open_file(data: bytes, origin: str, dialect: TableDialect, keep_columns: bool = False) -> OpenFile:
    """Open a file's bytes. `keep_columns` leaves the columns in place, for a user who goes by their positions."""
    readable = FileKind.GRID if data.startswith(NETCDF_MARKS) else None
    with _advising_a_mapping():
        with explain_wrong_file_type(origin, data, "a table of measurements", unless=readable):
            table, facts = _parse(data, origin, dialect)
            time_columns = find_time_columns(table, dialect.time)
        return _with_stamps(table, facts, time_columns, dialect, keep_columns)


def open_object(given: object, origin: str, dialect: TableDialect, keep_columns: bool = False) -> OpenFile:
    """Open a pandas object as its CSV file would be opened, or an xarray object as its NetCDF file."""
    with _advising_a_mapping():
        if isinstance(given, pd.DataFrame | pd.Series):
            table = frame_table(given, origin, index_name="time", dialect=dialect)
            file = _with_stamps(table, None, find_time_columns(table, dialect.time), dialect, keep_columns)
            add_frame_facts(file.facts, given.attrs, times=file.table.cells[file.time_columns[0]])
            return file
        import xarray as xr  # slow to import, and most tables are text

        if not isinstance(given, xr.Dataset | xr.DataArray):
            accepted = "a path or URL, a pandas DataFrame or Series, or an xarray Dataset or DataArray of one place"
            raise wrong_type_error(given, "measurements", accepted)
        table, facts = dataset_table(given, origin)
        return _with_stamps(table, facts, find_time_columns(table, dialect.time), dialect, keep_columns)


@contextmanager
def _advising_a_mapping() -> Iterator[None]:
    try:
        yield
    except LayoutError as error:
        advice = f" Or, in a {table_option('mapping')} file, {error.in_mapping}." if error.in_mapping else ""
        raise InputError(f"{error}{advice}") from None


def _with_stamps(
    table: TextTable, facts: Facts | None, time_columns: list[int], dialect: TableDialect, keep_columns: bool
) -> OpenFile:
    """Read the times, and find the facts of a table that came without them."""
    stamps = read_stamps(table, time_columns, dialect.time_format)
    if facts is None:
        facts = stated_facts(table, time_columns)
        stamps = add_provider_facts(table, facts, stamps)
        if not keep_columns and (wide := _pivot_heights(table, time_columns)):
            table, time_columns = wide, list(range(len(time_columns)))
    return OpenFile(table, facts, time_columns, stamps)


def _parse(data: bytes, origin: str, dialect: TableDialect) -> tuple[TextTable, Facts | None]:
    """Parse a file. NetCDF and SODAR files come with their facts, and those of an ordinary table are None so far."""
    if data.startswith(NETCDF_MARKS):
        return netcdf_table(data, origin)
    text = as_text(unzip_dwd(data, origin), origin)
    if dialect == NOTHING_STATED:  # else the user has described the file as it is
        text = as_plain_table(text)
    if is_wind_table(text):
        return read_wind_tables(text, origin)
    return parse_table(text, origin, dialect=dialect), None


def check_pivot_size(table: TextTable, new_columns: int) -> None:
    """Refuse a table with a row for each height that would grow too large with a column for each."""
    if len(table.cells) * new_columns > MAX_VALUES:
        raise InputError(
            f"{table.origin} has a row for each height, and is too long to be read that way. Give it a column for each "
            "height instead."
        )


def _pivot_heights(table: TextTable, time_columns: list[int]) -> TextTable | None:
    """Turn a table with a row for each time and height into one with its time, and a column for each height.

    Any other table gives None.
    """
    height_column = next((column for column, name in enumerate(table.names) if _HEIGHT_COLUMN.fullmatch(name)), None)
    recognised = {column: recognise(name) for column, name in enumerate(table.names) if column not in time_columns}
    channels = {column: channel for column, channel in recognised.items() if channel}
    waves = [column for column, channel in channels.items() if channel.is_wave]
    winds = [column for column in channels if column not in waves]
    if height_column is None or not winds or any(channel.height for channel in channels.values()):
        return None
    row_heights = table.numbers(height_column)
    heights = np.unique(row_heights[row_heights > 0])
    if not 0 < len(heights) <= MAX_HEIGHTS:
        return None
    check_pivot_size(table, len(heights) * len(winds))
    # The rows stay apart. Those of one time are merged later, like any that complement each other.
    kept = time_columns + waves
    names = [table.names[column] for column in kept]
    subheads = [table.subheads[column] for column in kept]
    cells = [table.cells[column] for column in kept]
    for height in heights:
        for column in winds:
            names.append(f"{height:g}m {table.names[column]}")
            subheads.append(table.subheads[column])
            cells.append(table.cells[column].where(row_heights == height))
    return replace(table, names=names, subheads=subheads, cells=pd.DataFrame(dict(enumerate(cells))))
