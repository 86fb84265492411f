"""The wave footprint of a place in an atlas."""

from functools import lru_cache

import numpy as np

from windatlas.core.timeaxis import REAL_CALENDAR, TimeAxis, from_iso
from windatlas.studies.findings import Finding
from windatlas.studies.footprint.findings import USUAL_EXTREMES, Sea, footprint, spectra
from windatlas.studies.place import Place

_MEASURES = ("wave_height", "wave_direction", "wave_period", "wave_peak_period")  # in the order of Sea's fields
_LAYERS = {
    "mean_height": "mean_wave_height",
    "mean_period": "mean_wave_period",
    "mean_peak_period": "mean_wave_peak_period",
    "mean_direction": "mean_wave_direction",
    "max_height": "max_wave_height",
    "monthly_mean": "monthly_mean_wave_height",
    "return_value": "wave_return_value",
}


def _from_layers(place: Place) -> Finding:
    layers, components = place.layers, {}
    for name in layers["component"].values.tolist():
        own: Finding = {key: layers[of].sel(component=name).values[()] for key, of in _LAYERS.items() if of in layers}
        if np.isfinite(own["mean_height"]):
            peak, period = (float(own.get(key, np.nan)) for key in ("mean_peak_period", "mean_period"))
            if period == peak:  # the layer falls back on it
                own["mean_period"] = np.nan
            components[name] = own | {"spectra": spectra(float(own["mean_height"]), peak, period)}
    attributes, choice = layers["max_wave_height"].attrs, place.extremes("wave_return_value")
    return {
        "period": attributes["waves_period"],
        "time_step": attributes["waves_time_step"],
        "return_periods": list(choice.periods) if choice else [],
        "components": components,
        "weather_windows": None,
        "warnings": ["The atlas stores no series, so there is no wave rose, scatter table or weather window."],
    }


@lru_cache(1)  # the summary, the JSON and the page all ask, and each warning is given once
def waves(place: Place) -> Finding | None:
    if "mean_wave_height" not in place.layers or place.layers["mean_wave_height"].isnull().all():
        return None
    if not place.atlas.has_series:
        return _from_layers(place)
    stored = place.in_cell(place.atlas.series)
    time = stored["wave_time"]
    calendar = time.encoding.get("calendar", REAL_CALENDAR)
    start = from_iso(time.attrs["time_coverage_start"], calendar)
    axis = TimeAxis(start, time.attrs["time_step_seconds"], time.size, calendar)
    measures = [stored[name].values.T.astype(float).round(4) if name in stored else None for name in _MEASURES]
    seas = {
        name: Sea(measures[0][at], *(None if own is None else own[at] for own in measures[1:]))  # type: ignore[index]
        for at, name in enumerate(stored["component"].values.tolist())
    }
    choice = place.extremes("wave_return_value") or USUAL_EXTREMES
    return footprint(axis, seas, place.series, place.window_limits, choice)
