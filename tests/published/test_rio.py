"""rioxarray's accessor on an atlas's Datasets."""

import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from rasterio.enums import Resampling

import windatlas
from tests.exports.test_warp import centres

RELEASED = Path(__file__).parents[1] / "format"
FIRST_USE = """
import sys, warnings
from windatlas.published.atlas import Atlas
atlas = Atlas(sys.argv[1])
assert not {"xarray", "shapely", "numba", "pydantic"} & set(sys.modules)
speed = atlas["mean_wind_speed"].load()
assert "rioxarray" not in sys.modules
from xarray.core.extensions import AccessorRegistrationWarning
warnings.simplefilter("error", AccessorRegistrationWarning)
print(speed.rio.crs, atlas.layers.rio.crs, atlas.series.rio.crs)
"""


def test_rioxarray_is_loaded_by_the_first_use_and_not_before(atlases):
    said = subprocess.check_output([sys.executable, "-c", FIRST_USE, atlases("plain").url], text=True)
    assert said.split() == ["EPSG:4326"] * 3


@pytest.fixture(scope="module", params=["plain", "projected", "format-1.zip", "atlas-33ad2d8.zip"])
def atlas(request, atlases, tmp_path_factory):
    if not request.param.endswith(".zip"):
        return windatlas.open(atlases(request.param).url)
    folder = tmp_path_factory.mktemp("released")
    zipfile.ZipFile(RELEASED / request.param).extractall(folder)
    return windatlas.open(next(folder.rglob("collection.json")))


@pytest.fixture
def speed(atlas):
    return atlas["mean_wind_speed"].isel(height=0)


@pytest.fixture
def cog(atlas, speed):
    with rasterio.open(f"{atlas.url}/cog/mean_wind_speed_{float(speed.height):g}m.tif") as file:
        yield file


def test_the_georeferencing_is_that_of_the_cogs_and_reads_no_values(atlas, speed, cog):
    for data in (atlas.layers, speed, *([atlas.series, atlas.series.wind_speed] if atlas.has_series else [])):
        assert data.rio.crs == cog.crs
        assert data.rio.bounds() == pytest.approx(tuple(cog.bounds))
        assert data.rio.transform()[:6] == pytest.approx((cog.res[0], 0, cog.bounds.left, 0, cog.res[1], cog.bounds[1]))
    window = atlas.layers[["wind_rose", "weibull_shape"]].rio.clip_box(*cog.bounds, allow_one_dimensional_raster=True)
    assert not any(layer.variable._in_memory for layer in (*window.values(), atlas["weibull_shape"]))


def test_clip_keeps_the_cells_in_a_polygon(speed, cog):
    north_east = shapely.Point(cog.xy(0, cog.width - 1)).buffer(cog.res[0] / 4)
    assert speed.rio.clip([north_east]).values.tolist() == [[cog.read(1)[0, -1]]]


def test_to_raster_puts_each_value_in_its_place(speed, cog, tmp_path):
    speed.rio.to_raster(tmp_path / "a.tif")
    points = [cog.xy(row, column) for row, column in np.ndindex(cog.shape)]
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.crs == cog.crs
        assert np.isnan(file.nodata)
        np.testing.assert_array_equal(list(file.sample(points)), list(cog.sample(points)))


def test_reproject_puts_each_value_in_its_place_and_spreads_no_gap(speed, cog):
    warped = speed.rio.reproject("EPSG:3857", shape=(60, 60))
    x, y = centres(warped.rio.transform(), warped.shape, 3857, cog.crs.to_wkt())
    expected = np.reshape(list(cog.sample(zip(x.ravel(), y.ravel(), strict=True))), x.shape)
    assert np.isclose(warped, expected, rtol=0, atol=0, equal_nan=True).mean() > 0.95
    smooth = speed.rio.reproject("EPSG:3857", shape=(60, 60), resampling=Resampling.bilinear)
    assert smooth.count() == warped.count()
