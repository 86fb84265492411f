"""The layers of the 10-minute extreme wind, in builds from synthetic records."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.calibration.test_map import geotiff
from tests.science.test_design_wind import factor, smooth_wind
from tests.support import records

TABLE = {"latitude": 54, "longitude": 3, "height": 100, "units": "m/s", "time_zone": "UTC", "stamp": "instant"}


def speeds(years=1, minutes=60):
    """At 2 by 2 nodes, of which the eastern ones vary less."""
    time = pd.date_range("2001", str(2001 + years), freq=f"{minutes}min", inclusive="left")
    speed = xr.DataArray(np.abs(smooth_wind(len(time), 1440 // minutes)), {"time": time})
    nodes = records.wind(steps=1, latitude=(54, 55), longitude=(3, 4)).u100.isel(time=0, drop=True)
    return 10 + (speed - 10) * xr.ones_like(nodes) * [1, 0.5]


def saved(speed, path):
    return records.save(records.speed_record(speed), path)


def test_cells_take_the_factor_of_their_nodes_whatever_the_tiles_and_without_a_series(build, tmp_path):
    speed = speeds(years=10)
    speed[5000:5500, 0, 0], speed[:, 1, 1] = np.nan, np.nan
    source, grid = saved(speed, tmp_path / "a.nc"), {"bounds": [2.9, 53.9, 4.1, 54.3], "resolution": 0.2}
    layers = build(source, grid=grid).layers
    factors = layers.spectral_correction.squeeze("height").values
    # The build cuts ten years into two blocks, and so into other segments than `factor` does.
    assert factors[0, [0, -1]] == pytest.approx([factor(speed.values[:, 0, i]) for i in (0, 1)], abs=0.002)
    assert (np.diff(factors[0]) < 0).all()
    np.testing.assert_array_equal(np.isnan(factors), layers.mean_wind_speed.squeeze("height").isnull())
    xr.testing.assert_equal(layers.return_value_10min, layers.return_value * layers.spectral_correction)

    other = build(source, grid=grid, name="other", cluster={"tile": 4}, series={"store": False}).layers
    xr.testing.assert_equal(other.return_value_10min, layers.return_value_10min)


def test_a_map_keeps_the_factor_and_a_calibration_that_widens_the_distribution_lowers_it(build, tmp_path):
    speed = speeds()
    source, plain = saved(speed, tmp_path / "a.nc"), factor(speed.values[:, 0, 0])
    grid = {"bounds": [2.9, 53.9, 3.1, 54.1], "resolution": 0.2}
    on_map = {"kind": "map", "url": geotiff(tmp_path / "m_100m.tif", np.full((8, 8), 13.0)), "period": [2001, 2001]}
    assert build(source, grid=grid, reference=on_map)["spectral_correction"].item() == pytest.approx(plain, abs=1e-4)

    wider = {"url": saved(speed**1.1, tmp_path / "b.nc")}
    cell = build(source, grid=grid, reference=wider, name="wider").layers.squeeze()
    assert 1.03 < cell.spectral_correction < plain - 0.04
    relative_maximum = (cell.annual_max_wind_speed * cell.spectral_correction / cell.mean_wind_speed).item()
    assert relative_maximum == pytest.approx(
        plain * speed.values[:, 0, 0].max() / speed.values[:, 0, 0].mean(), rel=0.03
    )


def test_a_table_of_ten_minute_means_needs_no_correction_and_one_year_gives_no_return_value(build, tmp_path):
    speeds(minutes=10)[:, 0, 0].to_pandas().rename("speed").round(2).to_csv(tmp_path / "mast.csv")
    layers = build({"url": tmp_path / "mast.csv", **TABLE}).layers
    assert layers.spectral_correction.item() == 1
    assert "return_value_10min" not in layers


def test_wind_from_hourly_pressure_gets_the_factor_of_its_own_series(build, tmp_path):
    axes = {"latitude": np.arange(45, 66, 2.5), "longitude": np.arange(-7.5, 15, 2.5)}
    latitude, longitude = (xr.DataArray(values, {name: values}) for name, values in axes.items())
    field = 101_000 - 18 * speeds()[:, 0, 0].drop_vars(axes) * (latitude - 55) + 0 * longitude
    url = records.save(xr.Dataset({"slp": field.astype("f4").assign_attrs(units="Pa")}), tmp_path / "slp.nc")
    atlas = build({"url": url, "kind": "pressure"}, grid={"bounds": [3, 55, 3.5, 55.5], "resolution": 0.5})
    expected = factor(atlas.series.wind_speed.values.ravel())
    assert atlas["spectral_correction"].item() == pytest.approx(expected, abs=1e-3)
    assert expected > 1.05
