"""Wind directions: vectors, sectors and circular statistics.

Directions are where the wind comes from, in degrees clockwise from true north, so that u > 0, v = 0 is 270.
`profile.mean_angle` gives their mean.
"""

import numpy as np

from windatlas.core.arrays import Array, ratio


def components(speed: Array, direction: Array) -> tuple[Array, Array]:
    """Compute the eastward and the northward wind, u = -U sin(direction) and v = -U cos(direction), in U's units."""
    angle = np.radians(direction)
    return -speed * np.sin(angle), -speed * np.cos(angle)


def direction_of(eastward: Array, northward: Array) -> Array:
    """Compute the direction atan2(-u, -v) of a wind vector, in [0, 360) degrees, with NaN for a calm.

    It is rounded to five decimals, so that float32 components cannot turn 0 into 359.999.
    """
    angle = np.degrees(np.arctan2(-eastward, -northward), dtype=float).round(5) % 360
    return np.where((eastward == 0) & (northward == 0), np.nan, angle)


def turn_to_true_north(along_x: Array, along_y: Array, grid_north: Array) -> tuple[Array, Array]:
    """Turn the components along a grid's x and y axes into the eastward and the northward wind.

    `grid_north` is the bearing of the grid's y axis, in degrees clockwise from true north.
    """
    angle = np.radians(grid_north).astype(along_x.dtype)
    cos, sin = np.cos(angle), np.sin(angle)
    return along_x * cos + along_y * sin, along_y * cos - along_x * sin


def sector_centres(sectors: int) -> Array:
    """Give the centre of each sector in degrees. The first is north."""
    return np.arange(sectors) * (360 / sectors)


def difference(first: Array, second: Array) -> Array:
    """Subtract the second direction from the first, giving [-180, 180) degrees, positive clockwise."""
    return np.asarray((first - second + 180) % 360 - 180)


def circular_correlation(first: Array, second: Array) -> float:
    """Correlate two series of directions in degrees, over the steps that both have.

    r = sum sin(a_i - a_j) sin(b_i - b_j) / sqrt(sum sin^2(a_i - a_j) sum sin^2(b_i - b_j)). It needs no mean
    direction, which a rose with two lobes hardly has. The double sums are determinants of the unit vectors' products.
    Source: Fisher and Lee (1983), Biometrika 70.
    """
    both = np.isfinite(first + second)
    one, other = (np.stack([np.cos(angle), np.sin(angle)]) for angle in np.radians([first[both], second[both]]))
    spreads = np.linalg.det([one @ one.T, other @ other.T])
    if spreads.min() <= 1e-12 * both.sum() ** 2:  # a vane that never turns
        return np.nan
    return float(ratio(np.linalg.det(one @ other.T), np.sqrt(spreads.prod())).clip(-1, 1))
