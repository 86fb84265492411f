"""The dimensions that layers share."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import DAY
from windatlas.layers.declaration import SPEED, Dimension
from windatlas.layers.scope import Scope
from windatlas.science.boundary_layer import STABILITY_CLASSES
from windatlas.science.climate import SEASONS
from windatlas.science.directions import sector_centres
from windatlas.science.weibull import TOP_SPEED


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
