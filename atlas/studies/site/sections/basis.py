"""The sections on what a site report rests on. They follow the atlas's metadata, so a new layer appears unaided."""

import json
from itertools import product

import numpy as np
import xarray as xr

from windatlas.core.timeaxis import DAY, REAL_CALENDAR
from windatlas.render import wording
from windatlas.render.page import Block, Caution, Section, Table
from windatlas.studies.place import Place

_LISTED_DIMENSIONS = {"percentile", "turbine", "component"}  # few values each; the others need a chart
_KEY_FIGURES = {"mean_wind_speed", "weibull_scale", "weibull_shape", "power_density", "coverage", "shear_exponent"}
_IN_SECTIONS = {"max_gust", "mean_wave_height", "max_wave_height", "mean_wave_period", "mean_wave_direction"}


def _shown_layers(place: Place) -> dict[str, xr.DataArray]:
    """The cross-validated error overstates, so it shows only where the atlas has no uncertainty to take its place."""
    layers = {str(name): layer for name, layer in place.layers.data_vars.items()}
    if np.isfinite(place.value("calibration_uncertainty")):
        layers.pop("calibration_error", None)
    return layers


def other_layers(place: Place) -> Section | None:
    rows = []
    for name, layer in _shown_layers(place).items():
        if name not in _KEY_FIGURES | _IN_SECTIONS and set(layer.dims) <= _LISTED_DIMENSIONS:
            rows += _value_rows(layer)
    return Section("Further values", [Table("", ["Layer", "Value", "Unit"], rows)]) if rows else None


def _value_rows(layer: xr.DataArray) -> list[list[str]]:
    labels = [
        [wording.coordinate(str(dimension), value) for value in layer[dimension].values.tolist()]
        for dimension in layer.dims
    ]
    rows = []
    for details, value in zip(product(*labels), layer.values.flat, strict=True):
        shown = f"{value:.4g}" if abs(value) < 1000 else wording.number(value, 0)
        rows.append([", ".join([layer.attrs["long_name"], *details]), shown, wording.unit(layer.attrs["units"])])
    return rows


def method(place: Place) -> Section:
    titles_by_method: dict[str, list[str]] = {}
    for layer in _shown_layers(place).values():
        titles_by_method.setdefault(layer.attrs["method"], []).append(layer.attrs["long_name"])
    rows = [["; ".join(titles), how] for how, titles in titles_by_method.items()]
    estimator = place.layers["weibull_scale"].attrs["weibull_fit"]
    lineage = f'{place.layers.attrs["history"]} The Weibull estimator (weibull_fit) is "{estimator}".'
    return Section("Method", [lineage, Table("", [], rows, prose=True)])


def limits(place: Place) -> Section:
    blocks: list[Block] = [
        "These are modelled winds that stand for a whole cell, not measurements at a point. Terrain, obstacles and "
        "wakes count only as far as the inputs hold them. The past record is no forecast."
    ]
    if not place.is_calibrated:
        where = " this far from its sites" if "calibration_weight" in place.layers else ""
        blocks.append(
            f"The atlas is not calibrated{where}: it has its source's resolution and bias, however fine its grid."
        )
    if not place.series:
        blocks.append("The atlas stores no series, so there are no spells, and no shear or veer by sector.")
    if place.axis.step >= DAY:
        blocks.append(
            "With a step of a day or more there is no diurnal cycle, and short calms and storms are not seen."
        )
    if place.axis.calendar != REAL_CALENDAR:
        blocks.append(f"Dates are in a model's {place.axis.calendar} calendar, and are not real days.")
    blocks += [Caution(f"From the build: {warning}") for warning in json.loads(place.layers.attrs["warnings"])]
    return Section("Limits", blocks)
