"""One file's channels and their values, still in the order of its rows."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.science.directions import direction_of
from windatlas.tables.measurements.channels import Channel, has_wind_or_waves
from windatlas.tables.measurements.columns.descriptions import COLUMN_EXAMPLE, Description
from windatlas.tables.measurements.columns.meaning import find_channels
from windatlas.tables.measurements.columns.status import flagged_rows
from windatlas.tables.measurements.columns.values import read_values
from windatlas.tables.measurements.formats.facts import Facts
from windatlas.tables.measurements.formats.opening import OpenFile
from windatlas.tables.measurements.normal_form import Losses
from windatlas.tables.parsing.stamps import Stamps
from windatlas.tables.parsing.table import column_key


@dataclass
class Readings:
    """`channels` and `values` are by the channel's name. `lost` marks rows, by reason and then by that name."""

    origin: str
    stamps: Stamps
    facts: Facts
    unused: list[str]
    malformed: int
    channels: dict[str, Channel] = field(default_factory=dict)
    values: dict[str, Array] = field(default_factory=dict)
    lost: dict[str, dict[str, Array]] = field(default_factory=lambda: defaultdict(dict))

    def add(self, channel: Channel, values: Array) -> None:
        self.channels[channel.name] = channel
        self.values[channel.name] = values


def read_columns(file: OpenFile, description: Description, need_height: bool) -> Readings:
    table = file.table
    channels = find_channels(file, description, need_height)
    used = {*channels, *file.time_columns}
    unused = [name for column, name in enumerate(table.names) if name and column not in used]
    readings = Readings(table.origin, file.stamps, file.facts, unused=unused, malformed=table.malformed)
    flagged = flagged_rows(table, channels)
    for column, channel in channels.items():
        name = f"{channel.name} (column {column + 1})" if channel.name in readings.channels else channel.name
        channel = replace(channel, name=name, missing=channel.missing + description.missing)
        values, lost = read_values(table, column, channel)
        lost["flagged"] = flagged[column] & ~np.isnan(values)
        readings.add(channel, np.where(flagged[column], np.nan, values))
        for reason, rows in lost.items():
            if rows.any():
                readings.lost[reason][name] = rows
        if channel.towards:
            readings.facts.notes.append(f"{name} says where to, and is turned round to say where from.")
    _add_winds_from_components(readings)
    if not has_wind_or_waves(readings.channels.values()):
        raise InputError(
            f"No column of {table.origin} is recognised as a mean wind speed. Its columns are {table.listing()}. Name "
            f"them as in 'Speed 80m [m/s]', or say what they hold in a --mapping file: {COLUMN_EXAMPLE}."
        )
    return readings


def _add_winds_from_components(readings: Readings) -> None:
    """Speed and direction from u and v, at the heights that lack them."""
    names = {(channel.quantity, channel.height): name for name, channel in readings.channels.items()}
    for (quantity, height), east in names.items():
        north = names.get(("northward_wind", height))
        if quantity != "eastward_wind" or not north:
            continue
        u, v = readings.values[east], readings.values[north]
        if ("wind_speed", height) not in names:
            readings.add(Channel(f"{east} and {north}", "wind_speed", height), np.hypot(u, v))
        elif not _is_same_wind(np.hypot(u, v), readings.values[names["wind_speed", height]]):
            readings.facts.notes.append(f"{east} and {north} do not fit the speed beside them, and are not used.")
            continue
        if ("wind_direction", height) not in names:
            readings.add(Channel(f"direction of {east} and {north}", "wind_direction", height), direction_of(u, v))


def _is_same_wind(length: Array, speed: Array) -> bool:
    """Loosely, since the length of a mean vector falls short of the mean speed."""
    both = np.isfinite(length + speed)
    return bool(0.5 * speed[both].sum() <= length[both].sum() <= 1.5 * speed[both].sum())


def join_files(files: list[Readings], losses: Losses) -> tuple[list[Channel], pd.DataFrame]:
    """The rows of all files, one below the other. Columns of one name and height are one channel."""
    channels: dict[tuple[str, float | None], Channel] = {}
    frames = []
    for file in files:
        losses.add_rows("malformed", file.malformed)
        for reason, lost in file.lost.items():
            losses.add_values(reason, lost, file.channels)
        columns = {}
        for name, channel in file.channels.items():
            key = column_key(name), channel.height
            if key not in channels:
                taken = any(other.name == name for other in channels.values())
                channels[key] = replace(channel, name=f"{name} at {channel.height} m") if taken else channel
            columns[channels[key].name] = file.values[name]
        frames.append(pd.DataFrame(columns, copy=False))
    return list(channels.values()), pd.concat(frames, ignore_index=True)
