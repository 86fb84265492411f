"""A column's values in our units, without sentinels and impossible numbers."""

import re

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.units import EXAMPLES, conversion
from windatlas.tables.measurements.channels import Channel
from windatlas.tables.parsing.cells import marks_missing
from windatlas.tables.parsing.reader import Table

# Quantity -> the kind of its units, and its range in m/s, degrees, m or s.
_RANGES = {
    "wind_speed": ("speed", 0, 75), "wind_speed_deviation": ("speed", 0, 20), "gust": ("speed", 0, 98),
    "eastward_wind": ("speed", -75, 75), "northward_wind": ("speed", -75, 75), "wind_direction": ("direction", 0, 360),
    "wave_height": ("length", 0, 30), "wave_mean_period": ("duration", 0, 40), "wave_peak_period": ("duration", 0, 40),
    "wave_direction": ("direction", 0, 360),
}  # fmt: skip
_SENTINELS = (
    9,
    9.9,
    9.99,
    99,
    99.9,
    99.99,
    990,
    999,
    999.9,
    999.99,
    1000,
    6999,
    7999,
    9998,
    9999,
    9999.9,
    32767,
    99999,
)
_SUSPECT_SPEED = 40  # 99 is a real speed in km/h, but hardly in knots


def _factor(channel: Channel, kind: str, origin: str) -> float:
    scaled = re.fullmatch(r"(0[.,]0*1) ?(.+)", channel.units or "")
    if not (factors := conversion(scaled[2] if scaled else channel.units or EXAMPLES[kind], kind)):
        raise InputError(
            f"The units {channel.units!r} of {channel.name!r} in {origin} are not known. Give its units, or mark it "
            "as unused, in a --mapping file."
        )
    return factors[0] * (float(scaled[1].replace(",", ".")) if scaled else 1)


def read_values(table: Table, column: int, channel: Channel) -> tuple[Array, dict[str, Array]]:
    """The values, and which rows lost theirs for each reason."""
    raw = table.numbers(column)
    if channel.quantity not in _RANGES:
        return np.where(np.abs(raw) >= 9998, np.nan, raw), {}
    kind, low, high = _RANGES[channel.quantity]
    values = raw * _factor(channel, kind, table.origin)
    coded = np.isin(np.abs(raw).round(2), _SENTINELS)
    if kind == "direction":
        plain = values[~coded & ~np.isnan(values)]
        if (
            plain.size
            and np.abs(plain).max() <= 180
            and (plain < 0).mean() > 0.02
            and np.unique(plain[plain < 0]).size > 1
        ):
            low = -180
    outside = (values < low) | (values > high)
    suspect = (np.abs(values) > _SUSPECT_SPEED) & (kind == "speed")
    sentinel, words = (coded & (outside | suspect)) | np.isin(raw, channel.missing), np.zeros(len(raw), bool)
    if (cells := table.cells[column]).dtype.kind not in "fiu":
        rows = np.flatnonzero(np.isnan(raw) & cells.notna().to_numpy())
        texts = [str(cell).strip() for cell in cells.iloc[rows].tolist()]
        sentinel[rows] = [marks_missing(text) for text in texts]
        words[rows] = ~sentinel[rows] & np.array([bool(text) for text in texts], bool)
    values[outside | sentinel] = np.nan
    if kind == "direction":
        values = (values + 180 * channel.towards) % 360
    return values, {"sentinel": sentinel, "out of range": outside & ~sentinel, "not a number": words}
