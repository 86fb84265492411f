"""The one reader of tables: finds the delimiter, the header and the body, and knows nothing of wind."""

import csv
import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.units import is_unit
from windatlas.storage.location import Location
from windatlas.tables.parsing.cells import decimal_mark, kind_of, marks_missing, to_number
from windatlas.tables.parsing.files import MAX_BYTES, as_text, read_bytes

SMALL_TABLE_BYTES = 20_000_000
MAX_COLUMNS = 5000
_HEAD_LINES = 2000
_SAMPLE_LINES = 40
_SUBHEAD = re.compile(r"smp|avg|std|max|min|tot|wvc|ts|rn|yr|mo|dy|hr|mn|utc|%|-|[(\[].*[)\]]|[ymdhs:/. -]{5,}", re.I)


@dataclass(frozen=True)
class Table:
    """`names` are empty without a header; `subheads` holds each column's cells from the rows of units below it.

    Rows whose cells do not line up with the header are left out of `cells`, and counted in `malformed`.
    """

    origin: str
    preamble: str
    names: list[str]
    subheads: list[list[str]]
    cells: pd.DataFrame
    decimal: str = "."
    malformed: int = 0

    def text(self, column: int) -> pd.Series:
        cells = self.cells[column]
        if cells.dtype.kind == "f" and (cells.dropna() % 1 == 0).all() and not cells.abs().max() > 1e18:
            cells = cells.astype("Int64")
        return cells.astype("string").fillna("").str.strip()

    def numbers(self, column: int) -> Array:
        """NaN where a cell is empty or holds text."""
        cells = self.cells[column]
        if cells.dtype.kind in "fiu":
            return np.array(cells, dtype=float)
        codes, distinct = pd.factorize(cells)
        return np.asarray(np.array([*(to_number(cell, self.decimal) for cell in distinct.tolist()), np.nan])[codes])

    def kind(self, column: int) -> str | None:
        """What most of the column's first cells are: see `kind_of`."""
        cells = self.cells[column].head(_HEAD_LINES).dropna().head(_SAMPLE_LINES)
        kinds = Counter(kind_of(str(cell).strip()) for cell in cells if not marks_missing(str(cell)))
        return kinds.most_common(1)[0][0] if kinds else None

    def listing(self) -> str:
        named = [name for name in self.names if name]
        return ", ".join(name[:60] for name in named[:20]) + ", ..." * (len(named) > 20) or "without names"


def read_table(location: Location, limit: int = MAX_BYTES, short_rows: bool = False) -> Table:
    return parse_table(as_text(read_bytes(location, limit), str(location)), str(location), short_rows)


def parse_table(text: str, origin: str, short_rows: bool = False) -> Table:
    """`short_rows` keeps rows that end early in a table set out with spaces, where a gap would shift the rest."""
    lines = text[:4_000_000].split("\n", _HEAD_LINES)[:_HEAD_LINES]
    filled = [line for line in lines if not line.lstrip().startswith("#") and re.search(r"\d", line[:500])]
    if any(len(line) > 20 * MAX_COLUMNS for line in lines):
        raise InputError(f"{origin} has lines too long for a table (at most {MAX_COLUMNS:,} columns). Check the file.")
    delimiter = _delimiter(filled[-_SAMPLE_LINES:])
    sample = [_split(line, delimiter) for line in filled[-_SAMPLE_LINES:]]
    shapes = Counter(shape for row in sample if (shape := _shape(row, 2)))
    if not shapes:
        raise InputError(f"{origin} holds no rows of numbers or dates. Check that it is the right file.")
    shape = shapes.most_common(1)[0][0]
    start = next(number for number, line in enumerate(lines) if _shape(_split(line, delimiter), 2) == shape)
    sample = [row for row in sample if _shape(row, 2) == shape]
    typical = sorted(sample, key=lambda row: sum(map(bool, row)))[len(sample) // 2]
    earlier = start
    while earlier and _is_flawed_row(_split(lines[earlier - 1], delimiter), typical, shape):
        earlier -= 1
    if earlier < start and _header(lines[:earlier], delimiter, typical)[1]:
        start = earlier
    at, names, subheads = _header(lines[:start], delimiter, typical)
    sample += [_split(line, delimiter) for line in lines[start : start + _SAMPLE_LINES]]
    width = len(names) or max(len(row) for row in sample if _shape(row, 1) == shape)
    body = text[sum(len(line) + 1 for line in lines[:start]) :]
    decimal = decimal_mark((cell for row in sample for cell in row), delimiter, origin)
    textual = [column for column, cell in enumerate(typical) if kind_of(cell) in ("date", "clock")]
    body, malformed = (body, 0) if delimiter or short_rows else _full_rows(body, width)
    frame, overlong = _frame(body, delimiter, decimal, max(width, *map(len, sample)) + 1, textual, origin)
    beyond = frame.iloc[:, width:].replace(r"^\s*$", np.nan, regex=True).notna().any(axis=1)
    malformed += overlong + int(beyond.sum())
    frame = frame.loc[~beyond, : width - 1].dropna(how="all").reset_index(drop=True)
    if malformed > len(frame):
        raise InputError(
            f"The rows of {origin} do not line up with its {width} column names. Give every column a name, and "
            "separate the columns by a mark that the numbers do not contain."
        )
    columns = [[row[column] for row in subheads if column < len(row) and row[column]] for column in range(width)]
    return Table(origin, "\n".join(lines[:at]), names or [""] * width, columns, frame, decimal, malformed)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _delimiter(lines: list[str]) -> str | None:
    """None stands for runs of spaces."""

    def score(delimiter: str | None) -> float:
        rows = [[cell for cell in _split(line, delimiter) if cell] for line in lines]
        return sum(sum(bool(kind_of(cell)) for cell in row) / len(row) for row in rows if len(row) > 1)

    spaces = score(None)
    for mark in "\t;|":
        if sum(mark in line for line in lines) * 2 >= len(lines) and score(mark) > 0.4 * spaces:
            return mark
    return "," if score(",") >= spaces else None


def _shape(row: list[str], least: int) -> tuple[int, bool] | None:
    """Where a row's first value stands and whether it is a date, which sets data apart from the notes above it."""
    if not row or row[0].startswith("#"):
        return None
    values = [(column, kind) for column, cell in enumerate(row) if (kind := kind_of(cell))]
    if not values or len(values) + sum(map(marks_missing, row[values[0][0] :])) < least:
        return None
    return values[0][0], values[0][1] == "date"


def _is_flawed_row(row: list[str], typical: list[str], shape: tuple[int, bool]) -> bool:
    """Data with no values, or with its first spoilt, which must not pass for the header or for a note."""
    if not any(row) or _shape(row, 1) == shape:
        return True
    after = shape[0] + 1
    return len(row) == len(typical) and list(map(kind_of, row[after:])) == list(map(kind_of, typical[after:]))


def _header(lines: list[str], delimiter: str | None, typical: list[str]) -> tuple[int, list[str], list[list[str]]]:
    """The header's line number, its names, and the rows of units below it."""
    rows = [(number, _heading(line, delimiter, typical)) for number, line in enumerate(lines)]
    rows = [(number, row) for number, row in rows if any(re.search(r"[^\W\d]", cell) for cell in row)]
    if len(rows) > 1 and rows[0][1][0].upper() == "TOA5":
        return rows[1][0], rows[1][1], [row for _, row in rows[2:]]
    subheads: list[list[str]] = []
    for position in range(len(rows) - 1, max(len(rows) - 6, -1), -1):
        number, row = rows[position]
        cells = [cell for cell in row if cell]
        if position and sum(is_unit(cell) or bool(_SUBHEAD.fullmatch(cell)) for cell in cells) > 0.7 * len(cells):
            subheads.insert(0, row)
        elif len(cells) >= max(2, sum(map(bool, typical)) / 2) and (delimiter or len(row) == len(typical)):
            return number, row, subheads
    return len(lines), [], []


def _heading(line: str, delimiter: str | None, typical: list[str]) -> list[str]:
    line = line.lstrip("#% ")
    if delimiter:
        return [" ".join(cell.split()) for cell in _split(line, delimiter)]
    clock = next((column for column, cell in enumerate(typical) if kind_of(cell) == "clock"), None)
    words = _split(line, None)
    for names in (words, re.split(r"\s{2,}|\t", line.strip()), re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)):
        if len(names) == len(typical):
            return names
        if clock and len(names) == len(typical) - 1:  # one name for a date and its time of day
            return [*names[:clock], "time", *names[clock:]]
    return words


def _full_rows(body: str, width: int) -> tuple[str, int]:
    lines = [line for line in body.split("\n") if line.strip() and not line.startswith("#")]
    full = [line for line in lines if len(_split(line, None) if '"' in line else line.split()) == width]
    return "\n".join(full), len(lines) - len(full)


def _frame(
    body: str, delimiter: str | None, decimal: str, width: int, textual: list[int], origin: str
) -> tuple[pd.DataFrame, int]:
    """The cells, and the number of rows that had too many."""
    header = (delimiter or " ").join(map(str, range(width))) + "\n"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame = pd.read_csv(
                io.BytesIO((header + body).encode()),
                sep=delimiter or r"\s+",
                decimal=decimal,
                dtype=dict.fromkeys(map(str, textual), "string"),
                skipinitialspace=True,
                on_bad_lines="warn",
            )
        except pd.errors.ParserError as error:
            raise InputError(f"{origin} cannot be read as a table ({error}). Look for a stray quote.") from error
    return frame.set_axis(range(width), axis=1), sum(str(warning.message).count("Skipping line") for warning in caught)
