"""A table's names and cells, read from its text."""

import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.tables.parsing.cells import Kind, kind_of, marks_missing, to_number
from windatlas.tables.parsing.layout import NOTHING_STATED, ColumnName, Layout, LayoutError
from windatlas.tables.parsing.outline import (
    SAMPLE_ROWS,
    STATE_THE_OUTLINE,
    Outline,
    find_outline,
    leading_lines,
    split_line,
)

MAX_COLUMNS = 5000
_HEAD_LINES = 2000
_HEAD_CHARACTERS = 4_000_000
_NAMES_LISTED = 20


@dataclass(frozen=True)
class Table:
    """Columns go by their number, since names may repeat, and are empty without a header."""

    origin: str  # what messages call the file
    names: list[str]
    subheads: list[list[str]]  # each column's cells from the rows of units below the header
    cells: pd.DataFrame
    preamble: str = ""  # the lines above the header
    decimal: str = "."
    malformed: int = 0  # rows left out because they do not line up with the header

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


def parse_table(text: str, origin: str, short_rows: bool = False, layout: Layout = NOTHING_STATED) -> Table:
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
    if layout.missing_marks:
        marks = "|".join(map(re.escape, layout.missing_marks))
        cells = cells.replace(rf"^\s*({marks})\s*$", "missing", regex=True)
    return Table(
        origin=origin,
        names=header.names or [""] * width,
        subheads=[[row[at] for row in header.subheads if at < len(row) and row[at]] for at in range(width)],
        cells=cells,
        preamble="\n".join(skipped + lines[: header.line]),
        decimal=outline.decimal,
        malformed=uneven + overlong,
    )


def _stated_time_columns(outline: Outline, layout: Layout) -> list[int]:
    keys = {column_key(name) for name in layout.time if isinstance(name, str)}
    by_name = [column for column, name in enumerate(outline.header.names) if column_key(name) in keys]
    return by_name + [position - 1 for position in layout.time if isinstance(position, int)]


def _without_uneven_rows(body: str, width: int) -> tuple[str, int]:
    """The lines that have `width` cells, and the number of the others."""
    lines = [line for line in body.split("\n") if line.strip() and not line.startswith("#")]
    even = [line for line in lines if len(split_line(line, None)) == width]
    return "\n".join(even), len(lines) - len(even)


def _read_cells(body: str, outline: Outline, origin: str) -> tuple[pd.DataFrame, int]:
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
