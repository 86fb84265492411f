"""What is known of the variables in a record's files, once they are recognised."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from windatlas.core.arrays import Array
from windatlas.sources.cf.horizontal import Plane
from windatlas.sources.cf.parents import ParentAtlas
from windatlas.sources.cf.times import TimeCoordinate
from windatlas.sources.formats.chunks import ChunkFiles
from windatlas.sources.formats.files import SourceFile

TURNED_TO_TRUE_NORTH = {"x_wind": "eastward_wind", "y_wind": "northward_wind"}
ALONG_GRID = {true: grid for grid, true in TURNED_TO_TRUE_NORTH.items()}


class Level(NamedTuple):
    """A vertical level, whose `kind` is "height" (m above the surface), "model" (a number), "surface" or "unused"."""

    kind: str
    value: float = 0.0

    def __str__(self) -> str:
        return {"height": f"{self.value:g} m", "model": f"model level {self.value:g}"}.get(self.kind, "the surface")


SURFACE = Level("surface")


class Channel(NamedTuple):
    """One quantity at one level: what is asked of a record, whichever variables and files hold it."""

    quantity: str
    level: Level = SURFACE


class FieldConversion(NamedTuple):
    """A file's value times `factor` plus `offset` is in the units of `core.units`, and good to `precision` in those."""

    factor: float
    offset: float
    precision: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Field:
    """A recognised variable of one file."""

    file: SourceFile
    name: str
    quantity: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...] | None
    chunk_files: ChunkFiles | None  # in a store
    item_bytes: int
    packing: float  # stored over unpacked bytes, of the whole file
    plane: Plane
    stamps: TimeCoordinate | None  # None for what does not change
    level_dimension: str | None
    levels: tuple[Level, ...]
    positions: dict[str, int]  # where to read on every other dimension
    conversion: FieldConversion
    north: str | None  # "true" or "grid"; None where the file does not say
    preliminary: Array | bool  # ERA5T; for all steps, or for each
    is_mean: bool
    named_by_user: bool
    caution: str | None  # what its product is known for
    may_be_empty: bool = False  # an extract has every channel in every year, also where the record had not
    standard_heights: bool = False  # its file asks for the standard heights of model levels
    parents: tuple[ParentAtlas, ...] = ()  # the atlases whose series its file holds

    @property
    def channels(self) -> list[Channel]:
        return [Channel(self.quantity, level) for level in self.levels]

    @property
    def stored_quantity(self) -> str:
        """The quantity as the file holds it, while `quantity` is what it gives once turned to true north."""
        return ALONG_GRID.get(self.quantity, self.quantity) if self.north == "grid" else self.quantity

    @property
    def time_dimension(self) -> str | None:
        return self.stamps.dimension if self.stamps else None

    def chunk_length(self, dimension: str | None) -> int:
        """Give the length of a chunk along a dimension, or 1 if there is no such dimension or no chunks."""
        if dimension is None or self.chunks is None:
            return 1
        return self.chunks[self.dimensions.index(dimension)]


class Problem(NamedTuple):
    """Why a variable that looks useful cannot be used. A `serious` one must not pass unnoticed."""

    quantity: str
    text: str
    serious: bool = False
    levels: tuple[Level, ...] = ()
    variable: str = ""


class Unusable(Exception):
    """Raised while a variable is recognised, to become a Problem. The text follows the variable's name."""

    def __init__(self, text: str, *, serious: bool = False, levels: tuple[Level, ...] = ()) -> None:
        self.text, self.serious, self.levels = text, serious, levels


class FileCoverage(NamedTuple):
    """When and where a file has values, to describe it even if it has no wind."""

    stamps: TimeCoordinate
    plane: Plane


@dataclass
class FileHoldings:
    """What one or more files hold. `holdings` describes every data variable, recognised or not."""

    fields: list[Field] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    holdings: dict[str, str] = field(default_factory=dict)
    remarks: set[str] = field(default_factory=set)  # titles, licences and the like
    frames: list[FileCoverage] = field(default_factory=list)  # one a file

    def add(self, other: "FileHoldings") -> None:
        """Take in what another file holds."""
        self.fields += other.fields
        self.problems += other.problems
        self.holdings |= other.holdings
        self.remarks |= other.remarks
        self.frames += other.frames


def distinct_parents(fields: Iterable[Field]) -> tuple[ParentAtlas, ...]:
    """List the atlases that the fields come from, each once."""
    return tuple(dict.fromkeys(parent for field in fields for parent in field.parents))


def distinct_stamps(fields: Iterable[Field]) -> list[TimeCoordinate]:
    """List the fields' time coordinates, each once, since the variables of a file share theirs."""
    return list(dict.fromkeys(field.stamps for field in fields if field.stamps))
