"""Limits, P90, extremes and waves in the site report and the survey."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, stats

import windatlas
from tests.support import records
from windatlas.core.timeaxis import HOUR, TimeAxis
from windatlas.science import extremes, storms, waves
from windatlas.store.series import WindSeries
from windatlas.studies.footprint.findings import Sea, footprint

PLACE = {"latitude": (54,), "longitude": (3, 3.5)}
LIMITS = windatlas.WindowLimits(1.5, 10, 6)


@pytest.fixture(scope="module")
def record():
    """Synthetic: 21 years of wind and gusts."""
    wind = records.wind(steps=4 * 7670, **PLACE)
    return wind.assign(fg10=(1.4 * records.speed(wind, 10)).astype("f4").assign_attrs(units="m s**-1"))


@pytest.fixture(scope="module")
def built(record, client, tmp_path_factory):
    """Calibrated, with waves on twice the wind's step."""
    folder = tmp_path_factory.mktemp("design")
    height = (records.speed(record)[::2] / 5).astype("f4").assign_attrs(units="m")
    sea = xr.Dataset({"swh": height, "mwp": (4 + height).assign_attrs(units="s")})
    reference = records.speed(record)[:1460]
    reference *= 1 + 0.08 * np.sin(reference.time.dt.month)
    config = {
        "output": folder / "out",
        "source": {"url": records.save(record, folder / "wind.nc")},
        "waves": {"url": records.save(sea, folder / "sea.nc")},
        "layers": {"turbines": ["IEA-15MW"], "year_start_month": 7},
    }
    calibrated = {"reference": {"url": records.save(records.speed_record(reference), folder / "reference.nc")}}
    return {
        "full": windatlas.build(config | calibrated | {"name": "full"}, client),
        "bare": windatlas.build(config | {"name": "bare", "series": {"store": False}}, client),
    }


@pytest.fixture(scope="module")
def site(built):
    return windatlas.site(built["full"], 54, 3)


def test_p90_agrees_with_the_layer_and_holds_the_calibration(built, site, shared, tmp_path):
    found = site.to_dict()
    (own,) = found["energy_exceedance"]["turbines"]
    assert own["p90"][1] == pytest.approx(found["annual_energy_p90"][0], rel=1e-6)
    assert own["p90"][0] < own["p90"][1] < own["p50"] - 1.282 * own["calibration_error"] < 0.99 * own["p50"]
    curve = tmp_path / "another-name.csv"
    curve.write_bytes((shared / "data/turbines/IEA_Reference_15MW_240.csv").read_bytes())
    asked = windatlas.site(built["full"], 54, 3, turbine=curve).to_dict()["energy_exceedance"]["turbines"][0]
    assert asked["calibration_error"] / own["calibration_error"] == pytest.approx(
        stats.t.ppf(0.975, 11) / 1.96, rel=0.02
    )


def test_sector_limits_storms_and_straying_match_pandas(site):
    found, table = site.to_dict(), site.series[["wind_speed", "wind_direction"]].to_dataframe()
    speed = table.wind_speed.astype(float)
    west = speed.where(table.wind_direction.between(255, 285, "left"))
    sector = found["limits"]["sector"]
    width = sector["upper"][9] - sector["lower"][9]
    assert 0.9 < width / (2 * 2.086 * west.resample("YS").mean().sem()) < 1.8  # persistence only widens
    annual = speed.resample("YS").mean()
    lowest = annual.rolling(10).mean().min() / annual.mean() - 1
    assert found["limits"]["short_record"]["lowest"] == pytest.approx(lowest, abs=2e-5)
    first, second = stats.lmoment(west.resample("YS-JUL").max().to_numpy()[1:-1] ** 2, [1, 2])
    fit = stats.gumbel_r(first - np.euler_gamma * second / np.log(2), second / np.log(2))
    assert found["extremes"]["sector"]["return_value"][9, 1] == pytest.approx(np.sqrt(fit.ppf(0.98)), rel=1e-4)
    assert found["extremes"]["storms"][0]["time"] == f"{speed.idxmax().isoformat()}Z"


def test_the_curve_and_the_waves_pass_through_the_layers(site):
    found = site.to_dict()
    curve = found["extremes"]["fit"]["curve"]
    for key, layer in {"value": "return_value", "lower": "return_value_lower", "upper": "return_value_upper"}.items():
        np.testing.assert_allclose(
            np.interp([10, 50, 100], curve["return_period"], curve[key]), found[layer], rtol=1e-3
        )
    np.testing.assert_allclose(
        found["waves"]["components"]["total"]["return_value"], found["wave_return_value"][0], 2e-3
    )


@pytest.mark.parametrize(("name", "said"), [("full", "A window is 12 hours"), ("bare", "no wave rose")])
def test_the_page(built, name, said):
    html = windatlas.site(built[name], 54, 3).html()
    for text in (said, "Anderson-Darling", "50-year gust", "P90 over 11 years", "JONSWAP", "The nearest coast is"):
        assert text in html
    assert not re.search(r">[^<]*\bnan\b", html)
    assert "wind beyond 80 years reach past four times" in html
    assert "gusts beyond 80 years" in built[name].layers.attrs["warnings"]
    shown = re.findall(r">([\d,.]+)<", html.split("Fetch (km)")[1].split("</tr>")[0])
    np.testing.assert_allclose([float(own.replace(",", "")) for own in shown], built[name]["fetch"][:, 0, 0], atol=0.5)


def test_without_a_series_a_peak_period_is_not_taken_for_a_mean_one(build, tmp_path):
    wind = records.wind(steps=8, **PLACE)
    wind["swh"], wind["pp1d"] = (
        xr.full_like(wind.u10, own).assign_attrs(units=unit) for own, unit in ((2, "m"), (10, "s"))
    )
    file = records.save(wind, tmp_path / "a.nc")
    atlas = build(file, waves={"url": file}, series={"store": False})
    total = windatlas.site(atlas, 54, 3).to_dict()["waves"]["components"]["total"]
    assert np.isnan(total["mean_period"])
    assert total["mean_peak_period"] == total["spectra"]["peak_period"] == 10


def test_between_heights_the_years_power_densities_still_average_to_the_whole(build, tmp_path):
    atlas = build(records.save(records.wind(**PLACE), tmp_path / "a.nc"), heights=[10, 100])
    layers = windatlas.site(atlas, 54, 3, 40).layers
    assert layers.annual_power_density.item() == pytest.approx(layers.power_density.item(), rel=1e-5)


@pytest.mark.parametrize(("layer", "seen"), [("gust", "max_gust"), ("wave", "max_wave_height")])
def test_maps_name_the_largest_value_seen(built, tmp_path, layer, seen):
    windatlas.plot(built["bare"], f"{layer}_return_value", tmp_path / "map.svg")
    words = " ".join(re.findall(r">([^<]+)</text>", (tmp_path / "map.svg").read_text("utf-8")))
    assert f"largest value seen is {float(built['bare'][seen].max()):.1f} m" in words


def test_a_short_record_warns_and_gives_no_number(atlases):
    with pytest.warns(windatlas.AtlasWarning, match="5 complete years; the record has 1"):
        found = windatlas.site(atlases("plain"), 54, 3).to_dict()
    assert found["energy_exceedance"]["turbines"] == []
    assert found["limits"]["sector"] is found["limits"]["short_record"] is found["extremes"]["fit"] is None


def test_nora10_as_a_table(shared, tmp_path):
    file, page = shared / "data/site/NORA10_test.txt.gz", tmp_path / "survey.html"
    done = records.run("survey", file, "--json", "-o", page, "--wave-limit", 2, "--wind-limit", 99, "--window-hours", 3)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout, parse_constant=pytest.fail)["sites"][0]["waves"]
    total, table = found["components"]["total"], pd.read_csv(file, sep=r"\s+", skiprows=3)
    assert total["mean_height"] == pytest.approx(2.2735, abs=1e-4)
    assert total["return_value"][1] == pytest.approx(12.643, abs=1e-3)
    assert total["height_by_period"][4][12] == pytest.approx(((table.HS // 0.5 == 4) & (table.TM // 0.5 == 12)).mean())
    np.testing.assert_allclose(found["weather_windows"]["monthly_share"], (table.HS < 2).groupby(table.M).mean())
    real = table[(table["TP.1"] > 0) & (table["HS.1"] > 0)]  # the other rows hold 0 s from 220 degrees
    assert found["components"]["wind_sea"]["mean_peak_period"] == pytest.approx(real["TP.1"].mean())
    assert found["components"]["wind_sea"]["mean_direction"] == pytest.approx(stats.circmean(real["DIRP.1"], 360))
    assert "largest seen 13.4 m" in page.read_text("utf-8")


@pytest.mark.parametrize("spectrum", [waves.pierson_moskowitz, waves.jonswap])
def test_spectra_integrate_to_their_height_and_peak_at_their_period(spectrum):
    frequency = np.arange(0.01, 5, 1e-4)
    density = spectrum(frequency, 3, 8)
    assert integrate.trapezoid(density, frequency) == pytest.approx(9 / 16, rel=1e-5)
    assert frequency[density.argmax()] == pytest.approx(1 / 8)


def test_the_weibull_fit_ignores_both_tails():
    heights = stats.weibull_min.ppf((np.arange(20000) + 0.5) / 20000, 1.6, scale=2.5)
    heights[:1500], heights[-1500:] = 0, 20
    assert waves.height_weibull(heights, np.ones(20000)) == pytest.approx((2.5, 1.6), rel=1e-3)
    assert np.isnan(waves.height_weibull(np.ones(50), np.ones(50)).shape)


@pytest.mark.parametrize(("wind_start", "share", "limit"), [(0, 3 / 8, 10), (1000 * HOUR, 5 / 8, None)])
def test_weather_windows_by_hand(wind_start, share, limit):
    seas = {"total": Sea(np.array([1, 1, 1, 1.5, 1, np.nan, 1, 1, 2]))}
    wind = WindSeries(TimeAxis(wind_start, 3 * HOUR, 9), 10, np.array([5, 5, 5, 5, 5, 5, 5, 10, 5.0]))
    found = footprint(TimeAxis(0, 3 * HOUR, 9), seas, wind, LIMITS).weather_windows
    assert (found.share, found.wind_limit) == (share, limit)


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf])
def test_impossible_limits_are_refused(value):
    with pytest.raises(windatlas.InputError, match="--window-hours"):
        windatlas.WindowLimits(window_hours=value)


def test_one_storm_counts_once():
    speeds = np.array([30, 1, 29, 1, 1, np.nan, 20, 1, 1, 1, 25])
    assert storms.worst_peaks(speeds, 3, 5).tolist() == [0, 10, 6]


def test_goodness_of_fit_keeps_its_level_and_finds_a_misfit():
    samples = stats.gumbel_r.rvs(30, 3, (200, 30), random_state=1)
    p_values = np.array([storms.goodness_of_fit(own, "gumbel")[1] for own in samples])
    assert 0.02 <= (p_values < 0.05).mean() <= 0.09
    assert storms.goodness_of_fit(samples[0] + 30 * (np.arange(30) % 2), "gumbel")[1] < 0.01
    fit = extremes.fit(samples[0])
    known = {"loc": float(fit.location), "scale": float(fit.scale)}
    expected = stats.goodness_of_fit(stats.gumbel_r, samples[0], known_params=known, n_mc_samples=9).statistic
    assert storms.anderson_darling(samples[0], fit) == pytest.approx(expected, rel=1e-6)
