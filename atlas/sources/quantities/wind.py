"""Choose which of a record's channels give its wind, and turn them into speed and vector at wanted heights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.science import directions, profile
from windatlas.science.density import air_density
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import Channel, Level
from windatlas.sources.quantities import air
from windatlas.sources.quantities.levels import LevelHeights, find_heights
from windatlas.sources.record import Inventory

SPEED, DIRECTION, EASTWARD, NORTHWARD = "wind_speed", "wind_from_direction", "eastward_wind", "northward_wind"
_VARIATION = 1.25  # how far a model level may stray from its typical height


@dataclass(frozen=True)
class WindRecipe:
    """`winds` are the wind channels to read, and `on_grid` those among them that refer to the grid's north."""

    heights: tuple[float, ...]
    levels: LevelHeights
    winds: tuple[Channel, ...]
    on_grid: frozenset[Channel]
    with_direction: bool
    shear_exponent: float
    with_density: bool = False

    @property
    def channels(self) -> list[Channel]:
        return [*self.winds, *self.levels.channels, *(air.TEMPERATURE, air.PRESSURE) * self.with_density]

    @property
    def field_count(self) -> int:
        return 1 + 2 * self.with_direction + self.with_density

    @property
    def slots(self) -> int:
        return len(self.heights)

    @property
    def speed_names(self) -> list[str]:
        return list(map(str, self.levels.levels))

    def tally(self, result: Array) -> dict[str, int]:
        directed = self.with_direction and np.isfinite(result[:, :, :, 1]).any()
        lacking = self.with_density and np.isfinite(result[:, :, :, 0]) & np.isnan(result[:, :, :, -1])
        return {"direction": int(directed), "without_density": int(np.sum(lacking))}

    def speeds(self, values: Mapping[Channel, Array]) -> Array:
        """(level, step, row, column)"""
        return np.stack([self._speed(values, level) for level in self.levels.levels])

    def _speed(self, values: Mapping[Channel, Array], level: Level) -> Array:
        stated = values[Channel(SPEED, level)] if Channel(SPEED, level) in self.winds else None
        if Channel(EASTWARD, level) not in self.winds:
            assert stated is not None
            return stated
        u, v = values[Channel(EASTWARD, level)], values[Channel(NORTHWARD, level)]
        length = np.sqrt(u * u + v * v)
        return np.asarray(length) if stated is None else np.where(np.isnan(stated), length, stated)

    def convert(self, values: Mapping[Channel, Array], speeds: Array, mesh: Mesh, box: Box) -> list[Array]:
        """For each height (field, step, row, column): speed; eastward and northward wind; air density."""
        wind, grid_north = speeds[:, None], mesh.grid_north(box) if self.on_grid else None
        if self.with_direction:
            vectors = [
                self._vector(values, level, speed, grid_north)
                for level, speed in zip(self.levels.levels, speeds, strict=True)
            ]
            wind = np.array([(speed, *vector) for speed, vector in zip(speeds, vectors, strict=True)])
        level_heights = self.levels.heights(values, speeds.shape[1:])
        winds = [profile.wind_at_height(level_heights, wind, height, self.shear_exponent) for height in self.heights]
        if not self.with_density:
            return winds
        densities = (air_density(values[air.TEMPERATURE], values[air.PRESSURE], height) for height in self.heights)
        return [np.concatenate([wind, density[None]]) for wind, density in zip(winds, densities, strict=True)]

    def _vector(self, values: Mapping[Channel, Array], level: Level, speed: Array, grid_north: Array | None) -> Array:
        """From components where there are any, and else from the direction."""
        vector = np.full((2, *speed.shape), np.nan, np.float32)
        for channel in (Channel(DIRECTION, level), Channel(EASTWARD, level)):
            if channel in self.winds:
                if channel.quantity == DIRECTION:
                    own = directions.components(speed, values[channel])
                else:
                    own = values[channel], values[Channel(NORTHWARD, level)]
                if channel in self.on_grid and grid_north is not None:
                    own = directions.turn_to_true_north(*own, grid_north)
                np.copyto(vector, own, where=~np.isnan(own[0]))
        return vector


def wind_levels(inventory: Inventory) -> LevelHeights:
    """The levels with usable wind, less those that the settings leave out."""
    held, role, chosen = inventory.channels, inventory.role, inventory.settings.levels

    def in_use(level: Level) -> bool:
        return level.kind in ("height", "model") and (chosen is None or level.kind == "model" or level.value in chosen)

    levels = sorted({channel.level for channel in held if channel.quantity in (SPEED, EASTWARD, NORTHWARD)})
    halves = [
        level for level in levels
        if Channel(SPEED, level) not in held and not {Channel(EASTWARD, level), Channel(NORTHWARD, level)} <= held
    ]  # fmt: skip
    faults = [
        f"At {level} there is only the {'east' if Channel(EASTWARD, level) in held else 'north'}ward component; "
        "add the other."
        for level in halves
        if in_use(level)
    ]
    usable = [level for level in levels if level not in halves and level.kind in ("height", "model")]
    serious = any(
        not problem.levels or any(in_use(level) and level not in usable for level in problem.levels)
        for problem in inventory.findings.problems
        if problem.serious and problem.quantity in products.WIND
    )
    if faults or serious or not usable:
        remedy = " ".join(faults[:3]) or f"If one of these is wind, name it in {role}.variables."
        if Channel("air_pressure_at_mean_sea_level") in held and not levels and role == "source":
            remedy += ' For wind from its pressure, set source.kind = "pressure" (`windatlas init --pressure`).'
        raise inventory.refusal(
            "wind", products.WIND, remedy + (f" Or leave a height out with {role}.levels." if usable else "")
        )

    fixed = [level for level in usable if level.kind == "height"]
    if chosen and set(chosen) <= {level.value for level in fixed}:
        usable = fixed
    found = find_heights(inventory, usable)
    if chosen is None:
        return found
    nearest = [int(np.abs(np.log(np.array(found.typical) / height)).argmin()) for height in chosen]
    for height, i in zip(chosen, nearest, strict=True):
        if abs(found.typical[i] / height - 1) > (0.1 if found.levels[i].kind == "model" else 1e-6):
            raise InputError(
                f"{role}.levels asks for {height:g} m, but {inventory.origin} has wind at "
                f"{describe_heights(found.typical)}."
            )
    return found.keeping(sorted(set(nearest)))


def describe_heights(heights: Sequence[float]) -> str:
    return ", ".join(f"{height:g}" for height in heights) + " m"


def wind_recipe(
    inventory: Inventory, levels: LevelHeights, heights: Sequence[float], with_direction: bool
) -> WindRecipe:
    """Reads only the levels that `heights` need. Direction is included if wanted and present at all of them."""
    typical = np.array(levels.typical)
    needed: set[int] = set()
    for height in heights:
        for factor in (1 / _VARIATION, 1.001, _VARIATION) if levels.vary else (1,):
            needed.update(profile.bracket(typical, height * factor))
    levels = levels.keeping(range(min(needed), max(needed) + 1) if levels.vary else sorted(needed))

    held = inventory.channels
    with_direction &= all({Channel(DIRECTION, level), Channel(NORTHWARD, level)} & held for level in levels.levels)
    winds = [channel for level in levels.levels for channel in _wind_channels(inventory, level, with_direction)]
    on_grid = _grid_relative(inventory, winds) if with_direction else frozenset()
    return WindRecipe(
        tuple(heights),
        levels,
        tuple(winds),
        on_grid,
        with_direction,
        inventory.settings.shear_exponent or 0.0,
    )


def distinct(levels: LevelHeights) -> LevelHeights:
    """Drop a fixed level that lies next to a model level, where the order could change from step to step."""
    model = [z for level, z in zip(levels.levels, levels.typical, strict=True) if level.kind == "model"]
    near = [
        level.kind == "height" and any(1 / _VARIATION < level.value / z < _VARIATION for z in model)
        for level in levels.levels
    ]
    return levels.keeping([i for i, dropped in enumerate(near) if not dropped])


def _wind_channels(inventory: Inventory, level: Level, with_direction: bool) -> list[Channel]:
    """The fewest channels that give the wind in every file: components and speed may each be in some only."""
    steps: dict[str, set[tuple[int, int]]] = {name: set() for name in (SPEED, DIRECTION, EASTWARD, NORTHWARD)}
    means = False
    for field in inventory.findings.fields:
        if field.quantity in steps and level in field.levels and field.stamps:
            steps[field.quantity].add((int(field.stamps.seconds[0]), len(field.stamps.seconds)))
            means |= field.is_mean
    components = steps[EASTWARD] if steps[NORTHWARD] else set()
    polar = [SPEED, DIRECTION] if with_direction and steps[DIRECTION] else [SPEED]
    if steps[SPEED] and all(steps[name] >= components for name in polar) and (len(polar) == 2 or not with_direction):
        names = polar
    else:
        # The mean of the speeds is more than the speed of the mean vector.
        names = [
            EASTWARD,
            NORTHWARD,
            *(name for name in polar if steps[name] - components or (means and steps[name])),
        ]
    return [Channel(name, level) for name in names]


def _grid_relative(inventory: Inventory, winds: Sequence[Channel]) -> frozenset[Channel]:
    norths: dict[Channel, set[str | None]] = {}
    for field in inventory.findings.fields:
        for channel in set(field.channels).intersection(winds):
            own = norths.setdefault(channel, set())
            own.add(field.north)
            if field.north is None or len(own) > 1:
                raise InputError(
                    f"{field.name} in {field.file} is on a projected grid, and the files do not say whether it refers "
                    f'to true north or to the grid. Set {inventory.role}.north = "true" or "grid", as its maker says.'
                )
    return frozenset(channel for channel, own in norths.items() if own == {"grid"})
