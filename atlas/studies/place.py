"""One cell of an atlas at one height: what a site report, an export and a validation start from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo import crs as crs_
from windatlas.published.atlas import Atlas, axis_of, grid_of
from windatlas.published.datasets import loaded
from windatlas.published.selection import Cell, at_height, checked_height, locate
from windatlas.published.series import WindSeries
from windatlas.science import directions
from windatlas.science.extremes import Choice
from windatlas.science.profile import bracket, wind_at_height
from windatlas.science.weibull import Weibull
from windatlas.storage.concurrency import each
from windatlas.studies import extrapolation


class Position(NamedTuple):
    latitude: float
    longitude: float


@dataclass(frozen=True, eq=False)
class Place:
    """The `cell` that holds the position `asked` for, at `height` in m. Data are read when first used."""

    atlas: Atlas
    asked: Position
    cell: Cell
    height: float

    @classmethod
    def of(cls, atlas: Atlas, latitude: float, longitude: float, height: float | None = None) -> Self:
        """Refuses a position outside the atlas, or in a cell without wind."""
        cell = locate(grid_of(atlas), latitude, longitude)
        place = cls(atlas, Position(latitude, longitude), cell, checked_height(atlas, height))
        if not _has_wind(place.all_heights, place.height):
            raise InputError(
                f"The atlas has no wind at {place.height:g} m in the cell at latitude {cell.latitude:g}, longitude "
                f"{cell.longitude:g}: its source or reference has none there. {_where_wind_is(place)}"
            )
        return place

    @classmethod
    def in_middle(cls, atlas: Atlas, height: float) -> Self:
        """For what a report says of an atlas as a whole. The cell need not have wind."""
        longitude, latitude = grid_of(atlas).middle
        return cls(atlas, Position(latitude, longitude), locate(grid_of(atlas), latitude, longitude), height)

    def in_cell(self, store: xr.Dataset) -> xr.Dataset:
        """The cell's part of the atlas's layers or series."""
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

    @property
    def is_extrapolated(self) -> bool:
        """Whether the wind at this height rests on a stored height beyond the levels of the atlas's inputs."""
        return extrapolation.is_extrapolated(self.atlas.layers, self.height)

    @cached_property
    def all_heights(self) -> xr.Dataset:
        """The cell's layers at every stored height."""
        return self.in_cell(self.atlas.layers)

    @cached_property
    def layers(self) -> xr.Dataset:
        """The cell's layers at the place's height."""
        return at_height(self.all_heights, self.height)

    def value(self, layer: str) -> float:
        """Of a layer without further dimensions; NaN where the atlas lacks it."""
        return float(self.layers[layer]) if layer in self.layers else np.nan

    @property
    def is_calibrated(self) -> bool:
        return "calibration_scale" in self.layers and self.value("calibration_weight") != 0

    @property
    def is_scaled_to_map(self) -> bool:
        return "calibration_map_speed" in self.layers

    @property
    def annual_means(self) -> Array:
        """Of the wind speed, with NaN for a year that is not complete; empty where the atlas lacks them."""
        name = "annual_mean_wind_speed"
        return self.layers[name].values.astype(float) if name in self.layers else np.empty(0)

    @property
    def complete_years(self) -> int:
        return int(np.isfinite(self.annual_means).sum())

    def weibull(self, speed_factor: float) -> Weibull:
        """The distribution of the speeds, each multiplied by `speed_factor`."""
        return Weibull(np.array(speed_factor * self.value("weibull_scale")), np.array(self.value("weibull_shape")))

    def extremes(self, layer: str) -> Choice | None:
        """How a layer of return values was fitted; None where the atlas lacks it."""
        if layer not in self.layers:
            return None
        attributes = self.layers[layer].attrs
        return Choice(
            periods=tuple(self.layers["return_period"].values.tolist()),
            estimator=attributes.get("extreme_fit", "gumbel"),
            first_month=attributes.get("year_start_month", 1),
        )

    def stored_wind(self, levels: list[int] | slice = slice(None)) -> tuple[Array, Array | None]:
        """Speed and direction, (height, step), at these positions among `heights`."""
        series = self.in_cell(self.atlas.series)
        stored = loaded(
            series[[name for name in ("wind_speed", "wind_direction") if name in series]].isel(height=levels)
        )
        speed = stored["wind_speed"].values.T.astype(float)
        direction = stored["wind_direction"].values.T.astype(float) if "wind_direction" in stored else None
        return speed, direction

    @cached_property
    def series(self) -> WindSeries | None:
        """At the place's height; None where the atlas stores no series."""
        if not self.atlas.has_series:
            return None
        levels = bracket(self.heights, self.height)
        speed, direction = self.stored_wind(levels)
        if len(levels) == 1:
            return WindSeries(self.axis, self.height, speed[0], None if direction is None else direction[0])
        if direction is None:
            (speed,) = wind_at_height(self.heights[levels], speed[:, None], self.height)
            return WindSeries(self.axis, self.height, speed)
        # A calm has no direction, but its vector is known.
        east, north = directions.components(speed, np.where(speed == 0, 0, direction))
        speed, east, north = wind_at_height(self.heights[levels], np.stack([speed, east, north], axis=1), self.height)
        direction = np.where(speed > 0, directions.direction_of(east, north), np.nan)
        return WindSeries(self.axis, self.height, speed, direction)

    def read_all(self) -> None:
        """The layers and the series side by side, since on a bucket each is a chain of several requests."""
        each(lambda name: getattr(self, name), ("layers", "series"))

    def stored_series(self) -> WindSeries:
        """The series, for what cannot do without one."""
        if self.series is None:
            raise InputError(f"{self.atlas.url} has no series. Build it with series.store = true.")
        return self.series

    @property
    def largest_speed(self) -> float:
        """In the whole series, or without one in its complete years; NaN where neither is stored."""
        if self.series:
            return float(np.nanmax(self.series.speed))
        return float(self.layers["annual_max_wind_speed"].max()) if "annual_max_wind_speed" in self.layers else np.nan


def _has_wind(layers: xr.Dataset, height: float) -> Array:
    return at_height(layers[["mean_wind_speed"]], height)["mean_wind_speed"].notnull().values


def _where_wind_is(place: Place) -> str:
    """The remedy for an empty cell."""
    grid = grid_of(place.atlas)
    rows, columns = np.nonzero(_has_wind(place.atlas.layers, place.height))
    if not rows.size:
        return "No cell has any at that height: try another."
    longitudes, latitudes = crs_.convert(grid.x[columns], grid.y[rows], grid.crs, crs_.LONLAT)
    latitude, longitude = (np.full_like(longitudes, degrees) for degrees in place.asked)
    _, _, metres = crs_.GLOBE.inv(longitudes, latitudes, longitude, latitude)
    nearest = metres.argmin()
    return (
        f"The nearest with wind is {metres[nearest] / 1000:.1f} km away: "
        f"latitude {latitudes[nearest]:g}, longitude {longitudes[nearest]:g}."
    )
