"""A report's page, described by plain objects, and rendered as self-contained HTML or as text for a terminal.

The HTML is printable, and every string in it is escaped, except a figure's SVG.
"""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from importlib.resources import files
from itertools import groupby, takewhile
from pathlib import PurePosixPath
from typing import Self

import jinja2

from windatlas.core.errors import InputError
from windatlas.core.printable import printable
from windatlas.core.version import __version__
from windatlas.core.wording import one_line
from windatlas.storage.location import Location

# In CSS pixels, within the margins: the width of A4 and the height of Letter, which are the lesser of each.
_PRINTED_WIDTH, _PRINTED_HEIGHT = 680, 940
_TYPE_SIZES = (13, 12.5, 12, 11.5, 11, 10.5, 10)  # px; the first page is printed in the largest that fits
_LETTER_WIDTH = 0.54  # ems, on average in a wide font
_OPTION = re.compile(r"(?<!\S)--[a-z]+(-[a-z]+)*")
_KEYWORD = re.compile(r"(?<![^\s(])`([a-z_]+)`")
_DATE = r"\d{4}-\d\d(?:-\d\d)?"
_UNIT = r"%|m/s|[kMG]Wh?|W/m²|kg/m³|k?m|h|min|s|UTC"
_DATE_OR_QUANTITY = re.compile(rf"(?<![\w.,-])(?:{_DATE}|[-+]?\d[\d.,:]{{0,15}}(?: (?:{_UNIT})|° [NESW]))(?!\w)")


@dataclass(frozen=True)
class KeyFigure:
    """One headline number. Its `value` includes its unit."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    """A table whose first column heads the rows. The others are set as numbers, unless `prose`.

    A `half` table stands beside another, or beside a figure.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: bool = False
    half: bool = False

    @classmethod
    def of_columns(cls, caption: str, columns: Mapping[str, Sequence[str]], *, half: bool = False) -> Self:
        """Make a table from its columns, by their headings."""
        return cls(caption, list(columns), list(zip(*columns.values(), strict=True)), half=half)


@dataclass(frozen=True)
class Figure:
    """A chart or a map, whose `svg` comes from `charts`. Figures stand two abreast, unless `wide`."""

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
Printed = Block | KeyFigure


@dataclass(frozen=True)
class PageOnly:
    """A block of a page's lead that the terminal leaves out."""

    block: Block


@dataclass(frozen=True)
class Section:
    """A numbered part of the page. A plain string among `blocks` is a paragraph, and None is skipped."""

    title: str
    blocks: Sequence[Block | None]


@dataclass(frozen=True)
class Page:
    """All but the `sections` make the first page, which stands alone. The contents and the sections follow it.

    `title` names what is reported on, under the `kind` of report. `lead` is a few sentences or a short table, beside
    the `location` from `location_map`. `cautions` come most important first, and `credit` is the data's attribution.

    The terminal gets the first page without its figures and credit. There, a `headline` can stand for the title and
    subtitle, and `printed_figures` for the key figures. It ends with `details`: the few tables and sentences of the
    sections that are worth printing, among which an empty string is a blank line.
    """

    title: str
    subtitle: str
    key_figures: Sequence[KeyFigure]
    sections: Sequence[Section] = ()
    lead: Sequence[Block | PageOnly] = ()
    _: KW_ONLY
    kind: str = ""
    location: Figure | None = None
    cautions: Sequence[str] = ()
    credit: str = ""
    headline: str = ""
    printed_figures: Sequence[KeyFigure] | None = None
    details: Sequence[Printed | None] = ()

    def text(self) -> str:
        """Render the page for a terminal. No text of a user's can add a line or a control character."""
        blocks: list[Printed | None] = [
            self.headline or f"{self.title}: {self.subtitle}",
            *(self.key_figures if self.printed_figures is None else self.printed_figures),
            *(block for block in self.lead if not isinstance(block, PageOnly)),
            *self.cautions,
            *self.details,
        ]
        lines: list[str] = []
        for _, grouped in groupby(blocks, type):
            run = list(grouped)
            lines += _figure_lines([block for block in run if isinstance(block, KeyFigure)])
            lines += (line for block in run for line in _block_lines(block))
        return printable("\n".join(lines))

    def html(self) -> str:
        """Render the page as one HTML document that needs no other file."""
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
        )
        environment.filters["kind"] = lambda block: type(block).__name__
        environment.filters["kept_together"] = _kept_together
        template = environment.from_string((files("windatlas.render") / "page.html").read_text("utf-8"))
        page = self._fitted()
        type_size = next((size for size in _TYPE_SIZES if page._fits(size)), _TYPE_SIZES[-1])
        document = template.render(
            page=page, lead=page._lead, type_size=type_size, columns=page._columns, version=__version__
        )
        return printable(document)

    @property
    def _lead(self) -> list[Block]:
        return [block.block if isinstance(block, PageOnly) else block for block in self.lead]

    @property
    def _columns(self) -> int:
        """The number of columns of key figures, chosen so that their rows are full where they can be."""
        count = len(self.key_figures)
        return 3 if count in (3, 5, 6, 9) else 4

    def _fitted(self) -> "Page":
        """Move the cautions that one printed page cannot hold, even in the smallest type, to a section of their own."""
        page, kept = self, len(self.cautions)
        while kept > 1 and not page._fits(_TYPE_SIZES[-1]):
            kept -= 1
            further = Section("Further cautions", [Caution(text) for text in self.cautions[kept:]])
            pointer = f'The section "{further.title}" has {len(further.blocks)} more.'
            page = replace(self, cautions=[*self.cautions[:kept], pointer], sections=[further, *self.sections])
        return page

    def _fits(self, type_size: float) -> bool:
        """Tell whether the first page fits a sheet, by a generous estimate in ems that follows page.html."""
        width = _PRINTED_WIDTH / type_size
        height = 4 + _text_height(self.title, width, size=1.9) + _text_height(self.subtitle, width)
        card = width / self._columns - 2.2
        for start in range(0, len(self.key_figures), self._columns):
            height += 1.7 + max(_card_height(figure, card) for figure in self.key_figures[start:][: self._columns])

        beside = list(takewhile(lambda block: not isinstance(block, Table | Figure), self._lead))
        map_height = 0.37 * width + 3.5 if self.location else 0
        beside_map = sum(_block_height(block, 0.53 * width if self.location else width) for block in beside)
        height += map_height + 0.7 * max(beside_map - map_height, 0) if self.location else beside_map
        below = [*self._lead[len(beside) :], *self.cautions, Note(self.credit)]
        height += 2 + sum(_block_height(block, width - 2) for block in below)
        return height * type_size <= _PRINTED_HEIGHT


def _kept_together(escaped: str) -> str:
    """No line may break within a date, a number with its unit, or an option's flag or keyword.

    Markup does it, since no-break characters would hide the text from a search, and spoil a copy of it.
    """
    marked = _DATE_OR_QUANTITY.sub(r'<span class="whole">\g<0></span>', str(escaped))
    return _KEYWORD.sub(r"<code>\1</code>", _OPTION.sub(r"<code>\g<0></code>", marked))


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


def _block_lines(block: Printed | None) -> list[str]:
    """Set a block as text. Figures give no line, and key figures are set together by `_figure_lines`."""
    if isinstance(block, Table):
        return [*(["", one_line(block.caption)] if block.caption else []), *_table_lines(block)]
    if isinstance(block, Point):
        return [one_line(f"{block.heading}. {block.text}")]
    if isinstance(block, Caution | Note):
        return [one_line(block.text)]
    return [one_line(block)] if isinstance(block, str) else []


def _table_lines(table: Table) -> list[str]:
    """Set a table indented, without its caption, and with all columns but the first to the right."""
    rows = [list(map(one_line, row)) for row in (table.header, *table.rows) if row]
    label_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join(["", label.ljust(label_width), *map(str.rjust, cells, widths)]) for label, *cells in rows]


def _figure_lines(figures: Sequence[KeyFigure]) -> list[str]:
    """Set key figures in columns."""
    label_width = max((len(figure.label) for figure in figures), default=0)
    value_width = max((len(figure.value) for figure in figures), default=0)
    return [
        f"  {figure.label:<{label_width}}  {figure.value:<{value_width}}  {one_line(figure.note)}".rstrip()
        for figure in figures
    ]


def output_file(path: str | os.PathLike[str], suffixes: Collection[str]) -> tuple[Location, str]:
    """Check the name of a file to write, local or remote, and give it with its suffix in lower case."""
    file = Location.of(path)
    suffix = PurePosixPath(file.name).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"The format of {file} is not known from its name. End it in {' or '.join(suffixes)}.")
    if file.is_local and file.fs.isdir(file.path):
        raise InputError(f"{file} is a folder. Name a file.")
    return file, suffix
