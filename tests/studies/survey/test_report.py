"""The survey's first page, and the cleaned measurements as CSV and as a .tab file."""

import numpy as np
import pandas as pd
import pytest

import windatlas
from tests.studies.survey.planted import weather, write
from tests.support.pages import first_page
from tests.support.running import run_here
from windatlas.render.page import Table
from windatlas.stations import read_stations
from windatlas.studies.survey.sections import first_rows
from windatlas.tables.measurements.read import read_measurements


@pytest.mark.usefixtures("undrawn")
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


# The cleaned measurements as CSV and as a .tab file.


def test_the_csv_holds_what_passed_the_filters_in_utc_from_the_intervals_start(tmp_path):
    wind = weather(steps=600, freq="10min").round(3)
    speed = wind.speed.copy()
    speed.iloc[100:130] = 7.7  # a stuck cup
    file = write(tmp_path / "mast.csv", Spd80mN=speed, Spd80mNStd=0.1 * wind.speed, Dir78m=wind.direction)
    found = windatlas.survey(file, table=windatlas.TableOptions("UTC+1", stamp="end"))
    found.save(tmp_path / "clean.csv")
    again = read_measurements(tmp_path / "clean.csv")
    assert again.zone_known
    assert again.time[0] == pd.Timestamp("2000-12-31 22:50")
    np.testing.assert_array_equal(again.speed[80], speed.mask(speed == 7.7))
    np.testing.assert_array_equal(again.direction[78], wind.direction)
    with pytest.raises(windatlas.InputError, match="one of the inputs"):
        found.save(file)


@pytest.mark.parametrize(
    ("name", "height"),
    [("lidar.z06.00.20201201.000000.sta", None), ("46097h*.txt.gz", 4.1), ("demo_floating_lidar_data.csv", None)],
)
def test_real_files_are_read_back_to_the_same_values(shared, tmp_path, name, height):
    file, table = shared / "data/site" / name, windatlas.TableOptions(height=height)
    windatlas.survey(file, table=table).save(tmp_path / "clean.csv")
    (station,) = read_stations([file], sites=None, latitude=None, longitude=None, table=table, asked_height=None)
    first, again = station.measurements, read_measurements(tmp_path / "clean.csv")
    assert (again.zone_known, again.step, again.unused) == (first.zone_known, first.step, ())
    for quantity in ("speed", "direction", "deviation", "gust", "waves"):
        found, expected = getattr(again, quantity), getattr(first, quantity)
        # Given a tolerance, pandas would take seconds to compare the times one by one.
        pd.testing.assert_frame_equal(found[[]], expected[[]], check_exact=True)
        pd.testing.assert_frame_equal(found.reset_index(drop=True), expected.reset_index(drop=True), rtol=0, atol=1e-6)


def test_each_site_with_a_vane_gets_a_tab_file(tmp_path):
    import windkit

    wind = weather().round(4)
    write(tmp_path / "a.csv", Spd80m=wind.speed, Dir80m=wind.direction)
    write(tmp_path / "b.csv", Spd80m=wind.speed)
    (tmp_path / "sites.csv").write_text('name,lat,lon,files\n"/A\nb",53.5,-6.25,a.csv\na:B,54,-6,b.csv\n')
    out = tmp_path / "out"
    done = run_here(
        "survey", "--sites", tmp_path / "sites.csv", "--time-zone", "UTC", "-o", out / "m.tab", "-o", out / "m.csv"
    )
    assert done.returncode == 0, done.stderr
    assert "No .tab file is written for a:B" in done.stderr
    assert sorted(file.name for file in out.iterdir()) == ["m-1-a-b.csv", "m-1-a-b.tab", "m-2-a-b.csv"]
    tab = windkit.read_bwc(out / "m-1-a-b.tab", crs=4326)
    shares = ((wind.direction + 15) // 30 % 12).value_counts(normalize=True).sort_index()
    np.testing.assert_allclose(tab.wdfreq.squeeze(), shares, atol=1e-4)
    assert windkit.mean_wind_speed(tab).item() == pytest.approx(wind.speed.mean(), abs=0.02)
    with pytest.raises(windatlas.InputError, match="needs wind speed with its direction"):
        windatlas.survey(tmp_path / "b.csv").save(out / "b.tab")
