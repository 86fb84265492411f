"""A user's list of periods in which sensors are not to be believed."""

import re

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.timeaxis import DAY
from windatlas.storage.location import Location
from windatlas.tables.measurements.normal_form import Measurements
from windatlas.tables.parsing.files import read_text
from windatlas.tables.parsing.stamps import parse_stamps, settle_order
from windatlas.tables.parsing.table import Table, parse_table
from windatlas.tables.parsing.zones import to_utc


def excluded(measurements: Measurements) -> dict[str, Array]:
    """The rows to drop from each column. Times are on the data's clock, and both ends are included."""
    if not measurements.options.exclude:
        return {}
    location = Location.of(measurements.options.exclude, measurements.options.storage_options)
    table = parse_table(read_text(location), str(location))
    start_columns = table.columns_matching("start|from|begin")
    stop_columns = table.columns_matching("stop|end|until|(?<![a-z])to(?![a-z])")
    sensor_columns = table.columns_matching("sensor|column|channel|signal|instrument|variable|name")
    if not start_columns or not stop_columns or table.malformed:
        raise InputError(
            f"The exclusion list {table.origin} needs the columns Sensor, Start and Stop in every row, with quotes "
            f"around any text that holds a comma. It has {table.listing()}."
        )
    starts, stops = _periods(table, start_columns[0], stop_columns[0], measurements)
    if sensor_columns:
        sensors = table.text(sensor_columns[0]).tolist()
    else:
        warn(f"The exclusion list {table.origin} has no column Sensor, so its periods apply to all sensors.")
        sensors = ["all" for _ in starts]
    stamps = measurements.time.as_unit("s").asi8 + measurements.stamp_shift
    lost = {channel.name: np.zeros(len(stamps), bool) for channel in measurements.channels}
    for sensor, start, stop in zip(sensors, starts, stops, strict=True):
        is_remark = start == -np.inf and stop == np.inf and not (sensor_columns and sensor)
        if not is_remark:
            for name in _channels_named(sensor, measurements, table.origin):
                lost[name][np.searchsorted(stamps, start) : np.searchsorted(stamps, stop, side="right")] = True
    if not any(rows.any() for rows in lost.values()):
        warn(f"Nothing in the exclusion list {table.origin} falls within the record of {measurements.name}.")
    return lost


def _times(table: Table, column: int) -> pd.Series:
    """The column's texts, with the time of day if that stands in the next."""
    if column + 1 < len(table.names) and table.kind(column + 1) == "clock":
        return (table.text(column) + " " + table.text(column + 1)).str.strip()
    return table.text(column)


def _periods(table: Table, start_column: int, stop_column: int, measurements: Measurements) -> tuple[Array, Array]:
    """The starts and the stops, in seconds since 1970 as `measurements.time` counts them. An open end is infinite."""
    texts = pd.concat([_times(table, start_column), _times(table, stop_column)], ignore_index=True)
    is_stop = np.arange(len(texts)) >= len(table.cells)
    stamps = parse_stamps(texts)
    local = stamps.read(settle_order([stamps], table.origin, usual=measurements.options.day_first).day_first)
    # A stop without a time of day takes in that whole day.
    whole_day = is_stop & (local % DAY == 0) & ~texts.str.contains(r":|\d{10}").to_numpy(bool)
    seconds = to_utc(np.where(whole_day, local + DAY - 1, local), stamps.offset, measurements.zone)
    unreadable = texts[np.isnan(seconds) & (texts != "")]
    if not unreadable.empty:
        raise InputError(
            f"The time {unreadable.iloc[0][:40]!r} in {table.origin} cannot be read, or falls in a change of the "
            "clock. Write it as 2024-01-31 13:50, or as 2024-01-31 13:50+01:00."
        )
    open_end = np.where(is_stop, np.inf, -np.inf)
    starts, stops = np.split(np.where(np.isnan(seconds), open_end, seconds), 2)
    backwards = np.flatnonzero(starts > stops)
    if backwards.size:
        raise InputError(f"The period from {texts[backwards[0]]} in {table.origin} ends before it starts. Correct it.")
    return starts, stops


def _channels_named(sensor: str, measurements: Measurements, origin: str) -> list[str]:
    """A name stands for the columns that begin with it, but WS1 not for WS10."""
    names = [channel.name for channel in measurements.channels]
    if sensor.lower() in ("all", "*"):
        return names
    if not sensor:
        raise InputError(f"A period in {origin} names no sensor. Write All, or a column's name.")
    no_further_digit = r"(?!\d)" if sensor[-1].isdigit() else ""
    begins = re.compile(re.escape(sensor) + no_further_digit, re.IGNORECASE)
    if not any(map(begins.match, [*names, *measurements.unused])):
        raise InputError(f"{origin} names the sensor {sensor!r}, but no column begins so. Use All, or a column's name.")
    return list(filter(begins.match, names))
