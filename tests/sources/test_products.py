"""What single products do that their files do not say, on synthetic files in their layouts."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.sources import layouts
from tests.support import records
from tests.support.extracts import extracted
from tests.support.records import save
from windatlas import AtlasWarning


def from_noaa(record, **attributes):
    attributes = {"level_desc": "10 m", "units": "m/s", "statistic": "Individual Obs"} | attributes
    return xr.Dataset({f"{c}wnd": record[f"{c}10"].assign_attrs(attributes) for c in "uv"})


def test_nceps_forecasts_are_warned_of_until_their_stamps_are_shifted(tmp_path):
    record = records.wind(steps=40)
    file = save(from_noaa(record, dataset="NCEP Reanalysis"), tmp_path / "a.nc")
    with pytest.warns(AtlasWarning, match="time_shift = 6"):
        extracted(file)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*time_shift")
        wind = extracted({"url": file, "time_shift": 6})
    np.testing.assert_array_equal(wind.time, record.time + pd.Timedelta(hours=6))
    np.testing.assert_allclose(wind.wind_speed[:, 0], records.speed(record, 10), atol=0.0051)


def test_an_ensembles_mean_wind_is_warned_of(tmp_path):
    with pytest.warns(AtlasWarning, match="means over an ensemble"):
        extracted(save(from_noaa(records.wind(steps=8), statistic="Ensemble Mean"), tmp_path / "a.nc"))


def test_ncars_gusts_by_start_and_forecast_hour(build, tmp_path):
    record = records.wind("2001-01-01 07:00", 48, "h")
    gust = (1.4 * records.speed(record, 10)).astype("f4")
    forecasts = xr.DataArray(
        gust.values.reshape(4, 12, 3, 4),
        {
            "forecast_initial_time": pd.date_range("2001-01-01 06:00", periods=4, freq="12h"),
            "forecast_hour": np.arange(1, 13),
            "latitude": record.latitude,
            "longitude": record.longitude,
        },
        attrs={"units": "m s**-1"},
    )
    files = [save(record, tmp_path / "a.nc"), save(forecasts.to_dataset(name="VAR_10FG"), tmp_path / "b.nc")]
    layer = build(files)["max_gust"]
    np.testing.assert_allclose(layer, gust.max("time"))
    assert layer.attrs["gusts_time_step"] == "1 hour"


@pytest.mark.parametrize(
    ("name", "units", "said"),
    [("fg10", "m s-1", "download every hour"), ("i10fg", "m s-1", "miss the peaks"), ("fg10", "", "has no units")],
)
def test_gusts_that_miss_peaks_or_cannot_be_read_are_warned_of(tmp_path, name, units, said):
    record = records.wind(steps=8)
    with pytest.warns(AtlasWarning, match=said):
        extracted(save(record.assign({name: abs(record.u10).assign_attrs(units=units)}), tmp_path / "a.nc"))


def test_waves_on_another_grid_in_the_winds_grib_file(build, tmp_path):
    record = layouts.base()
    layouts.grib(record, tmp_path)
    height = xr.full_like(record.u10[:, ::2, ::3], 2.5).assign_attrs(units="m")
    with (tmp_path / "download.grib").open("ab") as file:
        layouts.write_grib(file, height.to_dataset(name="swh"), {"swh": 140229})
    layers = build(tmp_path / "download.grib", waves={"url": tmp_path / "download.grib"}).layers
    np.testing.assert_allclose(layers.mean_wind_speed[0], records.speed(record).mean("time"), rtol=1e-4)
    assert float(layers.mean_wave_height.max()) == float(layers.mean_wave_height.min()) == pytest.approx(2.5)


def test_an_expected_period_is_not_taken_for_the_mean_one(build, tmp_path):
    record = records.wind(steps=8)
    measures = {
        "hs": (2, "m", "sea_surface_wave_significant_height"),
        "tmp": (7, "s", "sea_surface_wave_mean_period_from_variance_spectral_density_inverse_frequency_moment"),
        "mwp": (9, "s", "expected_wave_period"),
    }
    for name, (value, units, standard_name) in measures.items():
        record[name] = xr.full_like(record.u10, value).assign_attrs(units=units, standard_name=standard_name)
    file = save(record, tmp_path / "a.nc")
    np.testing.assert_allclose(build(file, waves={"url": file})["mean_wave_period"], 7)
