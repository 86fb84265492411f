"""An atlas at one height as a list of cells, and means over their area."""

from functools import cached_property

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import REAL_CALENDAR, to_seconds
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.published.selection import USUAL_HEIGHT
from windatlas.science.grouping import COMPLETE_SHARE
from windatlas.science.longterm import mean_of_valid
from windatlas.studies.credit import Credit

ANNUAL, MONTHLY = "annual_mean_wind_speed", "year_month_mean_wind_speed"
MAX_CELL_MONTHS = 60_000_000


class Cells:
    """Arrays have the cell first, counted row by row. `height` defaults to the one nearest 100 m."""

    def __init__(self, layers: xr.Dataset, grid: Grid, height: float | None = None) -> None:
        self.name = str(layers.attrs.get("name", "atlas"))
        self.credit = Credit.of(layers.attrs)
        self.grid = grid
        self.height = _stored_height(self.name, layers["height"].values, height)
        self.layers = layers.sel(height=self.height)
        self.years: Array = layers["year"].values if ANNUAL in layers else np.empty(0, int)
        size = grid.whole.size * 12 * len(self.years)
        if size > MAX_CELL_MONTHS:
            raise InputError(
                f"{self.name} has {size:,} cells times months, and variability takes {MAX_CELL_MONTHS:,} at most. "
                "Build it with a coarser grid.resolution or smaller grid.bounds; series.store = false is enough."
            )
        self.mean = self.read("mean_wind_speed")
        self.has_wind = np.isfinite(self.mean)
        if not self.has_wind.any():
            raise InputError(f"{self.name} has no cell with wind at {self.height:g} m. Choose another --height.")
        self.sea = self.has_wind & (self.read("land") == 0) if "land" in layers else np.zeros_like(self.has_wind)
        # The cells that area means are of.
        self.area = self.sea if self.sea.any() else self.has_wind
        self.area_name = "sea cells" if self.sea.any() else "all cells"

    def read(self, layer: str, **chosen: str) -> Array:
        values = self.layers[layer].sel(chosen).compute().transpose(*self.grid.dimensions, ...).values
        return values.reshape(self.grid.whole.size, *values.shape[2:])

    @cached_property
    def annual(self) -> Array:
        """Mean speeds (cell, year)."""
        return self.read(ANNUAL).astype(float) if ANNUAL in self.layers else np.empty((len(self.mean), 0))

    @cached_property
    def monthly(self) -> Array | None:
        """Mean speeds (cell, year, month)."""
        return self.read(MONTHLY) if MONTHLY in self.layers else None

    @cached_property
    def month_lengths(self) -> Array:
        """Seconds (year, month) in the atlas's calendar."""
        calendar = self.layers.attrs.get("calendar", REAL_CALENDAR)
        years = self.years.tolist()
        starts = [to_seconds(year, month, 1, calendar) for year in years for month in range(1, 13)]
        end = to_seconds(years[-1] + 1, 1, 1, calendar)
        return np.diff([*starts, end]).reshape(-1, 12)

    @cached_property
    def weights(self) -> Array:
        """In proportion to each cell's area."""
        rows = np.cos(np.radians(self.grid.y)) if crs_.in_degrees(self.grid.crs) else np.ones(self.grid.ny)
        return np.repeat(rows, self.grid.nx)

    def share_of_area(self, chosen: Array) -> float:
        return float(self.weights[chosen & self.area].sum() / self.weights[self.area].sum())

    def area_mean(self, values: Array, among: Array | None = None) -> Array:
        """The mean of (cell, year, ...) over the area, or `among` other cells; NaN where under 90 % has a value.

        Anomalies are averaged, so that a gap in a windy cell does not pass for a calm year.
        """
        among = self.area if among is None else among
        values, weights = values[among], self.weights[among]

        def area_with(by_cell: Array) -> Array:
            return np.asarray(np.einsum("c,c...->...", weights, np.isfinite(by_cell)))

        usual = mean_of_valid(values, axis=1)[:, None]
        anomalies = np.nan_to_num(values - usual, copy=False)
        whole_area, covered = area_with(usual), area_with(values)
        level = ratio(np.tensordot(weights, np.nan_to_num(usual), axes=1), whole_area)
        anomaly = ratio(np.tensordot(weights, anomalies, axes=1), covered)
        return np.where(covered >= COMPLETE_SHARE * whole_area, level + anomaly, np.nan)


def _stored_height(atlas_name: str, heights: Array, wanted: float | None) -> float:
    nearest = float(heights[np.abs(heights - (USUAL_HEIGHT if wanted is None else wanted)).argmin()])
    if wanted is None or abs(nearest - wanted) < 1e-6:
        return nearest
    offered = ", ".join(f"{height:g}" for height in heights)
    raise InputError(f"{atlas_name} has no height of {wanted:g} m, only {offered} m. Choose one with --height.")
