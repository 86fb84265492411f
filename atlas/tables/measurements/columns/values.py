"""A column's values in our units, without sentinels and impossible numbers."""

import re
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.units import EXAMPLES, conversion
from windatlas.tables.measurements.channels import Channel, Quantity
from windatlas.tables.parsing.cells import marks_missing
from windatlas.tables.parsing.table import Table


class _Range(NamedTuple):
    """The possible values, in m/s, degrees, m or s."""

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
_NINES = (9, 9.9, 9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999)
_SENTINELS = (*_NINES, 990, 1000, 6999, 7999, 9998, 32767)
_SUSPECT_SPEED = 40  # m/s: 99 is a real speed in km/h, but hardly in knots


def read_values(table: Table, column: int, channel: Channel) -> tuple[Array, dict[str, Array]]:
    """The values, and which rows lost theirs for each reason."""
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


def _factor(channel: Channel, kind: str, origin: str) -> float:
    scale, units = 1.0, channel.units or EXAMPLES[kind]
    if scaled := re.fullmatch(r"(0[.,]0*1) ?(.+)", units):  # 0.1 m/s
        scale, units = float(scaled[1].replace(",", ".")), scaled[2]
    factors = conversion(units, kind)
    if not factors:
        raise InputError(
            f"The units {channel.units!r} of {channel.name!r} in {origin} are not known. In a --mapping file, give it "
            f'units = "{EXAMPLES[kind]}" with the `scale` that converts to them, or is = "unused".'
        )
    return factors[0] * (channel.scale or scale)


def _are_signed(directions: Array) -> bool:
    """Whether they run from -180 to 180. A single negative value, however often it comes, is a code."""
    negative = directions[directions < 0]
    return bool(
        np.unique(negative).size > 1 and negative.size / directions.size > 0.02 and np.abs(directions).max() <= 180
    )


def _text_cells(table: Table, column: int, numbers: Array) -> tuple[Array, Array]:
    """The rows whose cell is a mark such as MM or n/a, and those with any other text."""
    cells = table.cells[column]
    marked_missing, other_text = np.zeros(len(cells), bool), np.zeros(len(cells), bool)
    rows = np.flatnonzero(np.isnan(numbers) & cells.notna().to_numpy())
    texts = [str(cell).strip() for cell in cells.iloc[rows].tolist()]
    marked_missing[rows] = [marks_missing(text) for text in texts]
    other_text[rows] = [text != "" for text in texts]
    return marked_missing, other_text & ~marked_missing
