"""A place's energy, design wind and files, against `windatlas.site` and `windatlas.export`."""

import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np

import tests.format
import windatlas

PLACE = {"latitude": 52.55, "longitude": 4.95}  # in the last chunk of the second tile
AT_PLACE = "atlas=coast&lat=52.55&lon=4.95"
NREL = "NREL_Reference_5MW_126"
NREL_SHOWN, IEA_SHOWN = "NREL Reference 5MW 126", "IEA Reference 15MW 240"


def exported(atlas, file, **place):
    windatlas.export(atlas, file, **place)
    return file.read_bytes()


def test_the_design_wind_and_energy_are_those_of_site(visit, output):
    view = visit(f"{AT_PLACE}&height=150")
    view.choose(reference=NREL)
    site = windatlas.site(output / "coast", **PLACE, height=150, turbine=NREL).to_dict()
    design, energy = site["design_wind"], site["energy"]
    assert view.text("#design-wind") == "{wind_speed:.2f} m/s95 %: {lower:.2f} to {upper:.2f}".format(**design)
    assert design["iec_class"] != design["iec_class_of_upper"]
    classes = "Class {iec_class}Class {iec_class_of_upper} at the upper limit".format(**design)
    assert view.text("#design-class") == classes
    assert energy["density_factor"] < 0.98
    own = [f"{100 * site['capacity_factor'][0]:.2f} %", *(f"{site[f'annual_energy{p}'][0]:.2f}" for p in ("", "_p90"))]
    reference = [f"{100 * energy['capacity_factor']:.2f} %", f"{energy['annual_energy']:.2f}", "\N{EN DASH}"]
    assert view.rows("energy") == {IEA_SHOWN: own, NREL_SHOWN: reference}

    assert view.text("#place h2").endswith("at 150 m (extrapolated)")
    assert "strike" not in view.text("#energy")
    view.choose(height=100)
    assert view.text("#place h2").endswith("at 100 m")
    assert f"{IEA_SHOWN} has a rotor of 240 m" in view.text("#energy")


def test_the_files_are_those_of_export(visit, output, tmp_path):
    view = visit(f"{AT_PLACE}&height=150")
    for suffix in ("tab", "csv"):
        expected = exported(output / "coast", tmp_path / f"place.{suffix}", **PLACE, height=150)
        assert view.download(f"#save-{suffix}").split(b"\n") == expected.split(b"\n")
    assert b"2003-02-20T00:00:00Z,,\n" in expected


def test_an_atlas_without_a_series_or_hourly_steps_says_what_it_lacks(visit, output):
    view = visit(f"lat=52.55&lon=4.05&reference={NREL}")
    energy = windatlas.site(output / "sea", 52.55, 4.05, turbine=NREL).to_dict()["energy"]
    assert view.rows("energy") == {
        NREL_SHOWN: [f"{100 * energy['capacity_factor']:.2f} %", f"{energy['annual_energy']:.2f}"]
    }
    assert "Weibull distribution" in view.text("#energy")
    assert "stores no time series" in view.text("#exports")
    assert view.page.locator("#save-csv").count() == 0
    assert "a step of an hour or less" in view.text("#design")
    assert "m/s" not in view.text("#design")
    assert "not a design wind" in view.text("#return_value")


def test_a_class_covers_winds_up_to_its_reference_speed(tab):
    speeds = [20, 37.5, 37.51, 42.5, 42.51, 50, 50.01, 57, 57.01]
    classes = tab.call("(speeds) => speeds.map(turbineClass)", speeds)
    assert classes == ["III", "III", "II", "II", "I", "I", "T", "T", "S"]


def test_a_damaged_series_gives_no_file_and_a_server_without_ranges_does(visit, output, tmp_path):
    view = visit(AT_PLACE)

    def answer_damaged(route):
        response = route.fetch()
        part = bytearray(response.body())
        if len(part) > 1000:  # a chunk, and not the shard's index
            part[-1000] ^= 1
        route.fulfill(response=response, body=bytes(part))

    def ask_for_whole(route):
        route.continue_(headers=route.request.headers | {"range": "bytes=0-0,2-2"})  # several ranges get the whole file

    view.page.route("**/wind_speed/c/**", answer_damaged)
    view.page.click("#save-csv")
    assert "damaged" in view.text("#export-status.problem")
    view.choose(reference=NREL)
    assert "damaged" in view.text("#energy")
    assert view.rows("energy")[NREL_SHOWN][1] == "\N{EN DASH}"
    view.page.route("**/wind_speed/c/**", ask_for_whole)
    with view.page.expect_response("**/wind_speed/c/**") as answer:
        assert view.download("#save-csv") == exported(output / "coast", tmp_path / "place.csv", **PLACE)
    assert answer.value.status == 200


def test_an_atlas_of_the_first_release(visit, tmp_path):
    zipfile.ZipFile(Path(tests.format.__file__).with_name("format-1.zip")).extractall(tmp_path)
    with closing(windatlas.serve(tmp_path, 0)) as server:
        view = visit("lat=45&lon=-35&colours=sea", server.url)
        for suffix in ("tab", "csv"):
            expected = exported(tmp_path / "sample", tmp_path / f"place.{suffix}", latitude=45, longitude=-35)
            assert view.download(f"#save-{suffix}") == expected
    assert view.value() == windatlas.site(tmp_path / "sample", 45, -35).to_dict()["mean_wind_speed"]
    assert "Not available" in view.text("#design")


def test_two_places_are_compared(visit, output):
    view = visit(f"{AT_PLACE}&height=150")
    view.page.click("#tool-compare")
    view.settle()
    assert "place B" in view.text("#place-status")
    view.click(view.pixel((6, 14), 0, 1, np.cos(np.radians(52.3))))
    a, b = (windatlas.site(output / "coast", *at, height=150).to_dict() for at in [PLACE.values(), (52.05, 3.75)])
    rows = view.rows("comparison")
    for title, (first, second) in {
        "Mean wind speed (m/s)": [site["mean_wind_speed"] for site in (a, b)],
        "10-minute, 50-year wind (m/s)": [site["design_wind"]["wind_speed"] for site in (a, b)],
        f"Gross annual energy, {IEA_SHOWN} (GWh)": [site["annual_energy"][0] for site in (a, b)],
    }.items():
        assert rows[title] == [f"{first:.2f}", f"{second:.2f}", f"{second - first:+.2f}".replace("-", "\N{MINUS SIGN}")]
    np.testing.assert_allclose(view.numbers("monthly", 2), b["monthly_mean_wind_speed"], atol=0.0051)
    view.page.click("#swap")
    view.settle()
    assert view.rows("comparison")["Mean wind speed (m/s)"][0] == f"{b['mean_wind_speed']:.2f}"
