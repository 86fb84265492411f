"""The wave footprint of a place in an atlas."""

from typing import Any

import numpy as np
import xarray as xr

from windatlas.core.timeaxis import REAL_CALENDAR, TimeAxis, from_iso
from windatlas.studies.footprint.findings import (
    USUAL_EXTREMES,
    AnyFootprint,
    LayerComponent,
    LayerFootprint,
    Sea,
    footprint,
    spectra,
)
from windatlas.studies.place import Place
from windatlas.studies.window_limits import WindowLimits


def wave_footprint(place: Place, limits: WindowLimits) -> AnyFootprint | None:
    if "mean_wave_height" not in place.layers or place.layers["mean_wave_height"].isnull().all():
        return None
    if not place.atlas.has_series:
        return _from_layers(place)
    stored = place.in_cell(place.atlas.series)
    time = stored["wave_time"]
    calendar = time.encoding.get("calendar", REAL_CALENDAR)
    start = from_iso(time.attrs["time_coverage_start"], calendar)
    axis = TimeAxis(start, time.attrs["time_step_seconds"], time.size, calendar)
    choice = place.extremes("wave_return_value") or USUAL_EXTREMES
    return footprint(axis, _seas(stored), place.series, limits, choice)


def _seas(stored: xr.Dataset) -> dict[str, Sea]:
    # Read once for all components, and rounded to be rid of the packing's noise.
    names = [name for name in ("wave_height", "wave_direction", "wave_period", "wave_peak_period") if name in stored]
    by_component = {name: stored[name].values.T.astype(float).round(4) for name in names}
    seas = {}
    for index, component in enumerate(stored["component"].values.tolist()):
        series = {name: values[index] for name, values in by_component.items()}
        seas[component] = Sea(
            height=series["wave_height"],
            direction=series.get("wave_direction"),
            mean_period=series.get("wave_period"),
            peak_period=series.get("wave_peak_period"),
        )
    return seas


def _from_layers(place: Place) -> LayerFootprint:
    layers, choice = place.layers, place.extremes("wave_return_value")
    components = {name: _layer_component(layers.sel(component=name)) for name in layers["component"].values.tolist()}
    return LayerFootprint(
        period=layers["max_wave_height"].attrs["waves_period"],
        time_step=layers["max_wave_height"].attrs["waves_time_step"],
        return_periods=list(choice.periods) if choice else [],
        components={name: sea for name, sea in components.items() if np.isfinite(sea.mean_height)},
        weather_windows=None,
        warnings=["The atlas stores no series, so there is no wave rose, scatter table or weather window."],
    )


def _layer_component(layers: xr.Dataset) -> LayerComponent:
    def stored(name: str) -> Any:
        """A number or an array; None where the atlas lacks the layer."""
        return layers[name].values[()] if name in layers else None

    period = float(layers.get("mean_wave_period", np.nan))
    peak_period = float(layers.get("mean_wave_peak_period", np.nan))
    return LayerComponent(
        mean_height=stored("mean_wave_height"),
        # Where the source has no mean period, its layer repeats the peak period.
        mean_period=np.nan if period == peak_period else stored("mean_wave_period"),
        mean_peak_period=stored("mean_wave_peak_period"),
        mean_direction=stored("mean_wave_direction"),
        max_height=stored("max_wave_height"),
        monthly_mean=stored("monthly_mean_wave_height"),
        return_value=stored("wave_return_value"),
        spectra=spectra(float(layers["mean_wave_height"]), peak_period, period),
    )
