"""Step 3: calibrate each tile of cells, write its series, and sum up its layers."""

from dataclasses import dataclass

import numpy as np

from windatlas.calibration.calibrator import Tile
from windatlas.core.arrays import Array
from windatlas.layers.declaration import Subject
from windatlas.pipeline.cells import TileCells, TimePass, gust_climate, sea_states
from windatlas.pipeline.checkpoints import Checkpoint, Receipt
from windatlas.pipeline.context import TILES, Context, tile_key
from windatlas.pipeline.extract_nodes import Nodes, nodes_per_tile
from windatlas.pipeline.geostrophic import GeostrophicNodes
from windatlas.pipeline.runner import Batch, Runner
from windatlas.published.layout import series_steps
from windatlas.science import kernels
from windatlas.science.calibration import HasReferenceWinds
from windatlas.science.climate import Climate, Transform
from windatlas.science.design_wind import WindSpectra
from windatlas.science.stencil import Stencil
from windatlas.science.warm_up import warm_up
from windatlas.science.weibull import bin_count, bins_per_unit


@dataclass(frozen=True, kw_only=True)
class TileReceipt(Receipt):
    """What the task of one tile reports, beside the shards that it wrote."""

    bad_pressure: int  # impossible geostrophic winds, by cell and step
    reused_shards: list[str]  # those that it did not write, as the published atlas has them
    implausible_maxima: list[list[float]]  # each a cell's calibrated maximum, and the reference's far lower one


def compute(runner: Runner, context: Context) -> list[TileReceipt]:
    """Run the task of every tile that has no checkpoint yet, and return all their receipts."""
    tiles = context.layout.tiles
    batch = Batch(
        title="Computing tiles",
        group=TILES,
        function=compute_tile,
        receipt_type=TileReceipt,
        shared=context,
        tasks=((tile_key(index), index) for index in tiles),
        count=len(tiles),
        task_bytes=tile_bytes(context),
        still_holds=lambda receipt: context.reusable_shards.issuperset(receipt.reused_shards),
    )
    return list(runner.run(batch).values())


def compute_tile(context: Context, index: tuple[int, int]) -> Checkpoint[TileReceipt]:
    """Calibrate a tile's cells, pass once over time while writing its shards, and sum up its layers."""
    warm_up()
    scope, cells = context.scope, TileCells(context, index)
    subjects: dict[Subject, object] = {"coast": cells.surroundings}
    source: Nodes
    bad_pressure = 0
    if scope.pressure:
        source = GeostrophicNodes(context, cells)
        subjects["pressure"], bad_pressure = source.means, source.bad_steps
    else:
        source = cells.nodes_of(context.extracts["source"])
    values, implausible_maxima = _layers_by_height(context, cells, source)
    subjects["heights"] = dict(values)
    del source  # and with it the block of steps that it caches

    if "gusts" in context.extracts:
        subjects["gusts"] = gust_climate(context, cells)
    seas = sea_states(context, cells) if "waves" in context.extracts else []
    for layer in context.layout.layers:
        if layer.made_from == "waves":
            values[layer.name] = np.stack([layer.compute(sea, scope) for sea in seas], axis=1)
        elif not layer.is_made_by_height:
            values[layer.name] = layer.compute(subjects[layer.made_from], scope)

    payload = [
        cells.as_planes(values[layer.name] if section.height is None else values[layer.name][section.height])
        for section in context.sections
        for layer in section.layers
    ]
    receipt = TileReceipt(
        files=cells.writer.entries,
        bad_pressure=bad_pressure,
        reused_shards=cells.reused_shards,
        implausible_maxima=implausible_maxima,
    )
    return Checkpoint(receipt, payload)


def tile_bytes(context: Context) -> int:
    """Estimate the memory that the task of one tile takes, in bytes."""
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


def _layers_by_height(context: Context, cells: TileCells, source: Nodes) -> tuple[dict[str, Array], list[list[float]]]:
    """Compute (height, cell, ...) of each layer that is made from one height's wind, and the implausible maxima."""
    scope, calibrator = context.scope, context.calibrator
    layers = [layer for layer in context.layout.layers if layer.is_made_by_height]
    values = {
        layer.name: np.empty((len(scope.heights), cells.count, *layer.shape(scope)), np.float32) for layer in layers
    }
    references = {role: cells.nodes_of(extract) for role, extract in context.extracts.items() if extract.calibrates}
    tile = Tile(cells.x, cells.y, cells.crs, {"source": source, **references})
    implausible_maxima = []
    for height in range(len(scope.heights)):
        transform = calibrator.fit(tile, height) if calibrator else None
        subjects, implausible = _accumulate(context, cells, source, height, transform)
        implausible_maxima += implausible
        for layer in layers:
            values[layer.name][height] = layer.compute(subjects[layer.made_from], scope)
    return values, implausible_maxima


def _accumulate(
    context: Context, cells: TileCells, source: Nodes, height: int, transform: Transform | None
) -> tuple[dict[Subject, object], list[list[float]]]:
    """Pass over the wind at one height. Returns what that height's layers are made from, and its implausible maxima."""
    scope = context.scope
    climate = Climate(
        expected=scope.wind.axis.steps_per_month,
        month_weights=source.month_weights(height),
        sectors=scope.settings.sectors,
        estimator=scope.settings.weibull_fit,
        calibration=transform,
        has_density=scope.has_density,
        turbines=scope.turbines,
    )
    kinds = {layer.made_from for layer in context.layout.layers if isinstance(layer.made_from, type)}
    sums = {kind: kind(cells.count, scope) for kind in kinds}
    inside = source.inside & np.isfinite(transform.scale).any(axis=1) if transform else source.inside
    wind = TimePass(climate, source, inside, height, context.layout.wind_arrays, list(sums.values()))

    mean_density = source.mean_density(height) if source.extract.coverage.lacks_density and inside.any() else None
    reference_winds = transform.reference_winds if isinstance(transform, HasReferenceWinds) else None
    source_largest = np.zeros(cells.count)
    spectra = WindSpectra(source.stencil.corners.max() + 1, scope.wind.axis.step) if context.takes_spectra else None
    for block in source.blocks:
        nodes = source.read(height, block) if inside.any() else None
        if nodes is not None and mean_density is not None:
            np.copyto(nodes[:, -1], mean_density[:, None], where=np.isnan(nodes[:, -1]))
        if nodes is not None and reference_winds:
            source_largest = np.fmax(source_largest, _largest_speeds(nodes, source.stencil))
        if nodes is not None and spectra:
            spectra.add(nodes[:, kernels.SPEED], scope.wind.step_weights(block))
        cells.pass_over(wind, block, nodes)
    spectrum = climate, spectra.fluctuations().at(source.stencil) if spectra else None
    subjects: dict[Subject, object] = {"climate": climate, "calibration": transform, "spectrum": spectrum}
    if reference_winds is None:
        return subjects | sums, []
    is_implausible = reference_winds.exceeds_reference(source_largest, climate.maximum)
    return subjects | sums, np.column_stack([climate.maximum, reference_winds.largest])[is_implausible].round(
        1
    ).tolist()


def _largest_speeds(nodes: Array, stencil: Stencil) -> Array:
    """Interpolate the maxima of `nodes` (node, field, step) to the cells, which is at or just above their own."""
    at_corners = np.fmax.reduce(nodes[:, 0], axis=1)[stencil.corners]
    return np.asarray(np.nansum(at_corners * stencil.weights, axis=1))
