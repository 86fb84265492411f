"""Run a command as a user would, and measure it from outside."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

WINDATLAS = Path(sys.executable).with_name("windatlas")


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int  # of the largest single process
    log: str

    @property
    def working_seconds(self) -> float:
        """Of a build's stages, as it reports them: all but starting, planning and closing."""
        return sum(float(seconds) for seconds in re.findall(r": \d+/\d+ in ([\d.]+) s", self.log))


def measure(*command: str | Path) -> Run:
    os.sync()  # so that no run pays for writing out the one before it
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        peak = 0
        while True:
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.25)
                break
            for child in process.children(recursive=True):
                peak = max(peak, high_water_mark(child))
            peak = max(peak, high_water_mark(process))
        seconds = time.perf_counter() - started
        log.seek(0)
        text = log.read()
    if status:
        raise RuntimeError(f"{command} failed:\n{text}")
    return Run(seconds, peak, text)


def high_water_mark(process: psutil.Process) -> int:
    with suppress(OSError, TypeError):
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])
    with suppress(psutil.Error):
        return process.memory_info().rss
    return 0


def build(settings: Path, workers: int = 2, repeats: int = 1) -> Run:
    """The median of `repeats` whole commands, each into an empty output."""
    runs = []
    for _ in range(repeats):
        shutil.rmtree(settings.with_name("out"), ignore_errors=True)
        runs.append(measure(WINDATLAS, "build", settings, "--workers", str(workers)))
    return median(runs)


def value_checksums(manifest: bytes) -> frozenset[tuple[str, int]]:
    """Of an atlas's chunks. Its other files hold the time at which it was built."""
    files = json.loads(manifest)["files"]
    return frozenset((key, checksum) for key, (_, checksum) in files.items() if ".zarr/" in key and "/c/" in key)


def median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
