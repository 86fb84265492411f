"""Net energy, and the terms of its P90."""

import json

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import windatlas
from tests.support import records
from tests.support.pages import as_read
from windatlas.cli import app
from windatlas.published.series import CalibrationSite, CalibrationSites
from windatlas.render.layer_choice import choose_layer
from windatlas.science import energy
from windatlas.studies.energy import Allowances, TurbineYears, WindBasis, assess
from windatlas.studies.place import Place
from windatlas.tables.power_curves import load_power_curve

HORNS_REV = (55.5, 7.75)
# s = 2.4 GWh, which is 4 % of the mean. Years that alternate have no persistence.
ALTERNATING = 60 + 2.4 * np.sqrt(15 / 16) * np.array([1, -1] * 8)


def with_layers(atlas, **values):
    place = Place.of(atlas, *HORNS_REV)
    return place.with_layers(place.layers.assign(values))


def test_the_hand_calculation_of_the_manual(horns_rev):
    place = with_layers(horns_rev, calibration_scale=1.0, calibration_uncertainty=1.6)
    turbine = TurbineYears("made up", p50=60, by_year=ALTERNATING, calibration_error=1.2, sensitivity=1.25)
    found = assess(turbine, WindBasis.of(place), Allowances(losses=10, uncertainty=4))
    assert {term.name: term.energy_percent for term in found.terms if term.included} == {
        "variability": pytest.approx([4, 1.265, 0.894], abs=5e-4),  # 4 / sqrt(n)
        "record": pytest.approx([1, 1, 1]),  # 4 / sqrt(16)
        "calibration": pytest.approx([2, 2, 2]),
        "own": pytest.approx([5, 5, 5]),
    }
    assert found.total_percent == pytest.approx(np.sqrt([16 + 1 + 4 + 25, 1.6 + 30, 0.8 + 30]))
    assert found.p50 == pytest.approx(54)
    assert found.p75 == pytest.approx([51.53, 51.95, 51.98], abs=0.005)
    assert found.p90 == pytest.approx([49.30, 50.11, 50.16], abs=0.005)
    assert found.p99 == pytest.approx([45.48, 46.94, 47.03], abs=0.005)


@pytest.mark.parametrize("level", [50, 75, 90, 99])
def test_levels_are_those_of_a_normal_distribution(level):
    assert energy.exceeded(100, 0.1, level) == pytest.approx(stats.norm(100, 10).isf(level / 100), abs=0.005)


@pytest.mark.usefixtures("undrawn")
def test_the_command_on_real_era5(horns_rev, tmp_path):
    options = f"--lat 55.5 --lon 7.75 --turbine NREL-5MW --losses 12 --uncertainty 5 --json -o {tmp_path}/a.html"
    done = CliRunner().invoke(app, ["site", horns_rev.url, *options.split()], catch_exceptions=False)
    found = json.loads(done.stdout)
    assessment = found["energy_assessment"]
    assert assessment["p50"] == pytest.approx(0.88 * found["energy"]["annual_energy"])
    # The series itself, made 1 % stronger and weaker, against the Weibull distribution that the report uses.
    speed, curve = Place.of(horns_rev, *HORNS_REV).series.speed, load_power_curve("NREL-5MW")
    sensitivity = np.log(curve(1.01 * speed).mean() / curve(0.99 * speed).mean()) / 0.02
    assert assessment["sensitivity"] == pytest.approx(sensitivity, rel=0.03)
    left_out = [term["name"] for term in assessment["terms"] if not term["included"]]
    assert left_out == ["source", "terrain", "climate", "power_curve", "losses"]
    html = as_read((tmp_path / "a.html").read_text("utf-8"))
    assert "I (Vref 50 m/s)" in html
    for text in ("Net P90 over 10 years", f"{assessment['p99'][2]:.2f} GWh", "Not in the P90", "uncalibrated source"):
        assert text in html


def test_a_p90_without_the_users_terms_says_what_it_is(horns_rev):
    text = str(windatlas.site(horns_rev, *HORNS_REV, turbine="NREL-5MW"))
    (headline,) = [line for line in text.splitlines() if "Gross P90 over 10 years" in line]
    assert "not for a lender" in headline
    assert text.index("In the P90") < text.index("Not in the P90") < text.index("Bias of the uncalibrated source")
    assert "Net" not in text


def test_the_users_uncertainty_stands_in_for_a_maps(horns_rev):
    place = with_layers(horns_rev, calibration_map_speed=9.0)
    turbine = TurbineYears("made up", 60, ALTERNATING, calibration_error=np.nan, sensitivity=1.25)
    for uncertainty in (None, 0):
        without = assess(turbine, WindBasis.of(place), Allowances(10, uncertainty))
        assert (without.p50, without.p90) == (54, None)
        assert "from a map" in without.warnings[0]
    assert assess(turbine, WindBasis.of(place), Allowances(10, 4)).total_percent[0] == pytest.approx(
        np.sqrt(16 + 1 + 25)
    )


def test_the_error_between_measured_sites_is_shown_but_not_added(horns_rev):
    place = with_layers(horns_rev, calibration_scale=1.0, calibration_uncertainty=0.0)
    sites = [CalibrationSite("a", 55, 7, [80], 80, error, 0) for error in (1, -5, 7)]
    place.layers.attrs = place.layers.attrs | CalibrationSites(50, sites).to_attributes()
    found = assess(TurbineYears("made up", 60, ALTERNATING, 0, sensitivity=1.25), WindBasis.of(place), Allowances())
    (transfer,) = [term for term in found.terms if term.name == "transfer"]
    assert (transfer.included, transfer.speed_percent, transfer.energy_percent) == (False, 5, [6.25] * 3)
    assert found.total_percent[0] == pytest.approx(np.sqrt(16 + 1))


@pytest.mark.parametrize("name", ["losses", "uncertainty"])
@pytest.mark.parametrize("percent", [-1, np.nan, 100, np.inf, "10", True])
def test_what_is_no_percentage_is_refused(name, percent):
    with pytest.raises(windatlas.InputError, match=f"`{name}` is .* 10 for 10 %"):
        Allowances(**{name: percent})


@pytest.mark.parametrize("name", ["losses", "uncertainty"])
def test_a_fraction_is_warned_of_and_a_turbine_is_needed(horns_rev, name):
    with pytest.warns(windatlas.AtlasWarning, match=f"If you mean 10 %, give {name}=10"):
        assert "is taken as 0.1 %" in str(windatlas.site(horns_rev, *HORNS_REV, turbine="NREL-5MW", **{name: 0.1}))
    with pytest.raises(windatlas.InputError, match=f"apply `{name}` to.*turbine="):
        windatlas.site(horns_rev, *HORNS_REV, **{name: 10})


def test_no_level_falls_below_zero():
    turbine = TurbineYears("made up", 60, ALTERNATING, 0, sensitivity=2)
    found = assess(turbine, WindBasis(complete_years=16), Allowances(uncertainty=30))
    assert found.p99 == [0, 0, 0]
    assert "60 % of the energy is too large" in found.warnings[0]


@pytest.mark.usefixtures("undrawn")
def test_a_rotor_too_large_for_the_hub_is_warned_of_in_every_form(horns_rev):
    site = windatlas.site(horns_rev, *HORNS_REV, 10, "IEA-15MW")
    with pytest.warns(windatlas.AtlasWarning, match="rotor of 240 m"):
        sentence = site.to_dict()["rotor_warning"]
    assert sentence in str(site)
    assert sentence in as_read(site.html())
    assert windatlas.site(horns_rev, *HORNS_REV, 100, "NREL-5MW").to_dict()["rotor_warning"] is None


def test_an_atlas_turbine_from_a_file_takes_losses_but_needs_its_curve_for_uncertainty(build, tmp_path):
    curve = tmp_path / "NREL_Reference_5MW_126.csv"  # by name alone
    curve.write_text("Wind speed [m/s],Power [kW]\n3,0\n12,3000\n25,3000\n")
    atlas = build(records.save(records.wind(), tmp_path / "a.nc"), layers={"turbines": [curve]})
    found = windatlas.site(atlas, 54, 3, losses=10).to_dict()
    assert found["energy_assessment"]["p50"] == pytest.approx(0.9 * found["annual_energy"][0])
    with pytest.raises(windatlas.InputError, match=r"needs the power curve .* `turbine`"):
        windatlas.site(atlas, 54, 3, uncertainty=5)


def test_an_atlas_reference_turbine_is_known_between_heights_and_by_its_short_name(build, tmp_path):
    source = records.save(records.wind(), tmp_path / "a.nc")
    atlas = build(source, heights=[10, 100], layers={"turbines": ["NREL-5MW"]})
    found = windatlas.site(atlas, 54, 3, height=32, uncertainty=5).to_dict()
    assert found["energy"]["turbine"] == "NREL_Reference_5MW_126"
    _, taken = choose_layer(atlas, "annual_energy", {"turbine": "NREL-5MW"})
    assert taken == {"turbine": "NREL_Reference_5MW_126"}
