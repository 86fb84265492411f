"""The site report's name, its first page, and the tables and charts that only the page has."""

import re
from html import unescape

import numpy as np
import pytest
from typer.testing import CliRunner

import windatlas
from tests.support.drawing import each_chart_once
from tests.support.pages import as_read
from windatlas.cli import app
from windatlas.studies.place import Place
from windatlas.studies.site import climate_sections
from windatlas.tables.power_curves import load_power_curve

HORNS_REV = (55.5, 7.75)


def words(html):
    return " ".join(unescape(re.sub(r"<svg.*?</svg>|<[^>]+>", " ", html, flags=re.S)).split())


@pytest.fixture(scope="module")
def report(horns_rev):
    site = windatlas.site(horns_rev, *HORNS_REV, 100, "NREL-5MW", losses=12, uncertainty=5, name="Horns <Rev>\n1")
    with each_chart_once():
        return site.to_dict(), as_read(site.html())


def test_the_first_page_stands_alone(report):
    found, html = report
    first, energy = words(html.split("<main>")[1].split("<nav")[0]), found["energy_assessment"]
    for text in (
        "Horns <Rev> 1",
        "55.5° N, 7.75° E",
        f"Mean wind speed {found['mean_wind_speed']:.2f} m/s",
        f"Gross AEP {energy['gross']:.2f} GWh",
        f"capacity factor {100 * found['energy']['capacity_factor']:.1f} %",
        f"Net AEP, P50 {energy['p50']:.2f} GWh",
        f"Net P90 over 10 years {energy['p90'][1]:.2f} GWh",
        f"Design wind {found['design_wind']['wind_speed']:.1f} m/s",
        "Class I indicative",
        "windiest month is January",
        "It leaves out the bias of the uncalibrated source",
    ):
        assert text in first


def test_the_method_names_no_setting_and_every_value_has_its_table(report):
    found, html = report
    method = words(html.split("<h2>Sources")[1].split("<h2>Limits")[0])
    assert "by the method of moments" in method
    assert not re.search(r"[a-z]_[a-z]", method)
    assert f"(IAV) {100 * found['interannual_variability']:.1f} %" in words(html)
    assert "Other layers" not in html


def test_a_layer_that_no_section_knows_is_listed(horns_rev):
    place = Place.of(horns_rev, *HORNS_REV)
    icing = ((), 12.5, {"long_name": "Icing", "units": "percent", "method": "Made up."})
    vars(place)["layers"] = place.layers.assign(icing=icing)
    assert climate_sections.other_layers(place).blocks[0].rows == [["Icing (%)", "12.5"]]


@pytest.mark.parametrize("turbine", [None, "NREL-5MW"])
def test_the_energy_rose_matches_pandas(horns_rev, turbine):
    table = windatlas.site(horns_rev, *HORNS_REV).series[["wind_speed", "wind_direction"]].to_dataframe()
    curve = turbine and load_power_curve(turbine)
    speed = table.wind_speed.astype(float)
    table["power"] = np.interp(speed, curve.speeds, curve.power, left=0, right=0) if curve else speed**3
    expected = table.power.groupby((table.wind_direction + 15) // 30 % 12).sum() / table.power.sum()
    shares = windatlas.site(horns_rev, *HORNS_REV, turbine=turbine)._findings.energy_by_sector
    np.testing.assert_allclose(shares, expected, atol=2e-4)


def test_the_name_heads_the_summary_and_is_the_position_by_default(horns_rev):
    done = CliRunner().invoke(app, ["site", horns_rev.url, "--lat", "55.5", "--lon", "7.75", "--name", "Lease A"])
    assert done.stdout.startswith("Lease A: the wind at a height of 100 m at 55.5° N, 7.75° E")
    assert str(windatlas.site(horns_rev, *HORNS_REV, name=" ")).startswith("Site at 55.5° N, 7.75° E: ")


def test_a_default_height_for_a_turbine_is_pointed_out(horns_rev):
    advice = "with a hub at 90 m. Give your turbine's hub height with `height`, from 10 to 100 m"
    by_default = windatlas.site(horns_rev, *HORNS_REV, turbine="NREL-5MW")
    assert by_default.layers.height == 100
    assert advice in str(by_default)
    assert advice not in str(windatlas.site(horns_rev, *HORNS_REV, 100, "NREL-5MW"))
    assert advice not in str(windatlas.site(horns_rev, *HORNS_REV))
