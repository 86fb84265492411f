"""Uncertainty, density and energy, through whole builds."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import windatlas
from tests.support import records
from windatlas.pipeline import pieces

NODE = {"latitude": 55.5, "longitude": 7.75, "height": 100}


def test_horns_rev_energy_and_variability(shared, grids, build_with_cogs):
    files = grids / "era5-hornsrev-1997-2008"
    atlas = build_with_cogs(
        files, layers={"turbines": [shared / "data/turbines/IEA_Reference_15MW_240.csv", "NREL-5MW"]}
    )
    cell = atlas.layers.sel(NODE)
    assert float(cell.annual_energy[0]) == pytest.approx(80.59, rel=1e-4)
    assert float(cell.capacity_factor[0]) == pytest.approx(9193.3 / 15_000, rel=1e-3)
    assert (cell.annual_energy_p90 < cell.annual_energy).all()
    assert (shared / atlas.url / "cog/annual_energy_iea_reference_15mw_240_100m.tif").exists()

    record = xr.concat([xr.load_dataset(file) for file in sorted(files.iterdir())], "time")
    speed = records.speed(record).sel(latitude=55.5, longitude=7.75).to_series()
    annual, hourly = speed.groupby(speed.index.year).mean(), speed.groupby(speed.index.hour).mean()
    seasonal = speed.groupby(speed.index.month % 12 // 3).mean()
    for name, expected in {
        "interannual_variability": annual.std() / annual.mean(),
        "trend": 10 * stats.linregress(annual.index, annual).slope,
        "diurnal_range": np.ptp(hourly) / hourly.mean(),
        "seasonal_range": np.ptp(seasonal) / seasonal.mean(),
        "year_month_mean_wind_speed": speed.resample("MS").mean().to_numpy().reshape(12, 12),
        "annual_power_density": (0.6125 * speed**3).groupby(speed.index.year).mean(),
    }.items():
        np.testing.assert_allclose(cell[name], expected, rtol=1e-4, err_msg=name)
    for name in ("mean_wind_speed", "monthly_mean_wind_speed", "return_value"):
        assert ((cell[f"{name}_lower"] < cell[name]) & (cell[name] < cell[f"{name}_upper"])).all()


def test_calibration_widens_the_limits_and_tiling_does_not_change_them(grids, build):
    url = grids / "era5-hornsrev-1997-2008"
    settings = {
        "heights": [100],
        "series": {"store": False},
        "grid": {"resolution": 0.05},
        "layers": {"turbines": "NREL-5MW"},
    }
    plain = build(url, name="plain", **settings).layers
    settings |= {"reference": {"url": url, "period": [2007, 2007]}}
    calibrated = build({"url": url, "levels": [10]}, **settings).layers
    xr.testing.assert_equal(
        calibrated, build({"url": url, "levels": [10]}, name="small", cluster={"tile": 4}, **settings).layers
    )
    for upper, lower in (("mean_wind_speed_upper", "mean_wind_speed_lower"), ("annual_energy", "annual_energy_p90")):
        assert (calibrated[upper] - calibrated[lower] > plain[upper] - plain[lower]).all()


def test_real_density_enters_power_density_and_energy(grids, build, tmp_path):
    file = next(grids.glob("era5-oldcds-berlin-2017/*.nc"))
    (curve := tmp_path / "ramp.csv").write_text("Wind Speed [m/s],Power [kW]\n3,0\n12,3000\n25,3000\n")
    cell = build(file, layers={"turbines": [curve]}).layers.isel(height=0, latitude=0, longitude=1, turbine=0)
    node = xr.load_dataset(file).isel(latitude=1, longitude=1)
    speed, temperature = records.speed(node), node.t2m - 0.0065 * 98
    density = node.sp * (temperature / (node.t2m + 0.013)) ** (9.80665 / 287.05 / 0.0065) / (287.05 * temperature)
    standard = speed * (density / 1.225) ** (1 / 3)
    for name, expected in {
        "air_density": density,
        "standard_density_wind_speed": standard,
        "power_density": 0.5 * density * speed**3,
        "capacity_factor": np.interp(standard, [3, 12, 25], [0, 1, 1], right=0),
    }.items():
        assert float(cell[name]) == pytest.approx(float(np.mean(expected)), rel=5e-5), name
    assert "air_density" not in build(file, name="plain", layers={"air_density": False}).layers


def test_temperature_for_part_of_the_record_is_not_used_or_is_filled(build, tmp_path, monkeypatch):
    record = records.wind()
    air = xr.Dataset(
        {
            "t2m": xr.full_like(record.u10, 268).assign_attrs(units="K"),
            "sp": xr.full_like(record.u10, 1013).assign_attrs(units="hPa"),
        }
    )
    records.save(record, tmp_path / "data" / "wind.nc")
    records.save(air.isel(time=slice(700)), tmp_path / "data" / "air.nc")
    with pytest.warns(windatlas.AtlasWarning, match="air density is taken as 1.225"):
        assert "air_density" not in build(tmp_path / "data").layers
    records.save(air.where(air.time.dt.month != 5), tmp_path / "data" / "air.nc")
    monkeypatch.setattr(pieces, "TASK_BYTES", 20_000)  # so that whole pieces lie within the gap
    with pytest.warns(windatlas.AtlasWarning, match="missing at 8% of the steps"):
        layers = build(tmp_path / "data", name="filled").layers
    np.testing.assert_allclose(layers.air_density, 1.3032, rtol=1e-4)  # 100014 Pa and 267.36 K at 100 m
    np.testing.assert_array_equal(layers.coverage, 1)


def test_a_short_record_gives_a_warning_and_no_number(build, tmp_path):
    with pytest.warns(windatlas.AtlasWarning, match="5 complete years and the record has 2: mean_wind_speed_lower"):
        layers = build(
            records.save(records.wind(steps=2920), tmp_path / "a.nc"), layers={"turbines": ["NREL-5MW"]}
        ).layers
    assert not {"mean_wind_speed_upper", "trend", "annual_energy_p90", "interannual_variability"} & set(layers)


def test_years_may_start_in_july_and_be_fitted_by_a_gev(build, tmp_path):
    record = records.wind("1981-07-01", 4 * 10776, latitude=(54,), longitude=(3,))
    layers = build(
        records.save(record, tmp_path / "a.nc"), layers={"extreme_fit": "gev-likelihood", "year_start_month": 7}
    ).layers
    speed = records.speed(record).squeeze().to_series()
    maxima = speed.groupby((speed.index - pd.DateOffset(months=6)).year).max().loc[1981:2009]
    np.testing.assert_allclose(layers.annual_max_wind_speed.squeeze().dropna("year"), maxima, rtol=1e-6)
    fitted = stats.genextreme(*stats.genextreme.fit(maxima, 0, loc=25, scale=2))
    np.testing.assert_allclose(layers.return_value.squeeze(), fitted.ppf([0.9, 0.98, 0.99]), rtol=1e-4)
    assert {key: layers.return_value.attrs[key] for key in ("extreme_fit", "year_start_month")} == {
        "extreme_fit": "gev-likelihood",
        "year_start_month": 7,
    }
    assert (layers.return_value_upper > layers.return_value).all()
