"""A NetCDF file of one place, as a table."""

import io
from typing import Any

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError
from windatlas.core.units import conversion
from windatlas.tables.measurements.channels import recognise
from windatlas.tables.measurements.layouts import Facts
from windatlas.tables.parsing.files import check_size
from windatlas.tables.parsing.reader import Table

NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")
_HEIGHT_NAMES = ("height", "heights", "z", "altitude", "range", "level")


def read_point(data: bytes, origin: str) -> tuple[Table, Facts]:
    import xarray as xr

    try:
        dataset = xr.open_dataset(
            io.BytesIO(data), engine="scipy" if data.startswith(b"CDF") else "h5netcdf", decode_timedelta=False
        )
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"{origin} cannot be read as NetCDF ({error}). Copy it again.") from error
    with dataset:
        check_size(dataset.nbytes, origin)
        return _tabulated(dataset, origin)


def _tabulated(dataset: Any, origin: str) -> tuple[Table, Facts]:
    time = next(
        (dataset[name] for name, own in dataset.variables.items() if own.dtype.kind == "M" and own.ndim == 1), None
    )
    if time is None:
        raise InputError(f"{origin} has no time on the ordinary calendar. Give a series with CF units of time.")
    dataset = dataset.squeeze([name for name, size in dataset.sizes.items() if size == 1 and name not in time.dims])
    facts = Facts(time_zone="UTC", stamp="instant")
    stamps, columns, subheads = time.values, {}, []
    for name, variable in dataset.data_vars.items():
        if time.dims[0] not in variable.dims or variable.dtype.kind not in "fiu":
            continue
        if "time: mean" in variable.attrs.get("cell_methods", ""):
            facts.stamp = None
        for label, values in _columns(str(name), variable.transpose(*time.dims, ...), origin).items():
            columns[label] = values
            subheads.append([str(variable.attrs["units"])] if variable.attrs.get("units") else [])
    if (bounds := time.attrs.get("bounds")) in dataset.variables:
        stamps, facts.stamp = dataset[bounds].transpose(*time.dims, ...).values.min(axis=1), "start"
    facts.latitude, facts.longitude = (_scalar(dataset, name) for name in ("latitude", "longitude"))
    texts = np.datetime_as_string(pd.DatetimeIndex(stamps).round("s").to_numpy(), "s")
    frame = pd.DataFrame(dict(enumerate([texts, *columns.values()])))
    return Table(origin, "", ["time", *columns], [[], *subheads], frame), facts


def _columns(name: str, variable: Any, origin: str) -> dict[str, Any]:
    """Labelled as a table's columns would be, so that the same rules recognise them."""
    method = str(variable.attrs.get("cell_methods", ""))
    statistic = "".join(
        f" {word}" for word in ("standard_deviation", "maximum", "minimum") if f"time: {word}" in method
    )
    standard, by_name = str(variable.attrs.get("standard_name", "")), recognise(name)
    label = name + statistic
    if not by_name and recognise(standard) and recognise(f"{standard} {name}"):
        label = f"{standard}{statistic} {name}"
    elif not by_name and recognise(standard) and not standard.startswith("wind"):
        label = standard + statistic
    if not (channel := recognise(label)):
        return {}
    levels: Any = next((own for key, own in variable.coords.items() if _is_height(key, own)), None)
    if variable.ndim > 1 and (levels is None or levels.dims != variable.dims[1:]):
        raise InputError(
            f"{name} in {origin} is over {', '.join(variable.dims)}. Give one place, over time and height."
        )
    if variable.ndim == 1 and (channel.height or channel.quantity.startswith("wave") or levels is None or levels.ndim):
        stated = variable.attrs.get("height")
        return {f"{label} {stated}m" if stated and not channel.height else label: variable.values}
    if not (factors := conversion(levels.attrs.get("units", "m"), "length")):
        raise InputError(f"The levels of {name} in {origin} are in {levels.attrs['units']}. Give heights in metres.")
    values = variable.values.reshape(len(variable), -1).T
    return {f"{label} {z * factors[0]:g}m": own for z, own in zip(np.atleast_1d(levels.values), values, strict=True)}


def _is_height(name: str, coordinate: Any) -> bool:
    if coordinate.attrs.get("standard_name") == "height" or name.lower().startswith("height"):
        return True
    # A scalar altitude is the station's, not the sensor's.
    return name.lower() in _HEIGHT_NAMES and coordinate.ndim == 1 and "units" in coordinate.attrs


def _scalar(dataset: Any, name: str) -> float | None:
    known = (own for key, own in dataset.variables.items() if key.lower() in (name, name[:3]) and own.size == 1)
    value = next((float(own.values.item()) for own in known), np.nan)
    return None if np.isnan(value) else round(value - 360 * (value > 180), 5)
