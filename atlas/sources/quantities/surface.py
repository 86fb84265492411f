"""The quantities without a height: air density, gusts, sea-level pressure and waves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import HOUR, TimeAxis, describe_step
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.science import directions
from windatlas.science.atmosphere import fill_gaps
from windatlas.science.waves import is_flat
from windatlas.sources.axes import steps_on
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import Channel, Field, Level, distinct_stamps
from windatlas.sources.quantities.recipe import Values
from windatlas.sources.record import Inventory, Record, make_record

TEMPERATURE, SURFACE_PRESSURE = Channel("air_temperature", Level("height", 2.0)), Channel("surface_air_pressure")
_ENOUGH_STEPS = 0.9

_PEAK = Channel("wind_speed_of_gust")  # the highest of the last hour

_INSTANT = Channel("instantaneous_gust")

PRESSURE, _SEA = Channel("air_pressure_at_mean_sea_level"), Channel("sea_surface_temperature")

# The fields of the extract. The second has its gaps bridged, so that one missing node does not spoil a whole spline.
MEASURED, BRIDGED, AIR_TEMPERATURE, SEA_TEMPERATURE = range(4)

_STANDARD_PRESSURE = 101_325  # Pa; taken off, so that float32 keeps the small differences

HEIGHT, EASTWARD, NORTHWARD, PERIOD, PEAK_PERIOD = range(5)  # the fields of the extract; the vector has length 1

_PREFIXES = {"total": "wave", "wind_sea": "wind_sea", "swell": "swell"}


def share_of_steps(inventory: Inventory, record: Record, channel: Channel) -> float:
    """Give the fraction of the record's steps that `channel` has too, or 0 if it is on another grid."""
    try:
        other = make_record(inventory, [channel])
    except InputError:
        return 0.0
    same_grid = (
        other.mesh.shape == record.mesh.shape
        and np.allclose(other.mesh.x, record.mesh.x)
        and np.allclose(other.mesh.y, record.mesh.y)
    )
    if not same_grid:
        return 0.0
    return float(_has_stamp(record.axis, other.fields)[_has_stamp(record.axis, record.fields)].mean())


def _has_stamp(axis: TimeAxis, fields: list[Field]) -> Array:
    """Tell for each step of the axis whether any of the fields has it."""
    has_stamp = np.zeros(axis.count, bool)
    for stamps in distinct_stamps(fields):
        steps = steps_on(axis, stamps.seconds)
        has_stamp[steps[steps >= 0]] = True
    return has_stamp


def offers_density(inventory: Inventory, record: Record) -> tuple[bool, list[str]]:
    """Tell whether a wind record has temperature and pressure for air density. A note explains a near miss."""
    if not {TEMPERATURE, SURFACE_PRESSURE} <= inventory.channels:
        return False, []
    if min(share_of_steps(inventory, record, channel) for channel in (TEMPERATURE, SURFACE_PRESSURE)) >= _ENOUGH_STEPS:
        return True, []
    return False, [
        (
            "Temperature and pressure are not on the same grid and time steps as the wind, so air density is taken as "
            "1.225 kg/m3."
        )
    ]


@dataclass(frozen=True)
class GustRecipe:
    """How to extract the gusts of a wind record, such as ERA5's fg10 or i10fg, in m/s."""

    channel: Channel
    slots: int = 1
    field_count: int = 1

    @property
    def channels(self) -> list[Channel]:
        return [self.channel]

    @property
    def speed_names(self) -> list[str]:
        return ["gust"]

    def cautions(self, step: int) -> list[str]:
        """Warn where the gusts miss peaks, given the record's `step` in seconds."""
        if self.channel == _INSTANT:
            return [
                (
                    "The gusts are instantaneous values, so their extremes miss the peaks between time steps. Use the "
                    "highest gust of each step, which in ERA5 is fg10."
                )
            ]
        if step > HOUR:
            return [
                f"The gusts are given every {describe_step(step)}. If each is the highest of one hour, as in ERA5, "
                "their extremes are too low: download every hour."
            ]
        return []

    def speeds(self, values: Values) -> Array:
        return values[self.channel][None].copy()

    def convert(self, values: Values, speeds: Array, mesh: Mesh, box: Box) -> list[Array]:
        return [speeds]


def gust_recipe(inventory: Inventory) -> GustRecipe | None:
    """Choose the peak gusts, or else the instantaneous ones, or return None if the record has neither."""
    return next((GustRecipe(channel) for channel in (_PEAK, _INSTANT) if channel in inventory.channels), None)


@dataclass(frozen=True)
class PressureRecipe:
    """How to extract sea-level pressure, in Pa above the standard, with the temperatures that stability needs."""

    with_temperatures: bool
    slots: int = 1

    @property
    def channels(self) -> list[Channel]:
        return [PRESSURE, TEMPERATURE, _SEA] if self.with_temperatures else [PRESSURE]

    @property
    def field_count(self) -> int:
        return 1 + len(self.channels)

    @property
    def speed_names(self) -> list[str]:
        return []

    def speeds(self, values: Values) -> Array:
        return np.empty((0, *values[PRESSURE].shape), np.float32)

    def convert(self, values: Values, speeds: Array, mesh: Mesh, box: Box) -> list[Array]:
        pressure = values[PRESSURE] - np.float32(_STANDARD_PRESSURE)
        return [np.stack([pressure, fill_gaps(pressure), *(values[channel] for channel in self.channels[1:])])]


def pressure_recipe(inventory: Inventory, with_temperatures: bool) -> PressureRecipe:
    """Make the recipe for pressure, and refuse a record that lacks one of its channels."""
    recipe = PressureRecipe(with_temperatures)
    if PRESSURE not in inventory.channels:
        remedy = f'If one of these is sea-level pressure, name it in source.variables with is = "{PRESSURE.quantity}".'
        raise inventory.refusal("sea-level pressure", [PRESSURE.quantity], remedy)
    if not inventory.channels.issuperset(recipe.channels):
        raise inventory.refusal(
            "air temperature at 2 m with sea surface temperature",
            [channel.quantity for channel in recipe.channels],
            'pressure.stability = "temperature" needs both; add them, or choose another.',
        )
    return recipe


class Measures(NamedTuple):
    """The channels of one component of the sea; None for those that the record lacks."""

    height: Channel | None
    direction: Channel | None
    period: Channel | None
    peak_period: Channel | None


@dataclass(frozen=True)
class WaveRecipe:
    """How to extract the height in m, direction and periods in s of the total sea, the wind sea and the swell."""

    components: tuple[str, ...]
    measures: tuple[Measures, ...]  # of each component
    on_grid: bool  # whether directions refer to the grid's north
    field_count: int = 5

    @property
    def channels(self) -> list[Channel]:
        return [channel for measures in self.measures for channel in measures if channel]

    @property
    def slots(self) -> int:
        return len(self.components)

    @property
    def offers(self) -> tuple[str, ...]:
        """The measures that any component has."""
        return tuple(name for name in Measures._fields if any(getattr(measures, name) for measures in self.measures))

    @property
    def speed_names(self) -> list[str]:
        return []

    def speeds(self, values: Values) -> Array:
        return np.empty((0, *values[self.channels[0]].shape), np.float32)

    def convert(self, values: Values, speeds: Array, mesh: Mesh, box: Box) -> list[Array]:
        absent = np.full(speeds.shape[1:], np.nan, np.float32)
        result = []
        for measures in self.measures:
            height, direction, period, peak = (values[channel] if channel else absent for channel in measures)
            no_sea = is_flat(height, period, peak)
            direction, period, peak = (np.where(no_sea, absent, measure) for measure in (direction, period, peak))
            vector = directions.components(np.ones_like(direction), direction)
            if self.on_grid:
                vector = directions.turn_to_true_north(*vector, mesh.grid_north(box))
            result.append(np.stack([height, *vector, period, peak]))
        return result


def wave_recipe(inventory: Inventory) -> WaveRecipe:
    """Make the recipe for each component of the sea that has a height, and refuse a record with none."""
    held = inventory.channels

    def first(*names: str) -> Channel | None:
        return next((Channel(name) for name in names if Channel(name) in held), None)

    measures = {
        component: Measures(
            height=first(f"{prefix}_height"),
            direction=first(f"{prefix}_from_direction"),
            period=first(f"{prefix}_period", f"{prefix}_zero_crossing_period"),
            peak_period=first(f"{prefix}_peak_period"),
        )
        for component, prefix in _PREFIXES.items()
        if Channel(f"{prefix}_height") in held
    }
    if not measures:
        raise inventory.refusal(
            "wave height", products.WAVES, "If one of these is a wave height, name it in waves.variables."
        )
    norths = {field.north for field in inventory.findings.fields if field.quantity in products.WAVES}
    on_grid = inventory.settings.north == "grid" or "grid" in norths
    return WaveRecipe(tuple(measures), tuple(measures.values()), on_grid)
