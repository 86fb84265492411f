import numpy as np
import pandas as pd

from windatlas.core.timeaxis import HOUR, TimeAxis, describe_step, to_seconds

TIME = pd.date_range("2003-11-30 00:30", periods=3000, freq="5h")
AXIS = TimeAxis(start=int(TIME[0].timestamp()), step=5 * HOUR, count=len(TIME))


def test_steps_that_straddle_midnight_fall_in_the_months_and_hours_of_pandas():
    months = 12 * (TIME.year - 2003) + TIME.month - 1
    np.testing.assert_array_equal(AXIS.month_number(np.arange(AXIS.count)), months)
    np.testing.assert_array_equal(AXIS.count_by_month(np.ones(AXIS.count, bool)).ravel(), np.bincount(months, None, 36))
    np.testing.assert_array_equal(AXIS.hours, TIME.hour)
    np.testing.assert_array_equal(AXIS.steps_in_years(2004, 2004), np.flatnonzero(TIME.year == 2004))


def test_a_360_day_calendar_has_equal_months():
    axis = TimeAxis(to_seconds(2000, calendar="360_day"), step=24 * HOUR, count=60, calendar="360_day")
    assert (axis.steps_per_month == 30).all()
    assert str(axis) == "2000-01-01 to 2000-02-30"


def test_steps_in_words():
    assert list(map(describe_step, (86400, 21600, 600, 90))) == ["1 day", "6 hours", "10 minutes", "90 seconds"]
