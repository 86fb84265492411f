"""Gather the tiles' layers into the chunks of layers.zarr."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from windatlas.core.arrays import Array, as_slice, spans
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.pipeline.assemble.diagnostics import Counts, count_faults
from windatlas.pipeline.checkpoints import Batch, Checkpoint, Receipt, Runner
from windatlas.pipeline.compute.context import Context
from windatlas.pipeline.compute.sections import Section
from windatlas.storage.writer import Writer
from windatlas.store.encoding import ArraySpec
from windatlas.store.layout import LAYERS_STORE, PATCH_CELLS, Layout

_WRITE_BYTES = 8 * 2**20  # sent together


@dataclass(frozen=True, kw_only=True)
class BlockReceipt(Receipt):
    counts: Counts


def assemble_layers(runner: Runner, context: Context) -> list[BlockReceipt]:
    tasks = [
        (f"layers/{number}-{i}-{j}", (number, block))
        for number in range(len(context.sections))
        for (i, j), block in context.layout.blocks.items()
    ]
    batch = Batch(
        title="Assembling layers",
        group="layers",
        function=_assemble_block,
        receipt_type=BlockReceipt,
        shared=context,
        tasks=tasks,
        count=len(tasks),
    )
    receipts = runner.run(batch)
    return [receipts[key] for key, _ in tasks]


def _assemble_block(context: Context, task: tuple[int, Box]) -> Checkpoint[BlockReceipt]:
    """Write one section's layers within one block of cells."""
    number, block = task
    layout, section, writer = context.layout, context.sections[number], context.work.writer()
    maps = _gather_maps_and_write_patches(context, section, block, writer)
    files = _place_chunks(layout, block) if number == 0 else {}
    for name, values in maps.items():
        files |= _chunks(LAYERS_STORE, layout.layer_arrays[name], section.height, block, values)
        if sum(map(len, files.values())) > _WRITE_BYTES:
            writer.write_many(files)
            files = {}
    writer.write_many(files)
    return Checkpoint(BlockReceipt(files=writer.entries, counts=count_faults(context, section, maps)))


def _gather_maps_and_write_patches(context: Context, section: Section, block: Box, writer: Writer) -> dict[str, Array]:
    """A part of the block at a time, so that large layers such as the rose are never held whole."""
    layout = context.layout
    maps = {
        layer.name: np.empty((*section.shapes[layer.name], *block.shape), np.float32)
        for layer in section.layers
        if not layout.in_patches(layer)
    }
    for rows, columns in product(spans(len(block.rows), PATCH_CELLS), spans(len(block.columns), 4 * PATCH_CELLS)):
        part = Box(block.rows[as_slice(rows)], block.columns[as_slice(columns)])
        patches: dict[str, bytes] = {}
        for name, values in section.gather(context.work, layout, part).items():
            if name in maps:
                maps[name][..., as_slice(rows), as_slice(columns)] = values
            else:
                patches |= _chunks(LAYERS_STORE, layout.layer_arrays[name], section.height, part, values)
        writer.write_many(patches)
    return maps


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
