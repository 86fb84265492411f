"""The error that a calibration leaves at a place, in the mean speed, in a turbine's energy and in return values.

An atlas stores each as a layer. One from an earlier release may lack the layer, and then the error is recovered from
a stored limit: it is what that limit holds beyond the variability of the years, where errors add in squares.
"""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science import uncertainty
from windatlas.studies.place import Place


def calibration_speed_error(place: Place) -> float:
    """Give one standard deviation of the mean speed, as a fraction of it; NaN where it is not known."""
    if place.is_scaled_to_map or place.inherits_calibration:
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
    # The limit used Student's t for the reference's months, which is not stored. The normal value is on the safe side.
    return float(_independent_rest(margin, margin_of_years)) / uncertainty.Z95 / mean_speed


def calibration_energy_error(place: Place, turbine: str) -> float:
    """Give one standard deviation of the energy of an atlas's turbine, in GWh a year; NaN where it is not known."""
    if place.inherits_calibration:
        return np.nan
    if not place.is_calibrated:
        return np.nan if place.is_scaled_to_map else 0.0
    layers = place.layers.sel(turbine=turbine)
    if "calibration_energy_uncertainty" in layers:
        return float(layers["calibration_energy_uncertainty"])
    if "energy_by_year" not in layers or "annual_energy_p90" not in layers:
        return np.nan
    p50, p90 = float(layers["annual_energy"]), layers["annual_energy_p90"]
    by_year = layers["energy_by_year"].values.astype(float)
    p90_of_years = float(uncertainty.energy_p90(by_year, np.array(p50), p90.attrs["running_years"]))
    return float(_independent_rest(p50 - float(p90), p50 - p90_of_years)) / uncertainty.Z90


def calibration_return_margin(place: Place, margin_of_years: Array) -> Array:
    """Give a calibrated place's 95 % margin in m/s for each stored return period; NaN where it is not known.

    `margin_of_years` is the upper margin that the annual maxima give by themselves, for the same periods.
    """
    if "calibration_return_margin" in place.layers:
        return place.layers["calibration_return_margin"].values.astype(float)
    margin = (place.layers.get("return_value_upper", np.nan) - place.layers["return_value"]).values
    return _independent_rest(margin, margin_of_years)


def _independent_rest(whole: Array | float, part: Array | float) -> Array:
    """Give the error that raises `part` to `whole`, where errors add in squares."""
    return np.asarray(np.sqrt(np.maximum(whole**2 - part**2, 0)))
