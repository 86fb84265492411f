"""Gather the tiles' layers into the chunks of layers.zarr."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from windatlas.core.arrays import Array, as_slice, overlap, spans
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.pipeline.assemble.diagnostics import Counts, count_faults
from windatlas.pipeline.assemble.sharing import even_shares
from windatlas.pipeline.checkpoints import Checkpoint, Receipt
from windatlas.pipeline.compute.context import Context
from windatlas.pipeline.compute.sections import tile_key
from windatlas.pipeline.runner import Batch, Runner
from windatlas.store.encoding import ArraySpec
from windatlas.store.layout import LAYERS_STORE, PATCH_CELLS, Layout

TASK_BYTES = 48 * 2**20  # of the values that a task aims to hold, and that it asks for at once
_MOST_PATCHES_ACROSS = 8


@dataclass(frozen=True, kw_only=True)
class BlockReceipt(Receipt):
    counts: list[Counts]  # of each section whose maps the task made


class Portion(NamedTuple):
    """A task's work: some layers of some sections, within a box of whole chunks."""

    sections: range
    kind: Literal["all", "maps", "patches"]
    box: Box


class _Run(NamedTuple):
    """Layers that follow each other in a tile's checkpoint, and so take one request."""

    planes: range
    layers: list[tuple[int, str]]  # each with its section's number


def assemble_layers(runner: Runner, context: Context) -> list[BlockReceipt]:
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


def portions(context: Context) -> Iterator[Portion]:
    """Small sections go together. In a large one, layers such as the rose are tasks apart from the maps."""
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
    return sum(len(run.planes) for run in _runs(context, portion))


def read_count(context: Context, portion: Portion) -> int:
    return len(_runs(context, portion)) * len(_tiles_touching(context.layout, portion.box))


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


def _tiles_touching(layout: Layout, box: Box) -> list[tuple[int, int]]:
    rows, columns = (range(span[0] // layout.tile, span[-1] // layout.tile + 1) for span in (box.rows, box.columns))
    return list(product(rows, columns))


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
            counts.append(count_faults(context, section, layers))
    return Checkpoint(BlockReceipt(files=writer.entries, counts=counts))


def _gather(context: Context, portion: Portion) -> dict[int, dict[str, Array]]:
    """By section and name, each layer as (..., row, column)."""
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
    """Each run as (plane, row, column) within `box`, from the tiles that it touches."""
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


def _place_chunks(layout: Layout, block: Box) -> dict[str, bytes]:
    """The latitude and longitude of a projected grid's cells, in both stores."""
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
