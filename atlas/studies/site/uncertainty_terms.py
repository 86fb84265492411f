"""The uncertainties of a place's energy: those that its P90 holds, and those that it leaves out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from windatlas.published.series import CalibrationSites
from windatlas.science import energy
from windatlas.studies.place import Place
from windatlas.studies.site.turbine_years import TurbineYears, calibration_speed_error

PERIODS = (1, 10, 20)  # years


@dataclass(frozen=True)
class Term:
    """One standard deviation in percent, or None where it is not known. That of the energy is for each period."""

    name: str
    description: str
    included: bool
    speed_percent: float | None = None
    energy_percent: list[float] | None = None


def terms_in_p90(place: Place, turbine: TurbineYears, own_percent: float | None) -> Iterator[Term]:
    """`own_percent` is the user's uncertainty of the mean speed."""
    assert turbine.by_year is not None
    relative = 100 * turbine.by_year / turbine.p50
    years = int(np.isfinite(relative).sum())
    of_periods = [energy.error_of_mean(relative, period) for period in PERIODS]
    yield Term("variability", "Variability from year to year", True, energy_percent=of_periods)
    of_record = _in_every_period(energy.error_of_mean(relative, years))
    yield Term("record", f"Sampling error of the {years}-year record", True, energy_percent=of_record)
    if place.is_calibrated and np.isfinite(turbine.calibration_error):
        of_energy = _in_every_period(100 * turbine.calibration_error / turbine.p50)
        yield Term("calibration", "Fit of the calibration", True, 100 * calibration_speed_error(place), of_energy)
    if own_percent is not None:
        yield _of_speed("own", "Your own (--uncertainty)", True, own_percent, turbine)


def terms_left_out(place: Place, turbine: TurbineYears) -> Iterator[Term]:
    if place.is_scaled_to_map:
        yield Term("map", "Error of the map of mean speed", False)
    elif place.is_calibrated:
        if np.isnan(turbine.calibration_error):
            yield Term("calibration", "Fit of the calibration", False)
        yield Term("reference", "Error of the calibration's reference", False)
    else:
        yield Term("source", "Bias of the uncalibrated source", False)
    if place.is_calibrated and (calibration := CalibrationSites.from_attributes(place.layers.attrs)):
        yield _of_speed("transfer", "Distance from the measured sites", False, _left_out_error(calibration), turbine)
    if place.is_extrapolated:
        yield Term("extrapolation", f"Extrapolation to {place.height:g} m", False)
    yield Term("terrain", "Terrain and coast within the cell", False)
    yield Term("climate", "Change of the climate", False)
    yield Term("power_curve", "Power curve and air density", False)
    yield Term("losses", "Error of wake and other losses", False)


def _left_out_error(calibration: CalibrationSites) -> float | None:
    """The root mean square of the sites' errors when each is left out of the calibration, in percent."""
    errors = [site.left_out_error_percent for site in calibration.sites if site.left_out_error_percent is not None]
    return float(np.sqrt(np.mean(np.square(errors)))) if errors else None


def _of_speed(name: str, description: str, included: bool, percent: float | None, turbine: TurbineYears) -> Term:
    if percent is None or turbine.sensitivity is None:
        return Term(name, description, included, percent)
    of_energy = energy.error_from_speed(percent, turbine.sensitivity)
    return Term(name, description, included, percent, _in_every_period(of_energy))


def _in_every_period(percent: float) -> list[float]:
    return [percent] * len(PERIODS)
