"""What particular providers' tables leave unsaid. Most are rows of `PROVIDERS`; the rest need a function."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from windatlas.core.timeaxis import HOUR
from windatlas.tables.measurements.channels import Channel, Component, Quantity, recognise
from windatlas.tables.measurements.formats.facts import Facts
from windatlas.tables.measurements.formats.known_providers import PROVIDERS, Provider
from windatlas.tables.parsing.stamps import Stamps
from windatlas.tables.parsing.table import Table

_NORA10_SEAS: tuple[Component, ...] = ("total", "wind_sea", "swell")
_NORA10_WAVES: dict[str, Quantity] = {
    "HS": "wave_height",
    "TP": "wave_peak_period",
    "TM": "wave_mean_period",
    "DIRM": "wave_direction",
    "DIRP": "wave_direction",
}


def add_provider_facts(table: Table, facts: Facts, stamps: Stamps) -> Stamps:
    """Returns the stamps, with their offsets where the provider changed its clock."""
    for add_facts in (_nora10, _nora3, _campbell, _zx):
        add_facts(table, facts)
    provider = next((provider for provider in PROVIDERS if _fits(provider, table)), None)
    if provider is None:
        return stamps
    facts.time_zone = facts.time_zone or provider.time_zone
    facts.stamp = provider.stamp or facts.stamp
    facts.height = provider.height
    if facts.day_first is None:
        facts.day_first = provider.day_first
    if provider.columns:
        facts.channels |= {column: _channel(provider, name) for column, name in enumerate(table.names)}
        facts.notes.append(f"The columns are read as those of {provider.name}.")
    if provider.note:
        facts.notes.append(provider.note)
    if provider.cet_before and (early := stamps.day_first < pd.Timestamp(provider.cet_before).timestamp()).any():
        facts.notes.append(f"Before {provider.cet_before} the clock ran on UTC+1; those times are converted to UTC.")
        return replace(stamps, offset=np.where(early, HOUR, stamps.offset))
    return stamps


def _fits(provider: Provider, table: Table) -> bool:
    has_columns = all(table.columns_matching(f"^(?:{pattern})$") for pattern in provider.signature)
    return has_columns and bool(re.search(provider.above, table.preamble))


def _channel(provider: Provider, name: str) -> Channel | None:
    for pattern, column in provider.columns.items():
        if match := re.fullmatch(pattern, name, re.IGNORECASE):
            height = float(match[1]) if match.groups() else None
            return Channel(name, column.quantity, height, column.units, missing=column.missing)
    return None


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
