"""Geostrophic wind from sea-level pressure.

Source: Watson et al. (2001), POWER, chapter 3, which misprints the sign of v.
"""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.density import STANDARD_AIR_DENSITY

HALF_SPAN_LATITUDE, HALF_SPAN_LONGITUDE = 1.0, 2.0  # degrees to either side, for the differences
EQUATORIAL_BAND = 15.0  # degrees; within it the wind is not geostrophic
IMPOSSIBLE_SPEED = 100.0  # m/s
SPLINE_REACH = 5  # nodes beyond the interval; a node's influence falls by 0.27 for each
_OMEGA, _EARTH_RADIUS = 7.292e-5, 6_371_000.0


def coriolis(latitude: Array) -> Array:
    """f = 2 Omega sin(latitude), in 1/s."""
    return np.asarray(2 * _OMEGA * np.sin(np.radians(latitude)))


def difference_points(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """(4, ...): the places to the north, south, east and west of each."""
    east, north = (np.reshape(own, (4, *[1] * longitude.ndim)) for own in ([0, 0, 1, -1], [1, -1, 0, 0]))
    return longitude + HALF_SPAN_LONGITUDE * east, latitude + HALF_SPAN_LATITUDE * north


def wind_from_differences(pressure: Array, latitude: Array) -> Array:
    """(2, ...): u = -dp/dy / (f rho) and v = dp/dx / (f rho) in m/s, from Pa at the `difference_points`."""
    north, south, east, west = pressure
    dy = 2 * _EARTH_RADIUS * np.radians(HALF_SPAN_LATITUDE)
    dx = 2 * _EARTH_RADIUS * np.radians(HALF_SPAN_LONGITUDE) * np.cos(np.radians(latitude))
    return np.asarray(
        np.stack([(south - north) / dy, (east - west) / dx]) / (coriolis(latitude) * STANDARD_AIR_DENSITY)
    )


def spline_weights(axis: Array, positions: Array) -> Array:
    """(position, node): the cubic spline through the nodes near each fractional index, as weights on all nodes."""
    from scipy.interpolate import CubicSpline  # slow to import, and no build from wind needs it

    weights = np.zeros((len(positions), len(axis)))
    intervals = np.minimum(positions.astype(int), len(axis) - 2)
    for interval in np.unique(intervals):
        near = slice(max(interval - SPLINE_REACH, 0), interval + 2 + SPLINE_REACH)
        places = np.interp(positions[intervals == interval], np.arange(len(axis)), axis)
        weights[intervals == interval, near] = CubicSpline(axis[near], np.eye(len(axis[near])))(places)
    return weights


def filled(maps: Array) -> Array:
    """(step, row, column) with gaps bridged linearly along rows, then columns, and held at the edges."""
    for axis in (2, 1):
        gaps = np.isnan(maps)
        if not gaps.any():
            break
        size = maps.shape[axis]
        index = np.expand_dims(np.arange(size), [other for other in range(3) if other != axis])
        before = np.maximum.accumulate(np.where(gaps, -1, index), axis=axis)
        after = np.flip(np.minimum.accumulate(np.flip(np.where(gaps, size, index), axis), axis=axis), axis)
        before, after = np.where(before < 0, after, before), np.where(after == size, before, after)
        low, high = (np.take_along_axis(maps, own.clip(0, size - 1), axis) for own in (before, after))
        maps = (low + (high - low) * (index - before) / np.maximum(after - before, 1)).astype(maps.dtype)
    return maps
