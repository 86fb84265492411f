"""A table of sites, and the correlation between them."""

import json

import pytest
from scipy import stats
from typer.testing import CliRunner

import windatlas
from tests.studies.survey.planted import weather, write
from windatlas.cli import app


def test_sites_on_other_clocks_and_steps_are_compared(tmp_path):
    wind, other = weather(steps=6000, freq="10min"), weather(steps=1000, seed=1)
    hourly = wind.speed.resample("h").mean()
    write(tmp_path / "a.csv", Spd80m=wind.speed, Dir80m=wind.direction)
    write(tmp_path / "b.csv", Spd80m=hourly.shift(2, "h"))
    write(tmp_path / "c.csv", Spd80m=other.speed, Dir80m=other.direction)
    rows = ["Name;Lat;Lon;Files;Time zone", "007;0;0;a.csv;", "<b>B</b>;0;1,0;b.csv;UTC+2", "C;0;3;c.csv;"]
    (tmp_path / "sites.csv").write_text("\n".join(["Our masts", *rows]), "utf-16")
    arguments = ["survey", "--sites", tmp_path / "sites.csv", "--time-zone", "UTC", "--json", "-o", tmp_path / "s.html"]
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    near, _, far = json.loads(done.stdout)["between_sites"]["pairs"]
    assert near["sites"] == ["007", "<b>B</b>"]
    assert near["direction"] is None
    assert (near["distance_km"], near["speed"]) == pytest.approx((111.3195, 1), abs=1e-4)
    assert far["speed"] == pytest.approx(stats.pearsonr(hourly, other.speed).statistic, abs=1e-4)
    assert "<b>" not in (tmp_path / "s.html").read_text("utf-8")
    with pytest.raises(windatlas.InputError, match="007 does not say in which time zone"):
        windatlas.survey(sites=tmp_path / "sites.csv")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,54N,3,a.csv", "Line 2.*not a number"),
        ("A,540,3,a.csv", "not a place"),
        ("A,54,5,3,a.csv", "more cells"),
        ("A,54,3", "no files"),
        ("A,54,3,a.csv\nA,55,3,b.csv", "Line 3.*another position"),
        ("A,54,3,gone.csv", "Site A: .*gone.csv does not exist"),
        ("\n".join(f"{name},54,3,a.csv" for name in range(51)), "more than 50"),
    ],
    ids=range(7),
)
def test_a_bad_table_of_sites_is_refused(tmp_path, rows, message):
    (tmp_path / "sites.csv").write_text(f"name,latitude,longitude,files\n{rows}\n")
    with pytest.raises(windatlas.InputError, match=message):
        windatlas.survey(sites=tmp_path / "sites.csv", table=windatlas.TableOptions(time_zone="UTC"))
