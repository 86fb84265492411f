"""One layer at one height and selection, over the area that a user asks for: what goes to a GIS."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.exports.region import Region
from windatlas.geo.grid import Box, Grid
from windatlas.published.atlas import Atlas, grid_of
from windatlas.published.selection import at_height, checked_height, cropped
from windatlas.render.layer_choice import Selection, choose_layer, heading


@dataclass(frozen=True, eq=False)
class LayerMap:
    """`values` lie on `box`: the region's cells and one more on each side, so that contours reach its edge."""

    atlas: Atlas
    layer: xr.DataArray
    height: float | None  # None for a layer that has none
    selection: Selection
    region: Region
    box: Box
    values: Array

    @classmethod
    def of(cls, atlas: Atlas, name: str, height: float | None, select: Selection, region: Region) -> Self:
        layer, selection = choose_layer(atlas, name, select)
        if "height" in layer.dims:
            height = checked_height(atlas, height)
        elif height is not None:
            raise InputError(f"{name} has no heights. Leave out --height.")
        grid = grid_of(atlas)
        box = _with_margin(region.cells)
        part = cropped(layer, grid, box)
        values = part.values if height is None else at_height(part.to_dataset(), height)[name].values
        chosen = cls(atlas, layer, height, selection, region, box, values)
        if not chosen.values_in_region.size:
            raise InputError(f"{chosen.title} is empty in every cell there. Choose another layer, selection or area.")
        return chosen

    @property
    def name(self) -> str:
        return str(self.layer.name)

    @property
    def title(self) -> str:
        return heading(self.layer, self.height, self.selection)

    @property
    def grid(self) -> Grid:
        """That of `values`."""
        return grid_of(self.atlas).crop(self.box)

    @property
    def values_in_region(self) -> Array:
        """Flat, and without the empty cells."""
        return self.values[self.region.cells[np.ix_(self.box.rows, self.box.columns)] & np.isfinite(self.values)]


def _with_margin(cells: Array) -> Box:
    rows, columns = (np.flatnonzero(cells.any(axis=axis)) for axis in (1, 0))
    return Box(
        range(max(rows[0] - 1, 0), min(rows[-1] + 2, cells.shape[0])),
        range(max(columns[0] - 1, 0), min(columns[-1] + 2, cells.shape[1])),
    )
