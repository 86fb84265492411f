"""Step 4: join the tiles into maps, as Zarr and as COGs, and warn of empty cells, gaps and failed fits."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from windatlas.catalog.layers import LayerStore
from windatlas.catalog.names import COASTLINE, LAYERS_STORE, SERIES_STORE
from windatlas.core.arrays import Array, as_slice, overlap, spans
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.layers.declaration import Subject
from windatlas.pipeline.checkpoints import Checkpoint, Receipt
from windatlas.pipeline.cogs import even_shares, write_cogs
from windatlas.pipeline.compute import TileReceipt
from windatlas.pipeline.context import CheckpointSection, Context, tile_key
from windatlas.pipeline.identity import AtlasDescription, coastline_file, labelled, root_attributes
from windatlas.pipeline.runner import Batch, Runner
from windatlas.published.encoding import ArraySpec
from windatlas.published.layout import PATCH_CELLS, Layout
from windatlas.science.grouping import COMPLETE_SHARE
from windatlas.storage.writer import Entries
from windatlas.storage.zarr_stores import readable_store

# The layer that shows where a subject had values to fit; for all others it is the mean wind speed.
_EVIDENCE: dict[Subject, str] = {"gusts": "max_gust", "waves": "max_wave_height"}


TASK_BYTES = 48 * 2**20  # of the values that a task aims to hold, and that it asks for at once
_MOST_PATCHES_ACROSS = 8


@dataclass(frozen=True)
class Assembled:
    """The files of an atlas that are written and wait to be published."""

    files: Entries  # all that was written, the series too
    stores: list[LayerStore]
    notes: list[str]  # the warnings that this step added


def assemble(
    runner: Runner, context: Context, tiles: Sequence[TileReceipt], description: AtlasDescription, notes: Sequence[str]
) -> Assembled:
    """Write layers.zarr, the metadata, the COGs and the STAC Items. `notes` are the earlier steps' warnings."""
    layout = context.layout
    blocks = _assemble_layers(runner, context)
    findings = _diagnose(context, tiles, [counts for block in blocks for counts in block.counts])

    attributes = root_attributes(description, layout, [*notes, *findings])
    if context.calibrator and (sites := context.calibrator.sites()):
        attributes |= sites.to_attributes()
    metadata = layout.small_files(attributes)
    writer = context.work.writer()
    writer.write_many(metadata | {COASTLINE: coastline_file(layout.grid, context.land.polygons)})
    stores = {name: LayerStore.in_memory(metadata, name) for name in layout.stores}
    cogs = write_cogs(runner, stores[LAYERS_STORE], context.work.output(LAYERS_STORE), writer)

    files = {key: entry for receipt in (*tiles, *blocks) for key, entry in receipt.files.items()}
    return Assembled(writer.entries | files | cogs, list(stores.values()), findings)


def relabel(runner: Runner, reused: Entries, description: AtlasDescription) -> Assembled:
    """Write anew the files that carry the published atlas's labels, where all its values are `reused`.

    The notes of the result are the warnings that are stored with that atlas.
    """
    atlas, writer, stores = runner.work.atlas, runner.work.writer(), []
    for name in (LAYERS_STORE, SERIES_STORE):
        if (key := f"{name}/zarr.json") in reused:
            group, store = (atlas / key).read_json(), atlas / name
            group["attributes"] = labelled(group["attributes"], description)
            writer.write(key, json.dumps(group, allow_nan=False).encode())
            with store.explained("open"):
                stores.append(LayerStore.open(readable_store(store)).with_attributes(group["attributes"]))
    cogs = write_cogs(runner, stores[0], atlas / LAYERS_STORE, writer)
    return Assembled(writer.entries | cogs, stores, json.loads(stores[0].attributes["warnings"]))


def expected_files(layout: Layout, description: AtlasDescription) -> list[str]:
    """List every file that computing and assembling will write."""
    metadata = layout.small_files(root_attributes(description, layout, []))
    chunks = [
        f"{store}/{key}" for store, arrays in layout.stores.items() for array in arrays for key in array.all_keys()
    ]
    return [*chunks, *metadata, *LayerStore.in_memory(metadata, LAYERS_STORE).files(), COASTLINE]


class Gaps(NamedTuple):
    """How many cells have gaps of their own, and how bad the worst is."""

    cells: int
    least_share: float  # of the steps that a cell without gaps has


@dataclass
class FaultCounts:
    """The faults among the cells of one block, at one height or at the surface."""

    empty: int = 0
    land: int = 0
    failed_fits: dict[str, int] = field(default_factory=dict)  # by layer
    gaps: dict[str, Gaps] = field(default_factory=dict)  # by the layer that shows them


@dataclass(frozen=True, kw_only=True)
class BlockReceipt(Receipt):
    counts: list[FaultCounts]  # of each section whose maps the task made


def _assemble_layers(runner: Runner, context: Context) -> list[BlockReceipt]:
    tasks = {f"layers/{number}": portion for number, portion in enumerate(portions(context))}
    batch = Batch(
        title="Assembling layers",
        group="layers",
        function=_assemble_portion,
        receipt_type=BlockReceipt,
        shared=context,
        tasks=tasks.items(),
        count=len(tasks),
    )
    receipts = runner.run(batch)
    return [receipts[key] for key in tasks]


class Portion(NamedTuple):
    """The work of one task: some layers of some sections, within a box of whole chunks."""

    sections: range
    kind: Literal["all", "maps", "patches"]
    box: Box


def portions(context: Context) -> Iterator[Portion]:
    """Cut the assembly into tasks. Small sections go together; in a large one, the rose and its like go apart."""
    for block in context.layout.blocks.values():
        sizes = [4 * len(section.planes) * block.size for section in context.sections]
        for sections in even_shares(sizes, TASK_BYTES):
            if sizes[sections.start] <= TASK_BYTES and sum(sizes[as_slice(sections)]) <= 2 * TASK_BYTES:
                yield Portion(sections, "all", block)
                continue
            for number in sections:
                yield from _cut_section(context, range(number, number + 1), block)


def _cut_section(context: Context, section: range, block: Box) -> Iterator[Portion]:
    yield Portion(section, "maps", block)
    if planes := plane_count(context, Portion(section, "patches", block)):
        patches = max(TASK_BYTES // (4 * planes * PATCH_CELLS**2), 1)
        across = min(patches, _MOST_PATCHES_ACROSS)
        for rows in spans(len(block.rows), patches // across * PATCH_CELLS):
            for columns in spans(len(block.columns), across * PATCH_CELLS):
                yield Portion(section, "patches", Box(block.rows[as_slice(rows)], block.columns[as_slice(columns)]))


def plane_count(context: Context, portion: Portion) -> int:
    """Count the planes that a task gathers."""
    return sum(len(run.planes) for run in _runs(context, portion))


class _Run(NamedTuple):
    """Layers that follow each other in a tile's checkpoint, and so take one request."""

    planes: range
    layers: list[tuple[int, str]]  # each with its section's number


def _runs(context: Context, portion: Portion) -> list[_Run]:
    runs: list[_Run] = []
    for number in portion.sections:
        section = context.sections[number]
        stop = section.planes.start
        for layer in section.layers:
            start, stop = stop, stop + math.prod(section.shapes[layer.name])
            if portion.kind not in ("all", "patches" if Layout.in_patches(layer) else "maps"):
                continue
            before = runs.pop() if runs and runs[-1].planes.stop == start else _Run(range(start, start), [])
            runs.append(_Run(range(before.planes.start, stop), [*before.layers, (number, layer.name)]))
    return runs


def _assemble_portion(context: Context, portion: Portion) -> Checkpoint[BlockReceipt]:
    layout, writer, counts = context.layout, context.work.writer(), []
    has_maps = portion.kind != "patches"
    for number, layers in _gather(context, portion).items():
        section = context.sections[number]
        files = _place_chunks(layout, portion.box) if has_maps and number == 0 else {}
        for name, values in layers.items():
            files |= _chunks(LAYERS_STORE, layout.layer_arrays[name], section.height, portion.box, values)
        writer.write_many(files)
        if has_maps:
            counts.append(_count_faults(context, section, layers))
    return Checkpoint(BlockReceipt(files=writer.entries, counts=counts))


def _gather(context: Context, portion: Portion) -> dict[int, dict[str, Array]]:
    """Read a task's layers from the tiles' checkpoints, each as (..., row, column), by section and name."""
    runs, box = _runs(context, portion), portion.box
    layers: dict[int, dict[str, Array]] = {number: {} for number in portion.sections}
    for run, planes in zip(runs, _read_planes(context, [run.planes for run in runs], box), strict=True):
        stop = 0
        for number, name in run.layers:
            shape = context.sections[number].shapes[name]
            start, stop = stop, stop + math.prod(shape)
            layers[number][name] = planes[start:stop].reshape(*shape, *box.shape)
    return layers


def _read_planes(context: Context, runs: Sequence[range], box: Box) -> list[Array]:
    """Read each run as (plane, row, column) within `box`, from the tiles that it touches."""
    layout = context.layout
    gathered = [np.empty((len(run), *box.shape), np.float32) for run in runs]
    touched = _tiles_touching(layout, box)
    tiles_at_once = max(TASK_BYTES // (4 * sum(map(len, runs)) * layout.tile**2), 1)
    for some in spans(len(touched), tiles_at_once):
        tiles = {tile_key(index): layout.tile_box(index) for index in touched[as_slice(some)]}
        ranges = [
            (key, 4 * tile.size * run.start, 4 * tile.size * run.stop) for key, tile in tiles.items() for run in runs
        ]
        pieces = context.work.folder.read_ranges(ranges)
        for (tile, planes), data in zip(product(tiles.values(), gathered), pieces, strict=True):
            rows, columns = overlap(tile.rows, box.rows), overlap(tile.columns, box.columns)
            stored = np.frombuffer(data, "<f4").reshape(len(planes), *tile.shape)
            shared = stored[:, as_slice(rows, tile.rows.start), as_slice(columns, tile.columns.start)]
            planes[:, as_slice(rows, box.rows.start), as_slice(columns, box.columns.start)] = shared
    return gathered


def _tiles_touching(layout: Layout, box: Box) -> list[tuple[int, int]]:
    rows, columns = (range(span[0] // layout.tile, span[-1] // layout.tile + 1) for span in (box.rows, box.columns))
    return list(product(rows, columns))


def _place_chunks(layout: Layout, block: Box) -> dict[str, bytes]:
    """Encode the latitude and longitude of a projected grid's cells, for both stores."""
    files: dict[str, bytes] = {}
    if layout.place_arrays:
        longitude, latitude = layout.grid.centres(block.rows, block.columns, crs_.LONLAT)
        for store, array in product(layout.stores, layout.place_arrays):
            files |= _chunks(store, array, None, block, latitude if array.name == "latitude" else longitude)
    return files


def _chunks(store: str, array: ArraySpec, height: int | None, box: Box, values: Array) -> dict[str, bytes]:
    """Encode `values` (..., row, column), which fill whole chunks of `array` within `box`."""
    leading = [0 for _ in values.shape[:-2]]
    if height is not None:
        leading, values = [height, *leading], values[None]
    chunk_rows, chunk_columns = array.chunks[-2:]
    chunks = {}
    for rows, columns in product(spans(len(box.rows), chunk_rows), spans(len(box.columns), chunk_columns)):
        key = array.key([*leading, box.rows[rows.start] // chunk_rows, box.columns[columns.start] // chunk_columns])
        chunks[f"{store}/{key}"] = array.encode(values[..., as_slice(rows), as_slice(columns)])
    return chunks


def _count_faults(context: Context, section: CheckpointSection, maps: Mapping[str, Array]) -> FaultCounts:
    counts = FaultCounts()
    if section.height is None:
        counts.land = int(np.nansum(maps["land"]))
    else:
        has_wind = np.isfinite(maps["mean_wind_speed"])
        counts.empty = int((~has_wind).sum())
        for name, full in _full_counts(context).items():
            thin = maps[name][has_wind & (maps[name] < COMPLETE_SHARE * full)]
            if thin.size:
                counts.gaps[name] = Gaps(thin.size, float(thin.min() / full))
    for layer in section.layers:
        if layer.is_fit:
            has_values = np.isfinite(maps[_EVIDENCE.get(layer.made_from, "mean_wind_speed")])
            *components, rows, columns = has_values.shape
            failed = np.isnan(maps[layer.name]).reshape(*components, -1, rows, columns).any(axis=-3)
            counts.failed_fits[layer.name] = int((failed & has_values).sum())
    return counts


def _full_counts(context: Context) -> dict[str, float]:
    """Return what each layer that counts steps holds in a cell that has all of the record's steps."""
    wind = context.scope.wind
    return {
        "coverage": wind.valid.sum() / wind.axis.count,
        **(context.calibrator.full_counts() if context.calibrator else {}),
    }


def _diagnose(context: Context, tiles: Sequence[TileReceipt], blocks: Sequence[FaultCounts]) -> list[str]:
    """Turn the counts of faults into warnings, and refuse an atlas that has no value at all."""
    heights = len(context.scope.heights)
    total = context.layout.grid.whole.size * heights
    empty, land = sum(block.empty for block in blocks), sum(block.land for block in blocks)
    if empty == total:
        raise InputError(
            "Nothing was published, because every cell is empty. A cell is empty if it lies outside the inputs, has "
            "no values, has fewer than 300 time steps to calibrate on, or is land that coast.skip_land leaves out. "
            "Check the inputs with `windatlas inspect`."
        )

    failed_fits = Counter[str]()
    for block in blocks:
        failed_fits.update(block.failed_fits)
    notes = [
        f"{name} is NaN in {count:,} cases, counted by cell and by height or wave component, because there were too "
        "few values or the fit failed."
        for name, count in failed_fits.items()
        if count
    ]
    for name in _full_counts(context):
        if gaps := [block.gaps[name] for block in blocks if name in block.gaps]:
            notes.append(
                f"{sum(part.cells for part in gaps):,} of {total:,} cells and heights have gaps of their own, "
                f"leaving as little as {min(part.least_share for part in gaps):.0%} of the steps. If the gaps fall "
                f"in one season, their statistics are biased: see the layer {name}."
            )
    if context.scope.pressure and land:
        notes.append(
            "Wind that is derived from pressure takes no account of terrain. On and near high ground, where sea-level "
            "pressure is itself an extrapolation, it can be far off."
        )
    if bad := sum(tile.bad_pressure for tile in tiles):
        notes.append(
            f"{bad:,} geostrophic winds over 100 m/s, by cell and step, show bad pressure data, and count as missing."
        )
    if implausible := [winds for tile in tiles for winds in tile.implausible_maxima]:
        largest, of_reference = max(implausible)
        notes.append(
            f"In {len(implausible):,} of {total:,} cells and heights the calibration lifts the largest winds far "
            f"beyond anything in the reference: to {largest:.1f} m/s where that has at most "
            f"{of_reference:.1f}. Do not rely on the maxima and return values there. Use a reference with more "
            "storms in it, such as whole years, or fewer calibration.sectors."
        )
    if context.land.is_skipped:
        empty -= land * heights
    if empty:
        causes = "outside the records or without values"
        if context.calibrator and context.calibrator.why_empty:
            causes += f", or {context.calibrator.why_empty}"
        notes.append(f"{empty:,} of {total:,} cells and heights are empty: they are {causes}.")
    return notes


def read_count(context: Context, portion: Portion) -> int:
    """Count the requests with which a task gathers its planes."""
    return len(_runs(context, portion)) * len(_tiles_touching(context.layout, portion.box))
