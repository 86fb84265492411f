"""What one cell of a table holds, and what a user states about a table's shape."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Literal

from windatlas.core.errors import InputError

ColumnName = str | int  # a heading, or a position counted from 1

Kind = Literal["number", "date", "clock"]
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
_NUMBER = re.compile(r"[-+\u2212]?(\d+([.,'\u2019\xa0\u202f ]\d{3})*([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_DATE = re.compile(
    r"([a-z]{3,9},? )?"  # a weekday
    r"(\d{1,4}([-/.]) ?\d{1,2}\3 ?\d{1,4}"  # 2024-01-31, 31.01.24
    r"|\d{4}[-/m]\d{1,2}$|\d{1,2}[-/]\d{4}$"  # 2024-01, 01/2024
    r"|\d{8}[t _:-]\d\d"  # 20240131T13, 20240131:1350
    r"|(19|20)\d\d-[0-3]\d\d($|[t ])"  # 2024-031, by the day of the year
    rf"|(\d{{1,4}}(st|nd|rd|th)?[-/. ]*)?{_MONTH}[-/, ]*\d\d?)",  # 31st Jan 2024
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m|z|utc|[-+]\d\d:?\d\d)?", re.IGNORECASE)
_MISSING = re.compile(r"mm|na|nan|n/a|#n/a|null|none|missing|[-\u2013\u2014*/?.]+", re.IGNORECASE)
_THOUSANDS = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),  # 1.250,5
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),  # 1,250.5
}
_HALF_WIDTH = str.maketrans("\uff0b\uff0d\uff0e", "+-.")  # East Asian signs and point; float() knows the digits
_PLAIN = str.maketrans("\u2212", "-", "'\u2019\xa0\u202f ")  # an ASCII minus, and no apostrophes or spaces


@dataclass(frozen=True)
class TableDialect:
    """What a user states about the shape of a table. Whatever is None is detected from the text."""

    skip_rows: int = 0
    header: bool | None = None  # whether the first row after those skipped holds the names
    delimiter: str | None = None  # a space stands for runs of them
    decimal: str | None = None
    time: tuple[ColumnName, ...] = ()
    time_format: str | None = None
    missing_marks: tuple[str, ...] = ()

    @property
    def has_spaces_in_time(self) -> bool:
        """Tell whether one cell of the time holds a space, which then cannot be the delimiter."""
        return sum("%" in word for word in (self.time_format or "").split()) > max(1, len(self.time))


NOTHING_STATED = TableDialect()


class LayoutError(InputError):
    """A table's structure is not understood.

    Only measurements take a mapping file, so the advice that needs one is kept apart from the message.
    """

    def __init__(self, message: str, in_mapping: str = "") -> None:
        super().__init__(message)
        self.in_mapping = in_mapping


def cell_kind(cell: str) -> Kind | None:
    """Tell whether a cell's text is a number, a date or a time of day. Anything else gives None."""
    if _NUMBER.fullmatch(cell.translate(_HALF_WIDTH)):
        return "number"
    if _DATE.match(cell):
        return "date"
    return "clock" if _CLOCK.fullmatch(cell) else None


def marks_missing(cell: str) -> bool:
    """Tell whether a cell holds a usual mark of a missing value, such as MM or n/a."""
    return bool(_MISSING.fullmatch(cell.strip()))


def to_number(cell: object, decimal: str = ".") -> float:
    """Convert a cell to a number, given its table's decimal mark. Anything that is no number gives NaN."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return float(cell)
    text = cell.strip().translate(_HALF_WIDTH) if isinstance(cell, str) else ""
    if not _NUMBER.fullmatch(text):
        return math.nan
    digits = text.translate(_PLAIN)
    separator = "," if decimal == "." else "."
    if _THOUSANDS[separator].fullmatch(digits):
        digits = digits.replace(separator, "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return math.nan


def standalone_number(text: str) -> float:
    """Convert a number that has no column to judge it by, such as a latitude. A comma in it is decimal."""
    return to_number(text, decimal="," if "," in text else ".")


def decimal_mark(cells: Iterable[str], delimiter: str | None, origin: str) -> str:
    """Infer a table's decimal mark. 1,750 fits both, so the numbers that cannot be groups of thousands decide."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    with_comma = [cell for cell in numbers if "," in cell]
    decimal_commas = sum(not _THOUSANDS[","].fullmatch(cell) for cell in with_comma)
    decimal_points = sum(not _THOUSANDS["."].fullmatch(cell) for cell in numbers if "." in cell)
    if decimal_commas or decimal_points or not with_comma:
        return "," if decimal_commas > decimal_points else "."
    if delimiter == ";":
        return ","
    raise LayoutError(
        f"In {origin}, {with_comma[0]} could have a decimal comma or a thousands separator. "
        "Save the file with decimal points and no separators.",
        in_mapping='give decimal = "," or decimal = "."',
    )
