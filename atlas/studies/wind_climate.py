"""The distribution of a series of wind, by speed and direction. Speeds are in m/s, and shares are fractions."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import AtlasWarning
from windatlas.published.series import WindSeries
from windatlas.science.directions import sector_centres
from windatlas.science.grouping import sector_shares
from windatlas.stations import SECTORS
from windatlas.studies.findings import omitted_if_none

SECTOR_LAYERS = (
    "sector_frequency", "sector_mean_wind_speed", "sector_weibull_scale", "sector_weibull_shape", "wind_rose",
)  # fmt: skip
_OF_SPEEDS = ("mean_wind_speed", "weibull_scale", "weibull_shape", "power_density", "speed_frequency")
_OF_DIRECTIONS = ("direction_coverage", *SECTOR_LAYERS)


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
    """Work out a series's distribution as an atlas's layers are made, with `windatlas.stats.climate`.

    Calendar months are weighted so that no season counts twice, and the Weibull fits are by moments.
    """
    from windatlas import stats  # loads numba, which a site report does without

    speed, direction = for_stats(series)
    names = _OF_SPEEDS if direction is None else (*_OF_SPEEDS, *_OF_DIRECTIONS)
    with warnings.catch_warnings(action="ignore", category=AtlasWarning):  # the studies have cautions of their own
        layers = stats.climate(speed, direction, sectors=SECTORS, layers=names)
    values: dict[str, Any] = {name: layers[name].values if layers[name].dims else float(layers[name]) for name in names}
    if series.direction is None or not values.get("direction_coverage", 0) > 0:
        return WindClimate(height=series.height, **{name: values[name] for name in _OF_SPEEDS})
    energy = sector_shares(series.speed**3, series.direction, SECTORS, series.weights)
    return WindClimate(height=series.height, sector=sector_centres(SECTORS), sector_energy_share=energy, **values)


def for_stats(series: WindSeries) -> tuple[Any, Any]:
    """Give a series's speed and direction as arguments for `windatlas.stats`. A direction without values is None."""
    from windatlas.stats.inputs import TimeSeries

    speed = TimeSeries.unchecked(series.axis, series.speed, "speed")
    if series.direction is None or np.isnan(series.direction + series.speed).all():
        return speed, None
    return speed, TimeSeries.unchecked(series.axis, series.direction, "direction")
