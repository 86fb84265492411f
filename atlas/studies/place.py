"""One cell of an atlas at one height, from which a site report, an export and a validation start."""

import json
from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo import crs as crs_
from windatlas.published.atlas import Atlas, axis_of, grid_of
from windatlas.published.datasets import loaded
from windatlas.published.selection import Cell, at_height, checked_height, locate
from windatlas.published.series import CalibrationSites, WindSeries
from windatlas.science import directions, grouping
from windatlas.science.extremes import ExtremeOptions
from windatlas.science.grouping import NO_GROUP, group_means
from windatlas.science.profile import bracket, heights_outside, wind_at_height
from windatlas.science.weibull import Weibull
from windatlas.sources.cf.parents import inherits_calibration, stored_parents
from windatlas.stations import Position
from windatlas.storage.concurrency import thread_map


def extrapolated_heights(layers: xr.Dataset) -> list[float]:
    """List the stored heights that lie beyond the levels of the inputs. `layers` are the whole atlas's."""
    if "extrapolated_heights" in layers.attrs:
        return list(layers.attrs["extrapolated_heights"])
    return list(_from_recorded_inputs(layers))


def is_extrapolated(layers: xr.Dataset, height: float) -> bool:
    """Tell whether the wind at a height is extrapolated. Between two stored heights it is if either of them is."""
    stored = layers["height"].values
    return not set(stored[bracket(stored, height)].tolist()).isdisjoint(extrapolated_heights(layers))


def _from_recorded_inputs(layers: xr.Dataset) -> tuple[float, ...]:
    """Apply the build's rule to an atlas that lacks the attribute. Wind from pressure has no levels."""
    heights, inputs = tuple(layers["height"].values.tolist()), json.loads(layers.attrs["inputs"])
    source_levels, reference_levels = (inputs.get(role, {}).get("levels") for role in ("source", "reference"))
    of_source = heights_outside(source_levels, heights) if source_levels else ()
    if calibration := CalibrationSites.from_attributes(layers.attrs):
        # Corrections fade away from a site, so its sensors count only where the atlas is a single cell.
        is_one_cell = layers["mean_wind_speed"].size == len(heights)
        sensors = [height for site in calibration.sites for height in site.heights]
        return heights_outside(sensors, of_source) if is_one_cell else of_source
    if not reference_levels:
        return of_source
    # A map only scales the source's wind, whereas a model's gives each height its whole distribution.
    return heights_outside(reference_levels, of_source if "calibration_map_speed" in layers else heights)


@dataclass(frozen=True, eq=False)
class Place:
    """The `cell` that holds the position `asked` for, at `height` in m. Data are read when first used."""

    atlas: Atlas
    asked: Position
    cell: Cell
    height: float

    @classmethod
    def of(cls, atlas: Atlas, latitude: float, longitude: float, height: float | None = None) -> Self:
        """Find the cell that holds a position, and refuse one outside the atlas or in a cell without wind."""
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
        """Give the middle of an atlas, for what a report says of it as a whole. The cell need not have wind."""
        longitude, latitude = grid_of(atlas).middle
        return cls(atlas, Position(latitude, longitude), locate(grid_of(atlas), latitude, longitude), height)

    @classmethod
    def of_cell(cls, atlas: Atlas, row: int, column: int, height: float) -> Self:
        """Give the centre of a cell, which need not have wind."""
        centre = grid_of(atlas).centres(np.array([row]), np.array([column]), crs_.LONLAT)
        longitude, latitude = (degrees.item() for degrees in centre)
        return cls(atlas, Position(latitude, longitude), Cell(row, column, latitude, longitude, 0.0), height)

    def in_cell(self, store: xr.Dataset) -> xr.Dataset:
        """Select the cell's part of the atlas's layers or series."""
        rows, columns = self.atlas["mean_wind_speed"].dims[-2:]
        return store.isel({rows: self.cell.row, columns: self.cell.column})

    @cached_property
    def axis(self) -> TimeAxis:
        return axis_of(self.atlas)

    @property
    def heights(self) -> Array:
        """The heights that the atlas stores, in m."""
        return self.atlas.layers["height"].values

    @property
    def is_interpolated(self) -> bool:
        return self.height not in self.heights

    @property
    def is_extrapolated(self) -> bool:
        """Whether the wind at this height rests on a stored height beyond the levels of the atlas's inputs."""
        return is_extrapolated(self.atlas.layers, self.height)

    @cached_property
    def all_heights(self) -> xr.Dataset:
        """The cell's layers at every stored height."""
        return self.in_cell(self.atlas.layers)

    @cached_property
    def layers_around(self) -> xr.Dataset:
        """The cell's layers in memory, at the place's height or at the stored heights on either side."""
        return loaded(self.all_heights.isel(height=bracket(self.heights, self.height)))

    @cached_property
    def layers(self) -> xr.Dataset:
        """The cell's layers at the place's height."""
        return at_height(self.layers_around, self.height)

    def with_layers(self, layers: xr.Dataset) -> Self:
        """Give the same place with other layers at its height. What was already read is shared."""
        place = copy(self)
        vars(place)["layers"] = layers  # where `cached_property` looks
        return place

    def value(self, layer: str) -> float:
        """Give the value of a layer without further dimensions; NaN where the atlas lacks it."""
        return float(self.layers[layer]) if layer in self.layers else np.nan

    @property
    def is_calibrated(self) -> bool:
        return "calibration_scale" in self.layers and self.value("calibration_weight") != 0

    @property
    def inherits_calibration(self) -> bool:
        """Whether the atlas is built from one that may be calibrated. The error of that calibration is not known."""
        return inherits_calibration(stored_parents(self.atlas.layers.attrs))

    @property
    def is_scaled_to_map(self) -> bool:
        return "calibration_map_speed" in self.layers

    @property
    def annual_means(self) -> Array:
        """The mean speed of each year, with NaN for one that is not complete; empty where the atlas lacks them."""
        name = "annual_mean_wind_speed"
        return self.layers[name].values.astype(float) if name in self.layers else np.empty(0)

    @property
    def complete_years(self) -> int:
        return int(np.isfinite(self.annual_means).sum())

    def weibull(self, speed_factor: float) -> Weibull:
        """Give the distribution of the speeds, each multiplied by `speed_factor`."""
        return Weibull(np.array(speed_factor * self.value("weibull_scale")), np.array(self.value("weibull_shape")))

    def extremes(self, layer: str) -> ExtremeOptions | None:
        """Tell how a layer of return values was fitted; None where the atlas lacks it."""
        if layer not in self.layers:
            return None
        attributes = self.layers[layer].attrs
        return ExtremeOptions(
            periods=tuple(self.layers["return_period"].values.tolist()),
            estimator=attributes.get("extreme_fit", "gumbel"),
            first_month=attributes.get("year_start_month", 1),
        )

    def stored_wind(self, levels: list[int] | slice = slice(None)) -> tuple[Array, Array | None]:
        """Read the speed and direction as (height, step), at these positions among `heights`."""
        series = self.in_cell(self.atlas.series)
        stored = loaded(
            series[[name for name in ("wind_speed", "wind_direction") if name in series]].isel(height=levels)
        )
        speed = stored["wind_speed"].values.T.astype(float)
        direction = stored["wind_direction"].values.T.astype(float) if "wind_direction" in stored else None
        return speed, direction

    @cached_property
    def _wind_around(self) -> tuple[Array, Array | None]:
        """The `stored_wind` at the place's height, or at the heights on either side."""
        return self.stored_wind(bracket(self.heights, self.height))

    def series_at(self, height: float) -> WindSeries | None:
        """Give the wind at the place's height or at a stored height next to it, without reading it again."""
        if height == self.height or not self.atlas.has_series:
            return self.series
        (speed, direction), side = self._wind_around, int(height > self.height)
        return WindSeries(self.axis, height, speed[side], None if direction is None else direction[side])

    @cached_property
    def series(self) -> WindSeries | None:
        """The wind at the place's height, linear in ln z between stored ones; None where the atlas has no series."""
        if not self.atlas.has_series:
            return None
        levels = bracket(self.heights, self.height)
        speed, direction = self._wind_around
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
        """Read the layers and the series side by side, since on a bucket each is a chain of several requests."""
        thread_map(lambda name: getattr(self, name), ("layers", "series"))

    def stored_series(self) -> WindSeries:
        """Give the series, and refuse an atlas that stores none."""
        if self.series is None:
            raise InputError(f"{self.atlas.url} has no series. Build it with series.store = true.")
        return self.series

    @property
    def largest_speed(self) -> float:
        """The highest speed of the series, or without one of the complete years; NaN where neither is stored."""
        if self.series:
            return float(np.nanmax(self.series.speed))
        return float(self.layers["annual_max_wind_speed"].max()) if "annual_max_wind_speed" in self.layers else np.nan


def _has_wind(layers: xr.Dataset, height: float) -> Array:
    return at_height(layers[["mean_wind_speed"]], height)["mean_wind_speed"].notnull().values


def _where_wind_is(place: Place) -> str:
    """Name the nearest cell with wind, as the remedy for an empty one."""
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


def group_maxima(values: Array, groups: Array, count: int) -> Array:
    """Give the largest of `values` in each of `count` groups; NaN for a group without a value."""
    maxima, grouped = np.full(count, np.nan), groups != NO_GROUP
    np.fmax.at(maxima, groups[grouped], values[grouped])
    return maxima


@dataclass(frozen=True, eq=False)
class Years:
    """The years of a series, of which only the complete ones count, as in an atlas's layers.

    They start in `first_month` (1 to 12) and are named for their start. `valid` marks the steps with data.
    """

    axis: TimeAxis
    valid: Array
    first_month: int = 1

    @cached_property
    def complete(self) -> Array:
        counts = self.axis.count_by_month(self.valid)
        return grouping.complete_years(counts, self.axis.steps_per_month, self.first_month)

    @cached_property
    def _of_step(self) -> Array:
        """Each step's year, counted from the first; NO_GROUP outside the complete years."""
        year = (self.axis.month_number(np.arange(self.axis.count)) - self.first_month + 1) // 12
        return np.where((year >= 0) & self.complete[year], year, NO_GROUP)

    def means(self, values: Array) -> Array:
        """Average `values` over each year; NaN for one that is not complete."""
        return group_means(values, self._of_step, len(self.complete))

    def maxima(self, values: Array) -> Array:
        """Give the largest of `values` in each year; NaN for one that is not complete."""
        return group_maxima(values, self._of_step, len(self.complete))


def table_attributes(position: Position, series: WindSeries, mean_window: Sequence[int] | None) -> dict[Hashable, Any]:
    """Describe a series for its DataFrame's `attrs`, from which `survey` and `validate` can read it in turn.

    `mean_window` is the start and end of each step's mean, in seconds from its stamp. It is None for instants.
    """
    stamp = "instant"
    if mean_window:
        stamp = "start" if mean_window[0] == 0 else "end" if mean_window[1] == 0 else "middle"
    return {
        "latitude": position.latitude,
        "longitude": position.longitude,
        "height": series.height,
        "time_zone": "UTC",
        "stamp": stamp,
        "step_seconds": series.axis.step,
    }
