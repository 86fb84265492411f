"""Air density from a wind record's temperature and pressure, where it has both."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.sources.cf.fields import Channel, Field, Level, distinct_stamps
from windatlas.sources.record import Inventory, Record, make_record
from windatlas.sources.steps import steps_on

TEMPERATURE, PRESSURE = Channel("air_temperature", Level("height", 2.0)), Channel("surface_air_pressure")
_ENOUGH_STEPS = 0.9


def share_of_steps(inventory: Inventory, record: Record, channel: Channel) -> float:
    """Of the record's steps that `channel` has too; 0 if it is on another grid."""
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
    has_stamp = np.zeros(axis.count, bool)
    for stamps in distinct_stamps(fields):
        steps = steps_on(axis, stamps.seconds)
        has_stamp[steps[steps >= 0]] = True
    return has_stamp


def offers_density(inventory: Inventory, record: Record) -> tuple[bool, list[str]]:
    """Whether the wind's `record` can have its density; if it nearly can, a note says why not."""
    if not {TEMPERATURE, PRESSURE} <= inventory.channels:
        return False, []
    if min(share_of_steps(inventory, record, channel) for channel in (TEMPERATURE, PRESSURE)) >= _ENOUGH_STEPS:
        return True, []
    return False, [
        (
            "Temperature and pressure are not on the same grid and time steps as the wind, so air density is taken as "
            "1.225 kg/m3."
        )
    ]
