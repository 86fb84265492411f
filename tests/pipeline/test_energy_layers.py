"""Uncertainty, density and energy, through whole builds."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import windatlas
from tests.stats.winds import horns_rev
from tests.support import records
from windatlas.pipeline import pieces


def test_calibration_widens_the_limits_and_tiling_does_not_change_them(grids, build_with_cogs, build, tmp_path):
    url = records.save(horns_rev(grids).isel(time=slice(None, None, 6)), tmp_path / "a.nc")
    settings = {
        "heights": [100],
        "series": {"store": False},
        "grid": {"resolution": 0.05},
        "layers": {"turbines": "IEA-15MW"},
    }
    plain = build_with_cogs(url, name="plain", **settings)
    assert Path(plain.url, "cog/annual_energy_iea_reference_15mw_240_100m.tif").exists()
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
