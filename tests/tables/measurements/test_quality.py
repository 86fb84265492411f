"""Stuck sensors and exclusion lists."""

import numpy as np
import pytest

from tests.tables.samples import table
from windatlas.core.errors import InputError
from windatlas.tables.measurements.quality import screen


def test_a_stuck_cup_goes_and_a_calm_stays(read):
    speeds = 5 + np.arange(60) / 100
    speeds[10:18], speeds[30:45] = 7.77, 0.215
    found = read(table(ws80m=speeds))
    assert (found.speed[80].count(), screen(found).speed[80].count()) == (60, 52)
    assert screen(found).dropped == {"stuck sensor": 8}


def test_exclusions_are_on_the_data_s_clock(read, write):
    text = table(WS1_80m=[5, 6, 7, 8], WS10_40m=[4, 5, 6, 7])
    listed = "Sensor;Start;Stop;Reason\nws1;01.01.2024 00:10;01.01.2024 00:20;Ice, thick\nAll;01.01.2024 00:30;;Down\n"
    found = screen(read(text, exclude=write(listed, "x.csv"), time_zone="UTC+3", stamp="end"))
    np.testing.assert_equal(found.speed.to_numpy().T, [[4, 5, 6, np.nan], [5, np.nan, np.nan, np.nan]])
    assert found.dropped == {"excluded": 3}
    with pytest.raises(InputError, match="'ws7'"):
        screen(read(text, exclude=write(listed.replace("ws1", "ws7"), "x.csv")))


def test_exclusions_with_the_time_of_day_in_its_own_column(read, write):
    listed = "Sensor,Start date,Start time,End date,End time\nAll,2024-01-01,00:10,2024-01-01,00:10\n"
    assert screen(read(table(ws80m=[5, 6, 7]), exclude=write(listed, "x.csv"))).speed[80].dropna().tolist() == [5, 7]
