"""The layers of uncertainty and of variability from year to year."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from windatlas.core.arrays import Array
from windatlas.layers import declaration
from windatlas.layers.declaration import SPEED, Dimension, Layer, Need, Scope
from windatlas.science import longterm, uncertainty
from windatlas.science.climate import Climate

_YEARS = declaration.complete_years(uncertainty.MIN_YEARS)
_TREND_YEARS = declaration.complete_years(longterm.MIN_TREND_YEARS)
_BOOTSTRAP = (
    "95 % limit: a bias-corrected bootstrap of 1000 seeded resamples of whole years, widened for the record's length "
    "and persistence, plus the calibration's own uncertainty. It holds no error of the source or the reference."
)


def _limits(
    name: str,
    title: str,
    limits: Callable[[Climate, Scope], tuple[Array, Array]],
    further: tuple[Dimension, ...] = (),
    required: tuple[Need, ...] = (_YEARS,),
    palette: str = "viridis",
) -> list[Layer]:
    """Declare the lower and the upper limit of the layer `name`."""
    lower = Layer(
        name=f"{name}_lower",
        title=f"{title}, lower 95 % limit",
        units=SPEED,
        method=_BOOTSTRAP,
        compute=lambda climate, scope: limits(climate, scope)[0],
        dimensions=further,
        needs=(*required, declaration.KNOWN_ERROR),
        parameters=("complete_years",),
        palette=palette,
        is_fit=not further,
    )
    upper = replace(
        lower,
        name=f"{name}_upper",
        title=f"{title}, upper 95 % limit",
        compute=lambda climate, scope: limits(climate, scope)[1],
        is_fit=False,  # its failures are the lower limit's, and are counted once
    )
    return [lower, upper]


def _variability(climate: Climate, _: Scope) -> Array:
    has_years = climate.complete_years.sum(axis=1) >= uncertainty.MIN_YEARS
    return np.where(has_years, longterm.interannual_variability(climate.annual_means), np.nan)


LAYERS = [
    *_limits("mean_wind_speed", "Mean wind speed", lambda climate, _: climate.mean_limits),
    *_limits(
        "monthly_mean_wind_speed",
        "Monthly mean wind speed",
        lambda climate, _: climate.monthly_limits,
        further=(declaration.MONTH,),
    ),
    *_limits(
        "return_value",
        "Extreme wind speed",
        lambda climate, scope: climate.return_limits(scope.extremes),
        further=(declaration.RETURN_PERIOD,),
        required=(declaration.EXTREME_YEARS, declaration.RETURN_PERIODS),
        palette="magma",
    ),
    Layer(
        name="calibration_return_margin",
        title="Calibration margin of the extreme wind speed",
        units=SPEED,
        method=(
            "The 95 % margin of return_value that is due to the calibration: its standard error times Student's t for "
            "the reference's months. The limits of return_value add it in quadrature to the margin of the years."
        ),
        compute=lambda climate, scope: climate.calibration_return_margin(scope.extremes),
        dimensions=(declaration.RETURN_PERIOD,),
        needs=(
            replace(declaration.EXTREME_YEARS, lack=None),  # the warning names return_value already
            declaration.RETURN_PERIODS,
            declaration.REFERENCE,
            declaration.KNOWN_ERROR,
        ),
        palette="magma",
        cog=False,
    ),
    Layer(
        name="interannual_variability",
        title="Interannual variability",
        units="1",
        method="The standard deviation (n - 1) of the annual means over their mean.",
        compute=_variability,
        needs=(_YEARS,),
        parameters=("complete_years",),
        palette="cividis",
    ),
    Layer(
        name="trend",
        title="Trend of the mean wind speed per decade",
        units=SPEED,
        method=(
            "Least-squares slope of the annual means, in m/s a decade. Reanalyses also drift as observations change."
        ),
        compute=lambda climate, _: longterm.trend(climate.annual_means)[0],
        needs=(_TREND_YEARS,),
        parameters=("complete_years",),
        palette="RdBu_r",
    ),
    Layer(
        name="trend_p_value",
        title="p-value of the trend",
        units="1",
        method="Two-sided t-test, with the number of years reduced for persistence.",
        compute=lambda climate, _: longterm.trend(climate.annual_means)[1],
        needs=(_TREND_YEARS,),
        parameters=("complete_years",),
        palette="cividis",
    ),
    Layer(
        name="diurnal_range",
        title="Diurnal range",
        units="1",
        method="(max - min) / mean of the means by hour. ERA5 has artefacts at 09-10 and 21-22 UTC.",
        compute=lambda climate, scope: longterm.relative_range(climate.hourly_means[:, declaration.HOUR.values(scope)]),
        needs=(declaration.HOURS,),
        palette="cividis",
    ),
    Layer(
        name="seasonal_range",
        title="Seasonal range",
        units="1",
        method="(max - min) / mean of the four seasonal means.",
        compute=lambda climate, _: longterm.relative_range(climate.seasonal_means),
        needs=(declaration.ALL_MONTHS,),
        palette="cividis",
    ),
    Layer(
        name="year_month_mean_wind_speed",
        title="Mean wind speed of each month of each year",
        units=SPEED,
        method="Only for months with at least 90 % of their steps.",
        compute=lambda climate, scope: climate.year_month_means[:, scope.year_span],
        dimensions=(declaration.YEAR, declaration.MONTH),
        needs=(declaration.complete_years(1),),
        cog=False,
    ),
    Layer(
        name="annual_power_density",
        title="Annual wind power density",
        units="W m-2",
        method="As power_density, for each complete calendar year.",
        compute=lambda climate, scope: climate.annual_power_density[:, scope.year_span],
        dimensions=(declaration.YEAR,),
        needs=(declaration.complete_years(1),),
        palette="magma",
        cog=False,
    ),
]
