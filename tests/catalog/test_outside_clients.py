"""Programs that know nothing of this package read what it publishes."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from rio_cogeo.cogeo import cog_validate

import windatlas
from tests.support import records
from tests.support.stac import validated_catalog

GRIDS = {
    "geographic": {"bounds": [3, 54, 4.5, 55], "resolution": 0.25},
    "projected": {"crs": "EPSG:3035", "bounds": [3880e3, 3460e3, 3950e3, 3540e3], "resolution": 10e3},
}
COGS = [
    ("mean_wind_speed_100m", "mean_wind_speed", {"height": [100]}),
    ("return_value_50_102.5m", "return_value", {"height": [102.5], "return_period": 50}),
    ("running_mean_percentile_10_100m", "running_mean_percentile", {"height": [100], "percentile": 10}),
    ("monthly_mean_wind_speed_100m", "monthly_mean_wind_speed", {"height": 100}),
]


@pytest.fixture(scope="module", params=GRIDS)
def published(request, client, _s3_server, tmp_path_factory):
    """The URL of an atlas, which for the geographic one is on S3, and its output on the disk."""
    folder = tmp_path_factory.mktemp("clients")
    output = folder / "out"
    record = records.wind(steps=1461 * 11)
    config = {
        "name": "sea",
        "output": output,
        "title": "Synthetic <b>sea</b>",
        "license": "CC-BY-4.0",
        "heights": [100, 102.5],
        "source": {"url": records.save(record, folder / "a.nc")},
        "reference": {"url": records.save(record.sel(time="2003") * 1.1, folder / "b.nc")},
        "grid": GRIDS[request.param],
    }
    windatlas.build(config, client)
    if request.param != "geographic":
        return f"{output}/sea", output
    bucket = _s3_server.bucket()
    for store in ("layers.zarr", "series.zarr"):
        _s3_server.upload(output / "sea" / store, f"{bucket}/{store}")
    _s3_server.fs.pipe({f"{bucket}/cog/{file}.tif": (output / f"sea/cog/{file}.tif").read_bytes() for file, *_ in COGS})
    return bucket, output


def test_xarray_opens_both_stores_with_units_and_crs(published):
    layers, series = (xr.open_zarr(f"{published[0]}/{store}.zarr") for store in ("layers", "series"))
    assert layers.attrs["atlas_format"] == 1
    assert layers.rio.crs == series.rio.crs
    assert layers.rio.crs.to_epsg() == (3035 if "x" in layers.dims else 4326)
    assert all({"units", "long_name", "method"} <= layer.attrs.keys() for layer in layers.data_vars.values())
    assert series.wind_speed.dims[:2] == ("time", "height")
    assert series.wind_speed.encoding["shards"] != series.wind_speed.encoding["chunks"]
    winter = series.wind_speed.sel(time=series.time.dt.season == "DJF").mean("time")
    np.testing.assert_allclose(winter, layers.seasonal_mean_wind_speed.sel(season="DJF"), rtol=1e-4)
    np.testing.assert_allclose(layers.wind_rose.sum(["sector", "speed_bin"]), 1, rtol=1e-5)


def test_the_layers_can_be_saved_as_netcdf(published, tmp_path):
    layers = xr.load_dataset(published[1] / "sea" / "layers.zarr", engine="zarr")
    layers.to_netcdf(tmp_path / "layers.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "layers.nc").mean_wind_speed, layers.mean_wind_speed)


@pytest.mark.parametrize(("file", "layer", "selection"), COGS)
def test_rasterio_equals_the_zarr_at_cell_centres(published, s3, file, layer, selection):
    expected = xr.open_zarr(f"{published[0]}/layers.zarr")[layer].sel(selection)
    ys, xs = (expected[name].values for name in expected.dims[-2:])
    gdal = {
        "AWS_S3_ENDPOINT": s3.endpoint.removeprefix("http://"),
        "AWS_HTTPS": "NO",
        "AWS_VIRTUAL_HOSTING": "FALSE",
    }
    with (
        rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", **gdal),
        rasterio.open(f"{published[0]}/cog/{file}.tif") as cog,
    ):
        sampled = np.array(list(cog.sample([(x, y) for y in ys for x in xs])))
        np.testing.assert_array_equal(sampled.T.reshape(expected.shape), expected)
        assert cog.xy(0, 0) == pytest.approx((xs[0], ys[-1]))
        assert cog.crs == expected.rio.crs
        assert np.isnan(cog.nodata)
        assert set(cog.units) == {"m s-1"}
        assert all(cog.descriptions)


def test_every_cog_is_valid_and_as_its_item_says(published, shared):
    collection = validated_catalog(published[1], shared).get_child("sea")
    assert collection.title == "Synthetic <b>sea</b>"
    assert {"layers", "series", "thumbnail"} <= collection.assets.keys()
    item = next(collection.get_items("sea-102.5m"))
    assert {
        "mean_wind_speed",
        "return_value_50",
        "calibration_error",
        "sector_weibull_shape",
        "shear_exponent",
    } <= item.assets.keys()
    assert not any("rose" in key for key in item.assets)
    for asset in item.get_assets(role="data").values():
        file = Path(asset.get_absolute_href())
        assert cog_validate(file, strict=True, quiet=True) == (True, [], [])
        assert asset.extra_fields["file:checksum"] == "1220" + hashlib.sha256(file.read_bytes()).hexdigest()
        with rasterio.open(file) as cog:
            assert asset.extra_fields["bands"][-1]["statistics"]["mean"] == pytest.approx(
                np.nanmean(cog.read(cog.count)), rel=1e-5
            )
    assert Path(item.assets["thumbnail"].get_absolute_href()).read_bytes().startswith(b"\x89PNG")


def test_odc_stac_loads_an_item_from_a_moved_copy(published, shared, tmp_path):
    import odc.stac

    moved = Path(shutil.copytree(published[1], tmp_path / "moved"))
    item = next(validated_catalog(moved, shared).get_items("sea-100m", recursive=True))
    loaded = odc.stac.load([item], bands=["mean_wind_speed"]).mean_wind_speed[0]
    expected = xr.open_zarr(moved / "sea" / "layers.zarr").mean_wind_speed.sel(height=100)
    np.testing.assert_array_equal(loaded[::-1], expected)
    np.testing.assert_allclose(loaded[loaded.dims[1]], expected[expected.dims[1]])


def test_a_large_map_has_overviews_and_several_blocks(build, tmp_path):
    record = records.wind(steps=12, latitude=(50.5, 51, 51.5))  # mostly land, which needs no fetch
    atlas = build(
        records.save(records.speed_record(records.speed(record)), tmp_path / "a.nc"),
        grid={"bounds": [3, 50.6, 4.5, 51.4], "resolution": 0.003},
        cluster={"tile": 60},
        series={"store": False},
    )
    file = f"{atlas.url}/cog/mean_wind_speed_100m.tif"
    assert cog_validate(file, strict=True, quiet=True)[0]
    with rasterio.open(file) as cog:
        assert cog.overviews(1) == [2]
        expected = (
            records.speed(record).mean("time").interp(latitude=atlas.layers.latitude, longitude=atlas.layers.longitude)
        )
        np.testing.assert_allclose(cog.read(1)[::-1], expected, rtol=1e-5)
    with rasterio.open(f"{atlas.url}/cog/land.tif", overview_level=0) as classes:
        assert set(np.unique(classes.read(1))) == {0, 1}


def test_an_atlas_over_the_antimeridian_has_a_valid_outline(build, tmp_path, shared):
    record = records.wind(steps=12, longitude=(-179.5, -179, 179.5, 180))
    atlas = build(records.save(record, tmp_path / "a.nc"), license="Free, if you ask", series={"store": False})
    np.testing.assert_array_equal(atlas.layers.longitude, [179.5, 180, 180.5, 181])
    item = next(validated_catalog(tmp_path / "out", shared).get_items("test-100m", recursive=True))
    assert item.bbox == [179.25, 53.75, -178.75, 55.25]
    assert len(item.geometry["coordinates"]) == 2
    assert "series" not in json.loads((tmp_path / "out/test/collection.json").read_text())["assets"]
    assert not (tmp_path / "out/test/series.zarr").exists()
