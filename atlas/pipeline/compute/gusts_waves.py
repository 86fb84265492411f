"""A tile's gusts and waves, through the same pass as its wind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.pipeline.compute.cells import Pass, TileCells
from windatlas.pipeline.compute.context import Context
from windatlas.pipeline.extract.nodes import ExtractNodes
from windatlas.science.climate import Climate
from windatlas.science.directions import direction_of
from windatlas.sources.quantities import surface
from windatlas.store.encoding import ArraySpec

_SECTORS = 4  # no layer here has a rose


class _Measure(NamedTuple):
    """The extract's fields that stand for the speed and the vector in a pass, and the arrays that store them."""

    fields: tuple[int, ...]
    arrays: Sequence[ArraySpec] = ()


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


def gust_climate(context: Context, cells: TileCells) -> Climate:
    nodes = cells.nodes_of(context.extracts["gusts"])
    return _climates(cells, nodes, 0, {"gusts": _Measure((0,))})["gusts"]


def sea_nodes(context: Context, cells: TileCells) -> ExtractNodes:
    nodes = cells.nodes_of(context.extracts["waves"])
    nodes.keep_to_sea(cells.on_land)
    return nodes


def sea_states(context: Context, cells: TileCells) -> list[SeaState]:
    def stored(*names: str) -> list[ArraySpec]:
        return [array for array in context.layout.wave_arrays if array.name.removeprefix("wave_") in names]

    offered = context.scope.wave_measures
    measures = {
        "height": _Measure((surface.HEIGHT, surface.EASTWARD, surface.NORTHWARD), stored("height", "direction"))
    }
    if "direction" in offered:
        measures |= {"eastward": _Measure((surface.EASTWARD,)), "northward": _Measure((surface.NORTHWARD,))}
    for name, field in (("period", surface.PERIOD), ("peak_period", surface.PEAK_PERIOD)):
        if name in offered:
            measures[name] = _Measure((field,), stored(name))
    nodes = sea_nodes(context, cells)
    return [SeaState(_climates(cells, nodes, slot, measures)) for slot in range(len(context.scope.wave_components))]


def _climates(cells: TileCells, nodes: ExtractNodes, slot: int, measures: Mapping[str, _Measure]) -> dict[str, Climate]:
    expected, weights = nodes.extract.axis.steps_per_month, nodes.month_weights(slot)
    climates = {name: Climate(expected, weights, _SECTORS, "moments") for name in measures}
    for block in nodes.blocks:
        for name, measure in measures.items():
            values = nodes.read(slot, block).take(measure.fields, axis=1) if nodes.inside.any() else None
            cells.pass_over(Pass(climates[name], nodes, nodes.inside, slot, measure.arrays), block, values)
    return climates
