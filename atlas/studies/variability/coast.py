"""Mean speed, and its diurnal and seasonal ranges, against distance from the coast."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.coast import CoastalCurve, fit_coastal_curve
from windatlas.science.longterm import mean_of_valid
from windatlas.studies.variability.cells import Cells
from windatlas.studies.variability.outputs import Outputs, Values, as_values

MIN_CELLS = 10
MIN_SPAN = 10  # km
POOR_FIT = 0.5  # R squared
_BANDS = 12
_FIGURE = "speed against distance from the coast"


@dataclass(frozen=True)
class Bands:
    """Means over the sea cells in each band of distance."""

    distance: Values
    cells: list[int]
    wind_speed: dict[str, Values]
    diurnal_range: Values | None
    seasonal_range: Values | None


@dataclass(frozen=True)
class Coast:
    """Distances are in km. Curves and speeds are by season, after one named "overall"."""

    cells: int
    nearest: float
    farthest: float
    curves: dict[str, CoastalCurve | None]
    bands: Bands


def against_distance(cells: Cells, outputs: Outputs) -> Coast | None:
    if outputs.warn_if_short(_FIGURE, has=len(cells.years), needs=1, of="complete year"):
        return None
    for layer in ("distance_to_coast", "land"):
        if layer not in cells.layers:
            outputs.warn_of_missing_layer(_FIGURE, layer)
            return None
    distance = cells.read("distance_to_coast").astype(float)
    sea = cells.sea & np.isfinite(distance)
    distance = distance[sea]
    if outputs.warn_if_short(_FIGURE, has=len(distance), needs=MIN_CELLS, of="sea cells"):
        return None
    span = int(np.ptp(distance))
    if outputs.warn_if_short(_FIGURE, has=span, needs=MIN_SPAN, of="km between the least and greatest distance"):
        return None

    speeds = {"overall": cells.mean[sea]}
    if "seasonal_mean_wind_speed" in cells.layers:
        by_season = cells.read("seasonal_mean_wind_speed")[sea].T
        speeds.update(zip(cells.layers["season"].values.tolist(), by_season, strict=True))
    else:
        outputs.warn_of_missing_layer("coastal curve by season", "seasonal_mean_wind_speed")
    bands = _bands(cells, outputs, sea, distance, speeds)
    return Coast(
        cells=len(distance),
        nearest=float(distance.min()),
        farthest=float(distance.max()),
        curves=_curves(outputs, distance, speeds),
        bands=bands,
    )


def widening_steps(nearest: float, farthest: float, count: int) -> Array:
    """Distances that lie closer together near the coast, where the speed changes fastest."""
    return np.linspace(nearest**0.5, farthest**0.5, count) ** 2


def _bands(cells: Cells, outputs: Outputs, sea: Array, distance: Array, speeds: dict[str, Array]) -> Bands:
    inner_edges = widening_steps(distance.min(), distance.max(), _BANDS + 1)[1:-1]
    band_of_cell = np.digitize(distance, inner_edges)
    bands, sizes = np.unique(band_of_cell, return_counts=True)

    def band_means(values: Array) -> Values:
        return as_values([mean_of_valid(values[band_of_cell == band]) for band in bands])

    def band_means_of_layer(layer: str) -> Values | None:
        if layer in cells.layers:
            return band_means(cells.read(layer)[sea])
        outputs.warn_of_missing_layer(f"{layer.replace('_', ' ')} against distance", layer)
        return None

    return Bands(
        distance=band_means(distance),
        cells=sizes.tolist(),
        wind_speed={season: band_means(speed) for season, speed in speeds.items()},
        diurnal_range=band_means_of_layer("diurnal_range"),
        seasonal_range=band_means_of_layer("seasonal_range"),
    )


def _curves(outputs: Outputs, distance: Array, speeds: dict[str, Array]) -> dict[str, CoastalCurve | None]:
    curves = {}
    for season, speed in speeds.items():
        valid = np.isfinite(speed)
        enough = valid.sum() >= MIN_CELLS
        curves[season] = fit_coastal_curve(distance[valid], speed[valid].astype(float)) if enough else None
    unfitted = ", ".join(season for season, curve in curves.items() if curve is None)
    if unfitted:
        outputs.warn(
            f"No coastal curve ({unfitted}): the speed is missing, or does not rise with distance as "
            "Soler's curve does."
        )
    poor = ", ".join(season for season, curve in curves.items() if curve and curve.r_squared < POOR_FIT)
    if poor:
        outputs.warn(f"The coastal curve fits poorly ({poor}): R² is under {POOR_FIT}, so its u0 and x0 say little.")
    return curves
