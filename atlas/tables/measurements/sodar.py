"""AeroVironment's SODAR wind tables: one block for each interval, and one row for each height (POWER figure 6-5)."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError
from windatlas.tables.measurements.channels import MeasuredChannel, Quantity
from windatlas.tables.measurements.facts import Facts
from windatlas.tables.parsing.cells import to_number
from windatlas.tables.parsing.stamps import parse_stamps
from windatlas.tables.parsing.table import TextTable

_STAMP = r"(\d\d?/\d\d?/\d{2,4}\s+\d\d?:\d\d:\d\d)"
_INTERVAL = re.compile(rf"{_STAMP}\s+TO\s+{_STAMP}", re.IGNORECASE)
_FIELDS: dict[str, Quantity] = {
    "SPD": "wind_speed",
    "DIR": "wind_direction",
    "GSPD": "gust",
    "SNRU": "signal_to_noise",
    "SNRV": "signal_to_noise",
    "NU": "valid_count",
    "NV": "valid_count",
}


class _Block(NamedTuple):
    values: dict[str, float]  # by the channel's name
    malformed: int


def is_wind_table(text: str) -> bool:
    return bool(_INTERVAL.search(text[:2000]) and re.search(r"\bHT\W+SPD\b", text[:4000], re.IGNORECASE))


def read_wind_tables(text: str, origin: str) -> tuple[TextTable, Facts]:
    """Make one table of the blocks, with a row for each interval."""
    pieces = _INTERVAL.split(text)
    starts, ends, blocks = pieces[1::3], pieces[2::3], pieces[3::3]
    channels: dict[str, MeasuredChannel] = {}
    parsed = [_read_block(block, channels) for block in blocks]
    if not channels:
        raise InputError(f"The SODAR wind tables in {origin} have no complete rows. Give the file as it was written.")
    stamps = [" ".join(start.split()) for start in starts]
    table = TextTable(
        origin,
        names=["time", *channels],
        subheads=[[] for _ in range(1 + len(channels))],
        cells=pd.DataFrame(dict(enumerate([stamps, *pd.DataFrame([block.values for block in parsed]).to_numpy().T]))),
        malformed=sum(block.malformed for block in parsed),
    )
    start, end = parse_stamps(pd.Series([stamps[0], " ".join(ends[0].split())])).month_first
    facts = Facts(
        stamp="start",
        day_first=False,
        step=60 * round((end - start) / 60) if end > start else None,
        channels=dict(enumerate(channels.values(), start=1)),
        notes=["A SODAR's heights count from the instrument, not from the surface."],
    )
    return table, facts


def _read_block(block: str, channels: dict[str, MeasuredChannel]) -> _Block:
    """Read one interval's values. Channels that are met for the first time are added to `channels`."""
    fields: list[str] = []
    values, malformed = {}, 0
    for line in block.upper().split("\n"):
        cells = re.findall(r"[^\s;]+", line)
        if cells[:2] == ["HT", "SPD"]:
            fields = cells
        height = to_number(cells[0]) if fields and cells else np.nan
        if np.isnan(height):
            continue
        if len(cells) != len(fields):
            malformed += 1
            continue
        for field, cell in zip(fields, cells, strict=True):
            if field in _FIELDS:
                name = f"{field} {height:g}m"
                values[name] = to_number(cell)
                if name not in channels:
                    channels[name] = MeasuredChannel(
                        name, _FIELDS[field], height, units="m/s" if "SPD" in field else None
                    )
    return _Block(values, malformed)
