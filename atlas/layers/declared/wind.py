"""The layers of the wind climate (Wijnant et al., 2014, KNMI TR-343, section 1.3)."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.layers import declaration
from windatlas.layers.declaration import SPEED, Layer, Scope
from windatlas.science import longterm, profile
from windatlas.science.climate import Climate

_WEIGHTED = "Calendar months are weighted so that no season counts twice."
_COMPLETE = "Only for years with at least 90 % of their steps."
_RUNNING = "of the running mean of the annual means, over every window of complete years."
_WEIBULL = "Fitted to all speeds with the estimator named in weibull_fit."
_SECTOR_WEIBULL = "Fitted to the sector's speeds with the estimator named in weibull_fit; NaN under 10 values."


def _running(climate: Climate, scope: Scope) -> Array:
    return longterm.running_means(climate.annual_means, scope.settings.running_years)


LAYERS = [
    Layer(
        name="mean_wind_speed",
        title="Mean wind speed",
        units=SPEED,
        method=f"Mean of all valid steps. {_WEIGHTED}",
        compute=lambda climate, _: climate.mean,
        standard_name="wind_speed",
    ),
    Layer(
        name="weibull_scale",
        title="Weibull scale",
        units=SPEED,
        method=_WEIBULL,
        compute=lambda climate, _: climate.weibull.scale,
        parameters=("weibull_fit",),
        is_fit=True,
    ),
    Layer(
        name="weibull_shape",
        title="Weibull shape",
        units="1",
        method=_WEIBULL,
        compute=lambda climate, _: climate.weibull.shape,
        parameters=("weibull_fit",),
        palette="cividis",
    ),
    Layer(
        name="power_density",
        title="Wind power density",
        units="W m-2",
        method=f"0.5 mean(rho U^3), with rho from temperature and pressure, or else 1.225 kg m-3. {_WEIGHTED}",
        compute=lambda climate, _: climate.power_density,
        parameters=("air_density",),
        palette="magma",
    ),
    Layer(
        name="coverage",
        title="Share of steps with a value",
        units="1",
        method="Valid steps over all steps of the period.",
        compute=lambda climate, scope: climate.counts.sum(axis=(1, 2)) / scope.wind.axis.count,
        palette="cividis",
    ),
    Layer(
        name="annual_mean_wind_speed",
        title="Annual mean wind speed",
        units=SPEED,
        method=f"Mean of each calendar year. {_COMPLETE}",
        compute=lambda climate, scope: climate.annual_means[:, scope.year_span],
        dimensions=(declaration.YEAR,),
        needs=(declaration.complete_years(1),),
    ),
    Layer(
        name="annual_max_wind_speed",
        title="Annual maximum wind speed",
        units=SPEED,
        method=f"Highest value of the year from year_start_month, at the source's time step. {_COMPLETE}",
        compute=lambda climate, scope: climate.maxima_of_years_from(scope.settings.year_start_month)[
            :, scope.year_span
        ],
        dimensions=(declaration.YEAR,),
        needs=(declaration.complete_years(1),),
        parameters=("time_step", "year_start_month"),
        palette="magma",
    ),
    Layer(
        name="monthly_mean_wind_speed",
        title="Monthly mean wind speed",
        units=SPEED,
        method="Mean of all valid steps in each calendar month; NaN for one with under 90 % of a month's steps in all.",
        compute=lambda climate, _: climate.monthly_means,
        dimensions=(declaration.MONTH,),
        needs=(declaration.A_MONTH,),
    ),
    Layer(
        name="seasonal_mean_wind_speed",
        title="Seasonal mean wind speed",
        units=SPEED,
        method="Mean of the season's three monthly means, by their length.",
        compute=lambda climate, _: climate.seasonal_means,
        dimensions=(declaration.SEASON,),
        needs=(declaration.A_SEASON,),
    ),
    Layer(
        name="diurnal_mean_wind_speed",
        title="Mean wind speed by hour",
        units=SPEED,
        method=(
            "Mean for each hour of the day (UTC). ERA5 has artefacts at 09-10 and 21-22 UTC, where its assimilation "
            "windows change."
        ),
        compute=lambda climate, scope: climate.hourly_means[:, declaration.HOUR.values(scope)],
        dimensions=(declaration.HOUR,),
        needs=(declaration.HOURS,),
    ),
    Layer(
        name="running_mean_min",
        title="Lowest running mean wind speed",
        units=SPEED,
        method=f"Minimum {_RUNNING}",
        compute=lambda climate, scope: np.fmin.reduce(_running(climate, scope), axis=1),
        needs=(declaration.RUNNING_WINDOW,),
        parameters=("running_years",),
    ),
    Layer(
        name="running_mean_max",
        title="Highest running mean wind speed",
        units=SPEED,
        method=f"Maximum {_RUNNING}",
        compute=lambda climate, scope: np.fmax.reduce(_running(climate, scope), axis=1),
        needs=(declaration.RUNNING_WINDOW,),
        parameters=("running_years",),
    ),
    Layer(
        name="running_mean_percentile",
        title="Percentile of the running mean wind speed",
        units=SPEED,
        method=(
            f"Percentiles {_RUNNING} 10 is the low one. The windows overlap, so this describes the record and "
            "is no P90."
        ),
        compute=lambda climate, scope: longterm.percentiles(
            _running(climate, scope), declaration.PERCENTILE.values(scope)
        ),
        dimensions=(declaration.PERCENTILE,),
        needs=(declaration.RUNNING_WINDOW, declaration.PERCENTILES),
        parameters=("running_years",),
    ),
    Layer(
        name="return_value",
        title="Extreme wind speed",
        units=SPEED,
        method=(
            "Gumbel by L-moments on the squared annual maxima, or the GEV named in extreme_fit on the maxima. It holds "
            "for the source's time step, and is not a 10-minute mean or a gust."
        ),
        compute=lambda climate, scope: climate.return_values(scope.extremes),
        dimensions=(declaration.RETURN_PERIOD,),
        needs=(declaration.EXTREME_YEARS, declaration.RETURN_PERIODS),
        parameters=("time_step", "extreme_fit", "year_start_month", "extreme_years"),
        palette="magma",
        is_fit=True,
    ),
    Layer(
        name="wind_rose",
        title="Wind rose",
        units="1",
        method=(
            "Share of time in each sector and bin of 1 m/s, among the steps with a direction. Calms are shared out "
            f"over the sectors. {_WEIGHTED}"
        ),
        compute=lambda climate, _: climate.rose,
        dimensions=(declaration.SECTOR, declaration.SPEED_BIN),
        needs=(declaration.DIRECTION,),
        cog=False,
    ),
    Layer(
        name="sector_frequency",
        title="Sector frequency",
        units="1",
        method="Share of time that the wind comes from each sector.",
        compute=lambda climate, _: climate.sector_frequency,
        dimensions=(declaration.SECTOR,),
        needs=(declaration.DIRECTION,),
        palette="cividis",
    ),
    Layer(
        name="sector_mean_wind_speed",
        title="Mean wind speed by sector",
        units=SPEED,
        method="Mean of the speeds from each sector.",
        compute=lambda climate, _: climate.sector_histogram.mean,
        dimensions=(declaration.SECTOR,),
        needs=(declaration.DIRECTION,),
    ),
    Layer(
        name="sector_weibull_scale",
        title="Weibull scale by sector",
        units=SPEED,
        method=_SECTOR_WEIBULL,
        compute=lambda climate, _: climate.sector_weibull.scale,
        dimensions=(declaration.SECTOR,),
        needs=(declaration.DIRECTION,),
        parameters=("weibull_fit",),
    ),
    Layer(
        name="sector_weibull_shape",
        title="Weibull shape by sector",
        units="1",
        method=_SECTOR_WEIBULL,
        compute=lambda climate, _: climate.sector_weibull.shape,
        dimensions=(declaration.SECTOR,),
        needs=(declaration.DIRECTION,),
        parameters=("weibull_fit",),
        palette="cividis",
    ),
    Layer(
        name="direction_coverage",
        title="Share of speeds with a direction",
        units="1",
        method="The rose and the sector layers rest on this share of the valid steps; all other layers use them all.",
        compute=lambda climate, _: climate.direction_coverage,
        needs=(declaration.DIRECTION,),
        palette="cividis",
    ),
    Layer(
        name="shear_exponent",
        title="Shear exponent",
        units="1",
        method="d ln U / d ln z of the mean wind speed, from the neighbouring heights of the atlas.",
        compute=lambda layers, scope: profile.local_shear_exponent(
            declaration.HEIGHT.values(scope), layers["mean_wind_speed"]
        ),
        needs=(declaration.TWO_HEIGHTS,),
        made_from="heights",
        palette="cividis",
    ),
]
