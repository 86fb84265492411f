"""Plan a build from metadata alone, and refuse whatever can be seen to be wrong."""

import hashlib
import json
import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from windatlas.calibration.pairing import Pairing, pair
from windatlas.catalog.names import slug
from windatlas.core.arrays import ceil_div
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.core.version import __version__
from windatlas.geo.grid import Box, Grid
from windatlas.geo.mesh import Mesh
from windatlas.geo.polygons import read_land
from windatlas.pipeline.extract import partition as cutting
from windatlas.pipeline.extract.read import Staging
from windatlas.pipeline.planning import grid as target
from windatlas.pipeline.planning.inputs import Choice, Chooser
from windatlas.science.energy import PowerCurve
from windatlas.settings import PressureSettings, Settings
from windatlas.sources.cf.fields import Channel
from windatlas.sources.quantities.pressure import PressureRecipe
from windatlas.sources.quantities.recipe import Recipe
from windatlas.sources.quantities.wind import WindRecipe
from windatlas.sources.reading import Planner
from windatlas.sources.record import Record
from windatlas.storage.location import Location
from windatlas.store.layout import CHUNK_CELLS, series_steps

_LARGEST_TILE = 16
_TILE_NODE_BYTES = 300 * 2**20
# Fewer tiles leave a machine's cores idle, unless each is over in a fraction of a second.
_ENOUGH_TILES, _BRIEF_TILE_SAMPLES = 16, 20_000_000


@dataclass(frozen=True)
class Input:
    """A record, and how it will be staged."""

    record: Record
    planner: Planner
    staging: Staging
    levels: tuple[float, ...]  # the heights at which it has wind
    covered: float  # the share of the grid's cells

    @property
    def axis(self) -> TimeAxis:
        return self.staging.axis

    def describe(self) -> dict[str, Any]:
        axis, box = self.axis, self.staging.staged.box
        return {
            "files": self.record.inputs,
            "variables": sorted({field.name for field in self.record.fields}),
            "levels": list(self.levels),
            "start": axis.stamp(0),
            "end": axis.stamp(axis.count - 1),
            "step_seconds": axis.step,
            "nodes": list(box.shape),
        }


@dataclass(frozen=True)
class Plan:
    settings: Settings
    heights: tuple[float, ...]
    grid: Grid
    tile: int
    inputs: dict[str, Input]  # by role: source, and where there are any reference, gusts and waves
    pairing: Pairing | None
    turbines: tuple[PowerCurve, ...]
    land: bytes | None  # the user's own polygons, as WKB
    notes: list[str]

    @property
    def output(self) -> Location:
        return Location(self.settings.output, self.settings.storage_options)

    @property
    def folder(self) -> Location:
        return self.output / self.settings.name

    @property
    def source(self) -> Input:
        return self.inputs["source"]

    @cached_property
    def provenance(self) -> dict[str, Any]:
        return {
            "settings": self.settings.recorded(),
            "inputs": {role: own.describe() for role, own in self.inputs.items()},
        }

    @property
    def build_id(self) -> str:
        """The same for the same settings and inputs. Defaults are left out, so that new settings change no id."""
        return _digest(
            [
                self.settings.recorded(defaults=False),
                [own.record.inputs for own in self.inputs.values()],
                str(self.source.axis),
                *map(asdict, self.turbines),
                *([hashlib.sha256(self.land).hexdigest()] if self.land else []),
            ]
        )

    @property
    def fingerprint(self) -> str:
        """The same only where one build's records serve the other."""
        return _digest(
            [self.build_id, __version__, self.tile, [asdict(own.staging.staged) for own in self.inputs.values()]]
        )


def _digest(document: Any) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16]


def make_plan(settings: Settings) -> Plan:
    _check_combinations(settings)
    target.explicit_grid(settings.grid)  # its faults show without opening a file
    turbines = _turbines(settings)
    land = read_land(Location(settings.coast.polygons, settings.storage_options)) if settings.coast.polygons else None
    chooser = Chooser(settings)
    choices, notes = chooser.choices, chooser.notes
    _check_choices(settings, choices)
    axes, pairing = _axes(settings, choices)
    grid, nodes = _grid_and_nodes(settings, choices)

    at_a_time = {
        role: axis.count if role == "reference" else series_steps(axis.count)[1] for role, axis in axes.items()
    }
    values = [at_a_time[role] * choices[role].recipe.field_count for role in axes]
    samples = len(chooser.heights) * axes["source"].count
    tile = settings.cluster.tile or _tile_size(grid, [nodes[role][1] for role in axes], values, samples)
    inputs = {}
    for role, axis in axes.items():
        (mesh, box, covered), choice = nodes[role], choices[role]
        planner = Planner(choice.record.fields, choice.recipe.channels, mesh, axis)
        strip = int(np.clip(round(tile * len(box.rows) / grid.ny), 2, 16))
        staged = cutting.cut(role, planner, box, choice.recipe.slots, choice.recipe.field_count, strip)
        inputs[role] = Input(choice.record, planner, Staging(choice.recipe, mesh, axis, staged), choice.levels, covered)
        if covered < 1 and role != "gusts":
            margin = " or within its margin" * isinstance(choice.recipe, PressureRecipe)
            notes.append(f"{100 * (1 - covered):.2g} % of the cells lie outside the {role}{margin}, and get nothing.")
    return Plan(settings, chooser.heights, grid, tile, inputs, pairing, turbines, land, notes)


def _check_combinations(settings: Settings) -> None:
    if settings.source.kind != "pressure" and settings.pressure != PressureSettings():
        raise InputError('[pressure] applies only to wind from pressure. Set source.kind = "pressure", or remove it.')
    if settings.pressure.sea_roughness == "waves" and not settings.waves:
        raise InputError('pressure.sea_roughness = "waves" needs [waves]. Add it, or choose "charnock".')


def _check_choices(settings: Settings, choices: dict[str, Choice]) -> None:
    if settings.calibration.sectors > 1 and not (settings.reference and gives_direction(choices["source"].recipe)):
        lacking = "a source with wind direction" if settings.reference else "a [reference]"
        raise InputError(
            f"calibration.sectors = {settings.calibration.sectors} needs {lacking}. Add one, or remove the setting."
        )
    if settings.pressure.sea_roughness == "waves":
        source, waves = choices["source"].record.axis, choices["waves"]
        needed = {Channel("wave_height"), Channel("wave_peak_period")}
        if not needed.issubset(waves.recipe.channels) or not source.steps_between(
            waves.record.axis.start, waves.record.axis.end
        ):
            raise InputError(
                "pressure.sea_roughness = \"waves\" needs the total sea's height and peak period within the source's "
                f'period ({source}). Add them, or choose "charnock".'
            )


def gives_direction(recipe: Recipe) -> bool:
    return isinstance(recipe, PressureRecipe) or (isinstance(recipe, WindRecipe) and recipe.with_direction)


def _axes(settings: Settings, choices: dict[str, Choice]) -> tuple[dict[str, TimeAxis], Pairing | None]:
    """The steps to stage of each record. Gusts and waves take what they have of the period."""
    source = choices["source"].record
    axes, pairing = {"source": _within(source.axis, settings.period, "period", "source")}, None
    if settings.reference:
        reference = choices["reference"].record
        pairing = pair(
            source,
            axes["source"],
            reference,
            _within(reference.axis, settings.reference.period, "reference.period", "reference"),
        )
        axes["reference"] = pairing.axis
    for role in sorted(choices.keys() - axes.keys()):
        axis = choices[role].record.axis
        if steps := axis.steps_in_years(*settings.period) if settings.period else range(axis.count):
            axes[role] = axis.part(steps)
        elif role == "waves":
            raise InputError(
                f"The waves ({axis}) have nothing of period = {list(settings.period or ())}. Change either."
            )
    return axes, pairing


def _grid_and_nodes(settings: Settings, choices: dict[str, Choice]) -> tuple[Grid, dict[str, tuple[Mesh, Box, float]]]:
    meshes = {role: choice.record.mesh for role, choice in choices.items()}
    grid = target.choose_grid(settings.grid, meshes.get("reference", meshes["source"]), meshes["source"])
    nodes = {}
    if settings.source.kind == "pressure":
        from windatlas.pipeline.planning import pressure_grid as pressure_target

        if not (settings.grid.bounds and settings.grid.resolution):
            grid = pressure_target.less_margin(grid, meshes["source"])
        nodes["source"] = pressure_target.nodes_for(grid, meshes.pop("source"))
    for role, mesh in meshes.items():  # waves and gusts may well be for a part of the area
        nodes[role] = target.nodes_for(grid, mesh, role, target.LEAST_COVERED * (role in ("source", "reference")))
    return grid, nodes


def _turbines(settings: Settings) -> tuple[PowerCurve, ...]:
    if not settings.layers.turbines:
        return ()
    from windatlas.tables.power_curves import load_power_curve

    curves = tuple(dict.fromkeys(map(load_power_curve, settings.layers.turbines)))
    slugs = [slug(curve.name) for curve in curves]
    if len(set(slugs) - {""}) < len(slugs):
        raise InputError(
            f"layers.turbines has names that a file name cannot tell apart ({', '.join(c.name for c in curves)}). "
            "Give each power curve's file its own name in Latin letters."
        )
    return curves


def _within(axis: TimeAxis, period: tuple[int, int] | None, setting: str, role: str) -> TimeAxis:
    if period is None:
        return axis
    require_period(axis, period, setting, role)
    return axis.part(axis.steps_in_years(*period))


def require_period(axis: TimeAxis, period: tuple[int, int], setting: str, role: str) -> None:
    if not all(year in axis.years for year in period):
        raise InputError(
            f"{setting} = {list(period)} reaches outside the {role}, which has values from {axis}. "
            f"Choose years within that, or add the missing files."
        )


def _tile_size(grid: Grid, boxes: list[Box], values_per_node: list[int], samples_per_cell: int) -> int:
    """The largest tile whose nodes fit in memory for the length of a shard, and that shares the work out."""
    largest = min(_LARGEST_TILE, ceil_div(max(grid.nx, grid.ny), CHUNK_CELLS) * CHUNK_CELLS)
    for tile in range(largest, CHUNK_CELLS, -CHUNK_CELLS):
        tiles = ceil_div(grid.nx, tile) * ceil_div(grid.ny, tile)
        if tiles < _ENOUGH_TILES and min(tile, grid.nx) * min(tile, grid.ny) * samples_per_cell > _BRIEF_TILE_SAMPLES:
            continue
        nodes = [nodes_per_tile(grid, box, tile) for box in boxes]
        if all(4 * count * values <= _TILE_NODE_BYTES for count, values in zip(nodes, values_per_node, strict=True)):
            return tile
    return CHUNK_CELLS


def nodes_per_tile(grid: Grid, box: Box, tile: int) -> int:
    return math.prod(
        min(ceil_div(tile * nodes, cells) + 1, 2 * tile, nodes)
        for nodes, cells in zip(box.shape, (grid.ny, grid.nx), strict=True)
    )
