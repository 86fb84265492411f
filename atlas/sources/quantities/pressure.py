"""A record of sea-level pressure, with the temperatures that stability needs."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.science.atmosphere import filled
from windatlas.sources.cf.fields import Channel
from windatlas.sources.quantities import air
from windatlas.sources.quantities.recipe import Values
from windatlas.sources.record import Inventory

PRESSURE, _SEA = Channel("air_pressure_at_mean_sea_level"), Channel("sea_surface_temperature")
# The fields of the extract. The second has its gaps bridged, so that one missing node does not spoil a whole spline.
MEASURED, BRIDGED, AIR_TEMPERATURE, SEA_TEMPERATURE = range(4)
_STANDARD_PRESSURE = 101_325  # Pa; taken off, so that float32 keeps the small differences


@dataclass(frozen=True)
class PressureRecipe:
    with_temperatures: bool
    slots: int = 1

    @property
    def channels(self) -> list[Channel]:
        return [PRESSURE, air.TEMPERATURE, _SEA] if self.with_temperatures else [PRESSURE]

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
        return [np.stack([pressure, filled(pressure), *(values[channel] for channel in self.channels[1:])])]


def pressure_recipe(inventory: Inventory, with_temperatures: bool) -> PressureRecipe:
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
