"""The layers of the wind climate (Wijnant et al., 2014, KNMI TR-343, section 1.3)."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.layers import needs
from windatlas.layers.declaration import Layer, Scope
from windatlas.science import longterm, profile
from windatlas.science.climate import Climate

SPEED = "m s-1"
_WEIGHTED = "Calendar months are weighted so that no season counts twice."
_COMPLETE = "Only for years with at least 90 % of their steps."
_RUNNING = "of the running mean of the annual means, over every window of complete years."
_WEIBULL = "Fitted to all speeds with the estimator named in weibull_fit."
_SECTOR_WEIBULL = "Fitted to the sector's speeds with the estimator named in weibull_fit; NaN under 10 values."


def _running(climate: Climate, scope: Scope) -> Array:
    return longterm.running_means(climate.annual_means, scope.settings.running_years)


LAYERS = [
    Layer(
        "mean_wind_speed", "Mean wind speed", SPEED,
        f"Mean of all valid steps. {_WEIGHTED}",
        lambda climate, _: climate.mean,
        standard_name="wind_speed",
    ),
    Layer(
        "weibull_scale", "Weibull scale", SPEED, _WEIBULL,
        lambda climate, _: climate.weibull.scale,
        parameters=("weibull_fit",), is_fit=True,
    ),
    Layer(
        "weibull_shape", "Weibull shape", "1", _WEIBULL,
        lambda climate, _: climate.weibull.shape,
        parameters=("weibull_fit",), palette="cividis",
    ),
    Layer(
        "power_density", "Wind power density", "W m-2",
        f"0.5 mean(rho U^3), with rho from temperature and pressure, or else 1.225 kg m-3. {_WEIGHTED}",
        lambda climate, _: climate.power_density,
        parameters=("air_density",), palette="magma",
    ),
    Layer(
        "coverage", "Share of steps with a value", "1",
        "Valid steps over all steps of the period.",
        lambda climate, scope: climate.counts.sum(axis=(1, 2)) / scope.axis.count,
        palette="cividis",
    ),
    Layer(
        "annual_mean_wind_speed", "Annual mean wind speed", SPEED,
        f"Mean of each calendar year. {_COMPLETE}",
        lambda climate, scope: climate.annual_means[:, scope.year_span],
        ("year",), (needs.complete_years(1),),
    ),
    Layer(
        "annual_max_wind_speed", "Annual maximum wind speed", SPEED,
        f"Highest value of the year from year_start_month, at the source's time step. {_COMPLETE}",
        lambda climate, scope: climate.maxima_of_years_from(scope.settings.year_start_month)[:, scope.year_span],
        ("year",), (needs.complete_years(1),), ("time_step", "year_start_month"), palette="magma",
    ),
    Layer(
        "monthly_mean_wind_speed", "Monthly mean wind speed", SPEED,
        "Mean of all valid steps in each calendar month; NaN for one with under 90 % of a month's steps in all.",
        lambda climate, _: climate.monthly_means,
        ("month",), (needs.A_MONTH,),
    ),
    Layer(
        "seasonal_mean_wind_speed", "Seasonal mean wind speed", SPEED,
        "Mean of the season's three monthly means, by their length.",
        lambda climate, _: climate.seasonal_means,
        ("season",), (needs.A_SEASON,),
    ),
    Layer(
        "diurnal_mean_wind_speed", "Mean wind speed by hour", SPEED,
        "Mean for each hour of the day (UTC). ERA5 has artefacts at 09-10 and 21-22 UTC, where its assimilation "
        "windows change.",
        lambda climate, scope: climate.hourly_means[:, scope.coordinates["hour"]],
        ("hour",), (needs.HOURS,),
    ),
    Layer(
        "running_mean_min", "Lowest running mean wind speed", SPEED, f"Minimum {_RUNNING}",
        lambda climate, scope: np.fmin.reduce(_running(climate, scope), axis=1),
        (), (needs.RUNNING_WINDOW,), ("running_years",),
    ),
    Layer(
        "running_mean_max", "Highest running mean wind speed", SPEED, f"Maximum {_RUNNING}",
        lambda climate, scope: np.fmax.reduce(_running(climate, scope), axis=1),
        (), (needs.RUNNING_WINDOW,), ("running_years",),
    ),
    Layer(
        "running_mean_percentile", "Percentile of the running mean wind speed", SPEED,
        f"Percentiles {_RUNNING} 10 is the low one. The windows overlap, so this describes the record and is no P90.",
        lambda climate, scope: longterm.percentiles(_running(climate, scope), scope.coordinates["percentile"]),
        ("percentile",), (needs.RUNNING_WINDOW, needs.PERCENTILES), ("running_years",),
    ),
    Layer(
        "return_value", "Extreme wind speed", SPEED,
        "Gumbel by L-moments on the squared annual maxima, or the GEV named in extreme_fit on the maxima. It holds "
        "for the source's time step, and is not a 10-minute mean or a gust.",
        lambda climate, scope: climate.return_values(scope.extremes),
        ("return_period",), needs.EXTREMES,
        ("time_step", "extreme_fit", "year_start_month", "extreme_years"), palette="magma", is_fit=True,
    ),
    Layer(
        "wind_rose", "Wind rose", "1",
        "Share of time in each sector and bin of 1 m/s, among the steps with a direction. Calms are shared out "
        f"over the sectors. {_WEIGHTED}",
        lambda climate, _: climate.rose,
        ("sector", "speed_bin"), (needs.DIRECTION,), cog=False,
    ),
    Layer(
        "sector_frequency", "Sector frequency", "1",
        "Share of time that the wind comes from each sector.",
        lambda climate, _: climate.sector_frequency,
        ("sector",), (needs.DIRECTION,), palette="cividis",
    ),
    Layer(
        "sector_mean_wind_speed", "Mean wind speed by sector", SPEED,
        "Mean of the speeds from each sector.",
        lambda climate, _: climate.sector_histogram.mean,
        ("sector",), (needs.DIRECTION,),
    ),
    Layer(
        "sector_weibull_scale", "Weibull scale by sector", SPEED, _SECTOR_WEIBULL,
        lambda climate, _: climate.sector_weibull.scale,
        ("sector",), (needs.DIRECTION,), ("weibull_fit",),
    ),
    Layer(
        "sector_weibull_shape", "Weibull shape by sector", "1", _SECTOR_WEIBULL,
        lambda climate, _: climate.sector_weibull.shape,
        ("sector",), (needs.DIRECTION,), ("weibull_fit",), palette="cividis",
    ),
    Layer(
        "direction_coverage", "Share of speeds with a direction", "1",
        "The rose and the sector layers rest on this share of the valid steps; all other layers use them all.",
        lambda climate, _: climate.direction_coverage,
        (), (needs.DIRECTION,), palette="cividis",
    ),
    Layer(
        "shear_exponent", "Shear exponent", "1",
        "d ln U / d ln z of the mean wind speed, from the neighbouring heights of the atlas.",
        lambda layers, scope: profile.local_shear_exponent(scope.coordinates["height"], layers["mean_wind_speed"]),
        (), (needs.TWO_HEIGHTS,), made_from="heights", palette="cividis",
    ),
]  # fmt: skip
