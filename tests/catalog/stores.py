"""Stores of layers that no build has made, and a place to publish them."""

import json
import shutil

import numpy as np
import pyproj
import xarray as xr
import zarr

from windatlas.catalog.assets import publish_cogs
from windatlas.catalog.frame import RasterGrid
from windatlas.catalog.layers import LayerStore
from windatlas.catalog.stac import item_files


class FolderSink:
    def __init__(self, folder):
        self.folder = folder

    def _file(self, key):
        (self.folder / key).parent.mkdir(parents=True, exist_ok=True)
        return self.folder / key

    def write(self, key, *pieces):
        self._file(key).write_bytes(b"".join(pieces))

    def upload(self, key, file):
        shutil.copy(file, self._file(key))


def publish(store, folder):
    """Write the store's COGs and Items, from values that zarr reads."""

    def bands(raster):
        selection = tuple(raster.position.get(name, slice(None)) for name in store.dimensions(raster.layer))
        return iter(store.arrays[raster.layer][selection].reshape(-1, *store.shape))

    sink = FolderSink(folder)
    rasters = [(raster, bands(raster)) for height in store.item_heights for raster in store.rasters(height)]
    for key, data in item_files(store, publish_cogs(rasters, RasterGrid.of(store), store.attributes, sink)).items():
        sink.write(key, data)


def counting_store(coordinates, **attributes):
    """One layer, "count", that holds 0, 1, 2 and so on over `coordinates` and 2 x 3 cells of 1° from 54°N, 3°E."""
    variables = {name: (name, values, {"long_name": name}) for name, values in coordinates.items()}
    variables["latitude"] = ("latitude", [54.5, 55.5], {"axis": "Y"})
    variables["longitude"] = ("longitude", [3.5, 4.5, 5.5], {"axis": "X"})
    shape = [len(values) for _, values, _ in variables.values()]
    described = {"long_name": "Count", "units": "1", "method": "", "palette": "viridis", "cog": 1}
    values = np.arange(np.prod(shape), dtype="f4").reshape(shape)
    layer = (list(variables), values, described | {"grid_mapping": "spatial_ref"})
    variables["spatial_ref"] = ((), 0, {"crs_wkt": pyproj.CRS(4326).to_wkt(), "GeoTransform": "3 1 0 54 0 1"})
    usual = {
        "name": "test",
        "title": "Test",
        "summary": "Made up.",
        "history": "",
        "atlas_format": 1,
        "build_id": "0",
        "software_version": "1",
        "date_created": "2020-01-01T00:00:00Z",
        "time_coverage_start": "2001-01-01T00:00:00Z",
        "time_coverage_end": "2001-12-31T00:00:00Z",
        "geospatial_lon_min": 3,
        "geospatial_lon_max": 6,
        "geospatial_lat_min": 54,
        "geospatial_lat_max": 56,
        "outline": json.dumps([[3, 54], [6, 54], [6, 56], [3, 56], [3, 54]]),
    }
    memory = zarr.storage.MemoryStore()
    xr.Dataset({"count": layer}, variables, usual | attributes).to_zarr(memory)
    return LayerStore(zarr.open_group(memory, mode="r"))
