"""Step 4: join the tiles into maps, as Zarr and as COGs.

`layers` writes the chunks of layers.zarr, `diagnostics` judges them, `attributes` describes the atlas, and `cogs`
makes the COGs and STAC Items from the `bands` of the finished store. `sharing` sizes the tasks of both. Where only an
atlas's labels change, `relabel` stands in for all of it.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from windatlas.catalog.layers import LayerStore
from windatlas.catalog.names import COASTLINE
from windatlas.pipeline.assemble import diagnostics
from windatlas.pipeline.assemble.attributes import Description, coastline_file, labelled, root_attributes
from windatlas.pipeline.assemble.cogs import write_cogs
from windatlas.pipeline.assemble.layers import assemble_layers
from windatlas.pipeline.compute.context import Context
from windatlas.pipeline.compute.tile import TileReceipt
from windatlas.pipeline.runner import Runner
from windatlas.storage.writer import Entries
from windatlas.storage.zarr_stores import readable_store
from windatlas.store.layout import LAYERS_STORE, SERIES_STORE, Layout


@dataclass(frozen=True)
class Assembled:
    files: Entries  # all that was written, the series too
    stores: list[LayerStore]
    notes: list[str]  # the warnings that this step added


def assemble(
    runner: Runner, context: Context, tiles: Sequence[TileReceipt], description: Description, notes: Sequence[str]
) -> Assembled:
    """`notes` are the warnings of the earlier steps, which are stored with the atlas."""
    layout = context.layout
    blocks = assemble_layers(runner, context)
    findings = diagnostics.judge(context, tiles, [counts for block in blocks for counts in block.counts])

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


def relabel(runner: Runner, kept: Entries, description: Description) -> Assembled:
    """Write what carries the labels of the published atlas, whose values are in `kept`. The notes are its warnings."""
    atlas, writer, stores = runner.work.atlas, runner.work.writer(), []
    for name in (LAYERS_STORE, SERIES_STORE):
        if (key := f"{name}/zarr.json") in kept:
            group, store = (atlas / key).read_json(), atlas / name
            group["attributes"] = labelled(group["attributes"], description)
            writer.write(key, json.dumps(group, allow_nan=False).encode())
            with store.explained("open"):
                stores.append(LayerStore.open(readable_store(store)).with_attributes(group["attributes"]))
    cogs = write_cogs(runner, stores[0], atlas / LAYERS_STORE, writer)
    return Assembled(writer.entries | cogs, stores, json.loads(stores[0].attributes["warnings"]))


def expected_files(layout: Layout, description: Description) -> list[str]:
    """Every file that computing and assembling will write."""
    metadata = layout.small_files(root_attributes(description, layout, []))
    chunks = [
        f"{store}/{key}" for store, arrays in layout.stores.items() for array in arrays for key in array.all_keys()
    ]
    return [*chunks, *metadata, *LayerStore.in_memory(metadata, LAYERS_STORE).files(), COASTLINE]
