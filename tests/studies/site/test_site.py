"""The site report: its place, climate, shear, spells and energy, and its page."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import windatlas
from tests.support import records
from tests.support.pages import as_read
from windatlas.cli import app
from windatlas.science.energy import PowerCurve
from windatlas.studies.energy import gross_energy
from windatlas.studies.place import Place

# Power in kW equals the speed, so that the mean power must be the mean speed.
LINEAR = PowerCurve("linear", (0.0, 100.0), (0.0, 100.0))


@pytest.fixture(scope="module")
def era5(grids):
    files = sorted((grids / "era5-hornsrev-1997-2008").glob("*.nc"))
    return xr.concat([xr.load_dataset(file).sel(latitude=55.5, longitude=7.75) for file in files], "time")


@pytest.mark.usefixtures("undrawn")
def test_the_command_on_real_era5(horns_rev, shared, tmp_path):
    turbine, page = shared / "data/turbines/IEA_Reference_15MW_240.csv", tmp_path / "site.html"
    options = ["--lat", "55.51", "--lon", "7.75", "--turbine", str(turbine), "--json", "-o", str(page)]
    done = CliRunner().invoke(app, ["site", horns_rev.url, *options], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    found = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (found["latitude"], found["longitude"], found["height"]) == (55.5, 7.75, 100)
    assert found["distance_km"] == pytest.approx(1.113, abs=0.001)
    assert found["return_value"] == pytest.approx([34.819, 39.191, 40.899], rel=1e-4)
    assert found["coordinates"]["return_period"] == [10, 50, 100]
    assert found["energy"]["mean_power"] == pytest.approx(9193.3, rel=1e-4)
    assert found["energy"]["annual_energy"] == pytest.approx(80.59, rel=1e-4)
    stored = horns_rev.layers.sel(latitude=55.5, longitude=7.75, height=100)
    for name, layer in stored.data_vars.items():
        np.testing.assert_array_equal(np.array(found[name], float), layer, err_msg=name)
    html = as_read(page.read_text("utf-8"))
    for text in (
        "09-10 and 21-22 UTC",
        "time step of 1 hour",
        f"seen is {found['largest_wind_speed']:.1f} m/s",
        "80.59",
    ):
        assert text in html


def test_between_heights_real_era5(horns_rev):
    site = windatlas.site(horns_rev, 55.5, 7.75, 60)
    speed = site.series.wind_speed.astype(float)
    assert float(site.layers.mean_wind_speed) == pytest.approx(9.3416, rel=1e-4)
    assert float(speed.mean()) == pytest.approx(9.3416, rel=1e-4)
    assert float(site.layers.power_density) == pytest.approx(0.6125 * float((speed**3).mean()), rel=0.003)
    assert "between 10 and 100 m" in str(site)


def test_shear_veer_and_spells_match_pandas_on_the_source(horns_rev, era5):
    found = windatlas.site(horns_rev, 55.5, 7.75).to_dict()
    table = pd.DataFrame({"low": records.speed(era5, 10), "high": records.speed(era5)}, era5.time.values)
    table["veer"] = ((records.direction(era5) - records.direction(era5, 10) + 180) % 360 - 180).values
    table["sector"] = ((records.direction(era5) + 15) // 30 % 12).values
    means = table.groupby("sector").mean()
    np.testing.assert_allclose(found["shear"]["sector_exponent"], np.log10(means.high / means.low), atol=0.001)
    veer = table.query("low > 3 and high > 3").groupby("sector").veer.mean()
    np.testing.assert_allclose(found["shear"]["sector_veer"], veer, atol=0.1)
    calm = table.high.round(2) < 3
    lengths = calm[calm].groupby((~calm).cumsum()).size()
    assert found["spells"][0]["longest_hours"] == lengths.max()
    assert found["spells"][0]["per_year"] == pytest.approx(len(lengths) / 12, rel=0.002)


def test_energy_weights_months_and_allows_for_density(atlases):
    place = Place.of(atlases("plain"), 54, 3, 100)
    layers, mean = place.layers, place.value("mean_wind_speed")
    assert gross_energy(place, LINEAR).mean_power == pytest.approx(mean, rel=1e-4)
    assert np.mean(place.series.speed) > 1.03 * mean
    layers["air_density"], layers["standard_density_wind_speed"] = 1.225 * 0.9**3, 0.9 * mean
    assert gross_energy(place, LINEAR).mean_power == pytest.approx(0.9 * mean, rel=1e-4)
    assert "scaled by 0.9000" in gross_energy(place, LINEAR).method


def test_energy_agrees_with_the_layer(atlases):
    found = windatlas.site(atlases("plain"), 54, 3, turbine="IEA-15MW").to_dict()
    assert found["dimensions"]["annual_energy"] == ["turbine"]
    assert [found["energy"]["annual_energy"]] == pytest.approx(found["annual_energy"], rel=1e-4)


def test_without_a_series_energy_comes_from_the_weibull_fit(atlases):
    place = Place.of(atlases("projected"), 54.3, 3.7)
    assert gross_energy(place, LINEAR).mean_power == pytest.approx(place.value("mean_wind_speed"), rel=1e-4)
    assert windatlas.site(place.atlas, 54.3, 3.7).to_dict()["spells"] is None


@pytest.mark.parametrize("name", ["projected", "rotated"])
def test_the_nearest_cell_of_a_turned_grid(atlases, name):
    cell = atlases(name).layers.isel(y=1, x=3, height=0)
    found = windatlas.site(atlases(name), float(cell.latitude) + 0.01, float(cell.longitude)).to_dict()
    assert (found["latitude"], found["longitude"]) == pytest.approx((float(cell.latitude), float(cell.longitude)))
    assert found["mean_wind_speed"] == float(cell.mean_wind_speed)


@pytest.mark.parametrize("longitude", [-179.5, 180.5])
def test_either_longitude_beyond_180(atlases, longitude):
    site = windatlas.site(atlases("pacific"), -17, longitude)
    assert site.layers.mean_wind_speed == atlases("pacific")["mean_wind_speed"].sel(latitude=-17, longitude=180.5)
    assert "17° S, 179.5° W, 0.0 km away" in str(site)


@pytest.mark.parametrize(
    ("name", "place", "said", "unsaid"),
    [
        ("projected", (54.3, 3.7), "stores no series", "Spells of calm and storm"),
        ("point", (54, 3), "Spells of calm and storm", "From year to year"),
        ("model", (54, 3), "360_day calendar", "Where the wind comes from"),
    ],
)
@pytest.mark.usefixtures("drawn_once")
def test_a_page_gives_what_the_atlas_allows(atlases, name, place, said, unsaid):
    html = windatlas.site(atlases(name), *place).html()
    assert said in html
    assert unsaid not in html
    assert not re.search(r">[^<]*\bnan\b", html)


def test_a_page_is_self_contained_and_keeps_text_as_text(atlases):
    html = windatlas.site(atlases("plain"), 54, 3, 80).html()
    assert "<script" not in html
    assert "&lt;script&gt;" in html
    ids = re.findall(r' id="([^"]+)"', html)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|src="|url\()(?!data:)([^")]+)', html)) <= {f"#{name}" for name in ids}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3.5, 54.5), "look swapped: try latitude 54.5, longitude 3.5"),
        ((55.26, 4), "outside the atlas, which covers longitude 2.75 to 4.75"),
        ((np.nan, 4), "outside the atlas"),
        ((54, 3, 101), "range, 10 to 100 m"),
        ((54, 3, np.nan), "range, 10 to 100 m"),
        ((55, 3), "nearest with wind is 32.0 km away: latitude 55, longitude 3.5"),
    ],
)
def test_refusals(atlases, arguments, message):
    with pytest.raises(windatlas.InputError, match=message):
        windatlas.site(atlases("plain"), *arguments)
