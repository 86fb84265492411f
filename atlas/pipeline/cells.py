"""The cells of one tile, and the pass over time that fills their sums and shards with wind, gusts and waves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windatlas.catalog.names import SERIES_STORE
from windatlas.core.arrays import Array, as_slice, ceil_div, spans
from windatlas.geo import crs as crs_
from windatlas.geo.coast import coast_of
from windatlas.layers.declaration import Sum
from windatlas.pipeline.context import Context
from windatlas.pipeline.extract_nodes import Extract, ExtractNodes, Nodes
from windatlas.published.encoding import ArraySpec, Shard
from windatlas.published.layout import CHUNK_CELLS, series_steps
from windatlas.science import kernels
from windatlas.science.climate import NO_SERIES, NO_TERMS, NOT_PACKED, Climate
from windatlas.science.directions import direction_of
from windatlas.science.refinement import cycle_terms
from windatlas.sources.quantities import surface

_CHUNK_SIZE = CHUNK_CELLS**2


_SECTORS = 4  # no layer here has a rose


@dataclass(frozen=True)
class TimePass:
    """Where one slot of a record goes: to `climate` and any further `sums`, and to the series' `arrays`."""

    climate: Climate
    source: Nodes
    inside: Array  # (cell,): those that get values
    slot: int
    arrays: Sequence[ArraySpec] = ()  # that of the speed, then that of the direction
    sums: Sequence[Sum] = ()


class TileCells:
    """The cells of one tile, with their places, their surroundings and the writer of their shards.

    Cells are numbered chunk by chunk. `x` and `y` are NaN where the grid ends within a chunk, and for land that is to
    be left out, so that no record reaches those cells.
    """

    def __init__(self, context: Context, index: tuple[int, int]) -> None:
        grid, box = context.layout.grid, context.layout.tile_box(index)
        self._index, self.crs, self.writer = index, grid.crs, context.work.writer()
        self._reusable_shards = context.reusable_shards
        self.reused_shards: list[str] = []
        chunk_rows, chunk_columns = (ceil_div(size, CHUNK_CELLS) for size in box.shape)
        self._chunk_positions = list(np.ndindex(chunk_rows, chunk_columns))
        self.count = chunk_rows * chunk_columns * _CHUNK_SIZE
        self.chunks = [as_slice(cells) for cells in spans(self.count, _CHUNK_SIZE)]
        numbers = np.arange(self.count).reshape(chunk_rows, chunk_columns, CHUNK_CELLS, CHUNK_CELLS).swapaxes(1, 2)
        self._cell_at = numbers.reshape(chunk_rows * CHUNK_CELLS, -1)[: len(box.rows), : len(box.columns)]

        self.x, self.y = np.full((2, self.count), np.nan)
        self.x[self._cell_at], self.y[self._cell_at] = grid.centres(box.rows, box.columns, grid.crs)
        longitude, latitude = crs_.convert(self.x, self.y, grid.crs, crs_.LONLAT)
        coast = coast_of(context.land.polygons)
        self.surroundings = coast.surroundings(longitude, latitude, context.scope.settings.sectors)
        self.on_land = self.surroundings.land == 1
        if context.land.is_skipped:
            self.x[self.on_land] = self.y[self.on_land] = np.nan

    def nodes_of(self, extract: Extract) -> ExtractNodes:
        return extract.around(self.x, self.y, self.crs)

    def as_planes(self, values: Array) -> memoryview:
        """Turn values (cell, ...) into the bytes of (value, row, column) in float32."""
        by_value = values.reshape(len(values), -1).T.astype("<f4")
        return np.ascontiguousarray(by_value[:, self._cell_at]).data.cast("B")

    def pass_over(self, target: TimePass, block: range, nodes: Array | None) -> None:
        """Add a block of steps from `nodes` (node, field, step), and write its shards: empty ones without `nodes`."""
        position = (block.start // series_steps(target.source.extract.axis.count).shard, target.slot, *self._index)
        keys = [f"{SERIES_STORE}/{array.key(position)}" for array in target.arrays]
        shards = [] if self._reusable_shards.issuperset(keys) else [Shard(array) for array in target.arrays]
        if nodes is not None:
            self._fill(shards, target, block, nodes)
        for number, key in enumerate(keys):
            if key in self._reusable_shards:
                self.reused_shards.append(key)
            else:
                self.writer.write(key, *shards[number].pieces())

    def _fill(self, shards: list[Shard], target: TimePass, block: range, nodes: Array) -> None:
        axis = target.source.extract.axis
        chunk_steps, hours = series_steps(axis.count).chunk, axis.part(block).hours
        packed = np.empty((2, _CHUNK_SIZE, chunk_steps), np.int16) if shards else NOT_PACKED
        series = np.empty((2, _CHUNK_SIZE, chunk_steps), np.float32) if target.sums else NO_SERIES
        terms = cycle_terms(axis.part(block).seconds, axis.calendar) if target.climate.refinement else NO_TERMS
        for cells, (row, column) in zip(self.chunks, self._chunk_positions, strict=True):
            if not target.inside[cells].any():
                continue
            for number, steps in enumerate(spans(len(block), chunk_steps)):
                month_edges = axis.month_edges - block[steps.start]
                stencil = target.source.stencil
                target.climate.add(
                    cells, nodes, steps.start, stencil, month_edges, hours[as_slice(steps)], packed, series, terms
                )
                for further in target.sums:
                    further.add(cells, block[as_slice(steps)], *series[..., : len(steps)])
                packed[..., len(steps) :] = kernels.MISSING
                for shard, chunk in zip(shards, packed, strict=False):
                    shard.add((number, 0, row, column), chunk)


class _Measure(NamedTuple):
    """The extract's fields that stand for the speed and the vector in a pass, and the arrays that store them."""

    fields: tuple[int, ...]
    arrays: Sequence[ArraySpec] = ()


@dataclass(frozen=True)
class SeaState:
    """The sums of one wave component. Each `Climate` holds those of one measure, in the place of a speed."""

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
    """Sum up a tile's gusts, in the same pass as its wind takes."""
    nodes = cells.nodes_of(context.extracts["gusts"])
    return _climates(cells, nodes, 0, {"gusts": _Measure((0,))})["gusts"]


def sea_nodes(context: Context, cells: TileCells) -> ExtractNodes:
    """Return the wave record's nodes around the cells, without those on land."""
    nodes = cells.nodes_of(context.extracts["waves"])
    nodes.restrict_to_sea(cells.on_land)
    return nodes


def sea_states(context: Context, cells: TileCells) -> list[SeaState]:
    """Sum up a tile's waves and write their shards, for each component."""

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
            cells.pass_over(TimePass(climates[name], nodes, nodes.inside, slot, measure.arrays), block, values)
    return climates
