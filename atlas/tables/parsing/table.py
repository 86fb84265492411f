"""A table's names and cells, read from its text.

`parse_table` reads rows of numbers, and `parse_list` rows of things that a header names. Both give a `TextTable`.
"""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.tables.parsing.cells import (
    NOTHING_STATED,
    ColumnName,
    Kind,
    LayoutError,
    TableDialect,
    cell_kind,
    marks_missing,
    to_number,
)
from windatlas.tables.parsing.structure import (
    SAMPLE_ROWS,
    STATE_THE_STRUCTURE,
    Row,
    TableStructure,
    find_structure,
    leading_lines,
    split_line,
)

MAX_COLUMNS = 5000
_HEAD_LINES = 2000
_HEAD_CHARACTERS = 4_000_000
_NAMES_LISTED = 20
_HEADER_WITHIN_ROWS = 100
_LONGEST_CELL = 200_000_000  # characters: one cell may hold a whole coast as WKT


@dataclass(frozen=True)
class TextTable:
    """The names and the cells of a table. Columns go by their number, since names may repeat or be missing."""

    origin: str  # what messages call the file
    names: list[str]
    subheads: list[list[str]]  # each column's cells from the rows of units below the header
    cells: pd.DataFrame
    preamble: str = ""  # the lines above the header
    decimal: str = "."
    malformed: int = 0  # rows left out because they do not line up with the header
    row_numbers: Sequence[int] = ()  # where each row stands in its file or DataFrame, if that was recorded
    row_word: str = "Line"

    def row_origin(self, row: int) -> str:
        """Say where a row stands, for the start of a message."""
        return f"{self.row_word} {self.row_numbers[row]} of {self.origin}"

    def holds_times(self, column: int) -> bool:
        """Tell whether the cells are times already, as those of a DataFrame may be."""
        return bool(self.cells[column].dtype.kind == "M")

    def text(self, column: int) -> pd.Series:
        """Return a column as stripped text, with an empty string for an empty cell."""
        cells = self.cells[column]
        if cells.dtype.kind == "f" and (cells.dropna() % 1 == 0).all() and not (cells.abs() > 1e18).any():
            cells = cells.astype("Int64")  # or one empty cell would turn the year 2024 into 2024.0
        return cells.astype("string").fillna("").str.strip()

    def numbers(self, column: int) -> Array:
        """Return a column as floats, with NaN where a cell is empty or holds text."""
        cells = self.cells[column]
        if cells.dtype.kind in "fiu":
            return np.array(cells, dtype=float)
        codes, distinct = pd.factorize(cells)
        numbers = [to_number(cell, self.decimal) for cell in distinct.tolist()]
        return np.asarray(np.take([*numbers, np.nan], codes))  # an empty cell has the code -1

    def kind(self, column: int) -> Kind | None:
        """Tell what most of the column's first cells are."""
        cells = self.cells[column]
        cells = cells.loc[cells.first_valid_index() :].head(_HEAD_LINES).dropna().head(SAMPLE_ROWS)
        kinds = Counter(cell_kind(str(cell).strip()) for cell in cells if not marks_missing(str(cell)))
        return kinds.most_common(1)[0][0] if kinds else None

    def columns_matching(self, pattern: str) -> list[int]:
        """List the columns whose name contains the pattern, in upper or lower case."""
        return [column for column, name in enumerate(self.names) if re.search(pattern, name, re.IGNORECASE)]

    def mapped_column(self, name: ColumnName) -> int:
        """Find the first column that the user's mapping file calls `name`."""
        if isinstance(name, int):
            if name > len(self.names):
                raise InputError(
                    f"The mapping file names column {name}, but {self.origin} has {len(self.names)} columns. "
                    "Count from 1, or give the right `delimiter`."
                )
            return name - 1
        keys = list(map(column_key, self.names))
        if column_key(name) not in keys:
            raise InputError(
                f"The mapping file names the column {name!r}, but the columns of {self.origin} are {self.listing()}. "
                f"Correct the name, or give its position as in `column = 3` or `time = 1`, or {STATE_THE_STRUCTURE}."
            )
        return keys.index(column_key(name))

    def refuse_malformed(self) -> None:
        if self.malformed:
            raise InputError(
                f"{self.malformed} rows of {self.origin} do not line up with its header. Correct or remove those rows."
            )

    def listing(self) -> str:
        """List the names for a message."""
        names = [name[:60] for name in self.names if name]
        if len(names) > _NAMES_LISTED:
            names = [*names[:_NAMES_LISTED], "..."]
        return ", ".join(names) or "without names, since no header was found"


def column_key(name: str) -> str:
    """Normalise a column's name for comparison, so that case and spacing do not count."""
    return " ".join(name.split()).casefold()


def parse_table(text: str, origin: str, short_rows: bool = False, dialect: TableDialect = NOTHING_STATED) -> TextTable:
    """Read a table of numbers and dates, whose structure is detected unless `dialect` states it.

    `short_rows` keeps rows that end early in a table set out with spaces. By default they are left out, since a gap
    would shift the rest of the row.
    """
    *skipped, text = text.split("\n", dialect.skip_rows)
    if dialect.skip_rows and not re.search(r"\d", text):
        raise InputError(f"No data is left of {origin} after {dialect.skip_rows} lines. Lower `skip_rows`.")
    lines = leading_lines(text[:_HEAD_CHARACTERS], _HEAD_LINES)
    if any(len(line) > 20 * MAX_COLUMNS for line in lines):
        raise InputError(f"{origin} has lines too long for a table (at most {MAX_COLUMNS:,} columns). Check the file.")
    structure = find_structure(lines, origin, dialect)
    if dialect.time_format:  # or 01.10 would become 1.1
        structure = structure._replace(stamp_columns=structure.stamp_columns + _stated_time_columns(structure, dialect))
    header, width = structure.header, structure.width
    body = text[sum(len(line) + 1 for line in lines[: structure.body_line]) :]
    uneven = 0
    if structure.delimiter is None and not short_rows:
        body, uneven = _without_uneven_rows(body, width)
    cells, overlong = _read_cells(body, structure, origin)
    if uneven + overlong > len(cells):
        raise LayoutError(
            f"The rows of {origin} do not line up with its {width} column names. Give every column a name, and "
            "separate the columns by a mark that the numbers do not contain.",
            STATE_THE_STRUCTURE,
        )
    return TextTable(
        origin=origin,
        names=header.names or [""] * width,
        subheads=[[row[at] for row in header.subheads if at < len(row) and row[at]] for at in range(width)],
        cells=with_missing_marked(cells, dialect),
        preamble="\n".join(skipped + lines[: header.line]),
        decimal=structure.decimal,
        malformed=uneven + overlong,
    )


def parse_list(text: str, origin: str, is_header: Callable[[Row], bool], spaces: bool = False) -> TextTable | None:
    """Read a list of things, such as sites or points, whose header `is_header` knows by its words.

    `parse_table` goes by where the numbers are, but a list may have none, or names that look like numbers. Here every
    cell stays text, and a row that does not fit is an error. The result is None if no row is such a header.
    """
    header = find_list_header(text, is_header, spaces)
    if header is None:
        return None
    delimiter, position, names = header
    width = max(column for column, name in enumerate(names) if name) + 1
    rows = {}
    with _numbered_rows(text, delimiter) as numbered:
        for line, row in islice(numbered, position + 1, None):
            if not any(row) or row == names or (row[0].startswith("#") and not any(row[1:])):
                continue
            if any(row[width:]):
                raise InputError(
                    f"Line {line} of {origin} has more cells than the header. Put quotes around its text, and use "
                    "decimal points."
                )
            rows[line] = row[:width] + [""] * (width - len(row))
    cells = pd.DataFrame(list(rows.values()), columns=range(width), dtype=object)
    return TextTable(origin, names[:width], [[] for _ in range(width)], cells, row_numbers=list(rows))


def find_list_header(text: str, is_header: Callable[[Row], bool], spaces: bool = False) -> tuple[str, int, Row] | None:
    """Find a list's delimiter, and the position and the names of its header. `spaces` lets them set cells apart too."""
    for delimiter in ",;\t| " if spaces else ",;\t|":
        # Below the first line, words between spaces are more likely prose than a header.
        searched = 1 if delimiter == " " else _HEADER_WITHIN_ROWS
        with _numbered_rows(text, delimiter) as numbered:
            for position, (_, row) in enumerate(islice(numbered, searched)):
                if is_header(row):
                    return delimiter, position, row
    return None


@contextmanager
def _numbered_rows(text: str, delimiter: str) -> Iterator[Iterator[tuple[int, Row]]]:
    """Give each row with the number of its last line. A cell in quotes may run over several lines."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    usual_limit = csv.field_size_limit(_LONGEST_CELL)
    try:
        yield ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
    finally:
        csv.field_size_limit(usual_limit)


def with_missing_marked(cells: pd.DataFrame, dialect: TableDialect) -> pd.DataFrame:
    """Replace the user's own marks of a missing value by one that `marks_missing` knows."""
    if not dialect.missing_marks:
        return cells
    marks = "|".join(map(re.escape, dialect.missing_marks))
    return cells.replace(rf"^\s*({marks})\s*$", "missing", regex=True)


def _stated_time_columns(structure: TableStructure, dialect: TableDialect) -> list[int]:
    keys = {column_key(name) for name in dialect.time if isinstance(name, str)}
    by_name = [column for column, name in enumerate(structure.header.names) if column_key(name) in keys]
    return by_name + [position - 1 for position in dialect.time if isinstance(position, int)]


def _without_uneven_rows(body: str, width: int) -> tuple[str, int]:
    """Keep the lines that have `width` cells, and count the others."""
    lines = [line for line in body.split("\n") if line.strip() and not line.startswith("#")]
    even = [line for line in lines if len(split_line(line, None)) == width]
    return "\n".join(even), len(lines) - len(even)


def _read_cells(body: str, structure: TableStructure, origin: str) -> tuple[pd.DataFrame, int]:
    """Read the body's cells, and count the rows that are left out for having too many."""
    # Spare columns take the empty cells after a trailing delimiter. pandas skips the rows that overrun even those.
    columns = range(max(structure.width, structure.longest_row) + 1)
    header = (structure.delimiter or " ").join(map(str, columns))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame = pd.read_csv(
                io.BytesIO(f"{header}\n{body}".encode()),
                sep=structure.delimiter or r"\s+",
                decimal=structure.decimal,
                dtype={str(column): "string" for column in structure.stamp_columns},
                skipinitialspace=True,
                on_bad_lines="warn",
            ).set_axis(columns, axis=1)
        except pd.errors.ParserError as error:
            raise InputError(f"{origin} cannot be read as a table ({error}). Look for a stray quote.") from error
    skipped = sum(str(warning.message).count("Skipping line") for warning in caught)
    spare = frame.iloc[:, structure.width :]
    overlong = spare.replace(r"^\s*$", np.nan, regex=True).notna().any(axis=1)
    cells = frame.loc[~overlong, : structure.width - 1].dropna(how="all").reset_index(drop=True)
    return cells, skipped + int(overlong.sum())
