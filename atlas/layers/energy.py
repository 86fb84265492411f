"""The layers of air density and of turbines' energy."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.layers import needs
from windatlas.layers.declaration import Layer, Scope
from windatlas.layers.wind import SPEED
from windatlas.science import energy, uncertainty
from windatlas.science.climate import Climate

_GROSS = "Gross: no wake or other loss."


def _p90(climate: Climate, scope: Scope) -> Array:
    error: Array | float = 0.0
    if climate.calibration:
        sensitivity = np.stack([energy.sensitivity(curve, climate.weibull) for curve in scope.turbines], axis=1)
        error = climate.mean_power * sensitivity * climate.calibration.spread.of_mean[:, None]
    power = uncertainty.energy_p90(climate.annual_power, climate.mean_power, scope.settings.running_years, error)
    return energy.annual_energy(power)


LAYERS = [
    Layer(
        "air_density", "Mean air density", "kg m-3",
        "Of dry air, from 2 m temperature and surface pressure at each step, with a lapse rate of 6.5 K/km.",
        lambda climate, _: climate.air_density,
        (), (needs.DENSITY,), standard_name="air_density", palette="cividis",
    ),
    Layer(
        "standard_density_wind_speed", "Mean wind speed at standard air density", SPEED,
        "Mean of U (rho / 1.225)^(1/3).",
        lambda climate, _: climate.standard_density_mean,
        (), (needs.DENSITY,),
    ),
    Layer(
        "capacity_factor", "Gross capacity factor", "1",
        f"Mean power over the curve's highest. {_GROSS}",
        lambda climate, scope: climate.mean_power / [curve.rated_power for curve in scope.turbines],
        ("turbine",), (needs.TURBINES,), ("air_density",),
    ),
    Layer(
        "annual_energy", "Gross annual energy (P50)", "GW h",
        f"The power curve applied to the standard-density speed at each step, for a year of 8766 hours. {_GROSS}",
        lambda climate, _: energy.annual_energy(climate.mean_power),
        ("turbine",), (needs.TURBINES,), ("air_density",),
    ),
    Layer(
        "annual_energy_p90", "Gross annual energy (P90)", "GW h",
        "For the mean of a coming period of running_years: P50 less 1.282 sigma, from the variability between years, "
        f"the record's length and the calibration. It holds no model or loss uncertainty. {_GROSS}",
        _p90,
        ("turbine",), (needs.TURBINES, needs.complete_years(uncertainty.MIN_YEARS)), ("running_years", "air_density"),
    ),
    Layer(
        "energy_by_year", "Gross energy of each year", "GW h",
        "As annual_energy, for each complete calendar year.",
        lambda climate, scope: energy.annual_energy(climate.annual_power[..., scope.year_span]),
        ("turbine", "year"), (needs.TURBINES, needs.complete_years(1)), cog=False,
    ),
]  # fmt: skip
