"""How a layer is declared: what it may know of the atlas, its dimensions, and the conditions for it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import DAY, describe_step
from windatlas.science import design_wind, extremes, grouping, longterm
from windatlas.science.boundary_layer import STABILITY_CLASSES
from windatlas.science.directions import sector_centres
from windatlas.science.energy import PowerCurve
from windatlas.science.extremes import ExtremeOptions
from windatlas.science.grouping import SEASONS, Availability
from windatlas.science.weibull import TOP_SPEED
from windatlas.settings import LayerSettings, PressureSettings

SPEED = "m s-1"


@dataclass(frozen=True, kw_only=True)
class Scope:
    """What a layer may know of the atlas that is being built."""

    settings: LayerSettings
    heights: tuple[float, ...]
    extrapolated_heights: tuple[float, ...] = ()  # those of `heights` that no input has wind at or around
    wind: Availability
    has_direction: bool
    has_density: bool = False
    calibration_sectors: int = 0  # none without a calibration
    has_known_error: bool = True  # of any calibration
    turbines: tuple[PowerCurve, ...] = ()
    rotor_cautions: tuple[str, ...] = ()  # of the turbines that are too large for some of the heights
    pressure: PressureSettings | None = None  # for wind from pressure
    others: Mapping[str, Availability] = field(default_factory=dict)  # "gusts" and "waves", where there are any
    wave_components: tuple[str, ...] = ()
    wave_measures: tuple[str, ...] = ()

    @property
    def extremes(self) -> ExtremeOptions:
        """The return periods, the estimator and the first month of the year, as the extremes are to be fitted."""
        return ExtremeOptions(
            tuple(self.settings.return_periods), self.settings.extreme_fit, self.settings.year_start_month
        )

    @cached_property
    def year_span(self) -> slice:
        """The years from the first complete one to the last, whether it starts in January or in `year_start_month`."""
        complete = np.flatnonzero(self.wind.complete_years() | self.wind.complete_years(self.settings.year_start_month))
        return slice(complete[0], complete[-1] + 1) if complete.size else slice(0, 0)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """The values that a layer can name among its attributes."""
        parameters = self.settings.model_dump() | {
            "time_step": describe_step(self.wind.axis.step),
            "complete_years": self.wind.count_years(),
            "extreme_years": self.wind.count_years(self.settings.year_start_month),
            "air_density": "at each step" if self.has_density else "1.225 kg m-3",
            "calibration_sectors": self.calibration_sectors,
        }
        if self.pressure:
            parameters |= self.pressure.model_dump()
            parameters["coastal_discontinuity"] = int(self.pressure.coastal_discontinuity)  # NetCDF has no booleans
        for role, record in self.others.items():
            parameters[f"{role}_time_step"] = describe_step(record.axis.step)
            parameters[f"{role}_period"] = str(record.axis)
        return parameters


@dataclass(frozen=True, eq=False)
class Dimension:
    """An axis of a layer besides the grid's, with its coordinate's values and CF attributes."""

    name: str
    values: Callable[[Scope], Array]
    attributes: Mapping[str, str]
    cautions: Callable[[Scope], Sequence[str]] = lambda _: ()  # for the `comment` of every layer that has it


@dataclass(frozen=True)
class Need:
    """A condition for a layer. `lack` says why it is not met, and is None where a user need not be warned."""

    description: str
    is_met: Callable[[Scope], object]
    lack: Callable[[Scope], str] | None = None


class Sum(ABC):
    """Something to add up over time that `Climate` lacks. One is made for each tile and height."""

    @abstractmethod
    def __init__(self, cell_count: int, scope: Scope) -> None: ...

    @abstractmethod
    def add(self, cells: slice, steps: range, speed: Array, direction: Array) -> None:
        """Take the calibrated wind (cell, step) in m/s and degrees, with NaN for gaps. Each cell's comes in order."""


Subject = Literal["climate", "calibration", "spectrum", "heights", "coast", "gusts", "waves", "pressure"] | type[Sum]


@dataclass(frozen=True, kw_only=True, eq=False)
class Layer:
    """The declaration of a layer: its name, its attributes, its conditions, and how it is computed.

    `compute(subject, scope)` gives (cell, *dimensions). The subject depends on `made_from`:

    climate      the `Climate` of one height
    calibration  what the calibration's `fit` gave for one height
    spectrum     that `Climate`, and the source's `Fluctuations` in the cells; None for steps of 10 minutes or less
    a `Sum`      that sum for one height
    heights      the layers of the four above, by name, as (height, cell, ...); the result has that first axis too
    coast        the cells' `Surroundings`
    gusts        the `Climate` of the gusts
    waves        the `SeaState` of one component; the results for all of them are stacked
    pressure     the `GeostrophicMeans` of wind from pressure
    """

    name: str
    title: str
    units: str
    method: str
    compute: Callable[[Any, Scope], Array]
    dimensions: tuple[Dimension, ...] = ()
    needs: tuple[Need, ...] = ()
    parameters: tuple[str, ...] = ()
    made_from: Subject = "climate"
    standard_name: str | None = None
    palette: str = "viridis"
    cog: bool = True
    flags: str = ""  # for a layer of classes, the meanings of 0, 1 and so on
    is_fit: bool = False  # a NaN where there are values is a failed fit, and is counted

    @property
    def is_made_by_height(self) -> bool:
        return self.made_from in ("climate", "calibration", "spectrum") or isinstance(self.made_from, type)

    @property
    def has_height(self) -> bool:
        return self.is_made_by_height or self.made_from == "heights"

    def shape(self, scope: Scope) -> tuple[int, ...]:
        """Return the layer's shape in one cell at one height."""
        return tuple(len(dimension.values(scope)) for dimension in self.dimensions)

    def attributes(self, scope: Scope) -> dict[str, Any]:
        """Return the attributes that the layer is stored with."""
        attributes: dict[str, Any] = {"long_name": self.title, "units": self.units, "method": self.method}
        if self.standard_name:
            attributes["standard_name"] = self.standard_name
        if self.flags:
            attributes["flag_values"] = [float(i) for i in range(len(self.flags.split()))]
            attributes["flag_meanings"] = self.flags
        if self.has_height and scope.extrapolated_heights:
            attributes["extrapolated_heights"] = list(map(float, scope.extrapolated_heights))
        if cautions := [caution for dimension in self.dimensions for caution in dimension.cautions(scope)]:
            attributes["comment"] = " ".join(cautions)
        attributes |= {name: scope.parameters[name] for name in self.parameters}
        return attributes | {"palette": self.palette, "cog": int(self.cog)}


def supported(layers: Iterable[Layer], scope: Scope) -> tuple[list[Layer], list[str]]:
    """Select the layers that can be made. If others cannot, also return one warning with a line for each reason."""
    possible, left_out = [], dict[str, list[str]]()
    for layer in layers:
        unmet = [need for need in layer.needs if not need.is_met(scope)]
        if not unmet:
            possible.append(layer)
        elif unmet[0].lack and all(need.lack for need in unmet):
            left_out.setdefault(unmet[0].lack(scope), []).append(layer.name)
    lines = [f"  {reason[0].upper()}{reason[1:]}: {', '.join(names)}." for reason, names in left_out.items()]
    lead = "Some layers need more data than the inputs hold, and are left out. The other layers are not affected."
    return possible, ["\n".join([lead, *lines])] if lines else []


def _hours(scope: Scope) -> Array:
    axis = scope.wind.axis
    cycle = DAY // np.gcd(axis.step, DAY)  # the steps after which the time of day repeats
    return np.unique(axis.part(range(min(axis.count, cycle))).hours).astype(np.int32)


HEIGHT = Dimension(
    "height",
    lambda scope: np.array(scope.heights, float),
    {"standard_name": "height", "long_name": "Height above the surface", "units": "m", "positive": "up", "axis": "Z"},
)
YEAR = Dimension(
    "year", lambda scope: np.array(scope.wind.axis.years, np.int32)[scope.year_span], {"long_name": "Year"}
)
MONTH = Dimension("month", lambda _: np.arange(1, 13, dtype=np.int32), {"long_name": "Month"})
SEASON = Dimension("season", lambda _: np.array(list(SEASONS)), {"long_name": "Season"})
HOUR = Dimension("hour", _hours, {"long_name": "Hour of the day (UTC)"})
PERCENTILE = Dimension(
    "percentile",
    lambda scope: np.array(scope.settings.percentiles, float),
    {"long_name": "Percentile", "units": "percent"},
)
RETURN_PERIOD = Dimension(
    "return_period",
    lambda scope: np.array(scope.settings.return_periods, float),
    {"long_name": "Return period in years"},
)
SECTOR = Dimension(
    "sector",
    lambda scope: sector_centres(scope.settings.sectors),
    {"long_name": "Centre of the sector that the wind comes from", "units": "degree"},
)
SPEED_BIN = Dimension(
    "speed_bin",
    lambda _: np.arange(TOP_SPEED + 1, dtype=float),
    {"long_name": "Lower edge of the speed bin; the last is open", "units": SPEED},
)
COMPONENT = Dimension("component", lambda scope: np.array(scope.wave_components, str), {"long_name": "Kind of sea"})
STABILITY_CLASS = Dimension("stability_class", lambda _: np.array(STABILITY_CLASSES), {"long_name": "Stability class"})
TURBINE = Dimension(
    "turbine",
    lambda scope: np.array([curve.name for curve in scope.turbines], str),
    {"long_name": "Turbine"},
    cautions=lambda scope: scope.rotor_cautions,
)


def _years(wanted: int, count: Callable[[Scope], int], holder: str = "the record has") -> Need:
    description = "a complete year" if wanted == 1 else f"{wanted} complete years"
    return Need(
        description,
        lambda scope: count(scope) >= wanted,
        lambda scope: f"these need {description} and {holder} {count(scope) or 'none'}",
    )


def complete_years(wanted: int) -> Need:
    """Make the condition that the wind has so many complete calendar years."""
    return _years(wanted, lambda scope: scope.wind.count_years())


def years_for_extremes(role: str) -> Need:
    """Make the condition that the gusts or the waves have enough complete years for return values."""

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
    lambda scope: len(HOUR.values(scope)) > 1,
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
KNOWN_ERROR = Need("no map as reference, and no calibrated atlas as an input", lambda scope: scope.has_known_error)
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
