"""What a layer's declaration holds, and what a record must offer for a layer to be made."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import TimeAxis, describe_step
from windatlas.science import completeness, directions
from windatlas.science.boundary_layer import STABILITY_CLASSES
from windatlas.science.climate import SEASONS
from windatlas.science.energy import PowerCurve
from windatlas.science.extremes import Choice
from windatlas.science.histogram import TOP_SPEED
from windatlas.settings import LayerSettings, PressureSettings


class Span(NamedTuple):
    """A record's axis, and for each (year, month) the steps at which it has any value."""

    axis: TimeAxis
    valid: Array

    def years_from(self, month: int) -> int:
        return int(completeness.complete_years(self.valid, self.axis.steps_per_month, month).sum())


@dataclass(frozen=True)
class Scope:
    """The atlas being built. `valid` (year, month) counts the steps at which the source has any value."""

    settings: LayerSettings
    heights: tuple[float, ...]
    axis: TimeAxis
    valid: Array
    has_direction: bool
    calibration_sectors: int  # 0 without a reference
    has_density: bool = False
    turbines: tuple[PowerCurve, ...] = ()
    pressure: PressureSettings | None = None  # for wind from pressure
    others: Mapping[str, Span] = field(default_factory=dict)  # "gusts" and "waves", where there are any
    wave_components: tuple[str, ...] = ()
    wave_measures: tuple[str, ...] = ()

    @property
    def extremes(self) -> Choice:
        return Choice(tuple(self.settings.return_periods), self.settings.extreme_fit, self.settings.year_start_month)

    @cached_property
    def extreme_years(self) -> int:
        """The complete years that start in `year_start_month`."""
        return Span(self.axis, self.valid).years_from(self.settings.year_start_month)

    @cached_property
    def complete_years(self) -> Array:
        return completeness.complete_years(self.valid, self.axis.steps_per_month)

    @cached_property
    def year_span(self) -> slice:
        """From the first complete year to the last, whether it starts in January or in `year_start_month`."""
        shifted = completeness.complete_years(self.valid, self.axis.steps_per_month, self.settings.year_start_month)
        found = np.flatnonzero(self.complete_years | shifted)
        return slice(found[0], found[-1] + 1) if found.size else slice(0, 0)

    @cached_property
    def coordinates(self) -> dict[str, Array]:
        """The values along every dimension that a layer may have, but for the grid's."""
        return {
            "height": np.array(self.heights, float),
            "year": np.array(self.axis.years, np.int32)[self.year_span],
            "month": np.arange(1, 13, dtype=np.int32),
            "season": np.array(list(SEASONS)),
            "hour": np.unique(self.axis.hours).astype(np.int32),
            "percentile": np.array(self.settings.percentiles, float),
            "return_period": np.array(self.settings.return_periods, float),
            "sector": directions.sector_centres(self.settings.sectors),
            "speed_bin": np.arange(TOP_SPEED + 1, dtype=float),
            "component": np.array(self.wave_components, str),
            "stability_class": np.array(STABILITY_CLASSES),
            "turbine": np.array([curve.name for curve in self.turbines], str),
            "calibration_sector": directions.sector_centres(max(self.calibration_sectors, 1)),
        }

    @property
    def parameters(self) -> dict[str, Any]:
        """What a layer can name as its parameters."""
        return self.settings.model_dump() | {
            **(self.pressure.model_dump() if self.pressure else {}),
            **({"coastal_discontinuity": int(self.pressure.coastal_discontinuity)} if self.pressure else {}),
            **{f"{role}_time_step": describe_step(span.axis.step) for role, span in self.others.items()},
            **{f"{role}_period": str(span.axis) for role, span in self.others.items()},
            "time_step": describe_step(self.axis.step),
            "complete_years": int(self.complete_years.sum()),
            "extreme_years": self.extreme_years,
            "air_density": "at each step" if self.has_density else "1.225 kg m-3",
            "calibration_sectors": self.calibration_sectors,
        }


DIMENSION_ATTRIBUTES: dict[str, dict[str, str]] = {
    "height": {
        "standard_name": "height",
        "long_name": "Height above the surface",
        "units": "m",
        "positive": "up",
        "axis": "Z",
    },
    "year": {"long_name": "Year"},
    "month": {"long_name": "Month"},
    "component": {"long_name": "Kind of sea"},
    "stability_class": {"long_name": "Stability class"},
    "turbine": {"long_name": "Turbine"},
    "season": {"long_name": "Season"},
    "hour": {"long_name": "Hour of the day (UTC)"},
    "percentile": {"long_name": "Percentile", "units": "percent"},
    "return_period": {"long_name": "Return period in years"},
    "sector": {"long_name": "Centre of the sector that the wind comes from", "units": "degree"},
    "speed_bin": {"long_name": "Lower edge of the speed bin; the last is open", "units": "m s-1"},
    "calibration_sector": {"long_name": "Centre of the sector of the source's direction", "units": "degree"},
}


@dataclass(frozen=True)
class Need:
    """`lack` says why a layer is left out; None where that is no news, as the settings did not ask for it."""

    description: str
    met: Callable[[Scope], Any]
    lack: Callable[[Scope], str] | None = None


@dataclass(frozen=True)
class Layer:
    """`compute(subject, scope)` gives (cell, *dimensions). The subject depends on `made_from`:

    climate  the `Climate` of one height
    heights  the layers so far, by name, as (height, cell, ...); the result has that first axis too
    coast    the cells' `Surroundings`
    gusts    the `Climate` of the gusts
    waves    the `SeaState` of one component; the results for all of them are stacked
    pressure the `Means` of wind from pressure
    """

    name: str
    title: str
    units: str
    method: str
    compute: Callable[[Any, Scope], Array]
    dimensions: tuple[str, ...] = ()
    needs: tuple[Need, ...] = ()
    parameters: tuple[str, ...] = ()
    made_from: Literal["climate", "heights", "coast", "gusts", "waves", "pressure"] = "climate"
    standard_name: str | None = None
    palette: str = "viridis"
    cog: bool = True
    flags: str = ""  # for a layer of classes, the meanings of 0, 1 and so on
    is_fit: bool = False  # a NaN where there are values is a failed fit, and is counted

    @property
    def has_height(self) -> bool:
        return self.made_from in ("climate", "heights")

    def shape(self, scope: Scope) -> tuple[int, ...]:
        return tuple(len(scope.coordinates[name]) for name in self.dimensions)

    def attributes(self, scope: Scope) -> dict[str, Any]:
        attributes: dict[str, Any] = {"long_name": self.title, "units": self.units, "method": self.method}
        attributes |= {"standard_name": self.standard_name} if self.standard_name else {}
        if self.flags:
            attributes |= {
                "flag_values": [float(i) for i in range(len(self.flags.split()))],
                "flag_meanings": self.flags,
            }
        parameters = scope.parameters
        return (
            attributes
            | {name: parameters[name] for name in self.parameters}
            | {"palette": self.palette, "cog": int(self.cog)}
        )


def supported(layers: Iterable[Layer], scope: Scope) -> tuple[list[Layer], list[str]]:
    """The layers that can be made, and a warning for each reason that others cannot."""
    kept, left_out = [], dict[str, list[str]]()
    for layer in layers:
        unmet = [need for need in layer.needs if not need.met(scope)]
        if not unmet:
            kept.append(layer)
        elif all(need.lack for need in unmet) and unmet[0].lack:
            left_out.setdefault(unmet[0].lack(scope), []).append(layer.name)
    return kept, [f"Left out, as {reason}: {', '.join(names)}." for reason, names in left_out.items()]
