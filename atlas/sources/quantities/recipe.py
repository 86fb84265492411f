"""What a build asks of a record, and how the record's channels become its extract."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.science.profile import heights_outside
from windatlas.settings import RecordSettings
from windatlas.sources.cf.fields import Channel
from windatlas.sources.cf.parents import inherited_extrapolation
from windatlas.sources.record import Inventory, Record

Values = Mapping[Channel, Array]  # each (step, row, column)


class Recipe(Protocol):
    """How some of a record's channels become its extract.

    An extract has slots (heights, or kinds of sea), each with the same fields. Field 0 is NaN for a gap.
    """

    @property
    def channels(self) -> list[Channel]: ...

    @property
    def slots(self) -> int: ...

    @property
    def field_count(self) -> int: ...

    @property
    def speed_names(self) -> list[str]:
        """The name of each of `speeds` in messages."""

    def speeds(self, values: Values) -> Array:
        """Give the wind speeds in m/s, if any, to be searched for spurious values: (speed, step, row, column)."""

    def convert(self, values: Values, speeds: Array, mesh: Mesh, box: Box) -> list[Array]:
        """Make each slot's (field, step, row, column) from the channels' values and the cleaned `speeds`."""


@dataclass(frozen=True, kw_only=True)
class InputSpec:
    """What a build asks of a record."""

    role: str  # its name in messages and in the atlas's attributes, such as "source" or "waves"
    settings: RecordSettings
    quantity: Literal["wind", "pressure", "gusts", "waves"]
    period: tuple[int, int] | None
    period_key: str = "period"  # the setting that `period` comes from
    heights: tuple[float, ...] = ()  # to bring its wind to, in place of the atlas's
    calibrates: bool = False  # a calibration picks steps of it; any other input is a series that is passed over
    wants_direction: bool = False  # of a reference's wind, where it has one; the source's is always read
    may_be_partial: bool = False  # it need not cover most of the grid, nor all of the period
    is_optional: bool = False  # nobody asked for it, so its faults must not stop the build


@dataclass(frozen=True, kw_only=True)
class Input:
    """What a build has found in a record, and will extract from it."""

    spec: InputSpec
    inventory: Inventory
    record: Record
    recipe: Recipe
    axis: TimeAxis  # the steps to extract
    levels: tuple[float, ...] = ()  # the heights at which it has wind
    has_direction: bool = False  # of the wind, as far as its variables tell

    def extrapolated(self, heights: tuple[float, ...]) -> tuple[float, ...]:
        """Select the `heights` beyond its levels, and those that rest on a level that a parent atlas extrapolated."""
        if not self.levels:  # wind from pressure is derived at every height alike
            return ()
        inherited = inherited_extrapolation(self.record.parents, self.levels, heights)
        return tuple(sorted({*heights_outside(self.levels, heights), *inherited}))
