import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import windatlas
from tests.support import records
from tests.support.stac import validated_catalog


def test_nora10_as_a_grid(shared, build_with_cogs, tmp_path):
    table = pd.read_csv(shared / "data/site/NORA10_test.txt.gz", sep=r"\s+", skiprows=3)
    time = pd.to_datetime(table[["YEAR", "M", "D", "H"]].set_axis(["year", "month", "day", "hour"], axis=1))
    columns = {
        "HS": ("sea_surface_wave_significant_height", "m"),
        "TM": ("sea_surface_wave_mean_period", "s"),
        "DIRM": ("sea_surface_wave_from_direction", "degree"),
        "HS.1": ("sea_surface_wind_wave_significant_height", "m"),
        "TP.1": ("sea_surface_wind_wave_period_at_variance_spectral_density_maximum", "s"),
        "HS.2": ("sea_surface_swell_wave_significant_height", "m"),
    }
    variables = {
        f"c{i}": ("time", table[column], {"standard_name": name, "units": units})
        for i, (column, (name, units)) in enumerate(columns.items())
    }
    sea = records.save(xr.Dataset(variables, {"time": time.to_numpy(), "lat": 55.0, "lon": 3.0}), tmp_path / "sea.nc")
    atlas = build_with_cogs(
        records.save(records.wind(latitude=(55,), longitude=(3,)), tmp_path / "a.nc"), waves={"url": sea}
    )

    layers = atlas.layers.squeeze()
    total, angle = layers.sel(component="total"), np.radians(table.DIRM)
    assert float(total.mean_wave_height) == pytest.approx(2.2735, abs=1e-4)
    assert float(total.wave_return_value.sel(return_period=50)) == pytest.approx(12.643, abs=1e-3)
    assert float(total.max_wave_height) == pytest.approx(13.4)
    assert float(total.mean_wave_direction) == pytest.approx(np.degrees(stats.circmean(angle)), abs=0.01)
    np.testing.assert_allclose(layers.mean_wave_height, table[["HS", "HS.1", "HS.2"]].mean(), rtol=1e-4)
    np.testing.assert_allclose(
        layers.mean_wave_period,
        [table.TM.mean(), table["TP.1"][(table["TP.1"] > 0) & (table["HS.1"] > 0)].mean(), np.nan],
        rtol=1e-4,
    )
    series = atlas.series.squeeze()
    np.testing.assert_array_equal(series.wave_time, time)
    np.testing.assert_allclose(series.wave_height.sel(component="swell"), table["HS.2"], atol=1e-4)

    collection = validated_catalog(tmp_path / "out", shared).get_child("test")
    assert (
        next(collection.get_items("test-surface"))
        .assets["wave_return_value_swell_50"]
        .href.endswith("cog/wave_return_value_swell_50.tif")
    )
    assert collection.assets["series"].extra_fields["cube:dimensions"]["wave_time"]["step"] == "PT10800S"
    assert windatlas.verify(atlas) == {}


def test_real_era5_waves_reach_coastal_cells_from_sea_nodes_only(grids, build, tmp_path):
    file = next(grids.glob("era5-waves-northsea/*.nc"))
    source = records.save(records.wind(steps=8, latitude=(51, 55), longitude=(2, 7)), tmp_path / "a.nc")
    with pytest.warns(windatlas.AtlasWarning, match="the waves have none: wave_return_value"):
        atlas = build(source, waves={"url": file}, grid={"bounds": [3, 51.5, 6, 54], "resolution": 0.1})
    layers, stored = atlas.layers.sel(component="total"), xr.load_dataset(file).sortby("latitude")
    means, places = stored.swh.mean("time"), {"latitude": layers.latitude, "longitude": layers.longitude}
    share = means.notnull().astype(float).interp(places)
    expected = (means.fillna(0).interp(places) / share).where((share > 0.999999) | (layers.land == 0))
    assert ((share < 0.9) & expected.notnull()).sum() > 10
    np.testing.assert_allclose(layers.mean_wave_height, expected, rtol=1e-4)
    at_sea = {"latitude": 53.45, "longitude": 3.45}
    assert float(layers.mean_wave_period.sel(at_sea)) == pytest.approx(
        float(stored.mwp.interp(at_sea).mean()), rel=1e-4
    )
    assert 290 < layers.mean_wave_direction.sel(at_sea) < 345  # a north-westerly storm


def test_a_direction_to_which_waves_go_is_turned_round_and_an_unknown_one_is_not_guessed(build, tmp_path):
    wind = records.wind(steps=8)
    sea = xr.Dataset(
        {
            "hs": xr.full_like(wind.u10, 2).assign_attrs(units="m"),
            "thq": xr.full_like(wind.u10, 100).assign_attrs(units="degree"),
        }
    )
    source = records.save(wind, tmp_path / "a.nc")
    with pytest.warns(windatlas.AtlasWarning, match="The waves have no direction"):
        build(source, waves={"url": records.save(sea, tmp_path / "b.nc")}, name="unknown")
    sea.thq.attrs["standard_name"] = "sea_surface_wave_to_direction"
    np.testing.assert_allclose(
        build(source, waves={"url": records.save(sea, tmp_path / "b.nc")})["mean_wave_direction"], 280, atol=1e-3
    )
    with pytest.raises(windatlas.InputError, match="No usable wave height"):
        build(source, waves={"url": source}, name="none")


def test_gusts_come_from_the_peak_since_the_last_step(build, tmp_path):
    record = records.wind(steps=4 * 4383, latitude=(54,), longitude=(3, 3.5))
    gust = (
        (1.4 * records.speed(record, 10))
        .astype("f4")
        .assign_attrs(units="m s**-1", long_name="Maximum 10 metre wind gust")
    )
    layers = build(records.save(record.assign(fg10=gust, i10fg=0.9 * gust), tmp_path / "a.nc")).layers
    first, second = stats.lmoment(gust.groupby("time.year").max().values.astype(float) ** 2, [1, 2], axis=0)
    expected = np.sqrt(stats.gumbel_r.ppf(0.98, first - np.euler_gamma * second / np.log(2), second / np.log(2)))
    np.testing.assert_allclose(layers.gust_return_value.sel(return_period=50), expected, rtol=1e-5)
    np.testing.assert_allclose(layers.max_gust, gust.max("time"))


def test_failed_fits_are_nan_and_counted(build, tmp_path):
    record = records.wind(steps=4 * 3652, latitude=(54,), longitude=(3, 3.5))
    record.u100[:, 0, 0], record.v100[:, 0, 0] = record.u100[:, 0, 0].clip(-9, 9), 0  # the same maximum every year
    with pytest.warns(windatlas.AtlasWarning, match="return_value is NaN in [12] cases"):
        layers = build(records.save(record, tmp_path / "a.nc"), layers={"extreme_fit": "gev-likelihood"}).layers
    assert layers.return_value[..., 0].isnull().all()
