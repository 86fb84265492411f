"""Pages from plain objects, as self-contained HTML or as text for a terminal."""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from importlib.resources import files
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import Self

import jinja2

from windatlas.core.errors import InputError
from windatlas.core.version import __version__
from windatlas.core.wording import one_line
from windatlas.storage.location import Location

# --- A self-contained, printable HTML page from plain objects. Every string is escaped, except a Figure's SVG.

# In CSS pixels, within the margins: the width of A4 and the height of Letter, which are the lesser of each.
_PRINTED_WIDTH, _PRINTED_HEIGHT = 680, 940
_TYPE_SIZES = (13, 12.5, 12, 11.5, 11, 10.5, 10)  # px; the first page is printed in the largest that fits
_LETTER_WIDTH = 0.54  # ems, on average in a wide font
_OPTION = re.compile(r"(?<!\S)--[a-z]+(-[a-z]+)*")
_DATE = r"\d{4}-\d\d(?:-\d\d)?"
_UNIT = r"%|m/s|[kMG]Wh?|W/m²|kg/m³|k?m|h|min|s|UTC"
_DATE_OR_QUANTITY = re.compile(rf"(?<![\w.,-])(?:{_DATE}|[-+]?\d[\d.,:]{{0,15}}(?: (?:{_UNIT})|° [NESW]))(?!\w)")


@dataclass(frozen=True)
class KeyFigure:
    """`value` includes its unit."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    """The first column heads the rows. The others are set as numbers, unless `prose`.

    A `half` table stands beside another, or beside a figure.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: bool = False
    half: bool = False

    @classmethod
    def of_columns(cls, caption: str, columns: Mapping[str, Sequence[str]], *, half: bool = False) -> Self:
        return cls(caption, list(columns), list(zip(*columns.values(), strict=True)), half=half)


@dataclass(frozen=True)
class Figure:
    """`svg` comes from `charts`. Figures stand two abreast, unless `wide`."""

    caption: str
    svg: str
    wide: bool = False


@dataclass(frozen=True)
class Caution:
    """A paragraph that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Note:
    """A paragraph in small print, such as how the figures above it were worked out."""

    text: str


@dataclass(frozen=True)
class Point:
    """A paragraph that opens with a few words in bold, so that a first page can be skimmed."""

    heading: str
    text: str


Block = str | Caution | Note | Point | Table | Figure


@dataclass(frozen=True)
class Section:
    """A plain string among `blocks` is a paragraph; None is skipped."""

    title: str
    blocks: Sequence[Block | None]


@dataclass(frozen=True)
class Page:
    """All but the `sections` make the first page, which stands alone. The contents and the sections follow it.

    `title` names what is reported on, under the `kind` of report. `lead` is a few sentences or a short table, beside
    the `location` from `location_map`. `cautions` come most important first, and `credit` is the data's attribution.
    """

    title: str
    subtitle: str
    key_figures: Sequence[KeyFigure]
    sections: Sequence[Section]
    lead: Sequence[Block] = ()
    _: KW_ONLY
    kind: str = ""
    location: Figure | None = None
    cautions: Sequence[str] = ()
    credit: str = ""

    def html(self) -> str:
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
        )
        environment.filters["kind"] = lambda block: type(block).__name__
        environment.filters["kept_together"] = _kept_together
        template = environment.from_string((files("windatlas.render") / "page.html").read_text("utf-8"))
        page = self._fitted()
        type_size = next((size for size in _TYPE_SIZES if page._fits(size)), _TYPE_SIZES[-1])
        return template.render(page=page, type_size=type_size, columns=page._columns, version=__version__)

    @property
    def _columns(self) -> int:
        """Of key figures, so that their rows are full where they can be."""
        count = len(self.key_figures)
        return 3 if count in (3, 5, 6, 9) else 4

    def _fitted(self) -> "Page":
        """Cautions that one printed page cannot hold, even in the smallest type, get a section that it points to."""
        page, kept = self, len(self.cautions)
        while kept > 1 and not page._fits(_TYPE_SIZES[-1]):
            kept -= 1
            further = Section("Further cautions", [Caution(text) for text in self.cautions[kept:]])
            pointer = f'The section "{further.title}" has {len(further.blocks)} more.'
            page = replace(self, cautions=[*self.cautions[:kept], pointer], sections=[further, *self.sections])
        return page

    def _fits(self, type_size: float) -> bool:
        """Whether the first page does, by an estimate in ems that follows page.html and errs on the tall side."""
        width = _PRINTED_WIDTH / type_size
        height = 4 + _text_height(self.title, width, size=1.9) + _text_height(self.subtitle, width)
        card = width / self._columns - 2.2
        for start in range(0, len(self.key_figures), self._columns):
            height += 1.7 + max(_card_height(figure, card) for figure in self.key_figures[start:][: self._columns])

        beside = list(takewhile(lambda block: not isinstance(block, Table | Figure), self.lead))
        map_height = 0.37 * width + 3.5 if self.location else 0
        beside_map = sum(_block_height(block, 0.53 * width if self.location else width) for block in beside)
        height += map_height + 0.7 * max(beside_map - map_height, 0) if self.location else beside_map
        below = [*self.lead[len(beside) :], *self.cautions, Note(self.credit)]
        height += 2 + sum(_block_height(block, width - 2) for block in below)
        return height * type_size <= _PRINTED_HEIGHT


def _kept_together(escaped: str) -> str:
    """No line may break within a date, a number with its unit, or an option such as --height.

    Markup does it, since no-break characters would hide the text from a search, and spoil a copy of it.
    """
    marked = _DATE_OR_QUANTITY.sub(r'<span class="whole">\g<0></span>', str(escaped))
    return _OPTION.sub(r"<code>\g<0></code>", marked)


def _text_height(text: str, width: float, size: float = 1) -> float:
    return 1.4 * size * math.ceil(len(text) * size * _LETTER_WIDTH / width)


def _card_height(figure: KeyFigure, width: float) -> float:
    small_print = _text_height(figure.label, width, 0.85) + _text_height(figure.note, width, 0.85)
    return small_print + _text_height(figure.value, width, 1.5)


def _block_height(block: Block, width: float) -> float:
    if isinstance(block, Table):
        return 5 + 1.8 * len(block.rows)
    if isinstance(block, Figure):
        return 0.45 * width + 3
    if isinstance(block, Point):
        return 0.6 + _text_height(f"{block.heading}. {block.text}", width)
    return 0.6 + _text_height(block if isinstance(block, str) else block.text, width)


# --- A page's tables as plain text.


def table_lines(table: Table) -> list[str]:
    """Indented, without the caption, and with all columns but the first set to the right."""
    rows = [list(map(one_line, row)) for row in (table.header, *table.rows) if row]
    label_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join(["", label.ljust(label_width), *map(str.rjust, cells, widths)]) for label, *cells in rows]


# --- The file that a report, a map or an export goes to.


def output_file(path: str | os.PathLike[str], suffixes: Collection[str]) -> tuple[Location, str]:
    """The file, local or remote, and its suffix in lower case."""
    file = Location.of(path)
    suffix = PurePosixPath(file.name).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"The format of {file} is not known from its name. End it in {' or '.join(suffixes)}.")
    if file.is_local and file.fs.isdir(file.path):
        raise InputError(f"{file} is a folder. Name a file.")
    return file, suffix


def is_same_file(first: Location, second: Location) -> bool:
    if all(file.is_local and Path(file.url).exists() for file in (first, second)):
        return Path(first.url).samefile(second.url)
    return first == second


def figure_lines(figures: Sequence[KeyFigure]) -> list[str]:
    """Key figures in columns, for a terminal."""
    label_width = max((len(figure.label) for figure in figures), default=0)
    value_width = max((len(figure.value) for figure in figures), default=0)
    return [
        f"  {figure.label:<{label_width}}  {figure.value:<{value_width}}  {one_line(figure.note)}".rstrip()
        for figure in figures
    ]
