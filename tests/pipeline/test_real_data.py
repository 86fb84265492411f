"""Real records against values computed independently of this package."""

import numpy as np
import pytest
import xarray as xr

import windatlas
from benchmarks import monthly_maxima, real_pairs
from tests.pipeline.conftest import only_few_layers
from tests.support import records

NODE = {"latitude": 55.5, "longitude": 7.75}


@pytest.fixture
def horns_rev(grids, s3):
    bucket = s3.bucket()
    s3.upload(grids / "era5-hornsrev-1997-2008", f"{bucket}/era5")
    return bucket


@only_few_layers("return_value", "return_value_10min", "spectral_correction")
def test_horns_rev_from_s3_to_s3(horns_rev, dask_client, tmp_path):
    settings = {"name": "test", "heights": [100], "source": {"url": f"{horns_rev}/era5/*.nc"}}
    windatlas.build(settings | {"extract": {"url": tmp_path}}, dask_client, output=f"{horns_rev}/atlases")
    layers = xr.open_zarr(f"{horns_rev}/atlases/test/layers.zarr").sel(NODE)
    np.testing.assert_allclose(layers.mean_wind_speed, 9.7404, rtol=1e-4)
    at_100 = layers.sel(height=100)
    np.testing.assert_allclose(at_100.return_value, [34.819, 39.191, 40.899], rtol=1e-4)
    # By one periodogram of all twelve years: m0 goes from 20.29 to 22.49, and m2 from 9.34 to 547.7.
    assert float(at_100.spectral_correction) == pytest.approx(1.138, abs=5e-4)
    assert float(at_100.return_value_10min.sel(return_period=50)) == pytest.approx(44.6, abs=0.05)
    series = xr.open_zarr(f"{horns_rev}/atlases/test/series.zarr").sel(NODE).sel(height=100)
    assert float(series.wind_speed.mean()) == pytest.approx(9.7404, rel=1e-4)


@pytest.mark.parametrize("sectors", [1, 12])
def test_german_bight_is_recovered_from_a_block_mean_of_itself(grids, build, tmp_path, sectors):
    fine = grids / "era5-german-bight-2007" / "data1.nc"
    field = xr.load_dataset(fine)[["u100", "v100"]]
    coarse = field.coarsen(latitude=3, longitude=3, boundary="pad").mean(keep_attrs=True)
    source = records.save(coarse.drop_encoding(), tmp_path / "coarse.nc")
    atlas = build(source, reference={"url": fine}, calibration={"sectors": sectors})
    truth = records.speed(field).mean("valid_time").sortby("latitude")
    assert float(truth.max() / truth.min()) > 1.3
    np.testing.assert_allclose(atlas["mean_wind_speed"].squeeze("height"), truth, rtol=0.005)


@pytest.mark.parametrize("pairs", [real_pairs.nacelle_pairs, real_pairs.mast_pairs])
def test_corrected_monthly_maxima_are_within_6_percent_of_measured_10_minute_ones(shared, tmp_path, pairs):
    trial = monthly_maxima.Trial(next(pairs(tmp_path)), tmp_path)
    calibrated = [trial.calibrated("weibull"), trial.calibrated("refined", as_table=True)]
    for errors in (trial.uncalibrated(), trial.scaled(), *calibrated):
        assert errors.hourly < -9
        assert abs(errors.corrected) < 6
        assert errors.hourly + 4 < errors.by_layer < errors.corrected
