"""Decide what each column holds, at what height and in what units."""

from dataclasses import replace

from windatlas.core.errors import InputError, warn
from windatlas.core.units import conversion
from windatlas.tables.measurements.channels import SPEEDS, UNKNOWN_HEIGHT, Channel, recognise
from windatlas.tables.measurements.columns.descriptions import COLUMN_EXAMPLE, Description
from windatlas.tables.measurements.columns.evidence import without_lookalikes
from windatlas.tables.measurements.formats.facts import Facts
from windatlas.tables.measurements.formats.opening import OpenFile
from windatlas.tables.parsing.table import column_key

Channels = dict[int, Channel]  # by column


def find_channels(file: OpenFile, description: Description, need_height: bool) -> Channels:
    """The columns that are understood. What had to be assumed is added to the file's notes."""
    channels = without_lookalikes(_identify(file, description), file.table, file.facts.notes)
    channels = _with_heights(channels, file, description.options.height, need_height)
    return _with_units(channels, file.facts, description.options.units)


def _identify(file: OpenFile, description: Description) -> Channels:
    """The user's description overrules what is known of the provider, and that overrules the column's name."""
    table = file.table
    mapped = description.columns_of(table)
    if description.options.metadata and description.channels.keys().isdisjoint(map(column_key, table.names)):
        raise InputError(
            f"The metadata describes none of the columns of {table.origin}. Check that they belong together."
        )
    channels = {}
    for column, name in enumerate(table.names):
        by_name = recognise(name, table.subheads[column])
        channel = file.facts.channels.get(column, by_name and replace(by_name, by_name_only=True))
        if column in mapped:
            described = mapped[column]
            file_units = channel.units if channel else None
            channel = replace(described, units=described.units or file_units) if described else None
        if channel and column not in file.time_columns:
            channels[column] = channel
    return channels


def _with_heights(channels: Channels, file: OpenFile, given: float | None, need_height: bool) -> Channels:
    """Give a height to the channels that need one and have none, or leave them out."""
    speeds = [channel for channel in channels.values() if channel.quantity in ("wind_speed", "eastward_wind")]
    measured_at = {speed.height for speed in speeds if speed.quantity == "wind_speed"}
    speeds = [speed for speed in speeds if speed.quantity == "wind_speed" or speed.height not in measured_at]
    heights = {speed.height for speed in speeds if speed.height}
    if all(speed.height for speed in speeds):
        if given and heights and given not in heights:
            origin = file.table.origin
            warn(f"--height is not used, since {origin} gives its heights. A --mapping file can overrule them.")
        if heights:
            channels = _with_vanes_at(max(heights), channels, file.facts)
        default = None
    else:
        default = _default_height(speeds, file, given, need_height)
    placed = {}
    for column, channel in channels.items():
        if channel.height or channel.is_wave or channel.quantity == "rain":
            placed[column] = channel
        elif default is not None:
            placed[column] = replace(channel, height=default)
    return placed


def _with_vanes_at(height: float, channels: Channels, facts: Facts) -> Channels:
    """Put the vanes at `height`, unless any of them has one."""
    vanes = {column: channel for column, channel in channels.items() if channel.quantity == "wind_direction"}
    if any(vane.height for vane in vanes.values()):
        return channels
    facts.notes += [f"{vane.name} is taken to be at {height:g} m." for vane in vanes.values()]
    return channels | {column: replace(vane, height=height) for column, vane in vanes.items()}


def _default_height(speeds: list[Channel], file: OpenFile, given: float | None, need_height: bool) -> float | None:
    """The height for the speeds that have none; None if they are to be left out."""
    unplaced = [speed.name for speed in speeds if not speed.height]
    names, others_placed = ", ".join(unplaced), len(unplaced) < len(speeds)
    if given:
        if len(unplaced) > 1 and not others_placed:
            warn(f"{names} are all taken to be at {given:g} m. A --mapping file gives each its own height.")
        return given
    if others_placed:
        file.facts.notes.append(f"{names}: left out for want of a height, which --mapping can give.")
        return None
    if len(unplaced) == 1 and (stated := file.facts.stated_height):
        file.facts.notes.append(f"The wind is at {stated:g} m, as the lines above the table state.")
        return stated
    if standard := file.facts.height:
        file.facts.notes.append(f"The wind is taken to be at the standard {standard:g} m; --height gives another.")
        return standard
    if len(unplaced) == 1 and not need_height:
        return UNKNOWN_HEIGHT
    remedy = "--height"
    if len(unplaced) > 1:
        remedy = f"a --mapping file, where a position tells repeated names apart: {COLUMN_EXAMPLE}"
    raise InputError(f"{file.table.origin} does not say at what height {names} was measured. Give it with {remedy}.")


def _with_units(channels: Channels, facts: Facts, given: str | None) -> Channels:
    """Speeds without units take the user's, else the file's, else those that the other mean speeds share."""
    stated = {channel.units for channel in channels.values() if channel.quantity == "wind_speed" and channel.units}
    unitless = [column for column, channel in channels.items() if channel.quantity in SPEEDS and not channel.units]
    if given and not unitless and any(conversion(units, "speed") != conversion(given, "speed") for units in stated):
        warn("--units is not used, since the file gives its units. A --mapping file can overrule them.")
    default = given or facts.units or (stated.pop() if len(stated) == 1 else None)
    if unitless and not default:
        facts.notes.append("Speeds are taken to be in m/s; --units gives others.")
    return channels | {column: replace(channels[column], units=default) for column in unitless}
