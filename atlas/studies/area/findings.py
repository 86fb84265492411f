"""What an atlas says of each area: its cells, their means and ranges, the rose, a turbine's energy and a rank."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import xarray as xr
from scipy.sparse import csr_array

from windatlas.core import wording
from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError
from windatlas.core.wording import design_period
from windatlas.geo.features import Feature
from windatlas.geo.grid import Box, Grid
from windatlas.geo.shapes import area_km2, cells_inside
from windatlas.published.atlas import Atlas, axis_of, grid_of
from windatlas.published.datasets import loaded
from windatlas.published.selection import at_height, cells_at, cropped
from windatlas.science import grouping
from windatlas.science.energy import PowerCurve, annual_energy
from windatlas.science.profile import bracket, wind_at_height
from windatlas.studies.energy import (
    MATCHED,
    WEIBULL_BASIS,
    WIND_LAYERS,
    atlas_turbine,
    density_factors,
    interpolation_note,
    is_atlas_turbine,
    matched_to_layer,
    mean_power_from_weibull,
    method_in_cells,
    power_at_each_step,
)
from windatlas.studies.findings import as_document
from windatlas.studies.place import Place, is_extrapolated
from windatlas.tables.power_curves import Turbine, check_rotor

SPEED, ENERGY = "mean_wind_speed", "annual_energy"
MAX_CELLS = 20_000_000  # of all areas together, where a cell counts once for each that holds it
_MAP_BLOCK = 256  # cells a side
MOST_SERIES_VALUES = 50_000_000  # that are read where the roses could serve instead
ROSE_BLOCK = 64  # cells a side
_BLOCK_VALUES = 1_000_000  # of the series, at one height
_WEIBULL_BLOCK = 32
_PARTS_OF_A_BIN = 20
_LEAST_DIRECTION_COVERAGE = 0.99  # or the rose may stand for other weather than the series
_WHOLE = 0.9995  # a share above this is all, within the accuracy of the cells' areas


@dataclass(frozen=True)
class ComparedLayer:
    """A layer that areas are compared by, and how it is shown.

    `label` may hold {years}, the return period. `units` are the layer's, and a fraction is shown in percent.
    """

    label: str
    units: str
    digits: int
    is_fraction: bool = False

    @property
    def shown_units(self) -> str:
        return "%" if self.is_fraction else wording.unit(self.units)

    def name(self, return_period: float | None) -> str:
        return self.label.format(years=f"{return_period or 0:g}")

    def heading(self, return_period: float | None) -> str:
        return wording.with_unit(self.name(return_period), self.shown_units)

    def number(self, value: float) -> str:
        if self.is_fraction:
            value *= 100
        is_small_turbine = self.units == "GW h" and value < 1
        return f"{value:.3g}" if is_small_turbine else wording.number(value, self.digits)

    def text(self, value: float) -> str:
        return f"{self.number(value)} {self.shown_units}"


QUANTITIES = {
    SPEED: ComparedLayer("Mean wind speed", "m s-1", 2),
    ENERGY: ComparedLayer("Gross AEP", "GW h", 2),
    "capacity_factor": ComparedLayer("Gross capacity factor", "1", 1, is_fraction=True),
    "power_density": ComparedLayer("Power density", "W m-2", 0),
    "weibull_scale": ComparedLayer("Weibull scale A", "m s-1", 2),
    "weibull_shape": ComparedLayer("Weibull shape k", "1", 2),
    "shear_exponent": ComparedLayer("Shear exponent", "1", 3),
    "air_density": ComparedLayer("Air density", "kg m-3", 3),
    "interannual_variability": ComparedLayer("Interannual variability", "1", 1, is_fraction=True),
    "return_value": ComparedLayer("{years}-year wind at the atlas's time step", "m s-1", 1),
    "return_value_10min": ComparedLayer("{years}-year 10-minute wind", "m s-1", 1),
    "mean_wave_height": ComparedLayer("Mean wave height", "m", 2),
    "wave_return_value": ComparedLayer("{years}-year wave height", "m", 1),
    "distance_to_coast": ComparedLayer("Distance to the coast", "km", 0),
}


@dataclass(frozen=True, eq=False)
class AreaCells:
    """Every cell that any area holds, once. `weights` (area, cell) are km2 inside a polygon, or numbers of points."""

    grid: Grid
    rows: Array
    columns: Array
    weights: csr_array

    @classmethod
    def of(cls, grid: Grid, features: Sequence[Feature]) -> "AreaCells":
        """Find the cells that the features hold, and refuse more than `MAX_CELLS`."""
        held, count = [], 0
        for number, feature in enumerate(features):
            rows, columns, weights = _cells_of(grid, feature)
            held.append((np.full(rows.size, number), rows * grid.nx + columns, weights))
            count += rows.size
            if count > MAX_CELLS:
                raise InputError(f"The areas hold over {MAX_CELLS:,} cells together, which is the limit. Give fewer.")
        areas, numbers, weights = map(np.concatenate, zip(*held, strict=True))
        distinct, positions = np.unique(numbers, return_inverse=True)
        matrix = csr_array((weights, (areas, positions)), shape=(len(features), distinct.size))
        return cls(grid, rows=distinct // grid.nx, columns=distinct % grid.nx, weights=matrix)

    @property
    def count(self) -> int:
        return self.rows.size

    def of_area(self, number: int) -> tuple[Array, Array]:
        """Give the positions of one area's cells among all, and their weights."""
        span = slice(*self.weights.indptr[number : number + 2])
        return self.weights.indices[span], self.weights.data[span]

    def blocks(self, side: int) -> list[Array]:
        """Group the positions of the cells by the squares of `side` cells that they lie in."""
        square = self.rows // side * self.grid.nx + self.columns // side
        order = np.argsort(square, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(square[order])) + 1) if self.count else []

    def read(self, data: xr.Dataset, side: int) -> Iterator[tuple[Array, xr.Dataset]]:
        """Yield the cells' positions and their `data` with `cell` first, block by block so that memory is bounded."""
        for positions in self.blocks(side):
            rows, columns = self.rows[positions], self.columns[positions]
            box = Box(range(rows.min(), rows.max() + 1), range(columns.min(), columns.max() + 1))
            within_box = (xr.Variable("cell", indices - indices.min()) for indices in (rows, columns))
            block = loaded(cropped(data, self.grid, box)).isel(dict(zip(self.grid.dimensions, within_box, strict=True)))
            yield positions, block.transpose("cell", ...)

    def values(self, maps: xr.Dataset, height: float) -> dict[str, Array]:
        """Read each layer's value in every cell at `height`. The layers have no further dimension but height."""
        values = {str(name): np.empty(self.count) for name in maps.data_vars}
        around = maps.isel(height=bracket(maps["height"].values, height))
        for positions, block in self.read(around, _MAP_BLOCK):
            for name, layer in at_height(block, height).data_vars.items():
                values[str(name)][positions] = layer.values
        return values


def _cells_of(grid: Grid, feature: Feature) -> tuple[Array, Array, Array]:
    if feature.is_area:
        return cells_inside(grid, feature.geometry)
    rows, columns, inside = cells_at(grid, *shapely.get_coordinates(feature.geometry).T)
    return rows[inside], columns[inside], np.ones(inside.sum())


def gross_energies(
    atlas: Atlas, cells: AreaCells, height: float, curve: PowerCurve, layer: xr.Dataset | None
) -> tuple[Array, str]:
    """Give each cell's gross energy in GWh a year, and the method in words.

    The method is that of the site report, unless it would read too much of the series. If the turbine is one of the
    atlas's, `layer` holds its energy, and the result is `matched_to_layer`.
    """
    wind = atlas.layers[[name for name in (*WIND_LAYERS, "direction_coverage") if name in atlas.layers]]
    if not atlas.has_series:
        mean_power, basis = _from_weibull, WEIBULL_BASIS
    elif _series_values(atlas, cells, height) > MOST_SERIES_VALUES and _roses_serve(cells.values(wind, height)):
        mean_power = _from_roses
        basis = "distribution of speeds in bins of 1 m/s, as the areas hold too many cells to read their series"
    else:
        mean_power, basis = _from_series, "series"

    def estimate(level: float) -> Array:
        return annual_energy(mean_power(atlas, cells, level, curve))

    if layer is None:
        energy = estimate(height)
    else:
        heights, basis = layer["height"].values, basis + MATCHED
        energy = matched_to_layer(heights, height, lambda level: cells.values(layer, level)[ENERGY], estimate)
    return energy, method_in_cells(basis, "standard_density_wind_speed" in wind, axis_of(atlas).step)


def _mean_speed_and_density_factor(atlas: Atlas, cells: AreaCells, height: float) -> tuple[Array, Array]:
    names = [name for name in (SPEED, "standard_density_wind_speed") if name in atlas.layers]
    layers = cells.values(atlas.layers[names], height)
    return layers[SPEED], density_factors(layers[SPEED], layers.get("standard_density_wind_speed"))


def _from_weibull(atlas: Atlas, cells: AreaCells, height: float, curve: PowerCurve) -> Array:
    power, wind = np.empty(cells.count), atlas.layers[[name for name in WIND_LAYERS if name in atlas.layers]]
    for positions, block in cells.read(wind.isel(height=bracket(wind["height"].values, height)), _WEIBULL_BLOCK):
        power[positions] = mean_power_from_weibull(block, height, curve)
    return power


def _roses_serve(layers: dict[str, Array]) -> bool:
    """Tell whether so many speeds have a direction that the roses stand for the whole series."""
    if "direction_coverage" not in layers:
        return False
    has_wind = np.isfinite(layers["mean_wind_speed"])
    return bool((layers["direction_coverage"][has_wind] >= _LEAST_DIRECTION_COVERAGE).all())


def _series_block(atlas: Atlas) -> int:
    """Choose the side of the blocks in which the series is read: whole chunks, of about `_BLOCK_VALUES`."""
    chunk = int(atlas.series["wind_speed"].encoding["chunks"][-1])
    return chunk * max(1, math.isqrt(_BLOCK_VALUES // axis_of(atlas).count) // chunk)


def _series_values(atlas: Atlas, cells: AreaCells, height: float) -> int:
    side, levels = _series_block(atlas), bracket(atlas.layers["height"].values, height)
    return len(cells.blocks(side)) * side**2 * axis_of(atlas).count * len(levels)


def _from_series(atlas: Atlas, cells: AreaCells, height: float, curve: PowerCurve) -> Array:
    _, density_factor = _mean_speed_and_density_factor(atlas, cells, height)
    axis, heights = axis_of(atlas), atlas.layers["height"].values
    levels, months = bracket(heights, height), axis.month_number(np.arange(axis.count)) % 12
    power = np.empty(cells.count)
    stored = atlas.series[["wind_speed"]].drop_vars("time").isel(height=levels)
    for positions, block in cells.read(stored, _series_block(atlas)):
        at_levels = block["wind_speed"].transpose("height", "cell", "time").values.astype(float)
        (speed,) = wind_at_height(heights[levels], at_levels[:, None], height)
        valid = np.isfinite(speed)
        weights = valid * grouping.month_weights(axis.count_by_month(valid), axis.steps_per_month)[:, months]
        at_each_step = power_at_each_step(curve, speed, density_factor[positions, None])
        power[positions] = ratio(np.nansum(weights * at_each_step, axis=1), weights.sum(axis=1))
    return power


def _from_roses(atlas: Atlas, cells: AreaCells, height: float, curve: PowerCurve) -> Array:
    """Apply the curve to each cell's distribution of speeds, which the rose holds.

    Between two heights, each one's distribution is first brought to the mean speed between them.
    """
    mean_speed = np.multiply(*_mean_speed_and_density_factor(atlas, cells, height))  # at standard air density
    heights = atlas.layers["height"].values
    levels = bracket(heights, height)
    power = np.empty(cells.count)
    for positions, block in cells.read(atlas.layers[["wind_rose"]].isel(height=levels), ROSE_BLOCK):
        shares = block["wind_rose"].transpose("height", "cell", "sector", "speed_bin").values.sum(axis=2, dtype=float)
        at_levels = np.stack([_binned_power(curve, level, mean_speed[positions]) for level in shares])
        (power[positions],) = wind_at_height(heights[levels], at_levels[:, None], height)
    return power


def _binned_power(curve: PowerCurve, shares: Array, mean_speed: Array) -> Array:
    """Average P(U) over `shares` (cell, bin) in bins of 1 m/s, with U scaled to a mean of `mean_speed`.

    Within a bin the density has the slope between its neighbours. A flat one would widen the distribution.
    """
    offsets = (np.arange(_PARTS_OF_A_BIN) + 0.5) / _PARTS_OF_A_BIN - 0.5
    slopes = np.gradient(shares, axis=1).clip(-2 * shares, 2 * shares)  # so that no density is negative
    weights = (shares[..., None] + slopes[..., None] * offsets).reshape(len(shares), -1) / _PARTS_OF_A_BIN
    speeds = (np.arange(shares.shape[1])[:, None] + 0.5 + offsets).ravel()
    scale = ratio(mean_speed, weights @ speeds)
    return np.asarray((weights * curve(scale[:, None] * speeds)).sum(axis=1))


@dataclass(frozen=True)
class Spread:
    """A layer's mean and range over those of an area's cells that have a value; NaN where none has."""

    mean: float
    min: float
    max: float


@dataclass(frozen=True)
class Area:
    """One polygon or point. `inside` is its share that lies within the atlas, and `covered` the share with wind."""

    feature: Feature
    area_km2: float
    cells: int
    inside: float
    covered: float
    note: str  # empty where it is wholly covered
    layers: Mapping[str, Spread]
    rank: int | None = None

    @property
    def name(self) -> str:
        return self.feature.name

    @property
    def file(self) -> str:
        """The name of the file that it came from, or a label for an object in memory."""
        return self.feature.source


@dataclass(frozen=True)
class TurbineUsed:
    """The turbine whose energy ranks the areas, how that was worked out, and any caution on its rotor."""

    name: str
    method: str
    caution: str | None


@dataclass(frozen=True, eq=False)
class AreaFindings:
    """All that is found for the areas.

    `areas` are in the order of their files, and `roses` (area, sector, speed_bin) in that of `areas`.
    """

    atlas: Atlas
    height: float
    return_period: float | None
    turbine: TurbineUsed | None
    cells: AreaCells
    areas: list[Area]
    roses: xr.DataArray | None

    @property
    def layer_names(self) -> list[str]:
        return list(self.areas[0].layers)

    @property
    def ranked_by(self) -> str:
        return ENERGY if self.turbine else SPEED

    @property
    def by_rank(self) -> list[int]:
        """The positions among `areas`, the best first and those without a rank last."""
        return sorted(range(len(self.areas)), key=lambda number: self.areas[number].rank or np.inf)

    @property
    def is_extrapolated(self) -> bool:
        return is_extrapolated(self.atlas.layers, self.height)

    def sector_shares(self, number: int) -> Array | None:
        """Give each sector's share of the time for one of `areas`; None where it has no rose."""
        shares = None if self.roses is None else self.roses.values[number].sum(axis=1)
        return None if shares is None or np.isnan(shares).any() else shares

    def prevailing_direction(self, number: int) -> float:
        """Give the centre of an area's most frequent sector in degrees; NaN without a rose."""
        shares = self.sector_shares(number)
        return np.nan if shares is None else 360 * int(shares.argmax()) / shares.size

    def description(self, number: int) -> dict[str, Any]:
        """Give what every output says of an area, ahead of its layers."""
        area = self.areas[number]
        within = area.feature.geometry.representative_point()
        return {
            "name": area.name,
            "rank": area.rank,
            "kind": "polygon" if area.feature.is_area else "point",
            "area_km2": area.area_km2,
            "covered": area.covered,
            "inside": area.inside,
            "note": area.note,
            "cells": area.cells,
            "latitude": round(within.y, 7),
            "longitude": round(within.x, 7),
            "file": area.file,
            "prevailing_direction": self.prevailing_direction(number),
        }

    def basis(self) -> dict[str, Any]:
        """Give what holds for all areas, such as the height and the turbine."""
        return {
            "atlas": self.atlas.name,
            "height": self.height,
            "height_is_extrapolated": self.is_extrapolated,
            "turbine": self.turbine.name if self.turbine else None,
            "return_period": self.return_period,
            "attribution": self.atlas.layers.attrs.get("attribution"),
        }

    def document(self) -> dict[str, Any]:
        """Give the findings as the JSON holds them."""
        areas = [
            self.description(number) | as_document(dict(area.layers)) | {"rose": self._rose_document(number)}
            for number, area in enumerate(self.areas)
        ]
        return {
            "areas": areas,
            **self.basis(),
            "ranked_by": self.ranked_by,
            "energy": as_document(self.turbine),
            "units": {name: QUANTITIES[name].units for name in self.layer_names},
        }

    def _rose_document(self, number: int) -> dict[str, list[float]] | None:
        shares = self.sector_shares(number)
        if shares is None:
            return None
        return {"sector": self.atlas.layers["sector"].values.tolist(), "frequency": shares.tolist()}


def analyse(atlas: Atlas, features: Sequence[Feature], height: float, turbine: Turbine | None) -> AreaFindings:
    """Average an atlas's layers over each feature at `height` in m, and rank the features.

    Without a `turbine`, the energy is that of the atlas's first, if it has any.
    """
    cells = AreaCells.of(grid_of(atlas), features)
    maps = _main_layers(atlas.layers)
    values = cells.values(maps.drop_dims("turbine", errors="ignore"), height)
    used = None
    if turbine or ENERGY in maps:
        used, of_turbine = _energy(atlas, cells, height, turbine, _windiest(atlas, cells, values[SPEED], height))
        values |= of_turbine
    values = {name: values[name] for name in QUANTITIES if name in values}
    areas = [_area(feature, cells, number, values) for number, feature in enumerate(features)]
    return AreaFindings(
        atlas=atlas,
        height=height,
        return_period=float(maps["return_period"]) if "return_period" in maps.coords else None,
        turbine=used,
        cells=cells,
        areas=_ranked(areas, ENERGY if used else SPEED),
        roses=_roses(atlas.layers, cells, height, [area.name for area in areas]),
    )


def _energy(
    atlas: Atlas, cells: AreaCells, height: float, turbine: Turbine | None, place: Place | None
) -> tuple[TurbineUsed, dict[str, Array]]:
    """Give the cells' energy and capacity factor. `place` is a cell in which to recognise the atlas's turbines."""
    name = turbine.curve.name if turbine else str(atlas.layers["turbine"].values[0])
    is_between = place is not None and place.is_interpolated
    if place and is_between and not turbine:
        turbine = atlas_turbine(place, name)
    caution = check_rotor(turbine or name, height)
    is_stored = turbine is None or (place is not None and is_atlas_turbine(place, turbine.curve))
    if turbine and (is_between or not is_stored):
        layer = atlas.layers[[ENERGY]].sel(turbine=name) if is_stored else None
        energy, method = gross_energies(atlas, cells, height, turbine.curve, layer)
        capacity_factor = energy / annual_energy(turbine.curve.rated_power)
        return TurbineUsed(name, method, caution), {ENERGY: energy, "capacity_factor": capacity_factor}
    layers = atlas.layers[[ENERGY, "capacity_factor"]].sel(turbine=name)
    method = str(layers[ENERGY].attrs["method"]) + (f" {interpolation_note([name], height)}" if is_between else "")
    return TurbineUsed(name, method, caution), cells.values(layers, height)


def _windiest(atlas: Atlas, cells: AreaCells, speed: Array, height: float) -> Place | None:
    """Choose the cell with the highest mean `speed`, if any has wind."""
    if np.isnan(speed).all():
        return None
    windiest = np.nanargmax(speed)
    return Place.of_cell(atlas, int(cells.rows[windiest]), int(cells.columns[windiest]), height)


def _main_layers(layers: xr.Dataset) -> xr.Dataset:
    """Choose the compared layers, with one value of each dimension but height and turbine."""
    maps = layers[[name for name in QUANTITIES if name in layers]]
    if "component" in maps.dims and "total" not in maps["component"].values.tolist():
        maps = maps.drop_dims("component")
    if "component" in maps.dims:
        maps = maps.sel(component="total")
    if "return_period" in maps.dims:
        maps = maps.isel(return_period=design_period(maps["return_period"].values.tolist()))
    return maps


def _area(feature: Feature, cells: AreaCells, number: int, values: Mapping[str, Array]) -> Area:
    positions, weights = cells.of_area(number)
    has_wind = np.isfinite(values[SPEED][positions])
    km2 = area_km2(feature.geometry) if feature.is_area else 0.0
    whole = km2 if feature.is_area else shapely.get_num_geometries(feature.geometry)
    inside, covered = (_share(part.sum(), whole) for part in (weights, weights[has_wind]))
    note = _note(inside, covered)
    if inside == 0 and _looks_swapped(feature, cells):
        note += "; latitude and longitude look swapped"
    layers = {name: _spread(layer[positions[has_wind]], weights[has_wind]) for name, layer in values.items()}
    return Area(feature, km2, int(has_wind.sum()), inside, covered, note, layers)


def _share(part: float, whole: float) -> float:
    share = float(part / whole) if part else 0.0
    return 1.0 if share > _WHOLE else share


def _note(inside: float, covered: float) -> str:
    if inside == 0:
        return "wholly outside the atlas"
    remarks = []
    if inside < 1:
        remarks.append(f"partly outside the atlas ({_percent(1 - inside)})")
    if covered == 0:
        remarks.append("the atlas has no wind there")
    elif covered < inside:
        remarks.append(f"partly in cells without wind ({_percent(inside - covered)})")
    return "; ".join(remarks)


def _percent(share: float) -> str:
    """Write a part in percent, such that it never reads as none or all."""
    return "under 1 %" if share < 0.01 else "over 99 %" if share > 0.99 else f"{100 * share:.0f} %"


def _looks_swapped(feature: Feature, cells: AreaCells) -> bool:
    point = feature.geometry.representative_point()
    _, _, inside = cells_at(cells.grid, np.array(point.y), np.array(point.x))
    return bool(inside)


def _spread(values: Array, weights: Array) -> Spread:
    known = np.isfinite(values)
    if not known.any():
        return Spread(np.nan, np.nan, np.nan)
    least, most = float(values[known].min()), float(values[known].max())
    mean = float(values[known] @ weights[known] / weights[known].sum())
    return Spread(min(max(mean, least), most), least, most)  # or rounding could part two areas in one cell


def _ranked(areas: list[Area], layer: str) -> list[Area]:
    """Rank the areas by a layer's mean. Equals share a rank, and an area without a value has none."""
    means = np.array([area.layers[layer].mean for area in areas])
    ranks = 1 + np.searchsorted(np.sort(-means), -means)
    return [
        replace(area, rank=int(rank) if np.isfinite(mean) else None)
        for area, rank, mean in zip(areas, ranks, means, strict=True)
    ]


def _roses(layers: xr.Dataset, cells: AreaCells, height: float, names: list[str]) -> xr.DataArray | None:
    if "wind_rose" not in layers:
        return None
    axes = {name: layers[name].variable for name in ("sector", "speed_bin")}
    shape = [axis.size for axis in axes.values()]
    sums, by_cell = np.zeros((len(names), np.prod(shape))), cells.weights.tocsc()
    around = layers[["wind_rose"]].isel(height=bracket(layers["height"].values, height))
    for positions, block in cells.read(around, ROSE_BLOCK):
        roses = at_height(block, height)["wind_rose"].values.reshape(positions.size, -1)
        sums += by_cell[:, positions] @ np.nan_to_num(roses)
    shares = ratio(sums, sums.sum(axis=1, keepdims=True)).reshape(-1, *shape)
    attributes = {"long_name": "Share of time, as a mean over the area", "units": "1"}
    return xr.DataArray(shares, {"area": names, **axes}, ("area", *axes), "wind_rose", attributes)
