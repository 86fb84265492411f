"""The very first build after installing, in which numba compiles the kernels, beside the same build after it."""

import os
from pathlib import Path
from unittest.mock import patch

from benchmarks import measure
from benchmarks.cases import Case


def run(folder: Path) -> None:
    case = Case(32, 16, (60, 100))
    settings = case.write(folder)
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "empty-cache")):
        first, later = measure.build(settings), measure.build(settings, repeats=3)
    print(f"{case}:")
    print(f"  the first build after installing {first.seconds:5.1f} s")
    print(f"  a later one                      {later.seconds:5.1f} s")
    print(f"  compiling adds {first.seconds - later.seconds:.1f} s, once")
