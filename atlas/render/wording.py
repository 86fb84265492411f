"""Numbers, units and places as a reader expects them."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

from windatlas.geo.crs import parse, wrapped

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MISSING = "\N{EN DASH}"
DIURNAL_CAUTION = "If the source is ERA5: it has artefacts at 09-10 and 21-22 UTC, between its assimilation windows."
_UNITS = {"m s-1": "m/s", "W m-2": "W/m²", "kg m-3": "kg/m³", "GW h": "GWh", "percent": "%", "degree": "°", "1": ""}


def unit(cf_units: str) -> str:
    return _UNITS.get(cf_units, cf_units)


def number(value: Any, digits: int = 2, units: str = "") -> str:
    """A dash for a missing value."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{float(value):z.{digits}f}{' ' * (units not in ('', '°'))}{units}"


def position(latitude: float, longitude: float) -> str:
    east = float(wrapped(longitude))
    return f"{round(abs(latitude), 4):.7g}° {'NS'[latitude < 0]}, {round(abs(east), 4):.7g}° {'EW'[east < 0]}"


def crs_name(crs: str) -> str:
    """Enough to set the same CRS in another program: its code, or else its PROJ string."""
    parsed = parse(crs)
    if code := parsed.to_authority(min_confidence=90):
        return f"{':'.join(code)} ({parsed.name})"
    with warnings.catch_warnings(action="ignore"):  # that a PROJ string says less than WKT
        return str(parsed.to_proj4())


def one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def coordinate(dimension: str, value: Any) -> str:
    """One value along a layer's dimension, for a title."""
    if isinstance(value, str):
        return value.replace("_", " ") if dimension == "component" else value
    if dimension == "month":
        return MONTHS[int(value) - 1]
    forms = {"year": "{:g}", "hour": "{:02g} UTC", "return_period": "{:g}-year", "sector": "from {:g}°"}
    return forms.get(dimension, f"{dimension.replace('_', ' ')} {{:g}}").format(value)


def design_period(periods: Sequence[float]) -> int:
    """The position of the return period nearest to the 50 years that designs are made for."""
    return min(range(len(periods)), key=lambda at: abs(periods[at] - 50))


def return_value_caution(step: str, largest: float, units: str = "m/s") -> str:
    seen = f" The largest value seen is {number(largest, 1, units)}." if math.isfinite(largest) else ""
    return f"Return values hold for the record's time step of {step}: they are not 10-minute means or gusts.{seen}"
