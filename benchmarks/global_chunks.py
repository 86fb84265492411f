"""A North Sea box from a store of ARCO's shape on a slow bucket: the share of its bytes that is read, and how fast."""

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import zarr
from numcodecs import Blosc

from benchmarks import bucket
from tests.support.executors import SerialExecutor
from windatlas.core.progress import Progress
from windatlas.pipeline.checkpoints import Work
from windatlas.pipeline.estimate import input_cost
from windatlas.pipeline.extract import extract
from windatlas.pipeline.plan import make_plan
from windatlas.pipeline.runner import Runner
from windatlas.settings import load_settings
from windatlas.sources.formats import zarr_store
from windatlas.sources.formats.remote import CONNECTIONS
from windatlas.storage.location import Location

NORTH_SEA = [-4, 51, 9, 61]
_WINDS = ("100m_u_component_of_wind", "100m_v_component_of_wind")
_HOURS, _GLOBES, _ROUNDS = 168, 6, 3


def run(folder: Path) -> None:
    stored = _write_store(folder / "era5")
    with bucket.serving() as server:
        url = f"{server.bucket()}/era5"
        server.upload(folder / "era5", url)
        extracts, downloads, asked = [], [], []
        with bucket.slowed(server), patch.object(zarr_store, "_fetch", partial(_logged, zarr_store._fetch, asked)):
            for number in range(_ROUNDS):
                settings = {"name": "a", "output": folder / str(number), "grid": {"bounds": NORTH_SEA}}
                plan = make_plan(load_settings(settings | {"source": {"url": url, "levels": [100]}}))
                planned = input_cost(plan.extractions["source"]).archive
                server.requests()
                asked.clear()
                started = time.perf_counter()
                extract(Runner(SerialExecutor(), Work(plan.folder, "benchmark"), Progress()), plan.extractions.values())
                extracts.append(time.perf_counter() - started)
                sent = [size for _, _, size, *_ in server.requests()]
                downloads.append(_download(Location(url), asked))
    ours, floor = statistics.median(extracts), statistics.median(downloads)
    print(f"The North Sea from {len(_WINDS) * _HOURS} global chunks of {stored / 1e6:.0f} MB, on moto with delay:")
    print(f"  read     {sum(sent) / 1e6:5.1f} MB in {len(sent)} requests: {sum(sent) / stored:.1%} (target 20%)")
    print(f"  planned  {planned.bytes / 1e6:5.1f} MB in {planned.requests} requests")
    print(
        f"  extract  {ours:5.1f} s, and {floor:.1f} s to download those bytes over {CONNECTIONS} connections: "
        f"{ours / floor:.2f} (target 1.5)"
    )


def _write_store(folder: Path) -> int:
    """With zarr's old default for Blosc. Returns the bytes of the winds, whose hours repeat a few globes."""
    group = zarr.open_group(folder, mode="w", zarr_format=2)
    axes = {"time": np.arange(_HOURS), "latitude": np.linspace(90, -90, 721), "longitude": np.arange(1440) / 4}
    for name, values in axes.items():
        attributes = {"_ARRAY_DIMENSIONS": [name], "units": "hours since 2007-01-01" if name == "time" else "degrees"}
        group.create_array(name, data=values, fill_value=None, attributes=attributes)
    random = np.random.default_rng(0)
    for name in _WINDS:
        array = group.create_array(
            name,
            shape=(_HOURS, 721, 1440),
            chunks=(1, 721, 1440),
            dtype="f4",
            fill_value=np.nan,
            compressors=Blosc("lz4", 5, Blosc.SHUFFLE),
            attributes={"_ARRAY_DIMENSIONS": list(axes), "units": "m s**-1"},
        )
        array[:_GLOBES] = random.normal(0, 0.15, (_GLOBES, 721, 1440)).cumsum(axis=2)
        for hour in range(_GLOBES, _HOURS):
            (folder / name / f"{hour}.0.0").hardlink_to(folder / name / f"{hour % _GLOBES}.0.0")
    zarr.consolidate_metadata(folder)
    return sum(file.stat().st_size for name in _WINDS for file in (folder / name).glob("*.0.0"))


def _logged(fetch: Callable, asked: list[tuple[str, range]], store: Location, key: str, span: range) -> bytes:
    asked.append((key, span))
    return fetch(store, key, span)


def _download(store: Location, asked: list[tuple[str, range]]) -> float:
    """Seconds for the same ranges through s3fs alone. Unlike the extract, it knows them all beforehand."""
    fs, root = store.fs, store.path

    def download(key: str, span: range) -> int:
        return len(fs.cat_file(f"{root}/{key}", start=span.start, end=span.stop))

    started = time.perf_counter()
    with ThreadPoolExecutor(CONNECTIONS) as pool:
        list(pool.map(download, *zip(*asked, strict=True)))
    return time.perf_counter() - started
