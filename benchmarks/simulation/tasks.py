"""Tasks that only wait, tell the bucket what they would have written, and give a receipt of the real size."""

import base64
import json
import math
import os
import time
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple
from urllib.request import ProxyHandler, build_opener

import numpy as np

from benchmarks.bucket import BYTES_PER_SECOND, LATENCY_SECONDS
from windatlas.catalog import names
from windatlas.catalog.names import LAYERS_STORE, SERIES_STORE
from windatlas.catalog.stac import PublishedCog
from windatlas.pipeline.assemble import BlockReceipt, FaultCounts, plane_count
from windatlas.pipeline.checkpoints import Checkpoint, Receipt
from windatlas.pipeline.cogs import CogReceipt
from windatlas.pipeline.compute import TileReceipt
from windatlas.pipeline.extract_nodes import PieceReceipt, count_zeros
from windatlas.pipeline.runner import FolderListing, list_level
from windatlas.pipeline.swap import FaultReceipt
from windatlas.storage.location import Location
from windatlas.storage.writer import Entries, Entry

SPEED_UP = 20  # a task waits this many times less than it would work
_SAMPLE_SECONDS = 14e-9  # of a tile, at KNMI's size
_PIXEL_SECONDS = 50e-9  # of a COG
_LISTED_FILE_SECONDS = 0.2e-3  # a request for each thousand, and botocore's parsing
_REQUEST_SECONDS = 3e-3  # in botocore
_ROUND_TRIPS = 3  # a task reads, writes, and saves its checkpoint
_SHARD_BYTES = 10_000_000
_DIRECT = build_opener(ProxyHandler({}))


class Outcome(NamedTuple):
    result: Any
    seconds: float  # that the real task would take


def wait(real: tuple[Any, Any], task: Any) -> Outcome:
    """Stands in for the call `function(shared, task)`."""
    function, shared = real
    outcome = _listing(shared, task) if function is list_level else _bundle(shared, task)
    time.sleep(outcome.seconds / SPEED_UP)
    return outcome


def _bundle(perform: Any, tasks: dict[str, Any]) -> Outcome:
    outcomes = {key: _with_checkpoint(perform, key, task) for key, task in tasks.items()}
    seconds = sum(outcome.seconds for outcome in outcomes.values()) + _ROUND_TRIPS * LATENCY_SECONDS
    return Outcome({key: outcome.result for key, outcome in outcomes.items()}, seconds)


def _with_checkpoint(perform: Any, key: str, task: Any) -> Outcome:
    work = perform.work
    receipt, seconds = _STAND_INS[perform.function.__name__](perform.shared, task)
    in_memory = replace(work, atlas=Location("memory://simulation"))
    in_memory.save(key, Checkpoint(receipt))
    saved = in_memory.folder / key
    folder = _key_of(work.output("_")).removesuffix("_")
    sizes = {folder + file: entry.size for file, entry in receipt.files.items()}
    if perform.function.__name__ == "_move":
        sizes = {f"{_key_of(work.atlas)}/{file}": entry.size for file, entry in task.items()}
    _post("_report", [sizes, _key_of(work.folder / key), saved.read().decode("latin-1")])
    saved.fs.rm_file(saved.path)
    return Outcome(receipt, seconds)


def _listing(top: Location, folders: list[str]) -> Outcome:
    level = FolderListing(*_post("_level", [_key_of(top) + "/", folders]))
    return Outcome(level, LATENCY_SECONDS + len(folders) * _REQUEST_SECONDS + len(level.sizes) * _LISTED_FILE_SECONDS)


def _key_of(location: Location) -> str:
    return location.url.split("/", 3)[3]


def _post(path: str, document: Any) -> Any:
    with _DIRECT.open(f"{os.environ['AWS_ENDPOINT_URL']}/{path}", json.dumps(document).encode()) as answer:
        return json.loads(answer.read() or "null")


def _entries(keys: list[str], size: int) -> Entries:
    return {key: Entry(size + number, hash(key) % 2**32) for number, key in enumerate(keys)}


def _piece_seconds(pieces: Any, piece: Any) -> float:
    """To fetch its values and to store them."""
    return 2 * 4 * pieces.slots * pieces.fields * len(piece.steps) * piece.box.size / BYTES_PER_SECOND


def _read_piece(reading: Any, task: Any) -> Outcome:
    steps = len(task.piece.steps)
    receipt = PieceReceipt(
        present_bits=base64.b64encode(np.packbits(np.ones(steps, bool)).tobytes()).decode(),
        has_gaps=False,
        has_direction=True,
        without_density=0,
        spikes=0,
        spike_examples=[],
        zero_counts=count_zeros(np.ones((len(reading.recipe.speed_names), steps, 1, 1))),
    )
    return Outcome(receipt, _piece_seconds(reading.pieces, task.piece))


def _compute_tile(context: Any, index: tuple[int, int]) -> Outcome:
    layout, scope = context.layout, context.scope
    keys = [
        f"{SERIES_STORE}/{array.key((*position, *index))}"
        for array in layout.wind_arrays
        for position in product(*map(range, array.file_counts[:2]))
    ]
    reused = [key for key in keys if key in context.reusable_shards]
    files = _entries([key for key in keys if key not in context.reusable_shards], _SHARD_BYTES)
    samples = layout.tile_box(index).size * len(scope.heights) * scope.wind.axis.count
    return Outcome(
        TileReceipt(files=files, bad_pressure=0, reused_shards=reused, implausible_maxima=[]), samples * _SAMPLE_SECONDS
    )


def _assemble_portion(context: Any, portion: Any) -> Outcome:
    layout, box, keys = context.layout, portion.box, []
    for section in (context.sections[number] for number in portion.sections):
        for layer in section.layers:
            if portion.kind in ("all", "patches" if layout.in_patches(layer) else "maps"):
                array = layout.layer_arrays[layer.name]
                leading = [section.height if name == "height" else 0 for name in array.dimensions[:-2]]
                rows, columns = array.chunks[-2:]
                keys += [
                    f"{LAYERS_STORE}/{array.key([*leading, row // rows, column // columns])}"
                    for row, column in product(box.rows[::rows], box.columns[::columns])
                ]
    receipt = BlockReceipt(files=_entries(keys, 200_000), counts=[FaultCounts()])
    return Outcome(receipt, 2 * 4 * plane_count(context, portion) * box.size / BYTES_PER_SECOND)


def _write_share(maps: Any, rasters: Any) -> Outcome:
    statistics = dict.fromkeys(("valid_percent", "minimum", "maximum", "mean", "stddev"), math.pi)
    keys, cogs, pixels = [], [], 0
    for raster in rasters:
        keys += [raster.key, names.style_key(raster.key)]
        if raster.is_pictured:
            keys.append(names.thumbnail_key(raster.height))
        asset = {
            "href": f"../{raster.key}",
            "bands": [{"name": name, "statistics": statistics} for name in raster.bands],
        }
        cogs.append(PublishedCog(raster.height, raster.asset, asset, {"title": raster.title}))
        pixels += len(raster.bands) * math.prod(maps.frame.shape)
    seconds = pixels * (_PIXEL_SECONDS + 4 / BYTES_PER_SECOND)
    return Outcome(CogReceipt(files=_entries(keys, 8_000_000), cogs=cogs), seconds)


def _check(_: Any, files: Entries) -> Outcome:
    seconds = sum(2 * _REQUEST_SECONDS + entry.size / BYTES_PER_SECOND for entry in files.values())
    return Outcome(FaultReceipt(faulty=[]), seconds)


_STAND_INS = {
    "read_piece": _read_piece,
    "join": lambda extract, piece: Outcome(Receipt(), _piece_seconds(extract.pieces, piece)),
    "compute_tile": _compute_tile,
    "_assemble_portion": _assemble_portion,
    "_write_share": _write_share,
    "_check": _check,
    "_move": lambda _, files: Outcome(FaultReceipt(faulty=[]), 2 * LATENCY_SECONDS + len(files) * _REQUEST_SECONDS * 2),
}
