"""How a site's speed and direction change with height. Source: Duncan et al. (2019), TNO 2018 R11592."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science import shear as shear_
from windatlas.science.groups import group_means
from windatlas.studies.findings import Finding
from windatlas.studies.survey.station import Station, well_covered

# Only steps valid at all heights count, so a sparse height would discard most of the others' record.
PROFILE_SHARE = 0.5


def _profile(station: Station) -> tuple[Array, Array]:
    heights = well_covered(station.counts, PROFILE_SHARE)
    return np.array(heights), np.asarray(station.measurements.speed[heights]).T


def step_exponents(station: Station) -> Array:
    """Of every step's own profile; NaN in light wind, where it is mostly noise."""
    heights, speed = _profile(station)
    if len(heights) < 2:
        return np.full(station.axis.count, np.nan)
    return shear_.fit_power_law(heights, np.where(speed > shear_.VEER_MIN_SPEED, speed, np.nan))


def shear(station: Station) -> Finding | None:
    heights, speed = _profile(station)
    count, weights = int(np.isfinite(speed).all(axis=0).sum()), station.main.weights
    if len(heights) < 2 or not count:
        return None
    means = group_means(speed, weights=weights)[:, 0]
    friction, roughness = shear_.fit_log_law(heights, means)
    return {
        "heights": heights,
        "count": count,
        "mean_wind_speed": means,
        "exponent": float(shear_.fit_power_law(heights, means)),
        "friction_velocity": float(friction),
        "roughness_length": float(roughness),
        **{
            f"by_{name}": shear_.fit_power_law(heights, group_means(speed, *groups, weights))
            for name, groups in station.groups.items()
        },
    }


def veer(station: Station) -> Finding | None:
    """In degrees from the lowest vane, positive clockwise; by group, that of the highest."""
    vanes = station.measurements.direction
    heights = well_covered(vanes.count().to_dict(), PROFILE_SHARE)
    if len(heights) < 2:
        return None
    nearest = [min(station.heights, key=lambda own: abs(own - height)) for height in heights]
    turn = shear_.veer(np.asarray(station.measurements.speed[nearest]).T, np.asarray(vanes[heights]).T)
    valid, weights = np.isfinite(turn).all(axis=0), station.main.weights
    if not valid.any():
        return None
    top = np.where(valid, turn[-1], np.nan)
    return {
        "heights": heights,
        "count": int(valid.sum()),
        "veer": shear_.mean_angle(turn, weights=weights)[:, 0],
        **{f"by_{name}": shear_.mean_angle(top, *groups, weights) for name, groups in station.groups.items()},
    }
