"""The studies report on series that `windatlas.stats` would refuse from a user."""

import numpy as np
import pytest

import windatlas
from tests.support import records
from windatlas.core.timeaxis import DAY, HOUR, TimeAxis
from windatlas.published.series import WindSeries
from windatlas.studies.wind_climate import wind_climate


@pytest.mark.parametrize(
    ("step", "calendar", "speed"),
    [
        (HOUR, "proleptic_gregorian", [5, 150, 7]),  # as a calibration can make of a storm
        (HOUR, "proleptic_gregorian", [6]),
        (7 * DAY, "proleptic_gregorian", [5, 6, 7]),
        (DAY, "360_day", [5, np.nan, 7]),
    ],
)
def test_a_climate_is_given_for_any_series(step, calendar, speed):
    series = WindSeries(TimeAxis(0, step, len(speed), calendar), 100, np.array(speed, float))
    assert wind_climate(series).mean_wind_speed == pytest.approx(np.nanmean(speed))


def test_a_prediction_beyond_any_real_wind_is_reported(build, tmp_path):
    record = records.wind(latitude=(54,), longitude=(3,))
    for name in ("u10", "v10", "u100", "v100"):
        record[name][:800] = record[name][:800] / 4  # the mast stands in this period, and sees eight times as much
    atlas = build(records.save(record, tmp_path / "a.nc"), heights=[100])
    modelled = windatlas.site(atlas, 54, 3).to_dataframe()["wind_speed"]
    mast = (8 * modelled[:800]).rename("Speed 100m [m/s]").tz_localize("UTC")
    table = windatlas.TableOptions(stamp="instant")
    predicted = windatlas.validate(atlas, mast, latitude=54, longitude=3, table=table, sectors=1).long_term()
    assert predicted["wind_speed"].max() > 120
    np.testing.assert_allclose(predicted["wind_speed"], 8 * modelled, atol=0.01)
