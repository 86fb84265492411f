"""What one cell of a table holds."""

import math
import re
from collections.abc import Iterable

from windatlas.core.errors import InputError

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
_NUMBER = re.compile(r"[-+\u2212]?(\d+([.,'\u2019\xa0\u202f ]\d{3})*([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_DATE = re.compile(
    rf"([a-z]{{3,9}},? )?(\d{{1,4}}([-/.]) ?\d{{1,2}}\3 ?\d{{1,4}}|\d{{4}}[-/m]\d{{1,2}}$|\d{{1,2}}[-/]\d{{4}}$"
    rf"|\d{{8}}[t _]\d\d|(\d{{1,4}}(st|nd|rd|th)?[-/. ]*)?{_MONTH}[-/, ]*\d\d?)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m|z|utc|[-+]\d\d:?\d\d)?", re.IGNORECASE)
_MISSING = re.compile(r"mm|na|nan|n/a|#n/a|null|none|missing|[-\u2013\u2014*/?.]+", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (".,", ",.")}
_PLAIN = str.maketrans("\u2212", "-", "'\u2019\xa0\u202f ")


def kind_of(cell: str) -> str | None:
    """`number`, `date`, `clock`, or None for anything else."""
    if _NUMBER.fullmatch(cell):
        return "number"
    if _DATE.match(cell):
        return "date"
    return "clock" if _CLOCK.fullmatch(cell) else None


def marks_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def to_number(cell: object, decimal: str = ".") -> float:
    """NaN for anything that is no number."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else math.nan
    if not _NUMBER.fullmatch(cell := cell.strip()):
        return math.nan
    cell, grouping = cell.translate(_PLAIN), "," if decimal == "." else "."
    if _GROUPED[grouping].fullmatch(cell):
        cell = cell.replace(grouping, "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def decimal_mark(cells: Iterable[str], delimiter: str | None, origin: str) -> str:
    """1,750 could be either, so the numbers that cannot be groups of thousands decide."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    holding = {mark: [cell for cell in numbers if mark in cell] for mark in ".,"}
    votes = {mark: sum(not _GROUPED[mark].fullmatch(cell) for cell in holding[mark]) for mark in ".,"}
    if any(votes.values()) or not holding[","]:
        return "," if votes[","] > votes["."] else "."
    if delimiter == ";":
        return ","
    raise InputError(
        f"In {origin}, {holding[','][0]} could have a decimal comma or a thousands separator. "
        "Save the file with decimal points and no separators."
    )
