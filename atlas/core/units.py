"""Units as files spell them, and how to bring values to those used here."""

import re

# Spelling -> (factor, offset), for each kind of quantity. Spellings are as `_normalised` leaves them.
_SPEED = {
    "m/s ms-1 m/sec msec-1 mps metresecond-1 metersecond-1": 1.0,
    "meter/second meters/second meters/sec metre/second metres/second metres/sec meters/s metres/s": 1.0,
    "kt kts kn knot knots": 1852 / 3600,
    "km/h kmh-1 km/hr kmhr-1 kph kmh kmph": 1 / 3.6,
    "mph mi/h miles/hour": 0.44704,
    "cm/s cms-1": 0.01,
    "ft/s fts-1": 0.3048,
}
_FACTORS = {
    "speed": _SPEED,
    "direction": {
        "degree degrees deg ° degreetrue degreestrue degt degreesnorth degreesclockwisefromnorth degreesfromnorth": 1.0,
        "rad radian radians": 57.29577951308232,
    },
    "pressure": {
        "pa pascal pascals n/m2 nm-2": 1.0,
        "hpa mb mbar millibar millibars hectopascal": 100.0,
        "kpa": 1000.0,
    },
    "length": {
        "m meter meters metre metres gpm magl": 1.0,
        "km kilometer kilometers kilometre kilometres": 1000.0,
        "ft feet": 0.3048,
    },
    "geopotential": {"m2s-2 m2/s2 j/kg jkg-1": 1.0},
    "humidity": {"kgkg-1 kg/kg 1": 1.0, "gkg-1 g/kg": 0.001},
    "temperature": {"k kelvin degk degreek degreesk degreeskelvin": 1.0},
    "duration": {"s sec second seconds": 1.0},
    "power": {"w watt watts": 0.001, "kw kilowatt kilowatts": 1.0, "mw megawatt megawatts": 1000.0},
}
_CELSIUS = "c °c degc celsius degreec degreesc degreecelsius degreescelsius"
_CONVERSIONS = {
    kind: {spelling: (factor, 0.0) for spellings, factor in table.items() for spelling in spellings.split()}
    for kind, table in _FACTORS.items()
}
_CONVERSIONS["temperature"] |= dict.fromkeys(_CELSIUS.split(), (1.0, 273.15))

EXAMPLES = {
    "speed": "m s-1", "direction": "degree", "pressure": "Pa", "length": "m", "geopotential": "m2 s-2",
    "humidity": "kg kg-1", "temperature": "K", "duration": "s", "power": "kW",
}  # fmt: skip


def _normalised(units: str) -> str:
    units = units.lower().translate(str.maketrans("⁻¹²\u2212º", "-12-°"))
    return re.sub(r"[\s*^._{}()\[\]·]", "", re.sub(r"[\s_]per[\s_]", "/", units))


def conversion(units: str, kind: str) -> tuple[float, float] | None:
    """(factor, offset) to the units in EXAMPLES; None if `units` are unknown for this kind."""
    return _CONVERSIONS[kind].get(_normalised(units))


def is_unit(text: str) -> bool:
    return any(conversion(text, kind) for kind in _CONVERSIONS)


def split_units(label: str) -> tuple[str, str | None]:
    """A column's name without its units, and those: `Speed [kt]`, `Speed (m/s) at 97m`, `WS50m_m/s`, `power_kW`.

    Anything in brackets that is no height or statistic counts as units, so that unknown ones can be refused.
    """
    for match in re.finditer(r"[(\[]([^)\]]*)[)\]]", label):
        if not re.search(r"\d\s*(m|ft)\b(?!\s*/|\s+s)|^(avg|mean|m[ai][xn]|std|sd|[nsew]{1,2}|\d+)$", match[1], re.I):
            return f"{label[: match.start()]} {label[match.end() :]}".strip(), match[1].strip()
    for match in re.finditer(r"[\s_,/]+(?:in\s+)?", label):
        units = re.sub(r"(?i)^(k?m)_([sh])$", r"\1/\2", label[match.end() :])
        if any(conversion(units, kind) for kind in ("speed", "direction", "power")) and units != "W":
            return label[: match.start()], units
    return label, None
