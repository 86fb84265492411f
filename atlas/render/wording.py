"""Numbers, units and places as a reader expects them."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from windatlas.geo.crs import parse, wrapped

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_COMPASS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
MISSING = "\N{EN DASH}"
DIURNAL_CAUTION = "ERA5, if it is the source, has artefacts at 09-10 and 21-22 UTC, between its assimilation windows."
_UNITS = {"m s-1": "m/s", "W m-2": "W/m²", "kg m-3": "kg/m³", "GW h": "GWh", "percent": "%", "degree": "°", "1": ""}


def unit(cf_units: str) -> str:
    return _UNITS.get(cf_units, cf_units)


def with_unit(name: str, cf_units: str) -> str:
    """Such as "Wind speed (m/s)", for an axis or a legend."""
    return f"{name} ({unit(cf_units)})" if unit(cf_units) else name


def number(value: Any, digits: int = 2, units: str = "") -> str:
    """Rounded for a table or a sentence; a dash for None or NaN."""
    if value is None or not math.isfinite(value):
        return MISSING
    space = "" if units in ("", "°") else " "
    return f"{float(value):z.{digits}f}{space}{units}"


def position(latitude: float, longitude: float) -> str:
    longitude = float(wrapped(longitude))
    north_or_south = "S" if latitude < 0 else "N"
    east_or_west = "W" if longitude < 0 else "E"
    return f"{round(abs(latitude), 4):.7g}° {north_or_south}, {round(abs(longitude), 4):.7g}° {east_or_west}"


def compass_point(direction: float) -> str:
    """The nearest of sixteen, such as "WSW" for 240 degrees."""
    return _COMPASS[round(direction / 22.5) % len(_COMPASS)]


def degrees(value: float, positive: str, negative: str) -> str:
    """A tick on a map's edge, such as 7.5°E."""
    value = round(float(wrapped(value)), 6)
    hemisphere = "" if abs(value) in (0, 180) else negative if value < 0 else positive
    return f"{abs(value):g}°{hemisphere}"


def crs_name(crs: str) -> str:
    """Enough to set the same CRS in another program: its code, or else its PROJ string."""
    parsed = parse(crs)
    code = parsed.to_authority(min_confidence=90)
    if code:
        return f"{':'.join(code)} ({parsed.name})"
    with warnings.catch_warnings(action="ignore"):  # that a PROJ string says less than WKT
        return str(parsed.to_proj4())


def one_line(text: str) -> str:
    """A user's text without line breaks or control characters."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def shortened(text: str, most: int) -> str:
    """A user's text on one line, in at most so many characters."""
    text = one_line(text)
    return text if len(text) <= most else text[: most - 1].rstrip() + "\N{HORIZONTAL ELLIPSIS}"


def listed(items: Iterable[str]) -> str:
    """Such as "60, 100 and 150"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def coordinate(dimension: str, value: str | float) -> str:
    """One value along a layer's dimension, for a title."""
    if isinstance(value, str):
        return value.replace("_", " ") if dimension == "component" else value
    if dimension == "month":
        return MONTHS[int(value) - 1]
    forms = {"year": "{:g}", "hour": "{:02g} UTC", "return_period": "{:g}-year", "sector": "from {:g}°"}
    if dimension in forms:
        return forms[dimension].format(value)
    return f"{dimension.replace('_', ' ')} {value:g}"


def design_period(periods: Sequence[float]) -> int:
    """The position of the return period nearest to the 50 years that designs are made for."""
    distances = [abs(period - 50) for period in periods]
    return distances.index(min(distances))


def return_value_caution(step: str, largest: float) -> str:
    seen = f" The largest value seen is {number(largest, 1, 'm/s')}." if math.isfinite(largest) else ""
    return f"Return values hold for the record's time step of {step}: they are not 10-minute means or gusts.{seen}"
