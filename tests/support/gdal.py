"""Which pixel GDAL itself reads at a point, and grids whose edges test that."""

import ctypes
import math
from functools import cache
from types import SimpleNamespace

import numpy as np
import pyproj
import rasterio._base
from affine import Affine

from windatlas.catalog.frame import RasterGrid
from windatlas.geo.grid import Grid


def _grid(west, south, step, crs="EPSG:4326", nx=48, ny=36):
    return Grid(crs, west + step / 2, south + step / 2, step, step, nx, ny)


GRIDS = {
    "tenths": _grid(2, 52, 0.1),
    "demo": _grid(0, 51, 0.15),
    "twelfths": _grid(-2, 49, 1 / 12),
    "nodes at twelfths": Grid("EPSG:4326", 1 / 12, 50 + 5 / 12, 1 / 12, 1 / 12, 48, 36),
    "merra": Grid("EPSG:4326", -10, -5, 0.625, 0.5, 48, 36),
    "south-west": _grid(-73.3, -41.7, 0.025),
    "over 180": _grid(177.7, -19.1, 0.1),
    "globe": _grid(-180, -90, 3.6, nx=100, ny=50),
    "utm": _grid(440_000, 5_900_000, 2500, "EPSG:32631"),
    "laea": _grid(4_249_000, 3_156_000, 3000, "EPSG:3035"),
}


def edges(grid):
    """x and y of every corner of the cells, as a user would type them."""
    west, south, _, _ = grid.bounds
    x, y = np.meshgrid(west + grid.dx * np.arange(grid.nx + 1), south + grid.dy * np.arange(grid.ny + 1))
    return x.ravel().round(12), y.ravel().round(12)


@cache
def _library():
    """rasterio's `index` inverts with numpy, and rounds otherwise. Its extension leads to the GDAL that it links."""
    return ctypes.CDLL(rasterio._base.__file__)


def _pixels(transform, x, y):
    """(line, pixel) of each point, as gdallocationinfo finds them."""
    forward, inverse = (ctypes.c_double * 6)(*transform.to_gdal()), (ctypes.c_double * 6)()
    assert _library().GDALInvGeoTransform(forward, inverse)
    pixel, line, found = ctypes.c_double(), ctypes.c_double(), []
    for point in zip(x, y, strict=True):
        _library().GDALApplyGeoTransform(inverse, *map(ctypes.c_double, point), ctypes.byref(pixel), ctypes.byref(line))
        found.append((math.floor(line.value), math.floor(pixel.value)))
    return np.array(found)


def cells_in_file(cog, x, y):
    """(row, column), counted from the south. GDAL has the east and south edges outside; they get the cell within."""
    last = np.array(cog.shape) - 1
    line, pixel = _pixels(cog.transform, x, y).clip(0, last).T
    return np.stack([last[0] - line, pixel], axis=1)


def stored_transform(grid):
    west, south, _, _ = grid.bounds
    return Affine(grid.dx, 0, west, 0, grid.dy, south)


def cells(grid, x, y):
    """The same for the COGs that an atlas on this grid would have."""
    store = SimpleNamespace(shape=grid.whole.shape, transform=stored_transform(grid), crs=pyproj.CRS(grid.crs))
    return cells_in_file(RasterGrid.of(store), x, y)
