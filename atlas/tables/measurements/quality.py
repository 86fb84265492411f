"""Filters beyond sentinels and range: exclusions, stuck sensors, and a profiler's weak signal."""

from dataclasses import replace

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import HOUR
from windatlas.tables.measurements.channels import SIGNALS
from windatlas.tables.measurements.exclusions import excluded
from windatlas.tables.measurements.normal_form import Losses, Measurements

# Half the returns and a signal-to-noise ratio of 2 are POWER table 6-1's; -23 dB is a Windcube's own threshold.
_LEAST_SIGNAL = {"availability": 50, "signal_to_noise": 2, "carrier_to_noise": -23}
_LEAST_RETURNS = 0.5
_CALM = 1.0
# The coarser the values, the longer a sound sensor repeats one: (resolution below, hours, steps).
_STUCK = {
    "wind_speed": ((0.05, 1, 6), (0.3, 6, 12), (np.inf, 48, 24)),
    "wind_direction": ((0.5, 1, 6), (3, 6, 12), (np.inf, 72, 24)),
}
_LONGEST_CALM_HOURS = 24
_WIND = ("wind_speed", "wind_direction", "wind_speed_deviation", "gust")


def screen(measurements: Measurements) -> Measurements:
    """A copy without the values that fail. Each counts under the first reason that it meets."""
    url = measurements.options.exclude
    failures = {
        "excluded": excluded(measurements, url) if url else {},
        "low signal": _low_signal(measurements),
        "rain": _rain(measurements),
        "stuck sensor": _stuck(measurements),
    }
    sensors, losses = measurements.sensors.copy(), Losses(measurements)
    channels = {own.name: own for own in measurements.channels}
    for reason, failing in failures.items():
        lost = {name: rows & sensors[name].notna().to_numpy() for name, rows in failing.items() if rows.any()}
        losses.add_values(reason, lost, channels)
        for name, rows in lost.items():
            sensors[name] = sensors[name].mask(rows)
    kept = tuple(own for own in measurements.channels if sensors[own.name].notna().any())
    if not any(own.quantity in ("wind_speed", "wave_height") for own in kept):
        counts = ", ".join(f"{reason} {count:,}" for reason, count in losses.rows.items())
        raise InputError(f"No wind speed in {measurements.name} passes the filters (rows: {counts}). Check the record.")
    emptied = [own for own in measurements.channels if own not in kept and own.quantity in _STUCK]
    return replace(
        measurements,
        sensors=sensors,
        channels=kept,
        dropped=losses.rows,
        dropped_values=losses.values,
        assumptions=(*measurements.assumptions, *(f"No value of {own.name} passes the filters." for own in emptied)),
    )


def _low_signal(measurements: Measurements) -> dict[str, Array]:
    signals = [own for own in measurements.channels if own.quantity in SIGNALS]
    counts = [measurements.sensors[own.name].quantile(0.9) for own in signals if own.quantity == "valid_count"]
    # Files do not say how many pulses were sent, so the best gate's usual count stands for that.
    least = _LEAST_SIGNAL | {"valid_count": _LEAST_RETURNS * max(counts, default=0)}
    shares = [measurements.sensors[own.name].max() for own in signals if own.quantity == "availability"]
    if 0 < max(shares, default=0) <= 1:
        least["availability"] /= 100
    weak: dict[float | None, Array] = {}
    for own in signals:
        weak[own.height] = weak.get(own.height, False) | (
            measurements.sensors[own.name].to_numpy() < least[own.quantity]
        )
    return {own.name: weak[own.height] for own in measurements.channels if own.quantity in _WIND and own.height in weak}


def _rain(measurements: Measurements) -> dict[str, Array]:
    """Rain disturbs a profiler, not a cup. A share counts from a half; a flag or an amount from above zero."""
    gauge = next((own for own in measurements.channels if own.quantity == "rain"), None)
    gates = {own.height for own in measurements.channels if own.quantity in SIGNALS}
    if gauge is None:
        return {}
    wet = measurements.sensors[gauge.name].to_numpy() > (50 if gauge.units == "%" else 0)
    return {own.name: wet for own in measurements.channels if own.quantity in _WIND and own.height in gates}


def _stuck(measurements: Measurements) -> dict[str, Array]:
    stuck = {}
    for own in measurements.channels:
        if own.quantity not in _STUCK:
            continue
        values = measurements.sensors[own.name].to_numpy()
        gaps = np.diff(np.unique(values[~np.isnan(values)]))
        resolution = np.median(gaps) if gaps.size else 0
        hours, steps = next(rule[1:] for rule in _STUCK[own.quantity] if resolution < rule[0])
        runs = np.cumsum(np.diff(values, prepend=np.nan) != 0)
        length = np.bincount(runs)[runs]
        # A cup at rest repeats its offset, and to drop true calms would raise the mean.
        calm = (values < _CALM) & (own.quantity == "wind_speed")
        needed = np.where(calm, max(hours, _LONGEST_CALM_HOURS), hours) * HOUR
        stuck[own.name] = (length >= steps) & (length * measurements.step >= needed)
    return stuck
