"""Wind from pressure beside wind, and the coast layers alone."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import measure
from benchmarks.cases import SMALL
from windatlas.geo.coast import coast_of


def run(folder: Path) -> None:
    cases = {"wind": SMALL, "pressure": replace(SMALL, from_pressure=True)}
    wind, pressure = (measure.build(case.write(folder / name), repeats=3) for name, case in cases.items())
    print(f"{SMALL}, start-up aside:")
    print(f"  from wind {wind.working_seconds:.1f} s, from pressure {pressure.working_seconds:.1f} s: ", end="")
    print(f"{pressure.working_seconds / wind.working_seconds:.2f} times (target 3); {pressure.peak_bytes / 1e9:.2f} GB")

    started, offsets = time.perf_counter(), 0.025 * np.mgrid[:16, :16].reshape(2, -1)
    for column, row in np.ndindex(14, 9):
        coast_of(None).surroundings(2 + 0.4 * column + offsets[0], 52 + 0.4 * row + offsets[1], 12)
    print(f"Land, distance and fetch of 32,256 North Sea cells: {time.perf_counter() - started:.1f} s on one core")
