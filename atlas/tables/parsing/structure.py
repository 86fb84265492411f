"""Where the header and the body stand in a table's text, and how its cells are set apart.

This is written by hand, since csv.Sniffer and pandas are misled by titles, rows of units and decimal commas.
"""

import csv
import re
from collections import Counter
from itertools import takewhile
from typing import NamedTuple

from windatlas.core.units import is_unit
from windatlas.tables.parsing.cells import LayoutError, TableDialect, cell_kind, decimal_mark, marks_missing

Row = list[str]
STATE_THE_STRUCTURE = "give `skip_rows` for the lines above the table, `header = true` or `false`, and `delimiter`"
SAMPLE_ROWS = 40
_MAX_SUBHEADS = 4
_SUBHEAD = re.compile(r"smp|avg|std|max|min|tot|wvc|ts|rn|yr|mo|dy|hr|mn|utc|%|-|[(\[].*[)\]]|[ymdhs:/. -]{5,}", re.I)
# A date, perhaps its time of day, and then only empty cells: how loggers and pandas write an outage.
_OUTAGE = re.compile(r"""[^,;\t|]*+([,;\t|] *"?\d\d?:[\d:.]+"?)?([,;\t|] *+)++\r?""")


class Header(NamedTuple):
    """A table's names, the number of their line, and the rows of units and statistics below them."""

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
    """Take the first `count` lines. Those of an outage do not count, since they show nothing of the data."""
    lines = []
    for line in text.split("\n"):
        lines.append(line)
        count -= not _OUTAGE.fullmatch(line)
        if not count:
            break
    return lines


def find_structure(lines: list[str], origin: str, dialect: TableDialect) -> TableStructure:
    """Find the delimiter, the decimal mark, the header and the body.

    The last of `lines` show what a row of data is like, and the body begins with the first line that is like them.
    """
    with_digits = [line for line in lines if not line.lstrip().startswith("#") and re.search(r"\d", line[:500])]
    if not with_digits:
        raise LayoutError(f"{origin} holds no rows of numbers or dates. Check that it is the right file.")
    with_digits = [line for line in with_digits if not _OUTAGE.fullmatch(line)] or with_digits
    delimiter = dialect.delimiter or _find_delimiter(with_digits[-SAMPLE_ROWS:])
    if delimiter is None and dialect.has_spaces_in_time and "," in with_digits[len(with_digits) // 2]:
        delimiter = ","
    if delimiter == " ":
        delimiter = None
    sample = [split_line(line, delimiter) for line in with_digits[-SAMPLE_ROWS:]]
    if dialect.header is not None:
        return _stated_structure(lines, sample, delimiter, origin, dialect)
    starts = Counter(filter(None, map(_row_start, sample)))
    if not starts:
        raise LayoutError(
            f"{origin} holds no rows of numbers or dates. Check that it is the right file.", STATE_THE_STRUCTURE
        )
    start = starts.most_common(1)[0][0]
    sample = [row for row in sample if _row_start(row) == start]
    typical = sorted(sample, key=_count_filled)[len(sample) // 2]

    body_line = _find_body(lines, delimiter, typical, start)
    header = _find_header(lines[:body_line], delimiter, typical)
    sample += [split_line(line, delimiter) for line in lines[body_line : body_line + SAMPLE_ROWS]]
    return TableStructure(
        delimiter=delimiter,
        decimal=dialect.decimal or decimal_mark((cell for row in sample for cell in row), delimiter, origin),
        header=header,
        body_line=body_line,
        width=len(header.names) or max(len(row) for row in sample if _row_start(row, least_values=1) == start),
        longest_row=max(map(len, sample)),
        stamp_columns=[column for column, cell in enumerate(typical) if cell_kind(cell) in ("date", "clock")],
    )


def _stated_structure(
    lines: list[str], sample: list[Row], delimiter: str | None, origin: str, dialect: TableDialect
) -> TableStructure:
    """Follow the user, who says whether there is a header.

    The table begins with the first line that is not blank. Rows without a value below its names hold units.
    """
    first = next(number for number, line in enumerate(lines) if line.strip())
    typical = sorted(sample, key=_count_filled)[len(sample) // 2]
    header, body_line = Header(line=first, names=[], subheads=[]), first
    if dialect.header:
        below = (_split_heading(line, delimiter, typical) for line in lines[first + 1 : first + 1 + _MAX_SUBHEADS])
        subheads = list(takewhile(_holds_units, below))
        header = Header(line=first, names=_split_heading(lines[first], delimiter, typical), subheads=subheads)
        body_line = first + 1 + len(subheads)
    longest_row = max(map(len, sample))
    return TableStructure(
        delimiter=delimiter,
        decimal=dialect.decimal or decimal_mark((cell for row in sample for cell in row), delimiter, origin),
        header=header,
        body_line=body_line,
        width=len(header.names) or (longest_row if delimiter else len(typical)),
        longest_row=longest_row,
        stamp_columns=[column for column, cell in enumerate(typical) if cell_kind(cell) in ("date", "clock")],
    )


def _holds_units(row: Row) -> bool:
    return not any(map(cell_kind, row)) and not any(re.search(r"\d\d", cell) for cell in row)


def split_line(line: str, delimiter: str | None) -> Row:
    """Split a line into its cells. A delimiter of None stands for runs of spaces."""
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _count_filled(row: Row) -> int:
    return sum(map(bool, row))


def _find_delimiter(lines: list[str]) -> str | None:
    def score(delimiter: str | None) -> float:
        """Sum, over the lines, the share of cells that come out as numbers, dates or times."""
        rows = [[cell for cell in split_line(line, delimiter) if cell] for line in lines]
        return sum(sum(bool(cell_kind(cell)) for cell in row) / len(row) for row in rows if len(row) > 1)

    by_spaces = score(None)
    for mark in "\t;|":
        in_most_lines = sum(mark in line for line in lines) >= len(lines) / 2
        if in_most_lines and score(mark) > 0.4 * by_spaces:
            return mark
    return "," if score(",") >= by_spaces else None


def _row_start(row: Row, least_values: int = 2) -> _RowStart | None:
    """Find where a row's values start. A comment, or a row with too few values or missing marks, gives None."""
    if not row or row[0].startswith("#"):
        return None
    with_value = [column for column, cell in enumerate(row) if cell_kind(cell)]
    if not with_value:
        return None
    first = with_value[0]
    if len(with_value) + sum(map(marks_missing, row[first:])) < least_values:
        return None
    return _RowStart(column=first, is_date=cell_kind(row[first]) == "date")


def _find_body(lines: list[str], delimiter: str | None, typical: Row, start: _RowStart) -> int:
    """Find the first line of data. Flawed rows just below a header are data too, so that they are counted."""
    first_sound = next(number for number, line in enumerate(lines) if _row_start(split_line(line, delimiter)) == start)
    first = first_sound
    while first > 0 and _is_flawed_data(split_line(lines[first - 1], delimiter), typical, start):
        first -= 1
    return first if _find_header(lines[:first], delimiter, typical).names else first_sound


def _is_flawed_data(row: Row, typical: Row, start: _RowStart) -> bool:
    """Tell whether a row is data with no values or a spoilt first value, and not a header or a note."""
    if not any(row) or _row_start(row, least_values=1) == start:
        return True
    rest = slice(start.column + 1, None)
    return len(row) == len(typical) and list(map(cell_kind, row[rest])) == list(map(cell_kind, typical[rest]))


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
    """Split a line of names. Between spaces, names may hold spaces too, so take the split that fits the data."""
    line = line.lstrip("#% ")
    if delimiter:
        return [" ".join(cell.split()) for cell in split_line(line, delimiter)]
    clock = next((column for column, cell in enumerate(typical) if cell_kind(cell) == "clock"), None)
    words = split_line(line, None)
    at_wide_gaps = re.split(r"\s{2,}|\t", line.strip())
    words_with_brackets = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
    for names in (words, at_wide_gaps, words_with_brackets):
        if len(names) == len(typical):
            return names
        if clock and len(names) == len(typical) - 1:  # one name for a date and its time of day
            return [*names[:clock], "time", *names[clock:]]
    return words
