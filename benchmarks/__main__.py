"""`python -m benchmarks [PART ...]` runs the named parts, or the usual ones."""

import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import measure
from benchmarks.cases import Case

USUAL = [
    "write_floor",
    "against_script",
    "first_build",
    "latency",
    "libraries",
    "scaling",
    "pressure",
    "design_wind",
    "opening",
    "global_chunks",
    "coverage",
    "tables",
    "areas",
]

if __name__ == "__main__":
    print(
        f"Synthetic data, but for `accuracy`; {os.cpu_count()} cores, {platform.machine()}, Python "
        f"{platform.python_version()}",
        flush=True,
    )
    with tempfile.TemporaryDirectory() as scratch:  # compiles the kernels, which happens once per installation
        measure.build(Case(8, 8, (100,), range(2006, 2008)).write(Path(scratch)))
    for part in sys.argv[1:] or USUAL:
        with tempfile.TemporaryDirectory() as scratch:
            importlib.import_module(f"benchmarks.{part}").run(Path(scratch))
        sys.stdout.flush()
