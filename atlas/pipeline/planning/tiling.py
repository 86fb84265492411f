"""How large the tiles are, and how they will read the extracts."""

from collections.abc import Mapping

from windatlas.core.arrays import ceil_div
from windatlas.geo.grid import Grid
from windatlas.pipeline.extract.extraction import Readers, Window
from windatlas.pipeline.extract.nodes import nodes_per_tile
from windatlas.sources.quantities.recipe import Input
from windatlas.store.layout import CHUNK_CELLS, series_steps

_LARGEST_TILE = 16
_TILE_NODE_BYTES = 300 * 2**20
# Fewer tiles leave a machine's cores idle, unless each is over in a fraction of a second.
_ENOUGH_TILES, _BRIEF_TILE_SAMPLES = 16, 20_000_000


def tile_size(grid: Grid, height_count: int, inputs: Mapping[str, Input], windows: Mapping[str, Window]) -> int:
    """The largest tile whose nodes fit in memory for the length of a block, and that shares the work out."""

    def node_bytes(role: str, tile: int) -> int:
        input = inputs[role]
        steps = _block_length(input, input.axis.count)
        return 4 * nodes_per_tile(grid, windows[role].box, tile) * input.recipe.field_count * steps

    largest = min(_LARGEST_TILE, ceil_div(max(grid.nx, grid.ny), CHUNK_CELLS) * CHUNK_CELLS)
    for tile in range(largest, CHUNK_CELLS, -CHUNK_CELLS):
        samples = min(tile, grid.nx) * min(tile, grid.ny) * height_count * inputs["source"].axis.count
        shares_work = _tile_count(grid, tile) >= _ENOUGH_TILES or samples <= _BRIEF_TILE_SAMPLES
        if shares_work and all(node_bytes(role, tile) <= _TILE_NODE_BYTES for role in inputs):
            return tile
    return CHUNK_CELLS


def readers(grid: Grid, tile: int, input: Input, window: Window) -> Readers:
    return Readers(
        count=_tile_count(grid, tile),
        rows=round(tile * len(window.box.rows) / grid.ny),
        block_length=lambda step_count: _block_length(input, step_count),
    )


def _tile_count(grid: Grid, tile: int) -> int:
    return ceil_div(grid.nx, tile) * ceil_div(grid.ny, tile)


def _block_length(input: Input, step_count: int) -> int:
    """A series is read a shard at a time, and a calibration's input all at once."""
    return step_count if input.spec.calibrates else series_steps(step_count).shard
