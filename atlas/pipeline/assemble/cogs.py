"""Make the COGs and the STAC Item of each height from layers.zarr."""

from dataclasses import dataclass
from typing import Any

from windatlas.catalog.layers import LayerStore
from windatlas.pipeline.checkpoints import Batch, Checkpoint, Receipt, Runner, Work
from windatlas.storage.location import Location
from windatlas.storage.writer import Entries
from windatlas.storage.zarr_access import readable_store


@dataclass(frozen=True)
class _Maps:
    work: Work
    store: Location
    attributes: dict[str, Any]


def write_cogs(runner: Runner, layers: LayerStore, store: Location) -> Entries:
    """The values are read from `store`, and get the root attributes of `layers`."""
    heights = layers.item_heights
    batch = Batch(
        title="Writing COGs",
        group="cogs",
        function=_write_item,
        receipt_type=Receipt,
        shared=_Maps(runner.work, store, layers.attributes),
        tasks=[(f"cogs/{height or 'surface'}", height) for height in heights],
        count=len(heights),
    )
    return {key: entry for receipt in runner.run(batch).values() for key, entry in receipt.files.items()}


def _write_item(maps: _Maps, height: float | None) -> Checkpoint[Receipt]:
    from windatlas.catalog.items import publish_item  # loads GDAL, which only the workers need

    store, writer = maps.store, maps.work.writer()
    with store.explained("make COGs from"):
        layers = LayerStore.open(readable_store(store))
        publish_item(layers.with_attributes(maps.attributes), height, writer)
    return Checkpoint(Receipt(files=writer.entries))
