"""A turbine's gross energy from the long-term series at its hub."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import DAY
from windatlas.published.series import WindSeries
from windatlas.science.atmosphere import air_density
from windatlas.science.energy import PowerCurve, annual_energy
from windatlas.science.grouping import group_means, month_hour_means, sector_shares
from windatlas.stations import SECTORS
from windatlas.studies.place import Place

_STANDARD_SURFACE = np.array(288.15), np.array(101325.0)  # K and Pa


@dataclass(frozen=True)
class HubEnergy:
    """Gross. Power is in kW and energy in GWh a year."""

    turbine: str
    rated_power: float
    mean_power: float
    annual_energy: float
    capacity_factor: float
    monthly_capacity_factor: Array
    capacity_factor_by_month_and_hour: Array | None  # UTC
    sector_share: Array | None
    air_density: float | None  # kg/m³; None where the atlas has none, and the standard is taken
    density_factor: float  # scales the speeds to the power curve's air density


def hub_energy(series: WindSeries, curve: PowerCurve, place: Place) -> HubEnergy:
    """The mean of P(U) over the series, as in a site report. `place` gives the air's density."""
    density, factor = _air_at(place, series.height)
    power = curve(factor * series.speed)
    mean_power, load = float(group_means(power, weights=series.weights)[0]), power / curve.rated_power
    by_hour = month_hour_means(load, series.months, series.axis.hours) if series.axis.step < DAY else None
    by_sector = None if series.direction is None else sector_shares(power, series.direction, SECTORS, series.weights)
    return HubEnergy(
        turbine=curve.name,
        rated_power=curve.rated_power,
        mean_power=mean_power,
        annual_energy=float(annual_energy(mean_power)),
        capacity_factor=mean_power / curve.rated_power,
        monthly_capacity_factor=group_means(load, series.months, 12),
        capacity_factor_by_month_and_hour=by_hour,
        sector_share=by_sector,
        air_density=density,
        density_factor=factor,
    )


def energy_error_percent(predicted: Array, measured: Array, curve: PowerCurve) -> float:
    return 100 * float(ratio(curve(predicted).sum(), curve(measured).sum()) - 1)


def _air_at(place: Place, height: float) -> tuple[float | None, float]:
    """The mean density, and the factor on speeds. Beyond the atlas's heights, both follow the standard atmosphere."""
    nearest = Place(place.atlas, place.asked, place.cell, float(np.clip(height, place.heights[0], place.heights[-1])))
    density, standard_speed = nearest.value("air_density"), nearest.value("standard_density_wind_speed")
    if not np.isfinite([density, standard_speed]).all():
        return None, 1.0
    thinning = float(air_density(*_STANDARD_SURFACE, height) / air_density(*_STANDARD_SURFACE, nearest.height))
    return density * thinning, standard_speed / nearest.value("mean_wind_speed") * thinning ** (1 / 3)
