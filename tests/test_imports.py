"""What importing the package costs, and what it offers. `make lint` checks the direction of the imports."""

import subprocess
import sys
from pathlib import Path

import windatlas


def test_help_loads_no_heavy_package():
    heavy = {"numpy", "pandas", "dask", "pydantic", "fsspec"}
    code = f"import sys, windatlas.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_the_public_interface_is_listed():
    page = (Path(__file__).parents[1] / "docs/reference/python.md").read_text("utf-8")
    assert [name for name in windatlas.__all__ if f"`{name}" not in page] == []
