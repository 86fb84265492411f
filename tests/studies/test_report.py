"""What the one Report gives every study: its cautions in each form, its guard, and text without drawing."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import windatlas
from tests.support.pages import first_page
from tests.support.running import run_here
from windatlas.core.wording import one_line
from windatlas.render.page import Figure, KeyFigure, Page, PageOnly, Table


@pytest.fixture(scope="module")
def folder(atlases, tmp_path_factory):
    """It holds a synthetic mast of 90 days, and a polygon that is half outside the atlas "plain"."""
    folder = tmp_path_factory.mktemp("report")
    wind = windatlas.site(atlases("plain"), 54, 3, 100).to_dataframe().iloc[:360]
    speed = wind["wind_speed"] * np.random.default_rng(0).uniform(0.9, 1.1, len(wind))
    table = pd.DataFrame({"wind_speed_100m": speed, "wind_direction_100m": wind["wind_direction"]})
    table.tz_localize("UTC").round(2).to_csv(folder / "mast.csv")
    ring = [[4.5, 55], [5, 55], [5, 55.2], [4.5, 55.2], [4.5, 55]]
    (folder / "lease.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return folder


STUDIES = {
    "site": ("site(atlas, 54, 3, 10, 'IEA-15MW')", "would strike the surface"),
    "area": ("area(atlas, f'{folder}/lease.geojson')", "partly outside the atlas"),
    "survey": ("survey(f'{folder}/mast.csv')", "lacks 9 of the 12 calendar months"),
    "validate": (
        "validate(atlas, f'{folder}/mast.csv', latitude=54, longitude=3, "
        "table=windatlas.TableOptions(stamp='instant'))",
        "lack 9 of the 12 calendar months",
    ),
    "variability": ("variability(atlas)", "No trend"),
}


@pytest.mark.parametrize("study", STUDIES)
def test_every_caution_reaches_page_terminal_and_json(atlases, folder, monkeypatch, study):
    call, expected = STUDIES[study]
    report = eval(f"windatlas.{call}", {"windatlas": windatlas, "atlas": atlases("plain"), "folder": folder})
    for method in ("_sections", "_location"):  # other tests look at those, and they are slow to draw
        monkeypatch.setattr(report, method, list)
    cautions, lines, page = report.to_dict()["cautions"], str(report).splitlines(), first_page(report)
    assert any(expected in caution for caution in cautions)
    assert page.count("<li>") == len(cautions)
    for caution in cautions:
        assert lines.count(one_line(caution)) == 1
        assert caution.replace("`", "") in page.replace("<code>", "").replace("</code>", "")


def test_printing_loads_no_matplotlib(atlases, folder):
    lines = ["import sys, windatlas", "atlas, folder = sys.argv[1:]"]
    lines += [f"report = windatlas.{call}; str(report), report.to_dict()" for call, _ in STUDIES.values()]
    script = "\n".join([*lines, "sys.exit('matplotlib' in sys.modules)"])
    done = subprocess.run([sys.executable, "-c", script, atlases("plain").url, folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_an_input_is_not_written_over_through_a_link(folder, tmp_path):
    (tmp_path / "alias").symlink_to(folder)
    before = (folder / "mast.csv").read_bytes()
    done = run_here("survey", folder / "mast.csv", "-o", tmp_path / "alias" / "mast.csv")
    assert (done.returncode, (folder / "mast.csv").read_bytes()) == (2, before)
    assert "is one of the inputs" in done.stderr


def test_a_page_as_text():
    page = Page(
        "Bank\nA",
        "at sea",
        [KeyFigure("Mean", "9.5 m/s", "at 100 m"), KeyFigure("Shear exponent", "0.1")],
        lead=[PageOnly("Only on the page."), "On both.", Figure("A chart", "<svg/>")],
        cautions=["Take\x1b care."],
        details=[Table("By height", ["Height", "Mean"], [["100 m", "9.5"]]), None, "", "The end."],
    )
    assert page.text().splitlines() == [
        "Bank A: at sea",
        "  Mean            9.5 m/s  at 100 m",
        "  Shear exponent  0.1",
        "On both.",
        "Take care.",
        "",
        "By height",
        "  Height  Mean",
        "  100 m    9.5",
        "",
        "The end.",
    ]
    assert "Only on the page." in page.html()
    assert "The end." not in page.html()
