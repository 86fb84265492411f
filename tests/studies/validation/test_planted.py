"""Synthetic masts, made from an atlas's own series with planted differences."""

import numpy as np
import pandas as pd
import pytest

import windatlas
from tests.studies.survey.planted import weather, write
from tests.studies.validation.planted import INSTANTS, PLACE
from tests.support import records
from tests.support.pages import first_page


@pytest.mark.parametrize("hours", [0, 1, -5])
def test_a_planted_clock_error_is_reported(atlas, truth, tmp_path, hours):
    time = pd.date_range("2010-01-01", "2010-04-01", freq="10min")
    speed = np.interp(time + pd.Timedelta("5min"), truth.index.as_unit(time.unit), truth.wind_speed)
    noisy = pd.Series(np.abs(speed + np.random.default_rng(0).normal(0, 1, len(time))), time).shift(hours, "h")
    file = write(tmp_path / "mast.csv", Spd80m=noisy)
    site = windatlas.validate(atlas, file, table=windatlas.TableOptions("UTC"), **PLACE).to_dict()["sites"][0]
    assert site["time_lag"]["hours"] == hours
    assert any("time_zone=" in text for text in site["cautions"]) == bool(hours)
    assert any("lack 9 of the 12" in text for text in site["cautions"])


def test_the_lag_keeps_its_sign_where_the_measurements_are_the_coarser(atlas, truth, tmp_path):
    file = write(tmp_path / "buoy.csv", Spd80m=truth.wind_speed["2010"][::3].shift(2, "h"))
    assert windatlas.validate(atlas, file, table=INSTANTS, **PLACE).to_dict()["sites"][0]["time_lag"]["hours"] == 2


def test_a_planted_speed_up_and_turn_reach_the_long_term(atlas, truth, tmp_path):
    speed = truth.wind_speed * np.where(truth.wind_direction.between(255, 285, "left"), 1.3, 0.9)
    year = {"Spd80m": speed["2010"], "Dir80m": (truth.wind_direction["2010"] + 12) % 360, "Spd120m": speed["2010"]}
    found = windatlas.validate(atlas, write(tmp_path / "mast.csv", **year), table=INSTANTS, **PLACE)
    np.testing.assert_allclose(found.long_term().wind_speed, speed, atol=0.01)
    assert np.nanmax(records.angle_between(found.long_term().wind_direction, truth.wind_direction + 12)) < 0.01
    assert found.table["direction_bias"].item() == pytest.approx(-12)
    assert "Not compared: 120 m" in found.to_dict()["sites"][0]["cautions"][0]
    with pytest.raises(windatlas.InputError, match="one of the inputs"):
        found.save(tmp_path / "mast.csv")


@pytest.mark.usefixtures("undrawn")
def test_several_sites_with_coarser_steps_than_the_atlas(atlas, truth, tmp_path):
    speed = truth.wind_speed["2010"]
    write(tmp_path / "a.csv", Spd80m=speed[1::3] / 1.1)
    write(tmp_path / "b.csv", Spd80m=speed.resample("D").mean().shift(-30, "min") / 0.9)
    (tmp_path / "sites.csv").write_text(
        "name,lat,lon,files,stamp\n../A,53.5,-6.25,a.csv,instant\nB,53.5,-6.25,b.csv,\n"
    )
    found = windatlas.validate(atlas, sites=tmp_path / "sites.csv", table=windatlas.TableOptions("UTC"))
    np.testing.assert_allclose(found.table[["bias_percent", "r"]], [[10, 1], [-10, 1]], atol=1e-3)
    assert found.to_dict()["all_sites"]["bias_deviation_percent"] == pytest.approx(200**0.5, abs=1e-3)
    assert found.save(tmp_path / "long.csv") == [str(tmp_path / f"long-{name}.csv") for name in "ab"]
    assert "All 2 sites" in repr(found)
    assert "is 10.0 % above the measured one" in repr(found).partition("against B")[0]
    assert "is 10.0 % below the measured one" in repr(found).partition("against B")[2]
    opening = first_page(found)
    for text in ("../A and B", "runs from -10.0 to +10.0 %", "Attribution: Synthetic <weather>", "Location map"):
        assert text in opening


@pytest.mark.parametrize("hour", [0, 12, 24])
def test_a_daily_atlas_is_compared_with_the_same_days(build, tmp_path, hour):
    speed, days = weather("2010-01-01").speed, pd.date_range("2010-01-01", "2011-01-01").to_numpy()
    grid = records.wind(days[0] + np.timedelta64(hour, "h"), 365, "D")["u100"] * 0
    record = records.speed_record(grid + speed.resample("D").mean().to_numpy()[:, None, None])
    if hour == 24:  # only bounds can say that a stamp ends its day
        record["bounds"], record.time.attrs["bounds"] = (("time", "end"), np.stack([days[:-1], days[1:]], 1)), "bounds"
        record.time.encoding["units"] = "hours since 2010-01-01"
    daily = build({"url": records.save(record, tmp_path / "daily.nc"), "time_mean": True})
    file = write(tmp_path / "mast.csv", Spd100m=speed)
    found = windatlas.validate(daily, file, table=windatlas.TableOptions("UTC"), latitude=54.5, longitude=4)
    assert found.table["rms_error"].item() < 0.005
    assert found.table["count"].item() == 365
    late = write(tmp_path / "late.csv", Spd100m=speed.shift(1, "D"))
    found = windatlas.validate(daily, late, table=windatlas.TableOptions("UTC"), latitude=54.5, longitude=4)
    assert found.to_dict()["sites"][0]["time_lag"]["hours"] == 24


def test_daily_instants_are_compared_with_the_same_hour(build, tmp_path):
    speed = weather("2010-01-01").speed
    grid = records.wind("2010-01-01 12:00", 365, "D")["u100"] * 0 + speed[12::24].to_numpy()[:, None, None]
    daily = build({"url": records.save(records.speed_record(grid), tmp_path / "daily.nc"), "time_mean": False})
    file = write(tmp_path / "mast.csv", Spd100m=speed.shift(-30, "min"))
    found = windatlas.validate(daily, file, table=windatlas.TableOptions("UTC"), latitude=54.5, longitude=4)
    assert found.table["rms_error"].item() < 0.005


@pytest.mark.parametrize(
    ("years", "column", "options", "message"),
    [
        (15, "Spd80m", {}, "2009-01-01 to 2010-12-31 and mast 2025-01-01 to 2025-01-05.*no steps in common"),
        (0, "Spd10m", {}, "10 m, outside the atlas's 40, 80 m"),
        (0, "Spd80m", {"table": None}, "time_zone="),
        (0, "Spd80m", {"latitude": None, "longitude": None}, "`latitude`"),
        (0, "Spd80m", {"main_height": 60}, "has usable wind only at 80 m"),
        (0, "Spd80m", {"method": "guess"}, "variance-ratio"),
        (0, "Spd80m", {}, "needs 300 concurrent steps.*120"),
    ],
)
def test_refusals(atlas, truth, tmp_path, years, column, options, message):
    speed = truth.wind_speed["2010-01-01":"2010-01-05"]
    file = write(tmp_path / "mast.csv", **{column: speed.set_axis(speed.index + pd.DateOffset(years=years))})
    with pytest.raises(windatlas.InputError, match=message):
        windatlas.validate(atlas, file, **{"table": INSTANTS, **PLACE, **options}).long_term()


def test_the_chosen_correction_lists_its_fit_and_then_its_climate(atlas, truth, tmp_path):
    file = write(tmp_path / "mast.csv", Spd80m=1.1 * truth.wind_speed["2010-01":"2010-02"])
    found = windatlas.validate(atlas, file, table=INSTANTS, method="regression", sectors=4, **PLACE)
    chosen = found.to_dict()["sites"][0]["long_term"]["chosen"]
    keys = list(chosen)
    assert keys[:4] == ["method", "sectors", "height", "mean_wind_speed"]
    assert keys[7:13] == ["cross_validated_error", "offset", "scale", "exponent", "turn", "speed_frequency"]
    assert (chosen["method"], chosen["sectors"]) == ("regression", 4)
    assert chosen["scale"] == pytest.approx([1.1] * 4, abs=1e-4)
