"""What the lines above a table say, and what particular providers' tables leave unsaid."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from windatlas.tables.measurements.channels import Channel, Component, Quantity, recognise
from windatlas.tables.measurements.options import Stamp
from windatlas.tables.parsing.cells import to_number
from windatlas.tables.parsing.reader import Table

_UTC = r"((?:UTC|GMT)(?:\s*[-+\u2212]\s*\d\d?(?:[:.]?\d\d?)?)?)"
_ZONE = re.compile(
    rf"\btime(?:[ _]?(?:zone|sync|stamps?)|s)?\b[^\n\d]{{0,25}}?(?:{_UTC}|\b([A-Z][a-z]+/[A-Z]\w+))", re.I
)
_STAMP = re.compile(
    r"\b(beginning|start|end|middle|cent(?:re|er)) of (?:the |each )?(?:time ?step|interval|averag|period)", re.I
)
_STAMPS: dict[str, Stamp] = {"b": "start", "s": "start", "e": "end", "m": "middle", "c": "middle"}
_NORA10_WAVES: dict[str, Quantity] = {
    "HS": "wave_height", "TP": "wave_peak_period", "TM": "wave_mean_period", "DIRM": "wave_direction",
    "DIRP": "wave_direction",
}  # fmt: skip


@dataclass
class Facts:
    """What is known of a table beside its cells. `channels` holds None for a column that must not be used."""

    time_zone: str | None = None
    stamp: Stamp | None = None
    day_first: bool | None = None
    step: int | None = None
    height: float | None = None
    units: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    channels: dict[int, Channel | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_facts(table: Table, time_columns: list[int]) -> Facts:
    facts, above = Facts(), table.preamble
    time_label = " ".join(cell for at in time_columns for cell in (table.names[at], *table.subheads[at]))
    if zone := re.search(_UTC, time_label, re.IGNORECASE):
        facts.time_zone = zone[1]
    elif (zone := _ZONE.search(above)) and (zone[1] or "zone" in zone[0].lower()):
        facts.time_zone = zone[1] or zone[2]
    if stamp := _STAMP.search(f"{time_label}\n{above}"):
        facts.stamp = _STAMPS[stamp[1][0].lower()]
    elif len(time_columns) == 1 and re.search(r"(?<![a-z])end(?![a-z])", time_label.lower()):
        facts.stamp = "end"
    if order := re.search(r"(dd|mm)[-/.](?:mm|dd)[-/.]yy", time_label.lower()):
        facts.day_first = order[1] == "dd"
    if units := re.search(r"(?:speeds?|units?)\b[^\n\d]{0,20}?\b(knots|kts?|km/h|mph)\b", above, re.IGNORECASE):
        facts.units = units[1]
    facts.latitude, facts.longitude = _position(above)
    for layout in (_knmi, _ndbc, _nora10, _nora3, _campbell, _zx):
        layout(table, facts)
    return facts


def _position(text: str) -> tuple[float | None, float | None]:
    """The last one given. Decimal degrees only; 0, 0 is what programs write for an unknown place."""
    found = []
    for word, letters, limit in (("lat(?:itude)?", "NS", 90), ("lon(?:g|gitude)?", "EW", 360)):
        number = r"([-+]?\d+[.,]\d+)"
        matches = re.findall(rf"\b{word}\b[\s:=,;\"]*([{letters}]?) ?{number}[ °]*([{letters}]\b)?", text, re.I)
        before, digits, after = matches[-1] if matches else ("", "", "")
        value = to_number(digits, "," if "," in digits else ".")
        value = -abs(value) if letters[1] in (before + after).upper() else value
        found.append(value if abs(value) <= limit else np.nan)
    if np.isnan(found).any() or not any(found):
        return None, None
    return found[0], found[1] - 360 * (found[1] > 180)


def _knmi(table: Table, facts: Facts) -> None:
    names = [name.upper() for name in table.names]
    if not {"STN", "YYYYMMDD"} <= set(names) or not {"HH", "H"} & set(names):
        return
    facts.time_zone, facts.stamp, facts.height = "UTC", "end", 10.0
    known: dict[str, Quantity] = {"FH" if "FH" in names else "FF": "wind_speed", "FX": "gust"}
    for column, name in enumerate(names):
        facts.channels[column] = Channel(name, known[name], units="0.1 m/s") if name in known else None
        if name == "DD":  # 0 is a calm and 990 a variable wind; north is 360
            facts.channels[column] = Channel(name, "wind_direction", missing=(0, 990))
    if station := re.search(r"LON\(east\).*\n#\s*\d+:?\s+(-?[\d.]+)\s+([\d.]+)", table.preamble):
        facts.longitude, facts.latitude = to_number(station[1]), to_number(station[2])


def _ndbc(table: Table, facts: Facts) -> None:
    if {"WSPD", "GST", "WVHT"} <= {name.upper() for name in table.names}:
        facts.time_zone, facts.stamp = "UTC", "instant"
        facts.notes.append("NDBC's wave direction is that of the dominant waves.")


def _nora10(table: Table, facts: Facts) -> None:
    names = [name.upper() for name in table.names]
    if not {"W10", "D10"} <= set(names):
        return
    facts.time_zone, facts.stamp = "UTC", "instant"
    # The same names come three times over, and each group starts with its HS.
    components: tuple[Component, ...] = ("total", "wind_sea", "swell")
    for column, name in enumerate(names):
        group, channel = names[: column + 1].count("HS") - 1, None
        if wind := re.fullmatch(r"([WD])(\d+)", name):
            quantity: Quantity = "wind_speed" if wind[1] == "W" else "wind_direction"
            channel = Channel(name, quantity, float(wind[2]), "m/s" if wind[1] == "W" else None)
        elif name in _NORA10_WAVES and 0 <= group < 3 and not (name == "DIRP" and group == 0 and "DIRM" in names):
            channel = Channel(f"{name} {components[group]}", _NORA10_WAVES[name], component=components[group])
        facts.channels[column] = channel
    if names.count("HS") > 1:
        facts.notes.append("NORA10 gives the mean direction of the total sea, but the peak direction of its parts.")


def _nora3(table: Table, facts: Facts) -> None:
    if "NORA3" in table.preamble.upper():
        facts.time_zone, facts.stamp, facts.units = "UTC", "instant", "m/s"
    for column, name in enumerate(table.names):
        if name.lower().startswith("thq") and (channel := recognise(name)):
            facts.channels[column] = replace(channel, towards=True)


def _campbell(table: Table, facts: Facts) -> None:
    if table.preamble.lstrip('"').upper().startswith("TOA5"):
        facts.notes.append(
            "Campbell loggers stamp the end of an interval: for a file straight from one, use --stamp end."
        )


def _zx(table: Table, facts: Facts) -> None:
    if "time and date" in (name.lower() for name in table.names):
        facts.day_first = True
