"""The layers without a height: the coast, gusts, waves, and what wind from pressure is made of."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo.coast import MAX_FETCH_KM
from windatlas.layers import needs
from windatlas.layers.declaration import Layer, Scope
from windatlas.layers.wind import SPEED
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
        "land", "Land", "1", "1 where the cell's centre is on land, 0 on sea or a lake.",
        lambda surroundings, _: surroundings.land,
        made_from="coast", palette="cividis", flags="water land",
    ),
    Layer(
        "distance_to_coast", "Distance to the coast", "km", "From the cell's centre, over the globe; 0 on land.",
        lambda surroundings, _: surroundings.distance,
        made_from="coast", palette="cividis",
    ),
    Layer(
        "fetch", "Fetch", "km",
        f"The least distance to land within each sector; 0 on land, and at most {MAX_FETCH_KM:g}.",
        lambda surroundings, _: surroundings.fetch,
        ("sector",), made_from="coast", palette="cividis",
    ),
    Layer(
        "gust_return_value", "Extreme gust", SPEED,
        "As return_value, from the source's own gusts at their height (10 m in ERA5). It is not calibrated.",
        lambda gusts, scope: gusts.return_values(scope.extremes),
        ("return_period",), (*needs.extremes_of("gusts"), needs.RETURN_PERIODS), (*_EXTREMES, "gusts_time_step"),
        "gusts", palette="magma", is_fit=True,
    ),
    Layer(
        "max_gust", "Highest gust", SPEED, "The highest in the record.",
        lambda gusts, _: gusts.maximum,
        (), needs.extremes_of("gusts")[:1], ("gusts_time_step",), "gusts", palette="magma",
    ),
    Layer(
        "mean_wave_height", "Mean significant wave height", "m", f"Mean of all valid steps. {_SEA_NODES}",
        lambda sea, _: sea.height.mean,
        ("component",), (needs.WAVES,), ("waves_period",), "waves",
    ),
    Layer(
        "monthly_mean_wave_height", "Monthly mean significant wave height", "m", "Mean of each calendar month.",
        lambda sea, _: sea.height.monthly_means,
        ("component", "month"), (needs.WAVES, needs.WAVE_MONTH), ("waves_period",), "waves",
    ),
    Layer(
        "max_wave_height", "Highest significant wave height", "m", "The highest in the record.",
        lambda sea, _: sea.height.maximum,
        ("component",), (needs.WAVES,), ("waves_period", "waves_time_step"), "waves", palette="magma",
    ),
    Layer(
        "mean_wave_period", "Mean wave period", "s",
        "Mean of the record's mean period; or of its zero-crossing or else its peak period, where it has no other.",
        lambda sea, _: sea.mean_period,
        ("component",), (needs.WAVES, needs.WAVE_PERIOD), ("waves_period",), "waves", palette="cividis",
    ),
    Layer(
        "mean_wave_peak_period", "Mean peak period", "s", "Mean of the period at the peak of the spectrum.",
        lambda sea, _: sea.measures["peak_period"].mean,
        ("component",), (needs.WAVES, needs.WAVE_PEAK), ("waves_period",), "waves", palette="cividis",
    ),
    Layer(
        "mean_wave_direction", "Mean wave direction", "degree",
        "Where the waves come from, clockwise from true north: the direction of the mean unit vector.",
        lambda sea, _: sea.mean_direction,
        ("component",), (needs.WAVES, needs.WAVE_DIRECTION), ("waves_period",), "waves", palette="twilight",
    ),
    Layer(
        "wave_return_value", "Extreme significant wave height", "m",
        "Gumbel by L-moments, or the GEV named in extreme_fit, on the annual maxima of the height itself. Compare it "
        "with max_wave_height.",
        lambda sea, scope: _wave_return_values(sea.height, scope),
        ("component", "return_period"), (*needs.extremes_of("waves"), needs.RETURN_PERIODS),
        (*_EXTREMES, "waves_period", "waves_time_step"), "waves", palette="magma", is_fit=True,
    ),
    Layer(
        "mean_geostrophic_wind_speed", "Mean geostrophic wind speed", SPEED,
        "From a bicubic spline of sea-level pressure, differenced over 1 degree of latitude and 2 of longitude to "
        "either side.",
        lambda means, _: means.geostrophic,
        (), (needs.PRESSURE,), _PRESSURE, "pressure",
    ),
    Layer(
        "mean_roughness_length", "Mean roughness length", "m", "Mean of the roughness at each step.",
        lambda means, _: means.roughness,
        (), (needs.MOVING_ROUGHNESS,), _PRESSURE, "pressure", palette="cividis",
    ),
    Layer(
        "roughness_length_deviation", "Standard deviation of the roughness length", "m", "Over all steps.",
        lambda means, _: means.roughness_deviation,
        (), (needs.MOVING_ROUGHNESS,), _PRESSURE, "pressure", palette="cividis",
    ),
    Layer(
        "stability_frequency", "Share of time in each stability class", "1",
        "By the Obukhov length from air and sea temperature: near-neutral beyond 1000 m either way, and very stable "
        "or very unstable within 200 m. Land is neutral.",
        lambda means, _: means.stability_shares,
        ("stability_class",), (needs.STABILITY,), _PRESSURE, "pressure", palette="cividis",
    ),
]  # fmt: skip
