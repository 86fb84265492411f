"""Surveys of one site and of several: planted properties are found again, and real files give known values."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import windatlas
from tests.studies.survey.planted import weather, write
from windatlas.cli import app

# The survey of one site: planted properties are found again, and real records are read.


def surveyed(file, **options):
    return windatlas.survey(file, **options).to_dict()["sites"][0]


def test_planted_shear_is_found_by_sector_hour_and_season(tmp_path):
    wind = weather()
    groups = {
        "sector": (wind.direction.between(255, 285, "left"), [9]),
        "hour": (wind.index.hour < 6, range(6)),
        "season": (wind.index.month.isin([12, 1, 2]), [0]),
    }
    for name, (steep, places) in groups.items():
        speeds = {f"Spd{z}m": wind.speed * (z / 80) ** np.where(steep, 0.3, 0.1) for z in (20, 40, 80)}
        found = surveyed(write(tmp_path / "mast.csv", **speeds, Dir80m=wind.direction))["shear"][f"by_{name}"]
        np.testing.assert_allclose(found, np.where(np.isin(range(len(found)), places), 0.3, 0.1), atol=1e-3)


def test_a_log_profile_and_veer_across_north_are_found_despite_gaps(tmp_path):
    wind = weather()
    speeds = {f"Spd{z}m": wind.speed * np.log(z / 0.03) / 8 for z in (20, 40, 80)}
    turn = np.where(speeds["Spd20m"] > 3, 7, -90)
    speeds["Spd80m"] = speeds["Spd80m"].where(wind.speed < 13)  # a gap that depends on the speed
    site = surveyed(write(tmp_path / "mast.csv", **speeds, Dir20m=wind.direction, Dir80m=(wind.direction + turn) % 360))
    assert site["shear"]["roughness_length"] == pytest.approx(0.03, rel=0.01)
    np.testing.assert_allclose([site["veer"]["veer"][-1], *site["veer"]["by_sector"]], 7, atol=0.01)


def test_a_second_winter_does_not_count_twice_and_a_missing_month_is_named(tmp_path):
    time = pd.date_range("2001-01-01", "2002-03-31 23:00", freq="h")
    speed = pd.Series(np.where(time.month <= 3, 12, 6) + (-1.0) ** np.arange(len(time)), time)
    site = surveyed(write(tmp_path / "mast.csv", Spd80m=speed, Spd40m=speed.mask((time.month == 7) & (time.day > 10))))
    assert site["whole_year"]["mean_wind_speed"][1] == pytest.approx((12 * 90.25 + 6 * 275) / 365.25)
    assert site["distributions"][1]["mean_wind_speed"] == pytest.approx((12 * 90 + 6 * 275) / 365)
    assert site["whole_year"]["missing_months"] == [[7], []]
    assert np.isnan(site["whole_year"]["mean_wind_speed"][0])
    assert site["availability"]["by_month"][0, 6] == pytest.approx(10 / 31)


def test_directions_on_a_sectors_edge_go_clockwise(tmp_path):
    wind = weather(steps=1200)
    edges = pd.Series(np.arange(1200) % 12 * 30 + 15, wind.index)
    site = surveyed(write(tmp_path / "mast.csv", Spd80m=wind.speed, Dir80m=edges))
    np.testing.assert_allclose(site["distributions"][0]["sector_frequency"], 1 / 12, atol=1e-3)


def test_turbulence_and_gusts_of_ten_years_and_of_nine(tmp_path):
    wind = weather(steps=4 * 3652, freq="6h")
    gust = 1.4 * wind.speed
    columns = {"Spd80m": wind.speed, "Spd80mStd": 0.1 * wind.speed, "Spd80mMax": gust}
    with pytest.warns(windatlas.AtlasWarning, match="gusts beyond 40 years"):
        site = surveyed(write(tmp_path / "ten.csv", **columns))
    found = site["gusts"][0]
    assert site["turbulence"]["representative_at_15"] == pytest.approx([0.1], abs=1e-4)
    assert found["gust_factor"] == pytest.approx(1.4, abs=1e-4)
    assert found["highest"][0]["time"] == gust.idxmax().isoformat()
    assert not found["is_suspect"]
    mean, spread = stats.lmoment(gust.groupby(gust.index.year).max() ** 2, [1, 2])
    gumbel = stats.gumbel_r(mean - np.euler_gamma * spread / np.log(2), spread / np.log(2))
    np.testing.assert_allclose(found["return_values"], np.sqrt(gumbel.ppf([0.9, 0.98, 0.99])), rtol=1e-4)

    short = surveyed(write(tmp_path / "nine.csv", **{name: column[:"2010-10"] for name, column in columns.items()}))
    assert (short["gusts"][0]["complete_years"], short["gusts"][0]["return_values"]) == (9, None)


def test_a_spike_among_the_gusts_draws_a_warning(tmp_path):
    speed = weather(steps=200).speed
    file = write(tmp_path / "mast.csv", Spd80m=speed, Spd80mMax=(1.4 * speed).mask(speed == speed.min(), 60))
    with pytest.warns(windatlas.AtlasWarning, match="gusts at 80 m are over three times"):
        windatlas.survey(file)


def test_wind_off_the_dutch_coast_is_told_from_wind_off_the_sea(tmp_path):
    time = pd.date_range("2001-01-01", periods=24 * 40, freq="h")
    east, wobble = time.day_of_year % 2 == 0, np.arange(len(time)) % 2
    speed = pd.Series(np.where(east, 5 + time.hour / 10, 10) + wobble / 100, time)
    direction = np.where(east, 90, 300) + wobble
    found = surveyed(write(tmp_path / "mpn.csv", Spd30m=speed, Dir30m=direction), latitude=52.274, longitude=4.296)
    np.testing.assert_allclose(found["fetch"]["diurnal_from_land"], 5 + np.arange(24) / 10, atol=0.02)
    np.testing.assert_allclose(found["fetch"]["diurnal_from_sea"], 10, atol=0.02)


def test_a_site_without_a_vane_has_no_keys_for_sectors(tmp_path):
    speed = weather(steps=200).speed
    site = surveyed(write(tmp_path / "mast.csv", Spd40m=0.9 * speed, Spd80m=speed))
    assert list(site["shear"])[-2:] == ["by_hour", "by_season"]
    assert list(site["distributions"][0])[-3:] == ["speed_frequency", "count", "unweighted_mean_wind_speed"]
    assert site["veer"] is None


@pytest.mark.parametrize("name", ["lidar.z06.00.20201201.000000.sta", "demo_floating_lidar_data.csv"])
@pytest.mark.usefixtures("drawn_once")
def test_other_real_records_are_surveyed(shared, name):
    file = shared / "data" / "site" / name
    found, raw = windatlas.survey(file), windatlas.inspect(file)
    lowest = found.to_dict()["sites"][0]["distributions"][0]
    assert lowest["unweighted_mean_wind_speed"] == pytest.approx(raw["mean_wind_speed"][0], rel=0.02)
    assert "Wind shear" in found.html()


def test_the_energy_rose_and_the_month_by_hour_table_are_those_of_pandas(tmp_path):
    wind = weather().round(4)
    site = surveyed(write(tmp_path / "mast.csv", Spd80m=wind.speed, Dir80m=wind.direction))
    cubes = (wind.speed**3).groupby((wind.direction + 15) // 30 % 12).sum()
    np.testing.assert_allclose(site["distributions"][0]["sector_energy_share"], cubes / cubes.sum())
    table = wind.pivot_table("speed", wind.index.month, wind.index.hour)
    np.testing.assert_allclose(site["diurnal"]["by_month"], table)


# A table of sites, and the correlation between them.


@pytest.mark.usefixtures("drawn_once")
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
