"""The page finds the cell that GDAL reads from the COG."""

import json

import numpy as np
import pytest

from tests.support import gdal
from windatlas.geo import crs

_FIND = """async (arrays, dimensions, centres, points) => {
  const grid = await Grid.open({ arrays, read: (name) => centres[name] }, dimensions);
  const cells = points.map(([longitude, latitude]) => grid.find({ latitude, longitude }));
  return JSON.stringify(cells.map((cell) => (cell ? [cell.row, cell.column] : [-1, -1])));
}"""


def found(tab, grid, longitude, latitude):
    units = "degrees" if grid.is_lonlat else "m"
    sizes = zip(grid.dimensions, grid.whole.shape, strict=True)
    arrays = {name: {"shape": [size], "attributes": {"units": units}} for name, size in sizes}
    arrays["spatial_ref"] = {"attributes": {"GeoTransform": " ".join(map(str, gdal.stored_transform(grid).to_gdal()))}}
    x, y = (grid.x, grid.y) if grid.is_lonlat else grid.centres(grid.whole.rows, grid.whole.columns, crs.LONLAT)
    centres = {"longitude": x.ravel().tolist(), "latitude": y.ravel().tolist()}
    points = np.stack([longitude, latitude], axis=1).tolist()
    return np.array(json.loads(tab.call(_FIND, arrays, grid.dimensions, centres, points)))


@pytest.mark.parametrize("name", [name for name, grid in gdal.GRIDS.items() if grid.is_lonlat])
def test_every_corner_is_in_gdals_cell(tab, name):
    grid = gdal.GRIDS[name]
    x, y = gdal.edges(grid)
    x = np.where(x == 180, -180, x) if name == "globe" else x
    np.testing.assert_array_equal(found(tab, grid, np.where(x > 180, x - 360, x).round(12), y), gdal.cells(grid, x, y))


@pytest.mark.parametrize("name", ["utm", "laea"])
def test_a_projected_grids_cells_are_told_apart_to_a_millimetre(tab, name):
    grid = gdal.GRIDS[name]
    west, south, east, north = grid.bounds
    x, y = (along[::5] for along in gdal.edges(grid))
    x, y = (along + np.random.default_rng(seed).choice([-1e-3, 1e-3], x.size) for seed, along in enumerate([x, y]))
    longitude, latitude = crs.convert(x, y, grid.crs, crs.LONLAT)
    x, y = crs.convert(longitude, latitude, crs.LONLAT, grid.crs)
    expected = gdal.cells(grid, x.clip(west, east), y.clip(south, north))  # a millimetre outside counts as the edge
    np.testing.assert_array_equal(found(tab, grid, longitude, latitude), expected)


def test_an_edge_that_only_proj_can_decide_is_pointed_out(visit):
    longitude, latitude = crs.convert(3_950_000, 3_305_000, "EPSG:3035", crs.LONLAT)
    assert "may take the next cell" in visit(f"atlas=laea&lat={latitude}&lon={longitude}").text("#place-status")


@pytest.mark.parametrize(("name", "meridian", "latitude"), [("utm", 3, 53.5), ("laea", 10, 52)])
def test_a_central_meridian_that_is_an_edge(tab, name, meridian, latitude):
    grid, longitudes, latitudes = gdal.GRIDS[name], np.full(4, meridian), latitude + np.arange(4) / 10
    expected = gdal.cells(grid, *crs.convert(longitudes, latitudes, crs.LONLAT, grid.crs))
    np.testing.assert_array_equal(found(tab, grid, longitudes, latitudes), expected)
    assert (found(tab, grid, longitudes - 180, -latitudes) == -1).all()
