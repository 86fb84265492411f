"""The conditions that layers share."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.layers.declaration import Need, Scope, Span
from windatlas.science import completeness, extremes, longterm
from windatlas.science.climate import SEASONS


def complete_years(count: int) -> Need:
    wanted = "a complete year" if count == 1 else f"{count} complete years"
    return Need(
        wanted,
        lambda scope: scope.complete_years.sum() >= count,
        lambda scope: f"it takes {wanted} and the record has {scope.complete_years.sum() or 'none'}",
    )


def _complete_months(scope: Scope | Span) -> Array:
    return completeness.months_worth(scope.valid, scope.axis.steps_per_month) >= completeness.COMPLETE_SHARE


def _has_window(scope: Scope) -> bool:
    marks = np.where(scope.complete_years, 1.0, np.nan)
    return bool(np.isfinite(longterm.running_means(marks, scope.settings.running_years)).any())


A_MONTH = Need(
    "a complete month",
    lambda scope: _complete_months(scope).any(),
    lambda _: "the record has no complete month",
)
A_SEASON = Need(
    "a complete season",
    lambda scope: _complete_months(scope)[list(SEASONS.values())].all(axis=1).any(),
    lambda _: "the record has no complete season",
)
RUNNING_WINDOW = Need(
    "`running_years` complete years in a row",
    _has_window,
    lambda scope: f"the record has no {scope.settings.running_years} complete years in a row (layers.running_years)",
)
HOURS = Need(
    "more than one step a day",
    lambda scope: len(scope.coordinates["hour"]) > 1,
    lambda _: "the record has one step a day",
)
DIRECTION = Need("direction", lambda scope: scope.has_direction, lambda _: "the source has no wind direction")
TWO_HEIGHTS = Need("two heights", lambda scope: len(scope.heights) > 1)
REFERENCE = Need("a reference", lambda scope: scope.calibration_sectors > 0)
PERCENTILES = Need("`percentiles`", lambda scope: scope.settings.percentiles)
RETURN_PERIODS = Need("`return_periods`", lambda scope: scope.settings.return_periods)
EXTREMES = (
    Need(
        f"{extremes.MIN_YEARS} complete years",
        lambda scope: scope.extreme_years >= extremes.MIN_YEARS,
        lambda scope: (
            f"it takes {extremes.MIN_YEARS} complete years and the record has {scope.extreme_years or 'none'}"
        ),
    ),
    RETURN_PERIODS,
)
ALL_MONTHS = Need(
    "all twelve months", lambda scope: _complete_months(scope).all(), lambda _: "the record lacks some months"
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


def extremes_of(role: str) -> tuple[Need, Need]:
    """That there are gusts or waves, and that they have years enough."""

    def years(scope: Scope) -> int:
        return scope.others[role].years_from(scope.settings.year_start_month) if role in scope.others else 0

    wanted = f"{extremes.MIN_YEARS} complete years"
    return Need(role, lambda scope: role in scope.others), Need(
        wanted,
        lambda scope: years(scope) >= extremes.MIN_YEARS,
        lambda scope: f"it takes {wanted} and the {role} have {years(scope) or 'none'}",
    )
