"""What a file says about its table: the name, the place, the clock and the units."""

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import cast, get_args

import pandas as pd

from windatlas.tables.measurements.channels import MeasuredChannel
from windatlas.tables.measurements.options import MAX_HEIGHT, Stamp
from windatlas.tables.parsing.cells import cell_kind, standalone_number
from windatlas.tables.parsing.structure import split_line
from windatlas.tables.parsing.table import TextTable

_IS = r"[ \t:=,;\"]{1,40}"  # between a label and its value
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE_UNITS = r"(?: ?[(\[](?:decimal |dec\.? )?(?:deg(?:rees?)?|°|WGS ?84)[)\]])?"
_ANGLE = (
    rf"(?P<degrees>[-+\u2212]?{_NUMBER})"
    rf"(?: ?[°º] ?(?P<minutes>{_NUMBER}) ?['\u2032](?: ?(?P<seconds>{_NUMBER}) ?(?:\"|''|\u2033))?)?"
)
_HEIGHT = re.compile(
    r"\b(?:(?:hub|measurement|measuring|anemometer|wind)[ _-]?height|height above ground|nabenhöhe)"
    rf"(?: ?[(\[](?P<before>m|ft)[)\]])?{_IS}(?P<height>{_NUMBER})"
    r" ?(?P<after>m|met(?:er|re)s|ft|feet)?(?=[ \t,;\"]*$|\s{2}|[ \t,;]+[\w-]+ ?[=:]|(?<=[mst]) above ground)",
    re.IGNORECASE | re.MULTILINE,
)
# The zone of the site, which NREL's files give as well, need not be that of the stamps.
_OFFSET = re.compile(
    r"(?<!site )(?<!local )\b(?:time[ _]?zone|utc[ _]offset|offset from utc)"
    rf"(?:[ _][(\[]?(?P<units>s|min|h)(?:econds|utes|ours|rs)?[)\]]?)?{_IS}"
    rf"(?P<offset>[-+]?{_NUMBER})(?::(?P<minutes>[0-5]\d))?(?![\d:]| ?min)",
    re.IGNORECASE,
)
_NAME = re.compile(
    r"^[# \"]*(?:site|station|mast)[ _]?name ?[:=][ \t,;\"]*(?P<name>\w[^\t\n:=]{0,99}?)[ \t\r,;\"]*$",
    re.IGNORECASE | re.MULTILINE,
)
_PER_HOUR = {"s": 3600, "min": 60, "h": 1}
_POWER_CLOCK = re.compile(r"NASA/POWER.*\n.* through \S+ in (UTC|LST)")

_UTC = r"(?P<offset>(?:UTC|GMT)(?:\s*[-+\u2212]\s*\d\d?(?:[:.]?\d\d?)?)?)"
_ZONE = rf"\btime(?:[ _]?(?:zone|sync|stamps?)|s)?\b[^\n\d]{{0,25}}?(?:{_UTC}|\b(?P<place>[A-Z][a-z]+/[A-Z]\w+))"
_STAMP = r"\b(beginning|start|end|middle|cent(?:re|er)) of (?:the |each )?(?:time ?step|interval|averag|period)"
_STAMP_WORDS: dict[str, Stamp] = {"beginning": "start", "start": "start", "end": "end"}
_SPEED_UNITS = r"(?:speeds?|units?)\b[^\n\d]{0,20}?\b(knots|kts?|km/h|mph)\b"


@dataclass
class Facts:
    """What is known of a table beside its cells. None stands for what is not known."""

    time_zone: str | None = None
    stamp: Stamp | None = None
    day_first: bool | None = None
    step: int | None = None
    height: float | None = None  # of winds whose names give none
    stated_height: float | None = None  # of a lone anemometer
    stated_by: str = "the lines above the table"
    units: str | None = None  # of speeds whose names give none
    site_name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    channels: dict[int, MeasuredChannel | None] = field(default_factory=dict)  # by column; None must not be used
    notes: list[str] = field(default_factory=list)  # assumptions to tell the user


def stated_facts(table: TextTable, time_columns: list[int]) -> Facts:
    """Read the lines above the header, and the heading of the time."""
    above = table.preamble
    heading = " ".join(cell for column in time_columns for cell in (table.names[column], *table.subheads[column]))
    statements = _as_statements(above)
    facts = Facts(stated_height=stated_height(statements), site_name=stated_name(statements))
    facts.latitude, facts.longitude = stated_place(statements)
    # A number goes before a place's name: Open-Meteo gives both, and keeps one offset all year.
    facts.time_zone = (
        _time_zone(heading, above) or stated_offset(statements, facts.longitude) or _time_zone("", statements)
    )
    if stamp := re.search(_STAMP, f"{heading}\n{above}", re.IGNORECASE):
        facts.stamp = _STAMP_WORDS.get(stamp[1].lower(), "middle")
    elif len(time_columns) == 1 and re.search(r"(?<![a-z])end(?![a-z])", heading.lower()):
        facts.stamp = "end"
    if order := re.search(r"(dd|mm)[-/.](?:mm|dd)[-/.]yy", heading.lower()):
        facts.day_first = order[1] == "dd"
    if units := re.search(_SPEED_UNITS, above, re.IGNORECASE):
        facts.units = units[1]
    return facts


def add_frame_facts(facts: Facts, attrs: Mapping[Hashable, object], times: pd.Series) -> None:
    """Add what a pandas object states in its `attrs`, which stand for the lines above a table, and in its `times`.

    The frames that windatlas returns carry these attributes. Other programs' may have the same keys with values of
    another kind, which are passed over.
    """
    texts = {key: value for key, value in attrs.items() if isinstance(value, str)}
    numbers = {key: float(value) for key, value in attrs.items() if isinstance(value, Real)}
    facts.site_name = texts.get("name")
    if abs(numbers.get("latitude", math.nan)) <= 90 and abs(numbers.get("longitude", math.nan)) <= 360:
        facts.latitude, facts.longitude = numbers["latitude"], numbers["longitude"]
    if 0 < numbers.get("height", 0) <= MAX_HEIGHT:
        facts.stated_height, facts.stated_by = numbers["height"], "the table's attrs"
    if zone := getattr(times.dtype, "tz", None):
        place = str(getattr(zone, "key", None) or getattr(zone, "zone", ""))
        facts.time_zone = place if "/" in place else None  # else the offsets of the times say it all
    elif "time_zone" in texts:
        facts.time_zone = texts["time_zone"]
        facts.notes.append(f"The table's attrs give its time zone as {facts.time_zone}.")
    # pandas hands attrs on to a resampled frame, whose values are no longer instants.
    step = times.diff().abs().median().total_seconds() if times.dtype.kind == "M" else None
    if texts.get("stamp") in get_args(Stamp) and numbers.get("step_seconds", step) == step:
        facts.stamp = cast(Stamp, texts["stamp"])


def _time_zone(heading: str, above: str) -> str | None:
    if stated := re.search(_UTC, heading, re.IGNORECASE):
        return stated["offset"]
    if minutes := re.search(r"UTC offset [\[(]min\w*[\])][\s:=,;]*([-+]?)(\d+)", above, re.IGNORECASE):  # windPRO
        return f"UTC{minutes[1] or '+'}{int(minutes[2]) // 60:02}:{int(minutes[2]) % 60:02}"
    stated = re.search(_ZONE, above, re.IGNORECASE)
    # Any two words around a slash look like a place, so those need the word "zone".
    if stated and (stated["offset"] or "zone" in stated[0].lower()):
        return stated["offset"] or stated["place"]
    return None


def _as_statements(preamble: str) -> str:
    """Add a line `name: value` for each name in a line that has a line of values below it."""
    statements = [preamble]
    for upper, lower in pairwise(preamble.split("\n")):
        if not re.search(r"\blat(itude)?\b", upper, re.IGNORECASE):
            continue
        delimiter = max(",;\t", key=upper.count)
        names, values = split_line(upper, delimiter), split_line(lower, delimiter)
        if len(names) == len(values) > 1 and not any(map(cell_kind, names)):
            statements += [f"{name}: {value}" for name, value in zip(names, values, strict=True)]
    return "\n".join(statements)


def stated_name(text: str) -> str | None:
    """Find the site's name in a line of its own, such as `Site name: FINO1`."""
    match = _NAME.search(text)
    return match["name"] if match else None


def stated_place(text: str) -> tuple[float, float] | tuple[None, None]:
    """Find the latitude and the longitude, in degrees north and east."""
    latitude = _degrees(text, label="lat(?:itude)?", positive="N", negative="S")
    longitude = _degrees(text, label="lon(?:g|gitude)?", positive="E", negative="W")
    if station := re.search(r"LON\(east\).*\n#\s*\d+:?\s+(-?\d+\.?\d*)\s+(\d+\.?\d*)", text):  # KNMI
        longitude, latitude = float(station[1]), float(station[2])
    # 0, 0 is what programs write for an unknown place.
    if abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude):
        return latitude, longitude - 360 if longitude > 180 else longitude
    return None, None


def stated_height(text: str) -> float | None:
    """Find the height in m, if just one is given. A station's or a bare "height" may be that of the ground."""
    heights = set()
    for match in _HEIGHT.finditer(text):
        in_feet = (match["after"] or match["before"] or "m").lower().startswith("f")
        heights.add(round(standalone_number(match["height"]) * (0.3048 if in_feet else 1), 2))
    return heights.pop() if len(heights) == 1 and 0 < max(heights) <= MAX_HEIGHT else None


def stated_offset(text: str, longitude: float | None) -> str | None:
    """Find a time zone that is given as a number, as in `Timezone=-03.0`, or as NASA POWER's solar time."""
    hours = math.nan
    if clock := _POWER_CLOCK.search(text):
        if clock[1] == "UTC":
            hours = 0
        elif longitude is not None:
            hours = round(longitude / 15)
    elif match := _OFFSET.search(text):
        hours = standalone_number(match["offset"]) / _PER_HOUR[(match["units"] or "h").lower()]
        hours += math.copysign(int(match["minutes"] or 0) / 60, hours)
    is_zone = abs(hours) <= 14 and hours % 0.25 == 0
    return f"UTC{hours:+g}" if is_zone else None


def _degrees(text: str, label: str, positive: str, negative: str) -> float:
    """Find the last angle after `label`, signed by its hemisphere. If there is none, return NaN."""
    side = f"[{positive}{negative}](?:orth|outh|ast|est)?"
    pattern = rf"\b{label}\b{_ANGLE_UNITS}[\s:=,;\"]*(?P<before>{side})? ?{_ANGLE}[ °º]*(?P<after>{side}\b)?"
    angle = math.nan
    for match in re.finditer(pattern, text, re.IGNORECASE):
        goes_on = re.match(r"[:-]?\d", text[match.end() : match.end() + 2])
        if goes_on and match["degrees"].lstrip("+-\u2212").isdigit():  # as in 54 30 00, which is not 54
            continue
        degrees, minutes, seconds = (
            standalone_number(match[part] or "0") for part in ("degrees", "minutes", "seconds")
        )
        angle = math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)
        if (match["before"] or match["after"] or "").upper().startswith(negative):
            angle = -abs(angle)
    return angle
