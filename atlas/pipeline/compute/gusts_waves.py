"""A tile's gusts and waves, through the same pass as its wind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.pipeline.compute.cells import TileCells
from windatlas.pipeline.compute.context import Job
from windatlas.pipeline.compute.nodes import StagedNodes
from windatlas.science.climate import Climate
from windatlas.science.directions import direction_of
from windatlas.sources.quantities import waves
from windatlas.store.encoding import ArraySpec

_SECTORS = 4  # no layer here has a rose
Pass = tuple[tuple[int, ...], Sequence[ArraySpec]]  # staged fields, and the arrays that they are stored in


@dataclass(frozen=True)
class SeaState:
    """Of one component. Each Climate holds the sums of one measure, in the place of a speed."""

    measures: Mapping[str, Climate]

    @property
    def height(self) -> Climate:
        return self.measures["height"]

    @property
    def mean_period(self) -> Array:
        means = [self.measures[name].mean for name in ("period", "peak_period") if name in self.measures]
        return np.where(np.isnan(means[0]), means[-1], means[0])

    @property
    def mean_direction(self) -> Array:
        return direction_of(self.measures["eastward"].mean, self.measures["northward"].mean)


def _climates(cells: TileCells, nodes: StagedNodes, slot: int, passes: Mapping[str, Pass]) -> dict[str, Climate]:
    axis, weights = nodes.record.span.axis, nodes.month_weights(slot)
    climates = {name: Climate(axis.steps_per_month, weights, _SECTORS, "moments") for name in passes}
    for block in nodes.blocks:
        for name, (fields, arrays) in passes.items():
            values = nodes.read(slot, block).take(fields, axis=1) if nodes.inside.any() else None
            cells.pass_over(climates[name], values, nodes.stencil, nodes.inside, axis, block, arrays, slot)
    return climates


def gust_climate(job: Job, cells: TileCells) -> Climate:
    nodes = StagedNodes(job.work.folder, job.inputs["gusts"], cells.x, cells.y, cells.crs)
    return _climates(cells, nodes, 0, {"gusts": ((0,), [])})["gusts"]


def sea_nodes(job: Job, cells: TileCells) -> StagedNodes:
    nodes = StagedNodes(job.work.folder, job.inputs["waves"], cells.x, cells.y, cells.crs)
    nodes.keep_to_sea(cells.on_land)
    return nodes


def sea_states(job: Job, cells: TileCells) -> list[SeaState]:
    scope, nodes = job.layout.scope, sea_nodes(job, cells)

    def stored(*measures: str) -> list[ArraySpec]:
        return [array for array in job.layout.wave_arrays if array.name.removeprefix("wave_") in measures]

    passes: dict[str, Pass] = {
        "height": ((waves.HEIGHT, waves.EASTWARD, waves.NORTHWARD), stored("height", "direction"))
    }
    if "direction" in scope.wave_measures:
        passes |= {"eastward": ((waves.EASTWARD,), []), "northward": ((waves.NORTHWARD,), [])}
    for name, field in (("period", waves.PERIOD), ("peak_period", waves.PEAK_PERIOD)):
        if name in scope.wave_measures:
            passes[name] = (field,), stored(name)
    return [SeaState(_climates(cells, nodes, slot, passes)) for slot in range(len(scope.wave_components))]
