import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from rasterio.transform import Affine

from tests.support.atlases import ROTATED
from windatlas.catalog.layers import GridMapping


@pytest.mark.parametrize("name", ["EPSG:4326", "EPSG:25832", "ESRI:54009", ROTATED])
def test_the_attributes_are_those_that_rioxarray_writes(name):
    crs = pyproj.CRS(name)
    mapping = GridMapping(crs.to_wkt(), Affine(0.1, 0, 1 / 3, 0, 0.25, -54))
    with rasterio.Env(OSR_WKT_FORMAT="WKT2_2019"):
        attributes = xr.Dataset().rio.write_crs(mapping.wkt).rio.write_transform(mapping.transform).spatial_ref.attrs
    del attributes["spatial_ref"]  # a copy of crs_wkt, for old versions of GDAL
    assert mapping.to_attributes() == attributes
    assert GridMapping.from_attributes(attributes) == mapping
