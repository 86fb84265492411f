"""The layers of uncertainty and of variability from year to year."""

from collections.abc import Callable

import numpy as np

from windatlas.core.arrays import Array
from windatlas.layers import needs
from windatlas.layers.declaration import Layer, Need, Scope
from windatlas.layers.wind import SPEED
from windatlas.science import longterm, uncertainty
from windatlas.science.climate import Climate

_YEARS = needs.complete_years(uncertainty.MIN_YEARS)
_TREND_YEARS = needs.complete_years(longterm.MIN_TREND_YEARS)
_BOOTSTRAP = (
    "95 % limit: a bias-corrected bootstrap of 1000 seeded resamples of whole years, widened for the record's length "
    "and persistence, plus the calibration's own uncertainty. It holds no error of the source or the reference."
)


def _limits(
    name: str, title: str, limits: Callable[[Climate, Scope], tuple[Array, Array]],
    dimensions: tuple[str, ...] = (), required: tuple[Need, ...] = (_YEARS,), palette: str = "viridis",
) -> list[Layer]:  # fmt: skip
    def one(side: int, word: str) -> Layer:
        return Layer(
            f"{name}_{word}", f"{title}, {word} 95 % limit", SPEED, _BOOTSTRAP,
            lambda climate, scope: limits(climate, scope)[side],
            dimensions, required, ("complete_years",), palette=palette, is_fit=not (side or dimensions),
        )  # fmt: skip

    return [one(side, word) for side, word in enumerate(("lower", "upper"))]


LAYERS = [
    *_limits("mean_wind_speed", "Mean wind speed", lambda climate, _: climate.mean_limits),
    *_limits("monthly_mean_wind_speed", "Monthly mean wind speed", lambda own, _: own.monthly_limits, ("month",)),
    *_limits(
        "return_value", "Extreme wind speed", lambda climate, scope: climate.return_limits(scope.extremes),
        ("return_period",), needs.EXTREMES, "magma",
    ),
    Layer(
        "interannual_variability", "Interannual variability", "1",
        "The standard deviation (n - 1) of the annual means over their mean.",
        lambda climate, _: np.where(
            climate.complete_years.sum(axis=1) >= uncertainty.MIN_YEARS,
            longterm.interannual_variability(climate.annual_means), np.nan,
        ),
        (), (_YEARS,), ("complete_years",), palette="cividis",
    ),
    Layer(
        "trend", "Trend of the mean wind speed per decade", SPEED,
        "Least-squares slope of the annual means, in m/s a decade. Reanalyses also drift as observations change.",
        lambda climate, _: longterm.trend(climate.annual_means)[0],
        (), (_TREND_YEARS,), ("complete_years",), palette="RdBu_r",
    ),
    Layer(
        "trend_p_value", "p-value of the trend", "1",
        "Two-sided t-test, with the number of years reduced for persistence.",
        lambda climate, _: longterm.trend(climate.annual_means)[1],
        (), (_TREND_YEARS,), ("complete_years",), palette="cividis",
    ),
    Layer(
        "diurnal_range", "Diurnal range", "1",
        "(max - min) / mean of the means by hour. ERA5 has artefacts at 09-10 and 21-22 UTC.",
        lambda climate, scope: longterm.relative_range(climate.hourly_means[:, scope.coordinates["hour"]]),
        (), (needs.HOURS,), palette="cividis",
    ),
    Layer(
        "seasonal_range", "Seasonal range", "1",
        "(max - min) / mean of the four seasonal means.",
        lambda climate, _: longterm.relative_range(climate.seasonal_means),
        (), (needs.ALL_MONTHS,), palette="cividis",
    ),
    Layer(
        "year_month_mean_wind_speed", "Mean wind speed of each month of each year", SPEED,
        "Only for months with at least 90 % of their steps.",
        lambda climate, scope: climate.year_month_means[:, scope.year_span],
        ("year", "month"), (needs.complete_years(1),), cog=False,
    ),
    Layer(
        "annual_power_density", "Annual wind power density", "W m-2",
        "As power_density, for each complete calendar year.",
        lambda climate, scope: climate.annual_power_density[:, scope.year_span],
        ("year",), (needs.complete_years(1),), palette="magma", cog=False,
    ),
]  # fmt: skip
