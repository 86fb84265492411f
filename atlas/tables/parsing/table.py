"""From a table's text to its header and cells."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.units import is_unit
from windatlas.tables.parsing.cells import (
    NOTHING_STATED,
    ColumnName,
    Kind,
    LayoutError,
    TableDialect,
    decimal_mark,
    kind_of,
    marks_missing,
    to_number,
)

# --- Where the header and the body stand in a table's text, and how its cells are set apart.
#
# Written by hand, since csv.Sniffer and pandas are misled by titles, rows of units and decimal commas.

Row = list[str]
STATE_THE_OUTLINE = "give `skip_rows` for the lines above the table, `header = true` or `false`, and `delimiter`"
SAMPLE_ROWS = 40
_MAX_SUBHEADS = 4
_SUBHEAD = re.compile(r"smp|avg|std|max|min|tot|wvc|ts|rn|yr|mo|dy|hr|mn|utc|%|-|[(\[].*[)\]]|[ymdhs:/. -]{5,}", re.I)
# A date, perhaps its time of day, and then only empty cells: how loggers and pandas write an outage.
_OUTAGE = re.compile(r"""[^,;\t|]*+([,;\t|] *"?\d\d?:[\d:.]+"?)?([,;\t|] *+)++\r?""")


class Header(NamedTuple):
    """`line` is its number; `subheads` are the rows of units and statistics below the names."""

    line: int
    names: Row
    subheads: list[Row]


class TableStructure(NamedTuple):
    delimiter: str | None  # None stands for runs of spaces
    decimal: str
    header: Header
    body_line: int
    width: int
    longest_row: int
    stamp_columns: list[int]  # those of dates and of times of day


class _RowStart(NamedTuple):
    """Where a row's first value stands and whether it is a date, which sets data apart from the notes above it."""

    column: int
    is_date: bool


def leading_lines(text: str, count: int) -> list[str]:
    """The first `count` lines, and one more for each line of an outage, which shows nothing of a row of data."""
    lines = []
    for line in text.split("\n"):
        lines.append(line)
        count -= not _OUTAGE.fullmatch(line)
        if not count:
            break
    return lines


def find_outline(lines: list[str], origin: str, layout: TableDialect) -> TableStructure:
    """The last of `lines` show what a row of data is like. The body begins with the first line that is like them."""
    with_digits = [line for line in lines if not line.lstrip().startswith("#") and re.search(r"\d", line[:500])]
    if not with_digits:
        raise LayoutError(f"{origin} holds no rows of numbers or dates. Check that it is the right file.")
    with_digits = [line for line in with_digits if not _OUTAGE.fullmatch(line)] or with_digits
    delimiter = layout.delimiter or _find_delimiter(with_digits[-SAMPLE_ROWS:])
    if delimiter is None and layout.has_spaces_in_time and "," in with_digits[len(with_digits) // 2]:
        delimiter = ","
    if delimiter == " ":
        delimiter = None
    sample = [split_line(line, delimiter) for line in with_digits[-SAMPLE_ROWS:]]
    if layout.header is not None:
        return _stated_outline(lines, sample, delimiter, origin, layout)
    starts = Counter(filter(None, map(_row_start, sample)))
    if not starts:
        raise LayoutError(
            f"{origin} holds no rows of numbers or dates. Check that it is the right file.", STATE_THE_OUTLINE
        )
    start = starts.most_common(1)[0][0]
    sample = [row for row in sample if _row_start(row) == start]
    typical = sorted(sample, key=_count_filled)[len(sample) // 2]

    body_line = _find_body(lines, delimiter, typical, start)
    header = _find_header(lines[:body_line], delimiter, typical)
    sample += [split_line(line, delimiter) for line in lines[body_line : body_line + SAMPLE_ROWS]]
    return TableStructure(
        delimiter=delimiter,
        decimal=layout.decimal or decimal_mark((cell for row in sample for cell in row), delimiter, origin),
        header=header,
        body_line=body_line,
        width=len(header.names) or max(len(row) for row in sample if _row_start(row, least_values=1) == start),
        longest_row=max(map(len, sample)),
        stamp_columns=[column for column, cell in enumerate(typical) if kind_of(cell) in ("date", "clock")],
    )


def _stated_outline(
    lines: list[str], sample: list[Row], delimiter: str | None, origin: str, layout: TableDialect
) -> TableStructure:
    """The table begins with the first line that is not blank. Rows without a value below its names hold units."""
    first = next(number for number, line in enumerate(lines) if line.strip())
    typical = sorted(sample, key=_count_filled)[len(sample) // 2]
    header, body_line = Header(line=first, names=[], subheads=[]), first
    if layout.header:
        below = (_split_heading(line, delimiter, typical) for line in lines[first + 1 : first + 1 + _MAX_SUBHEADS])
        subheads = list(takewhile(_holds_units, below))
        header = Header(line=first, names=_split_heading(lines[first], delimiter, typical), subheads=subheads)
        body_line = first + 1 + len(subheads)
    longest_row = max(map(len, sample))
    return TableStructure(
        delimiter=delimiter,
        decimal=layout.decimal or decimal_mark((cell for row in sample for cell in row), delimiter, origin),
        header=header,
        body_line=body_line,
        width=len(header.names) or (longest_row if delimiter else len(typical)),
        longest_row=longest_row,
        stamp_columns=[column for column, cell in enumerate(typical) if kind_of(cell) in ("date", "clock")],
    )


def _holds_units(row: Row) -> bool:
    return not any(map(kind_of, row)) and not any(re.search(r"\d\d", cell) for cell in row)


def split_line(line: str, delimiter: str | None) -> Row:
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _count_filled(row: Row) -> int:
    return sum(map(bool, row))


def _find_delimiter(lines: list[str]) -> str | None:
    def score(delimiter: str | None) -> float:
        """The share of cells that come out as numbers, dates or times, summed over the lines."""
        rows = [[cell for cell in split_line(line, delimiter) if cell] for line in lines]
        return sum(sum(bool(kind_of(cell)) for cell in row) / len(row) for row in rows if len(row) > 1)

    by_spaces = score(None)
    for mark in "\t;|":
        in_most_lines = sum(mark in line for line in lines) >= len(lines) / 2
        if in_most_lines and score(mark) > 0.4 * by_spaces:
            return mark
    return "," if score(",") >= by_spaces else None


def _row_start(row: Row, least_values: int = 2) -> _RowStart | None:
    """None for a comment, or a row with too few values. A mark for a missing value counts as one."""
    if not row or row[0].startswith("#"):
        return None
    with_value = [column for column, cell in enumerate(row) if kind_of(cell)]
    if not with_value:
        return None
    first = with_value[0]
    if len(with_value) + sum(map(marks_missing, row[first:])) < least_values:
        return None
    return _RowStart(column=first, is_date=kind_of(row[first]) == "date")


def _find_body(lines: list[str], delimiter: str | None, typical: Row, start: _RowStart) -> int:
    """The number of the first line of data. Flawed rows just below a header are data too, so that they are counted."""
    first_sound = next(number for number, line in enumerate(lines) if _row_start(split_line(line, delimiter)) == start)
    first = first_sound
    while first > 0 and _is_flawed_data(split_line(lines[first - 1], delimiter), typical, start):
        first -= 1
    return first if _find_header(lines[:first], delimiter, typical).names else first_sound


def _is_flawed_data(row: Row, typical: Row, start: _RowStart) -> bool:
    """A row with no values, or with its first spoilt, which must not pass for the header or for a note."""
    if not any(row) or _row_start(row, least_values=1) == start:
        return True
    rest = slice(start.column + 1, None)
    return len(row) == len(typical) and list(map(kind_of, row[rest])) == list(map(kind_of, typical[rest]))


def _find_header(lines: list[str], delimiter: str | None, typical: Row) -> Header:
    """Go up from the body, past any rows of units, to the first line with enough names."""
    rows = {number: _split_heading(line, delimiter, typical) for number, line in enumerate(lines)}
    worded = [number for number, row in rows.items() if any(re.search(r"[^\W\d]", cell) for cell in row)]
    if len(worded) > 1 and rows[worded[0]][0].upper() == "TOA5":  # this format has its names in the second line
        return Header(line=worded[1], names=rows[worded[1]], subheads=[rows[number] for number in worded[2:]])
    subheads: list[Row] = []
    for number in worded[::-1][: _MAX_SUBHEADS + 1]:
        row = rows[number]
        filled = _count_filled(row)
        unit_cells = sum(is_unit(cell) or bool(_SUBHEAD.fullmatch(cell)) for cell in row if cell)
        if number != worded[0] and unit_cells > 0.7 * filled:
            subheads.insert(0, row)
        elif filled >= max(2, _count_filled(typical) / 2) and (delimiter or len(row) == len(typical)):
            return Header(line=number, names=row, subheads=subheads)
    return Header(line=len(lines), names=[], subheads=[])


def _split_heading(line: str, delimiter: str | None, typical: Row) -> Row:
    """In a table set out with spaces, names may hold spaces too: take the split that fits the typical row."""
    line = line.lstrip("#% ")
    if delimiter:
        return [" ".join(cell.split()) for cell in split_line(line, delimiter)]
    clock = next((column for column, cell in enumerate(typical) if kind_of(cell) == "clock"), None)
    words = split_line(line, None)
    at_wide_gaps = re.split(r"\s{2,}|\t", line.strip())
    words_with_brackets = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
    for names in (words, at_wide_gaps, words_with_brackets):
        if len(names) == len(typical):
            return names
        if clock and len(names) == len(typical) - 1:  # one name for a date and its time of day
            return [*names[:clock], "time", *names[clock:]]
    return words


# --- A table's names and cells, read from its text.

MAX_COLUMNS = 5000
_HEAD_LINES = 2000
_HEAD_CHARACTERS = 4_000_000
_NAMES_LISTED = 20
_HEADER_WITHIN_ROWS = 100
_LONGEST_CELL = 200_000_000  # characters: one cell may hold a whole coast as WKT


@dataclass(frozen=True)
class TextTable:
    """Columns go by their number, since names may repeat, and are empty without a header."""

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
        cells = self.cells[column]
        if cells.dtype.kind == "f" and (cells.dropna() % 1 == 0).all() and not (cells.abs() > 1e18).any():
            cells = cells.astype("Int64")  # or one empty cell would turn the year 2024 into 2024.0
        return cells.astype("string").fillna("").str.strip()

    def numbers(self, column: int) -> Array:
        """NaN where a cell is empty or holds text."""
        cells = self.cells[column]
        if cells.dtype.kind in "fiu":
            return np.array(cells, dtype=float)
        codes, distinct = pd.factorize(cells)
        numbers = [to_number(cell, self.decimal) for cell in distinct.tolist()]
        return np.asarray(np.take([*numbers, np.nan], codes))  # an empty cell has the code -1

    def kind(self, column: int) -> Kind | None:
        """What most of the column's first cells are."""
        cells = self.cells[column]
        cells = cells.loc[cells.first_valid_index() :].head(_HEAD_LINES).dropna().head(SAMPLE_ROWS)
        kinds = Counter(kind_of(str(cell).strip()) for cell in cells if not marks_missing(str(cell)))
        return kinds.most_common(1)[0][0] if kinds else None

    def columns_matching(self, pattern: str) -> list[int]:
        """The columns in whose name the pattern is found, in any case."""
        return [column for column, name in enumerate(self.names) if re.search(pattern, name, re.IGNORECASE)]

    def mapped_column(self, name: ColumnName) -> int:
        """The column that the user's mapping file calls `name`; the first, if several have that name."""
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
                f"Correct the name, or give its position as in `column = 3` or `time = 1`, or {STATE_THE_OUTLINE}."
            )
        return keys.index(column_key(name))

    def refuse_malformed(self) -> None:
        if self.malformed:
            raise InputError(
                f"{self.malformed} rows of {self.origin} do not line up with its header. Correct or remove those rows."
            )

    def listing(self) -> str:
        """The names, for a message."""
        names = [name[:60] for name in self.names if name]
        if len(names) > _NAMES_LISTED:
            names = [*names[:_NAMES_LISTED], "..."]
        return ", ".join(names) or "without names, since no header was found"


def column_key(name: str) -> str:
    """A column's name as it is compared: case and spacing do not count."""
    return " ".join(name.split()).casefold()


def parse_table(text: str, origin: str, short_rows: bool = False, layout: TableDialect = NOTHING_STATED) -> TextTable:
    """`short_rows` keeps rows that end early in a table set out with spaces, where a gap would shift the rest."""
    *skipped, text = text.split("\n", layout.skip_rows)
    if layout.skip_rows and not re.search(r"\d", text):
        raise InputError(f"No data is left of {origin} after {layout.skip_rows} lines. Lower `skip_rows`.")
    lines = leading_lines(text[:_HEAD_CHARACTERS], _HEAD_LINES)
    if any(len(line) > 20 * MAX_COLUMNS for line in lines):
        raise InputError(f"{origin} has lines too long for a table (at most {MAX_COLUMNS:,} columns). Check the file.")
    outline = find_outline(lines, origin, layout)
    if layout.time_format:  # or 01.10 would become 1.1
        outline = outline._replace(stamp_columns=outline.stamp_columns + _stated_time_columns(outline, layout))
    header, width = outline.header, outline.width
    body = text[sum(len(line) + 1 for line in lines[: outline.body_line]) :]
    uneven = 0
    if outline.delimiter is None and not short_rows:
        body, uneven = _without_uneven_rows(body, width)
    cells, overlong = _read_cells(body, outline, origin)
    if uneven + overlong > len(cells):
        raise LayoutError(
            f"The rows of {origin} do not line up with its {width} column names. Give every column a name, and "
            "separate the columns by a mark that the numbers do not contain.",
            STATE_THE_OUTLINE,
        )
    return TextTable(
        origin=origin,
        names=header.names or [""] * width,
        subheads=[[row[at] for row in header.subheads if at < len(row) and row[at]] for at in range(width)],
        cells=with_missing_marked(cells, layout),
        preamble="\n".join(skipped + lines[: header.line]),
        decimal=outline.decimal,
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


def with_missing_marked(cells: pd.DataFrame, layout: TableDialect) -> pd.DataFrame:
    """Replace the user's own marks of a missing value by one that `marks_missing` knows."""
    if not layout.missing_marks:
        return cells
    marks = "|".join(map(re.escape, layout.missing_marks))
    return cells.replace(rf"^\s*({marks})\s*$", "missing", regex=True)


def _stated_time_columns(outline: TableStructure, layout: TableDialect) -> list[int]:
    keys = {column_key(name) for name in layout.time if isinstance(name, str)}
    by_name = [column for column, name in enumerate(outline.header.names) if column_key(name) in keys]
    return by_name + [position - 1 for position in layout.time if isinstance(position, int)]


def _without_uneven_rows(body: str, width: int) -> tuple[str, int]:
    """The lines that have `width` cells, and the number of the others."""
    lines = [line for line in body.split("\n") if line.strip() and not line.startswith("#")]
    even = [line for line in lines if len(split_line(line, None)) == width]
    return "\n".join(even), len(lines) - len(even)


def _read_cells(body: str, outline: TableStructure, origin: str) -> tuple[pd.DataFrame, int]:
    """The cells, and the number of rows that were left out for having too many."""
    # Spare columns take the empty cells after a trailing delimiter. pandas skips the rows that overrun even those.
    columns = range(max(outline.width, outline.longest_row) + 1)
    header = (outline.delimiter or " ").join(map(str, columns))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame = pd.read_csv(
                io.BytesIO(f"{header}\n{body}".encode()),
                sep=outline.delimiter or r"\s+",
                decimal=outline.decimal,
                dtype={str(column): "string" for column in outline.stamp_columns},
                skipinitialspace=True,
                on_bad_lines="warn",
            ).set_axis(columns, axis=1)
        except pd.errors.ParserError as error:
            raise InputError(f"{origin} cannot be read as a table ({error}). Look for a stray quote.") from error
    skipped = sum(str(warning.message).count("Skipping line") for warning in caught)
    spare = frame.iloc[:, outline.width :]
    overlong = spare.replace(r"^\s*$", np.nan, regex=True).notna().any(axis=1)
    cells = frame.loc[~overlong, : outline.width - 1].dropna(how="all").reset_index(drop=True)
    return cells, skipped + int(overlong.sum())
