"""The clock, what is refused or dropped, and how the sensors at one height are combined."""

import numpy as np
import pandas as pd
import pytest

import windatlas
from tests.tables.samples import AMBIGUOUS, CLEAN, HEAD, assert_clean, dated, table
from windatlas.core.errors import InputError
from windatlas.tables.measurements.quality import screen
from windatlas.tables.measurements.read import read_measurements

# What is refused, what is dropped, and how sensors at one height are combined.


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (AMBIGUOUS, "--day-first or --month-first"),
        (CLEAN.replace("m/s", "Bft"), "units 'Bft'"),
        (CLEAN.replace(" 80m", ""), "--height"),
        (CLEAN.replace("Speed", "Vertical speed"), "--mapping"),
        (CLEAN.replace(".", ",").replace(",9,", ",9,0,"), "do not line up"),
        (CLEAN.replace("2024-02", "1024-02"), "wrong date"),
        (b"\x00\x01\x02\x03" + bytes(range(256)), "not text"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_sentinels_range_and_duplicates_are_counted(read):
    text = table(ws80m=[5, -999, 99.99, "MM", 80, "error", 6, 7], wd80m=[99, 360, 1, 1, 1, 1, 990, 1])
    result = read(text + "2024-01-01 00:00,5,99\n2024-01-01 01:10,9,1\n2024-01-01 00:15,9,1\n")
    np.testing.assert_equal(result.speed[80].tolist(), [5, *[np.nan] * 5, 6, np.nan])
    assert result.direction[80].tolist()[:2] == [99, 0]
    assert result.dropped == {
        "sentinel": 4, "out of range": 1, "not a number": 1, "duplicate": 1, "conflicting duplicate": 2,
        "between steps": 1,
    }  # fmt: skip


def test_two_booms(read):
    # Cross wind; north wind, so the southern boom is waked; south wind; a dead cup; a gap.
    result = read(
        table(
            Spd80mN=[10, 10, 9, 10, None],
            Spd80mS=[9, 9, 10, 0, 7],
            Spd80mNStd=[1] * 5,
            Spd80mSStd=[2] * 5,
            Dir78m=[90, 355, 180, 90, 0],
        )
    )
    assert (result.speed[80].tolist(), result.deviation[80].tolist()) == ([9.5, 10, 10, 10, 7], [1.5, 1, 2, 1, 2])


def test_two_vanes_average_as_vectors(read):
    assert read(table(ws80m=[5, 6], dir80mA=[350, 10], dir80mB=[20, None])).direction[80].tolist() == [5, 10]


# Stuck sensors and exclusion lists.


def test_a_stuck_cup_goes_and_a_calm_stays(read):
    speeds = 5 + np.arange(60) / 100
    speeds[10:18], speeds[30:45] = 7.77, 0.215
    result = read(table(ws80m=speeds))
    assert (result.speed[80].count(), screen(result).speed[80].count()) == (60, 52)
    assert screen(result).dropped == {"stuck sensor": 8}


def test_exclusions_are_on_the_data_s_clock(read, write):
    text = table(WS1_80m=[5, 6, 7, 8], WS10_40m=[4, 5, 6, 7])
    listed = "Sensor;Start;Stop;Reason\nws1;01.01.2024 00:10;01.01.2024 00:20;Ice, thick\nAll;01.01.2024 00:30;;Down\n"
    result = screen(read(text, exclude=write(listed, "x.csv"), time_zone="UTC+3", stamp="end"))
    np.testing.assert_equal(result.speed.to_numpy().T, [[4, 5, 6, np.nan], [5, np.nan, np.nan, np.nan]])
    assert result.dropped == {"excluded": 3}
    with pytest.raises(InputError, match="'ws7'"):
        screen(read(text, exclude=write(listed.replace("ws1", "ws7"), "x.csv")))


def test_exclusions_with_the_time_of_day_in_its_own_column(read, write):
    listed = "Sensor,Start date,Start time,End date,End time\nAll,2024-01-01,00:10,2024-01-01,00:10\n"
    assert screen(read(table(ws80m=[5, 6, 7]), exclude=write(listed, "x.csv"))).speed[80].dropna().tolist() == [5, 7]


# The order of dates, the time zone and the stamps.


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
        result = read("time,ws80m\n" + "".join(ordered), time_zone="Europe/Amsterdam", stamp="end")
        assert (result.time[0], result.speed[80].tolist()) == (pd.Timestamp("2024-10-26 22:00"), [5, 6, 7, 8])


def test_a_comparison_needs_the_zone(read):
    read(CLEAN, time_zone="UTC").require_zone()
    with pytest.raises(InputError, match="--time-zone"):
        read(CLEAN).require_zone()
