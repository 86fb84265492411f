"""The heights of ECMWF's lowest model levels: ERA5's (numbered up to 137) and ERA-Interim's (up to 60)."""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array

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


def lowest_level(level: int) -> int:
    """Of the model that `level` belongs to."""
    return 137 if level > 60 else 60


def standard_height(level: int) -> float:
    return LEVELS[level][2]


def hypsometric_heights(
    levels: Sequence[int], temperature: Array, humidity: Array | float, surface_pressure: Array
) -> Array:
    """Metres above the surface of `levels`, which run upward from the lowest without a gap.

    Temperature (K) and specific humidity (kg/kg) are (level, ...); pressure is in Pa. A layer is
    R Tv ln(p_below / p_above) / g thick, and its level lies alpha R Tv / g above its base.
    Source: ECMWF, IFS documentation, part III, section 2.2.1.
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
    """Metres above the surface from geopotential (level, ...) in m2 s-2, lowest first.

    An archive's surface may be regridded apart from its levels. Where that puts the lowest level at a height
    it cannot have, or there is no surface, the lowest level is taken at LOWEST_HEIGHT.
    """
    anchored = (geopotential - geopotential[0]) / GRAVITY + LOWEST_HEIGHT
    if surface is None:
        return np.asarray(anchored)
    heights = (geopotential - surface) / GRAVITY
    plausible = np.abs(heights[0] - LOWEST_HEIGHT) < 2 if has_lowest else True
    return np.asarray(np.where(plausible, heights, anchored))
