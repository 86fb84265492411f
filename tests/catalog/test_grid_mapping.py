import pyproj
import pytest
from rasterio.transform import Affine

from tests.support.atlases import ROTATED
from windatlas.catalog.grid_mapping import GridMapping


@pytest.mark.parametrize("name", ["EPSG:4326", "EPSG:25832", "ESRI:54009", ROTATED])
def test_the_attributes_are_pyprojs_with_gdals_transform(name):
    crs = pyproj.CRS(name)
    mapping = GridMapping(crs.to_wkt(), Affine(0.1, 0, 1 / 3, 0, 0.25, -54))
    attributes = crs.to_cf() | {"GeoTransform": "0.3333333333333333 0.1 0.0 -54.0 0.0 0.25"}
    assert mapping.to_attributes() == attributes
    assert GridMapping.from_attributes(attributes) == mapping
