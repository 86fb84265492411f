"""Estimate what a build will cost, from its plan and the inputs' metadata. Nothing is written."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windatlas.catalog.layers import LayerStore
from windatlas.catalog.names import LAYERS_STORE
from windatlas.cluster.startup import missing_extra_warnings
from windatlas.core.arrays import Array, as_slice, ceil_div
from windatlas.core.errors import InputError
from windatlas.core.progress import Progress
from windatlas.core.timeaxis import HOUR
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.pipeline.assemble import plane_count, portions, read_count
from windatlas.pipeline.cache import CacheSummary, check_cache, summarise_cache
from windatlas.pipeline.checkpoints import Work
from windatlas.pipeline.cogs import chunk_reads, cog_shares
from windatlas.pipeline.compute import tile_bytes
from windatlas.pipeline.context import Context, select_layers
from windatlas.pipeline.download import DownloadSummary, estimate_downloads
from windatlas.pipeline.extract import Extraction, longer_pieces
from windatlas.pipeline.extract_nodes import Coverage, Extract
from windatlas.pipeline.identity import root_attributes
from windatlas.pipeline.pieces import PieceLayout, touched_chunks, value_bytes
from windatlas.pipeline.plan import Plan, make_plan
from windatlas.pipeline.publish import Destination
from windatlas.pipeline.runner import remote_bytes
from windatlas.published.atlas import published_collection
from windatlas.published.encoding import ArraySpec
from windatlas.published.layout import Layout, read_manifest
from windatlas.settings import Settings
from windatlas.sources.cf.fields import Field
from windatlas.sources.formats.contents import Traffic
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.formats.opening import opened
from windatlas.sources.formats.remote import BLOCK, REQUEST_BYTES, SMALL_FILE_BYTES
from windatlas.sources.reading import ReadPlanner
from windatlas.storage.location import Location
from windatlas.storage.patterns import lacks_bucket
from windatlas.storage.writer import Entries

_UNKNOWN_PACKING = 0.7
_STORE_OPENING_REQUESTS = 14


_CACHE_BOOKKEEPING_REQUESTS, _COORDINATE_FILES = 45, 8


# Fitted to builds from real ERA5 and from synthetic weather; docs/reference/performance.md says how well they hold.
_IDLE_WORKER_BYTES = 300e6
_IDLE_CLIENT_BYTES = 300e6
_FILE_BYTES, _REPLACED_FILE_BYTES, _TASK_RECORD_BYTES = 700, 700, 3000  # in the client; from benchmarks/europe.py
_MAP_PACKING, _ROSE_PACKING = 0.8, 0.3
_SPEED_BYTES, _DIRECTION_BYTES = (1.45, 0.09), (1.15, 0.26)  # a sample on the nodes, and how that falls on finer cells
_HOURLY_SHARE = 0.85
_COG_OVERHEAD_BYTES, _BAND_OVERHEAD_BYTES = 3500, 900
_BOOKKEEPING_REQUESTS = 60
_WASTE_WARNING = 20


@dataclass(frozen=True)
class GridSize:
    crs: str
    columns: int
    rows: int
    bounds: list[float]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What a build will cost. The fields are the keys of the JSON that `windatlas plan` prints."""

    name: str
    published: bool
    start: str
    end: str
    steps: int
    step_seconds: int
    heights: list[float]
    grid: GridSize
    cells: int
    samples: int
    layers: list[str]
    tasks: int
    tiles: int
    bytes_read: int
    bytes_written: int
    bytes_written_by_part: dict[str, int]
    work_bytes_written: int
    work_bytes_read: int
    replaced_bytes: int  # of the published atlas, which stays until the new one is complete
    room_bytes: int  # the most that the atlases and their work take at one time
    requests: int
    requests_by_kind: dict[str, int]
    worker_memory_bytes: int
    client_memory_bytes: int  # of the process that runs the build, without a scheduler
    extracts: list[CacheSummary]
    downloads: list[DownloadSummary]
    warnings: list[str]


def estimate(settings: Settings, overwrite: bool = False) -> Estimate:
    """Plan a build and estimate its cost, as though no record had gaps. What a build would refuse is refused."""
    plan = make_plan(settings)
    destination = Destination(plan, overwrite, Progress())
    description, is_published = destination.description, not destination.needs_building()
    _require_writable(plan.folder)
    inputs = {role: input_cost(extraction) for role, extraction in plan.extractions.items()}
    plan = replace(plan, extractions={role: cost.extraction for role, cost in inputs.items()})
    cached = [cost.cached for cost in inputs.values() if cost.cached]
    planned_work = Work(plan.folder, description.fingerprint)
    context, notes = select_layers(plan, planned_work, _extracts_without_gaps(plan, planned_work))
    layout, grid, axis = context.layout, context.layout.grid, context.scope.wind.axis

    work = [_work_cost(layout, extract) for extract in context.extracts.values()]
    work += [_WorkCost(cost.tasks, cost.work_bytes, cost.bytes_read_back, cost.reads) for cost in inputs.values()]
    metadata = layout.small_files(root_attributes(description, layout, []))
    store = LayerStore.in_memory(metadata, LAYERS_STORE)
    band_counts = [len(raster.bands) for height in store.item_heights for raster in store.rasters(height)]
    band_bytes = 4 * grid.whole.size * _MAP_PACKING + _BAND_OVERHEAD_BYTES
    written = {
        "series": _series_bytes(plan, layout),
        "layers": sum(map(len, metadata.values())) + sum(map(_layer_bytes, layout.layer_arrays.values())),
        "cogs": len(band_counts) * _COG_OVERHEAD_BYTES + sum(band_counts) * band_bytes,
    }

    tiles, assembling = len(layout.tiles), list(portions(context))
    tasks = sum(cost.tasks for cost in work) + tiles + len(assembling) + len(cog_shares(store))
    chunks = sum(math.prod(array.file_counts) for arrays in layout.stores.values() for array in arrays)
    files = chunks + len(metadata) + len(store.files())
    layer_reads = sum(read_count(context, portion) for portion in assembling) + chunk_reads(store)
    requests = {
        "input": sum(cost.archive.requests for cost in inputs.values()),
        "write": files + tasks + sum(cost.writes for cost in inputs.values()),
        "other": sum(cost.reads for cost in work) + layer_reads + _BOOKKEEPING_REQUESTS,
    }
    sums_bytes = 4 * grid.whole.size * context.sections[-1].planes.stop
    new_bytes, work_bytes = int(sum(written.values())), sum(cost.bytes_written for cost in work) + sums_bytes
    if cached:
        written["extracts"] = sum(summary.bytes_to_write for summary in cached)
    replaced = {} if is_published else _published_files(plan.folder)
    replaced_bytes = sum(entry.size for entry in replaced.values())
    downloads, cautions = estimate_downloads(plan.orders)
    cautions += missing_extra_warnings(settings.cluster)
    return Estimate(
        name=settings.name,
        published=is_published,
        start=axis.stamp(0),
        end=axis.stamp(axis.count - 1),
        steps=axis.count,
        step_seconds=axis.step,
        heights=list(plan.heights),
        grid=GridSize(grid.crs, grid.nx, grid.ny, list(grid.bounds)),
        cells=grid.whole.size,
        samples=grid.whole.size * len(plan.heights) * axis.count,
        layers=[layer.name for layer in layout.layers],
        tasks=tasks,
        tiles=tiles,
        bytes_read=sum(cost.archive.bytes for cost in inputs.values()),
        bytes_written=int(sum(written.values())),
        bytes_written_by_part={part: int(size) for part, size in written.items()},
        work_bytes_written=work_bytes,
        work_bytes_read=int(sum(cost.bytes_read for cost in work) + sums_bytes + written["cogs"]),
        replaced_bytes=replaced_bytes,
        room_bytes=_room_for_atlases(plan.folder, replaced_bytes, new_bytes) + work_bytes,
        requests=sum(requests.values()),
        requests_by_kind=requests,
        worker_memory_bytes=int(_IDLE_WORKER_BYTES + _task_bytes(plan, context)),
        client_memory_bytes=_client_bytes(files, len(replaced), tasks),
        extracts=cached,
        downloads=downloads,
        warnings=cautions + plan.notes + notes + _waste_warnings({role: cost.archive for role, cost in inputs.items()}),
    )


def _require_writable(folder: Location) -> None:
    """Refuse an output that cannot be written, as far as that shows without writing."""
    output = folder.parent
    if output.is_local:
        nearest = next(path for path in (Path(folder.url), *Path(folder.url).parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"Cannot write to {output}: {nearest} is not a writable folder. Choose another output.")
    elif lacks_bucket(output):
        raise InputError(f"Cannot write to {output}: the bucket does not exist. Create it, or choose another output.")


@dataclass(frozen=True)
class ReadCost:
    """The cost of reading a record. `wanted_bytes` would be read if chunks held only the area and levels in use."""

    bytes: int
    wanted_bytes: int
    requests: int


@dataclass(frozen=True, kw_only=True)
class InputCost:
    """The cost of getting a record's values to the tasks that extract it, from its archive or from the cache."""

    extraction: Extraction  # as it will be run
    archive: ReadCost
    cached: CacheSummary | None = None
    tasks: int = 0  # these and the rest are the cost of caching it
    writes: int = 0
    reads: int = 0
    work_bytes: int = 0
    bytes_read_back: int = 0


def input_cost(planned: Extraction) -> InputCost:
    if planned.request is None:
        return InputCost(extraction=planned, archive=read_cost((planned.planner, planned.pieces)))
    status = check_cache(planned.request)
    extraction = planned.from_cache(status.stores)
    read_back = read_cost((extraction.planner, extraction.pieces))
    stores = [change.store for change in status.changes]
    chunks = sum(len(store.blocks) * len(store.channels) for store in stores)
    tasks = sum(stretch.pieces.count for stretch in status.stretches) + sum(len(store.blocks) for store in stores)
    work_bytes = sum(stretch.pieces.total_bytes for stretch in status.stretches)
    return InputCost(
        extraction=extraction,
        archive=read_cost(*((stretch.planner, stretch.pieces) for stretch in status.stretches)),
        cached=summarise_cache(status),
        tasks=tasks,
        writes=chunks + sum(len(store.channels) + _COORDINATE_FILES for store in stores),
        reads=read_back.requests + chunks + (_CACHE_BOOKKEEPING_REQUESTS if stores else 0),
        work_bytes=work_bytes,
        bytes_read_back=work_bytes + read_back.bytes,
    )


def read_cost(*readings: tuple[ReadPlanner, PieceLayout]) -> ReadCost:
    """Estimate the bytes and requests that reading these pieces takes."""
    total = wanted = requests = 0.0
    packings: dict[tuple[str, str], float] = {}
    openings = Counter[SourceFile]()
    for planner, pieces in readings:
        tasks_by_file = Counter[SourceFile]()
        for (field, steps, indices, _), chunks in zip(planner.runs, touched_chunks(planner, pieces.box), strict=True):
            if field.file.kind == "table":  # planning has read it
                continue
            periods = 1 if steps is None else len(np.unique(np.searchsorted(pieces.edges.steps, steps, "right")))
            tasks = pieces.edges.area_count * periods
            tasks_by_file[field.file] = max(tasks_by_file[field.file], tasks)
            packing, in_parts = field.packing, None
            if field.file.kind != "file" and not field.file.strict:  # a cached year may not exist yet
                read = _indices_read(field, indices, planner, pieces.box)
                in_parts = _traffic_in_parts(field, read)
                key = (field.file.location.url, field.name)
                if key not in packings:
                    packings[key] = in_parts.packing if in_parts else _store_packing(field, read)
                packing = packings[key]
            size, count = chunks.decoded_bytes * packing, float(chunks.count)
            if in_parts:
                size, count = in_parts.bytes, in_parts.requests
            if field.file.kind == "file":
                share = len(indices) / len(field.stamps.seconds) if indices is not None and field.stamps else 1.0
                size, count = _in_a_file(field, share, size, count, chunks.wanted_values, tasks)
            total += size
            wanted += chunks.wanted_values * field.item_bytes * packing
            requests += count
        openings += tasks_by_file

    for file, tasks in openings.items():
        requests += 1 + tasks if file.kind == "file" or file.strict else _STORE_OPENING_REQUESTS
        total += (1 + tasks) * (file.size if file.size <= SMALL_FILE_BYTES else BLOCK)
    return ReadCost(int(total), int(wanted), int(requests))


def _indices_read(field: Field, steps: Array | None, planner: ReadPlanner, box: Box) -> list[Array]:
    """Return the indices that are read along each of the field's dimensions."""
    rows, columns = planner.nodes(field)
    read = {
        field.time_dimension: [0] if steps is None else steps,
        field.level_dimension: [i for i, channel in enumerate(field.channels) if channel in planner.channels],
        field.plane.y_dimension: rows[as_slice(box.rows)],
        field.plane.x_dimension: columns[as_slice(box.columns)],
    }
    indices = [np.unique(read[name] if name in read else field.positions[name]) for name in field.dimensions]
    return [along[along >= 0] for along in indices]


def _traffic_in_parts(field: Field, indices: Sequence[Array]) -> Traffic | None:
    """Return the traffic of a store whose chunks are read in part, or None where whole chunks are read."""
    with opened(field.file) as contents:
        traffic = contents.variables[field.name].traffic
        return traffic(indices) if traffic else None


def _store_packing(field: Field, indices: Sequence[Array]) -> float:
    """Estimate stored over unpacked bytes, from the size of one chunk in the middle of what is read."""
    with opened(field.file) as contents:
        packing = contents.variables[field.name].packing
        middle = [int(along[len(along) // 2]) if len(along) else 0 for along in indices]
        return (packing and packing(middle)) or _UNKNOWN_PACKING


def _in_a_file(field: Field, share: float, size: float, chunks: float, needed: int, tasks: int) -> tuple[float, float]:
    """Correct bytes and requests for files being fetched in blocks. `share` is that of the file's steps."""
    if field.file.size <= SMALL_FILE_BYTES:  # opening fetches all of it
        return 0, 0
    if field.file.member:
        return size, tasks * math.log2(2 + size / tasks / BLOCK)
    if field.chunks is None:  # whole rows are read, and the gaps between small planes too
        plane = math.prod(field.shape[-2:]) * field.item_bytes
        planes = min(share * math.prod(field.shape[:-2]), needed)
        size = max(size, min(planes * plane, size * 4 + planes * BLOCK) * min(needed / planes, 1))
        return size + tasks * BLOCK, max(tasks, size / REQUEST_BYTES)
    if size / max(chunks, 1) >= BLOCK / 2:
        return size + chunks * BLOCK / 2, chunks
    return size, min(chunks, ceil_div(int(size), 128 * BLOCK) + tasks * math.log2(2 + size / tasks / BLOCK))


def _extracts_without_gaps(plan: Plan, work: Work) -> dict[str, Extract]:
    extracts = {}
    for role, extraction in plan.extractions.items():
        whole = Coverage(np.ones(extraction.input.axis.count, bool), extraction.input.has_direction)
        extracts[role] = extraction.result(work.folder, whole)
    return extracts


class _WorkCost(NamedTuple):
    """The cost of writing one extract and reading it back."""

    tasks: int
    bytes_written: int
    bytes_read: float
    reads: int


def _work_cost(layout: Layout, extract: Extract) -> _WorkCost:
    """Estimate the cost of an extract's checkpoints. What the tiles read is scaled up from a few of them."""
    grid, tiles, short = layout.grid, list(layout.tiles.values()), extract.pieces
    joined = longer_pieces(extract, len(tiles))
    sample = [tiles[i] for i in np.unique(np.linspace(0, len(tiles) - 1, 24).astype(int))]
    sizes = []
    for box in sample:
        x, y = grid.centres(box.rows, box.columns, grid.crs)
        nodes = extract.around(x.ravel(), y.ravel(), grid.crs)
        for steps in nodes.blocks if nodes.inside.any() else []:
            sizes += [part.stop - part.start for part in (joined or short).ranges(0, steps, nodes.rows, nodes.columns)]
    scale = len(tiles) / len(sample) * short.slots
    if joined is None:
        return _WorkCost(short.count, short.total_bytes, sum(sizes) * scale, int(len(sizes) * scale))
    strips = sum(ceil_div(len(piece.box.rows), short.strip) for piece in joined.all())
    reads_to_join = strips * short.edges.period_count / joined.edges.period_count * short.slots
    return _WorkCost(
        tasks=short.count + joined.count,
        bytes_written=short.total_bytes + joined.total_bytes,
        bytes_read=sum(sizes) * scale + short.total_bytes,
        reads=int(len(sizes) * scale + reads_to_join),
    )


def _series_bytes(plan: Plan, layout: Layout) -> float:
    """Estimate the series' stored size. Cells that share nodes compress well, and so do hours in a row."""
    total = 0.0
    for role, arrays in (("source", layout.wind_arrays), ("waves", layout.wave_arrays)):
        for array in arrays:
            window, step = plan.extractions[role].window, plan.extractions[role].input.axis.step
            cells_a_node = _cell_size(window.mesh.as_grid()) / _cell_size(layout.grid)
            most, power = _DIRECTION_BYTES if array.name.endswith("direction") else _SPEED_BYTES
            smooth = _HOURLY_SHARE if step <= HOUR else 1.0
            total += smooth * most * min(1 / cells_a_node, 1) ** power * window.covered * math.prod(array.shape)
    return total


def _cell_size(grid: Grid) -> float:
    """Return a cell's size from south to north, in metres."""
    return grid.dy * (crs_.METRES_PER_DEGREE if crs_.in_degrees(grid.crs) else 1)


def _layer_bytes(array: ArraySpec) -> float:
    return 4 * math.prod(array.shape) * (_ROSE_PACKING if array.name == "wind_rose" else _MAP_PACKING)


def _published_files(folder: Location) -> Entries:
    return (read_manifest(folder) if published_collection(folder) else None) or {}


def _room_for_atlases(folder: Location, old_bytes: int, new_bytes: int) -> int:
    """Estimate the room for the old and the new atlas. A bucket swaps by copying, so it holds the new one twice."""
    is_copied = old_bytes > 0 and not folder.is_local
    return new_bytes + (max(old_bytes, new_bytes) if is_copied else old_bytes)


def _task_bytes(plan: Plan, context: Context) -> float:
    """Estimate the most memory that a worker holds for its tasks."""
    gathered = max(4 * portion.box.size * plane_count(context, portion) for portion in portions(context))
    assembling = 2 * gathered  # with what it has read, or has encoded
    batches = [(len(context.layout.tiles), tile_bytes(context))]
    for extraction in plan.extractions.values():
        batches.append((extraction.pieces.count, value_bytes(extraction.planner, extraction.pieces)))
    if plan.folder.is_local:
        return max(assembling, *(size for _, size in batches))
    return max(assembling, *(remote_bytes(count, size) for count, size in batches))


def _client_bytes(files: int, replaced_files: int, tasks: int) -> int:
    """Estimate the client's memory. It holds each file's name, size and checksum, and each task's receipt."""
    return int(
        _IDLE_CLIENT_BYTES + files * _FILE_BYTES + replaced_files * _REPLACED_FILE_BYTES + tasks * _TASK_RECORD_BYTES
    )


def _waste_warnings(costs: dict[str, ReadCost]) -> list[str]:
    return [
        f"The {role}'s chunks are much larger than the area: {cost.bytes / 1000000000.0:,.1f} GB are read for "
        f"{cost.wanted_bytes / 1000000000.0:,.2g} GB that are needed. Build on a machine close to the data, use a copy "
        "that is chunked by place, or download only the area."
        for role, cost in costs.items()
        if cost.bytes > max(_WASTE_WARNING * cost.wanted_bytes, 1e8)
    ]
