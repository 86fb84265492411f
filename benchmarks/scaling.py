"""More workers, more cells and more years."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import windatlas
from benchmarks import measure
from benchmarks.cases import STANDARD, Case

_ROUNDS = 5


class Cost(NamedTuple):
    nanoseconds: float  # of one core, for a sample
    peak_bytes: int


def run(folder: Path) -> None:
    settings = STANDARD.write(folder / "workers")
    rounds = [[measure.build(settings, workers).working_seconds for workers in (1, 2)] for _ in range(_ROUNDS)]
    # Ratios within a round, since a shared machine's speed drifts from one round to the next.
    rounds.sort(key=lambda seconds: seconds[0] / seconds[1])
    one, two = rounds[_ROUNDS // 2]
    print(f"{STANDARD}, start-up aside:")
    print(f"  one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times as fast (target 1.7)")
    print(f"  in each round: {', '.join(f'{alone / shared:.2f}' for alone, shared in rounds)}")
    shutil.rmtree(folder / "workers")

    base = replace(STANDARD, heights=(100, 140))
    small = _cost(base, folder, repeats=_ROUNDS)
    large = _cost(replace(base, columns=320, rows=128), folder, repeats=1)
    print(f"  ten times the cells: {large.nanoseconds / small.nanoseconds:.2f} times the time a sample (target 1.2),")
    print(f"  and {large.peak_bytes / small.peak_bytes:.2f} times the memory (target 1.2)")
    _cost(Case(32, 32, (100, 140), range(1940, 2025), hourly=True), folder, repeats=1)
    print("  (target: under 2 GB)")


def _cost(case: Case, folder: Path, repeats: int) -> Cost:
    settings = case.write(folder / "case")
    planned = windatlas.plan(settings)["worker_memory_bytes"]
    built = measure.build(settings, repeats=repeats)
    shutil.rmtree(folder / "case")
    nanoseconds = 2e9 * built.working_seconds / case.samples
    print(f"{case}: {nanoseconds:.1f} ns of one core a sample, largest process {built.peak_bytes / 1e9:.2f} GB")
    print(f"  (planned: {planned / 1e9:.2f} GB)")
    return Cost(nanoseconds, built.peak_bytes)
