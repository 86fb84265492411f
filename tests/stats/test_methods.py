"""The rules of the method, on synthetic records, against the plain reference and hand calculations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import genextreme

from tests.stats.winds import wind
from tests.support import records, reference
from windatlas import AtlasWarning, stats
from windatlas.layers import declared


def at_one_node(*arguments, **options):
    """The speed and the direction of `records.wind`, as Series."""
    node = records.wind(*arguments, latitude=(54,), longitude=(3,), **options).squeeze()
    return records.speed(node).to_series(), records.direction(node).to_series()


def test_sector_layers_follow_the_reference():
    speed, direction = at_one_node(steps=2920)
    layers = stats.rose(speed, direction, sectors=8)
    by_sector = [speed[reference.sector_of(direction, 8) == sector].to_numpy() for sector in range(8)]
    np.testing.assert_array_equal(layers.sector, np.arange(0, 360, 45))
    np.testing.assert_allclose(layers.sector_mean_wind_speed, list(map(np.mean, by_sector)), rtol=1e-5)
    fits = np.transpose(list(map(reference.weibull, by_sector)))
    np.testing.assert_allclose([layers.sector_weibull_scale, layers.sector_weibull_shape], fits, rtol=1e-5)


def test_a_year_of_a_few_hours_stays_out_of_the_annual_statistics():
    speed, _ = at_one_node(steps=4 * 3652 + 2)
    whole, with_stub = stats.climate(speed[:-2]), stats.climate(speed)
    np.testing.assert_array_equal(with_stub.year, np.arange(2001, 2011))
    xr.testing.assert_equal(with_stub.return_value, whole.return_value)


def test_two_winters_and_one_summer_count_as_one_year():
    time = pd.date_range("2001-10-01", periods=4 * 547, freq="6h")
    winter = (time.month > 9) | (time.month < 4)
    layers = stats.climate(pd.Series(np.where(winter, 12, 6), time), pd.Series(np.where(winter, 270, 90), time))
    assert float(layers.mean_wind_speed) == pytest.approx((182 * 12 + 183 * 6) / 365)
    assert float(layers.sector_frequency.sel(sector=270)) == pytest.approx(182 / 365)


def test_a_reference_on_offset_stamps_is_interpolated_to_the_sources():
    source, _ = at_one_node("2001-01-01 00:20", 800, "h")
    hourly, _ = at_one_node("2001-01-01", 801, "h", seed=5)
    between = (hourly.values[1:] + 2 * hourly.values[:-1]) / 3
    expected = reference.calibrated(source.values, 0, between, np.True_, 1)
    np.testing.assert_allclose(stats.calibrate(source, hourly).apply(source), expected, atol=1e-3)


def test_years_may_start_in_july_and_be_fitted_by_a_gev():
    speed, _ = at_one_node("1981-07-01", 4 * 10776)
    choice = {"extreme_fit": "gev-likelihood", "year_start_month": 7}
    layers = stats.climate(speed, **choice)
    maxima = speed.groupby((speed.index - pd.DateOffset(months=6)).year).max().loc[1981:2009]
    np.testing.assert_allclose(layers.annual_max_wind_speed.dropna("year"), maxima, rtol=1e-6)
    fitted = genextreme(*genextreme.fit(maxima, 0, loc=25, scale=2))
    np.testing.assert_allclose(layers.return_value, fitted.ppf([0.9, 0.98, 0.99]), rtol=1e-4)
    assert choice.items() <= layers.return_value.attrs.items()
    assert (layers.return_value_upper > layers.return_value).all()


def test_a_record_of_steps_over_an_hour_has_no_10_minute_extreme_and_says_why():
    note = "The record's steps are over an hour apart: return_value_10min, spectral_correction."
    with pytest.warns(AtlasWarning) as caught:
        layers = stats.climate(wind(years=10, freq="3h")[0])
    assert any(note in str(warning.message) for warning in caught)
    assert "return_value" in layers
    assert not {"return_value_10min", "spectral_correction"} & set(layers)


def test_a_newly_declared_layer_with_a_sum_of_its_own_is_computed_too(monkeypatch):
    monkeypatch.setattr(declared, "__path__", [*declared.__path__, str(Path(__file__).parents[1] / "layers/toy")])
    speed, direction = wind()
    expected = [((speed > limit) & (direction > 180)).groupby(speed.index.month).sum() for limit in (5, 15)]
    np.testing.assert_array_equal(stats.climate(speed, direction).westerly_steps, expected)
