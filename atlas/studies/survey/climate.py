"""A site's availability, distributions and cycles. Speeds are in m/s, and shares are fractions."""

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.geo.coast import coast_of
from windatlas.science.completeness import months_worth
from windatlas.science.directions import sector_centres
from windatlas.science.groups import NO_GROUP, group_means
from windatlas.store.series import WindSeries
from windatlas.studies.findings import Finding
from windatlas.studies.survey.station import SECTORS, Station

LAND_FETCH_KM = 50.0  # as far as POWER's coastal model lets upwind land count
LEAST_MONTH = 0.5  # of a month's steps, for it to stand for its calendar month
_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def month_name(axis: TimeAxis, month: int) -> str:
    """2024-01, of a month counted from January of the axis's first year."""
    return f"{axis.years[0] + month // 12}-{month % 12 + 1:02}"


def missing_months(axis: TimeAxis, valid: Array) -> list[int]:
    """The calendar months, from 1, that the `valid` steps cannot stand for."""
    worth = months_worth(axis.count_by_month(valid), axis.steps_per_month)
    return [int(month) + 1 for month in np.flatnonzero(worth < LEAST_MONTH)]


def describe(series: WindSeries) -> Finding:
    """As an atlas's layers are made: months weighted so that no season counts twice, and Weibull by moments."""
    climate = series.climate(SECTORS)
    found: Finding = {
        "height": series.height,
        "mean_wind_speed": float(climate.mean[0]),
        "weibull_scale": float(climate.weibull.scale[0]),
        "weibull_shape": float(climate.weibull.shape[0]),
        "power_density": float(climate.power_density[0]),
        "speed_frequency": ratio(climate.histogram.unit_weights[0], climate.histogram.weight[0]),
    }
    if series.direction is None or not climate.direction_coverage[0] > 0:
        return found
    return found | {
        "direction_coverage": float(climate.direction_coverage[0]),
        "sector": sector_centres(SECTORS),
        "sector_frequency": climate.sector_frequency[0],
        "sector_mean_wind_speed": climate.sector_histogram.mean[0],
        "sector_weibull_scale": climate.sector_weibull.scale[0],
        "sector_weibull_shape": climate.sector_weibull.shape[0],
        "wind_rose": climate.rose[0],
    }


def _speeds(station: Station) -> Array:
    return np.asarray(station.measurements.speed[station.heights]).T


def availability(station: Station) -> Finding:
    """Overall, of the steps from the first to the last; by month, of the whole month's."""
    axis, valid = station.axis, np.isfinite(_speeds(station))
    first, last = axis.month_number(np.array([0, axis.count - 1]))
    shares = (axis.count_by_month(valid) / axis.steps_per_month).reshape(len(valid), -1)
    return {
        "heights": station.heights,
        "overall": valid.mean(axis=1),
        "months": [month_name(axis, month) for month in range(first, last + 1)],
        "by_month": shares[:, first : last + 1],
    }


def distributions(station: Station) -> list[Finding]:
    found = []
    for height, count in station.counts.items():
        series = station.series(height)
        found.append(describe(series) | {"count": count, "unweighted_mean_wind_speed": float(np.nanmean(series.speed))})
    return found


def whole_year(station: Station) -> Finding:
    """Each calendar month's mean counts by the month's length; NaN at a height that lacks one."""
    means, missing = [], []
    for speed in _speeds(station):
        missing.append(missing_months(station.axis, np.isfinite(speed)))
        own = group_means(speed, station.main.months, 12)
        means.append(np.where(np.isin(np.arange(1, 13), missing[-1]), np.nan, own))
    return {
        "heights": station.heights,
        "mean_wind_speed": np.array(means) @ _DAYS / _DAYS.sum(),
        "monthly_mean_wind_speed": np.array(means),
        "missing_months": missing,
    }


def _by_hour(station: Station, groups: Array, count: int) -> Array:
    """(group, hour), at the main height."""
    cells = np.where(groups == NO_GROUP, NO_GROUP, 24 * groups + station.groups["hour"][0])
    return group_means(station.main.speed, cells, 24 * count, station.main.weights).reshape(count, 24)


def diurnal(station: Station) -> Finding | None:
    if station.axis.step >= DAY:
        return None
    return {
        "mean_wind_speed": group_means(station.main.speed, *station.groups["hour"], station.main.weights),
        "by_season": _by_hour(station, *station.groups["season"]),
    }


def fetch(station: Station) -> Finding | None:
    """The diurnal cycles of wind off the land and off the sea, at a site on water."""
    if station.position is None or "sector" not in station.groups or station.axis.step >= DAY:
        return None
    latitude, longitude = station.position
    around = coast_of(None).surroundings(np.array([longitude]), np.array([latitude]), SECTORS)
    if around.land[0]:
        return {"on_land": True}
    from_land, sector = around.fetch[0] < LAND_FETCH_KM, station.groups["sector"][0]
    sea, land = _by_hour(station, np.where(sector == NO_GROUP, NO_GROUP, from_land[sector]), 2)
    return {
        "on_land": False,
        "distance_to_coast_km": float(around.distance[0]),
        "fetch_km": around.fetch[0],
        "land_sectors": sector_centres(SECTORS)[from_land],
        "diurnal_from_land": land,
        "diurnal_from_sea": sea,
    }
