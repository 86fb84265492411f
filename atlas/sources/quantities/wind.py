"""Choose which of a record's channels give its wind, and turn them into speed and vector at wanted heights."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.science import directions, profile
from windatlas.science.atmosphere import air_density
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import Channel, Level
from windatlas.sources.quantities import surface
from windatlas.sources.quantities.levels import LevelHeights, find_heights
from windatlas.sources.quantities.recipe import Values
from windatlas.sources.record import Inventory

SPEED, DIRECTION, EASTWARD, NORTHWARD = "wind_speed", "wind_from_direction", "eastward_wind", "northward_wind"
_VARIATION = 1.25  # how far a model level may stray from its typical height


@dataclass(frozen=True, kw_only=True)
class WindRecipe:
    """How to make the wind at `heights`, in m, from the channels `winds`. `on_grid` refer to the grid's north."""

    heights: tuple[float, ...]
    levels: LevelHeights
    winds: tuple[Channel, ...]
    on_grid: frozenset[Channel]
    with_direction: bool
    shear_exponent: float
    with_density: bool = False

    @property
    def channels(self) -> list[Channel]:
        for_density = [surface.TEMPERATURE, surface.SURFACE_PRESSURE] if self.with_density else []
        return [*self.winds, *self.levels.channels, *for_density]

    @property
    def field_count(self) -> int:
        wind_fields = 3 if self.with_direction else 1
        return wind_fields + 1 if self.with_density else wind_fields

    @property
    def slots(self) -> int:
        return len(self.heights)

    @property
    def speed_names(self) -> list[str]:
        return list(map(str, self.levels.levels))

    def speeds(self, values: Values) -> Array:
        """Give the speed in m/s by (level, step, row, column)."""
        return np.stack([self._speed(values, level) for level in self.levels.levels])

    def _speed(self, values: Values, level: Level) -> Array:
        """Take the record's speed where it has one, and else the length of its vector."""
        speed = Channel(SPEED, level)
        if Channel(EASTWARD, level) not in self.winds:
            return values[speed]
        u, v = values[Channel(EASTWARD, level)], values[Channel(NORTHWARD, level)]
        length = np.sqrt(u * u + v * v)
        return np.where(np.isnan(values[speed]), length, values[speed]) if speed in self.winds else np.asarray(length)

    def convert(self, values: Values, speeds: Array, mesh: Mesh, box: Box) -> list[Array]:
        """Bring the wind to each height, as (field, step, row, column).

        The fields are the speed in m/s, then the eastward and northward wind in m/s if there is a direction, then the
        air density in kg/m³ if there is one.
        """
        by_level = speeds[:, None]
        if self.with_direction:
            grid_north = mesh.grid_north(box) if self.on_grid else None
            levels = zip(self.levels.levels, speeds, strict=True)
            by_level = np.array([(speed, *self._vector(values, level, speed, grid_north)) for level, speed in levels])
        level_heights = self.levels.heights(values, speeds.shape[1:])
        by_height = []
        for height in self.heights:
            fields = profile.wind_at_height(level_heights, by_level, height, self.shear_exponent)
            if self.with_density:
                density = air_density(values[surface.TEMPERATURE], values[surface.SURFACE_PRESSURE], height)
                fields = np.concatenate([fields, density[None]])
            by_height.append(fields)
        return by_height

    def _vector(self, values: Values, level: Level, speed: Array, grid_north: Array | None) -> Array:
        """Give the eastward and northward wind: from components where there are any, else from the direction."""
        vector = np.full((2, *speed.shape), np.nan, np.float32)
        for channel in (Channel(DIRECTION, level), Channel(EASTWARD, level)):  # the second overwrites the first
            if channel not in self.winds:
                continue
            if channel.quantity == DIRECTION:
                u, v = directions.components(speed, values[channel])
            else:
                u, v = values[channel], values[Channel(NORTHWARD, level)]
            if channel in self.on_grid and grid_north is not None:
                u, v = directions.turn_to_true_north(u, v, grid_north)
            np.copyto(vector, (u, v), where=~np.isnan(u))
        return vector


def wind_levels(inventory: Inventory) -> LevelHeights:
    """Find the levels with usable wind, less those that the settings leave out."""
    usable, chosen = _usable_levels(inventory), inventory.settings.levels
    fixed = [level for level in usable if level.kind == "height"]
    if chosen and set(chosen) <= {level.value for level in fixed}:
        usable = fixed  # so the heights of model levels need not be known
    levels = find_heights(inventory, usable)
    if chosen is None:
        return levels
    return levels.keeping(sorted({_level_at(height, levels, inventory) for height in chosen}))


def _usable_levels(inventory: Inventory) -> list[Level]:
    """List the levels with a speed or both components.

    A record without wind is refused, and so is one whose wind is faulty at a level that the settings do not leave out.
    """
    held, role, chosen = inventory.channels, inventory.role, inventory.settings.levels

    def is_wanted(level: Level) -> bool:
        return level.kind == "model" or (level.kind == "height" and (chosen is None or level.value in chosen))

    levels = sorted({channel.level for channel in held if channel.quantity in (SPEED, EASTWARD, NORTHWARD)})
    usable, faults = [], []
    for level in levels:
        has_eastward, has_northward = Channel(EASTWARD, level) in held, Channel(NORTHWARD, level) in held
        if Channel(SPEED, level) in held or (has_eastward and has_northward):
            if level.kind in ("height", "model"):
                usable.append(level)
        elif is_wanted(level):
            component = "eastward" if has_eastward else "northward"
            faults.append(f"At {level} there is only the {component} component; add the other.")
    has_serious_problem = any(
        not problem.levels or any(is_wanted(level) and level not in usable for level in problem.levels)
        for problem in inventory.findings.problems
        if problem.serious and problem.quantity in products.WIND
    )
    if usable and not faults and not has_serious_problem:
        return usable

    remedy = " ".join(faults) or (
        f'If one of these is wind, name it in {role}.variables, as in variables = [{{ name = "...", is = '
        '"wind_speed", height = 100 }].'
    )
    if Channel("air_pressure_at_mean_sea_level") in held and not levels and role == "source":
        remedy += ' For wind from its pressure, set source.kind = "pressure" (`windatlas init --pressure`).'
    if usable:
        remedy += f" Or leave a height out with {role}.levels."
    raise inventory.refusal("wind", products.WIND, remedy)


def _level_at(height: float, levels: LevelHeights, inventory: Inventory) -> int:
    """Find the index of the level that a height in the settings stands for."""
    nearest = int(np.abs(np.log(np.array(levels.typical) / height)).argmin())
    tolerance = 0.1 if levels.levels[nearest].kind == "model" else 1e-6
    if abs(levels.typical[nearest] / height - 1) > tolerance:
        raise InputError(
            f"{inventory.role}.levels asks for {height:g} m, but {inventory.origin} has wind at "
            f"{describe_heights(levels.typical)}. Choose among those heights, or remove the setting."
        )
    return nearest


def describe_heights(heights: Sequence[float]) -> str:
    """Write heights for a message, as in "10, 100 m"."""
    return ", ".join(f"{height:g}" for height in heights) + " m"


def wind_recipe(
    inventory: Inventory, levels: LevelHeights, heights: Sequence[float], with_direction: bool
) -> WindRecipe:
    """Plan to read only the levels that `heights` need, with the direction if it is wanted and all have one."""
    # Levels that move may come to lie on either side of a height.
    factors = (1 / _VARIATION, 1.001, _VARIATION) if levels.vary else (1,)
    needed: set[int] = set()
    for height, factor in product(heights, factors):
        needed.update(profile.bracket(np.array(levels.typical), height * factor))
    levels = levels.keeping(range(min(needed), max(needed) + 1) if levels.vary else sorted(needed))

    with_direction = with_direction and all(
        Channel(DIRECTION, level) in inventory.channels or Channel(NORTHWARD, level) in inventory.channels
        for level in levels.levels
    )
    winds = [channel for level in levels.levels for channel in _wind_channels(inventory, level, with_direction)]
    return WindRecipe(
        heights=tuple(heights),
        levels=levels,
        winds=tuple(winds),
        on_grid=_grid_relative(inventory, winds) if with_direction else frozenset(),
        with_direction=with_direction,
        shear_exponent=inventory.settings.shear_exponent or 0.0,
    )


def without_crowded_levels(levels: LevelHeights) -> LevelHeights:
    """Drop a fixed level that lies next to a model level, where the order could change from step to step."""
    model = [height for level, height in zip(levels.levels, levels.typical, strict=True) if level.kind == "model"]

    def is_crowded(level: Level) -> bool:
        return level.kind == "height" and any(1 / _VARIATION < level.value / height < _VARIATION for height in model)

    return levels.keeping([i for i, level in enumerate(levels.levels) if not is_crowded(level)])


def _wind_channels(inventory: Inventory, level: Level, with_direction: bool) -> list[Channel]:
    """Choose the fewest channels that give the wind in every file, as components or speed may be in only some."""
    # A file's period is known by its first stamp and its number of steps.
    periods: dict[str, set[tuple[int, int]]] = {name: set() for name in (SPEED, DIRECTION, EASTWARD, NORTHWARD)}
    are_means = may_be_empty = False
    for field in inventory.findings.fields:
        if field.quantity in periods and level in field.levels and field.stamps:
            periods[field.quantity].add((int(field.stamps.seconds[0]), len(field.stamps.seconds)))
            are_means |= field.is_mean
            may_be_empty |= field.may_be_empty
    with_components = periods[EASTWARD] if periods[NORTHWARD] else set()

    polar = [SPEED, DIRECTION] if with_direction else [SPEED]
    if may_be_empty and with_components:
        return [Channel(name, level) for name in (EASTWARD, NORTHWARD, *polar) if periods[name]]
    if all(periods[name] and periods[name] >= with_components for name in polar):
        return [Channel(name, level) for name in polar]
    # Means need their speed too, since the mean of the speeds is more than the speed of the mean vector.
    beside = [name for name in polar if periods[name] - with_components or (are_means and periods[name])]
    return [Channel(name, level) for name in (EASTWARD, NORTHWARD, *beside)]


def _grid_relative(inventory: Inventory, winds: Sequence[Channel]) -> frozenset[Channel]:
    """Find those of `winds` that refer to the grid's north. All files must state their north, and agree."""
    norths: dict[Channel, str | None] = {}
    for field in inventory.findings.fields:
        for channel in set(field.channels).intersection(winds):
            first_north = norths.setdefault(channel, field.north)
            if field.north is None or field.north != first_north:
                raise InputError(
                    f"{field.name} in {field.file} is on a projected grid, and the files do not say whether it refers "
                    f'to true north or to the grid. Set {inventory.role}.north = "true" or "grid", as the data\'s '
                    "documentation says."
                )
    return frozenset(channel for channel, north in norths.items() if north == "grid")
