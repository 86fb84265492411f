"""One file of measurements: its stamps, and the values of the columns that are understood."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.units import conversion
from windatlas.science.directions import direction_of
from windatlas.tables.measurements.channels import SPEEDS, Channel, recognise
from windatlas.tables.measurements.descriptions import Description, column_key
from windatlas.tables.measurements.layouts import Facts, read_facts
from windatlas.tables.measurements.netcdf import NETCDF_MARKS, read_point
from windatlas.tables.measurements.regular import MAX_VALUES
from windatlas.tables.measurements.sodar import is_wind_table, read_wind_tables
from windatlas.tables.measurements.values import read_values
from windatlas.tables.parsing.files import as_text
from windatlas.tables.parsing.reader import Table, parse_table
from windatlas.tables.parsing.stamps import Stamps
from windatlas.tables.parsing.time_columns import column_named, find_stamps

UNKNOWN_HEIGHT = 0.0
_HEIGHT_COLUMN = re.compile(r"(height|ht|z|hoogte|höhe)([ _]*[(\[]?m[)\]]?)?", re.IGNORECASE)
_MAX_HEIGHTS = 200


@dataclass
class Readings:
    """`values` and `losses` (by reason, then column) are in the order of the file's rows."""

    origin: str
    stamps: Stamps
    channels: dict[str, Channel]
    values: dict[str, Array]
    losses: dict[str, dict[str, Array]]
    facts: Facts
    unused: list[str]
    malformed: int


def read_file(data: bytes, origin: str, description: Description, need_height: bool) -> Readings:
    table, facts = _table(data, origin)
    stamps, time_columns = find_stamps(table, description.time)
    if not facts:
        facts = read_facts(table, time_columns)
        if wide := _one_column_a_height(table, time_columns):
            table = wide
            stamps, time_columns = find_stamps(table, table.names[: len(time_columns)])
    channels = _channels(table, time_columns, facts, description)
    channels = _with_units(_with_heights(channels, facts, description, origin, need_height), facts, description)
    readings = Readings(origin, stamps, {}, {}, {}, facts, [], table.malformed)
    for column, channel in channels.items():
        name = channel.name + f" (column {column + 1})" * (channel.name in readings.channels)
        channel = replace(channel, name=name, missing=channel.missing + description.missing)
        readings.channels[name] = channel
        readings.values[name], losses = read_values(table, column, channel)
        for reason, rows in losses.items():
            if rows.any():
                readings.losses.setdefault(reason, {})[name] = rows
        if channel.towards:
            facts.notes.append(f"{name} says where to, and is turned round to say where from.")
    _resolve_components(readings)
    if not any(channel.quantity in ("wind_speed", "wave_height") for channel in readings.channels.values()):
        raise InputError(
            f"No column of {origin} is known as a mean wind speed. Its columns are {table.listing()}. Name them as in "
            "'Speed 80m [m/s]', or say what they hold in a --mapping file."
        )
    readings.unused = [name for at, name in enumerate(table.names) if name and at not in (*channels, *time_columns)]
    return readings


def _table(data: bytes, origin: str) -> tuple[Table, Facts | None]:
    if data.startswith(NETCDF_MARKS):
        return read_point(data, origin)
    text = as_text(data, origin)
    return read_wind_tables(text, origin) if is_wind_table(text) else (parse_table(text, origin), None)


def _one_column_a_height(table: Table, time_columns: list[int]) -> Table | None:
    """A table with a row for each time and height, turned into one with a row for each time."""
    at = next((column for column, name in enumerate(table.names) if _HEIGHT_COLUMN.fullmatch(name)), None)
    known = {column: recognise(name) for column, name in enumerate(table.names) if column not in time_columns}
    moved = [column for column, own in known.items() if own and not own.quantity.startswith("wave")]
    if at is None or not moved or any(own and own.height for own in known.values()):
        return None
    heights = table.numbers(at)
    if not 0 < len(levels := np.unique(heights[heights > 0])) <= _MAX_HEIGHTS:
        return None
    if len(heights) * len(levels) * len(moved) > MAX_VALUES:
        raise InputError(f"{table.origin} is too long for a row at each height. Give it a column for each height.")
    # Rows keep their own stamps; those of one time are merged later, like any that complement each other.
    waves = [column for column, own in known.items() if own and column not in moved]
    kept = [*time_columns, *waves]
    cells = [table.cells[column] for column in kept]
    cells += [table.cells[column].where(heights == level) for level in levels for column in moved]
    names = [table.names[column] for column in kept]
    names += [f"{level:g}m {table.names[column]}" for level in levels for column in moved]
    subheads = [table.subheads[column] for column in kept + moved * len(levels)]
    return replace(table, names=names, subheads=subheads, cells=pd.DataFrame(dict(enumerate(cells))))


def _channels(table: Table, time_columns: list[int], facts: Facts, description: Description) -> dict[int, Channel]:
    for name in description.required:
        column_named(table, name, "The mapping file")
    if description.options.metadata and not set(description.channels) & set(map(column_key, table.names)):
        raise InputError(
            f"The metadata describes none of the columns of {table.origin}. Check that they belong together."
        )
    channels = {}
    for column, name in enumerate(table.names):
        channel = facts.channels[column] if column in facts.channels else recognise(name, table.subheads[column])
        if column_key(name) in description.channels:
            stated = description.channels[column_key(name)]
            channel = stated and replace(stated, name=name, units=stated.units or (channel.units if channel else None))
        if channel and column not in time_columns:
            channels[column] = channel
    return channels


def _with_heights(
    channels: dict[int, Channel], facts: Facts, description: Description, origin: str, need_height: bool
) -> dict[int, Channel]:
    winds = {at: own for at, own in channels.items() if not own.quantity.startswith(("wave", "rain"))}
    speeds = [own for own in winds.values() if own.quantity in ("wind_speed", "eastward_wind")]
    heights = {own.height for own in speeds if own.height}
    height, unplaced = description.options.height, [own.name for own in speeds if not own.height]
    if unplaced and not heights and len(unplaced) > 1 and height:
        warn(f"{', '.join(unplaced)} are all taken to be at {height:g} m. A --mapping file gives each its own height.")
    if unplaced and not height and heights:
        facts.notes.append(f"{', '.join(unplaced)}: left out for want of a height, which --mapping can give.")
    elif unplaced and not height and facts.height:
        height = facts.height
        facts.notes.append(f"The wind is taken to be at the standard {height:g} m; --height gives another.")
    elif unplaced and not height:
        problem = f"{origin} does not say at what height {', '.join(unplaced)} was measured. Give it with "
        if len(unplaced) > 1 or need_height:
            raise InputError(problem + ("a --mapping file." if len(unplaced) > 1 else "--height."))
        height = UNKNOWN_HEIGHT
    elif not unplaced:
        if height and heights and height not in heights:
            warn(f"--height is not used, since {origin} gives its heights. A --mapping file can overrule them.")
        height = None
        if not any(own.height for own in winds.values() if own.quantity == "wind_direction") and heights:
            vanes = {at: own for at, own in winds.items() if own.quantity == "wind_direction"}
            channels = channels | {at: replace(own, height=max(heights)) for at, own in vanes.items()}
            facts.notes += [f"{own.name} is taken to be at {max(heights):g} m." for own in vanes.values()]
    placed = {
        at: replace(own, height=height) if at in winds and not own.height else own for at, own in channels.items()
    }
    return {at: own for at, own in placed.items() if at not in winds or own.height is not None}


def _with_units(channels: dict[int, Channel], facts: Facts, description: Description) -> dict[int, Channel]:
    given = description.options.units
    stated = {own.units for own in channels.values() if own.quantity == "wind_speed" and own.units}
    silent = {at: own for at, own in channels.items() if own.quantity in SPEEDS and not own.units}
    if given and not silent and any(conversion(own, "speed") != conversion(given, "speed") for own in stated):
        warn("--units is not used, since the file gives its units. A --mapping file can overrule them.")
    units = given or facts.units or (stated.pop() if len(stated) == 1 else None)
    if silent and not units:
        facts.notes.append("Speeds are taken to be in m/s; --units gives others.")
    return channels | {at: replace(own, units=units) for at, own in silent.items()}


def _resolve_components(readings: Readings) -> None:
    """Speed and direction from u and v, at heights that have no speed of their own."""
    by_role = {(own.quantity, own.height): name for name, own in readings.channels.items()}
    for (quantity, height), east in by_role.items():
        north = by_role.get(("northward_wind", height))
        if quantity != "eastward_wind" or not north or ("wind_speed", height) in by_role:
            continue
        u, v, name = readings.values[east], readings.values[north], f"{east} and {north}"
        readings.values[name] = np.hypot(u, v)
        readings.channels[name] = Channel(name, "wind_speed", height)
        if ("wind_direction", height) not in by_role:
            name = f"direction of {name}"
            readings.values[name] = direction_of(u, v)
            readings.channels[name] = Channel(name, "wind_direction", height)
