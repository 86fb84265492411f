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
_OMEGA = 7.292e-5  # 1/s
_EARTH_RADIUS = 6_371_000.0  # m


def coriolis(latitude: Array) -> Array:
    """f = 2 Omega sin(latitude), in 1/s."""
    return np.asarray(2 * _OMEGA * np.sin(np.radians(latitude)))


def difference_points(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """(4, ...): the places to the north, south, east and west of each."""
    first_axis = (4,) + (1,) * longitude.ndim
    north, east = np.reshape([1, -1, 0, 0], first_axis), np.reshape([0, 0, 1, -1], first_axis)
    return longitude + HALF_SPAN_LONGITUDE * east, latitude + HALF_SPAN_LATITUDE * north


def wind_from_differences(pressure: Array, latitude: Array) -> Array:
    """(2, ...): u = -dp/dy / (f rho) and v = dp/dx / (f rho) in m/s, from Pa at the `difference_points`."""
    north, south, east, west = pressure
    dy = 2 * _EARTH_RADIUS * np.radians(HALF_SPAN_LATITUDE)
    dx = 2 * _EARTH_RADIUS * np.radians(HALF_SPAN_LONGITUDE) * np.cos(np.radians(latitude))
    gradient = np.stack([(south - north) / dy, (east - west) / dx])
    return np.asarray(gradient / (coriolis(latitude) * STANDARD_AIR_DENSITY))


def spline_weights(axis: Array, positions: Array) -> Array:
    """(position, node): the cubic spline through the nodes near each fractional index, as weights on all nodes."""
    from scipy.interpolate import CubicSpline  # slow to import, and no build from wind needs it

    weights = np.zeros((len(positions), len(axis)))
    intervals = np.minimum(positions.astype(int), len(axis) - 2)
    for interval in np.unique(intervals):
        near = slice(max(interval - SPLINE_REACH, 0), interval + 2 + SPLINE_REACH)
        inside = intervals == interval
        places = np.interp(positions[inside], np.arange(len(axis)), axis)
        weights[inside, near] = CubicSpline(axis[near], np.eye(len(axis[near])))(places)
    return weights


def filled(maps: Array) -> Array:
    """(step, row, column) with gaps bridged linearly along rows, then columns, and held at the edges."""
    for axis in (2, 1):
        if not np.isnan(maps).any():
            break
        maps = np.ascontiguousarray(_bridged(maps.swapaxes(axis, -1)).swapaxes(axis, -1))
    return maps


def _bridged(values: Array) -> Array:
    """As np.interp over the gaps of the last axis, for all lines at once."""
    gaps = np.isnan(values)
    size = values.shape[-1]
    index = np.arange(size)
    # The nearest value on either side; at an edge, the one that there is serves for both.
    before = np.maximum.accumulate(np.where(gaps, -1, index), axis=-1)
    after = np.minimum.accumulate(np.where(gaps, size, index)[..., ::-1], axis=-1)[..., ::-1]
    before, after = np.where(before < 0, after, before), np.where(after == size, before, after)
    low = np.take_along_axis(values, before.clip(0, size - 1), axis=-1)
    high = np.take_along_axis(values, after.clip(0, size - 1), axis=-1)
    return np.asarray(low + (high - low) * (index - before) / np.maximum(after - before, 1), values.dtype)
