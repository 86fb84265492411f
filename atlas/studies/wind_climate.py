"""The distribution of a series of wind, by speed and direction. Speeds are in m/s, and shares are fractions."""

from dataclasses import dataclass, replace

from windatlas.core.arrays import Array, ratio
from windatlas.published.series import WindSeries
from windatlas.science.directions import sector_centres
from windatlas.science.grouping import sector_shares
from windatlas.stations import SECTORS
from windatlas.studies.findings import omitted_if_none


@dataclass(frozen=True, kw_only=True)
class WindClimate:
    """The distribution of a series. Without directions it has nothing by sector."""

    height: float
    mean_wind_speed: float
    weibull_scale: float
    weibull_shape: float
    power_density: float  # W/m²
    speed_frequency: Array | None  # in bins of 1 m/s; None for an atlas with neither series nor rose
    direction_coverage: float | None = omitted_if_none()
    sector: Array | None = omitted_if_none()
    sector_frequency: Array | None = omitted_if_none()
    sector_mean_wind_speed: Array | None = omitted_if_none()
    sector_weibull_scale: Array | None = omitted_if_none()
    sector_weibull_shape: Array | None = omitted_if_none()
    wind_rose: Array | None = omitted_if_none()  # (sector, speed bin)
    sector_energy_share: Array | None = omitted_if_none()  # of the wind's energy, which goes as U^3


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
