import pyproj
import rasterio

import windatlas
from tests.support import records


def test_a_crs_may_be_a_code_or_an_object(build, tmp_path):
    atlas = build(records.save(records.wind(steps=40), tmp_path / "a.nc"), heights=[100])
    for crs in (32631, pyproj.CRS(32631), rasterio.CRS.from_epsg(32631)):
        windatlas.export(atlas, tmp_path / "speed.tif", layer="mean_wind_speed", crs=crs)
        with rasterio.open(tmp_path / "speed.tif") as image:
            assert image.crs.to_epsg() == 32631
