"""The order of dates, the time zone and the stamps."""

import pandas as pd
import pytest

import windatlas
from tests.tables.samples import CLEAN, HEAD, assert_clean, dated
from windatlas.core.errors import InputError
from windatlas.tables.measurements.read import read_measurements


def test_a_campaign_settles_its_dates_together(write, tmp_path):
    lines = dated("%d/%m/%Y %H:%M").splitlines(keepends=True)
    write(HEAD + lines[3], "a.csv")
    write("".join(lines[:3]), "b.csv")
    assert_clean(read_measurements(tmp_path))
    assert windatlas.inspect(tmp_path)["files"] == windatlas.inspect(tmp_path / "*.csv")["files"] == 2


def test_end_stamps_over_the_end_of_summer_time(read):
    hours = ["01:00", "02:00", "02:00", "03:00"]
    rows = [f"2024-10-27 {hour},{number + 5}\n" for number, hour in enumerate(hours)]
    for ordered in (rows, rows[::-1]):
        found = read("time,ws80m\n" + "".join(ordered), time_zone="Europe/Amsterdam", stamp="end")
        assert (found.time[0], found.speed[80].tolist()) == (pd.Timestamp("2024-10-26 22:00"), [5, 6, 7, 8])


def test_a_comparison_needs_the_zone(read):
    read(CLEAN, time_zone="UTC").require_zone()
    with pytest.raises(InputError, match="--time-zone"):
        read(CLEAN).require_zone()
