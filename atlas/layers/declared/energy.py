"""The layers of air density and of turbines' energy."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.layers import declaration
from windatlas.layers.declaration import SPEED, Layer, Scope
from windatlas.science import energy, uncertainty
from windatlas.science.climate import Climate

_GROSS = "Gross: no wake or other loss."


def _calibration_error(climate: Climate, scope: Scope) -> Array:
    """Return the standard error (cell, turbine) in kW that the calibration leaves in the mean power."""
    if climate.spread is None:
        return np.where(np.isnan(climate.mean_power), np.nan, 0.0)
    sensitivity = np.stack([energy.sensitivity(curve, climate.weibull) for curve in scope.turbines], axis=1)
    return np.asarray(climate.mean_power * sensitivity * climate.spread.of_mean[:, None])


def _p90(climate: Climate, scope: Scope) -> Array:
    error = _calibration_error(climate, scope)
    power = uncertainty.energy_p90(climate.annual_power, climate.mean_power, scope.settings.running_years, error)
    return energy.annual_energy(power)


LAYERS = [
    Layer(
        name="air_density",
        title="Mean air density",
        units="kg m-3",
        method="Of dry air, from 2 m temperature and surface pressure at each step, with a lapse rate of 6.5 K/km.",
        compute=lambda climate, _: climate.air_density,
        needs=(declaration.DENSITY,),
        standard_name="air_density",
        palette="cividis",
    ),
    Layer(
        name="standard_density_wind_speed",
        title="Mean wind speed at standard air density",
        units=SPEED,
        method="Mean of U (rho / 1.225)^(1/3).",
        compute=lambda climate, _: climate.standard_density_mean,
        needs=(declaration.DENSITY,),
    ),
    Layer(
        name="capacity_factor",
        title="Gross capacity factor",
        units="1",
        method=f"Mean power over the curve's highest. {_GROSS}",
        compute=lambda climate, scope: climate.mean_power / [curve.rated_power for curve in scope.turbines],
        dimensions=(declaration.TURBINE,),
        needs=(declaration.TURBINES,),
        parameters=("air_density",),
    ),
    Layer(
        name="annual_energy",
        title="Gross annual energy (P50)",
        units="GW h",
        method=(
            f"The power curve applied to the standard-density speed at each step, for a year of 8766 hours. {_GROSS}"
        ),
        compute=lambda climate, _: energy.annual_energy(climate.mean_power),
        dimensions=(declaration.TURBINE,),
        needs=(declaration.TURBINES,),
        parameters=("air_density",),
    ),
    Layer(
        name="annual_energy_p90",
        title="Gross annual energy (P90)",
        units="GW h",
        method=(
            "For the mean of a coming period of running_years: P50 less 1.282 sigma, from the variability "
            "between years, "
            f"the record's length and the calibration. It holds no model or loss uncertainty. {_GROSS}"
        ),
        compute=_p90,
        dimensions=(declaration.TURBINE,),
        needs=(declaration.TURBINES, declaration.complete_years(uncertainty.MIN_YEARS), declaration.KNOWN_ERROR),
        parameters=("running_years", "air_density"),
    ),
    Layer(
        name="calibration_energy_uncertainty",
        title="Calibration uncertainty of the gross annual energy",
        units="GW h",
        method=(
            "One standard deviation of annual_energy that is due to the calibration: calibration_uncertainty times the "
            "energy's sensitivity to the mean speed. annual_energy_p90 includes it."
        ),
        compute=lambda climate, scope: energy.annual_energy(_calibration_error(climate, scope)),
        dimensions=(declaration.TURBINE,),
        needs=(declaration.TURBINES, declaration.REFERENCE, declaration.KNOWN_ERROR),
        palette="magma",
        cog=False,
    ),
    Layer(
        name="energy_by_year",
        title="Gross energy of each year",
        units="GW h",
        method="As annual_energy, for each complete calendar year.",
        compute=lambda climate, scope: energy.annual_energy(climate.annual_power[..., scope.year_span]),
        dimensions=(declaration.TURBINE, declaration.YEAR),
        needs=(declaration.TURBINES, declaration.complete_years(1)),
        cog=False,
    ),
]
