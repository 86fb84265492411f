"""A user's list of periods in which sensors are not to be believed."""

import re

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.timeaxis import DAY
from windatlas.storage.location import Location
from windatlas.tables.measurements.normal_form import Measurements
from windatlas.tables.parsing.reader import SMALL_TABLE_BYTES, Table, read_table
from windatlas.tables.parsing.stamps import parse_stamps, settle_order, to_utc

_HEADS = (
    r"start|from|begin",
    r"stop|end|until|(?<![a-z])to(?![a-z])",
    r"sensor|column|channel|signal|instrument|variable|name",
)


def excluded(measurements: Measurements, url: str) -> dict[str, Array]:
    """The rows to drop from each column. Times are on the data's own clock, and both ends are included."""
    table = read_table(Location.of(url, measurements.options.storage_options), SMALL_TABLE_BYTES)
    start, stop, sensor = (
        next((at for at, name in enumerate(table.names) if re.search(head, name.lower())), None) for head in _HEADS
    )
    if start is None or stop is None or table.malformed:
        raise InputError(
            f"The exclusion list {table.origin} needs the columns Sensor, Start and Stop in every row, with quotes "
            f"around any text that holds a comma. It has {table.listing()}."
        )
    starts, stops = _periods(table, start, stop, measurements)
    stamps = measurements.time.as_unit("s").asi8 + measurements.stamp_shift
    lost = {own.name: np.zeros(len(stamps), bool) for own in measurements.channels}
    if sensor is None:
        warn(f"The exclusion list {table.origin} has no column Sensor, so its periods apply to all sensors.")
    sensors = ["all"] * len(starts) if sensor is None else table.text(sensor).tolist()
    for name, first, last in zip(sensors, starts, stops, strict=True):
        if first == -np.inf and last == np.inf and (sensor is None or not name):
            continue
        for column in _columns(name, measurements, table.origin):
            lost[column][np.searchsorted(stamps, first) : np.searchsorted(stamps, last, "right")] = True
    if not any(rows.any() for rows in lost.values()):
        warn(f"Nothing in the exclusion list {table.origin} falls within the record of {measurements.name}.")
    return lost


def _times(table: Table, column: int) -> pd.Series:
    if column + 1 < len(table.names) and table.kind(column + 1) == "clock":
        return (table.text(column) + " " + table.text(column + 1)).str.strip()
    return table.text(column)


def _periods(table: Table, start: int, stop: int, measurements: Measurements) -> tuple[Array, Array]:
    texts = pd.concat([_times(table, start), _times(table, stop)], ignore_index=True)
    stamps = parse_stamps(texts)
    day_first = settle_order([stamps], table.origin, measurements.options.day_first)[0]
    local, is_stop = stamps.read(day_first), np.arange(len(texts)) >= len(texts) // 2
    whole_day = is_stop & (local % DAY == 0) & ~texts.str.contains(r":|\d{10}").to_numpy(bool)
    seconds = to_utc(local + whole_day * (DAY - 1), stamps.offset, measurements.zone)
    if len(unreadable := texts[np.isnan(seconds) & (texts != "")]):
        raise InputError(
            f"The time {unreadable.iloc[0][:40]!r} in {table.origin} cannot be read, or falls in a change of the "
            "clock. Write it as 2024-01-31 13:50, or as 2024-01-31 13:50+01:00."
        )
    starts, stops = np.split(np.where(np.isnan(seconds), np.where(is_stop, np.inf, -np.inf), seconds), 2)
    if (backwards := np.flatnonzero(starts > stops)).size:
        raise InputError(f"The period from {texts[backwards[0]]} in {table.origin} ends before it starts. Correct it.")
    return starts, stops


def _columns(sensor: str, measurements: Measurements, origin: str) -> list[str]:
    """A name stands for the columns that begin with it, but WS1 not for WS10."""
    names = [own.name for own in measurements.channels]
    if sensor.lower() in ("all", "*"):
        return names
    if not sensor:
        raise InputError(f"A period in {origin} names no sensor. Write All, or a column's name.")
    begins = re.compile(re.escape(sensor) + r"(?!\d)" * sensor[-1].isdigit(), re.IGNORECASE)
    if not any(map(begins.match, [*names, *measurements.unused])):
        raise InputError(f"{origin} names the sensor {sensor!r}, but no column begins so. Use All, or a column's name.")
    return list(filter(begins.match, names))
