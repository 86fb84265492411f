"""What a file says about its table: the clock, the units and the place."""

import re
from dataclasses import dataclass, field

from windatlas.tables.measurements.channels import Channel
from windatlas.tables.measurements.formats.preamble import (
    as_statements,
    stated_height,
    stated_name,
    stated_offset,
    stated_place,
)
from windatlas.tables.measurements.options import Stamp
from windatlas.tables.parsing.table import Table

_UTC = r"(?P<offset>(?:UTC|GMT)(?:\s*[-+\u2212]\s*\d\d?(?:[:.]?\d\d?)?)?)"
_ZONE = rf"\btime(?:[ _]?(?:zone|sync|stamps?)|s)?\b[^\n\d]{{0,25}}?(?:{_UTC}|\b(?P<place>[A-Z][a-z]+/[A-Z]\w+))"
_STAMP = r"\b(beginning|start|end|middle|cent(?:re|er)) of (?:the |each )?(?:time ?step|interval|averag|period)"
_STAMP_WORDS: dict[str, Stamp] = {"beginning": "start", "start": "start", "end": "end"}
_SPEED_UNITS = r"(?:speeds?|units?)\b[^\n\d]{0,20}?\b(knots|kts?|km/h|mph)\b"


@dataclass
class Facts:
    """What is known of a table beside its cells. None is not known."""

    time_zone: str | None = None
    stamp: Stamp | None = None
    day_first: bool | None = None
    step: int | None = None
    height: float | None = None  # of winds whose names give none
    stated_height: float | None = None  # of a lone anemometer, from the lines above the table
    units: str | None = None  # of speeds whose names give none
    site_name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    channels: dict[int, Channel | None] = field(default_factory=dict)  # by column; None must not be used
    notes: list[str] = field(default_factory=list)  # assumptions to tell the user


def stated_facts(table: Table, time_columns: list[int]) -> Facts:
    """Read the lines above the header, and the heading of the time."""
    above = table.preamble
    heading = " ".join(cell for column in time_columns for cell in (table.names[column], *table.subheads[column]))
    statements = as_statements(above)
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
