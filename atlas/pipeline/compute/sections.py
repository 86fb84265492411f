"""Where the layers lie in a tile's checkpoint: a section for each height, then one for the layers without.

A section holds its layers one after the other, as planes (row, column) of float32. Nothing in the checkpoint names
them, which is why the work's fingerprint covers the code and the list of layers.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from windatlas.core.arrays import Array, as_slice, overlap
from windatlas.geo.grid import Box
from windatlas.layers import Layer
from windatlas.pipeline.checkpoints import Work
from windatlas.store.layout import Layout

TILES = "tiles"


def tile_key(index: tuple[int, int]) -> str:
    return f"{TILES}/{index[0]}-{index[1]}"


@dataclass(frozen=True)
class Section:
    height: int | None  # its number among the atlas's heights
    layers: list[Layer]
    shapes: dict[str, tuple[int, ...]]  # of each layer, in one cell
    planes: range

    def gather(self, work: Work, layout: Layout, box: Box) -> dict[str, Array]:
        """Each layer as (..., row, column) within `box`, from the tiles that it touches."""
        planes = np.empty((len(self.planes), *box.shape), np.float32)
        tile_rows, tile_columns = (
            range(span[0] // layout.tile, span[-1] // layout.tile + 1) for span in (box.rows, box.columns)
        )
        tiles = {tile_key(index): layout.tile_box(index) for index in product(tile_rows, tile_columns)}
        ranges = [
            (key, 4 * tile.size * self.planes.start, 4 * tile.size * self.planes.stop) for key, tile in tiles.items()
        ]
        for tile, data in zip(tiles.values(), work.folder.read_ranges(ranges), strict=True):
            rows, columns = overlap(tile.rows, box.rows), overlap(tile.columns, box.columns)
            stored = np.frombuffer(data, "<f4").reshape(-1, *tile.shape)
            shared = stored[:, as_slice(rows, tile.rows.start), as_slice(columns, tile.columns.start)]
            planes[:, as_slice(rows, box.rows.start), as_slice(columns, box.columns.start)] = shared

        layers, start = {}, 0
        for name, shape in self.shapes.items():
            stop = start + math.prod(shape)
            layers[name] = planes[start:stop].reshape(*shape, *box.shape)
            start = stop
        return layers


def sections_of(layout: Layout) -> list[Section]:
    sections, start = [], 0
    for height in (*range(len(layout.scope.heights)), None):
        layers = [layer for layer in layout.layers if layer.has_height == (height is not None)]
        shapes = {layer.name: layer.shape(layout.scope) for layer in layers}
        stop = start + sum(map(math.prod, shapes.values()))
        sections.append(Section(height, layers, shapes, range(start, stop)))
        start = stop
    return sections
