"""What a build asks of a record, and what it finds there."""

from dataclasses import dataclass
from typing import Literal

from windatlas.core.timeaxis import TimeAxis
from windatlas.settings import RecordSettings
from windatlas.sources.quantities.recipe import Recipe
from windatlas.sources.record import Inventory, Record


@dataclass(frozen=True, kw_only=True)
class InputSpec:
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
    spec: InputSpec
    inventory: Inventory
    record: Record
    recipe: Recipe
    axis: TimeAxis  # the steps to extract
    levels: tuple[float, ...] = ()  # the heights at which it has wind
    has_direction: bool = False  # of the wind, as far as its variables tell
