"""Phrases and printed lines that the reports on measurements, variability and areas have in common."""

import math
from collections.abc import Sequence

from windatlas.render.page import KeyFigure
from windatlas.render.wording import MISSING, number, one_line

SEASON_NAMES = {"DJF": "Dec-Feb", "MAM": "Mar-May", "JJA": "Jun-Aug", "SON": "Sep-Nov"}


def percent(share: float | None, digits: int = 1) -> str:
    return number(None if share is None else 100 * share, digits, "%")


def signed(value: float | None, digits: int = 2, units: str = "") -> str:
    """As `number`, with the sign always shown."""
    if value is None or not math.isfinite(value):
        return MISSING
    return ("+" if round(value, digits) > 0 else "") + number(value, digits, units)


def turbine_name(name: str) -> str:
    """A turbine goes by its file's name, whose underscores would keep a line from breaking."""
    return one_line(name.replace("_", " "))


def figure_lines(figures: Sequence[KeyFigure]) -> list[str]:
    """Key figures in columns, for a terminal."""
    label_width = max((len(figure.label) for figure in figures), default=0)
    value_width = max((len(figure.value) for figure in figures), default=0)
    return [
        f"  {figure.label:<{label_width}}  {figure.value:<{value_width}}  {one_line(figure.note)}".rstrip()
        for figure in figures
    ]
