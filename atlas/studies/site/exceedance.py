"""P50 and P90 of a place's gross energy, in GWh a year. A record too short for them gives a warning and no number."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import warn
from windatlas.science import energy, uncertainty
from windatlas.science.energy import PowerCurve
from windatlas.studies.place import Place
from windatlas.studies.site.operation import Energy
from windatlas.studies.years import Years

USUAL_PERIOD = 11  # years


@dataclass(frozen=True)
class TurbineExceedance:
    turbine: str
    p50: float
    p90: list[float]  # for each of the periods
    calibration_error: float  # a standard error, which the P90 allows for


@dataclass(frozen=True)
class Exceedance:
    years: list[int]  # the length of each period
    turbines: list[TurbineExceedance]  # the one that was asked for, then the atlas's
    warnings: list[str]


def energy_exceedance(place: Place, curve: PowerCurve | None, gross: Energy | None) -> Exceedance | None:
    """`curve` is the turbine that was asked for, if any, and `gross` its energy."""
    if curve is None and "annual_energy" not in place.layers:
        return None
    periods, turbines, warnings = _periods(place), [], []
    if place.is_scaled_to_map:
        warnings.append("There is no P90 energy: the mean comes from a map, whose error is not known.")
    elif place.complete_years < uncertainty.MIN_YEARS:
        warnings.append(
            f"P90 energy needs {uncertainty.MIN_YEARS} complete years; the record has {place.complete_years}."
        )
    else:
        turbines = _of_atlas_turbines(place, periods)
        if curve and gross:
            same = [stored for stored in turbines if _is_same_turbine(stored, gross)]
            if same:
                turbines.remove(same[0])
                turbines.insert(0, same[0])
            elif place.is_calibrated and np.isnan(place.value("mean_wind_speed_upper")):
                warnings.append("There is no P90 energy: the atlas does not hold its calibration's uncertainty.")
            elif place.series:
                turbines.insert(0, _of_asked_turbine(place, curve, gross, periods))
            else:
                warnings.append(f"P90 energy of {curve.name} needs the series, or that turbine in layers.turbines.")
    for warning in warnings:
        warn(warning)
    return Exceedance(periods, turbines, warnings)


def _periods(place: Place) -> list[int]:
    periods = {1, USUAL_PERIOD}
    if "annual_energy_p90" in place.layers:
        periods.add(int(place.layers["annual_energy_p90"].attrs["running_years"]))
    return sorted(periods)


def _is_same_turbine(stored: TurbineExceedance, gross: Energy) -> bool:
    """A user's curve may bear the name of one of the atlas's, and yet differ."""
    return stored.turbine == gross.turbine and bool(np.isclose(stored.p50, gross.annual_energy, rtol=0.005))


def _of_atlas_turbines(place: Place, periods: list[int]) -> list[TurbineExceedance]:
    """The calibration's share is what the stored P90 holds beyond the variability of the years."""
    if "annual_energy_p90" not in place.layers:
        return []
    turbines = []
    for name in place.layers["turbine"].values.tolist():
        layers = place.layers.sel(turbine=name)
        by_year, p50 = layers["energy_by_year"].values.astype(float), float(layers["annual_energy"])
        error = 0.0
        if place.is_calibrated:
            stored_p90 = layers["annual_energy_p90"]
            p90_of_years = float(uncertainty.energy_p90(by_year, np.array(p50), stored_p90.attrs["running_years"]))
            error = _independent_rest(p50 - float(stored_p90), p50 - p90_of_years) / uncertainty.Z90
        turbines.append(TurbineExceedance(name, p50, _p90(by_year, p50, periods, error), error))
    return turbines


def _of_asked_turbine(place: Place, curve: PowerCurve, gross: Energy, periods: list[int]) -> TurbineExceedance:
    """The calibration's share is what the mean's upper limit holds beyond the variability of the years.

    That limit used Student's t for the reference's months, which is not stored; the normal value errs on the safe side.
    """
    series, p50 = place.stored_series(), gross.annual_energy
    power = curve(gross.density_factor * series.speed)
    by_year = energy.annual_energy(Years(series.axis, np.isfinite(series.speed)).means(power))
    error = 0.0
    if place.is_calibrated:
        mean_speed = place.value("mean_wind_speed")
        margin = place.value("mean_wind_speed_upper") - mean_speed
        margin_of_years = uncertainty.mean_margins(place.annual_means[None]).above.item()
        relative_speed_error = _independent_rest(margin, margin_of_years) / uncertainty.Z95 / mean_speed
        sensitivity = energy.sensitivity(curve, place.weibull(speed_factor=gross.density_factor))
        error = p50 * abs(float(sensitivity)) * relative_speed_error
    return TurbineExceedance(curve.name, p50, _p90(by_year, p50, periods, error), error)


def _independent_rest(whole: float, part: float) -> float:
    """The error that raises `part` to `whole`, where errors add in squares."""
    return float(np.sqrt(np.maximum(whole**2 - part**2, 0)))


def _p90(by_year: Array, p50: float, periods: list[int], calibration_error: float) -> list[float]:
    return [float(uncertainty.energy_p90(by_year, np.array(p50), years, calibration_error)) for years in periods]
