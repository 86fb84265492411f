"""The whole command beside the time that it takes merely to write its series from memory."""

import os
import shutil
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import zarr
from numcodecs import blosc
from zarr.codecs import BloscCodec

from benchmarks import measure
from benchmarks.cases import STANDARD

_ROUNDS = 3
# The floor is the fastest of these. All keep a place's series within a few chunks, as an atlas must.
_BY_PLACE = [
    ((STANDARD.steps, 1, 4, 4), "bitshuffle"),
    ((7104, 1, 16, 16), "bitshuffle"),
    ((7104, 1, 16, 16), "shuffle"),
]
# No use to an atlas, since one place costs the whole store; but no chunk needs gathering, so nothing is faster.
_BY_TIME = [((128, 5, 64, 64), "shuffle")]


def run(folder: Path) -> None:
    settings = STANDARD.write(folder)
    measure.build(settings)
    series = zarr.open_group(folder / "out/synthetic/series.zarr", mode="r")
    arrays = [series[name][:] for name in ("wind_speed", "wind_direction")]
    builds, writes = [], {layout: [] for layout in _BY_PLACE + _BY_TIME}
    for _ in range(_ROUNDS):  # in turn, so that both sides see the same machine
        builds.append(measure.build(settings).seconds)
        for layout, seconds in writes.items():
            seconds.append(_write(folder / "floor", arrays, *layout))
    build = statistics.median(builds)
    floor = min(statistics.median(writes[layout]) for layout in _BY_PLACE)
    by_time = min(statistics.median(writes[layout]) for layout in _BY_TIME)
    print(f"{STANDARD}:")
    print(f"  windatlas build        {build:6.1f} s, {2e9 * build / STANDARD.samples:.0f} ns of one core a sample")
    print(f"  write floor            {floor:6.1f} s: {build / floor:.1f} times the floor (target 2)")
    print(f"  chunked by time only   {by_time:6.1f} s: {build / by_time:.1f} times that")


def _write(folder: Path, arrays: list[np.ndarray], chunks: tuple[int, ...], shuffle: str) -> float:
    def write(number: int) -> None:
        codec = BloscCodec(cname="lz4", clevel=5, shuffle=shuffle)
        values = arrays[number]
        array = zarr.create_array(
            folder / str(number), shape=values.shape, chunks=chunks, dtype="i2", compressors=codec
        )
        array[:] = values

    shutil.rmtree(folder, ignore_errors=True)
    os.sync()
    blosc.use_threads = False
    started = time.perf_counter()
    with zarr.config.set({"threading.max_workers": 2}), ThreadPoolExecutor(2) as pool:
        list(pool.map(write, range(len(arrays))))
    return time.perf_counter() - started
