"""The maps, annual series and warnings that every part of the study adds to."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from windatlas.core.arrays import Array
from windatlas.core.errors import warn
from windatlas.core.version import __version__
from windatlas.studies.variability.cells import Cells

SPEED_UNITS = "m s-1"
Values = list[float | None]  # findings hold None for NaN, which JSON lacks


class Outputs:
    """`maps` is what a .nc file holds, and `annual` the area's series by year."""

    def __init__(self, cells: Cells) -> None:
        self.grid = cells.grid
        self.warnings: list[str] = []
        self.annual = pd.DataFrame(index=pd.Index(cells.years, name="year"))
        title = f"Variability of {cells.name} at {cells.height:g} m"
        attributes = {"Conventions": "CF-1.10", "title": title, "software_version": __version__}
        attributes |= cells.credit.stated()
        maps = xr.Dataset(coords=cells.layers["mean_wind_speed"].coords, attrs=attributes).copy(deep=True)
        if "spatial_ref" in cells.layers:
            maps.coords["spatial_ref"] = cells.layers["spatial_ref"].variable
        self.maps = maps.compute().drop_encoding()

    def add_map(self, name: str, values: Array, title: str, units: str = "1", **along: ArrayLike) -> None:
        """`values` is (cell,), or (cell, n) with that dimension's coordinate in `along`."""
        shaped = np.moveaxis(values, 0, -1).reshape(*values.shape[1:], self.grid.ny, self.grid.nx)
        attributes = {"long_name": title, "units": units, "grid_mapping": "spatial_ref"}
        self.maps.coords.update(along)
        self.maps[name] = ((*along, *self.grid.dimensions), shaped.astype(np.float32), attributes)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        warn(message)

    def warn_if_short(self, figure: str, *, has: int, needs: int, of: str = "complete years") -> bool:
        """Whether the record is too short for `figure`."""
        if has < needs:
            self.warn(f"No {figure}: that takes {needs} {of}, and the record has {has}.")
        return has < needs

    def warn_of_missing_layer(self, figure: str, layer: str) -> None:
        self.warn(
            f"No {figure}: the atlas has no layer {layer}. Its build's warnings say why, or it is an older build."
        )


def count_valid(values: Array) -> int:
    return int(np.isfinite(values).sum())


def as_value(value: Array | float) -> float | None:
    return float(value) if np.isfinite(value) else None


def as_values(values: ArrayLike) -> Values:
    return [as_value(value) for value in np.asarray(values)]
