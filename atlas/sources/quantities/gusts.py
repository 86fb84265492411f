"""The gusts of a wind record, such as ERA5's fg10 or i10fg."""

from dataclasses import dataclass

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import HOUR, describe_step
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.sources.cf.fields import Channel
from windatlas.sources.quantities.recipe import Values
from windatlas.sources.record import Inventory

_PEAK = Channel("wind_speed_of_gust")  # the highest of the last hour
_INSTANT = Channel("instantaneous_gust")


@dataclass(frozen=True)
class GustRecipe:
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
        """`step` is the record's, in seconds."""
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
    return next((GustRecipe(channel) for channel in (_PEAK, _INSTANT) if channel in inventory.channels), None)
