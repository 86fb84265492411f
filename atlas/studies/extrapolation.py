"""The heights at which an atlas's wind is extrapolated."""

import json

import xarray as xr

from windatlas.published.series import CalibrationSites
from windatlas.science.profile import bracket, outside


def extrapolated_heights(layers: xr.Dataset) -> list[float]:
    """Those of the stored heights that lie beyond the levels of the inputs. `layers` are the whole atlas's."""
    if "extrapolated_heights" in layers.attrs:
        return list(layers.attrs["extrapolated_heights"])
    return list(_from_recorded_inputs(layers))


def is_extrapolated(layers: xr.Dataset, height: float) -> bool:
    """A height between two stored ones is, if either of them is."""
    stored = layers["height"].values
    return not set(stored[bracket(stored, height)].tolist()).isdisjoint(extrapolated_heights(layers))


def _from_recorded_inputs(layers: xr.Dataset) -> tuple[float, ...]:
    """The rule of the build, for an atlas that lacks the attribute. Wind from pressure has no levels."""
    heights, inputs = tuple(layers["height"].values.tolist()), json.loads(layers.attrs["inputs"])
    source_levels, reference_levels = (inputs.get(role, {}).get("levels") for role in ("source", "reference"))
    of_source = outside(source_levels, heights) if source_levels else ()
    if calibration := CalibrationSites.from_attributes(layers.attrs):
        # Corrections fade away from a site, so its sensors count only where the atlas is a single cell.
        is_one_cell = layers["mean_wind_speed"].size == len(heights)
        sensors = [height for site in calibration.sites for height in site.heights]
        return outside(sensors, of_source) if is_one_cell else of_source
    if not reference_levels:
        return of_source
    # A map only scales the source's wind, whereas a model's gives each height its whole distribution.
    return outside(reference_levels, of_source if "calibration_map_speed" in layers else heights)
