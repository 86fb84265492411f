"""A site's availability, distributions and annual cycle. Speeds are in m/s, and shares are fractions."""

from dataclasses import dataclass, replace

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import TimeAxis
from windatlas.published.series import WindSeries
from windatlas.science.directions import sector_centres
from windatlas.science.grouping import group_means, months_worth, sector_shares
from windatlas.stations import SECTORS, Station
from windatlas.studies.findings import omitted_if_none

_MIN_MONTH_SHARE = 0.5  # of a month's steps, for it to stand for its calendar month
_DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class Availability:
    heights: list[float]
    overall: Array  # (height,), of the steps from the first to the last
    months: list[str]
    by_month: Array  # (height, month), of the whole month's steps


@dataclass(frozen=True, kw_only=True)
class WindClimate:
    """The distribution of a series. Without directions it has nothing by sector."""

    height: float
    mean_wind_speed: float
    weibull_scale: float
    weibull_shape: float
    power_density: float  # W/m²
    speed_frequency: Array  # in bins of 1 m/s
    direction_coverage: float | None = omitted_if_none()
    sector: Array | None = omitted_if_none()
    sector_frequency: Array | None = omitted_if_none()
    sector_mean_wind_speed: Array | None = omitted_if_none()
    sector_weibull_scale: Array | None = omitted_if_none()
    sector_weibull_shape: Array | None = omitted_if_none()
    wind_rose: Array | None = omitted_if_none()  # (sector, speed bin)
    sector_energy_share: Array | None = omitted_if_none()  # of the wind's energy, which goes as U^3


@dataclass(frozen=True, kw_only=True)
class MeasuredClimate(WindClimate):
    count: int
    unweighted_mean_wind_speed: float


@dataclass(frozen=True)
class WholeYear:
    """Each calendar month's mean counts by the month's length. The mean is NaN at a height that lacks a month."""

    heights: list[float]
    mean_wind_speed: Array  # (height,)
    monthly_mean_wind_speed: Array  # (height, month)
    missing_months: list[list[int]]  # for each height; January is 1


def month_name(axis: TimeAxis, month: int) -> str:
    """Such as "2024-01", for a month counted from January of the axis's first year."""
    return f"{axis.years[0] + month // 12}-{month % 12 + 1:02}"


def missing_months(axis: TimeAxis, valid: Array) -> list[int]:
    """The calendar months, from 1, that the `valid` steps cannot stand for."""
    worth = months_worth(axis.count_by_month(valid), axis.steps_per_month)
    return [int(month) + 1 for month in np.flatnonzero(worth < _MIN_MONTH_SHARE)]


def availability(station: Station) -> Availability:
    axis = station.axis
    valid = np.isfinite(station.speeds(station.heights))
    first_month, last_month = axis.month_number(np.array([0, axis.count - 1]))
    shares = (axis.count_by_month(valid) / axis.steps_per_month).reshape(len(valid), -1)
    return Availability(
        heights=station.heights,
        overall=valid.mean(axis=1),
        months=[month_name(axis, month) for month in range(first_month, last_month + 1)],
        by_month=shares[:, first_month : last_month + 1],
    )


def wind_climate(series: WindSeries) -> WindClimate:
    """As an atlas's layers are made: months weighted so that no season counts twice, and Weibull by moments."""
    climate = series.climate(SECTORS)  # of one cell, hence each [0]
    of_speeds = WindClimate(
        height=series.height,
        mean_wind_speed=float(climate.mean[0]),
        weibull_scale=float(climate.weibull.scale[0]),
        weibull_shape=float(climate.weibull.shape[0]),
        power_density=float(climate.power_density[0]),
        speed_frequency=ratio(climate.histogram.unit_weights[0], climate.histogram.weight[0]),
    )
    if series.direction is None or not climate.direction_coverage[0] > 0:
        return of_speeds
    return replace(
        of_speeds,
        direction_coverage=float(climate.direction_coverage[0]),
        sector=sector_centres(SECTORS),
        sector_frequency=climate.sector_frequency[0],
        sector_mean_wind_speed=climate.sector_histogram.mean[0],
        sector_weibull_scale=climate.sector_weibull.scale[0],
        sector_weibull_shape=climate.sector_weibull.shape[0],
        wind_rose=climate.rose[0],
        sector_energy_share=sector_shares(series.speed**3, series.direction, SECTORS, series.weights),
    )


def measured_climate(station: Station, height: float) -> MeasuredClimate:
    series = station.series(height)
    return MeasuredClimate(
        **vars(wind_climate(series)),
        count=station.counts[height],
        unweighted_mean_wind_speed=float(np.nanmean(series.speed)),
    )


def whole_year(station: Station) -> WholeYear:
    speeds = station.speeds(station.heights)
    missing = [missing_months(station.axis, np.isfinite(speed)) for speed in speeds]
    monthly_means = np.array([group_means(speed, station.main.months, 12) for speed in speeds])
    for means, months in zip(monthly_means, missing, strict=True):
        means[[month - 1 for month in months]] = np.nan
    return WholeYear(
        heights=station.heights,
        mean_wind_speed=monthly_means @ _DAYS_IN_MONTH / _DAYS_IN_MONTH.sum(),
        monthly_mean_wind_speed=monthly_means,
        missing_months=missing,
    )
