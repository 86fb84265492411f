"""One tile: calibrate its cells, pass once over time while writing its shards, and sum up its layers."""

from typing import Any

import numpy as np

from windatlas.core.arrays import Array, as_slice, spans
from windatlas.geo.grid import Box
from windatlas.pipeline.checkpoints import Payload, Receipt
from windatlas.pipeline.compute.cells import TileCells
from windatlas.pipeline.compute.context import Job
from windatlas.pipeline.compute.gusts_waves import gust_climate, sea_states
from windatlas.pipeline.compute.nodes import Nodes, StagedNodes
from windatlas.science import kernels
from windatlas.science.calibration import Calibration, calibrate
from windatlas.science.climate import Climate
from windatlas.science.weibull import bins_per_unit

_CALIBRATION_BATCH = 500_000  # pairs, or histogram bins, at a time


def tile_key(index: tuple[int, int]) -> str:
    return f"tiles/{index[0]}-{index[1]}"


def compute_tile(job: Job, task: tuple[tuple[int, int], Box]) -> tuple[Payload, Receipt]:
    """The payload holds each of `job.sections` as (value, row, column) in float32."""
    scope, cells = job.layout.scope, TileCells(job, *task)
    nodes: dict[str, Nodes] = {
        role: StagedNodes(job.work.folder, record, cells.x, cells.y, cells.crs)
        for role, record in job.inputs.items()
        if role in ("source", "reference")
    }
    subjects: dict[str, Any] = {"coast": cells.surroundings}
    receipt: Receipt = {"files": cells.recorder.entries}
    if scope.pressure:
        from windatlas.pipeline.compute.geostrophic import GeostrophicNodes

        nodes["source"] = source = GeostrophicNodes(job, cells)
        subjects["pressure"], receipt["bad_pressure"] = source.means, source.bad_steps

    layers: dict[str, Array] = {}
    for height in range(len(scope.heights)):
        climate = _climate(job, cells, nodes["source"], nodes.get("reference"), height)
        for layer in job.sections[height]:
            if layer.made_from == "climate":
                if height == 0:
                    layers[layer.name] = np.empty((len(scope.heights), cells.count, *layer.shape(scope)), np.float32)
                layers[layer.name][height] = layer.compute(climate, scope)
    del nodes

    subjects["heights"] = layers
    if "gusts" in job.inputs:
        subjects["gusts"] = gust_climate(job, cells)
    seas = sea_states(job, cells) if "waves" in job.inputs else []
    for layer in job.layout.layers:
        if layer.made_from == "waves":
            layers[layer.name] = np.stack([layer.compute(sea, scope) for sea in seas], axis=1)
        elif layer.made_from != "climate":
            layers[layer.name] = layer.compute(subjects[layer.made_from], scope)

    payload = [
        cells.as_maps(layers[layer.name][section] if layer.has_height else layers[layer.name]).data.cast("B")
        for section, own in enumerate(job.sections)
        for layer in own
    ]
    return payload, receipt


def _climate(job: Job, cells: TileCells, source: Nodes, reference: Nodes | None, height: int) -> Climate:
    scope = job.layout.scope
    climate = Climate(
        scope.axis.steps_per_month,
        source.month_weights(height),
        scope.settings.sectors,
        scope.settings.weibull_fit,
        _calibration(job, source, reference, height) if reference else None,
        scope.has_density,
        scope.turbines,
    )
    inside = source.inside & (reference.inside if reference else True)
    stand_in = source.mean_density(height) if source.record.lacks_density and inside.any() else None
    for block in source.blocks:
        nodes = source.read(height, block) if inside.any() else None
        if nodes is not None and stand_in is not None:
            np.copyto(nodes[:, -1], stand_in[:, None], where=np.isnan(nodes[:, -1]))
        cells.pass_over(climate, nodes, source.stencil, inside, scope.axis, block, job.layout.wind_arrays, height)
    return climate


def _calibration(job: Job, source: Nodes, reference: Nodes, height: int) -> Calibration:
    pairing, scope = job.pairing, job.layout.scope
    assert pairing
    source_nodes = source.at_steps(height, pairing.source_steps)
    reference_nodes = pairing.resample(reference.read(height, reference.blocks[0]))
    month = scope.axis.month_number(pairing.source_steps)
    sectors, estimator = scope.calibration_sectors, scope.settings.weibull_fit

    fits = []
    per_cell = max(len(month), 80 * sectors * bins_per_unit(estimator))
    for cells in map(as_slice, spans(len(source.inside), max(_CALIBRATION_BATCH // per_cell, 1))):
        near, own = source.stencil[cells], reference.stencil[cells]
        speed, sector = kernels.interpolate(source_nodes, near.corners, near.weights, sectors)
        target, _ = kernels.interpolate(reference_nodes, own.corners, own.weights, 1)
        fits.append(calibrate(speed, target, sector, month, sectors, estimator))
    return Calibration.joined(fits)
