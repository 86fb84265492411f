"""Real records against values computed independently of this package."""

import numpy as np
import pytest
import xarray as xr

import windatlas
from benchmarks import monthly_maxima, real_pairs
from tests.support import records

NODE = {"latitude": 55.5, "longitude": 7.75}


@pytest.fixture
def horns_rev(grids, s3):
    bucket = s3.bucket()
    s3.upload(grids / "era5-hornsrev-1997-2008", f"{bucket}/era5")
    return bucket


def test_horns_rev_from_s3_to_s3(horns_rev, dask_client, tmp_path):
    settings = {"name": "test", "heights": [60, 100, 150], "source": {"url": f"{horns_rev}/era5/*.nc"}}
    windatlas.build(settings | {"extract": {"url": tmp_path}}, dask_client, output=f"{horns_rev}/atlases")
    layers = xr.open_zarr(f"{horns_rev}/atlases/test/layers.zarr").sel(NODE)
    np.testing.assert_allclose(layers.mean_wind_speed, [9.3416, 9.7404, 10.1051], rtol=1e-4)
    outer = [np.log(9.7404 / 9.3416) / np.log(100 / 60), np.log(10.1051 / 9.7404) / np.log(150 / 100)]
    np.testing.assert_allclose(layers.shear_exponent[[0, 2]], outer, rtol=1e-3)
    at_100 = layers.sel(height=100)
    for name, expected in {
        "weibull_scale": 10.9951,
        "weibull_shape": 2.2922,
        "power_density": 953.60,
        "running_mean_min": 9.7286,
        "running_mean_percentile": [9.7314, 9.7429, 9.7543],
        "running_mean_max": 9.7572,
        "return_value": [34.819, 39.191, 40.899],
        "coverage": 1,
    }.items():
        np.testing.assert_allclose(at_100[name], expected, rtol=1e-4, err_msg=name)
    # By one periodogram of all twelve years: m0 goes from 20.29 to 22.49, and m2 from 9.34 to 547.7.
    assert float(at_100.spectral_correction) == pytest.approx(1.138, abs=5e-4)
    assert float(at_100.return_value_10min.sel(return_period=50)) == pytest.approx(44.6, abs=0.05)
    frequencies = [
        0.0476,
        0.0405,
        0.0455,
        0.0654,
        0.0836,
        0.0649,
        0.0702,
        0.1069,
        0.1269,
        0.1159,
        0.1305,
        0.1021,
    ]
    np.testing.assert_allclose(at_100.sector_frequency, frequencies, atol=6e-5)
    series = xr.open_zarr(f"{horns_rev}/atlases/test/series.zarr").sel(NODE).sel(height=100)
    assert float(series.wind_speed.mean()) == pytest.approx(9.7404, rel=1e-4)


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [("wasp", (11.0501, 2.3412)), ("likelihood", (10.9894, 2.2874)), ("plot", (10.9846, 2.2953))],
)
def test_horns_rev_by_the_other_estimators(grids, build, estimator, expected):
    layers = build(grids / "era5-hornsrev-1997-2008", layers={"weibull_fit": estimator}).layers.sel(NODE).squeeze()
    np.testing.assert_allclose([layers.weibull_scale, layers.weibull_shape], expected, rtol=1e-3)
    assert layers.weibull_scale.attrs["weibull_fit"] == estimator


def test_horns_rev_10_m_calibrated_on_one_year_of_100_m(grids, build):
    url = grids / "era5-hornsrev-1997-2008"
    reference = {"url": url, "period": [2007, 2007]}
    atlas = build({"url": url, "levels": [10]}, reference=reference, heights=[100])
    layers = atlas.layers.sel(NODE).squeeze()
    exponent = 2.3985 / 2.2585
    assert float(layers.calibration_exponent) == pytest.approx(exponent, rel=1e-4)
    assert float(layers.calibration_scale) == pytest.approx(11.4776 / 9.3279**exponent, rel=2e-4)
    assert float(layers.mean_wind_speed) == pytest.approx(9.7388, rel=1e-4)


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
