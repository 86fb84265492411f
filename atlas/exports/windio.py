"""One place's climate as a windIO energy resource (schema `plant/energy_resource`), which wake models read."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
import yaml

from windatlas.core.errors import InputError
from windatlas.exports.sectors import sector_weibull
from windatlas.render.wording import one_line

_NO_TURBULENCE = "An atlas holds no turbulence intensity. Add turbulence_intensity where a wake model needs it."


def windio_text(layers: xr.Dataset, height: float, name: str, notes: Sequence[str]) -> str:
    """`layers` are one cell's at `height`. The schema has no key for `notes`, so they are comments."""
    if "sector_frequency" not in layers or not layers["sector_frequency"].sum() > 0:
        raise InputError("A windIO resource needs wind direction, and there is none here. Write .csv or .nc instead.")
    scale, shape = sector_weibull(layers)
    # A sector without any wind has no scale, and wake models divide by it. Its probability of 0 cancels the stand-in.
    scale = scale.where(scale > 0, layers["weibull_scale"])
    resource = {
        "reference_height": height,
        "wind_direction": _rounded(layers["sector"]),
        "sector_probability": _by_sector(layers["sector_frequency"]),
        "weibull_a": _by_sector(scale),
        "weibull_k": _by_sector(shape),
    }
    if np.isfinite(layers.get("shear_exponent", np.nan)):
        resource["shear"] = {"alpha": _rounded(layers["shear_exponent"]), "h_ref": height}
    if np.isfinite(layers.get("air_density", np.nan)):
        resource["density"] = {"data": _rounded(layers["air_density"]), "dims": []}
    comments = "".join(f"# {one_line(note)}\n" for note in [*notes, _NO_TURBULENCE])
    document = {"name": one_line(name), "wind_resource": resource}
    return comments + yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=120, allow_unicode=True)


def _rounded(values: xr.DataArray) -> Any:
    return values.values.astype(float).round(6).tolist()


def _by_sector(values: xr.DataArray) -> dict[str, Any]:
    return {"data": _rounded(values), "dims": ["wind_direction"]}
