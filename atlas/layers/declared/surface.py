"""The layers without a height: the coast, gusts, waves, and what wind from pressure is made of."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo.coast import MAX_FETCH_KM
from windatlas.layers import declaration
from windatlas.layers.declaration import SPEED, Layer, Scope
from windatlas.science import extremes
from windatlas.science.climate import Climate

_EXTREMES = ("extreme_fit", "year_start_month")
_PRESSURE = ("sea_roughness", "land_roughness", "stability", "coastal_discontinuity")
_SEA_NODES = "Cells take their values from the wave record's sea nodes only."


def _wave_return_values(height: Climate, scope: Scope) -> Array:
    periods, estimator, month = scope.extremes
    return extremes.return_values(height.maxima_of_years_from(month), np.array(periods), estimator)


LAYERS = [
    Layer(
        name="land",
        title="Land",
        units="1",
        method="1 where the cell's centre is on land, 0 on sea or a lake.",
        compute=lambda surroundings, _: surroundings.land,
        made_from="coast",
        palette="cividis",
        flags="water land",
    ),
    Layer(
        name="distance_to_coast",
        title="Distance to the coast",
        units="km",
        method="From the cell's centre, over the globe; 0 on land.",
        compute=lambda surroundings, _: surroundings.distance,
        made_from="coast",
        palette="cividis",
    ),
    Layer(
        name="fetch",
        title="Fetch",
        units="km",
        method=f"The least distance to land within each sector; 0 on land, and at most {MAX_FETCH_KM:g}.",
        compute=lambda surroundings, _: surroundings.fetch,
        dimensions=(declaration.SECTOR,),
        made_from="coast",
        palette="cividis",
    ),
    Layer(
        name="gust_return_value",
        title="Extreme gust",
        units=SPEED,
        method="As return_value, from the source's own gusts at their height (10 m in ERA5). It is not calibrated.",
        compute=lambda gusts, scope: gusts.return_values(scope.extremes),
        dimensions=(declaration.RETURN_PERIOD,),
        needs=(declaration.GUSTS, declaration.years_for_extremes("gusts"), declaration.RETURN_PERIODS),
        parameters=(*_EXTREMES, "gusts_time_step"),
        made_from="gusts",
        palette="magma",
        is_fit=True,
    ),
    Layer(
        name="max_gust",
        title="Highest gust",
        units=SPEED,
        method="The highest in the record.",
        compute=lambda gusts, _: gusts.maximum,
        needs=(declaration.GUSTS,),
        parameters=("gusts_time_step",),
        made_from="gusts",
        palette="magma",
    ),
    Layer(
        name="mean_wave_height",
        title="Mean significant wave height",
        units="m",
        method=f"Mean of all valid steps. {_SEA_NODES}",
        compute=lambda sea, _: sea.height.mean,
        dimensions=(declaration.COMPONENT,),
        needs=(declaration.WAVES,),
        parameters=("waves_period",),
        made_from="waves",
    ),
    Layer(
        name="monthly_mean_wave_height",
        title="Monthly mean significant wave height",
        units="m",
        method="Mean of each calendar month.",
        compute=lambda sea, _: sea.height.monthly_means,
        dimensions=(declaration.COMPONENT, declaration.MONTH),
        needs=(declaration.WAVES, declaration.WAVE_MONTH),
        parameters=("waves_period",),
        made_from="waves",
    ),
    Layer(
        name="max_wave_height",
        title="Highest significant wave height",
        units="m",
        method="The highest in the record.",
        compute=lambda sea, _: sea.height.maximum,
        dimensions=(declaration.COMPONENT,),
        needs=(declaration.WAVES,),
        parameters=("waves_period", "waves_time_step"),
        made_from="waves",
        palette="magma",
    ),
    Layer(
        name="mean_wave_period",
        title="Mean wave period",
        units="s",
        method=(
            "Mean of the record's mean period; or of its zero-crossing or else its peak period, where it has no other."
        ),
        compute=lambda sea, _: sea.mean_period,
        dimensions=(declaration.COMPONENT,),
        needs=(declaration.WAVES, declaration.WAVE_PERIOD),
        parameters=("waves_period",),
        made_from="waves",
        palette="cividis",
    ),
    Layer(
        name="mean_wave_peak_period",
        title="Mean peak period",
        units="s",
        method="Mean of the period at the peak of the spectrum.",
        compute=lambda sea, _: sea.measures["peak_period"].mean,
        dimensions=(declaration.COMPONENT,),
        needs=(declaration.WAVES, declaration.WAVE_PEAK),
        parameters=("waves_period",),
        made_from="waves",
        palette="cividis",
    ),
    Layer(
        name="mean_wave_direction",
        title="Mean wave direction",
        units="degree",
        method="Where the waves come from, clockwise from true north: the direction of the mean unit vector.",
        compute=lambda sea, _: sea.mean_direction,
        dimensions=(declaration.COMPONENT,),
        needs=(declaration.WAVES, declaration.WAVE_DIRECTION),
        parameters=("waves_period",),
        made_from="waves",
        palette="twilight",
    ),
    Layer(
        name="wave_return_value",
        title="Extreme significant wave height",
        units="m",
        method=(
            "Gumbel by L-moments, or the GEV named in extreme_fit, on the annual maxima of the height itself. "
            "Compare it "
            "with max_wave_height."
        ),
        compute=lambda sea, scope: _wave_return_values(sea.height, scope),
        dimensions=(declaration.COMPONENT, declaration.RETURN_PERIOD),
        needs=(declaration.WAVES, declaration.years_for_extremes("waves"), declaration.RETURN_PERIODS),
        parameters=(*_EXTREMES, "waves_period", "waves_time_step"),
        made_from="waves",
        palette="magma",
        is_fit=True,
    ),
    Layer(
        name="mean_geostrophic_wind_speed",
        title="Mean geostrophic wind speed",
        units=SPEED,
        method=(
            "From a bicubic spline of sea-level pressure, differenced over 1 degree of latitude and 2 of longitude to "
            "either side."
        ),
        compute=lambda means, _: means.geostrophic,
        needs=(declaration.PRESSURE,),
        parameters=_PRESSURE,
        made_from="pressure",
    ),
    Layer(
        name="mean_roughness_length",
        title="Mean roughness length",
        units="m",
        method="Mean of the roughness at each step.",
        compute=lambda means, _: means.roughness,
        needs=(declaration.MOVING_ROUGHNESS,),
        parameters=_PRESSURE,
        made_from="pressure",
        palette="cividis",
    ),
    Layer(
        name="roughness_length_deviation",
        title="Standard deviation of the roughness length",
        units="m",
        method="Over all steps.",
        compute=lambda means, _: means.roughness_deviation,
        needs=(declaration.MOVING_ROUGHNESS,),
        parameters=_PRESSURE,
        made_from="pressure",
        palette="cividis",
    ),
    Layer(
        name="stability_frequency",
        title="Share of time in each stability class",
        units="1",
        method=(
            "By the Obukhov length from air and sea temperature: near-neutral beyond 1000 m either way, and "
            "very stable "
            "or very unstable within 200 m. Land is neutral."
        ),
        compute=lambda means, _: means.stability_shares,
        dimensions=(declaration.STABILITY_CLASS,),
        needs=(declaration.STABILITY,),
        parameters=_PRESSURE,
        made_from="pressure",
        palette="cividis",
    ),
]
