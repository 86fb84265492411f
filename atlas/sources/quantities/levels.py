"""The levels at which a record has wind, and how high they are at each step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo.grid import Box
from windatlas.science import model_levels
from windatlas.sources.cf.fields import Channel, Level
from windatlas.sources.reading import Planner, read_channels
from windatlas.sources.record import Inventory, assemble

_SURFACE_GEOPOTENTIAL, _DISPLACEMENT = Channel("surface_geopotential"), Channel("displacement_height")
_PRESSURES = (Channel("surface_air_pressure"), Channel("log_surface_pressure"))
_HIGHEST_USEFUL = 1500.0  # m


@dataclass(frozen=True)
class LevelHeights:
    """How to find the heights of `levels`, lowest first. `typical` holds their usual heights, in metres."""

    levels: tuple[Level, ...]
    typical: tuple[float, ...]
    method: Literal["fixed", "height", "geopotential", "hypsometric"]
    extras: tuple[Channel, ...] = ()  # the optional inputs that the record has

    @property
    def _model(self) -> list[Level]:
        return [level for level in self.levels if level.kind == "model"]

    @property
    def _column(self) -> list[Level]:
        """The model levels from the lowest that exists to the highest in use."""
        top = int(self._model[-1].value)
        return [Level("model", n) for n in range(model_levels.lowest_level(top), top - 1, -1)]

    @property
    def vary(self) -> bool:
        return (self.method != "fixed" and bool(self._model)) or _DISPLACEMENT in self.extras

    def keeping(self, indices: Sequence[int]) -> "LevelHeights":
        return LevelHeights(
            tuple(self.levels[i] for i in indices),
            tuple(self.typical[i] for i in indices),
            self.method,
            self.extras,
        )

    @property
    def channels(self) -> list[Channel]:
        if not self._model or self.method == "fixed":
            return [_DISPLACEMENT] if _DISPLACEMENT in self.extras and self.typical[0] <= 10 else []
        if self.method == "height":
            return [Channel("height", level) for level in self._model]
        if self.method == "geopotential":
            levels = dict.fromkeys([self._column[0], *self._model])
            return [c for level in levels if (c := Channel("geopotential", level)) in self.extras] + [
                c for c in self.extras if c == _SURFACE_GEOPOTENTIAL
            ]
        wanted = [Channel(name, level) for name in ("air_temperature", "specific_humidity") for level in self._column]
        return [channel for channel in (*wanted, *_PRESSURES) if channel in self.extras]

    def heights(self, values: Mapping[Channel, Array], shape: tuple[int, ...]) -> Array:
        """(level,) where they are fixed, else (level, *shape)."""
        if not self.vary:
            return np.array(self.typical)
        found = self._model_heights(values) if self._model and self.method != "fixed" else {}
        # MERRA-2's 2 m and 10 m count from the displacement height, and its 50 m from the surface.
        raised = np.nan_to_num(values[_DISPLACEMENT]) if _DISPLACEMENT in self.channels else 0
        columns = [
            found.get(level, typical + raised * (typical <= 10))
            for level, typical in zip(self.levels, self.typical, strict=True)
        ]
        return np.stack([np.broadcast_to(column, shape) for column in columns]).astype(np.float32)

    def _model_heights(self, values: Mapping[Channel, Array]) -> dict[Level, Array]:
        def stacked(quantity: str) -> tuple[list[Level], Array]:
            own = [channel for channel in self.channels if channel.quantity == quantity]
            return [channel.level for channel in own], np.array([values[channel] for channel in own])

        if self.method == "height":
            levels, heights = stacked("height")
        elif self.method == "geopotential":
            levels, geopotential = stacked("geopotential")
            surface = values[_SURFACE_GEOPOTENTIAL] if _SURFACE_GEOPOTENTIAL in self.extras else None
            heights = model_levels.geopotential_heights(geopotential, surface, levels[0] == self._column[0])
        else:
            (levels, temperature), (_, humidity) = stacked("air_temperature"), stacked("specific_humidity")
            pressure = values[_PRESSURES[0]] if _PRESSURES[0] in self.extras else np.exp(values[_PRESSURES[1]])
            numbers = [int(level.value) for level in levels]
            heights = model_levels.hypsometric_heights(
                numbers, temperature, humidity if len(humidity) == len(levels) else 0.0, pressure
            )
        return dict(zip(levels, heights, strict=True))


def find_heights(inventory: Inventory, levels: Sequence[Level]) -> LevelHeights:
    """The heights of those of the wind's `levels` that are near the ground."""
    held = inventory.channels
    typical = {level: level.value for level in levels if level.kind == "height"}
    model = [level for level in levels if level.kind == "model"]
    found = LevelHeights((), (), "fixed", (_DISPLACEMENT,) if _DISPLACEMENT in held else ())
    if model and all(Channel("height", level) in held for level in model):
        found = LevelHeights(tuple(model), (0.0,) * len(model), "height")
        typical |= {
            level: z for level, z in zip(model, sample_heights(inventory, found, 1), strict=True) if z < _HIGHEST_USEFUL
        }
    elif model:
        found = _ecmwf_heights(inventory, model)
        typical |= dict(zip(found.levels, found.typical, strict=True))
    ordered = sorted(typical, key=lambda level: typical[level])
    return LevelHeights(tuple(ordered), tuple(typical[level] for level in ordered), found.method, found.extras)


def _ecmwf_heights(inventory: Inventory, model: Sequence[Level]) -> LevelHeights:
    held, numbers = inventory.channels, sorted((int(level.value) for level in model), reverse=True)
    lowest = model_levels.lowest_level(numbers[0])
    known = [n for n in numbers if n in model_levels.LEVELS and model_levels.lowest_level(n) == lowest]
    if not known:
        raise InputError(
            f"The heights of model levels {numbers[-1]} to {numbers[0]} in {inventory.origin} are not known. "
            'Download the lowest levels of ERA5 or ERA-Interim, or add a variable that is = "height".'
        )
    levels = tuple(Level("model", n) for n in known)
    typical = tuple(model_levels.standard_height(n) for n in known)
    column = [Level("model", n) for n in range(lowest, known[-1] - 1, -1)]

    def present(quantity: str) -> list[Channel]:
        return [channel for level in column if (channel := Channel(quantity, level)) in held]

    if inventory.settings.level_heights == "standard":
        return LevelHeights(levels, typical, "fixed")
    anchors = {Channel("geopotential", column[0]), _SURFACE_GEOPOTENTIAL} & held
    if anchors and all(Channel("geopotential", level) in held for level in levels):
        return LevelHeights(levels, typical, "geopotential", tuple({*present("geopotential"), *anchors}))
    pressure = [channel for channel in _PRESSURES if channel in held][:1]
    if pressure and len(present("air_temperature")) == len(column):
        return LevelHeights(
            levels,
            typical,
            "hypsometric",
            (*present("air_temperature"), *present("specific_humidity"), *pressure),
        )
    raise InputError(
        f"{inventory.origin} has wind on model levels, but nothing that gives their heights. Add geopotential on "
        f"those levels; or surface pressure (sp or lnsp) with temperature on levels {known[-1]} to {lowest}; or "
        f'set {inventory.role}.level_heights = "standard", which is off by 3.5 % for every 10 K from 15 °C.'
    )


def sample_heights(inventory: Inventory, levels: LevelHeights, steps: int) -> list[float]:
    """The levels' mean heights at the middle node, over a few steps spread through the record."""
    if not levels.vary or not levels.channels:
        return list(levels.typical)
    record = assemble(inventory, levels.channels)
    row, column = (size // 2 for size in record.mesh.shape)
    axis = record.axis.part(range(0, record.axis.count, max(record.axis.count // steps, 1) | 1)[:steps])
    reads = Planner(record.fields, levels.channels, record.mesh, axis).reads(
        range(axis.count), Box(range(row, row + 1), range(column, column + 1))
    )
    values = read_channels(reads, axis, (1, 1))
    missing = np.full((axis.count, 1, 1), np.nan)
    heights = levels.heights({c: values.get(c, missing) for c in levels.channels}, missing.shape)
    means = np.ma.masked_invalid(heights).mean(axis=(1, 2, 3)).filled(np.nan)
    return np.where(np.isnan(means), levels.typical, means).astype(float).round(1).tolist()  # type: ignore[no-any-return]
