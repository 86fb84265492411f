"""Each turbine's gross energy at a place, year by year, with the error that a calibration leaves. In GWh a year."""

from dataclasses import dataclass, replace

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science import energy, uncertainty
from windatlas.science.energy import PowerCurve
from windatlas.studies.place import Place
from windatlas.studies.site.operation import Energy
from windatlas.studies.years import Years


@dataclass(frozen=True)
class TurbineYears:
    turbine: str
    p50: float
    by_year: Array | None  # None where the atlas has neither the series nor this turbine's years
    calibration_error: float  # one standard deviation; NaN where it is not known
    sensitivity: float | None = None  # d ln(energy) / d ln(speed), which takes the power curve


def turbine_years(place: Place, curve: PowerCurve | None, gross: Energy | None) -> list[TurbineYears]:
    """The turbine that was asked for, if any, with its `curve` and `gross` energy; then the atlas's."""
    stored = [_of_atlas_turbine(place, name) for name in atlas_turbines(place)]
    if curve is None or gross is None:
        return stored
    sensitivity = float(energy.sensitivity(curve, place.weibull(speed_factor=gross.density_factor)))
    for number, turbine in enumerate(stored):
        if turbine.by_year is not None and is_same_turbine(turbine, gross):
            return [replace(stored.pop(number), sensitivity=sensitivity), *stored]
    error = gross.annual_energy * energy.error_from_speed(calibration_speed_error(place), sensitivity)
    return [TurbineYears(curve.name, gross.annual_energy, _by_year(place, curve, gross), error, sensitivity), *stored]


def atlas_turbines(place: Place) -> list[str]:
    return place.layers["turbine"].values.tolist() if "annual_energy" in place.layers else []


def stored_capacity_factor(place: Place, name: str) -> float:
    return float(place.layers["capacity_factor"].sel(turbine=name))


def is_same_turbine(stored: TurbineYears, gross: Energy) -> bool:
    """A user's curve may bear the name of one of the atlas's, and yet differ."""
    return stored.turbine == gross.turbine and bool(np.isclose(stored.p50, gross.annual_energy, rtol=0.005))


def calibration_speed_error(place: Place) -> float:
    """One standard deviation of the mean speed, as a fraction of it; NaN where it is not known.

    Without its layer, it is what the mean's upper limit holds beyond the variability of the years. That limit used
    Student's t for the reference's months, which is not stored; the normal value errs on the safe side.
    """
    if place.is_scaled_to_map:
        return np.nan
    if not place.is_calibrated:
        return 0.0
    if "calibration_uncertainty" in place.layers:
        return place.value("calibration_uncertainty") / 100
    if "mean_wind_speed_upper" not in place.layers:
        return np.nan
    mean_speed = place.value("mean_wind_speed")
    margin = place.value("mean_wind_speed_upper") - mean_speed
    margin_of_years = uncertainty.mean_margins(place.annual_means[None]).above.item()
    return _independent_rest(margin, margin_of_years) / uncertainty.Z95 / mean_speed


def _by_year(place: Place, curve: PowerCurve, gross: Energy) -> Array | None:
    if (series := place.series) is None:
        return None
    power = curve(gross.density_factor * series.speed)
    return energy.annual_energy(Years(series.axis, np.isfinite(series.speed)).means(power))


def _of_atlas_turbine(place: Place, name: str) -> TurbineYears:
    """The calibration's share is what the stored P90 holds beyond the variability of the years."""
    layers = place.layers.sel(turbine=name)
    p50 = float(layers["annual_energy"])
    by_year = layers["energy_by_year"].values.astype(float) if "energy_by_year" in layers else None
    error = np.nan if place.is_calibrated or place.is_scaled_to_map else 0.0
    if place.is_calibrated and by_year is not None and "annual_energy_p90" in layers:
        stored_p90 = layers["annual_energy_p90"]
        p90_of_years = float(uncertainty.energy_p90(by_year, np.array(p50), stored_p90.attrs["running_years"]))
        error = _independent_rest(p50 - float(stored_p90), p50 - p90_of_years) / uncertainty.Z90
    return TurbineYears(name, p50, by_year, error)


def _independent_rest(whole: float, part: float) -> float:
    """The error that raises `part` to `whole`, where errors add in squares."""
    return float(np.sqrt(np.maximum(whole**2 - part**2, 0)))
