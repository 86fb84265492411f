"""`method = "refined"` in a build."""

import numpy as np
import xarray as xr

from tests.support import records

REFINED = {"method": "refined"}
VEER = 25


def finer(record):
    """Faster in winter and at noon, and turned clockwise."""
    time = record.time.dt
    factor = 1.1 * np.exp(
        0.1 * np.cos(2 * np.pi * (time.dayofyear - 1) / 365.25) - 0.05 * np.cos(2 * np.pi * time.hour / 24)
    )
    cos, sin = np.cos(np.radians(VEER)), np.sin(np.radians(VEER))
    u, v = factor * (cos * record.u100 + sin * record.v100), factor * (cos * record.v100 - sin * record.u100)
    u.attrs = v.attrs = {"units": "m s-1"}
    return xr.Dataset({"u100": u, "v100": v}).transpose("time", ...)


def test_other_years_get_the_cycles_and_the_veer_whatever_the_tiling(build, tmp_path):
    record = records.wind(steps=4000, longitude=np.arange(3, 6, 0.5))
    truth = finer(record)
    settings = {
        "source": records.save(record, tmp_path / "a.nc"),
        "reference": {"url": records.save(truth.sel(time="2002"), tmp_path / "fine.nc")},
        "calibration": REFINED,
    }
    atlas = build(**settings)
    np.testing.assert_allclose(atlas.series.wind_speed.squeeze(), records.speed(truth), rtol=0.025, atol=0.01)
    assert records.angle_between(atlas.series.wind_direction.squeeze(), records.direction(truth)).max() <= 0.51
    np.testing.assert_allclose(atlas["calibration_veer"], VEER, atol=0.01)
    assert atlas["calibration_veer"].sizes["calibration_sector"] == 12
    np.testing.assert_allclose(np.log(atlas["calibration_hourly_factor"].sel(hour=12)), 0.05, atol=0.005)
    np.testing.assert_allclose(np.log(atlas["calibration_monthly_factor"].sel(month=7)), -0.097, atol=0.005)
    records.assert_same_atlas(atlas, build(**settings, name="tiled", cluster={"tile": 4}))


def test_without_directions_the_speeds_are_still_refined(build, tmp_path):
    record = records.wind()
    truth = records.speed(finer(record))
    atlas = build(
        records.save(records.speed_record(records.speed(record)), tmp_path / "a.nc"),
        reference={"url": records.save(records.speed_record(truth), tmp_path / "fine.nc")},
        calibration=REFINED,
    )
    np.testing.assert_allclose(atlas.series.wind_speed.squeeze(), truth, rtol=0.025, atol=0.01)
    assert atlas["calibration_scale"].sizes["calibration_sector"] == 1
    assert "calibration_veer" not in atlas.layers
