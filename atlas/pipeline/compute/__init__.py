"""Step 3: calibrate each tile of cells, write its series, and sum up its layers.

`context` settles what the atlas holds, `tile` is the task, and `cells` makes its pass over time. `sections` says
where each layer lies in a tile's checkpoint.
"""

from windatlas.pipeline.compute.context import Context
from windatlas.pipeline.compute.memory import tile_bytes
from windatlas.pipeline.compute.sections import TILES, tile_key
from windatlas.pipeline.compute.tile import TileReceipt, compute_tile
from windatlas.pipeline.runner import Batch, Runner


def compute(runner: Runner, context: Context) -> list[TileReceipt]:
    tiles = context.layout.tiles
    batch = Batch(
        title="Computing tiles",
        group=TILES,
        function=compute_tile,
        receipt_type=TileReceipt,
        shared=context,
        tasks=((tile_key(index), index) for index in tiles),
        count=len(tiles),
        task_bytes=tile_bytes(context),
        still_holds=lambda receipt: context.kept_shards.issuperset(receipt.kept_shards),
    )
    return list(runner.run(batch).values())
