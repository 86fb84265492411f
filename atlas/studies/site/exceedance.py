"""P50 and P90 of a place's gross energy, in GWh a year, from the weather and the calibration alone."""

from dataclasses import dataclass

import numpy as np

from windatlas.science import uncertainty
from windatlas.studies.place import Place
from windatlas.studies.site.turbine_years import TurbineYears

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
    warnings: list[str]  # why a turbine is left out


def energy_exceedance(place: Place, turbines: list[TurbineYears]) -> Exceedance | None:
    if not turbines:
        return None
    periods, rows, warnings = _periods(place), [], []
    for turbine in turbines:
        if obstacle := why_no_p90(place, turbine):
            warnings.append(obstacle)
        else:
            rows.append(_of_turbine(turbine, periods))
    return Exceedance(periods, rows, list(dict.fromkeys(warnings)))


def why_no_p90(place: Place, turbine: TurbineYears, has_own_uncertainty: bool = False) -> str | None:
    """A user's own uncertainty stands in for a calibration's that is not known."""
    if place.complete_years < uncertainty.MIN_YEARS:
        return f"P90 energy needs {uncertainty.MIN_YEARS} complete years; the record has {place.complete_years}."
    if turbine.by_year is None:
        return f"P90 energy of {turbine.turbine} needs the series, or that turbine in layers.turbines."
    if np.isfinite(turbine.calibration_error) or has_own_uncertainty:
        return None
    cause = "the atlas does not hold its calibration's uncertainty"
    if place.is_scaled_to_map:
        cause = "the mean comes from a map, whose error is not known"
    return f"There is no P90 energy from the atlas alone: {cause}. Give your own estimate of it with --uncertainty."


def _periods(place: Place) -> list[int]:
    periods = {1, USUAL_PERIOD}
    if "annual_energy_p90" in place.layers:
        periods.add(int(place.layers["annual_energy_p90"].attrs["running_years"]))
    return sorted(periods)


def _of_turbine(turbine: TurbineYears, periods: list[int]) -> TurbineExceedance:
    assert turbine.by_year is not None
    error = turbine.calibration_error
    p90 = [float(uncertainty.energy_p90(turbine.by_year, np.array(turbine.p50), years, error)) for years in periods]
    return TurbineExceedance(turbine.turbine, turbine.p50, p90, error)
