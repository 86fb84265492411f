"""Make the COGs from layers.zarr, and then the STAC Items over them."""

import math
from dataclasses import dataclass
from itertools import islice
from typing import Any

from windatlas.catalog.frame import Frame
from windatlas.catalog.layers import LayerStore, Raster
from windatlas.catalog.stac import PublishedCog, item_files
from windatlas.core.arrays import as_slice
from windatlas.pipeline.assemble.bands import chunks_to_read, read_bands
from windatlas.pipeline.assemble.sharing import even_shares
from windatlas.pipeline.checkpoints import Checkpoint, Receipt, Work
from windatlas.pipeline.runner import Batch, Runner
from windatlas.storage.location import Location
from windatlas.storage.writer import Entries, Writer
from windatlas.store.encoding import ArraySpec

_TASK_PIXELS = 10_000_000  # about half a second
_FILE_PIXELS = 100_000  # that take as long to write as a COG with none


@dataclass(frozen=True)
class _Maps:
    work: Work
    store: Location
    arrays: dict[str, ArraySpec]
    frame: Frame
    labels: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class CogReceipt(Receipt):
    cogs: list[PublishedCog]


def write_cogs(runner: Runner, layers: LayerStore, store: Location, item_writer: Writer) -> Entries:
    """The values are read from `store`, and get the root attributes of `layers`. Returns all files but the Items."""
    tasks = {f"cogs/{number}": rasters for number, rasters in enumerate(cog_shares(layers))}
    batch = Batch(
        title="Writing COGs",
        group="cogs",
        function=_write_share,
        receipt_type=CogReceipt,
        shared=_Maps(runner.work, store, _arrays(layers), Frame.of(layers), layers.attributes),
        # A COG cannot be shared out, so the longest go first.
        tasks=sorted(tasks.items(), key=lambda task: -sum(len(raster.bands) for raster in task[1])),
        count=len(tasks),
    )
    receipts = runner.run(batch)
    item_writer.write_many(item_files(layers, [cog for key in tasks for cog in receipts[key].cogs]))
    return {key: entry for receipt in receipts.values() for key, entry in receipt.files.items()}


def cog_shares(layers: LayerStore) -> list[list[Raster]]:
    """The rasters of each task."""
    rasters = [raster for height in layers.item_heights for raster in layers.rasters(height)]
    band_pixels = math.prod(Frame.of(layers).shape)
    costs = [_FILE_PIXELS + len(raster.bands) * band_pixels for raster in rasters]
    return [rasters[as_slice(share)] for share in even_shares(costs, _TASK_PIXELS)]


def chunk_reads(layers: LayerStore) -> int:
    arrays = _arrays(layers)
    return sum(len({key for _, key in chunks_to_read(arrays, rasters)}) for rasters in cog_shares(layers))


def _arrays(layers: LayerStore) -> dict[str, ArraySpec]:
    return {
        name: ArraySpec(name, layers.dimensions(name), array.shape, array.chunks, array.dtype.name)
        for name, array in layers.variables.items()
    }


def _write_share(maps: _Maps, rasters: list[Raster]) -> Checkpoint[CogReceipt]:
    from windatlas.catalog.assets import publish_cogs  # loads GDAL, which only the workers need

    writer, bands = maps.work.writer(), read_bands(maps.store, maps.arrays, rasters)
    with_bands = ((raster, islice(bands, len(raster.bands))) for raster in rasters)
    with maps.store.explained("make COGs from"):
        cogs = publish_cogs(with_bands, maps.frame, maps.labels, writer)
    return Checkpoint(CogReceipt(files=writer.entries, cogs=cogs))
