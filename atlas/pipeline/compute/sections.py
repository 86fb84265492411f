"""Where the layers lie in a tile's checkpoint: a section for each height, then one for the layers without.

A section holds its layers one after the other, as planes (row, column) of float32. Nothing in the checkpoint names
them, which is why the work's fingerprint covers the code and the list of layers.
"""

import math
from dataclasses import dataclass

from windatlas.layers import Layer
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


def sections_of(layout: Layout) -> list[Section]:
    sections, start = [], 0
    for height in (*range(len(layout.scope.heights)), None):
        layers = [layer for layer in layout.layers if layer.has_height == (height is not None)]
        shapes = {layer.name: layer.shape(layout.scope) for layer in layers}
        stop = start + sum(map(math.prod, shapes.values()))
        sections.append(Section(height, layers, shapes, range(start, stop)))
        start = stop
    return sections
