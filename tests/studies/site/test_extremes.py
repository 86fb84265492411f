"""Limits, P90, extremes, the design wind and waves in the site report."""

import re

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from windatlas.science.design_wind import lowest_class
from windatlas.studies.calibration_error import calibration_speed_error
from windatlas.studies.place import Place
from windatlas.studies.site.extremes import design_wind

# Limits, P90, extremes and waves in the site report.

PLACE = {"latitude": (54,), "longitude": (3, 3.5)}


@pytest.fixture(scope="module")
def record():
    """Synthetic: 21 years of wind and gusts."""
    wind = records.wind(steps=4 * 7670, **PLACE)
    return wind.assign(fg10=(1.4 * records.speed(wind, 10)).astype("f4").assign_attrs(units="m s**-1"))


@pytest.fixture(scope="module")
def built(record, tmp_path_factory):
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
        "full": windatlas.build(config | calibrated | {"name": "full"}, QuickExecutor()),
        "bare": windatlas.build(config | {"name": "bare", "series": {"store": False}}, QuickExecutor()),
    }


@pytest.fixture(scope="module")
def site(built):
    return windatlas.site(built["full"], 54, 3)


def test_p90_agrees_with_the_layer_and_holds_the_calibration(built, site, shared, tmp_path):
    found = site.to_dict()
    (stored,) = found["energy_exceedance"]["turbines"]
    assert stored["p90"][1] == pytest.approx(found["annual_energy_p90"][0], rel=1e-6)
    assert (
        stored["p90"][0] < stored["p90"][1] < stored["p50"] - 1.282 * stored["calibration_error"] < 0.99 * stored["p50"]
    )
    curve = tmp_path / "another-name.csv"
    curve.write_bytes((shared / "data/turbines/IEA_Reference_15MW_240.csv").read_bytes())
    asked = windatlas.site(built["full"], 54, 3, turbine=curve).to_dict()["energy_exceedance"]["turbines"][0]
    assert asked["calibration_error"] == pytest.approx(stored["calibration_error"], rel=0.01)


def test_without_its_layer_the_calibration_uncertainty_comes_from_the_limits(built):
    place = Place.of(built["full"], 54, 3)
    stated = place.value("calibration_uncertainty") / 100
    vars(place)["layers"] = place.layers.drop_vars("calibration_uncertainty")  # as the first release stored it
    assert calibration_speed_error(place) / stated == pytest.approx(stats.t.ppf(0.975, 11) / 1.96, rel=0.02)


def test_the_terms_count_the_calibration_once(built):
    found = windatlas.site(built["full"], 54, 3, losses=10, uncertainty=4).to_dict()
    assessment = found["energy_assessment"]
    terms = {term["name"]: term for term in assessment["terms"] if term["included"]}
    assert list(terms) == ["variability", "record", "calibration", "own"]
    of_speed, sensitivity = found["calibration_uncertainty"], assessment["sensitivity"]
    assert terms["calibration"]["energy_percent"] == pytest.approx([sensitivity * of_speed] * 3, rel=0.01)
    # The gross P90 holds all but the user's own, and stays as it is.
    (gross,) = found["energy_exceedance"]["turbines"]
    margin = np.hypot(1 - gross["p90"][0] / gross["p50"], 1.282 * sensitivity * 0.04)
    assert gross["p50"] == found["annual_energy"][0]
    assert assessment["p90"][0] == pytest.approx(0.9 * gross["p50"] * (1 - margin))


def test_without_a_series_only_the_atlas_turbine_has_a_p90(built):
    own = windatlas.site(built["bare"], 54, 3, uncertainty=5).to_dict()["energy_assessment"]
    assert own["p90"][0] < own["p90"][2] < own["p50"]
    with pytest.warns(windatlas.AtlasWarning, match="NREL_Reference_5MW_126 needs the series"):
        other = windatlas.site(built["bare"], 54, 3, turbine="NREL-5MW", losses=10).to_dict()["energy_assessment"]
    assert (other["p50"], other["p90"]) == (pytest.approx(0.9 * other["gross"]), None)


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


@pytest.mark.parametrize(("name", "said"), [("full", "a spell of 12 hours"), ("bare", "no wave rose")])
@pytest.mark.usefixtures("drawn_once")
def test_the_page(built, name, said):
    html = windatlas.site(built[name], 54, 3).html()
    for text in (said, "Anderson-Darling", "Gust (m/s)", "P90 over 11 years", "JONSWAP", "The nearest coast is"):
        assert text in html
    assert not re.search(r">[^<]*\bnan\b", html)
    assert "Other layers" not in html  # each has a place of its own
    assert "wind beyond 80 years reach past four times" in html
    assert "gusts beyond 80 years" in built[name].layers.attrs["warnings"]
    shown = re.findall(r"<td>([\d,.]+)<", html.split("Fetch (km)")[1].split("</table>")[0])
    np.testing.assert_allclose(
        [float(cell.replace(",", "")) for cell in shown], built[name]["fetch"][:, 0, 0], atol=0.5
    )


def test_without_a_series_a_peak_period_is_not_taken_for_a_mean_one(build, tmp_path):
    wind = records.wind(steps=8, **PLACE)
    wind["swh"] = xr.full_like(wind.u10, 2).assign_attrs(units="m")
    wind["pp1d"] = xr.full_like(wind.u10, 10).assign_attrs(units="s")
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


def test_a_warning_comes_once(atlases):
    site = windatlas.site(atlases("plain"), 54, 3)
    with pytest.warns(windatlas.AtlasWarning, match="P90 energy needs"):
        str(site)
    with pytest.warns(windatlas.AtlasWarning) as caught:
        site.to_dict()
    assert not [warning for warning in caught if "P90" in str(warning.message)]


# The 10-minute 50-year wind and its IEC class.

HORNS_REV = (55.5, 7.75)


def changed(atlas, change):
    place = Place.of(atlas, *HORNS_REV)
    vars(place)["layers"] = change(place.layers)
    return place


@pytest.mark.parametrize(
    ("speed", "name"),
    [(20, "III"), (37.5, "III"), (37.51, "II"), (42.5, "II"), (42.6, "I"), (50, "I"), (57, "T"), (57.1, "S")],
)
def test_the_lowest_class_that_covers_a_speed(speed, name):
    assert lowest_class(speed) == name


def test_horns_rev_from_real_era5_needs_class_one(horns_rev):
    site = windatlas.site(horns_rev, *HORNS_REV)
    found = site.to_dict()["design_wind"]
    # The hourly 39.2 m/s would pass for class II.
    assert (found["wind_speed"], found["iec_class"]) == (pytest.approx(44.6, abs=0.2), "I")
    assert found["upper"] > 50
    text = str(site)
    assert f"95 % confidence interval {found['lower']:.1f} to {found['upper']:.1f}" in text
    assert f"indicative, by the design wind alone; the upper limit is in class {found['iec_class_of_upper']}" in text
    assert "1 hour, so too low for design" in text


def test_limits_scale_with_the_correction(horns_rev):
    speeds = {"return_value": 40, "return_value_lower": 36, "return_value_upper": 46, "return_value_10min": 44}
    layers = {name: ("return_period", [1, speed, 99]) for name, speed in speeds.items()}
    found = design_wind(changed(horns_rev, lambda stored: stored.assign(layers)))
    assert (found.wind_speed, found.lower, found.upper) == pytest.approx((44, 39.6, 50.6))
    assert (found.iec_class, found.iec_class_of_upper) == ("I", "T")


def test_without_limits_the_class_stands_alone(horns_rev):
    def without_limits(layers):
        return layers.assign(return_value_10min=layers.return_value * 0 + 40).drop_vars("return_value_upper")

    found = design_wind(changed(horns_rev, without_limits))
    assert (found.iec_class, found.upper, found.iec_class_of_upper) == ("II", None, None)


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda layers: layers.drop_vars("return_value_10min", errors="ignore"), "overwrite=True"),
        (lambda layers: layers.drop_vars("return_value"), "longer record"),
        (lambda layers: layers.sel(return_period=[10, 100]), "50 in layers.return_periods"),
        (lambda layers: layers.assign(return_value=layers.return_value * np.nan), "fit failed"),
        (lambda layers: layers.assign(return_value_10min=layers.return_value * np.nan), "no correction"),
    ],
)
def test_no_other_value_passes_for_it(horns_rev, change, remedy):
    found = design_wind(changed(horns_rev, change))
    assert found.wind_speed is found.iec_class is None
    assert remedy in found.note


def test_a_coarse_record_says_why_it_has_none(atlases):
    site = windatlas.site(atlases("plain"), 54, 3)
    note = site.to_dict()["design_wind"]["note"]
    assert "step of 6 hours" in note
    assert note in str(site)
    assert "Design wind" not in str(site)
