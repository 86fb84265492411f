"""Wind and waves each have a time axis, and xarray's `to_dataframe` pairs every step of one with all of the other.

For one place over decades that is billions of rows. The refusal sits in the variables, since a subclass of Dataset
would no longer compare equal to a plain one in `xarray.testing`.
"""

# mypy: allow-untyped-calls

import copy
import math
from collections.abc import Mapping
from typing import Any

import xarray as xr

from windatlas.core.errors import InputError

WIND_TIME, WAVE_TIME = "time", "wave_time"
MAX_CROSSED_ROWS = 100_000_000  # about 10 GB as a DataFrame


def refusing_to_cross(dataset: xr.Dataset) -> xr.Dataset:
    """The same Dataset. If it has both axes, it and its selections refuse to make a huge table of them."""
    if WAVE_TIME not in dataset.dims:
        return dataset
    variables = {name: _OnOneAxis.of(dataset.variables[name]) for name in dataset.data_vars}
    # Data variables come first here, and so refuse before any coordinate is repeated for every row.
    guarded = xr.Dataset(variables, dataset.coords, dataset.attrs)
    guarded.encoding = dataset.encoding
    return guarded


class _OnOneAxis(xr.Variable):
    __slots__ = ()

    @classmethod
    def of(cls, variable: xr.Variable) -> "_OnOneAxis":
        unread: Any = variable._data  # `data` would read it all
        return cls(variable.dims, unread, variable.attrs, variable.encoding)

    def set_dims(self, dim: Any, shape: Any = None) -> Any:
        if isinstance(dim, Mapping) and dim.get(WIND_TIME, 0) > 1 and dim.get(WAVE_TIME, 0) > 1:
            rows = math.prod(dim.values())
            if rows > MAX_CROSSED_ROWS:
                raise InputError(
                    f"Wind and waves have separate time axes, and pairing every step of one with every step of the "
                    f"other would give {rows:,} rows. For one place, call "
                    "windatlas.site(atlas, latitude, longitude).to_dataframe(). Or take variables of one kind, "
                    'such as series[["wind_speed"]] or series[["wave_height"]].'
                )
        return super().set_dims(dim, shape)

    def __reduce__(self) -> tuple[Any, ...]:
        """As a plain variable, so that a pickle of loaded values opens without windatlas."""
        return copy.copy, (self.to_base_variable(),)
