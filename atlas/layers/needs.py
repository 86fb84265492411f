"""The conditions that layers share."""

from collections.abc import Callable

import numpy as np

from windatlas.core.arrays import Array
from windatlas.layers import dimensions
from windatlas.layers.declaration import Need
from windatlas.layers.scope import Scope
from windatlas.science import design_wind, extremes, grouping, longterm
from windatlas.science.climate import SEASONS
from windatlas.science.grouping import Availability


def _years(wanted: int, count: Callable[[Scope], int], holder: str = "the record has") -> Need:
    description = "a complete year" if wanted == 1 else f"{wanted} complete years"
    return Need(
        description,
        lambda scope: count(scope) >= wanted,
        lambda scope: f"these need {description} and {holder} {count(scope) or 'none'}",
    )


def complete_years(wanted: int) -> Need:
    return _years(wanted, lambda scope: scope.wind.count_years())


def years_for_extremes(role: str) -> Need:
    """Of the gusts or the waves."""

    def count(scope: Scope) -> int:
        return scope.others[role].count_years(scope.settings.year_start_month) if role in scope.others else 0

    return _years(extremes.MIN_YEARS, count, f"the {role} have")


def _complete_months(record: Availability) -> Array:
    return record.months_worth >= grouping.COMPLETE_SHARE


def _has_window(scope: Scope) -> bool:
    marks = np.where(scope.wind.complete_years(), 1.0, np.nan)
    return bool(np.isfinite(longterm.running_means(marks, scope.settings.running_years)).any())


A_MONTH = Need(
    "a complete month",
    lambda scope: _complete_months(scope.wind).any(),
    lambda _: "the record has no complete month",
)
A_SEASON = Need(
    "a complete season",
    lambda scope: _complete_months(scope.wind)[list(SEASONS.values())].all(axis=1).any(),
    lambda _: "the record has no complete season",
)
RUNNING_WINDOW = Need(
    "`running_years` complete years in a row",
    _has_window,
    lambda scope: f"these need {scope.settings.running_years} complete years in a row (layers.running_years)",
)
HOURS = Need(
    "more than one step a day",
    lambda scope: len(dimensions.HOUR.values(scope)) > 1,
    lambda _: "the record has one step a day",
)
HOURLY = Need(
    "steps of an hour or less",
    lambda scope: scope.wind.axis.step <= design_wind.LONGEST_STEP,
    lambda _: "the record's steps are over an hour apart",
)
DIRECTION = Need("direction", lambda scope: scope.has_direction, lambda _: "the source has no wind direction")
TWO_HEIGHTS = Need("two heights", lambda scope: len(scope.heights) > 1)
REFERENCE = Need("a reference", lambda scope: scope.calibration_sectors)
KNOWN_ERROR = Need("no map as reference", lambda scope: scope.has_known_error)
PERCENTILES = Need("`percentiles`", lambda scope: scope.settings.percentiles)
RETURN_PERIODS = Need("`return_periods`", lambda scope: scope.settings.return_periods)
EXTREME_YEARS = _years(extremes.MIN_YEARS, lambda scope: scope.wind.count_years(scope.settings.year_start_month))
ALL_MONTHS = Need(
    "all twelve months", lambda scope: _complete_months(scope.wind).all(), lambda _: "the record lacks some months"
)
DENSITY = Need("temperature and pressure", lambda scope: scope.has_density)
TURBINES = Need("`turbines`", lambda scope: scope.turbines)

PRESSURE = Need("a source of pressure", lambda scope: scope.pressure)
MOVING_ROUGHNESS = Need(
    "a roughness that varies", lambda scope: scope.pressure and isinstance(scope.pressure.sea_roughness, str)
)
STABILITY = Need(
    "stability from temperature", lambda scope: scope.pressure and scope.pressure.stability == "temperature"
)
GUSTS = Need("gusts", lambda scope: "gusts" in scope.others)
WAVES = Need("waves", lambda scope: "waves" in scope.others)
WAVE_DIRECTION = Need(
    "their direction", lambda scope: "direction" in scope.wave_measures, lambda _: "the waves have no direction"
)
WAVE_PERIOD = Need(
    "their period",
    lambda scope: {"period", "peak_period"}.intersection(scope.wave_measures),
    lambda _: "the waves have no period",
)
WAVE_PEAK = Need("their peak period", lambda scope: "peak_period" in scope.wave_measures)
WAVE_MONTH = Need(
    "a complete month",
    lambda scope: "waves" in scope.others and _complete_months(scope.others["waves"]).any(),
    lambda _: "the waves have no complete month",
)
