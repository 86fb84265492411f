"""Air density from a wind record's temperature and pressure, where it has both."""

import numpy as np

from windatlas.core.errors import InputError
from windatlas.sources.cf.fields import Channel, Level
from windatlas.sources.cf.times import steps_on
from windatlas.sources.record import Inventory, Record, assemble

TEMPERATURE, PRESSURE = Channel("air_temperature", Level("height", 2.0)), Channel("surface_air_pressure")
_ENOUGH = 0.9


def share_of_steps(inventory: Inventory, record: Record, channel: Channel) -> float:
    """Of the record's steps that `channel` has too; 0 if it is on another grid."""
    try:
        own = assemble(inventory, [channel])
    except InputError:
        return 0.0
    same_grid = (
        own.mesh.shape == record.mesh.shape
        and np.allclose(own.mesh.x, record.mesh.x)
        and np.allclose(own.mesh.y, record.mesh.y)
    )
    if not same_grid:
        return 0.0
    held = np.zeros((2, record.axis.count + 1), bool)  # the last takes stamps that are off the axis
    for row, fields in zip(held, (record.fields, own.fields), strict=True):
        for stamps in {id(field.stamps): field.stamps for field in fields if field.stamps}.values():
            row[steps_on(record.axis, stamps.seconds)] = True
    return float(held[1, :-1][held[0, :-1]].mean())


def offers_density(inventory: Inventory, record: Record) -> tuple[bool, list[str]]:
    """Whether the wind's `record` can have its density; if it nearly can, a note says why not."""
    if not {TEMPERATURE, PRESSURE} <= inventory.channels:
        return False, []
    if min(share_of_steps(inventory, record, channel) for channel in (TEMPERATURE, PRESSURE)) >= _ENOUGH:
        return True, []
    return False, ["Temperature and pressure are not on the wind's grid and steps, so air density is taken as 1.225."]
