"""What an atlas says of each area: how much of it has values, their means and ranges, the rose, and a rank."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import xarray as xr

from windatlas.core.arrays import Array, ratio
from windatlas.geo.features import Feature
from windatlas.geo.shapes import area_km2
from windatlas.published.atlas import Atlas, grid_of
from windatlas.published.selection import at_height, cells_at
from windatlas.render.wording import design_period
from windatlas.science.energy import annual_energy
from windatlas.science.profile import bracket
from windatlas.studies.area.cells import AreaCells
from windatlas.studies.area.energy import ROSE_BLOCK, mean_power
from windatlas.studies.area.quantities import ENERGY, QUANTITIES, SPEED
from windatlas.studies.extrapolation import is_extrapolated
from windatlas.studies.findings import as_document
from windatlas.tables.power_curves import Turbine, check_rotor

_WHOLE = 0.9995  # a share above this is all, within the accuracy of the cells' areas


@dataclass(frozen=True)
class Spread:
    """Over an area's cells that have a value; NaN where none has."""

    mean: float
    min: float
    max: float


@dataclass(frozen=True)
class Area:
    """`inside` is the share that lies within the atlas, and `covered` the share that has wind."""

    feature: Feature
    file: str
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


@dataclass(frozen=True)
class TurbineUsed:
    name: str
    method: str
    caution: str | None


@dataclass(frozen=True, eq=False)
class Findings:
    """`areas` are in the order of their files, and `roses` (area, sector, speed_bin) in that of `areas`."""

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
        """Of the time, for one of `areas`; None where it has no rose."""
        shares = None if self.roses is None else self.roses.values[number].sum(axis=1)
        return None if shares is None or np.isnan(shares).any() else shares

    def prevailing_direction(self, number: int) -> float:
        shares = self.sector_shares(number)
        return np.nan if shares is None else 360 * int(shares.argmax()) / shares.size

    def description(self, number: int) -> dict[str, Any]:
        """What every output says of an area, ahead of its layers."""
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
        """What holds for all areas."""
        return {
            "atlas": self.atlas.name,
            "height": self.height,
            "height_is_extrapolated": self.is_extrapolated,
            "turbine": self.turbine.name if self.turbine else None,
            "return_period": self.return_period,
            "attribution": self.atlas.layers.attrs.get("attribution"),
        }

    def document(self) -> dict[str, Any]:
        """What `area --json` prints."""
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


def analyse(atlas: Atlas, features: Sequence[tuple[str, Feature]], height: float, turbine: Turbine | None) -> Findings:
    """`features` come with the names of their files. Without a turbine, energy is that of the atlas's first."""
    cells = AreaCells.of(grid_of(atlas), [feature for _, feature in features])
    maps = _main_layers(atlas.layers)
    values = cells.values(maps, height)
    used = None
    if turbine:
        power, method = mean_power(atlas, cells, height, turbine.curve)
        values |= {ENERGY: annual_energy(power), "capacity_factor": power / turbine.curve.rated_power}
        used = TurbineUsed(turbine.curve.name, method, check_rotor(turbine, height))
    elif ENERGY in maps:
        name = str(maps["turbine"].item())
        used = TurbineUsed(name, _stored_energy_method(maps, height), check_rotor(name, height))
    values = {name: values[name] for name in QUANTITIES if name in values}
    areas = [_area(file, feature, cells, number, values) for number, (file, feature) in enumerate(features)]
    return Findings(
        atlas=atlas,
        height=height,
        return_period=float(maps["return_period"]) if "return_period" in maps.coords else None,
        turbine=used,
        cells=cells,
        areas=_ranked(areas, ENERGY if used else SPEED),
        roses=_roses(atlas.layers, cells, height, [area.name for area in areas]),
    )


def _stored_energy_method(maps: xr.Dataset, height: float) -> str:
    method = str(maps[ENERGY].attrs["method"])
    if len(bracket(maps["height"].values, height)) == 1:
        return method
    return f"{method} It is interpolated between the atlas's heights; --turbine computes it at {height:g} m."


def _main_layers(layers: xr.Dataset) -> xr.Dataset:
    """With one value of each dimension but height."""
    maps = layers[[name for name in QUANTITIES if name in layers]]
    if "component" in maps.dims and "total" not in maps["component"].values.tolist():
        maps = maps.drop_dims("component")
    if "component" in maps.dims:
        maps = maps.sel(component="total")
    if "return_period" in maps.dims:
        maps = maps.isel(return_period=design_period(maps["return_period"].values.tolist()))
    return maps.isel(turbine=0, missing_dims="ignore")


def _area(file: str, feature: Feature, cells: AreaCells, number: int, values: Mapping[str, Array]) -> Area:
    positions, weights = cells.of_area(number)
    has_wind = np.isfinite(values[SPEED][positions])
    km2 = area_km2(feature.geometry) if feature.is_area else 0.0
    whole = km2 if feature.is_area else shapely.get_num_geometries(feature.geometry)
    inside, covered = (_share(part.sum(), whole) for part in (weights, weights[has_wind]))
    note = _note(inside, covered)
    if inside == 0 and _looks_swapped(feature, cells):
        note += "; latitude and longitude look swapped"
    layers = {name: _spread(layer[positions[has_wind]], weights[has_wind]) for name, layer in values.items()}
    return Area(feature, file, km2, int(has_wind.sum()), inside, covered, note, layers)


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
    """Of a part, which must not read as none or all."""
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
    """Equals share a rank, and an area without a value has none."""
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
