"""How a site's speed and direction change with height. Source: Duncan et al. (2019), TNO 2018 R11592."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.grouping import group_means
from windatlas.science.profile import VEER_MIN_SPEED, fit_log_law, fit_power_law, mean_angle, veer
from windatlas.stations import Station, profile_heights
from windatlas.studies.findings import omitted_if_none


@dataclass(frozen=True)
class Shear:
    """Laws fitted to the mean profile, on the `count` steps valid at all `heights`. By group, it is the exponent."""

    heights: Array
    count: int
    mean_wind_speed: Array
    exponent: float
    friction_velocity: float  # m/s
    roughness_length: float  # m
    by_hour: Array
    by_season: Array
    by_sector: Array | None = omitted_if_none()


@dataclass(frozen=True)
class Veer:
    """In degrees from the lowest vane, positive clockwise. By group, it is that of the highest vane."""

    heights: list[float]
    count: int
    veer: Array
    by_hour: Array
    by_season: Array
    by_sector: Array | None = omitted_if_none()


def exponent_of_each_step(station: Station) -> Array:
    """The shear exponent step by step; NaN in light wind, where it is mostly noise."""
    heights = profile_heights(station.counts)
    if len(heights) < 2:
        return np.full(station.axis.count, np.nan)
    speeds = station.speeds(heights)
    return fit_power_law(np.array(heights), np.where(speeds > VEER_MIN_SPEED, speeds, np.nan))


def mean_shear(station: Station) -> Shear | None:
    heights = np.array(profile_heights(station.counts))
    speeds, weights = station.speeds(heights.tolist()), station.main.weights
    valid = np.isfinite(speeds).all(axis=0)
    if len(heights) < 2 or not valid.any():
        return None
    means = group_means(speeds, weights=weights)[:, 0]
    friction_velocity, roughness_length = fit_log_law(heights, means)
    grouped = station.by_group(lambda group, count: fit_power_law(heights, group_means(speeds, group, count, weights)))
    return Shear(
        heights=heights,
        count=int(valid.sum()),
        mean_wind_speed=means,
        exponent=float(fit_power_law(heights, means)),
        friction_velocity=float(friction_velocity),
        roughness_length=float(roughness_length),
        by_hour=grouped.hour,
        by_season=grouped.season,
        by_sector=grouped.sector,
    )


def mean_veer(station: Station) -> Veer | None:
    vanes, weights = station.measurements.direction, station.main.weights
    heights = profile_heights(vanes.count().to_dict())
    if len(heights) < 2:
        return None
    nearest_anemometers = [min(station.heights, key=lambda height: abs(height - vane)) for vane in heights]
    turns = veer(station.speeds(nearest_anemometers), np.asarray(vanes[heights]).T)
    valid = np.isfinite(turns).all(axis=0)
    if not valid.any():
        return None
    at_top = np.where(valid, turns[-1], np.nan)
    grouped = station.by_group(lambda group, count: mean_angle(at_top, group, count, weights))
    return Veer(
        heights=heights,
        count=int(valid.sum()),
        veer=mean_angle(turns, weights=weights)[:, 0],
        by_hour=grouped.hour,
        by_season=grouped.season,
        by_sector=grouped.sector,
    )
