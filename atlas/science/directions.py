"""Directions are where the wind comes from, in degrees clockwise from true north: u > 0, v = 0 is 270."""

import numpy as np

from windatlas.core.arrays import Array


def components(speed: Array, direction: Array) -> tuple[Array, Array]:
    """Eastward and northward wind."""
    angle = np.radians(direction)
    return -speed * np.sin(angle), -speed * np.cos(angle)


def direction_of(eastward: Array, northward: Array) -> Array:
    """In [0, 360); NaN for a calm. Rounded, so that float32 components cannot turn 0 into 359.999."""
    angle = np.degrees(np.arctan2(-eastward, -northward), dtype=float).round(5) % 360
    return np.where((eastward == 0) & (northward == 0), np.nan, angle)


def turn_to_true_north(along_x: Array, along_y: Array, grid_north: Array) -> tuple[Array, Array]:
    """Eastward and northward wind from components along a grid whose y axis has the bearing `grid_north`."""
    angle = np.radians(grid_north).astype(along_x.dtype)
    cos, sin = np.cos(angle), np.sin(angle)
    return along_x * cos + along_y * sin, along_y * cos - along_x * sin


def sector_centres(sectors: int) -> Array:
    return np.arange(sectors) * (360 / sectors)
