"""How some of a record's channels become its extract."""

from collections.abc import Mapping
from typing import Protocol

from windatlas.core.arrays import Array
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.sources.cf.fields import Channel

Values = Mapping[Channel, Array]  # each (step, row, column)


class Recipe(Protocol):
    """An extract has slots (heights, or kinds of sea), each with the same fields. Field 0 is NaN for a gap."""

    @property
    def channels(self) -> list[Channel]: ...

    @property
    def slots(self) -> int: ...

    @property
    def field_count(self) -> int: ...

    @property
    def speed_names(self) -> list[str]:
        """What messages call each of `speeds`."""

    def speeds(self, values: Values) -> Array:
        """(speed, step, row, column): the wind speeds in which spurious values are to be blanked; there may be none."""

    def convert(self, values: Values, speeds: Array, mesh: Mesh, box: Box) -> list[Array]:
        """For each slot: (field, step, row, column)."""
