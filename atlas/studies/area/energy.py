"""A turbine's gross energy in each of the areas' cells."""

import math

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import DAY
from windatlas.published.atlas import Atlas, axis_of
from windatlas.science import grouping
from windatlas.science.energy import PowerCurve, weibull_mean_power
from windatlas.science.profile import bracket, wind_at_height
from windatlas.science.weibull import Weibull
from windatlas.studies.area.cells import AreaCells

MOST_SERIES_VALUES = 50_000_000  # that are read where the roses could serve instead
ROSE_BLOCK = 64  # cells a side
_BLOCK_VALUES = 1_000_000  # of the series, at one height
_WEIBULL_BLOCK = 32
_PARTS_OF_A_BIN = 20
_LEAST_DIRECTION_COVERAGE = 0.99  # or the rose may stand for other weather than the series
_LAYERS = ("mean_wind_speed", "standard_density_wind_speed", "weibull_scale", "weibull_shape", "direction_coverage")


def mean_power(atlas: Atlas, cells: AreaCells, height: float, curve: PowerCurve) -> tuple[Array, str]:
    """(cell) in kW, and the method in words: that of the site report, unless it would read too much of the series."""
    layers = cells.values(atlas.layers[[name for name in _LAYERS if name in atlas.layers]], height)
    speed = layers["mean_wind_speed"]
    density_factor = np.nan_to_num(ratio(layers.get("standard_density_wind_speed", speed), speed), nan=1)
    if not atlas.has_series:
        power = _from_weibull(cells, curve, density_factor * layers["weibull_scale"], layers["weibull_shape"])
        basis = "Weibull distribution, as the atlas stores no series"
    elif _series_values(atlas, cells, height) > MOST_SERIES_VALUES and _roses_serve(layers):
        power = _from_roses(atlas, cells, height, curve, density_factor * speed)
        basis = "distribution of speeds in bins of 1 m/s, as the areas hold too many cells to read their series"
    else:
        power = _from_series(atlas, cells, height, curve, density_factor)
        basis = "series"
    method = f"Gross, with no wake or other loss. The power curve is applied to each cell's {basis}. "
    if "standard_density_wind_speed" in layers:
        method += "Speeds are first scaled to bring the cell's air density to the curve's 1.225 kg/m³."
    else:
        method += "The air is taken to have the standard density, 1.225 kg/m³."
    if axis_of(atlas).step >= DAY:
        method += " Daily means hide the wind's spread within a day, which biases the energy."
    return power, method


def _roses_serve(layers: dict[str, Array]) -> bool:
    if "direction_coverage" not in layers:
        return False
    has_wind = np.isfinite(layers["mean_wind_speed"])
    return bool((layers["direction_coverage"][has_wind] >= _LEAST_DIRECTION_COVERAGE).all())


def _series_block(atlas: Atlas) -> int:
    """Cells a side, in whole chunks."""
    chunk = int(atlas.series["wind_speed"].encoding["chunks"][-1])
    return chunk * max(1, math.isqrt(_BLOCK_VALUES // axis_of(atlas).count) // chunk)


def _series_values(atlas: Atlas, cells: AreaCells, height: float) -> int:
    side, levels = _series_block(atlas), bracket(atlas.layers["height"].values, height)
    return len(cells.blocks(side)) * side**2 * axis_of(atlas).count * len(levels)


def _from_series(atlas: Atlas, cells: AreaCells, height: float, curve: PowerCurve, density_factor: Array) -> Array:
    axis, heights = axis_of(atlas), atlas.layers["height"].values
    levels, months = bracket(heights, height), axis.month_number(np.arange(axis.count)) % 12
    power = np.empty(cells.count)
    stored = atlas.series[["wind_speed"]].drop_vars("time").isel(height=levels)
    for positions, block in cells.read(stored, _series_block(atlas)):
        at_levels = block["wind_speed"].transpose("height", "cell", "time").values.astype(float)
        (speed,) = wind_at_height(heights[levels], at_levels[:, None], height)
        valid = np.isfinite(speed)
        weights = valid * grouping.month_weights(axis.count_by_month(valid), axis.steps_per_month)[:, months]
        at_each_step = curve(density_factor[positions, None] * speed)
        power[positions] = ratio(np.nansum(weights * at_each_step, axis=1), weights.sum(axis=1))
    return power


def _from_weibull(cells: AreaCells, curve: PowerCurve, scale: Array, shape: Array) -> Array:
    power = np.empty(cells.count)
    for positions in cells.blocks(_WEIBULL_BLOCK):
        power[positions] = weibull_mean_power(curve, Weibull(scale[positions], shape[positions]))
    return power


def _from_roses(atlas: Atlas, cells: AreaCells, height: float, curve: PowerCurve, mean_speed: Array) -> Array:
    """Between two heights, each one's distribution is first brought to the mean speed between them."""
    heights = atlas.layers["height"].values
    levels = bracket(heights, height)
    power = np.empty(cells.count)
    for positions, block in cells.read(atlas.layers[["wind_rose"]].isel(height=levels), ROSE_BLOCK):
        shares = block["wind_rose"].transpose("height", "cell", "sector", "speed_bin").values.sum(axis=2, dtype=float)
        at_levels = np.stack([_binned_power(curve, level, mean_speed[positions]) for level in shares])
        (power[positions],) = wind_at_height(heights[levels], at_levels[:, None], height)
    return power


def _binned_power(curve: PowerCurve, shares: Array, mean_speed: Array) -> Array:
    """The mean of P(U) over `shares` (cell, bin) in bins of 1 m/s, with U scaled such that its mean is `mean_speed`.

    Within a bin the density has the slope between its neighbours. A flat one would widen the distribution.
    """
    offsets = (np.arange(_PARTS_OF_A_BIN) + 0.5) / _PARTS_OF_A_BIN - 0.5
    slopes = np.gradient(shares, axis=1).clip(-2 * shares, 2 * shares)  # so that no density is negative
    weights = (shares[..., None] + slopes[..., None] * offsets).reshape(len(shares), -1) / _PARTS_OF_A_BIN
    speeds = (np.arange(shares.shape[1])[:, None] + 0.5 + offsets).ravel()
    scale = ratio(mean_speed, weights @ speeds)
    return np.asarray((weights * curve(scale[:, None] * speeds)).sum(axis=1))
