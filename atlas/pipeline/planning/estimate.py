"""What a build will cost, from its plan. Nothing is written."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from windatlas.catalog.layers import LayerStore
from windatlas.core.arrays import ceil_div
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import HOUR
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.pipeline.compute.context import Job, StagedInput, make_job
from windatlas.pipeline.compute.nodes import StagedNodes
from windatlas.pipeline.extract import read as stage
from windatlas.pipeline.extract.pieces import Staged
from windatlas.pipeline.planning.plan import Plan, gives_direction, make_plan, nodes_per_tile
from windatlas.pipeline.planning.read_cost import read_cost
from windatlas.pipeline.publish.attributes import root_attributes
from windatlas.pipeline.publish.destination import Destination
from windatlas.science.histogram import bin_count
from windatlas.science.weibull import bins_per_unit
from windatlas.settings import Settings
from windatlas.store.layout import LAYERS_STORE, series_steps

# Fitted to builds from real ERA5 and from synthetic weather; docs/performance.md says how well they hold.
_IDLE_WORKER_BYTES = 300e6
_MAP_PACKING, _ROSE_PACKING = 0.8, 0.3
_SPEED_BYTES, _DIRECTION_BYTES = (1.45, 0.09), (1.15, 0.26)  # a sample on the nodes, and how that falls on finer cells
_HOURLY_SHARE = 0.85
_COG_OVERHEAD_BYTES = 3500
_BOOKKEEPING_REQUESTS = 60
_WASTE_WARNING = 20


def estimate(settings: Settings, overwrite: bool = False) -> dict[str, Any]:
    plan = make_plan(settings)
    destination = Destination(plan, overwrite)
    published = not destination.needs_building()
    _require_writable(plan)
    whole = {
        role: stage.Outcome(np.ones(own.axis.count, bool), False, gives_direction(own.staging.recipe), [])
        for role, own in plan.inputs.items()
    }
    job, notes = make_job(plan, destination.work, whole)
    layout, axis = job.layout, job.layout.scope.axis

    costs = [read_cost(own) for own in plan.inputs.values()]
    for own, cost in zip(plan.inputs.values(), costs, strict=True):
        if cost.bytes > max(_WASTE_WARNING * cost.wanted_bytes, 1e8):
            notes.append(
                f"The {own.record.role}'s chunks are much larger than the area: {cost.bytes / 1e9:,.1f} GB are read "
                f"for {cost.wanted_bytes / 1e9:,.2g} GB that are needed. Run next to the data, or use a copy that is "
                "chunked by place, or a download of the area."
            )

    small_files = layout.small_files(root_attributes(plan, axis, []))
    catalogued = LayerStore.in_memory(small_files, LAYERS_STORE)
    rasters = [raster for height in catalogued.item_heights for raster in catalogued.rasters(height)]
    cells, tiles = plan.grid.whole.size, len(layout.tiles)
    stages = [list(_stages(job, record)) for record in job.inputs.values()]
    pieces = sum(len(list(staged.pieces())) for own in stages for staged in own)
    blocks = len(layout.blocks) * sum(map(bool, job.sections))
    tasks = pieces + tiles + blocks + len(catalogued.item_heights)

    written = {
        "series": _series_bytes(plan, job),
        "layers": sum(map(len, small_files.values()))
        + sum(
            4 * math.prod(array.shape) * (_ROSE_PACKING if name == "wind_rose" else _MAP_PACKING)
            for name, array in layout.layer_arrays.items()
        ),
        "cogs": sum(_COG_OVERHEAD_BYTES + len(raster.bands) * (4 * cells * _MAP_PACKING + 900) for raster in rasters),
        "work": sum(staged.size for own in stages for staged in own) + 4 * cells * int(job.section_edges[-1]),
    }
    chunks = sum(math.prod(array.file_counts) for arrays in layout.stores.values() for array in arrays)
    work_reads = [_work_reads(job, record, own) for record, own in zip(job.inputs.values(), stages, strict=True)]
    rereads = sum(size for size, _ in work_reads) + 4 * cells * int(job.section_edges[-1]) + written["cogs"]
    requests = {
        "input": sum(cost.requests for cost in costs),
        "write": chunks + len(small_files) + len(catalogued.files()) + tasks,
        "other": sum(count for _, count in work_reads)
        + tiles * sum(map(bool, job.sections))
        + len(rasters) * len(layout.blocks)
        + 12 * len(catalogued.item_heights)
        + _BOOKKEEPING_REQUESTS,
    }
    return {
        "name": settings.name,
        "published": published,
        "start": axis.stamp(0),
        "end": axis.stamp(axis.count - 1),
        "steps": axis.count,
        "step_seconds": axis.step,
        "heights": list(plan.heights),
        "grid": {"crs": plan.grid.crs, "columns": plan.grid.nx, "rows": plan.grid.ny, "bounds": list(plan.grid.bounds)},
        "cells": cells,
        "samples": cells * len(plan.heights) * axis.count,
        "layers": list(layout.layer_names),
        "tasks": tasks,
        "tiles": tiles,
        "bytes_read": sum(cost.bytes for cost in costs),
        "bytes_written": int(sum(written.values()) - written["work"]),
        "bytes_written_by_part": {part: int(size) for part, size in written.items() if part != "work"},
        "work_bytes_written": int(written["work"]),
        "work_bytes_read": int(rereads),
        "requests": sum(requests.values()),
        "requests_by_kind": requests,
        "worker_memory_bytes": int(_IDLE_WORKER_BYTES + _task_bytes(plan, job)),
        "warnings": plan.notes + notes,
    }


def _require_writable(plan: Plan) -> None:
    """As far as that shows without writing."""
    if plan.output.is_local:
        nearest = next(path for path in (Path(plan.folder.url), *Path(plan.folder.url).parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"Cannot write to {plan.output}: {nearest} is no writable folder. Choose another output.")
    elif plan.output.protocol == "s3":
        bucket = replace(plan.output, url="s3://" + plan.output.path.split("/")[0])
        if not plan.output.children() and not bucket.exists():
            raise InputError(f"Cannot write to {plan.output}: the bucket does not exist. Create it.")


def _stages(job: Job, record: StagedInput) -> Iterator[Staged]:
    yield record.staged
    if regrouped := stage.regrouped(job.work, record.staged, record.steps, record.block, len(job.layout.tiles)):
        yield regrouped


def _work_reads(job: Job, record: StagedInput, stages: list[Staged]) -> tuple[float, int]:
    """Bytes and requests of reading a staged record back, from a few tiles."""
    grid, tiles = job.layout.grid, list(job.layout.tiles.values())
    sample = [tiles[i] for i in np.unique(np.linspace(0, len(tiles) - 1, 24).astype(int))]
    ranges = []
    for box in sample:
        x, y = (own.ravel() for own in grid.centres(box.rows, box.columns, grid.crs))
        nodes = StagedNodes(job.work.folder, replace(record, staged=stages[-1]), x, y, grid.crs)
        for steps in nodes.blocks if nodes.inside.any() else []:
            ranges += [end - start for (_, start, end), *_ in stages[-1].ranges(0, steps, nodes.rows, nodes.columns)]
    scale = len(tiles) / len(sample) * stages[0].heights
    size, count = sum(ranges) * scale, len(ranges) * scale
    if len(stages) > 1:
        strips = [ceil_div(len(piece.box.rows), stages[0].strip) for piece in stages[1].pieces()]
        slabs = (len(stages[0].time_edges) - 1) / (len(stages[1].time_edges) - 1)
        size, count = size + stages[0].size, count + sum(strips) * slabs * stages[0].heights
    return size, int(count)


def _series_bytes(plan: Plan, job: Job) -> float:
    """Cells that share their nodes compress against each other, and so do hours that follow each other."""
    total = 0.0
    for role, arrays in (("source", job.layout.wind_arrays), ("waves", job.layout.wave_arrays)):
        for array in arrays:
            planned = plan.inputs[role]
            cells_a_node = _cell_size(planned.staging.mesh.as_grid()) / _cell_size(plan.grid)
            most, power = _DIRECTION_BYTES if array.name.endswith("direction") else _SPEED_BYTES
            smooth = _HOURLY_SHARE if planned.axis.step <= HOUR else 1.0
            total += smooth * most * min(1 / cells_a_node, 1) ** power * planned.covered * math.prod(array.shape)
    return total


def _cell_size(grid: Grid) -> float:
    """In metres, from south to north."""
    return grid.dy * (crs_.METRES_PER_DEGREE if crs_.in_degrees(grid.crs) else 1)


def _task_bytes(plan: Plan, job: Job) -> float:
    """The most that any one task holds."""
    scope, tile = job.layout.scope, plan.tile
    fetching = []
    for own in plan.inputs.values():
        staged = own.staging.staged
        samples = max(len(piece.steps) * piece.box.size for piece in staged.pieces())
        channels, results = len(own.planner.channels), staged.heights * staged.fields
        fetching.append(4 * samples * max(2 * channels + results, 2 * results))
    nodes = sum(
        4 * nodes_per_tile(plan.grid, own.staged.box, tile) * own.staged.fields * own.block
        for own in job.inputs.values()
    )
    bins = (scope.settings.sectors + 1) * bin_count(bins_per_unit(scope.settings.weibull_fit))
    shards = 2 * len(job.layout.wind_arrays) * series_steps(scope.axis.count)[1]
    tiling = 2 * nodes + tile**2 * (shards + 24 * 4 * bins + 8 * int(job.section_edges[-1]))
    if scope.pressure:
        tiling += 4 * 6 * tile**2 * job.inputs["source"].block
    in_maps = sum(math.prod(layer.shape(scope)) for layer in job.sections[0] if not job.layout.in_patches(layer))
    tiling += 16 * tile**2 * min(len(job.pairing.source_steps), 20_000) if job.pairing else 0
    tiling += 3 * 32 * tile**2 * scope.valid.size
    assembling = 4 * math.prod(job.layout.block_shape) * in_maps + 50e6
    return max(*fetching, tiling, assembling)
