"""How much memory the task of one tile takes."""

from windatlas.pipeline.compute.context import Context
from windatlas.pipeline.extract.nodes import nodes_per_tile
from windatlas.science.weibull import bin_count, bins_per_unit
from windatlas.store.layout import series_steps


def tile_bytes(context: Context) -> int:
    layout, scope = context.layout, context.scope
    nodes = sum(
        4 * nodes_per_tile(layout.grid, extract.pieces.box, layout.tile) * extract.pieces.fields * extract.block_length
        for extract in context.extracts.values()
    )
    bins = (scope.settings.sectors + 1) * bin_count(bins_per_unit(scope.settings.weibull_fit))
    shards = 2 * len(layout.wind_arrays) * series_steps(scope.wind.axis.count).shard
    sums = 96 * (bins + scope.wind.valid.size)
    per_cell = shards + sums + 8 * context.sections[-1].planes.stop
    if scope.pressure:
        per_cell += 4 * 6 * context.extracts["source"].block_length
    if context.calibrator:
        per_cell += context.calibrator.bytes_per_cell()
    return 2 * nodes + layout.tile**2 * per_cell
