"""The grid of an atlas's COGs: north up, and warped where a GeoTIFF cannot hold the atlas's own."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyproj
from affine import Affine

from windatlas.catalog.layers import Array, LayerStore

_WARPED_NOTE = "Warped to EPSG:4326 by nearest neighbour: a GeoTIFF cannot hold the atlas's rotated-pole grid."


@dataclass(frozen=True)
class RasterGrid:
    """The pixels of a raster: `transform` takes (column, row) to `crs`, and `shape` is (rows, columns)."""

    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, int]
    warped_from: "RasterGrid | None" = None  # the atlas's grid as it is stored, south first

    @classmethod
    def of(cls, store: LayerStore) -> Self:
        rows, _ = store.shape
        west, dx, _, south, _, dy = store.transform.to_gdal()
        has_rotated_pole = store.crs.is_geographic and store.crs.is_derived
        if not has_rotated_pole:
            return cls(store.crs, Affine(dx, 0, west, 0, -dy, south + rows * dy), store.shape)
        # Pixels of half a cell, so that each cell's centre falls in a pixel with that cell's value.
        extent, size = store.extent, min(dx, dy) / 2
        return cls(
            pyproj.CRS("EPSG:4326"),
            Affine(size, 0, extent.west, 0, -size, extent.north),
            (math.ceil((extent.north - extent.south) / size), math.ceil((extent.east - extent.west) / size)),
            warped_from=cls(store.crs, store.transform, store.shape),
        )

    @property
    def note(self) -> str:
        return _WARPED_NOTE if self.warped_from else ""

    def image(self, band: Array) -> Array:
        """Turn a band that lies on the atlas's grid into pixels, with north first."""
        if self.warped_from is None:
            return band[::-1]
        return np.where(self._cells >= 0, band.ravel()[self._cells], np.float32("nan"))

    @cached_property
    def _cells(self) -> Array:
        """The flat index of each pixel's cell, or -1."""
        assert self.warped_from
        grid, (height, width) = self.warped_from, self.shape
        west, size, _, north, _, _ = self.transform.to_gdal()
        longitude, latitude = np.meshgrid(
            west + size * (np.arange(width) + 0.5), north - size * (np.arange(height) + 0.5)
        )
        to_grid = pyproj.Transformer.from_crs(self.crs, grid.crs, always_xy=True)
        x, y = to_grid.transform(longitude, latitude.clip(-90, 90))
        x_first, dx, _, y_first, _, dy = grid.transform.to_gdal()
        row, column = np.floor((y - y_first) / dy), np.floor((x - x_first) % 360 / dx)
        rows, columns = grid.shape
        inside = (row >= 0) & (row < rows) & (column < columns)
        return np.where(inside, row * columns + column, -1).astype(int)
