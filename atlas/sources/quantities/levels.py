"""The levels at which a record has wind, and how high they are at each step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo.grid import Box
from windatlas.science import atmosphere
from windatlas.sources.cf.fields import Channel, Level
from windatlas.sources.quantities.recipe import Values
from windatlas.sources.reading import ReadPlanner, read_channels
from windatlas.sources.record import Inventory, make_record

_SURFACE_GEOPOTENTIAL, _DISPLACEMENT = Channel("surface_geopotential"), Channel("displacement_height")
_PRESSURE, _LOG_PRESSURE = Channel("surface_air_pressure"), Channel("log_surface_pressure")
_HIGHEST_USEFUL = 1500.0  # m
_HIGHEST_DISPLACED = 10.0  # m; MERRA-2's 2 m and 10 m count from the displacement height, its 50 m from the surface


def _column(top: int) -> list[Level]:
    """List ECMWF's model levels from the lowest that exists up to `top`. Their numbers fall with height."""
    return [Level("model", number) for number in range(atmosphere.lowest_level(top), top - 1, -1)]


def _at(quantity: str, levels: Sequence[Level]) -> list[Channel]:
    return [Channel(quantity, level) for level in levels]


@dataclass(frozen=True)
class LevelHeights:
    """How to find the heights of `levels`, lowest first. `typical` holds their usual heights, in metres."""

    levels: tuple[Level, ...]
    typical: tuple[float, ...]
    method: Literal["fixed", "height", "geopotential", "hypsometric"]
    available: frozenset[Channel] = frozenset()  # those that the record has, of the channels that the method can use

    @property
    def _computed(self) -> list[Level]:
        """The levels whose heights come from `method`."""
        return [] if self.method == "fixed" else [level for level in self.levels if level.kind == "model"]

    @property
    def vary(self) -> bool:
        """Whether the heights change from step to step or from node to node."""
        return bool(self._computed) or _DISPLACEMENT in self.available

    def keeping(self, indices: Sequence[int]) -> "LevelHeights":
        """Select the levels at `indices`."""
        levels, typical = tuple(self.levels[i] for i in indices), tuple(self.typical[i] for i in indices)
        return replace(self, levels=levels, typical=typical)

    @property
    def channels(self) -> list[Channel]:
        """The channels that must be read to find the heights."""
        if not self._computed:
            return [_DISPLACEMENT] if _DISPLACEMENT in self.available and self.typical[0] <= _HIGHEST_DISPLACED else []
        if self.method == "height":
            return _at("height", self._computed)
        column = _column(top=int(self._computed[-1].value))
        if self.method == "geopotential":
            with_lowest = list(dict.fromkeys([column[0], *self._computed]))
            useful = [*_at("geopotential", with_lowest), _SURFACE_GEOPOTENTIAL]
        else:
            useful = [*_at("air_temperature", column), *_at("specific_humidity", column), _PRESSURE, _LOG_PRESSURE]
        return [channel for channel in useful if channel in self.available]

    def heights(self, values: Values, shape: tuple[int, ...]) -> Array:
        """Give the heights in m above the surface: (level,) where they are fixed, else (level, *shape)."""
        if not self.vary:
            return np.array(self.typical)
        computed = self._computed_heights(values) if self._computed else {}
        displacement = np.nan_to_num(values[_DISPLACEMENT]) if _DISPLACEMENT in self.channels else 0
        heights = np.empty((len(self.levels), *shape), np.float32)
        for i, (level, typical) in enumerate(zip(self.levels, self.typical, strict=True)):
            heights[i] = computed.get(level, typical + displacement if typical <= _HIGHEST_DISPLACED else typical)
        return heights

    def _computed_heights(self, values: Values) -> dict[Level, Array]:
        """Compute the model levels' heights in m: as stored, from geopotential, or hypsometrically."""

        def stacked(quantity: str) -> tuple[list[Level], Array]:
            channels = [channel for channel in self.channels if channel.quantity == quantity]
            return [channel.level for channel in channels], np.array([values[channel] for channel in channels])

        if self.method == "height":
            levels, heights = stacked("height")
        elif self.method == "geopotential":
            levels, geopotential = stacked("geopotential")
            surface = values[_SURFACE_GEOPOTENTIAL] if _SURFACE_GEOPOTENTIAL in self.available else None
            starts_at_lowest = levels[0].value == atmosphere.lowest_level(int(levels[-1].value))
            heights = atmosphere.geopotential_heights(geopotential, surface, starts_at_lowest)
        else:
            levels, temperature = stacked("air_temperature")
            humid_levels, humidity = stacked("specific_humidity")
            pressure = values[_PRESSURE] if _PRESSURE in self.available else np.exp(values[_LOG_PRESSURE])
            numbers = [int(level.value) for level in levels]
            heights = atmosphere.hypsometric_heights(
                numbers, temperature, humidity if humid_levels == levels else 0.0, pressure
            )
        return dict(zip(levels, heights, strict=True))


def find_heights(inventory: Inventory, levels: Sequence[Level]) -> LevelHeights:
    """Work out how to find the heights of those of the wind's `levels` that are near the ground."""
    typical = {level: level.value for level in levels if level.kind == "height"}
    model = [level for level in levels if level.kind == "model"]
    if not model:
        heights = LevelHeights((), (), "fixed", available=frozenset(inventory.channels & {_DISPLACEMENT}))
    elif inventory.channels.issuperset(_at("height", model)):
        heights = LevelHeights(tuple(model), typical=(0.0,) * len(model), method="height")
        sampled = zip(model, sample_heights(inventory, heights, steps=1), strict=True)
        typical |= {level: height for level, height in sampled if height < _HIGHEST_USEFUL}
    else:
        heights = _ecmwf_heights(inventory, model)
        typical |= dict(zip(heights.levels, heights.typical, strict=True))
    ordered = sorted(typical, key=lambda level: typical[level])
    return replace(heights, levels=tuple(ordered), typical=tuple(typical[level] for level in ordered))


def _ecmwf_heights(inventory: Inventory, model: Sequence[Level]) -> LevelHeights:
    """Choose the best method for the heights of ECMWF's model levels that the record's variables allow."""
    channels, numbers = inventory.channels, sorted((int(level.value) for level in model), reverse=True)
    lowest = atmosphere.lowest_level(numbers[0])
    tabled = [number for number in numbers if number in atmosphere.LEVELS]
    known = [number for number in tabled if atmosphere.lowest_level(number) == lowest]
    if not known:
        raise InputError(
            f"The heights of model levels {numbers[-1]} to {numbers[0]} in {inventory.origin} are not known. "
            'Download the lowest levels of ERA5 or ERA-Interim, or add a variable that is = "height".'
        )
    levels = tuple(Level("model", number) for number in known)
    typical = tuple(atmosphere.standard_height(number) for number in known)
    if inventory.settings.level_heights == "standard":
        return LevelHeights(levels, typical, "fixed")

    column = _column(top=known[-1])
    has_ground = _SURFACE_GEOPOTENTIAL in channels or Channel("geopotential", column[0]) in channels
    if has_ground and channels.issuperset(_at("geopotential", levels)):
        useful = {*_at("geopotential", column), _SURFACE_GEOPOTENTIAL}
        return LevelHeights(levels, typical, "geopotential", frozenset(useful & channels))
    pressure = _PRESSURE if _PRESSURE in channels else _LOG_PRESSURE
    if pressure in channels and channels.issuperset(_at("air_temperature", column)):
        useful = {*_at("air_temperature", column), *_at("specific_humidity", column), pressure}
        return LevelHeights(levels, typical, "hypsometric", frozenset(useful & channels))
    if all(field.standard_heights for field in inventory.findings.fields if set(field.levels) & set(levels)):
        return LevelHeights(levels, typical, "fixed")
    raise InputError(
        f"{inventory.origin} has wind on model levels, but nothing that gives their heights. Add geopotential on "
        f"those levels; or surface pressure (sp or lnsp) with temperature on levels {known[-1]} to {lowest}; or "
        f'set {inventory.role}.level_heights = "standard", which is off by 3.5 % for every 10 K from 15 °C.'
    )


def sample_heights(inventory: Inventory, levels: LevelHeights, steps: int) -> list[float]:
    """Measure the levels' mean heights in m at the middle node, over a few steps spread through the record."""
    if not levels.vary or not levels.channels:
        return list(levels.typical)
    record = make_record(inventory, levels.channels)
    row, column = (size // 2 for size in record.mesh.shape)
    middle = Box(range(row, row + 1), range(column, column + 1))
    stride = max(record.axis.count // steps, 1) | 1  # odd, so that the samples fall at different hours
    axis = record.axis.part(range(0, record.axis.count, stride)[:steps])
    reads = ReadPlanner(record.fields, levels.channels, record.mesh, axis).reads(range(axis.count), middle)
    missing = np.full((axis.count, *middle.shape), np.nan)
    values = dict.fromkeys(levels.channels, missing) | read_channels(reads, axis, middle.shape)
    means = np.ma.masked_invalid(levels.heights(values, missing.shape)).mean(axis=(1, 2, 3)).filled(np.nan)
    heights: list[float] = np.where(np.isnan(means), levels.typical, means).astype(float).round(1).tolist()
    return heights
