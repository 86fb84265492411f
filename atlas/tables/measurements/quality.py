"""Quality control: screen out values that are possible, but not to be believed.

The filters are the user's list of periods, a profiler's weak signal, rain and stuck sensors. Each marks the failing
rows by column.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.timeaxis import DAY, HOUR
from windatlas.storage.location import Location
from windatlas.tables.measurements.channels import SIGNALS, SPEED_AND_DIRECTION, MeasuredChannel, has_wind_or_waves
from windatlas.tables.measurements.normal_form import DropCounts, Measurements
from windatlas.tables.parsing.files import read_text
from windatlas.tables.parsing.stamps import infer_date_order, parse_stamps, to_utc
from windatlas.tables.parsing.table import TextTable, parse_table

# Half the returns and a signal-to-noise ratio of 2 are POWER table 6-1's; -23 dB is a Windcube's threshold.
_LEAST_SIGNAL = {"availability": 50, "signal_to_noise": 2, "carrier_to_noise": -23}
_LEAST_RETURNS = 0.5
_WIND = (*SPEED_AND_DIRECTION, "wind_speed_deviation", "gust")
_CALM = 1.0  # m/s
_LONGEST_CALM_HOURS = 24


class _Stuck(NamedTuple):
    """A sensor with a resolution finer than this is stuck if it repeats a value for these hours and steps."""

    resolution: float
    hours: int
    steps: int


# The coarser the values, the longer a sound sensor repeats one.
_STUCK = {
    "wind_speed": [_Stuck(0.05, hours=1, steps=6), _Stuck(0.3, hours=6, steps=12), _Stuck(np.inf, hours=48, steps=24)],
    "wind_direction": [_Stuck(0.5, hours=1, steps=6), _Stuck(3, hours=6, steps=12), _Stuck(np.inf, hours=72, steps=24)],
}


def screen(measurements: Measurements, *, keep_stuck: bool = False) -> Measurements:
    """Remove the values that fail the quality filters.

    Parameters
    ----------
    measurements
        The record as it was read.
    keep_stuck
        Whether to keep values that repeat for hours, as a model's may.

    Returns
    -------
    Measurements
        A copy with NaN for each failing value, which is counted under the first reason that it meets.
    """
    failures = {
        "excluded": _excluded(measurements),
        "low signal": _low_signal(measurements),
        "rain": _rain(measurements),
        "stuck sensor": {} if keep_stuck else _stuck(measurements),
    }
    sensors, drops = measurements.sensors.copy(), DropCounts(measurements)
    channels = {channel.name: channel for channel in measurements.channels}
    for reason, failing in failures.items():
        lost = {name: rows & sensors[name].notna().to_numpy() for name, rows in failing.items() if rows.any()}
        drops.add_values(reason, lost, channels)
        for name, rows in lost.items():
            sensors[name] = sensors[name].mask(rows)
    kept = tuple(channel for name, channel in channels.items() if sensors[name].notna().any())
    if not has_wind_or_waves(kept):
        counts = ", ".join(f"{reason} {count:,}" for reason, count in drops.rows.items())
        raise InputError(
            f"No wind speed in {measurements.name} passes the quality filters (rows: {counts}). Check its units and "
            "columns with `windatlas inspect`."
        )
    emptied = [channel for channel in _channels(measurements, *SPEED_AND_DIRECTION) if channel not in kept]
    notes = [f"No value of {channel.name} passes the filters." for channel in emptied]
    return replace(
        measurements,
        sensors=sensors,
        channels=kept,
        dropped=drops.rows,
        dropped_values=drops.values,
        assumptions=(*measurements.assumptions, *notes),
    )


def stuck_share(measurements: Measurements) -> dict[str, float]:
    """Compute, for each speed and direction, the share of the steps in which it looks stuck."""
    return {name: float(rows.mean()) for name, rows in _stuck(measurements).items()}


def _channels(measurements: Measurements, *quantities: str) -> list[MeasuredChannel]:
    return [channel for channel in measurements.channels if channel.quantity in quantities]


def _excluded(measurements: Measurements) -> dict[str, Array]:
    """Mark the rows in the user's list of periods. Its times are on the data's clock, and both ends are included."""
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


def _times(table: TextTable, column: int) -> pd.Series:
    """Return a column's texts, with the time of day if that stands in the next column."""
    if column + 1 < len(table.names) and table.kind(column + 1) == "clock":
        return (table.text(column) + " " + table.text(column + 1)).str.strip()
    return table.text(column)


def _periods(table: TextTable, start_column: int, stop_column: int, measurements: Measurements) -> tuple[Array, Array]:
    """Read the starts and the stops, in seconds since 1970 as `measurements.time` counts. An open end is infinite."""
    texts = pd.concat([_times(table, start_column), _times(table, stop_column)], ignore_index=True)
    is_stop = np.arange(len(texts)) >= len(table.cells)
    stamps = parse_stamps(texts)
    local = stamps.read(infer_date_order([stamps], table.origin, usual=measurements.options.day_first).day_first)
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
    """List the channels whose names begin with `sensor`. WS1 does not stand for WS10."""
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


def _low_signal(measurements: Measurements) -> dict[str, Array]:
    """Mark the winds at each height where any measure of the signal at that height is weak."""
    sensors = measurements.sensors
    # Files do not say how many pulses were sent, so the best gate's usual count stands for that.
    usual_counts = [sensors[count.name].quantile(0.9) for count in _channels(measurements, "valid_count")]
    least = _LEAST_SIGNAL | {"valid_count": _LEAST_RETURNS * max(usual_counts, default=0)}
    availabilities = [sensors[share.name].max() for share in _channels(measurements, "availability")]
    if 0 < max(availabilities, default=0) <= 1:  # a fraction, not per cent
        least["availability"] /= 100
    weak: dict[float | None, Array] = {}
    for signal in _channels(measurements, *SIGNALS):
        too_low = sensors[signal.name].to_numpy() < least[signal.quantity]
        weak[signal.height] = weak.get(signal.height, False) | too_low
    return {wind.name: weak[wind.height] for wind in _channels(measurements, *_WIND) if wind.height in weak}


def _rain(measurements: Measurements) -> dict[str, Array]:
    """Mark a profiler's winds in rain, which does not disturb a cup.

    A share of the time counts as rain from a half, and a flag or an amount from above zero.
    """
    gauges = _channels(measurements, "rain")
    if not gauges:
        return {}
    wet = measurements.sensors[gauges[0].name].to_numpy() > (50 if gauges[0].units == "%" else 0)
    gates = {signal.height for signal in _channels(measurements, *SIGNALS)}
    return {wind.name: wet for wind in _channels(measurements, *_WIND) if wind.height in gates}


def _stuck(measurements: Measurements) -> dict[str, Array]:
    """Mark the runs of one value that are too long for the sensor's resolution."""
    stuck = {}
    for channel in _channels(measurements, *_STUCK):
        values = measurements.sensors[channel.name].to_numpy()
        gaps = np.diff(np.unique(values[~np.isnan(values)]))
        resolution = np.median(gaps) if gaps.size else 0
        rule = next(rule for rule in _STUCK[channel.quantity] if resolution < rule.resolution)
        run_number = np.cumsum(np.diff(values, prepend=np.nan) != 0)
        run_length = np.bincount(run_number)[run_number]
        # A cup at rest repeats its offset, and to drop true calms would raise the mean.
        calm = (values < _CALM) & (channel.quantity == "wind_speed")
        hours = np.where(calm, max(rule.hours, _LONGEST_CALM_HOURS), rule.hours)
        stuck[channel.name] = (run_length >= rule.steps) & (run_length * measurements.step >= hours * HOUR)
    return stuck
