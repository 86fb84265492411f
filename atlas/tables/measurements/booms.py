"""One value for each height from the sensors that stand there."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array, ratio
from windatlas.science.directions import components, direction_of
from windatlas.tables.measurements.channels import Channel

_WAKE_HALF_WIDTH = 30  # degrees
# A cup has failed if it reads under this share of the fastest, and this many m/s less.
_FAILED_RATIO, _FAILED_GAP = 0.7, 1.0


def by_height(channels: Sequence[Channel], quantity: str) -> dict[float, list[Channel]]:
    """The channels of one quantity at each height, from the lowest up."""
    chosen = [channel for channel in channels if channel.quantity == quantity]
    heights = sorted({channel.height for channel in chosen if channel.height is not None})
    return {height: [channel for channel in chosen if channel.height == height] for height in heights}


def mean_direction(directions: Array) -> Array:
    """The vector mean of the vanes (columns) that have a value; NaN where they cancel."""
    if directions.shape[1] == 1:
        return directions[:, 0]
    u, v = (np.nansum(part, axis=1) for part in components(np.ones(1), directions))
    return np.where(np.hypot(u, v) > 1e-6, direction_of(u, v), np.nan)


def usable_anemometers(speeds: Array, anemometers: Sequence[Channel], direction: Array) -> Array:
    """Which anemometers (columns) count at each step.

    Wakes, ice and worn bearings only slow a cup. So the fastest always counts, and another does unless it is behind
    the mast or far slower.
    """
    fastest = np.fmax.reduce(speeds, axis=1, keepdims=True)
    bearings = np.array([anemometer.bearing for anemometer in anemometers], dtype=float)  # None becomes NaN
    waked = np.abs((direction[:, None] - bearings) % 360 - 180) <= _WAKE_HALF_WIDTH
    failed = (speeds < _FAILED_RATIO * fastest) & (speeds < fastest - _FAILED_GAP)
    return np.asarray((speeds == fastest) | (~np.isnan(speeds) & ~waked & ~failed))


def mean_of(values: Array, usable: Array) -> Array:
    """At each step, the mean over the usable columns that have a value."""
    usable = usable & ~np.isnan(values)
    return ratio(np.where(usable, values, 0).sum(axis=1), usable.sum(axis=1))


def companions(sensors: pd.DataFrame, anemometers: Sequence[Channel], candidates: Sequence[Channel]) -> Array:
    """A column with each anemometer's deviation or gust. Where names do not pair them, the first serves all."""
    # A gust comes before a maximum, which is only the highest sample.
    candidates = sorted(candidates, key=lambda candidate: "gust" not in candidate.name.lower())
    first_of_sensor = {candidate.sensor: candidate.name for candidate in reversed(candidates)}
    names = [first_of_sensor.get(anemometer.sensor) for anemometer in anemometers]
    if all(name is None for name in names):
        names = [candidates[0].name for _ in anemometers]
    return np.column_stack([np.full(len(sensors), np.nan) if name is None else sensors[name] for name in names])
