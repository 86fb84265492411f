"""What a place's wind means for a turbine: spells without power, and gross energy."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import DAY, HOUR, describe_step
from windatlas.published.series import WindSeries
from windatlas.science.energy import PowerCurve, annual_energy, weibull_mean_power
from windatlas.science.grouping import group_means, sector_shares
from windatlas.science.timeseries import spells
from windatlas.studies.place import Place

CALMS, STORMS = (3.0, 5.0), (20.0, 25.0)  # m/s; 3 and 25 are where most turbines start and stop
DAILY_ENERGY_CAUTION = "Daily means hide the wind's spread within a day, which biases the energy."


@dataclass(frozen=True)
class Spells:
    """The calms below `threshold` in m/s, or the storms at or above it."""

    kind: Literal["calm", "storm"]
    threshold: float
    share: float  # of the valid time
    per_year: float
    mean_hours: float
    longest_hours: float
    longest_start: str | None


@dataclass(frozen=True)
class Energy:
    """Gross. Power is in kW and energy in GWh a year."""

    turbine: str
    rated_power: float
    mean_power: float
    annual_energy: float
    capacity_factor: float
    monthly_capacity_factor: Array | None
    density_factor: float  # scales the speeds to the power curve's air density
    method: str


def calms_and_storms(series: WindSeries) -> list[Spells]:
    calms = [_spells(series, "calm", threshold) for threshold in CALMS]
    storms = [_spells(series, "storm", threshold) for threshold in STORMS]
    return calms + storms


def _spells(series: WindSeries, kind: Literal["calm", "storm"], threshold: float) -> Spells:
    met = series.speed < threshold if kind == "calm" else series.speed >= threshold
    counted = spells(met, np.isfinite(series.speed), series.axis.step / HOUR, series.weights)
    return Spells(
        kind=kind,
        threshold=threshold,
        share=counted.share,
        per_year=counted.per_year,
        mean_hours=counted.mean_hours,
        longest_hours=counted.longest_hours,
        longest_start=None if counted.longest_start is None else series.axis.stamp(counted.longest_start),
    )


def gross_energy(place: Place, curve: PowerCurve) -> Energy:
    """With the hub at the place's height: the mean of P(U) over the series, or else the integral of P(U) f(U) dU.

    f is the Weibull density. Source: Watson et al. (2001), POWER, section 11.4.
    """
    series = place.series
    factor, density_note = _density_factor(place)
    if series:
        power = curve(factor * series.speed)
        mean_power = float(group_means(power, weights=series.weights)[0])
        monthly = group_means(power, series.months, 12) / curve.rated_power
        basis = f"the series, which has a value every {describe_step(series.axis.step).removeprefix('1 ')}"
    else:
        mean_power = float(weibull_mean_power(curve, place.weibull(speed_factor=factor)))
        monthly = None
        basis = "the Weibull distribution, as the atlas stores no series"
    method = f"The gross energy has no wake or other loss. The power curve is applied to {basis}. {density_note}"
    if place.axis.step >= DAY:
        method += f" {DAILY_ENERGY_CAUTION}"
    return Energy(
        turbine=curve.name,
        rated_power=curve.rated_power,
        mean_power=mean_power,
        annual_energy=float(annual_energy(mean_power)),
        capacity_factor=mean_power / curve.rated_power,
        monthly_capacity_factor=monthly,
        density_factor=factor,
        method=method,
    )


def energy_by_sector(place: Place, curve: PowerCurve | None, gross: Energy | None) -> Array | None:
    """Each sector's fraction of the turbine's energy, or without one of the wind's. It takes the series."""
    series = place.series
    if series is None or series.direction is None:
        return None
    power = curve(gross.density_factor * series.speed) if curve and gross else series.speed**3
    shares = sector_shares(power, series.direction, place.layers.sizes["sector"], series.weights)
    return shares if np.isfinite(shares).all() else None


def _density_factor(place: Place) -> tuple[float, str]:
    """The factor on speeds that allows for the air's density, and a sentence that says so."""
    density, standard_speed = place.value("air_density"), place.value("standard_density_wind_speed")
    if not np.isfinite([density, standard_speed]).all():
        return 1.0, "The air is taken to have the standard density, 1.225 kg/m³."
    factor = standard_speed / place.value("mean_wind_speed")
    return factor, (
        f"Speeds are first scaled by {factor:.4f}, to bring the mean air density of {density:.3f} kg/m³ to the "
        "curve's 1.225."
    )
