"""Small tables of measurements, and what they must read as."""

import pandas as pd
import pytest

HEAD = "Time,Speed 80m [m/s],Direction 80m [°]\n"
ROWS = ["2024-01-31 23:40,7.5,350\n", "2024-01-31 23:50,8.25,10\n", "2024-02-01 00:00,9,20\n"]
CLEAN = HEAD + "".join(ROWS)
AMBIGUOUS = HEAD + "01/02/2024 00:00,5,10\n01/02/2024 00:10,6,10\n"
TIMES = pd.date_range("2024-01-31 23:40", periods=3, freq="10min")


def dated(form, times=TIMES):
    """CLEAN with its times in another form."""
    return HEAD + "".join(f'"{time:{form}}"{row[16:]}' for time, row in zip(times, ROWS, strict=True))


def table(**columns):
    """CSV with these columns, every 10 minutes from the start of 2024."""
    frame = pd.DataFrame(columns)
    return frame.set_axis(pd.date_range("2024-01-01", periods=len(frame), freq="10min", name="time")).to_csv()


def assert_clean(result):
    assert list(result.time) == list(TIMES)
    assert (result.heights, result.step) == ([80], 600)
    assert result.speed[80].tolist() == pytest.approx([7.5, 8.25, 9])
    assert result.direction[80].tolist() == pytest.approx([350, 10, 20])
