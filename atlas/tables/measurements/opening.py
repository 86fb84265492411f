"""A file of any format as a table with a column for each sensor."""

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
from windatlas.tables.measurements.channels import MeasuredChannel, Quantity, recognise
from windatlas.tables.measurements.facts import Facts, add_frame_facts, stated_facts
from windatlas.tables.measurements.netcdf import NETCDF_MARKS, dataset_table, read_point
from windatlas.tables.measurements.options import MAX_VALUES
from windatlas.tables.measurements.providers import add_provider_facts, as_plain_table, unpacked
from windatlas.tables.parsing.cells import NOTHING_STATED, LayoutError, TableDialect, to_number
from windatlas.tables.parsing.files import as_text
from windatlas.tables.parsing.frames import frame_table
from windatlas.tables.parsing.stamps import TableStamps, parse_stamps
from windatlas.tables.parsing.table import TextTable, parse_table
from windatlas.tables.parsing.time_columns import find_time_columns, read_stamps

# --- AeroVironment's SODAR wind tables: one block for each interval, one row for each height (POWER figure 6-5).

_STAMP = r"(\d\d?/\d\d?/\d{2,4}\s+\d\d?:\d\d:\d\d)"
_INTERVAL = re.compile(rf"{_STAMP}\s+TO\s+{_STAMP}", re.IGNORECASE)
_FIELDS: dict[str, Quantity] = {
    "SPD": "wind_speed",
    "DIR": "wind_direction",
    "GSPD": "gust",
    "SNRU": "signal_to_noise",
    "SNRV": "signal_to_noise",
    "NU": "valid_count",
    "NV": "valid_count",
}


class _Block(NamedTuple):
    values: dict[str, float]  # by the channel's name
    malformed: int


def is_wind_table(text: str) -> bool:
    return bool(_INTERVAL.search(text[:2000]) and re.search(r"\bHT\W+SPD\b", text[:4000], re.IGNORECASE))


def read_wind_tables(text: str, origin: str) -> tuple[TextTable, Facts]:
    pieces = _INTERVAL.split(text)
    starts, ends, blocks = pieces[1::3], pieces[2::3], pieces[3::3]
    channels: dict[str, MeasuredChannel] = {}
    parsed = [_read_block(block, channels) for block in blocks]
    if not channels:
        raise InputError(f"The SODAR wind tables in {origin} have no complete rows. Give the file as it was written.")
    stamps = [" ".join(start.split()) for start in starts]
    table = TextTable(
        origin,
        names=["time", *channels],
        subheads=[[] for _ in range(1 + len(channels))],
        cells=pd.DataFrame(dict(enumerate([stamps, *pd.DataFrame([block.values for block in parsed]).to_numpy().T]))),
        malformed=sum(block.malformed for block in parsed),
    )
    start, end = parse_stamps(pd.Series([stamps[0], " ".join(ends[0].split())])).month_first
    facts = Facts(
        stamp="start",
        day_first=False,
        step=60 * round((end - start) / 60) if end > start else None,
        channels=dict(enumerate(channels.values(), start=1)),
        notes=["A SODAR's heights count from the instrument, not from the surface."],
    )
    return table, facts


def _read_block(block: str, channels: dict[str, MeasuredChannel]) -> _Block:
    """One interval's values. Those that are met for the first time are added to `channels`."""
    fields: list[str] = []
    values, malformed = {}, 0
    for line in block.upper().split("\n"):
        cells = re.findall(r"[^\s;]+", line)
        if cells[:2] == ["HT", "SPD"]:
            fields = cells
        height = to_number(cells[0]) if fields and cells else np.nan
        if np.isnan(height):
            continue
        if len(cells) != len(fields):
            malformed += 1
            continue
        for field, cell in zip(fields, cells, strict=True):
            if field in _FIELDS:
                name = f"{field} {height:g}m"
                values[name] = to_number(cell)
                if name not in channels:
                    channels[name] = MeasuredChannel(
                        name, _FIELDS[field], height, units="m/s" if "SPD" in field else None
                    )
    return _Block(values, malformed)


# --- A file of any format, as a table with a column for each sensor.

_HEIGHT_COLUMN = re.compile(r"(height|ht|z|hoogte|höhe)([ _]*[(\[]?m[)\]]?)?", re.IGNORECASE)
_MAX_HEIGHTS = 200


class OpenFile(NamedTuple):
    table: TextTable
    facts: Facts
    time_columns: list[int]
    stamps: TableStamps


def open_file(data: bytes, origin: str, layout: TableDialect, keep_columns: bool = False) -> OpenFile:
    """Open a file's bytes. `keep_columns` leaves the columns in place, for a user who goes by their positions."""
    readable = FileKind.GRID if data.startswith(NETCDF_MARKS) else None
    with _advising_a_mapping():
        with explain_wrong_file_type(origin, data, "a table of measurements", unless=readable):
            table, facts = _parse(data, origin, layout)
            time_columns = find_time_columns(table, layout.time)
        return _with_stamps(table, facts, time_columns, layout, keep_columns)


def open_object(given: object, origin: str, layout: TableDialect, keep_columns: bool = False) -> OpenFile:
    """Open a pandas object as its CSV file would be opened, or an xarray object as its NetCDF file."""
    with _advising_a_mapping():
        if isinstance(given, pd.DataFrame | pd.Series):
            table = frame_table(given, origin, index_name="time", layout=layout)
            file = _with_stamps(table, None, find_time_columns(table, layout.time), layout, keep_columns)
            add_frame_facts(file.facts, given.attrs, times=file.table.cells[file.time_columns[0]])
            return file
        import xarray as xr  # slow to import, and most tables are text

        if not isinstance(given, xr.Dataset | xr.DataArray):
            accepted = "a path or URL, a pandas DataFrame or Series, or an xarray Dataset or DataArray of one place"
            raise wrong_type_error(given, "measurements", accepted)
        table, facts = dataset_table(given, origin)
        return _with_stamps(table, facts, find_time_columns(table, layout.time), layout, keep_columns)


@contextmanager
def _advising_a_mapping() -> Iterator[None]:
    try:
        yield
    except LayoutError as error:
        advice = f" Or, in a {table_option('mapping')} file, {error.in_mapping}." if error.in_mapping else ""
        raise InputError(f"{error}{advice}") from None


def _with_stamps(
    table: TextTable, facts: Facts | None, time_columns: list[int], layout: TableDialect, keep_columns: bool
) -> OpenFile:
    """Read the times, and find the facts of a table that came without them."""
    stamps = read_stamps(table, time_columns, layout.time_format)
    if facts is None:
        facts = stated_facts(table, time_columns)
        stamps = add_provider_facts(table, facts, stamps)
        if not keep_columns and (wide := _spread_heights(table, time_columns)):
            table, time_columns = wide, list(range(len(time_columns)))
    return OpenFile(table, facts, time_columns, stamps)


def _parse(data: bytes, origin: str, layout: TableDialect) -> tuple[TextTable, Facts | None]:
    """NetCDF and SODAR files come with their facts. Those of an ordinary table are still to be found."""
    if data.startswith(NETCDF_MARKS):
        return read_point(data, origin)
    text = as_text(unpacked(data, origin), origin)
    if layout == NOTHING_STATED:  # else the user has described the file as it is
        text = as_plain_table(text)
    if is_wind_table(text):
        return read_wind_tables(text, origin)
    return parse_table(text, origin, layout=layout), None


def _spread_heights(table: TextTable, time_columns: list[int]) -> TextTable | None:
    """Give a table with a row for each time and height a column for each height, after its time. Else None."""
    height_column = next((column for column, name in enumerate(table.names) if _HEIGHT_COLUMN.fullmatch(name)), None)
    recognised = {column: recognise(name) for column, name in enumerate(table.names) if column not in time_columns}
    channels = {column: channel for column, channel in recognised.items() if channel}
    waves = [column for column, channel in channels.items() if channel.is_wave]
    winds = [column for column in channels if column not in waves]
    if height_column is None or not winds or any(channel.height for channel in channels.values()):
        return None
    row_heights = table.numbers(height_column)
    heights = np.unique(row_heights[row_heights > 0])
    if not 0 < len(heights) <= _MAX_HEIGHTS:
        return None
    if len(row_heights) * len(heights) * len(winds) > MAX_VALUES:
        raise InputError(
            f"{table.origin} has a row for each height, and is too long to be read that way. Give it a column for each "
            "height instead."
        )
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
