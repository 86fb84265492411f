"""A wave record: height, direction and periods of the total sea, the wind sea and the swell."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.science import directions
from windatlas.science.waves import is_flat
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import Channel
from windatlas.sources.quantities.recipe import Values
from windatlas.sources.record import Inventory

HEIGHT, EASTWARD, NORTHWARD, PERIOD, PEAK_PERIOD = range(5)  # the fields of the extract; the vector has length 1
_PREFIXES = {"total": "wave", "wind_sea": "wind_sea", "swell": "swell"}


class Measures(NamedTuple):
    """The channels of one component of the sea; None for those that the record lacks."""

    height: Channel | None
    direction: Channel | None
    period: Channel | None
    peak_period: Channel | None


@dataclass(frozen=True)
class WaveRecipe:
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
