"""A pandas object as the table that its file would give, without a trip through text."""

import hashlib
import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError
from windatlas.core.units import is_unit
from windatlas.tables.parsing.cells import NOTHING_STATED, TableDialect, decimal_mark
from windatlas.tables.parsing.structure import SAMPLE_ROWS
from windatlas.tables.parsing.table import TextTable, with_missing_marked

_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")  # what pandas calls a column with an empty heading
_STATISTICS = ("avg", "smp", "std", "max", "min")
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def frame_table(
    given: pd.DataFrame | pd.Series, origin: str, index_name: str = "", dialect: TableDialect = NOTHING_STATED
) -> TextTable:
    """Make a table of a DataFrame or a Series, which is left unchanged.

    The index comes first, as in a CSV file, unless it only numbers the rows. If it has no name it takes `index_name`.
    """
    frame = given.to_frame(given.name or "") if isinstance(given, pd.Series) else given
    levels = [level for level in index_levels(frame) if level.name not in list(frame.columns)]
    headings: list[tuple[str, list[str]]] = [(str(level.name or index_name), []) for level in levels]
    headings += [_heading(label, frame.columns.names) for label in frame.columns]
    columns = [*map(pd.Series, levels), *(column for _, column in frame.items())]
    cells = pd.DataFrame({at: _plain_cells(column, origin) for at, column in enumerate(columns)}).dropna(how="all")
    if cells.empty:
        raise InputError(f"There are no values in {origin}. Check how it was selected.")
    texts = [cell for _, column in cells.items() for cell in column.dropna().head(SAMPLE_ROWS) if isinstance(cell, str)]
    return TextTable(
        origin,
        names=[name for name, _ in headings],
        subheads=[subheads for _, subheads in headings],
        cells=with_missing_marked(cells, dialect).reset_index(drop=True),
        decimal=dialect.decimal or decimal_mark(texts, None, origin),
        row_numbers=cells.index,
        row_word="Row",
    )


def frame_digest(frame: pd.DataFrame) -> str:
    """Compute a digest of all that is read from a DataFrame: its headings, its index, its values and its attrs."""
    headings = repr([list(frame.columns), frame.index.names, str(frame.index.dtype), frame.attrs])
    return hashlib.sha256((headings + frame.to_csv()).encode()).hexdigest()[:16]


def index_levels(frame: pd.DataFrame | pd.Series) -> list[pd.Index]:
    """List the levels of the index, without those that only number the rows."""
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    return [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]


def _heading(label: Any, level_names: list[Any]) -> tuple[str, list[str]]:
    """Split a column's label into its name and the units or statistics that a file would have below the name."""
    words: list[str] = []
    subheads = []
    for level, part in zip(level_names, label if len(level_names) > 1 else [label], strict=True):
        text = " ".join(str(part).split())
        if not text or _UNNAMED.fullmatch(text):
            continue
        if level == "height" and isinstance(part, Real):
            words.append(f"{float(part):g}m")
        elif words and (is_unit(text) or text.lower() in _STATISTICS):
            subheads.append(text)
        else:
            words.append(text)
    return " ".join(words), subheads


def _plain_cells(column: pd.Series, origin: str) -> pd.Series:
    """Bring a column of any dtype to floats, integers, times or objects, with NaN, NaT or None in its gaps."""
    column = column.reset_index(drop=True)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.start_time
    if column.dtype.kind == "M" and isinstance(column.dtype, np.dtype | pd.DatetimeTZDtype):
        return column
    if column.dtype.kind in "iu" and not column.hasnans:
        return pd.Series(column.to_numpy(np.int64))
    if column.dtype.kind in "fiu":
        return pd.Series(column.to_numpy(float, na_value=np.nan))
    cells = column.astype(object).where(column.notna(), None).tolist()
    if cells and getattr(cells[0], "calendar", "standard") not in _REAL_CALENDARS:
        raise InputError(f"The times of {origin} are in the {cells[0].calendar} calendar. Give real dates.")
    return pd.Series([float(cell) if isinstance(cell, Decimal) else cell for cell in cells], dtype=object)
