"""A store in memory with the nodes, steps and variables of an order, and no values.

A plan made from it shows a build's faults and its cost before hours are spent in the queue.
"""

from typing import Any

import numpy as np
import zarr
from zarr.storage import MemoryStore

from windatlas.core.arrays import Array
from windatlas.pipeline.download.order import LONGEST_MONTH, Order
from windatlas.storage.location import Location

_FOLDER = "memory://era5-cds-outlines/"


def is_outline(location: Location) -> bool:
    return location.url.startswith(_FOLDER)


def outline(order: Order) -> Location:
    area, spacing, first, last = order.area, order.selection.spacing, order.days[0], order.days[-1]
    rows, columns = area.shape(spacing)
    steps = 24 * len(order.days)
    coordinates: dict[str, tuple[Array, str]] = {
        "valid_time": (np.arange(steps), f"hours since {first}"),
        "latitude": (area.north - spacing * np.arange(rows), "degrees_north"),
        "longitude": (area.west + spacing * np.arange(columns), "degrees_east"),
    }
    files: dict[str, Any] = {}
    group = zarr.create_group(MemoryStore(files))
    for name, (values, units) in coordinates.items():
        group.create_array(name, data=values, dimension_names=[name], attributes={"units": units}, fill_value=-999)
    for variable in order.selection.variables:
        group.create_array(
            variable.in_files,
            shape=(steps, rows, columns),
            chunks=(24 * LONGEST_MONTH, min(rows, 32), min(columns, 32)),
            dtype="float32",
            fill_value=np.nan,
            dimension_names=list(coordinates),
            attributes={"units": variable.units},
        )
    name = "_".join(map(str, [order.selection.name, *area, first, last]))
    store = Location(f"{_FOLDER}{name}.zarr")
    store.write_many({key: buffer.to_bytes() for key, buffer in files.items()})
    return store
