"""From a synthetic mast to a hub. The mast is the atlas's own wind with a planted shear, so the answer is known."""

import json

import numpy as np
import pandas as pd
import pytest

import windatlas
from tests.studies.survey.planted import write
from tests.studies.validation.planted import INSTANTS, PLACE
from tests.support.running import run_here


@pytest.fixture
def curve(tmp_path):
    """200 kW for each m/s above 3, up to 2 MW, until 25 m/s."""
    (tmp_path / "ramp.csv").write_text("Wind speed [m/s],Power [kW]\n3,0\n13,2000\n25,2000\n")
    return tmp_path / "ramp.csv"


def mast(file, truth, exponent=0.2, heights=(40, 80), vane=True):
    year = {f"Spd{z}m": (truth.wind_speed * (z / 80) ** exponent)["2010"] for z in heights}
    return write(file, **year, **({"Dir80m": truth.wind_direction["2010"]} if vane else {}))


def validated(atlas, file, **options):
    found = windatlas.validate(atlas, file, table=INSTANTS, **PLACE, **options)
    return found, found.to_dict()["sites"][0]


def test_shear_by_sector_and_energy_against_a_hand_calculation(atlas, truth, curve, tmp_path):
    westerly = truth.wind_direction.between(255, 285, "left")
    exponent = np.where(westerly, 0.3, 0.1)
    found, site = validated(atlas, mast(tmp_path / "mast.csv", truth, exponent), hub_height=120, turbine=curve)
    speed, hub = truth.wind_speed * 1.5**exponent, site["hub"]
    np.testing.assert_allclose(found.at_hub().wind_speed, speed, atol=0.002)
    assert (hub["from_height"], hub["shear"]["by"], hub["is_stretch"]) == (80, "sector", False)

    # At 120 m: T = 270 - 0.0065 * 118 = 269.233 K; p = 90000 exp(-9.80665 * 120 / (287.05 * 269.623)) = 88642 Pa.
    density = 88642 / (287.05 * 269.233)
    standard = speed * (density / 1.225) ** (1 / 3)
    power = (200 * (standard - 3)).clip(0, 2000).where(standard <= 25, 0)
    energy = hub["energy"]
    assert energy["air_density"] == pytest.approx(density, rel=5e-4)
    assert energy["annual_energy"] == pytest.approx(power.mean() * 8766 / 1e6, rel=5e-4)
    assert energy["capacity_factor"] == pytest.approx(power.mean() / 2000, rel=5e-4)
    assert energy["sector_share"][9] == pytest.approx(power[westerly].sum() / power.sum(), rel=1e-3)
    march_at_five = power[(power.index.month == 3) & (power.index.hour == 5)].mean() / 2000
    assert energy["capacity_factor_by_month_and_hour"][2, 5] == pytest.approx(march_at_five, rel=1e-3)
    np.testing.assert_allclose(found.long_term().wind_speed, truth.wind_speed, atol=0.002)


@pytest.mark.usefixtures("drawn_once")
def test_without_a_vane_shear_goes_by_month_and_hour(atlas, truth, tmp_path):
    exponent = np.where((truth.index.hour < 6) & (truth.index.month == 7), 0.4, 0.1)
    found, site = validated(atlas, mast(tmp_path / "mast.csv", truth, exponent, vane=False), hub_height=160)
    np.testing.assert_allclose(found.at_hub().wind_speed, truth.wind_speed * 2**exponent, atol=0.005)
    assert site["hub"]["is_stretch"]
    assert any("160 m is 2.00 times the measured 80 m" in caution for caution in site["cautions"])
    assert "The wind at the hub, 160 m" in found.html()


def test_the_sensor_nearest_the_hub_counts_though_the_atlas_ends_below_it(atlas, truth, tmp_path):
    speed = truth.wind_speed["2010"]
    file = write(tmp_path / "lidar.csv", Spd20m=0.3 * speed, Spd80m=speed, Spd140m=1.2 * speed)
    found, site = validated(atlas, file, hub_height=150)
    assert (site["hub"]["from_height"], site["hub"]["shear"]["heights"]) == (140, [80, 140])
    factor = 1.2 * (150 / 140) ** (np.log(1.2) / np.log(140 / 80))
    np.testing.assert_allclose(found.at_hub().wind_speed, factor * truth.wind_speed, atol=0.002)


def test_a_mast_that_is_the_atlas_gives_the_site_reports_energy(atlas, truth, tmp_path):
    _, site = validated(atlas, mast(tmp_path / "mast.csv", truth, heights=[80]), turbine="IEA 15MW")
    expected = windatlas.site(atlas, height=80, turbine="IEA 15MW", **PLACE).to_dict()["energy"]
    for key in ("annual_energy", "density_factor"):
        assert site["hub"]["energy"][key] == pytest.approx(expected[key], rel=1e-4)
    assert site["hub"]["shear"] is None
    assert any("rotor of 240 m" in caution for caution in site["cautions"])


def test_the_hub_keeps_the_measured_variance_even_if_regression_is_asked_for(atlas, truth, tmp_path):
    speed = truth.wind_speed["2010"]
    measured = 0.6 * speed + 0.4 * np.roll(speed, 1000)
    file = write(tmp_path / "mast.csv", Spd80m=measured)
    found, site = validated(atlas, file, hub_height=100, shear_exponent=0.2, method="regression")
    assert found.long_term().wind_speed["2010"].std() < 0.9 * measured.std()
    assert found.at_hub().wind_speed["2010"].std() == pytest.approx(1.25**0.2 * measured.std(), rel=1e-3)
    assert any("by variance ratio" in caution for caution in site["cautions"])
    assert any("given, not measured" in caution for caution in site["cautions"])


@pytest.mark.parametrize(
    ("heights", "options", "message"),
    [
        ([80], {"hub_height": 100}, "only at 80 m.*`shear_exponent`"),
        ([78, 80], {"hub_height": 100}, "only at 78, 80 m.*15 % apart"),
        ([40, 80], {"hub_height": 100, "shear_by": "sector"}, "needs directions"),
        ([80], {"hub_height": 100, "shear_by": "tide"}, "sector, month-hour, overall"),
        ([80], {"hub_height": float("nan")}, "up to 500"),
        ([80], {"hub_height": 100, "shear_exponent": 14}, "-0.2 to 0.5"),
        ([80], {"shear_exponent": 0.1}, "Give its `hub_height`"),
    ],
)
def test_refusals(atlas, truth, tmp_path, heights, options, message):
    with pytest.raises(windatlas.InputError, match=message):
        validated(atlas, mast(tmp_path / "mast.csv", truth[-500:], heights=heights, vane=False), **options)


def test_the_command_writes_each_sites_files_and_the_credit(atlas, truth, curve, tmp_path):
    import windkit

    mast(tmp_path / "a.csv", truth)
    (tmp_path / "sites.csv").write_text(
        "name,lat,lon,files\n../<b>Høvsøre,53.5,-6.25,a.csv\n=Łeba,53.5,-6.25,a.csv\n", "utf-8"
    )
    out = tmp_path / "out"
    arguments = ["validate", atlas.url, "--sites", tmp_path / "sites.csv", "--time-zone", "UTC", "--stamp", "instant"]
    arguments += ["--hub-height", 100, "--turbine", curve, "-o", out / "hub.csv", "-o", out / "hub.tab"]
    done = run_here(*arguments, "--cleaned", out / "clean.csv", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["attribution"] == "Synthetic <weather>"
    names = {f"{kind}-{site}.csv" for kind in ("hub", "clean") for site in ("b-høvsøre", "łeba")}
    assert {file.name for file in out.glob("*.csv")} == names

    expected = 1.25**0.2 * truth.wind_speed
    np.testing.assert_allclose(pd.read_csv(out / "hub-łeba.csv")["wind_speed_100m"], expected, atol=0.006)
    np.testing.assert_allclose(
        windatlas.survey(out / "hub-łeba.csv").cleaned()["wind_speed_100m"], expected, atol=0.006
    )
    tab = windkit.read_bwc(out / "hub-łeba.tab", crs=4326)
    assert (tab.height.item(), tab.south_north.item(), tab.west_east.item()) == (100, 53.5, -6.25)
    assert windkit.mean_wind_speed(tab).item() == pytest.approx(expected.mean(), abs=0.02)
    assert "Synthetic <weather>" in (out / "hub-łeba.tab").read_text("utf-8")
    assert "its own file" in run_here(*arguments, "--cleaned", out / "hub.csv").stderr
