"""One cell of an atlas at one height: what every part of a site report starts from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo import crs as crs_
from windatlas.science import directions
from windatlas.science.energy import PowerCurve
from windatlas.science.extremes import Choice
from windatlas.science.profile import bracket, wind_at_height
from windatlas.store.atlas import Atlas, axis_of, grid_of
from windatlas.store.selection import Cell, at_height, checked_height, locate
from windatlas.store.series import WindSeries
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits


@dataclass(frozen=True, eq=False)
class Place:
    """`asked` is the latitude and longitude that led to `cell`. Data are read when first used."""

    atlas: Atlas
    asked: tuple[float, float]
    cell: Cell
    height: float
    turbine: PowerCurve | None = None
    window_limits: WindowLimits = USUAL_LIMITS

    @classmethod
    def of(
        cls,
        atlas: Atlas,
        latitude: float,
        longitude: float,
        height: float | None = None,
        turbine: PowerCurve | None = None,
        window_limits: WindowLimits = USUAL_LIMITS,
    ) -> Self:
        cell = locate(grid_of(atlas), latitude, longitude)
        place = cls(atlas, (latitude, longitude), cell, checked_height(atlas, height), turbine, window_limits)
        if at_height(place.all_heights[["mean_wind_speed"]], place.height)["mean_wind_speed"].isnull():
            raise InputError(
                f"The atlas has no wind at {place.height:g} m in the cell at latitude {cell.latitude:g}, longitude "
                f"{cell.longitude:g}: its source or reference has none there. {place._nearest_with_wind()}"
            )
        return place

    def _nearest_with_wind(self) -> str:
        grid = grid_of(self.atlas)
        mean = at_height(self.atlas.layers[["mean_wind_speed"]], self.height)["mean_wind_speed"]
        rows, columns = np.nonzero(mean.notnull().values)
        if not rows.size:
            return "No cell has any at that height: try another."
        east, north = crs_.convert(grid.x[columns], grid.y[rows], grid.crs, crs_.LONLAT)
        metres = crs_.GLOBE.inv(east, north, np.full_like(east, self.asked[1]), np.full_like(east, self.asked[0]))[2]
        at = metres.argmin()
        return (
            f"The nearest with wind is {metres[at] / 1000:.1f} km away: latitude {north[at]:g}, longitude {east[at]:g}."
        )

    def in_cell(self, store: xr.Dataset) -> xr.Dataset:
        rows, columns = self.atlas["mean_wind_speed"].dims[-2:]
        return store.isel({rows: self.cell.row, columns: self.cell.column})

    @cached_property
    def axis(self) -> TimeAxis:
        return axis_of(self.atlas)

    @property
    def heights(self) -> Array:
        """Those that the atlas stores."""
        return self.atlas.layers["height"].values

    @property
    def is_interpolated(self) -> bool:
        return self.height not in self.heights

    @cached_property
    def all_heights(self) -> xr.Dataset:
        """The cell's layers at every stored height."""
        return self.in_cell(self.atlas.layers)

    @cached_property
    def layers(self) -> xr.Dataset:
        return at_height(self.all_heights, self.height)

    def value(self, layer: str) -> float:
        """Of a layer without further dimensions; NaN where the atlas lacks it."""
        return float(self.layers[layer]) if layer in self.layers else np.nan

    @property
    def is_calibrated(self) -> bool:
        return "calibration_scale" in self.layers

    def extremes(self, layer: str) -> Choice | None:
        """How a layer of return values was fitted; None where the atlas lacks it."""
        if layer not in self.layers:
            return None
        attributes, periods = self.layers[layer].attrs, tuple(self.layers["return_period"].values.tolist())
        return Choice(periods, attributes.get("extreme_fit", "gumbel"), attributes.get("year_start_month", 1))

    def wind(self, levels: list[int] | slice = slice(None)) -> tuple[Array, Array | None]:
        """The stored speed and direction, (height, step), at these positions among `heights`."""
        stored = self.in_cell(self.atlas.series).isel(height=levels)
        speed = stored["wind_speed"].values.T.astype(float)
        return speed, stored["wind_direction"].values.T.astype(float) if "wind_direction" in stored else None

    @cached_property
    def series(self) -> WindSeries | None:
        """None where the atlas stores no series."""
        if not self.atlas.has_series:
            return None
        levels = bracket(self.heights, self.height)
        speed, direction = self.wind(levels)
        if len(levels) == 1:
            return WindSeries(self.axis, self.height, speed[0], None if direction is None else direction[0])
        # A calm has no direction, but its vector is known.
        vector = () if direction is None else directions.components(speed, np.where(speed == 0, 0, direction))
        speed, *between = wind_at_height(self.heights[levels], np.stack([speed, *vector], axis=1), self.height)
        if between:
            direction = np.where(speed > 0, directions.direction_of(*between), np.nan)
        return WindSeries(self.axis, self.height, speed, direction)

    def stored_series(self) -> WindSeries:
        if self.series is None:
            raise InputError(f"{self.atlas.url} has no series. Build it with series.store = true.")
        return self.series

    @property
    def largest_speed(self) -> float:
        """In the whole series, or without one in its complete years; NaN where neither is stored."""
        if self.series:
            return float(np.nanmax(self.series.speed))
        return float(self.layers["annual_max_wind_speed"].max()) if "annual_max_wind_speed" in self.layers else np.nan
