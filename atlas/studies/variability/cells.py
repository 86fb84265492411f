"""An atlas at one height as a list of cells, and the maps, series and warnings that are found from it."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError, warn
from windatlas.core.timeaxis import REAL_CALENDAR, to_seconds
from windatlas.core.version import __version__
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.science.completeness import COMPLETE_SHARE
from windatlas.science.decades import mean_of_valid
from windatlas.store.atlas import Atlas, grid_of
from windatlas.store.selection import USUAL_HEIGHT

ANNUAL, MONTHLY = "annual_mean_wind_speed", "year_month_mean_wind_speed"
SPEED = "m s-1"
MAX_CELL_MONTHS = 60_000_000


class Cells:
    """Arrays have the cell first, counted row by row. `height` defaults to the one nearest 100 m."""

    def __init__(self, layers: xr.Dataset, grid: Grid, height: float | None = None) -> None:
        self.name = str(layers.attrs.get("name", "atlas"))
        heights = layers["height"].values
        self.height = float(heights[np.abs(heights - (USUAL_HEIGHT if height is None else height)).argmin()])
        if height is not None and not abs(self.height - height) < 1e-6:
            offered = ", ".join(f"{own:g}" for own in heights)
            raise InputError(f"{self.name} has no height of {height:g} m, only {offered} m. Choose one with --height.")
        self.layers, self.grid = layers.sel(height=self.height), grid
        self.years: Array = layers["year"].values if ANNUAL in layers else np.empty(0, int)
        if (size := grid.whole.size * 12 * len(self.years)) > MAX_CELL_MONTHS:
            raise InputError(
                f"{self.name} has {size:,} cells times months, and variability takes {MAX_CELL_MONTHS:,} at most. "
                "Build it with a coarser grid.resolution or smaller grid.bounds; series.store = false is enough."
            )
        if not np.isfinite(self.mean).any():
            raise InputError(f"{self.name} has no cell with wind at {self.height:g} m. Choose another --height.")

    @classmethod
    def of(cls, atlas: Atlas, height: float | None = None) -> "Cells":
        return cls(atlas.layers, grid_of(atlas), height)

    def read(self, layer: str, **chosen: Any) -> Array:
        values = self.layers[layer].sel(chosen).compute().transpose(*self.grid.dimensions, ...).values
        return values.reshape(self.grid.whole.size, *values.shape[2:])

    @cached_property
    def mean(self) -> Array:
        return self.read("mean_wind_speed")

    @cached_property
    def annual(self) -> Array:
        return self.read(ANNUAL).astype(float) if ANNUAL in self.layers else np.empty((len(self.mean), 0))

    @cached_property
    def monthly(self) -> Array | None:
        """(cell, year, month)"""
        return self.read(MONTHLY) if MONTHLY in self.layers else None

    @cached_property
    def month_lengths(self) -> Array:
        """(year, month), in seconds of the atlas's own calendar."""
        calendar, first = self.layers.attrs.get("calendar", REAL_CALENDAR), int(self.years[0])
        edges = [to_seconds(first + own // 12, own % 12 + 1, 1, calendar) for own in range(12 * len(self.years) + 1)]
        return np.diff(edges).reshape(-1, 12)

    @cached_property
    def sea(self) -> Array:
        """The cells with wind that are known to be sea."""
        is_sea = self.read("land") == 0 if "land" in self.layers else False
        return np.asarray(np.isfinite(self.mean) & is_sea)

    @cached_property
    def area(self) -> Array:
        """The cells that area means are of: the sea, or all where there is none."""
        return self.sea if self.sea.any() else np.isfinite(self.mean)

    @property
    def area_name(self) -> str:
        return "sea cells" if self.sea.any() else "all cells"

    @cached_property
    def weights(self) -> Array:
        rows = np.cos(np.radians(self.grid.y)) if crs_.in_degrees(self.grid.crs) else np.ones(self.grid.ny)
        return np.repeat(rows, self.grid.nx)

    def share(self, chosen: Array) -> float:
        """Of the area."""
        return float(self.weights[chosen & self.area].sum() / self.weights[self.area].sum())

    def area_mean(self, values: Array, among: Array | None = None) -> Array:
        """Of (cell, year, ...), weighted by area; NaN for a year that under 90 % of it has.

        Anomalies are averaged, so that a gap in a windy cell does not pass for a calm year.
        """
        among = self.area if among is None else among
        values, weights = values[among], self.weights[among]
        usual = mean_of_valid(values, axis=1)[:, None]
        total, present = (np.einsum("c,c...->...", weights, np.isfinite(own)) for own in (usual, values))
        level, anomaly = (
            np.tensordot(weights, np.nan_to_num(own, copy=False), 1) for own in (usual.copy(), values - usual)
        )
        return np.where(present >= COMPLETE_SHARE * total, ratio(level, total) + ratio(anomaly, present), np.nan)


class Findings:
    def __init__(self, cells: Cells) -> None:
        self._grid = cells.grid
        self.warnings: list[str] = []
        self.annual = pd.DataFrame(index=pd.Index(cells.years, name="year"))
        self.maps = xr.Dataset(
            coords=cells.layers["mean_wind_speed"].coords,
            attrs={
                "Conventions": "CF-1.10",
                "title": f"Variability of {cells.name} at {cells.height:g} m",
                "software_version": __version__,
            },
        ).copy(deep=True)
        if "spatial_ref" in cells.layers:
            self.maps.coords["spatial_ref"] = cells.layers["spatial_ref"].variable
        self.maps = self.maps.compute().drop_encoding()

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        warn(message)

    def lacks(self, figure: str, needed: int, present: int, what: str = "complete years") -> bool:
        """Whether the record is too short for `figure`, which is then said."""
        if present < needed:
            self.warn(f"No {figure}: that takes {needed} {what}, and the record has {present}.")
        return present < needed

    def absent(self, figure: str, layer: str) -> None:
        self.warn(
            f"No {figure}: the atlas has no layer {layer}. Its build's warnings say why, or it is an older build."
        )

    def add_map(self, name: str, values: Array, title: str, units: str, **along: Any) -> None:
        """`values` is (cell,), or (cell, n) with that dimension's coordinate in `along`."""
        shaped = np.moveaxis(values, 0, -1).reshape(*values.shape[1:], self._grid.ny, self._grid.nx)
        attributes = {"long_name": title, "units": units, "grid_mapping": "spatial_ref"}
        self.maps.coords.update(along)
        self.maps[name] = ((*along, *self._grid.dimensions), shaped.astype(np.float32), attributes)


def count(values: Array) -> int:
    return int(np.isfinite(values).sum())


def plain(values: Any) -> Any:
    """Python's own numbers and lists, with None for NaN."""
    values = np.asarray(values, float)
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
