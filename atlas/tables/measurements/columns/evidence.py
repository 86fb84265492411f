"""Columns whose names pass for a sensor's, but which the rest of the table shows to be something else."""

import re
from collections.abc import Iterable

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.tables.measurements.channels import SPEEDS, Channel, name_words, unexplained_words
from windatlas.tables.parsing.table import Table

_Channels = dict[int, Channel]  # by column
_MOST_CODES = 12
_ROWS_TO_JUDGE = 20
_VECTOR_MEAN = re.compile(r"vec|vct|resultant|(?<![a-z])(res|rslt|u_wvt)(?![a-z])", re.IGNORECASE)
_TYPICAL_HECTOPASCALS = {700, 850, 925, 950, 975}


def without_lookalikes(channels: _Channels, table: Table, notes: list[str]) -> _Channels:
    """Only channels that are known by their name alone are doubted."""
    if levels := _pressure_levels(channels):
        channels = {column: channel for column, channel in channels.items() if channel not in levels}
        message = (
            f"{_listed(levels)}: taken for pressure levels in hPa, and not used. If the numbers are metres, give them "
            "as heights in a --mapping file."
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
        notes += [f"{channels[column].name} is not used: {reason}. --mapping says otherwise." for column in doubted]
        channels = {column: channel for column, channel in channels.items() if column not in doubted}
    for channel in channels.values():
        if channel.by_name_only and channel.quantity == "wind_speed" and _VECTOR_MEAN.search(channel.name):
            notes.append(f"{channel.name} seems to be a vector mean, which is lower than the mean speed.")
    return channels


def _listed(channels: Iterable[Channel]) -> str:
    return ", ".join(channel.name for channel in channels)


def _pressure_levels(channels: _Channels) -> list[Channel]:
    """Numbers without a unit, as in u850, are hPa if they are the usual levels and no profiler's gates lead there."""
    heights = {channel.height for channel in channels.values() if channel.height}
    bare = [channel for channel in channels.values() if channel.by_name_only and channel.bare_height]
    numbers = {channel.height for channel in bare}
    has_gates = any(height > 300 and height % 25 for height in heights) or {350, 400, 450} <= heights
    stands_alone = numbers & {500, 1000} and not any(100 < height < 500 for height in heights)
    if has_gates or not (numbers & _TYPICAL_HECTOPASCALS or stands_alone):
        return []
    lowest = 200 if 500 in numbers else 400
    return [channel for channel in bare if (channel.height or 0) >= lowest]


def _peers(column: int, channels: _Channels) -> _Channels:
    """The others of the same quantity at the same height."""
    kind = channels[column].quantity, channels[column].height
    return {at: other for at, other in channels.items() if at != column and (other.quantity, other.height) == kind}


def _are_codes(values: Array) -> bool:
    distinct = np.unique(values[np.isfinite(values)])
    return len(distinct) <= _MOST_CODES and bool((distinct % 1 == 0).all())


def _holds_codes(column: int, channels: _Channels, table: Table) -> bool:
    """A few whole numbers, or text, which do not follow the sensor that they stand beside."""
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


def _is_doubtful_vane(column: int, channels: _Channels, table: Table) -> bool:
    """Such as smd_wd: strange words, no height or unit, and either a plainer vane or no value over 180."""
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


def _is_spare_vector_mean(column: int, channels: _Channels, table: Table) -> bool:
    if channels[column].quantity not in SPEEDS or not _VECTOR_MEAN.search(channels[column].name):
        return False
    scalars = [other for other, peer in _peers(column, channels).items() if not _VECTOR_MEAN.search(peer.name)]
    return any(np.isfinite(table.numbers(other)).any() for other in scalars)
