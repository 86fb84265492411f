"""What is known of the variables in a record's files, once they are recognised."""

from dataclasses import dataclass, field
from typing import NamedTuple

from windatlas.core.arrays import Array
from windatlas.sources.cf.horizontal import Plane
from windatlas.sources.cf.times import Stamps
from windatlas.sources.formats.files import SourceFile

ON_GRID = {"x_wind": "eastward_wind", "y_wind": "northward_wind"}


class Level(NamedTuple):
    """`kind` is "height" (metres above the surface), "model" (a level's number) or "surface"."""

    kind: str
    value: float = 0.0

    def __str__(self) -> str:
        return {"height": f"{self.value:g} m", "model": f"model level {self.value:g}"}.get(self.kind, "the surface")


SURFACE = Level("surface")


class Channel(NamedTuple):
    quantity: str
    level: Level = SURFACE


@dataclass(frozen=True, eq=False)
class Field:
    """A recognised variable. A stored value times `factor` plus `offset` is in the units of `atlas.units`."""

    file: SourceFile
    name: str
    quantity: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...] | None
    item_bytes: int
    packing: float  # stored over unpacked bytes, of the whole file
    plane: Plane
    stamps: Stamps | None  # None for what does not change
    level_dimension: str | None
    levels: tuple[Level, ...]
    picks: dict[str, int]  # the position to read on every other dimension
    factor: float
    offset: float
    precision: float
    north: str | None  # "true" or "grid"; None where the file does not say
    preliminary: Array | bool
    is_mean: bool
    named_by_user: bool
    caution: str | None  # what its product is known for

    @property
    def channels(self) -> list[Channel]:
        return [Channel(self.quantity, level) for level in self.levels]

    @property
    def stored_quantity(self) -> str:
        """`quantity` is what it gives once it is turned to true north."""
        along_grid = {true: own for own, true in ON_GRID.items()} if self.north == "grid" else {}
        return along_grid.get(self.quantity, self.quantity)

    @property
    def time_dimension(self) -> str | None:
        return self.stamps.dimension if self.stamps else None

    def chunk_length(self, dimension: str | None) -> int:
        if dimension is None or self.chunks is None:
            return 1
        return self.chunks[self.dimensions.index(dimension)]


class Problem(NamedTuple):
    """Why a variable that looks useful cannot be used. A `serious` one must not pass unnoticed."""

    quantity: str
    text: str
    serious: bool = False
    levels: tuple[Level, ...] = ()


class Unusable(Exception):
    def __init__(self, text: str, serious: bool = False, levels: tuple[Level, ...] = ()) -> None:
        self.details = text, serious, levels


@dataclass
class Findings:
    """`holdings` describes every data variable, recognised or not."""

    fields: list[Field] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    holdings: dict[str, str] = field(default_factory=dict)
    remarks: set[str] = field(default_factory=set)
    frames: list[tuple[Stamps, Plane]] = field(default_factory=list)  # one a file, to describe one without wind
