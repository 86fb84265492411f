"""The wave climate of a table and of plain arrays."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import windatlas
from tests.support.pages import as_read
from windatlas.cli import app
from windatlas.core.timeaxis import HOUR, TimeAxis
from windatlas.published.series import WindSeries
from windatlas.studies.wave_climate import Sea, wave_climate

LIMITS = windatlas.WindowLimits(wave_limit=1.5, wind_limit=10, window_hours=6)


@pytest.mark.usefixtures("undrawn")
def test_nora10_as_a_table(shared, tmp_path):
    file, page = shared / "data/site/NORA10_test.txt.gz", tmp_path / "survey.html"
    limits = ["--wave-limit", "2", "--wind-limit", "99", "--window-hours", "3"]
    done = CliRunner().invoke(app, ["survey", str(file), "--json", "-o", str(page), *limits], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    found = json.loads(done.stdout, parse_constant=pytest.fail)["sites"][0]["waves"]
    total, table = found["components"]["total"], pd.read_csv(file, sep=r"\s+", skiprows=3)
    assert total["mean_height"] == pytest.approx(2.2735, abs=1e-4)
    assert total["return_value"][1] == pytest.approx(12.643, abs=1e-3)
    assert total["height_by_period"][4][12] == pytest.approx(((table.HS // 0.5 == 4) & (table.TM // 0.5 == 12)).mean())
    np.testing.assert_allclose(found["weather_windows"]["monthly_share"], (table.HS < 2).groupby(table.M).mean())
    real = table[(table["TP.1"] > 0) & (table["HS.1"] > 0)]  # the other rows hold 0 s from 220 degrees
    assert found["components"]["wind_sea"]["mean_peak_period"] == pytest.approx(real["TP.1"].mean())
    assert found["components"]["wind_sea"]["mean_direction"] == pytest.approx(stats.circmean(real["DIRP.1"], 360))
    assert "largest seen 13.4 m" in as_read(page.read_text("utf-8"))


@pytest.mark.parametrize(("wind_start", "share", "limit"), [(0, 3 / 8, 10), (1000 * HOUR, 5 / 8, None)])
def test_weather_windows_by_hand(wind_start, share, limit):
    seas = {"total": Sea(np.array([1, 1, 1, 1.5, 1, np.nan, 1, 1, 2]))}
    wind = WindSeries(TimeAxis(wind_start, 3 * HOUR, 9), 10, np.array([5, 5, 5, 5, 5, 5, 5, 10, 5.0]))
    found = wave_climate(TimeAxis(0, 3 * HOUR, 9), seas, wind, LIMITS).weather_windows
    assert (found.share, found.wind_limit) == (share, limit)


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf])
def test_impossible_limits_are_refused(value):
    with pytest.raises(windatlas.InputError, match="`window_hours`"):
        windatlas.WindowLimits(window_hours=value)
