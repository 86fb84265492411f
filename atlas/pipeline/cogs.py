"""Make the COGs from layers.zarr, and then the STAC Items over them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, islice, product
from typing import Any

import numpy as np

from windatlas.catalog.frame import RasterGrid
from windatlas.catalog.layers import VALUES_IN_MEMORY, LayerStore, Raster
from windatlas.catalog.stac import PublishedCog, item_files
from windatlas.core.arrays import Array, as_slice, ceil_div, spans
from windatlas.core.errors import AtlasError
from windatlas.pipeline.checkpoints import Checkpoint, Receipt, Work
from windatlas.pipeline.runner import Batch, Runner
from windatlas.published.encoding import ArraySpec
from windatlas.storage.location import Location
from windatlas.storage.writer import Entries, Writer

_VALUES_AT_ONCE = 16_000_000  # in the chunks that are asked for together


_TASK_PIXELS = 10_000_000  # about half a second
_FILE_PIXELS = 100_000  # that take as long to write as a COG with none


def write_cogs(runner: Runner, layers: LayerStore, store: Location, item_writer: Writer) -> Entries:
    """Write the COGs from the values in `store`, with the root attributes of `layers`, and then the Items.

    Returns all the files that were written, except for the Items.
    """
    tasks = {f"cogs/{number}": rasters for number, rasters in enumerate(cog_shares(layers))}
    batch = Batch(
        title="Writing COGs",
        group="cogs",
        function=_write_share,
        receipt_type=CogReceipt,
        shared=_Maps(runner.work, store, _arrays(layers), RasterGrid.of(layers), layers.attributes),
        # A COG cannot be shared out, so the longest go first.
        tasks=sorted(tasks.items(), key=lambda task: -sum(len(raster.bands) for raster in task[1])),
        count=len(tasks),
    )
    receipts = runner.run(batch)
    item_writer.write_many(item_files(layers, [cog for key in tasks for cog in receipts[key].cogs]))
    return {key: entry for receipt in receipts.values() for key, entry in receipt.files.items()}


def cog_shares(layers: LayerStore) -> list[list[Raster]]:
    """Share the rasters out among tasks."""
    rasters = [raster for height in layers.item_heights for raster in layers.rasters(height)]
    band_pixels = math.prod(RasterGrid.of(layers).shape)
    costs = [_FILE_PIXELS + len(raster.bands) * band_pixels for raster in rasters]
    return [rasters[as_slice(share)] for share in even_shares(costs, _TASK_PIXELS)]


def chunk_reads(layers: LayerStore) -> int:
    """Count the requests with which all the tasks read layers.zarr."""
    arrays = _arrays(layers)
    return sum(len({key for _, key in chunks_to_read(arrays, rasters)}) for rasters in cog_shares(layers))


def even_shares(costs: Sequence[int], usual_cost: int) -> list[range]:
    """Cut jobs into runs that cost about the same, and about `usual_cost` at most unless one job costs more.

    The cut goes by the costs alone, so a build can resume on any number of workers.
    """
    total = sum(costs)
    count = ceil_div(total, usual_cost)
    if count > 1:
        count += count % 2  # machines have an even number of cores, and an odd task would leave half of two idle
    middles = [end - cost // 2 for end, cost in zip(accumulate(costs), costs, strict=True)]
    groups = (list(jobs) for _, jobs in groupby(range(len(costs)), lambda job: (middles[job] - 1) * count // total))
    return [range(jobs[0], jobs[-1] + 1) for jobs in groups]


@dataclass(frozen=True)
class _Maps:
    """What the tasks that write COGs share."""

    work: Work
    store: Location
    arrays: dict[str, ArraySpec]
    frame: RasterGrid
    labels: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class CogReceipt(Receipt):
    cogs: list[PublishedCog]


def _write_share(maps: _Maps, rasters: list[Raster]) -> Checkpoint[CogReceipt]:
    from windatlas.catalog.assets import publish_cogs  # loads GDAL, which only the workers need

    writer, bands = maps.work.writer(), read_bands(maps.store, maps.arrays, rasters)
    with_bands = ((raster, islice(bands, len(raster.bands))) for raster in rasters)
    with maps.store.explained("make COGs from"):
        cogs = publish_cogs(with_bands, maps.frame, maps.labels, writer)
    return Checkpoint(CogReceipt(files=writer.entries, cogs=cogs))


def read_bands(store: Location, arrays: Mapping[str, ArraySpec], rasters: Sequence[Raster]) -> Iterator[Array]:
    """Yield the bands of one raster after another, each as (row, column), south first.

    Many chunks are fetched in one round trip, within a bounded memory.
    """
    chunks = _fetch(store, chunks_to_read(arrays, rasters))
    for raster in rasters:
        array = arrays[raster.layer]
        within_chunk = tuple(
            raster.position[name] % size if name in raster.position else slice(None)
            for name, size in zip(array.dimensions, array.chunks, strict=True)
        )
        places = list(product(*map(spans, array.shape[-2:], array.chunks[-2:])))
        for bands in _passes(array, raster):
            maps = np.empty((len(bands), *array.shape[-2:]), np.float32)
            for (rows, columns), chunk in zip(places, islice(chunks, len(places)), strict=True):
                planes = chunk[within_chunk].reshape(-1, *array.chunks[-2:])
                maps[:, as_slice(rows), as_slice(columns)] = planes[as_slice(bands), : len(rows), : len(columns)]
            yield from maps


def _fetch(store: Location, chunks: Sequence[tuple[ArraySpec, str]]) -> Iterator[Array]:
    for batch in _batches(chunks):
        keys = list(dict.fromkeys(key for _, key in batch))
        try:
            stored = dict(zip(keys, store.read_ranges([(key, 0, None) for key in keys]), strict=True))
        except FileNotFoundError as error:
            raise AtlasError(
                f"Files of {store} changed or vanished during the build. Run the same command again to write them anew."
            ) from error
        for array, key in batch:
            with (store / key).explained("make COGs from"):
                chunk = array.decode(stored[key])
            yield chunk


def _batches(chunks: Sequence[tuple[ArraySpec, str]]) -> Iterator[list[tuple[ArraySpec, str]]]:
    batch, values = [], 0
    for array, key in chunks:
        batch.append((array, key))
        values += math.prod(array.chunks)
        if values >= _VALUES_AT_ONCE:
            yield batch
            batch, values = [], 0
    if batch:
        yield batch


def chunks_to_read(arrays: Mapping[str, ArraySpec], rasters: Sequence[Raster]) -> list[tuple[ArraySpec, str]]:
    """List the rasters' chunks in the order of their use. A chunk has one height, and all further dimensions."""
    chunks = []
    for raster in rasters:
        array = arrays[raster.layer]
        leading = [raster.position["height"] if name == "height" else 0 for name in array.dimensions[:-2]]
        keys = [array.key([*leading, *place]) for place in product(*map(range, array.file_counts[-2:]))]
        chunks += [(array, key) for _ in _passes(array, raster) for key in keys]
    return chunks


def _passes(array: ArraySpec, raster: Raster) -> Iterator[range]:
    """Group a raster's bands. They share their chunks, so as many are read at once as fit in memory."""
    return spans(len(raster.bands), max(VALUES_IN_MEMORY // math.prod(array.shape[-2:]), 1))


def _arrays(layers: LayerStore) -> dict[str, ArraySpec]:
    return {
        name: ArraySpec(name, layers.dimensions(name), array.shape, array.chunks, array.dtype.name)
        for name, array in layers.variables.items()
    }
