"""Air density, the heights of model levels, and the geostrophic wind.

The model levels are ECMWF's lowest: those of ERA5, numbered up to 137, and those of ERA-Interim, numbered up to 60.
"""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array

STANDARD_AIR_DENSITY = 1.225  # kg m-3
_GAS_CONSTANT = 287.05  # J kg-1 K-1
_LAPSE_RATE = 0.0065  # K m-1

GRAVITY = 9.80665  # m s-2
DRY_AIR_CONSTANT = 287.06  # J kg-1 K-1
LOWEST_HEIGHT = 10.0  # m; within 0.7 m of this in any weather

# Level: a (Pa) and b of the half level above it, whose pressure is a + b ps; its standard height (m).
LEVELS = {
    137: (0.0, 0.997630, 10.00),
    136: (3.757813, 0.995003, 30.96),
    135: (22.835938, 0.991984, 53.92),
    134: (62.781250, 0.988500, 79.04),
    133: (122.101563, 0.984542, 106.54),
    132: (202.484375, 0.980072, 136.62),
    131: (302.476563, 0.975078, 169.51),
    130: (424.414063, 0.969513, 205.44),
    129: (568.062500, 0.963352, 244.69),
    128: (734.992188, 0.956550, 287.52),
    127: (926.507813, 0.949064, 334.2),
    126: (1143.250000, 0.940860, 385.1),
    125: (1387.546875, 0.931881, 440.6),
    124: (1659.476563, 0.922096, 500.9),
    123: (1961.500000, 0.911448, 566.5),
    122: (2294.242188, 0.899900, 637.7),
    60: (0.0, 0.997630, 10.00),
    59: (7.367743, 0.994019, 34.97),
    58: (65.889244, 0.988270, 71.89),
    57: (210.393890, 0.979663, 124.48),
    56: (467.333588, 0.967645, 195.84),
    55: (855.361755, 0.951822, 288.5),
    54: (1385.912598, 0.931940, 404.7),
    53: (2063.779785, 0.907884, 546.0),
}

HALF_SPAN_LATITUDE, HALF_SPAN_LONGITUDE = 1.0, 2.0  # degrees to either side, for the differences
EQUATORIAL_BAND = 15.0  # degrees; within it the wind is not geostrophic
IMPOSSIBLE_SPEED = 100.0  # m/s
SPLINE_REACH = 5  # nodes beyond the interval; a node's influence falls by 0.27 for each
_OMEGA = 7.292e-5  # 1/s
_EARTH_RADIUS = 6_371_000.0  # m


def air_density(temperature_2m: Array, surface_pressure: Array, height: float) -> Array:
    """Compute the density of dry air at a height, from the weather at the surface.

    T(z) = T2 - 0.0065 (z - 2), p(z) = ps exp(-g z / (R Tm)) with Tm the layer's mean, and rho = p / (R T).
    Source: the hypsometric equation with the standard lapse rate, as in ISO 2533.

    Parameters
    ----------
    temperature_2m
        The air temperature T2 at 2 m, in K.
    surface_pressure
        The pressure ps at the surface, in Pa.
    height
        The height z, in m.

    Returns
    -------
    Array
        The density in kg m-3.
    """
    temperature = temperature_2m - _LAPSE_RATE * (height - 2)
    layer_mean = temperature_2m - _LAPSE_RATE * (height / 2 - 2)
    pressure = surface_pressure * np.exp(-GRAVITY * height / (_GAS_CONSTANT * layer_mean))
    return np.asarray(pressure / (_GAS_CONSTANT * temperature))


def standard_density_speed(speed: Array, density: Array) -> Array:
    """Give the speed in m/s that carries the same power at standard air density: U (rho / 1.225)^(1/3).

    A power curve holds for standard density, so this is the speed to look up in it. `density` is in kg m-3.
    """
    return np.asarray(speed * np.cbrt(density / STANDARD_AIR_DENSITY))


def lowest_level(level: int) -> int:
    """Give the number of the lowest level in the model that `level` belongs to."""
    return 137 if level > 60 else 60


def standard_height(level: int) -> float:
    """Give the height of a model level in the standard atmosphere, in m."""
    return LEVELS[level][2]


def hypsometric_heights(
    levels: Sequence[int], temperature: Array, humidity: Array | float, surface_pressure: Array
) -> Array:
    """Compute the heights of model levels from the temperature and humidity on them.

    A layer is R Tv ln(p_below / p_above) / g thick, and its level lies alpha R Tv / g above its base.
    Source: ECMWF, IFS documentation, part III, section 2.2.1.

    Parameters
    ----------
    levels
        The levels' numbers, upward from the lowest and without a gap.
    temperature, humidity
        The temperature in K and the specific humidity in kg/kg, both (level, ...).
    surface_pressure
        The pressure at the surface, in Pa.

    Returns
    -------
    Array
        The heights (level, ...) in m above the surface.
    """
    scale_heights = DRY_AIR_CONSTANT / GRAVITY * temperature * (1 + 0.609133 * humidity)
    surface_pressure = surface_pressure.astype(float)
    base_height, pressure_below, heights = 0.0, surface_pressure, []
    for level, scale_height in zip(levels, scale_heights, strict=True):
        a, b, _ = LEVELS[level]
        pressure_above = a + b * surface_pressure
        log_ratio = np.log(pressure_below / pressure_above)
        alpha = 1 - pressure_above / (pressure_below - pressure_above) * log_ratio
        heights.append(base_height + scale_height * alpha)
        base_height = base_height + scale_height * log_ratio
        pressure_below = pressure_above
    return np.stack(heights)


def geopotential_heights(geopotential: Array, surface: Array | None, has_lowest: bool) -> Array:
    """Compute the heights of model levels from their geopotential: z = (Phi - Phi_surface) / g.

    An archive's surface may be regridded apart from its levels. Where that puts the lowest level at a height that it
    cannot have, or where there is no surface, the lowest level is taken at LOWEST_HEIGHT.

    Parameters
    ----------
    geopotential
        The levels' geopotential (level, ...) in m2 s-2, lowest first.
    surface
        The surface's geopotential in m2 s-2, if it is known.
    has_lowest
        Whether the first level is the model's lowest.

    Returns
    -------
    Array
        The heights (level, ...) in m above the surface.
    """
    anchored = (geopotential - geopotential[0]) / GRAVITY + LOWEST_HEIGHT
    if surface is None:
        return np.asarray(anchored)
    heights = (geopotential - surface) / GRAVITY
    plausible = np.abs(heights[0] - LOWEST_HEIGHT) < 2 if has_lowest else True
    return np.asarray(np.where(plausible, heights, anchored))


def coriolis(latitude: Array) -> Array:
    """Compute the Coriolis parameter f = 2 Omega sin(latitude) in 1/s, for latitudes in degrees."""
    return np.asarray(2 * _OMEGA * np.sin(np.radians(latitude)))


def difference_points(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """Give the longitudes and latitudes (4, ...) to the north, south, east and west of each place, in degrees."""
    first_axis = (4,) + (1,) * longitude.ndim
    north, east = np.reshape([1, -1, 0, 0], first_axis), np.reshape([0, 0, 1, -1], first_axis)
    return longitude + HALF_SPAN_LONGITUDE * east, latitude + HALF_SPAN_LATITUDE * north


def wind_from_differences(pressure: Array, latitude: Array) -> Array:
    """Compute the geostrophic wind from differences of sea-level pressure.

    u = -dp/dy / (f rho) and v = dp/dx / (f rho). Source: POWER, chapter 3, which misprints the sign of v.

    Parameters
    ----------
    pressure
        The pressure (4, ...) in Pa at the `difference_points`.
    latitude
        The latitude of each place, in degrees.

    Returns
    -------
    Array
        The eastward and the northward wind (2, ...), in m/s.
    """
    north, south, east, west = pressure
    dy = 2 * _EARTH_RADIUS * np.radians(HALF_SPAN_LATITUDE)
    dx = 2 * _EARTH_RADIUS * np.radians(HALF_SPAN_LONGITUDE) * np.cos(np.radians(latitude))
    gradient = np.stack([(south - north) / dy, (east - west) / dx])
    return np.asarray(gradient / (coriolis(latitude) * STANDARD_AIR_DENSITY))


def spline_weights(axis: Array, positions: Array) -> Array:
    """Express a cubic spline through the nearby nodes as weights (position, node) on all nodes.

    `axis` holds the nodes' coordinates, and `positions` are fractional indices into it.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and no build from wind needs it

    weights = np.zeros((len(positions), len(axis)))
    intervals = np.minimum(positions.astype(int), len(axis) - 2)
    for interval in np.unique(intervals):
        near = slice(max(interval - SPLINE_REACH, 0), interval + 2 + SPLINE_REACH)
        inside = intervals == interval
        places = np.interp(positions[inside], np.arange(len(axis)), axis)
        weights[inside, near] = CubicSpline(axis[near], np.eye(len(axis[near])))(places)
    return weights


def fill_gaps(maps: Array) -> Array:
    """Fill the gaps of maps (step, row, column) linearly along rows and then columns, holding the edges' values."""
    for axis in (2, 1):
        if not np.isnan(maps).any():
            break
        maps = np.ascontiguousarray(_bridged(maps.swapaxes(axis, -1)).swapaxes(axis, -1))
    return maps


def _bridged(values: Array) -> Array:
    """Interpolate over the gaps of the last axis as np.interp does, for all lines at once."""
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
