"""Decide what each column holds, at what height and in what units, and read its values.

Values come out in our units, without sentinels, impossible numbers, and those that the file itself flags as bad.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.options import table_option
from windatlas.core.units import EXAMPLES, conversion
from windatlas.science.directions import direction_of
from windatlas.tables.measurements.channels import (
    BAD_STATUS,
    FLAG_WORDS,
    SPEED_AND_DIRECTION,
    SPEEDS,
    UNKNOWN_HEIGHT,
    MeasuredChannel,
    Quantity,
    has_wind_or_waves,
    name_words,
    recognise,
    unexplained_words,
)
from windatlas.tables.measurements.descriptions import COLUMN_EXAMPLE, TableDescription, pivot_mapped_heights
from windatlas.tables.measurements.facts import Facts
from windatlas.tables.measurements.normal_form import DropCounts
from windatlas.tables.measurements.opening import OpenFile
from windatlas.tables.parsing.cells import marks_missing
from windatlas.tables.parsing.stamps import TableStamps
from windatlas.tables.parsing.table import TextTable, column_key

_MOST_CODES = 12
_ROWS_TO_JUDGE = 20
_VECTOR_MEAN = re.compile(r"vec|vct|resultant|(?<![a-z])(res|rslt|u_wvt)(?![a-z])", re.IGNORECASE)
_TYPICAL_HECTOPASCALS = {700, 850, 925, 950, 975}

Channels = dict[int, MeasuredChannel]  # by column

_WINDPRO_STATUS = re.compile(r"(?:TimeStamp|Sample|Data)Status(.*)")
_NINES = (9, 9.9, 9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999)
_SENTINELS = (*_NINES, 990, 1000, 6999, 7999, 9998, 32767)
_SUSPECT_SPEED = 40  # m/s: 99 is a real speed in km/h, but hardly in knots


class _Range(NamedTuple):
    """The possible values of a quantity, in m/s, degrees, m or s."""

    kind: str  # of units
    low: float
    high: float


_RANGES: dict[Quantity, _Range] = {
    "wind_speed": _Range("speed", 0, 75),
    "wind_speed_deviation": _Range("speed", 0, 20),
    "gust": _Range("speed", 0, 98),
    "eastward_wind": _Range("speed", -75, 75),
    "northward_wind": _Range("speed", -75, 75),
    "wind_direction": _Range("direction", 0, 360),
    "wave_height": _Range("length", 0, 30),
    "wave_mean_period": _Range("duration", 0, 40),
    "wave_peak_period": _Range("duration", 0, 40),
    "wave_direction": _Range("direction", 0, 360),
}


@dataclass
class Readings:
    """One file's channels and their values, still in the order of its rows.

    `channels` and `values` go by the channel's name. `lost` marks the rows that lost a value, by reason and then by
    name.
    """

    origin: str
    stamps: TableStamps
    facts: Facts
    unused: list[str]
    malformed: int
    channels: dict[str, MeasuredChannel] = field(default_factory=dict)
    values: dict[str, Array] = field(default_factory=dict)
    lost: dict[str, dict[str, Array]] = field(default_factory=lambda: defaultdict(dict))

    def add(self, channel: MeasuredChannel, values: Array) -> None:
        self.channels[channel.name] = channel
        self.values[channel.name] = values


def read_columns(file: OpenFile, description: TableDescription, need_height: bool) -> Readings:
    """Identify the columns of one file, and read their values."""
    file, description = pivot_mapped_heights(file, description)
    table = file.table
    channels = _find_channels(file, description, need_height)
    used = {*channels, *file.time_columns}
    unused = [name for column, name in enumerate(table.names) if name and column not in used]
    readings = Readings(table.origin, file.stamps, file.facts, unused=unused, malformed=table.malformed)
    flagged = _flagged_rows(table, channels)
    for column, channel in channels.items():
        name = f"{channel.name} (column {column + 1})" if channel.name in readings.channels else channel.name
        channel = replace(channel, name=name, missing=channel.missing + description.missing)
        values, lost = _read_values(table, column, channel)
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
            f"them as in 'Speed 80m [m/s]', or say what they hold in a {table_option('mapping')} file: "
            f"{COLUMN_EXAMPLE}."
        )
    return readings


def join_files(files: list[Readings], drops: DropCounts) -> tuple[list[MeasuredChannel], pd.DataFrame]:
    """Stack the rows of all files. Columns of one name and height are one channel."""
    channels: dict[tuple[str, float | None], MeasuredChannel] = {}
    frames = []
    for file in files:
        drops.add_rows("malformed", file.malformed)
        for reason, lost in file.lost.items():
            drops.add_values(reason, lost, file.channels)
        columns = {}
        for name, channel in file.channels.items():
            key = column_key(name), channel.height
            if key not in channels:
                taken = any(other.name == name for other in channels.values())
                channels[key] = replace(channel, name=f"{name} at {channel.height} m") if taken else channel
            columns[channels[key].name] = file.values[name]
        frames.append(pd.DataFrame(columns, copy=False))
    return list(channels.values()), pd.concat(frames, ignore_index=True)


def _add_winds_from_components(readings: Readings) -> None:
    """Compute speed and direction from u and v, at the heights that lack them."""
    names = {(channel.quantity, channel.height): name for name, channel in readings.channels.items()}
    for (quantity, height), east in names.items():
        north = names.get(("northward_wind", height))
        if quantity != "eastward_wind" or not north:
            continue
        u, v = readings.values[east], readings.values[north]
        if ("wind_speed", height) not in names:
            readings.add(MeasuredChannel(f"{east} and {north}", "wind_speed", height), np.hypot(u, v))
        elif not _is_same_wind(np.hypot(u, v), readings.values[names["wind_speed", height]]):
            readings.facts.notes.append(f"{east} and {north} do not fit the speed beside them, and are not used.")
            continue
        if ("wind_direction", height) not in names:
            readings.add(
                MeasuredChannel(f"direction of {east} and {north}", "wind_direction", height), direction_of(u, v)
            )


def _is_same_wind(length: Array, speed: Array) -> bool:
    """Tell whether a vector fits a speed. The test is loose, since a mean vector is shorter than the mean speed."""
    both = np.isfinite(length + speed)
    return bool(0.5 * speed[both].sum() <= length[both].sum() <= 1.5 * speed[both].sum())


def _find_channels(file: OpenFile, description: TableDescription, need_height: bool) -> Channels:
    """Find the columns that are understood. What had to be assumed is added to the file's notes."""
    channels = _without_lookalikes(_identify(file, description), file.table, file.facts.notes)
    channels = _with_heights(channels, file, description.options.height, need_height)
    return _with_units(channels, file.facts, description.options.units)


def _identify(file: OpenFile, description: TableDescription) -> Channels:
    """Make a channel of each column. The user overrules the provider, and the provider overrules the name."""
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
            warn(
                f"{table_option('height')} is not used, since {origin} gives its heights. A {table_option('mapping')} "
                "file can overrule them."
            )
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


def _default_height(
    speeds: list[MeasuredChannel], file: OpenFile, given: float | None, need_height: bool
) -> float | None:
    """Choose the height for the speeds that have none, or None if they are to be left out."""
    unplaced = [speed.name for speed in speeds if not speed.height]
    names, others_placed = ", ".join(unplaced), len(unplaced) < len(speeds)
    if given:
        if len(unplaced) > 1 and not others_placed:
            warn(
                f"{names} are all taken to be at {given:g} m. A {table_option('mapping')} file gives each its own "
                "height."
            )
        return given
    if others_placed:
        file.facts.notes.append(f"{names}: left out for want of a height, which {table_option('mapping')} can give.")
        return None
    if len(unplaced) == 1 and (stated := file.facts.stated_height):
        file.facts.notes.append(f"The wind is at {stated:g} m, as {file.facts.stated_by} state.")
        return stated
    if standard := file.facts.height:
        file.facts.notes.append(
            f"The wind is taken to be at the standard {standard:g} m; {table_option('height')} gives another."
        )
        return standard
    if len(unplaced) == 1 and not need_height:
        return UNKNOWN_HEIGHT
    remedy = table_option("height")
    if len(unplaced) > 1:
        remedy = f"a {table_option('mapping')} file, where a position tells repeated names apart: {COLUMN_EXAMPLE}"
    raise InputError(f"{file.table.origin} does not say at what height {names} was measured. Give it with {remedy}.")


def _with_units(channels: Channels, facts: Facts, given: str | None) -> Channels:
    """Give units to speeds without any: the user's, else the file's, else those that the other speeds share."""
    stated = {channel.units for channel in channels.values() if channel.quantity == "wind_speed" and channel.units}
    unitless = [column for column, channel in channels.items() if channel.quantity in SPEEDS and not channel.units]
    if given and not unitless and any(conversion(units, "speed") != conversion(given, "speed") for units in stated):
        warn(
            f"{table_option('units')} is not used, since the file gives its units. A {table_option('mapping')} file "
            "can overrule them."
        )
    default = given or facts.units or (stated.pop() if len(stated) == 1 else None)
    if unitless and not default:
        facts.notes.append(f"Speeds are taken to be in m/s; {table_option('units')} gives others.")
    return channels | {column: replace(channels[column], units=default) for column in unitless}


def _without_lookalikes(channels: Channels, table: TextTable, notes: list[str]) -> Channels:
    """Drop the columns whose names pass for a sensor's, but which the table shows to be something else.

    Only channels that are known by their name alone are doubted.
    """
    if levels := _pressure_levels(channels):
        channels = {column: channel for column, channel in channels.items() if channel not in levels}
        message = (
            f"{_listed(levels)}: taken for pressure levels in hPa, and not used. If the numbers are metres, give them "
            f"as heights in a {table_option('mapping')} file."
        )
        if not any(channel.quantity in SPEEDS or channel.is_wave for channel in channels.values()):
            raise InputError(f"{table.origin} has no wind speed at a height above the surface. {message}")
        warn(message)
        notes.append(message)
    for reason, applies in (
        ("it holds codes or a fixed value, not measurements", _holds_codes),
        ("nothing but a part of its name suggests a vane", _is_doubtful_vane),
        ("it is a vector mean, and the scalar mean is there", _is_spare_vector_mean),
    ):
        doubted = [column for column in channels if channels[column].by_name_only and applies(column, channels, table)]
        notes += [
            f"{channels[column].name} is not used: {reason}. {table_option('mapping')} says otherwise."
            for column in doubted
        ]
        channels = {column: channel for column, channel in channels.items() if column not in doubted}
    for channel in channels.values():
        if channel.by_name_only and channel.quantity == "wind_speed" and _VECTOR_MEAN.search(channel.name):
            notes.append(f"{channel.name} seems to be a vector mean, which is lower than the mean speed.")
    return channels


def _listed(channels: Iterable[MeasuredChannel]) -> str:
    return ", ".join(channel.name for channel in channels)


def _pressure_levels(channels: Channels) -> list[MeasuredChannel]:
    """Find the channels at pressure levels.

    Numbers without a unit, as in u850, are hPa if they are the usual levels and no profiler's range gates lead up to
    them.
    """
    heights = {channel.height for channel in channels.values() if channel.height}
    bare = [channel for channel in channels.values() if channel.by_name_only and channel.bare_height]
    numbers = {channel.height for channel in bare}
    has_gates = any(height > 300 and height % 25 for height in heights) or {350, 400, 450} <= heights
    stands_alone = numbers & {500, 1000} and not any(100 < height < 500 for height in heights)
    if has_gates or not (numbers & _TYPICAL_HECTOPASCALS or stands_alone):
        return []
    lowest = 200 if 500 in numbers else 400
    return [channel for channel in bare if (channel.height or 0) >= lowest]


def _peers(column: int, channels: Channels) -> Channels:
    """Find the other channels of the same quantity at the same height."""
    kind = channels[column].quantity, channels[column].height
    return {at: other for at, other in channels.items() if at != column and (other.quantity, other.height) == kind}


def _are_codes(values: Array) -> bool:
    distinct = np.unique(values[np.isfinite(values)])
    return len(distinct) <= _MOST_CODES and bool((distinct % 1 == 0).all())


def _holds_codes(column: int, channels: Channels, table: TextTable) -> bool:
    """Tell whether a column holds text, or a few whole numbers, that do not follow the sensor beside it."""
    channel, peers = channels[column], _peers(column, channels)
    if not peers or not _are_codes(values := table.numbers(column)):
        return False
    for other, peer in peers.items():
        measured = table.numbers(other)
        both = np.isfinite(values) & np.isfinite(measured)
        follows = both.any() and np.isclose(values[both], measured[both], rtol=0.15, atol=0.5).mean() > 0.8
        extends_name = channel.bearing is None and set(name_words(peer.name)) < set(name_words(channel.name))
        stands_out = both.sum() >= _ROWS_TO_JUDGE and not _are_codes(measured)
        if not follows and (stands_out or (extends_name and np.isfinite(measured).any())):
            return True
    return False


def _is_doubtful_vane(column: int, channels: Channels, table: TextTable) -> bool:
    """Tell whether a column only resembles a vane, as smd_wd does.

    Such a column has strange words and no height or unit, and either stands beside a plainer vane or never exceeds 180.
    """
    vane = channels[column]
    words = unexplained_words(vane.name)
    if vane.quantity != "wind_direction" or not words or vane.height or vane.units:
        return False
    if re.search("wind|wnd|vane|wdir|direction|richt", vane.name, re.IGNORECASE):
        return False
    if any(words & unexplained_words(other.name) for other in channels.values() if other.quantity == "wind_speed"):
        return False
    if any(not unexplained_words(peer.name) for peer in _peers(column, channels).values()):
        return True
    values = table.numbers(column)
    return not ((values > 180) & (values <= 360)).any()


def _is_spare_vector_mean(column: int, channels: Channels, table: TextTable) -> bool:
    if channels[column].quantity not in SPEEDS or not _VECTOR_MEAN.search(channels[column].name):
        return False
    scalars = [other for other, peer in _peers(column, channels).items() if not _VECTOR_MEAN.search(peer.name)]
    return any(np.isfinite(table.numbers(other)).any() for other in scalars)


def _flagged_rows(table: TextTable, channels: Channels) -> dict[int, Array]:
    """Mark, by column, the rows that a status column rules out. Unexplained codes draw a warning."""
    flagged = {column: np.zeros(len(table.cells), bool) for column in channels}
    is_windpro = bool(table.columns_matching(r"UID(_|\||$)"))
    unexplained = []
    for status, name in enumerate(table.names):
        if status in channels:
            continue
        if is_windpro and (scope := _WINDPRO_STATUS.match(name)):  # 0 is in order; all else is disabled or faulty
            for column in channels:
                if table.names[column].split("|")[0].endswith(scope[1].split("|")[0].lstrip("_")):
                    flagged[column] |= np.nan_to_num(table.numbers(status)) != 0
        elif subjects := _subjects(name, channels):
            codes = table.text(status)
            bad = codes.isin([code for code in codes.unique() if BAD_STATUS.match(code)]).to_numpy(bool)
            for column in subjects:
                flagged[column] |= bad
            if codes[~bad].nunique() > 1:
                unexplained.append(name)
    if unexplained:
        warn(
            f"The codes in {', '.join(unexplained)} are not known, so no value is dropped for them. If some mark bad "
            f"values, give those periods with {table_option('exclude')}."
        )
    return flagged


def _subjects(name: str, channels: Channels) -> list[int]:
    """List the winds that a status column is named after, or all of them if it names nothing else."""
    words = set(name_words(name))
    if words.isdisjoint(FLAG_WORDS):
        return []
    subject = words - FLAG_WORDS - {"data", "code"}
    winds = {column: channel for column, channel in channels.items() if channel.quantity in SPEED_AND_DIRECTION}
    return [column for column, wind in winds.items() if subject <= set(name_words(wind.name))]


def _read_values(table: TextTable, column: int, channel: MeasuredChannel) -> tuple[Array, dict[str, Array]]:
    """Read a column in our units, and mark the rows that lost their value for each reason."""
    raw = table.numbers(column)
    if channel.quantity not in _RANGES:
        return np.where((np.abs(raw) >= 9998) | np.isin(raw, channel.missing), np.nan, raw * (channel.scale or 1)), {}
    kind, low, high = _RANGES[channel.quantity]
    values = raw * _factor(channel, kind, table.origin)
    like_sentinel = np.isin(np.abs(raw).round(2), _SENTINELS)
    if kind == "direction" and _are_signed(values[~like_sentinel & ~np.isnan(values)]):
        low = -180
    outside = (values < low) | (values > high)
    implausible = outside | (np.abs(values) > _SUSPECT_SPEED) if kind == "speed" else outside
    marked_missing, other_text = _text_cells(table, column, raw)
    sentinel = (like_sentinel & implausible) | np.isin(raw, channel.missing) | marked_missing
    values[outside | sentinel] = np.nan
    if kind == "direction":
        values = (values + 180 if channel.towards else values) % 360
    return values, {"sentinel": sentinel, "out of range": outside & ~sentinel, "not a number": other_text}


def _factor(channel: MeasuredChannel, kind: str, origin: str) -> float:
    scale, units = 1.0, channel.units or EXAMPLES[kind]
    if scaled := re.fullmatch(r"(0[.,]0*1) ?(.+)", units):  # 0.1 m/s
        scale, units = float(scaled[1].replace(",", ".")), scaled[2]
    factors = conversion(units, kind)
    if not factors:
        raise InputError(
            f"The units {channel.units!r} of {channel.name!r} in {origin} are not known. In a "
            f"{table_option('mapping')} file, give it "
            f'units = "{EXAMPLES[kind]}" with the `scale` that converts to them, or is = "unused".'
        )
    return factors[0] * (channel.scale or scale)


def _are_signed(directions: Array) -> bool:
    """Tell whether directions run from -180 to 180. A single negative value, however frequent, is a code."""
    negative = directions[directions < 0]
    return bool(
        np.unique(negative).size > 1 and negative.size / directions.size > 0.02 and np.abs(directions).max() <= 180
    )


def _text_cells(table: TextTable, column: int, numbers: Array) -> tuple[Array, Array]:
    """Mark the rows whose cell is a missing mark such as MM or n/a, and those with any other text."""
    cells = table.cells[column]
    marked_missing, other_text = np.zeros(len(cells), bool), np.zeros(len(cells), bool)
    rows = np.flatnonzero(np.isnan(numbers) & cells.notna().to_numpy())
    texts = [str(cell).strip() for cell in cells.iloc[rows].tolist()]
    marked_missing[rows] = [marks_missing(text) for text in texts]
    other_text[rows] = [text != "" for text in texts]
    return marked_missing, other_text & ~marked_missing
