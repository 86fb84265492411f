"""Make the COGs and the STAC Item of each height from layers.zarr."""

from collections.abc import Sequence

from windatlas.catalog.layers import LayerStore
from windatlas.pipeline.checkpoints import Batch, Checkpoint, Receipt, Runner, Work
from windatlas.store.layout import LAYERS_STORE


def write_cogs(runner: Runner, heights: Sequence[float | None]) -> list[Receipt]:
    """None among `heights` stands for the layers that have no height."""
    batch = Batch(
        title="Writing COGs",
        group="cogs",
        function=_write_item,
        receipt_type=Receipt,
        shared=runner.work,
        tasks=[(f"cogs/{height or 'surface'}", height) for height in heights],
        count=len(heights),
    )
    return list(runner.run(batch).values())


def _write_item(work: Work, height: float | None) -> Checkpoint[Receipt]:
    from windatlas.catalog.items import publish_item  # loads GDAL, which only the workers need

    store, writer = work.atlas / LAYERS_STORE, work.writer()
    with store.explained("make COGs from"):
        publish_item(LayerStore.open(store.url, store.filesystem_options), height, writer)
    return Checkpoint(Receipt(files=writer.entries))
