"""One value for each height from the sensors that stand there."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.science.directions import components, direction_of
from windatlas.tables.measurements.channels import Channel

WAKE_HALF_WIDTH = 30
_FAILED_RATIO, _FAILED_GAP = 0.7, 1.0


def by_height(channels: Sequence[Channel], quantity: str) -> dict[float, list[Channel]]:
    chosen = [own for own in channels if own.quantity == quantity]
    heights = sorted({own.height for own in chosen if own.height is not None})
    return {height: [own for own in chosen if own.height == height] for height in heights}


def mean_direction(directions: Array) -> Array:
    """Of the vanes (columns) that have a value."""
    if directions.shape[1] == 1:
        return directions[:, 0]
    u, v = (np.nansum(part, axis=1) for part in components(np.ones(1), directions))
    return np.where(np.hypot(u, v) > 1e-6, direction_of(u, v), np.nan)


def usable_booms(speeds: Array, booms: Sequence[Channel], direction: Array) -> Array:
    """Which anemometers (columns) count at each step.

    Wakes, ice and worn bearings only slow a cup. So the fastest always counts, and another does unless it is behind
    the mast or far slower.
    """
    fastest = np.fmax.reduce(speeds, axis=1, keepdims=True)
    bearings = np.array([np.nan if own.bearing is None else own.bearing for own in booms])
    waked = np.abs((direction[:, None] - bearings) % 360 - 180) <= WAKE_HALF_WIDTH
    failed = (speeds < _FAILED_RATIO * fastest) & (speeds < fastest - _FAILED_GAP)
    return np.asarray((speeds == fastest) | (~np.isnan(speeds) & ~waked & ~failed))


def mean_of(values: Array, usable: Array) -> Array:
    usable = usable & ~np.isnan(values)
    count = usable.sum(axis=1)
    return np.asarray(np.where(usable, values, 0).sum(axis=1) / np.where(count, count, np.nan))


def companions(sensors: pd.DataFrame, booms: Sequence[Channel], candidates: Sequence[Channel]) -> Array:
    """Each anemometer's deviation or gust. Where names do not pair them, the first serves all."""
    candidates = sorted(candidates, key=lambda own: "gust" not in own.name.lower())  # rather than the highest sample
    paired = [next((own for own in candidates if own.sensor == boom.sensor), None) for boom in booms]
    chosen = paired if any(paired) else [candidates[0]] * len(booms)
    return np.column_stack([sensors[own.name] if own else np.full(len(sensors), np.nan) for own in chosen])
