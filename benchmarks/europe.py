"""A simulation of Europe at 3 km on 256 workers.

The plan, the lists of tasks, the receipts, the manifest and the publishing are the product's, and so are dask's
scheduler and the S3 client. The tasks only wait, the inputs are metadata without values, and the bucket keeps sizes.

`python -m benchmarks.europe SIDE HOURS [--overwrite]` simulates SIDE x SIDE cells with a step of HOURS.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

import dask.array
import numpy as np
import pandas as pd
import psutil
import tomlkit
import xarray as xr
from distributed import Client

import windatlas
from benchmarks import bucket, measure
from benchmarks.cases import KNMI_HEIGHTS
from benchmarks.simulation.client import WORKERS
from windatlas.storage.location import Location

_SIDE = 1582  # 2.5 million cells
_THREADS_A_PROCESS = 64
_OUTPUT = "s3://simulation/out"
_QUIET_DASK = {
    "DASK_LOGGING__DISTRIBUTED": "error",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
}


def run(folder: Path, side: int = _SIDE, hours: int = 6, overwrite: bool = False) -> None:
    settings = _write_inputs(folder, side, hours)
    print(
        f"SIMULATION of {side * side:,} cells, {len(KNMI_HEIGHTS)} heights and 34 years every {hours} h on {WORKERS} "
        f"worker threads and a bucket with {1000 * bucket.LATENCY_SECONDS:.0f} ms a request:",
        flush=True,
    )
    with _hollow_bucket(), _cluster() as (address, scheduler):
        for flags in [[], ["--overwrite"]] if overwrite else [[]]:
            planned = windatlas.plan(settings, overwrite=bool(flags))
            client = (sys.executable, "-m", "benchmarks.simulation.client", settings, address, str(scheduler.pid))
            subprocess.run([*client, *flags], check=True)
            print(f"  planned for the client: {planned['client_memory_bytes'] / 1e9:.2f} GB")
            print(f"  scheduler's memory: {measure.high_water_mark(scheduler) / 1e9:.2f} GB")
            manifest = Location(f"{_OUTPUT}/europe/manifest.json").read()
            print(
                f"  manifest: {len(json.loads(manifest)['files']):,} files in {len(manifest) / 1e6:.0f} MB", flush=True
            )
            settings.write_text(settings.read_text() + "\n[layers]\nreturn_periods = [25]\n")  # the series stays


def _write_inputs(folder: Path, side: int, hours: int) -> Path:
    """ERA5's winds over the area, and a fine year at every height, chunked as archives that are read by place are."""
    longitude, latitude = -25 + 0.045 * np.arange(side), 30 + 0.027 * np.arange(side)
    nodes = [np.arange(axis[0] - 0.25, axis[-1] + 0.5, 0.25) for axis in (latitude, longitude)]
    years = pd.date_range("1979-01-01", "2012-12-31 23:00", freq=f"{hours}h")
    _write_hollow(folder / "coarse.zarr", (10, 100), years, *nodes)
    _write_hollow(folder / "fine.zarr", KNMI_HEIGHTS, years[years.year == 2007], latitude, longitude)
    settings = {
        "name": "europe",
        "output": _OUTPUT,
        "heights": list(KNMI_HEIGHTS),
        "source": {"url": "coarse.zarr"},
        "reference": {"url": "fine.zarr"},
    }
    (folder / "atlas.toml").write_text(tomlkit.dumps(settings))
    return folder / "atlas.toml"


def _write_hollow(
    store: Path, heights: tuple[int, ...], times: pd.DatetimeIndex, latitude: np.ndarray, longitude: np.ndarray
) -> None:
    values = dask.array.empty((len(times), len(latitude), len(longitude)), dtype="f4", chunks=-1)
    axes = {
        "time": times,
        "latitude": ("latitude", latitude, {"units": "degrees_north"}),
        "longitude": ("longitude", longitude, {"units": "degrees_east"}),
    }
    winds = {f"{part}{height}": (list(axes), values, {"units": "m s-1"}) for part in "uv" for height in heights}
    encoding = {name: {"chunks": (744, 32, 32)} for name in winds}
    xr.Dataset(winds, axes).to_zarr(store, compute=False, encoding=encoding, safe_chunks=False, consolidated=False)


@contextmanager
def _running(*arguments: str) -> Iterator[psutil.Popen]:
    with psutil.Popen([sys.executable, "-m", *arguments]) as process:
        try:
            yield process
        finally:
            process.kill()


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def _hollow_bucket() -> Iterator[None]:
    port = _free_port()
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("AWS_", "DASK_"))}
    environment |= bucket.environment_for(f"http://127.0.0.1:{port}") | _QUIET_DASK
    with (
        patch.dict(os.environ, environment, clear=True),
        _running("benchmarks.simulation.hollow_bucket", str(port)) as server,
    ):
        while not server.net_connections():
            time.sleep(0.1)
        yield


@contextmanager
def _cluster() -> Iterator[tuple[str, psutil.Process]]:
    """The scheduler's address and process."""
    port, local = _free_port(), ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
    address, processes = f"tcp://127.0.0.1:{port}", WORKERS // _THREADS_A_PROCESS
    with ExitStack() as stack:
        scheduler = stack.enter_context(_running("distributed.cli.dask_scheduler", f"--port={port}", *local))
        worker = (address, f"--nthreads={_THREADS_A_PROCESS}", "--no-nanny", "--memory-limit=0", *local)
        for _ in range(processes):
            stack.enter_context(
                _running("distributed.cli.dask_worker", *worker, "--preload=benchmarks.simulation.tasks")
            )
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(processes, timeout=120)
        yield address, scheduler


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run(Path(scratch), int(sys.argv[1]), int(sys.argv[2]), overwrite="--overwrite" in sys.argv)
