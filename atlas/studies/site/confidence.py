"""How sure a place's mean wind and energy are. A record too short for a figure gives a warning and None."""

from functools import lru_cache

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import warn
from windatlas.science import energy, longterm, uncertainty
from windatlas.science.groups import sector_of
from windatlas.science.weibull import Weibull
from windatlas.studies.findings import Finding
from windatlas.studies.place import Place
from windatlas.studies.years import Years

SHORT_RECORD = 10  # years
USUAL_PERIOD = 11  # years


def _annual_means(place: Place) -> Array:
    name = "annual_mean_wind_speed"
    return place.layers[name].values.astype(float) if name in place.layers else np.full(1, np.nan)


def _enough_years(place: Place, least: int, subject: str, notes: list[str]) -> bool:
    years = int(np.isfinite(_annual_means(place)).sum())
    if years < least:
        notes.append(f"{subject} {least} complete years; the record has {years}.")
    return years >= least


def _stored_limits(place: Place, name: str) -> Finding | None:
    if f"{name}_lower" not in place.layers:
        return None
    suffixes = {"mean": "", "lower": "_lower", "upper": "_upper"}
    return {key: place.layers[name + suffix].values.tolist() for key, suffix in suffixes.items()}


def _sector_limits(place: Place) -> Finding | None:
    """Without the calibration's share."""
    series = place.series
    if series is None or series.direction is None or "sector_mean_wind_speed" not in place.layers:
        return None
    means, years = place.layers["sector_mean_wind_speed"].values, Years(series.axis, np.isfinite(series.speed))
    sector = sector_of(series.direction, len(means))
    annual = np.array([years.means(np.where(sector == own, series.speed, np.nan)) for own in range(len(means))])
    lower, upper = uncertainty.mean_margins(annual).around(means)
    return {"mean": means, "lower": lower, "upper": upper}


def _short_record(place: Place, notes: list[str]) -> Finding | None:
    """The lowest and highest mean of SHORT_RECORD years in a row, as fractions off the mean of all complete years."""
    # In a record not much longer than the window, every window is nearly the whole, and seems to stray little.
    if not _enough_years(place, 2 * SHORT_RECORD, f"To say how far {SHORT_RECORD} years can stray takes", notes):
        return None
    annual, first = _annual_means(place), place.layers["year"].values
    departures = longterm.running_means(annual, SHORT_RECORD) / np.nanmean(annual) - 1
    if np.isnan(departures).all():
        notes.append(f"The record has no {SHORT_RECORD} complete years in a row.")
        return None
    low, high = np.nanargmin(departures), np.nanargmax(departures)
    return {
        "years": SHORT_RECORD,
        "windows": int(np.isfinite(departures).sum()),
        "lowest": float(departures[low]),
        "lowest_first_year": int(first[low]),
        "highest": float(departures[high]),
        "highest_first_year": int(first[high]),
    }


@lru_cache(1)  # the JSON and the page both ask, and each warning is given once
def limits(place: Place) -> Finding:
    notes: list[str] = []
    found: Finding = dict.fromkeys(("mean", "monthly", "sector", "short_record"))
    if _enough_years(place, uncertainty.MIN_YEARS, "Limits of the mean need", notes):
        found = {
            "mean": _stored_limits(place, "mean_wind_speed"),
            "monthly": _stored_limits(place, "monthly_mean_wind_speed"),
            "sector": _sector_limits(place),
            "short_record": _short_record(place, notes),
        }
    for note in notes:
        warn(note)
    return found | {"warnings": notes}


def _beyond(whole: float, part: float) -> float:
    """The independent error that raises `part` to `whole`."""
    return float(np.sqrt(np.maximum(whole**2 - part**2, 0)))


def _exceedance(name: str, annual: Array, mean: float, error: float, periods: list[int]) -> Finding:
    p90 = [float(uncertainty.energy_p90(annual, np.array(mean), years, error)) for years in periods]
    return {"turbine": name, "p50": mean, "p90": p90, "calibration_error": error}


def _of_atlas_turbines(place: Place, periods: list[int]) -> list[Finding]:
    """The calibration's share is what the stored P90 holds beyond the variability of the years."""
    if "annual_energy_p90" not in place.layers:
        return []
    found = []
    for name in place.layers["turbine"].values.tolist():
        own = place.layers.sel(turbine=name)
        annual, mean, stored = (
            own["energy_by_year"].values.astype(float),
            float(own["annual_energy"]),
            own["annual_energy_p90"],
        )
        plain = float(uncertainty.energy_p90(annual, np.array(mean), stored.attrs["running_years"]))
        error = _beyond(mean - float(stored), mean - plain) / uncertainty.Z90 if place.is_calibrated else 0.0
        found.append(_exceedance(name, annual, mean, error, periods))
    return found


def _of_asked_turbine(place: Place, curve: energy.PowerCurve, gross: Finding, periods: list[int]) -> Finding:
    """The calibration's share is what the mean's upper limit holds beyond the variability of the years.

    That limit used Student's t for the reference's months, which is not stored; the normal value errs on the safe side.
    """
    series, factor, error = place.stored_series(), gross["density_factor"], 0.0
    annual = energy.annual_energy(Years(series.axis, np.isfinite(series.speed)).means(curve(factor * series.speed)))
    if place.is_calibrated:
        mean = place.value("mean_wind_speed")
        plain = uncertainty.mean_margins(_annual_means(place)[None]).above.item()
        of_speed = _beyond(place.value("mean_wind_speed_upper") - mean, plain) / uncertainty.Z95 / mean
        fit = Weibull(np.array(factor * place.value("weibull_scale")), np.array(place.value("weibull_shape")))
        error = gross["annual_energy"] * abs(float(energy.sensitivity(curve, fit))) * of_speed
    return _exceedance(curve.name, annual, gross["annual_energy"], error, periods)


def energy_exceedance(place: Place, gross: Finding | None) -> Finding | None:
    """P50 and P90 in GWh a year, for the place's turbine (whose energy is `gross`) and then the atlas's."""
    layers, curve = place.layers, place.turbine
    if gross is None and "annual_energy" not in layers:
        return None
    stored = layers["annual_energy_p90"].attrs["running_years"] if "annual_energy_p90" in layers else USUAL_PERIOD
    periods, turbines = sorted({1, USUAL_PERIOD, int(stored)}), []
    notes: list[str] = []
    if _enough_years(place, uncertainty.MIN_YEARS, "P90 energy needs", notes):
        turbines = _of_atlas_turbines(place, periods)
        if curve and gross:
            # A user's curve may bear the name of one of the atlas's, and yet differ.
            same = [
                own
                for own in turbines
                if own["turbine"] == curve.name and np.isclose(own["p50"], gross["annual_energy"], rtol=0.005)
            ]
            if same:
                turbines.sort(key=lambda own: own is not same[0])
            elif place.is_calibrated and np.isnan(place.value("mean_wind_speed_upper")):
                notes.append("There is no P90 energy: the atlas does not hold its calibration's uncertainty.")
            elif place.series:
                turbines.insert(0, _of_asked_turbine(place, curve, gross, periods))
            else:
                notes.append(f"P90 energy of {curve.name} needs the series, or that turbine in layers.turbines.")
    for note in notes:
        warn(note)
    return {"years": periods, "turbines": turbines, "warnings": notes}
