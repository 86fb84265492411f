"""A NetCDF file or an xarray object of one place as a table.

Its quality flags are applied as CF (section 3.5) and ARM describe them.
"""

import io
import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.units import conversion
from windatlas.tables.measurements.channels import BAD_STATUS, recognise
from windatlas.tables.measurements.facts import Facts
from windatlas.tables.parsing.files import check_size
from windatlas.tables.parsing.table import TextTable

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")
_HEIGHT_NAMES = ("z", "altitude", "range", "level")
_STATISTICS = ("standard_deviation", "maximum", "minimum")


def netcdf_table(data: bytes, origin: str) -> tuple[TextTable, Facts]:
    """Make the table of a NetCDF file's bytes."""
    import xarray as xr  # slow to import, and most tables are text

    engine = "scipy" if data.startswith(b"CDF") else "h5netcdf"
    try:
        dataset = xr.open_dataset(io.BytesIO(data), engine=engine, decode_timedelta=False)
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"{origin} cannot be read as NetCDF ({error}). Copy it again.") from error
    with dataset:
        return _tabulate(dataset, origin)


def dataset_table(given: "Dataset | DataArray", origin: str) -> tuple[TextTable, Facts]:
    """Make the table that the object would give if it were saved as NetCDF."""
    import xarray as xr

    if isinstance(given, xr.DataArray):
        given = given.to_dataset(name=given.name or "unnamed")
    if all(isinstance(variable.dtype, np.dtype) for variable in given.variables.values()):  # else it came from pandas
        given = xr.decode_cf(given.copy(), decode_timedelta=False)
    return _tabulate(given, origin)


def _tabulate(dataset: "Dataset", origin: str) -> tuple[TextTable, Facts]:
    check_size(dataset.nbytes, origin)
    times = [name for name, variable in dataset.variables.items() if variable.dtype.kind == "M" and variable.ndim == 1]
    time = dataset[times[0]] if times else _text_time(dataset, origin)
    along = time.dims[0]
    dataset = dataset.squeeze([name for name, size in dataset.sizes.items() if size == 1 and name != along])
    facts = Facts(time_zone="UTC", stamp="instant")
    if not times:  # text says its own zone, or none
        facts.time_zone = "UTC" if re.search("UTC|GMT", " ".join(map(str, time.attrs.values()))) else None
    facts.latitude, facts.longitude = _degrees(dataset, "latitude"), _degrees(dataset, "longitude")
    columns, subheads = {}, []
    for variable in dataset.data_vars.values():
        if along not in variable.dims or variable.dtype.kind not in "fiu" or _is_flag(variable):
            continue
        if "time: mean" in variable.attrs.get("cell_methods", ""):
            facts.stamp = None
        sound = _without_flagged(variable, dataset, facts.notes) if recognise(_label(variable)) else variable
        for label, values in _columns(sound.transpose(along, ...), origin).items():
            columns[label] = values
            subheads.append([str(variable.attrs["units"])] if variable.attrs.get("units") else [])
    stamps = time.variable.to_index() if times else time.values
    if times and time.attrs.get("bounds") in dataset.variables:
        stamps = dataset[time.attrs["bounds"]].transpose(along, ...).values.min(axis=1)
        facts.stamp = "start"
    cells = pd.DataFrame(dict(enumerate([pd.DatetimeIndex(stamps) if times else _texts(stamps), *columns.values()])))
    return TextTable(origin, names=["time", *columns], subheads=[[], *subheads], cells=cells), facts


def _text_time(dataset: "Dataset", origin: str) -> "DataArray":
    """Find the variable that holds the times as text, which is then read like a table's stamps."""
    for name, variable in dataset.variables.items():
        named_time = re.search("time|date", f"{name} {variable.attrs.get('standard_name')}", re.IGNORECASE)
        is_list = variable.ndim == 1 and variable.size and variable.dtype.kind in "SUO"
        if named_time and is_list and isinstance(variable.values[0], str | bytes):
            return dataset[name]
    raise InputError(f"{origin} has no time axis in the standard calendar. Give a series with CF units of time.")


def _texts(cells: Array) -> Array:
    texts = (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in cells)
    return np.array([re.sub(r"(?<=\d)_(?=\d\d:)", " ", text.strip("\x00 ")) for text in texts])  # WRF's has a _


def _label(variable: "DataArray") -> str:
    """Name a variable as a table's column would be named, so that the same rules recognise it."""
    name, standard_name = str(variable.name), str(variable.attrs.get("standard_name", ""))
    methods = str(variable.attrs.get("cell_methods", ""))
    statistic = "".join(f" {word}" for word in _STATISTICS if f"time: {word}" in methods)
    if not recognise(name) and recognise(standard_name):
        if recognise(f"{standard_name} {name}"):
            return f"{standard_name}{statistic} {name}"
        if not standard_name.startswith("wind"):
            return standard_name + statistic
    return name + statistic


def _columns(variable: "DataArray", origin: str) -> dict[str, Array]:
    """Make a labelled column for each height of a variable, or none if the variable is not understood."""
    label = _label(variable)
    channel = recognise(label)
    if not channel:
        return {}
    levels = next(filter(_is_height, variable.coords.values()), None)
    if variable.ndim > 1 and (levels is None or levels.dims != variable.dims[1:]):
        dimensions = ", ".join(map(str, variable.dims))
        raise InputError(
            f"{variable.name} in {origin} has the dimensions {dimensions}, so it is not one place's series. Give one "
            "place, over time and height. To build an atlas from a grid, start with `windatlas init` and that file."
        )
    if levels is None or (variable.ndim == 1 and (channel.height or channel.is_wave or levels.ndim)):
        if variable.attrs.get("height") and not channel.height:
            label += f" {variable.attrs['height']}m"
        return {label: variable.values}
    units = levels.attrs.get("units", "m")
    factors = conversion(units, "length")
    if not factors:
        raise InputError(f"The levels of {variable.name} in {origin} are in {units}. Give heights in metres.")
    labels = [f"{label} {level * factors[0]:g}m" for level in np.atleast_1d(levels.values)]
    return dict(zip(labels, variable.values.reshape(len(variable), -1).T, strict=True))


def _is_height(coordinate: "DataArray") -> bool:
    name = str(coordinate.name).lower()
    if coordinate.attrs.get("standard_name") == "height" or name.startswith("height"):
        return True
    # A scalar altitude is the station's, not the sensor's.
    return name in _HEIGHT_NAMES and coordinate.ndim == 1 and "units" in coordinate.attrs


def _degrees(dataset: "Dataset", name: str) -> float | None:
    """Find the single latitude or longitude, under its full name or its first three letters."""
    for key, variable in dataset.variables.items():
        if str(key).lower() in (name, name[:3]) and variable.size == 1:
            degrees = float(variable.values.item())
            return None if np.isnan(degrees) else round(degrees - 360 if degrees > 180 else degrees, 5)
    return None


def _is_flag(variable: "DataArray") -> bool:
    return "flag_meanings" in variable.attrs or str(variable.attrs.get("standard_name")).endswith("_flag")


def _without_flagged(variable: "DataArray", dataset: "Dataset", notes: list[str]) -> "DataArray":
    """Mask the values of a variable that its flags call bad, and note how many they are."""
    names = str(variable.attrs.get("ancillary_variables", "")).split()
    names += [f"qc_{variable.name}", f"{variable.name}_qc", f"{variable.name}_flag"]
    for name in dict.fromkeys(names):
        if name not in dataset or dataset[name].dtype.kind not in "fiu":
            continue
        flag = dataset[name]
        bad = flag.copy(data=_bad_cells(flag, dataset))
        if set(flag.dims) <= set(variable.dims) and (count := int((variable.notnull() & bad).sum())):
            notes.append(f"{count:,} values of {variable.name} are dropped, since {name} marks them as bad.")
            variable = variable.where(~bad)
    return variable


def _bad_cells(flag: "DataArray", dataset: "Dataset") -> Array:
    codes = np.nan_to_num(flag.values).astype(np.int64)
    bad = np.zeros(codes.shape, bool)
    meanings = str(flag.attrs.get("flag_assessments", flag.attrs.get("flag_meanings", "")))
    masks, values = _numbers(flag, "flag_masks"), _numbers(flag, "flag_values")
    for position, meaning in enumerate(re.findall(r"[\w.+@-]+", meanings)):
        if not BAD_STATUS.search(meaning) or re.match("not?_(?!valid)", meaning):
            continue
        masked = codes & masks[position] if position < len(masks) else codes
        if position < len(values):
            bad |= masked == values[position]
        elif position < len(masks):
            bad |= masked != 0
    # ARM assesses each bit, in the flag's attributes or else in the file's.
    assessed = any(str(key).startswith("bit_") for key in flag.attrs) or not str(flag.name).startswith("qc_")
    for key, assessment in (flag.attrs if assessed else dataset.attrs).items():
        bit = re.fullmatch(r"(?:qc_)?bit_([1-9]|[1-5]\d)_assessment", str(key))
        if bit and BAD_STATUS.match(str(assessment)):
            bad |= (codes & 2 ** (int(bit[1]) - 1)) != 0
    return np.asarray(bad & flag.notnull().values)


def _numbers(flag: "DataArray", attribute: str) -> list[int]:
    """Read the integers in a flag's attribute, which files give as numbers or as text."""
    text = " ".join(map(str, np.atleast_1d(flag.attrs.get(attribute, []))))
    return [int(number) for number in re.findall(r"(-?\d{1,18})(?:\.\d*)?", text)]
