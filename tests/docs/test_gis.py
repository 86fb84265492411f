"""The GIS guide's recipes give the values of the Zarr store, height by height."""

import os
import shutil
import subprocess

import numpy as np
import odc.stac
import pandas as pd
import pytest
import rasterio
import xarray as xr

import windatlas
from tests.docs.blocks import blocks, commands
from tests.support import records

DEMO = "windatlas-demo/atlases/synthetic-north-sea"
OPENING, ODC_STAC, STACKSTAC = blocks("gis.md", "python")


@pytest.fixture(scope="module")
def sea(client, tmp_path_factory):
    """Its Items' ids sort otherwise than their heights, and its edges are no multiples of its cells."""
    folder = tmp_path_factory.mktemp("gis")
    record = records.wind(steps=1460, latitude=(53.5, 54, 54.5), longitude=(6, 6.5, 7))
    config = {"name": "sea", "output": folder, "source": {"url": records.save(record, folder / "a.nc")}}
    return windatlas.build(config | {"heights": [60, 100, 150]}, client)


@pytest.fixture(params=["sea", "projected", "pacific"])
def atlas(request, atlases):
    return request.getfixturevalue("sea") if request.param == "sea" else atlases(request.param)


def run(atlas, recipe=""):
    names = {}
    exec(OPENING.replace(DEMO, atlas.url) + recipe, names)
    return names


def stored(atlas):
    """North up, as the clients give it."""
    layers = xr.open_zarr(f"{atlas.url}/layers.zarr")
    return layers.sortby(layers.mean_wind_speed.dims[-2], ascending=False)


def assert_same_maps(loaded, expected):
    np.testing.assert_array_equal(loaded, expected)
    assert loaded.dims[0] == "height"
    for ours, theirs in zip(loaded.dims, expected.dims, strict=True):
        np.testing.assert_allclose(loaded[ours], expected[theirs], rtol=1e-12)


def test_odc_stac_keeps_the_heights_apart(atlas):
    maps, layers = run(atlas, ODC_STAC)["maps"], stored(atlas)
    assert_same_maps(maps["mean_wind_speed"], layers.mean_wind_speed)
    assert_same_maps(maps["monthly_mean_wind_speed.7"], layers.monthly_mean_wind_speed.sel(month=7))


def test_odc_stac_merges_the_heights_without_the_recipe_as_the_guide_warns(sea):
    assert odc.stac.load(run(sea)["items"], bands=["mean_wind_speed"]).sizes["time"] == 1


def test_stackstac_keeps_the_heights_and_the_cells(atlas, monkeypatch):
    to_datetime = pd.to_datetime

    def as_in_pandas_2(*arguments, infer_datetime_format=None, **options):
        """stackstac 0.5.0 passes this argument, which pandas 2 ignores and pandas 3 refuses."""
        return to_datetime(*arguments, **options)

    monkeypatch.setattr(pd, "to_datetime", as_in_pandas_2)
    stack, layers = run(atlas, STACKSTAC)["stack"], stored(atlas)
    for layer in ("mean_wind_speed", "weibull_shape"):
        assert_same_maps(stack.sel(band=layer), layers[layer])


@pytest.mark.skipif(not shutil.which("gdalwarp"), reason="needs GDAL's programs")
def test_the_gdal_commands_run(sea, tmp_path):
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "PROJ_NETWORK": "OFF"}
    bands, value, _ = (
        subprocess.check_output(line, shell=True, cwd=sea.url, env=environment, text=True)
        for line in commands("gis.md", "gdal")
    )
    assert "month=7" in bands
    july = stored(sea).monthly_mean_wind_speed.sel(height=100, month=7, latitude=54, longitude=6.5)
    assert float(value) == pytest.approx(float(july))
    with rasterio.open(tmp_path / "mean_wind_speed_utm.tif") as warped:
        assert warped.crs.to_epsg() == 32631
