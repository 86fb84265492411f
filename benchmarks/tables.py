"""Reading ten years of synthetic 10-minute measurements at 12 heights."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from windatlas.tables.measurements.quality import screen
from windatlas.tables.measurements.read import read_measurements

_HEIGHTS = range(40, 280, 20)


def run(folder: Path) -> None:
    stamps = pd.date_range("2010-01-01", "2019-12-31 23:50", freq="10min")
    random = np.random.default_rng(0)
    rows = [
        "".join(f",{10 * random.weibull(2):.2f},{random.uniform(0, 360):.1f},{random.random():.2f}" for _ in _HEIGHTS)
        for _ in range(5000)
    ]
    header = "Time" + "".join(f",Speed {z}m [m/s],Direction {z}m [deg],Speed SD {z}m [m/s]" for z in _HEIGHTS)
    lines = (stamp + rows[number % len(rows)] for number, stamp in enumerate(stamps.strftime("%d/%m/%Y %H:%M")))
    file = folder / "lidar.csv"
    file.write_text("\n".join([header, *lines]))
    print(f"{len(stamps):,} rows of speed, direction and deviation at 12 heights, {file.stat().st_size / 1e6:.0f} MB:")

    def timed(label, action):
        wall, processor = time.perf_counter(), time.process_time()
        result = action()
        print(f"  {label:<22} {time.perf_counter() - wall:5.1f} s ({time.process_time() - processor:.1f} s of a core)")
        return result

    measurements = timed("read_measurements", lambda: read_measurements(file))
    timed("screen and combine", lambda: screen(measurements).speed)
    timed("pandas.read_csv alone", lambda: pd.read_csv(file))
