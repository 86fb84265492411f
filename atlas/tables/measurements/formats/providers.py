"""What particular providers' tables leave unsaid. Each function knows its provider's tables, and ignores others."""

import re
from dataclasses import replace

from windatlas.tables.measurements.channels import Channel, Component, Quantity, recognise
from windatlas.tables.measurements.formats.facts import Facts
from windatlas.tables.parsing.cells import to_number
from windatlas.tables.parsing.table import Table

_NORA10_SEAS: tuple[Component, ...] = ("total", "wind_sea", "swell")
_NORA10_WAVES: dict[str, Quantity] = {
    "HS": "wave_height",
    "TP": "wave_peak_period",
    "TM": "wave_mean_period",
    "DIRM": "wave_direction",
    "DIRP": "wave_direction",
}


def add_provider_facts(table: Table, facts: Facts) -> None:
    for provider in (_knmi, _ndbc, _nora10, _nora3, _campbell, _zx):
        provider(table, facts)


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
    for column, name in enumerate(names):
        # The waves' names come three times over, and each sea's start with its HS.
        sea = names[: column + 1].count("HS") - 1
        has_better_direction = name == "DIRP" and sea == 0 and "DIRM" in names
        channel = None
        if re.fullmatch(r"W\d+", name):
            channel = Channel(name, "wind_speed", height=float(name[1:]), units="m/s")
        elif re.fullmatch(r"D\d+", name):
            channel = Channel(name, "wind_direction", height=float(name[1:]))
        elif name in _NORA10_WAVES and 0 <= sea < len(_NORA10_SEAS) and not has_better_direction:
            channel = Channel(f"{name} {_NORA10_SEAS[sea]}", _NORA10_WAVES[name], component=_NORA10_SEAS[sea])
        facts.channels[column] = channel
    if names.count("HS") > 1:
        facts.notes.append("NORA10 gives the mean direction of the total sea, but the peak direction of its parts.")


def _nora3(table: Table, facts: Facts) -> None:
    if "NORA3" in table.preamble.upper():
        facts.time_zone, facts.stamp, facts.units = "UTC", "instant", "m/s"
    for column in table.columns_matching("^thq"):  # the wave model's direction, which says where to
        if channel := recognise(table.names[column]):
            facts.channels[column] = replace(channel, towards=True)


def _campbell(table: Table, facts: Facts) -> None:
    if table.preamble.lstrip('"').upper().startswith("TOA5"):
        facts.notes.append(
            "Campbell loggers stamp the end of an interval: for a file straight from one, use --stamp end."
        )


def _zx(table: Table, facts: Facts) -> None:
    if table.columns_matching("^time and date$"):
        facts.day_first = True
