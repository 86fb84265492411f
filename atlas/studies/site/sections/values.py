"""A place's single values, in tables by subject. A layer that no section knows gets a row of its own."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from windatlas.render import wording
from windatlas.render.page import Note, Section, Table
from windatlas.studies.place import Place


class Value(NamedTuple):
    """A layer with one value, which is shown times `factor`."""

    layer: str
    label: str
    digits: int
    unit: str = ""
    factor: float = 1


CLIMATE = (
    Value("mean_wind_speed", "Mean wind speed", 2, "m/s"),
    Value("weibull_scale", "Weibull scale A", 2, "m/s"),
    Value("weibull_shape", "Weibull shape k", 2),
    Value("power_density", "Power density", 0, "W/m²"),
    Value("air_density", "Mean air density", 3, "kg/m³"),
    Value("standard_density_wind_speed", "Mean speed at standard air density", 2, "m/s"),
    Value("coverage", "Time steps with a speed", 1, "%", 100),
    Value("direction_coverage", "Speeds with a direction", 1, "%", 100),
)
CYCLES = (
    Value("seasonal_range", "Seasonal range, as a share of the mean", 1, "%", 100),
    Value("diurnal_range", "Diurnal range, as a share of the mean", 1, "%", 100),
)
YEARS = (
    Value("interannual_variability", "Interannual variability (IAV)", 1, "%", 100),
    Value("trend", "Trend in a decade", 3, "m/s"),
    Value("trend_p_value", "p-value of the trend", 3),
)
SURFACE = (
    Value("mean_geostrophic_wind_speed", "Mean geostrophic wind speed", 2, "m/s"),
    Value("mean_roughness_length", "Mean roughness length", 3, "mm", 1000),
    Value("roughness_length_deviation", "Its standard deviation", 3, "mm", 1000),
)
CALIBRATION = (
    Value("calibration_map_speed", "Mean speed in the map", 2, "m/s"),
    Value("calibration_pairs", "Time steps shared with the reference", 0),
    Value("calibration_weight", "Share of the sites' correction", 0, "%", 100),
    Value("calibration_uncertainty", "Uncertainty of the mean (one standard deviation)", 2, "%"),
    Value("calibration_error", "Cross-validated error of the mean, which tends to overstate", 2, "%"),
    Value("calibration_tail_start", "Speed above which strong winds are fitted apart", 1, "m/s"),
    Value("calibration_tail_exponent", "Exponent for those strong winds", 3),
)
_IN_TABLES = {value.layer for value in (*CLIMATE, *CYCLES, *YEARS, *SURFACE, *CALIBRATION)}
_IN_SECTIONS = {
    "mean_wind_speed_lower", "mean_wind_speed_upper", "shear_exponent", "spectral_correction",
    "running_mean_min", "running_mean_max", "running_mean_percentile",
    "capacity_factor", "annual_energy", "annual_energy_p90", "land", "distance_to_coast", "max_gust",
    "mean_wave_height", "max_wave_height", "mean_wave_period", "mean_wave_peak_period", "mean_wave_direction",
}  # fmt: skip
_LISTED_DIMENSIONS = {"percentile", "turbine", "component"}  # few values each; the others need a chart


def rows(place: Place, values: Sequence[Value]) -> list[list[str]]:
    """For those that the place has."""
    return [
        [value.label, wording.number(value.factor * place.value(value.layer), value.digits, value.unit)]
        for value in values
        if np.isfinite(place.value(value.layer))
    ]


def half_table(caption: str, labels_and_values: list[list[str]]) -> Table | None:
    return Table(caption, [], labels_and_values, half=True) if labels_and_values else None


def other_layers(place: Place) -> Section | None:
    layers = [
        layer
        for name, layer in place.layers.data_vars.items()
        if name not in _IN_TABLES | _IN_SECTIONS and set(layer.dims) <= _LISTED_DIMENSIONS
    ]
    if not layers:
        return None
    table = Table("", [], [row for layer in layers for row in _layer_rows(layer)])
    methods = [Note(f"{layer.attrs['long_name']}: {layer.attrs['method']}") for layer in layers]
    return Section("Other layers of the atlas", [table, *methods])


def _layer_rows(layer: xr.DataArray) -> Iterator[list[str]]:
    labels = [
        [wording.coordinate(str(dimension), value) for value in layer[dimension].values.tolist()]
        for dimension in layer.dims
    ]
    for details, value in zip(product(*labels), layer.values.flat, strict=True):
        name = wording.with_unit(", ".join([layer.attrs["long_name"], *details]), layer.attrs["units"])
        yield [name, f"{value:.4g}" if abs(value) < 1000 else wording.number(value, 0)]
