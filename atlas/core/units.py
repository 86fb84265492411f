"""Units and hemispheres as files spell them, and how to convert values to the units used here.

Neither pint nor cf-units serves, since the work lies in the spellings that loggers use: "mps", "kmph", "deg T", "magl".
"""

import re
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from windatlas.core.errors import InputError

_SECONDS, _HOURS = "s sec secs second seconds", "h hr hour hours"
# Degrees, with any words that say no more than the convention of meteorology.
_DEGREES_FROM_NORTH = re.compile(
    r"(deg(ree)?s?|°)(clockwise|cw|from|of|relativeto|wrt|true|geographic|north|met(eorological)?|convention|0-360|[,;:=-]|0)+"
)

EXAMPLES = {
    "speed": "m s-1",
    "direction": "degree",
    "pressure": "Pa",
    "length": "m",
    "geopotential": "m2 s-2",
    "humidity": "kg kg-1",
    "temperature": "K",
    "duration": "s",
    "power": "kW",
}

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_HEIGHT = re.compile(r"\d\s*(m|ft)\b(?!\s*/|\s+s)", re.I)  # "80 m", but not "0.1 m/s" or "0.1 m s-1"
_STATISTIC_BOOM_OR_NUMBER = re.compile(r"^(avg|mean|m[ai][xn]|std|sd|[nsew]{1,2}|\d+)$", re.I)
_SEPARATOR = re.compile(r"[\s_,/]+(?:in\s+)?")

_LONGEST_HEADING = 100
_SIDE = re.compile(r"(?:lat|latitude|lon|lng|long|longitude)?(?:dd|deg|degrees)?(n|s|e|w|north|south|east|west)")
_SIGN_IS_EXPLAINED = {"negative", "neg", "minus"}
_MINUS = ("-", "\u2212", "\uff0d")


class Conversion(NamedTuple):
    """A linear conversion: value * factor + offset is in the units of `EXAMPLES`."""

    factor: float
    offset: float = 0.0


def _spelled(spellings: str, factor: float = 1.0, offset: float = 0.0) -> dict[str, Conversion]:
    return dict.fromkeys(spellings.split(), Conversion(factor, offset))


def _rates(lengths: str, times: str, factor: float) -> dict[str, Conversion]:
    """Spell each length over each time, as in m/s and m s-1."""
    pairs = product(lengths.split(), times.split())
    return _spelled(" ".join(f"{length}/{time} {length}{time}-1" for length, time in pairs), factor)


# For each kind of quantity. Spellings are as `_normalised` leaves them.
_CONVERSIONS = {
    "speed": {
        **_rates("m meter meters metre metres", _SECONDS, 1.0),
        **_rates("km kilometer kilometers kilometre kilometres", _HOURS, 1 / 3.6),
        **_rates("mi mile miles", _HOURS, 0.44704),
        **_rates("cm centimeter centimeters centimetre centimetres", _SECONDS, 0.01),
        **_rates("ft foot feet", _SECONDS, 0.3048),
        **_spelled("mps"),
        **_spelled("kt kts kn knot knots", 1852 / 3600),
        **_spelled("kph kmh kmph", 1 / 3.6),
        **_spelled("mph mp/h", 0.44704),
    },
    "direction": {
        **_spelled("degree degrees deg degs ° degt degreet degreest °t arcdeg arcdegree angulardegree"),
        **_spelled("rad radian radians", 57.29577951308232),
    },
    "pressure": {
        **_spelled("pa pascal pascals n/m2 nm-2"),
        **_spelled("hpa mb mbar millibar millibars hectopascal", 100.0),
        **_spelled("kpa", 1000.0),
    },
    "length": {
        **_spelled("m meter meters metre metres gpm magl"),
        **_spelled("km kilometer kilometers kilometre kilometres", 1000.0),
        **_spelled("ft feet", 0.3048),
    },
    "geopotential": _spelled("m2s-2 m2/s2 j/kg jkg-1"),
    "humidity": {**_spelled("kgkg-1 kg/kg 1"), **_spelled("gkg-1 g/kg", 0.001)},
    "temperature": {
        **_spelled("k kelvin degk degreek degreesk degreeskelvin"),
        **_spelled("c °c degc celsius degreec degreesc degreecelsius degreescelsius", offset=273.15),
    },
    "duration": _spelled("s sec second seconds"),
    "power": {
        **_spelled("kw kilowatt kilowatts"),
        **_spelled("w watt watts", 0.001),
        **_spelled("mw megawatt megawatts", 1000.0),
    },
}


def _normalised(units: str) -> str:
    units = units.lower().translate(str.maketrans("⁻¹²\u2212º", "-12-°"))
    units = re.sub(r"[\s_]per[\s_]", "/", units)
    return re.sub(r"[\s*^._{}()\[\]·]", "", units)


def conversion(units: str, kind: str) -> Conversion | None:
    """Look up the conversion from `units` for a kind of quantity, such as "speed". Unknown units give None."""
    spelling = _normalised(units)
    if kind == "direction" and _DEGREES_FROM_NORTH.fullmatch(spelling):
        return Conversion(1.0)
    return _CONVERSIONS[kind].get(spelling)


def is_unit(text: str) -> bool:
    return any(conversion(text, kind) for kind in _CONVERSIONS)


def split_units(label: str) -> tuple[str, str | None]:
    """Split a heading into name and units: `Speed [kt]`, `Speed (m/s) at 97m`, `WS50m_m/s`, `power_kW`.

    Anything in brackets that is no height or statistic counts as units, so that unknown ones can be refused.
    """
    for brackets in _BRACKETS.finditer(label):
        inside = brackets[1]
        if not (_HEIGHT.search(inside) or _STATISTIC_BOOM_OR_NUMBER.search(inside)):
            name = f"{label[: brackets.start()]} {label[brackets.end() :]}"
            return name.strip(), inside.strip()
    for separator in _SEPARATOR.finditer(label):
        ending = re.sub(r"(?i)^(k?m)_([sh])$", r"\1/\2", label[separator.end() :])  # m_s stands for m/s
        is_west_boom = ending == "W"
        if not is_west_boom and any(conversion(ending, kind) for kind in ("speed", "direction", "power")):
            return label[: separator.start()], ending
    return label, None


def hemisphere_sign(heading: str, cells: Iterable[str], origin: object) -> int:
    """Return the sign of a column's unsigned coordinates: -1 under a heading like "Longitude (°W)", else 1."""
    if not _names_south_or_west(heading):
        return 1
    cells = [cell for cell in cells if re.search("[1-9]", cell)]
    if any(cell.startswith(_MINUS) for cell in cells) and any(re.fullmatch(r"\d[^NSEWnsew]*", cell) for cell in cells):
        raise InputError(
            f"Under {heading[:60]!r}, {origin} has numbers with and without a minus, so their hemisphere is unclear. "
            "Head the columns latitude and longitude, with south and west negative."
        )
    return -1


def _names_south_or_west(heading: str) -> bool:
    words = set(re.findall(r"[a-z]+", heading[:_LONGEST_HEADING].lower()))
    if words & _SIGN_IS_EXPLAINED or {"m", "s"} <= words:  # the s of "d m s" is for seconds
        return False
    return {match[1][0] for word in words if (match := _SIDE.fullmatch(word))} in ({"s"}, {"w"})
