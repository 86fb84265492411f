"""What layers may know of the atlas that is being built."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from windatlas.core.timeaxis import describe_step
from windatlas.science.energy import PowerCurve
from windatlas.science.extremes import Choice
from windatlas.science.grouping import Availability
from windatlas.settings import LayerSettings, PressureSettings


@dataclass(frozen=True, kw_only=True)
class Scope:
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
    def extremes(self) -> Choice:
        return Choice(tuple(self.settings.return_periods), self.settings.extreme_fit, self.settings.year_start_month)

    @cached_property
    def year_span(self) -> slice:
        """From the first complete year to the last, whether it starts in January or in `year_start_month`."""
        complete = np.flatnonzero(self.wind.complete_years() | self.wind.complete_years(self.settings.year_start_month))
        return slice(complete[0], complete[-1] + 1) if complete.size else slice(0, 0)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """What a layer can name among its attributes."""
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
