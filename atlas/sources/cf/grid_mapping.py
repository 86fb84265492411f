"""The CRS that a file states for a variable.

pyproj reads the attributes. rioxarray would need the file open in xarray, and passes over PROJ strings.
"""

import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from windatlas.core import units
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.sources.formats.contents import Contents, Variable

_WHOLE_CRS_KEYS = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4_string", "proj4string")
_PROJ_PARAMETER = re.compile(r"\+(\w+)=\s*(\S+)")


def metres_per_unit(name: str) -> float | None:
    """None if it is no unit of length."""
    conversion = units.conversion(name, "length")
    return conversion[0] if conversion else None


def named_mapping(contents: Contents, variable: Variable) -> Variable | None:
    return contents.variables.get(variable.text("grid_mapping").split(":")[0])


def stated_crs(contents: Contents, variable: Variable, x: Variable | None) -> str | None:
    mapping = named_mapping(contents, variable)
    if mapping is None:
        scalars = (other for other in contents.variables.values() if np.prod(other.shape) <= 1)
        mapping = next((other for other in scalars if other.text("grid_mapping_name") or other.text("crs_wkt")), None)
    if mapping is None:
        return None
    attributes = {key: mapping.attribute(key) for key in mapping.attributes if key.islower() and key[0] != "_"}
    metres = metres_per_unit(x.text("units")) if x else None
    for key in ("false_easting", "false_northing"):  # CF gives these in the units of the axes
        if metres and key in attributes:
            attributes[key] = float(attributes[key]) * metres
    return _crs_from_attributes(**{key: _hashable(value) for key, value in attributes.items()})


def proj_string_crs(contents: Contents, variable: Variable) -> str | None:
    """From a PROJ string under any name: on the grid mapping, the variable, the file or a scalar."""
    scalars = [other for other in contents.variables.values() if not other.dimensions]
    for holder in filter(None, (named_mapping(contents, variable), variable, contents, *scalars)):
        for text in map(holder.text, holder.attributes):
            if text.startswith("+") and re.search(r"\+(proj|init)=", text):
                with suppress(InputError, ValueError):
                    return _rotated_pole(text) or crs_.checked(text, "crs")
    return None


def _rotated_pole(proj_string: str) -> str | None:
    """As CF states it, whose axes are in degrees whatever `+to_meter` the string has. None for other systems."""
    given = dict(_PROJ_PARAMETER.findall(proj_string))
    if given.get("proj") != "ob_tran" or not re.fullmatch(r"long?lat|latlong?", given.get("o_proj", "")):
        return None
    if "o_lat_p" not in given:
        return None
    return _crs_from_attributes(
        grid_mapping_name="rotated_latitude_longitude",
        grid_north_pole_latitude=float(given["o_lat_p"]),
        grid_north_pole_longitude=float(crs_.wrapped(float(given.get("lon_0", 0)) - 180)),
        north_pole_grid_longitude=float(given.get("o_lon_p", 0)),
    )


def _hashable(value: Any) -> Any:
    """Text, a number or a tuple of numbers."""
    if isinstance(value, str):
        if not re.fullmatch(r"(\s*-?\d+\.?\d*f?,?)+", value):
            return value
        value = [float(number) for number in re.findall(r"-?\d+\.?\d*", value)]  # KNW writes its parallels as text
    values = np.ravel(value).tolist()
    return values[0] if len(values) == 1 else tuple(values)


@lru_cache(16)
def _crs_from_attributes(**attributes: Any) -> str | None:
    for key in _WHOLE_CRS_KEYS:
        if key in attributes and "ob_tran" not in str(attributes[key]):  # PROJ would take its degrees for radians
            with suppress(InputError):
                return crs_.checked(str(attributes[key]), "crs")
    if attributes.get("grid_mapping_name") == "latitude_longitude":
        return crs_.LONLAT
    try:
        # Naming the prime meridian spares PROJ a slow search of its database.
        return str(pyproj.CRS.from_cf({"longitude_of_prime_meridian": 0.0, **attributes}).to_wkt())
    except (pyproj.exceptions.CRSError, KeyError):
        return None
