"""The filters: exclusions, a profiler's weak signal, rain and stuck sensors. Each marks the failing rows by column."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import HOUR
from windatlas.tables.measurements.channels import SIGNALS, SPEED_AND_DIRECTION, Channel, has_wind_or_waves
from windatlas.tables.measurements.normal_form import Losses, Measurements
from windatlas.tables.measurements.quality.exclusions import excluded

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
    """A copy without the values that fail. Each counts under the first reason that it meets."""
    failures = {
        "excluded": excluded(measurements),
        "low signal": _low_signal(measurements),
        "rain": _rain(measurements),
        "stuck sensor": {} if keep_stuck else _stuck(measurements),
    }
    sensors, losses = measurements.sensors.copy(), Losses(measurements)
    channels = {channel.name: channel for channel in measurements.channels}
    for reason, failing in failures.items():
        lost = {name: rows & sensors[name].notna().to_numpy() for name, rows in failing.items() if rows.any()}
        losses.add_values(reason, lost, channels)
        for name, rows in lost.items():
            sensors[name] = sensors[name].mask(rows)
    kept = tuple(channel for name, channel in channels.items() if sensors[name].notna().any())
    if not has_wind_or_waves(kept):
        counts = ", ".join(f"{reason} {count:,}" for reason, count in losses.rows.items())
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
        dropped=losses.rows,
        dropped_values=losses.values,
        assumptions=(*measurements.assumptions, *notes),
    )


def stuck_share(measurements: Measurements) -> dict[str, float]:
    """For each speed and direction, the share of the steps in which it looks stuck."""
    return {name: float(rows.mean()) for name, rows in _stuck(measurements).items()}


def _channels(measurements: Measurements, *quantities: str) -> list[Channel]:
    return [channel for channel in measurements.channels if channel.quantity in quantities]


def _low_signal(measurements: Measurements) -> dict[str, Array]:
    """The winds at a height fail where any measure of the signal at that height is weak."""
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
    """Rain disturbs a profiler, not a cup. A share counts from a half; a flag or an amount from above zero."""
    gauges = _channels(measurements, "rain")
    if not gauges:
        return {}
    wet = measurements.sensors[gauges[0].name].to_numpy() > (50 if gauges[0].units == "%" else 0)
    gates = {signal.height for signal in _channels(measurements, *SIGNALS)}
    return {wind.name: wet for wind in _channels(measurements, *_WIND) if wind.height in gates}


def _stuck(measurements: Measurements) -> dict[str, Array]:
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
