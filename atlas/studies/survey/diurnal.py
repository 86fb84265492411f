"""The mean speed through the day at the main height, in m/s: by season, by month, and by what lies upwind."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import DAY
from windatlas.geo.coast import coast_of
from windatlas.science.climate import SEASONS
from windatlas.science.directions import sector_centres
from windatlas.science.grouping import NO_GROUP, group_means, month_hour_means
from windatlas.stations import SECTORS, Station

LAND_FETCH_KM = 50.0  # as far as POWER's coastal model lets upwind land count


@dataclass(frozen=True)
class Diurnal:
    mean_wind_speed: Array  # (hour,)
    by_season: Array  # (season, hour)
    by_month: Array  # (month, hour)


@dataclass(frozen=True)
class Fetch:
    on_land: bool


@dataclass(frozen=True)
class FetchOnWater(Fetch):
    distance_to_coast_km: float
    fetch_km: Array  # (sector,)
    land_sectors: Array  # their centres, in degrees
    diurnal_from_land: Array
    diurnal_from_sea: Array


def diurnal(station: Station) -> Diurnal | None:
    if station.axis.step >= DAY:
        return None
    return Diurnal(
        mean_wind_speed=group_means(station.main.speed, station.hour_of_step, 24, station.main.weights),
        by_season=_hourly_means(station, station.season_of_step, len(SEASONS)),
        by_month=month_hour_means(station.main.speed, station.main.months, station.hour_of_step),
    )


def fetch(station: Station) -> Fetch | None:
    """At a site on water, the diurnal cycles of wind off the land and off the sea."""
    position, sector = station.position, station.sector_of_step
    if position is None or sector is None or station.axis.step >= DAY:
        return None
    surroundings = coast_of(None).surroundings(np.array([position.longitude]), np.array([position.latitude]), SECTORS)
    if surroundings.land[0]:
        return Fetch(on_land=True)
    is_land_sector = surroundings.fetch[0] < LAND_FETCH_KM
    upwind = np.where(sector == NO_GROUP, NO_GROUP, is_land_sector[sector])  # 0 for sea, 1 for land
    from_sea, from_land = _hourly_means(station, upwind, 2)
    return FetchOnWater(
        on_land=False,
        distance_to_coast_km=float(surroundings.distance[0]),
        fetch_km=surroundings.fetch[0],
        land_sectors=sector_centres(SECTORS)[is_land_sector],
        diurnal_from_land=from_land,
        diurnal_from_sea=from_sea,
    )


def _hourly_means(station: Station, group_of_step: Array, groups: int) -> Array:
    """(group, hour)"""
    group_and_hour = np.where(group_of_step == NO_GROUP, NO_GROUP, 24 * group_of_step + station.hour_of_step)
    return group_means(station.main.speed, group_and_hour, 24 * groups, station.main.weights).reshape(groups, 24)
