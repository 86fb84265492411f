"""Mean speed, and its diurnal and seasonal ranges, against distance from the coast."""

from dataclasses import asdict
from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.coastal_curve import fit_coastal_curve
from windatlas.science.decades import mean_of_valid
from windatlas.studies.variability.cells import Cells, Findings, plain

MIN_CELLS = 10
MIN_SPAN = 10  # km
POOR_FIT = 0.5  # R squared
_BANDS = 12
_FIGURE = "speed against distance from the coast"


def against_distance(cells: Cells, found: Findings) -> dict[str, Any] | None:
    if found.lacks(_FIGURE, 1, len(cells.years), "complete year"):
        return None
    for layer in ("distance_to_coast", "land"):
        if layer not in cells.layers:
            found.absent(_FIGURE, layer)
            return None
    distance = cells.read("distance_to_coast").astype(float)
    sea = cells.sea & np.isfinite(distance)
    distance = distance[sea]
    if found.lacks(_FIGURE, MIN_CELLS, len(distance), "sea cells") or found.lacks(
        _FIGURE, MIN_SPAN, int(np.ptp(distance)), "km between the least and greatest distance"
    ):
        return None
    # Bands widen seawards, since the speed changes fastest near the coast.
    edges = np.linspace(distance.min() ** 0.5, distance.max() ** 0.5, _BANDS + 1)[1:-1] ** 2
    band = np.digitize(distance, edges)
    bands = [band == number for number in np.unique(band)]

    def by_band(values: Array) -> Any:
        return plain([mean_of_valid(values[members]) for members in bands])

    speeds = {"overall": cells.mean[sea]}
    if "seasonal_mean_wind_speed" in cells.layers:
        seasonal = cells.read("seasonal_mean_wind_speed")[sea]
        speeds |= dict(zip(map(str, cells.layers["season"].values), seasonal.T, strict=True))
    else:
        found.absent("coastal curve by season", "seasonal_mean_wind_speed")
    ranges: dict[str, Any] = dict.fromkeys(("diurnal_range", "seasonal_range"))
    for layer in ranges:
        if layer in cells.layers:
            ranges[layer] = by_band(cells.read(layer)[sea])
        else:
            found.absent(f"{layer.replace('_', ' ')} against distance", layer)
    return {
        "cells": len(distance),
        "nearest": float(distance.min()),
        "farthest": float(distance.max()),
        "curves": _curves(found, distance, speeds),
        "bands": {
            "distance": by_band(distance),
            "cells": [int(members.sum()) for members in bands],
            "wind_speed": {name: by_band(speed) for name, speed in speeds.items()},
            **ranges,
        },
    }


def _curves(found: Findings, distance: Array, speeds: dict[str, Array]) -> dict[str, Any]:
    curves = {}
    for name, speed in speeds.items():
        valid = np.isfinite(speed)
        curve = fit_coastal_curve(distance[valid], speed[valid].astype(float)) if valid.sum() >= MIN_CELLS else None
        curves[name] = asdict(curve) if curve else None
    if unfitted := [name for name, curve in curves.items() if curve is None]:
        found.warn(
            f"No coastal curve ({', '.join(unfitted)}): the speed is missing, or does not rise with distance as "
            "Soler's curve does."
        )
    if poor := [name for name, curve in curves.items() if curve and curve["r_squared"] < POOR_FIT]:
        found.warn(
            f"The coastal curve fits poorly ({', '.join(poor)}): R² is under {POOR_FIT}, so its u0 and x0 say little."
        )
    return curves
