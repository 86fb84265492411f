"""AeroVironment's SODAR wind tables: one block for each interval, one row for each height (POWER figure 6-5)."""

import re

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError
from windatlas.tables.measurements.channels import Channel, Quantity
from windatlas.tables.measurements.layouts import Facts
from windatlas.tables.parsing.cells import to_number
from windatlas.tables.parsing.reader import Table
from windatlas.tables.parsing.stamps import parse_stamps

_STAMP = r"(\d\d?/\d\d?/\d{2,4}\s+\d\d?:\d\d:\d\d)"
_INTERVAL = re.compile(rf"{_STAMP}\s+TO\s+{_STAMP}", re.IGNORECASE)
_FIELDS: dict[str, Quantity] = {
    "SPD": "wind_speed", "DIR": "wind_direction", "GSPD": "gust", "SNRU": "signal_to_noise",
    "SNRV": "signal_to_noise", "NU": "valid_count", "NV": "valid_count",
}  # fmt: skip


def is_wind_table(text: str) -> bool:
    return bool(_INTERVAL.search(text[:2000]) and re.search(r"\bHT\W+SPD\b", text[:4000], re.IGNORECASE))


def read_wind_tables(text: str, origin: str) -> tuple[Table, Facts]:
    pieces, rows, malformed = _INTERVAL.split(text), [], 0
    columns: dict[str, Channel] = {}
    for start, block in zip(pieces[1::3], pieces[3::3], strict=True):
        row: dict[str, object] = {"time": " ".join(start.split())}
        names: list[str] = []
        for line in block.upper().split("\n"):
            cells = re.findall(r"[^\s;]+", line)
            if cells[:2] == ["HT", "SPD"]:
                names = cells
            elif names and cells and not np.isnan(height := to_number(cells[0])):
                if len(cells) != len(names):
                    malformed += 1
                    continue
                for name, cell in zip(names, cells, strict=True):
                    if name in _FIELDS:
                        row[label := f"{name} {height:g}m"] = to_number(cell)
                        if label not in columns:
                            columns[label] = Channel(label, _FIELDS[name], height, "m/s" if "SPD" in name else None)
        rows.append(row)
    if not columns:
        raise InputError(f"The SODAR wind tables in {origin} have no complete rows. Give the file as it was written.")
    first, last = parse_stamps(pd.Series([" ".join(stamp.split()) for stamp in pieces[1:3]])).month_first
    facts = Facts(stamp="start", day_first=False, channels=dict(enumerate(columns.values(), 1)))
    facts.step = 60 * round((last - first) / 60) if last > first else None
    facts.notes.append("A SODAR's heights count from the instrument, not from the surface.")
    frame = pd.DataFrame(rows, columns=["time", *columns]).set_axis(range(len(columns) + 1), axis=1)
    return Table(origin, "", ["time", *columns], [[] for _ in frame], frame, malformed=malformed), facts
