import pandas as pd
import pytest

import windatlas
from tests.studies.survey.planted import weather, write
from tests.support.pages import first_page
from tests.support.running import run_here
from windatlas.render.page import Table
from windatlas.studies.survey.page import first_rows


def test_a_short_record_with_a_gap_is_not_passed_off_as_a_year(tmp_path):
    speed = weather(steps=90 * 24).speed
    speed[pd.Timestamp("2001-01-05") : pd.Timestamp("2001-01-13 23:00")] = None  # 9 days
    speed[pd.Timestamp("2001-03-05") : pd.Timestamp("2001-03-13 23:00")] = None
    opening = first_page(windatlas.survey(write(tmp_path / "mast.csv", Spd80m=speed)))
    assert "lacks 9 of the 12 calendar months" in opening
    assert "missing for 20.0 % of the period" in opening
    assert "no long-term correction (MCP)" in opening
    assert "Location map" not in opening


def test_sites_that_the_first_page_cannot_hold_get_a_section():
    table = Table("", ["Site"], [[str(number)] for number in range(50)])
    shown, (section,) = first_rows(table)
    assert (len(shown.rows), "of 50 sites" in shown.caption, section.blocks) == (8, True, [table])


@pytest.mark.parametrize(
    ("above", "title"),
    [
        ("Site name: Horns Rev, M2", "Horns Rev, M2"),
        ('# Station_Name = "Høvsøre",,\r', "Høvsøre"),
        ("Site Name,Latitude,Longitude\nFINO1,54.01,6.59", "FINO1"),
        ("Site name:\nNo name was given", "mast"),
    ],
)
def test_the_name_that_a_file_states_is_the_title_and_no_key(tmp_path, above, title):
    file = tmp_path / "mast.csv"
    write(file, Spd80m=weather(steps=48).speed)
    file.write_bytes(f"{above}\n\n".encode() + file.read_bytes())
    found = windatlas.survey(file)
    assert repr(found).startswith(f"{title}: ")
    assert found.to_dict()["sites"][0]["name"] == "mast"


def test_written_files_are_named_as_typed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mast = write(tmp_path / "mast.csv", Spd80m=weather(steps=48).speed)
    assert "Wrote out/clean.csv." in run_here("survey", mast, "-o", "out/clean.csv").stderr
