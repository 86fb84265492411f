"""What importing the package costs, and what it offers. `make lint` checks the direction of the imports."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import windatlas


def loaded_by(module, packages):
    code = f"import sys, {module}; print(*{packages} & set(sys.modules))"
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()


def test_help_loads_no_heavy_package():
    assert loaded_by("windatlas.cli", {"numpy", "pandas", "dask", "pydantic", "fsspec", "rioxarray"}) == []


def test_a_worker_starts_without_the_packages_of_the_studies():
    assert loaded_by("windatlas.cluster.preload", {"rasterio", "rioxarray", "xarray", "matplotlib"}) == ["rasterio"]


def test_the_public_interface_is_listed():
    page = (Path(__file__).parents[1] / "docs/reference/python.md").read_text("utf-8")
    assert [name for name in windatlas.__all__ if f"`{name}" not in page] == []


def test_each_class_has_a_name_of_its_own():
    root = Path(__file__).parents[1]
    sources = [file.read_text("utf-8") for folder in ("atlas", "catalog") for file in (root / folder).rglob("*.py")]
    names = Counter(name for source in sources for name in re.findall(r"^class (\w+)", source, re.MULTILINE))
    del names["Method"]  # by which name each calibration method is found in its file
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
