"""Real ERA5 at Horns Rev, against values that were computed independently of this package."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import linregress

from tests.stats.winds import horns_rev
from tests.support import records
from windatlas import stats

FREQUENCIES = [0.0476, 0.0405, 0.0455, 0.0654, 0.0836, 0.0649, 0.0702, 0.1069, 0.1269, 0.1159, 0.1305, 0.1021]


@pytest.fixture(scope="module")
def node(grids):
    return horns_rev(grids).sel(latitude=55.5, longitude=7.75, drop=True).drop_attrs()


@pytest.fixture(scope="module")
def layers(node, shared):
    turbines = [shared / "data/turbines/IEA_Reference_15MW_240.csv", "NREL-5MW"]
    return stats.climate(records.speed(node), records.direction(node), turbines=turbines)


def test_the_wind_climate(layers):
    for name, expected in {
        "mean_wind_speed": 9.7404,
        "weibull_scale": 10.9951,
        "weibull_shape": 2.2922,
        "power_density": 953.60,
        "running_mean_min": 9.7286,
        "running_mean_percentile": [9.7314, 9.7429, 9.7543],
        "running_mean_max": 9.7572,
        "return_value": [34.819, 39.191, 40.899],
        "coverage": 1,
    }.items():
        np.testing.assert_allclose(layers[name], expected, rtol=1e-4, err_msg=name)
    np.testing.assert_allclose(layers.sector_frequency, FREQUENCIES, atol=6e-5)
    # By one periodogram of all twelve years: m0 goes from 20.29 to 22.49, and m2 from 9.34 to 547.7.
    assert float(layers.spectral_correction) == pytest.approx(1.138, abs=5e-4)
    assert float(layers.return_value_10min.sel(return_period=50)) == pytest.approx(44.6, abs=0.05)


def test_other_heights_and_the_shear_between_them(node):
    levels = xr.concat([records.speed(node, 10), records.speed(node)], "height").assign_coords(height=[10, 100])
    layers = stats.climate(stats.at_height(levels, [60, 100, 150]), layers=["mean_wind_speed", "shear_exponent"])
    np.testing.assert_allclose(layers.mean_wind_speed, [9.3416, 9.7404, 10.1051], rtol=1e-4)
    outer = [np.log(9.7404 / 9.3416) / np.log(100 / 60), np.log(10.1051 / 9.7404) / np.log(150 / 100)]
    np.testing.assert_allclose(layers.shear_exponent[[0, 2]], outer, rtol=1e-3)


@pytest.mark.parametrize(
    ("method", "expected"),
    [("wasp", (11.0501, 2.3412)), ("likelihood", (10.9894, 2.2874)), ("plot", (10.9846, 2.2953))],
)
def test_the_other_estimators(node, method, expected):
    fit = stats.weibull(records.speed(node), method)
    np.testing.assert_allclose([fit.weibull_scale, fit.weibull_shape], expected, rtol=1e-3)
    assert fit.weibull_scale.attrs["weibull_fit"] == method


def test_10_m_calibrated_on_one_year_of_100_m(node):
    low = records.speed(node, 10)
    fit = stats.calibrate(low, records.speed(node).sel(time="2007"))
    exponent = 2.3985 / 2.2585
    assert fit.parameters.calibration_exponent.item() == pytest.approx(exponent, rel=1e-4)
    assert fit.parameters.calibration_scale.item() == pytest.approx(11.4776 / 9.3279**exponent, rel=2e-4)
    assert float(fit.apply(low).mean()) == pytest.approx(9.7388, rel=1e-4)


def test_energy(node, layers):
    assert float(layers.annual_energy[0]) == pytest.approx(80.59, rel=1e-4)
    assert float(layers.capacity_factor[0]) == pytest.approx(9193.3 / 15_000, rel=1e-3)
    assert (layers.annual_energy_p90 < layers.annual_energy).all()
    assert float(stats.power(records.speed(node), "IEA-15MW").mean()) == pytest.approx(9.1933, rel=1e-4)


def test_variability_and_limits(node, layers):
    speed = records.speed(node).to_series()
    annual, hourly = speed.groupby(speed.index.year).mean(), speed.groupby(speed.index.hour).mean()
    seasonal = speed.groupby(speed.index.month % 12 // 3).mean()
    for name, expected in {
        "interannual_variability": annual.std() / annual.mean(),
        "trend": 10 * linregress(annual.index, annual).slope,
        "diurnal_range": np.ptp(hourly) / hourly.mean(),
        "seasonal_range": np.ptp(seasonal) / seasonal.mean(),
        "year_month_mean_wind_speed": speed.resample("MS").mean().to_numpy().reshape(12, 12),
        "annual_power_density": (0.6125 * speed**3).groupby(speed.index.year).mean(),
    }.items():
        np.testing.assert_allclose(layers[name], expected, rtol=1e-4, err_msg=name)
    for name in ("mean_wind_speed", "monthly_mean_wind_speed", "return_value"):
        assert ((layers[f"{name}_lower"] < layers[name]) & (layers[name] < layers[f"{name}_upper"])).all()
