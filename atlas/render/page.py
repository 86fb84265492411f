"""A self-contained, printable HTML page from plain objects. Every string is escaped, except a Figure's SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2

from windatlas.core.version import __version__


@dataclass(frozen=True)
class KeyFigure:
    """`value` includes its unit."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    """The first column heads the rows. The others are set as numbers, unless `prose`."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: bool = False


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


Block = str | Caution | Table | Figure


@dataclass(frozen=True)
class Section:
    """A plain string among `blocks` is a paragraph; None is skipped."""

    title: str
    blocks: Sequence[Block | None]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    key_figures: Sequence[KeyFigure]
    sections: Sequence[Section]
    lead: Sequence[Block] = ()

    def html(self) -> str:
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
        )
        environment.filters["kind"] = lambda block: type(block).__name__
        template = environment.from_string((files("windatlas.render") / "page.html").read_text("utf-8"))
        return template.render(page=self, version=__version__)
