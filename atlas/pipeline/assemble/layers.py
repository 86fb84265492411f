"""Gather the tiles' summaries into the chunks of layers.zarr, and make the COGs from those."""

from collections import Counter
from collections.abc import Collection
from itertools import product

import numpy as np

from windatlas.core.arrays import Array, as_slice, overlap, spans
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.pipeline.checkpoints import Payload, Receipt
from windatlas.pipeline.compute.context import Job
from windatlas.pipeline.compute.tile import tile_key
from windatlas.science.completeness import COMPLETE_SHARE
from windatlas.store.encoding import ArraySpec
from windatlas.store.layout import LAYERS_STORE, PATCH_CELLS
from windatlas.store.manifest import Recorder

_PART = (PATCH_CELLS, 4 * PATCH_CELLS)
_WRITE_BYTES = 8 * 2**20
# The layer that shows where a kind of layer had values to fit.
_EVIDENCE = {"climate": "mean_wind_speed", "gusts": "max_gust", "waves": "max_wave_height"}


def assemble_block(job: Job, task: tuple[int, Box]) -> tuple[Payload, Receipt]:
    """Write one block of one of `job.sections`. The receipt counts its cells without wind, and its failed fits."""
    section, block = task
    layout, recorder = job.layout, Recorder(job.work.atlas, job.work.check_current)
    height = (section,) * (section < len(layout.scope.heights))
    shapes = {layer.name: layer.shape(layout.scope) for layer in job.sections[section]}
    maps = {
        layer.name: np.empty((*shapes[layer.name], *block.shape), np.float32)
        for layer in job.sections[section]
        if not layout.in_patches(layer)
    }
    # A part at a time, so that only the maps are ever held whole.
    for rows, columns in product(spans(len(block.rows), _PART[0]), spans(len(block.columns), _PART[1])):
        part = Box(block.rows[as_slice(rows)], block.columns[as_slice(columns)])
        values, start, files = _gather(job, section, part), 0, dict[str, bytes]()
        for name, shape in shapes.items():
            own = values[start : (start := start + int(np.prod(shape)))].reshape(*shape, *part.shape)
            if name in maps:
                maps[name][..., as_slice(rows), as_slice(columns)] = own
            else:
                files |= _chunks(LAYERS_STORE, layout.layer_arrays[name], height, part, own)
        recorder.write_many(files)

    files = {}
    for name, own in maps.items():
        files |= _chunks(LAYERS_STORE, layout.layer_arrays[name], height, block, own)
        if sum(map(len, files.values())) > _WRITE_BYTES:
            recorder.write_many(files)
            files = {}
    if section == 0 and layout.place_arrays:
        longitude, latitude = layout.grid.centres(block.rows, block.columns, crs_.LONLAT)
        for store, (array, own) in product(layout.stores, zip(layout.place_arrays, (latitude, longitude), strict=True)):
            files |= _chunks(store, array, (), block, own)
    recorder.write_many(files)

    receipt: Receipt = {"files": recorder.entries, "empty": 0, "failed": {}, "thin": {}}
    if "mean_wind_speed" in maps:
        windy = np.isfinite(maps["mean_wind_speed"])
        receipt["empty"] = int((~windy).sum())
        for name, usual in _usual_counts(job).items():
            thin = maps[name][windy & (maps[name] < COMPLETE_SHARE * usual)]
            receipt["thin"] |= {name: [thin.size, float(thin.min() / usual)]} if thin.size else {}
    else:
        receipt["land"] = int(np.nansum(maps["land"]))
    for layer in job.sections[section]:
        if layer.is_fit:
            has_values = np.isfinite(maps[_EVIDENCE[layer.made_from]])
            failed = np.isnan(maps[layer.name]).reshape(*has_values.shape[:-2], -1, *block.shape).any(axis=-3)
            receipt["failed"][layer.name] = int((failed & has_values).sum())
    return [], receipt


def _usual_counts(job: Job) -> dict[str, float]:
    """What the layers that count steps hold where a cell has no gaps of its own."""
    scope = job.layout.scope
    pairs = {"calibration_pairs": len(job.pairing.source_steps)} if job.pairing else {}
    return {"coverage": scope.valid.sum() / scope.axis.count, **pairs}


def _gather(job: Job, section: int, block: Box) -> Array:
    """(value, row, column)"""
    grid, size = job.layout.grid, job.layout.tile
    low, high = job.section_edges[section : section + 2].tolist()
    values = np.empty((high - low, *block.shape), np.float32)
    for i in range(block.rows.start // size, block.rows[-1] // size + 1):
        tiles = {
            (i, j): Box(range(grid.ny)[i * size : (i + 1) * size], range(grid.nx)[j * size : (j + 1) * size])
            for j in range(block.columns.start // size, block.columns[-1] // size + 1)
        }
        ranges = [(tile_key(index), 4 * low * tile.size, 4 * high * tile.size) for index, tile in tiles.items()]
        for tile, data in zip(tiles.values(), job.work.folder.read_ranges(ranges), strict=True):
            rows, columns = overlap(tile.rows, block.rows), overlap(tile.columns, block.columns)
            own = np.frombuffer(data, "<f4").reshape(-1, *tile.shape)
            own = own[:, as_slice(rows, tile.rows.start), as_slice(columns, tile.columns.start)]
            values[:, as_slice(rows, block.rows.start), as_slice(columns, block.columns.start)] = own
    return values


def _chunks(store: str, array: ArraySpec, height: tuple[int, ...], block: Box, values: Array) -> dict[str, bytes]:
    rows_each, columns_each = array.chunks[-2:]
    chunks = {}
    for rows, columns in product(spans(len(block.rows), rows_each), spans(len(block.columns), columns_each)):
        place = block.rows[rows.start] // rows_each, block.columns[columns.start] // columns_each
        own = values[(*[None] * len(height), ..., as_slice(rows), as_slice(columns))]
        chunks[f"{store}/{array.key((*height, *[0] * (values.ndim - 2), *place))}"] = array.encode(own)
    return chunks


def findings(job: Job, receipts: Collection[Receipt]) -> list[str]:
    """What a user should know of the finished layers."""
    total = job.layout.grid.whole.size * len(job.layout.scope.heights)
    empty, failed = 0, Counter[str]()
    for receipt in receipts:
        empty += receipt.get("empty", 0) - job.skips_land * receipt.get("land", 0) * len(job.layout.scope.heights)
        failed.update(receipt.get("failed", {}))
    notes = [
        f"{name} is NaN in {count:,} cases, by cell and height or component: too few values, or no fit."
        for name, count in failed.items()
        if count
    ]
    for name in _usual_counts(job):
        if thin := [receipt["thin"][name] for receipt in receipts if name in receipt.get("thin", {})]:
            notes.append(
                f"{sum(count for count, _ in thin):,} of {total:,} cells and heights have gaps of their own, "
                f"leaving as little as {min(share for _, share in thin):.0%} of the steps. A season may bias them: "
                f"see the layer {name}."
            )
    if job.layout.scope.pressure and any(receipt.get("land") for receipt in receipts):
        notes.append(
            "Wind from pressure knows no terrain. On and near high ground, where sea-level pressure is itself an "
            "extrapolation, it can be far off."
        )
    if bad := sum(receipt.get("bad_pressure", 0) for receipt in receipts):
        notes.append(
            f"{bad:,} geostrophic winds over 100 m/s, by cell and step, show bad pressure data, and count as missing."
        )
    if empty:
        causes = "outside the records or without values" + ", or with under 300 pairs to calibrate on" * bool(
            job.pairing
        )
        notes.append(f"{empty:,} of {total:,} cells and heights are empty: they are {causes}.")
    return notes


def write_item(job: Job, height: float | None) -> tuple[Payload, Receipt]:
    """The COGs of one height, or of the layers that have none, and their STAC Item."""
    from windatlas.catalog.items import publish_item
    from windatlas.catalog.layers import LayerStore

    store = job.work.atlas / LAYERS_STORE
    recorder = Recorder(job.work.atlas, job.work.check_current)
    with store.explained("make COGs from"):
        publish_item(LayerStore.open(store.url, store.filesystem_options), height, recorder)
    return [], {"files": recorder.entries}
