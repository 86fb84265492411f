"""Numbers, units, places and lists in words, for messages and reports."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

UPGRADE = "Upgrade windatlas by running `git pull` and `pip install .` in your clone of it"
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_COMPASS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
MISSING = "\N{EN DASH}"
DIURNAL_CAUTION = "ERA5, if it is the source, has artefacts at 09-10 and 21-22 UTC, between its assimilation windows."
UNIT_SYMBOLS = {
    "m s-1": "m/s",
    "W m-2": "W/m²",
    "kg m-3": "kg/m³",
    "GW h": "GWh",
    "percent": "%",
    "degree": "°",
    "1": "",
}
SEASON_NAMES = {"DJF": "Dec-Feb", "MAM": "Mar-May", "JJA": "Jun-Aug", "SON": "Sep-Nov"}


def plural(count: int, noun: str) -> str:
    """Count a noun, such as "1 worker" and "1,200 workers"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def abridged_list(names: Sequence[str], most: int = 5) -> str:
    """List the first few names and count the rest, such as "a, b and 7 more"."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def describe_seconds(seconds: float) -> str:
    """Write a duration in seconds, minutes or hours."""
    if seconds < 100:
        return f"{seconds:.1f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


def install_extra(extra: str) -> str:
    """Say how to install an extra. windatlas is on no package registry, so every way starts from a clone."""
    return f'run `pip install ".[{extra}]"` in your clone of windatlas'


def unit(cf_units: str) -> str:
    """Write CF units as a reader expects them, such as "m/s" for "m s-1"."""
    return UNIT_SYMBOLS.get(cf_units, cf_units)


def with_unit(name: str, cf_units: str) -> str:
    """Write a label for an axis or a legend, such as "Wind speed (m/s)"."""
    return f"{name} ({unit(cf_units)})" if unit(cf_units) else name


def number(value: Any, digits: int = 2, units: str = "") -> str:
    """Round a number for a table or a sentence, with a dash for None or NaN."""
    if value is None or not math.isfinite(value):
        return MISSING
    space = "" if units in ("", "°") else " "
    return f"{float(value):z.{digits}f}{space}{units}"


def position(latitude: float, longitude: float) -> str:
    """Write a place, such as "55.5° N, 7.75° E"."""
    longitude = _within_180(longitude)
    north_or_south = "S" if latitude < 0 else "N"
    east_or_west = "W" if longitude < 0 else "E"
    return f"{round(abs(latitude), 4):.7g}° {north_or_south}, {round(abs(longitude), 4):.7g}° {east_or_west}"


def _within_180(longitude: float) -> float:
    return (float(longitude) + 180) % 360 - 180


def compass_point(direction: float) -> str:
    """Name the nearest of sixteen points, such as "WSW" for 240 degrees."""
    return _COMPASS[round(direction / 22.5) % len(_COMPASS)]


def degrees(value: float, positive: str, negative: str) -> str:
    """Write a tick on a map's edge, such as "7.5°E"."""
    value = round(_within_180(value), 6)
    hemisphere = "" if abs(value) in (0, 180) else negative if value < 0 else positive
    return f"{abs(value):g}°{hemisphere}"


def one_line(text: str) -> str:
    """Rid a user's text of line breaks and control characters."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def shortened(text: str, most: int) -> str:
    """Put a user's text on one line, in at most so many characters."""
    text = one_line(text)
    return text if len(text) <= most else text[: most - 1].rstrip() + "\N{HORIZONTAL ELLIPSIS}"


def listed(items: Iterable[str]) -> str:
    """Join items as in "60, 100 and 150"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def coordinate(dimension: str, value: str | float) -> str:
    """Write one value along a layer's dimension, for a title."""
    if isinstance(value, str):
        return value.replace("_", " ") if dimension == "component" else value
    if dimension == "month":
        return MONTHS[int(value) - 1]
    forms = {"year": "{:g}", "hour": "{:02g} UTC", "return_period": "{:g}-year", "sector": "from {:g}°"}
    if dimension in forms:
        return forms[dimension].format(value)
    return f"{dimension.replace('_', ' ')} {value:g}"


def design_period(periods: Sequence[float]) -> int:
    """Find the position of the return period nearest to the 50 years that designs are made for."""
    distances = [abs(period - 50) for period in periods]
    return distances.index(min(distances))


def return_value_caution(step: str, largest: float) -> str:
    """Warn that return values hold for the record's `step`, and name the `largest` speed seen."""
    seen = f" The largest value seen is {number(largest, 1, 'm/s')}." if math.isfinite(largest) else ""
    return f"Return values hold for the record's time step of {step}: they are not 10-minute means or gusts.{seen}"


def percent(share: float | None, digits: int = 1) -> str:
    """Write a fraction in percent."""
    return number(None if share is None else 100 * share, digits, "%")


def signed(value: float | None, digits: int = 2, units: str = "") -> str:
    """Round a number as `number` does, with its sign always shown."""
    if value is None or not math.isfinite(value):
        return MISSING
    return ("+" if round(value, digits) > 0 else "") + number(value, digits, units)


def turbine_name(name: str) -> str:
    """Write a turbine's name without the underscores of its file, which would keep a line from breaking."""
    return one_line(name.replace("_", " "))


def capitalised(text: str) -> str:
    """Give the text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]
