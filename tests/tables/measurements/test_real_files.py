"""Expected values are read off each file's first rows."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from windatlas.core.errors import InputError
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.quality import screen
from windatlas.tables.measurements.read import read_measurements

MAST = ("2016-01-09 15:30", 600, 80, (8.37 + 7.911) / 2, 114.2)
FIRST_ROWS = {
    "004310_2022-03-17_00.00_000835_meas.txt": ("2022-03-17 05:00", 60, 85, 0.139, 345, True),
    "46097.txt.gz": ("2019-04-02 13:50", 600, 4, 2.0, 120, True),
    "46097h201908qc.txt.gz": ("2019-08-01 00:10", 600, 4, 1.7, 222, True),
    "NORA10_test.txt.gz": ("1958-01-01 03:00", 10800, 150, 5.8, 357, True),
    "NORA3_wind_wave_lon1.32_lat53.324_2000.csv.gz": ("2000-01-01", 3600, 100, 11.65, 239.6, True),
    "campbell_scientific_demo_data1.csv": (*MAST, True),
    "dekooy_uurgeg_wind.txt.gz": ("2020-01-01 23:00", 3600, 10, 6.0, 230, True),
    "demo_floating_lidar_data.csv": ("2012-10-23 13:10", 600, 50, 3.21, 120.9, False),
    "lidar.z06.00.20201201.000000.sta": ("2020-12-01 00:00", 600, 60, 11.66, 148.6, True),
    "windographer_demo_data1.txt": (*MAST, True),
    "windographer_demo_data2.txt": (*MAST, False),
    "mast-and-merra2/MERRA-2_NE_2000-01-01_2017-06-30.csv.gz": ("2000-01-01 01:00", 3600, 50, 6.506, 264, False),
}


@cache
def read_once(file):
    return read_measurements(file, TableOptions(height=4 if file.name.startswith("46097") else None))


@pytest.mark.parametrize("file", FIRST_ROWS)
def test_first_rows(sites, file):
    time, step, height, speed, direction, zone_known = FIRST_ROWS[file]
    result = read_once(sites / file)
    assert (result.step, result.zone_known) == (step, zone_known)
    at = pd.Timestamp(time)
    assert (result.speed[height][at], result.direction_near(height)[at]) == pytest.approx((speed, direction))


def test_a_buoy_needs_a_height(sites):
    with pytest.raises(InputError, match="--height"):
        read_measurements(sites / "46097.txt.gz")


def test_lidar_deviation_gust_and_weak_gates(sites):
    result = read_once(sites / "lidar.z06.00.20201201.000000.sta")
    assert (result.deviation[40].iloc[0], result.gust[40].iloc[0], result.speed[240].iloc[0]) == (1.33, 15.73, 15.91)
    # The two highest gates have 74 and 18 % of their samples.
    np.testing.assert_equal(screen(result).speed[[220, 240]].iloc[0].tolist(), [14.92, np.nan])


def test_waves_come_from_their_direction(sites):
    nora10 = read_once(sites / "NORA10_test.txt.gz").waves
    assert nora10["total"].iloc[0].to_dict() == {
        "height": 1.9,
        "peak_period": 9.2,
        "mean_period": 7.1,
        "direction": 330,
    }
    assert nora10["wind_sea"].iloc[0].to_dict() == {"height": 0.3, "peak_period": 3.2, "direction": 2}
    assert nora10["swell", "direction"].iloc[0] == 317
    assert nora10["total", "height"].mean() == pytest.approx(2.2735, abs=1e-4)
    nora3 = read_once(next(sites.glob("NORA3*")))
    assert nora3.waves["wind_sea", "direction"].iloc[0] == pytest.approx(56.68 + 180)
    assert (nora3.latitude, nora3.longitude, nora3.instants) == (53.3237, 1.32, True)


def test_the_mast_with_its_metadata_and_faults(sites):
    folder = sites / "mast-and-merra2"
    options = TableOptions(metadata=str(next(folder.glob("*.json"))), exclude=str(folder / "demo_cleaning_file.csv"))
    result = read_measurements(folder / "demo_data.csv.gz", options)
    assert (result.heights, result.latitude, result.longitude) == ([40, 60, 80], 53.3049, -6.212)
    dead = slice("2017-09-05", None)  # the southern cup reads zero
    assert result.speed[80][dead].mean() == pytest.approx(result.sensors["Spd80mN"][dead].mean(), rel=0.002)
    clean = screen(result)
    assert clean.speed.dropna().index[0] == pd.Timestamp("2016-01-09 17:20")
    assert clean.direction[78][dead].isna().all()
    assert clean.direction_near(80)[dead].count() > 11_000


def test_four_places_are_not_one_site(sites, write):
    files = [write(pd.read_csv(file, nrows=200).to_csv(index=False), file.stem) for file in sites.glob("*/MERRA*")]
    with pytest.raises(InputError, match="one site at a time"):
        read_measurements(files)
