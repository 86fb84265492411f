"""Imports run one way, and the command line starts without the heavy packages."""

import ast
import subprocess
import sys
from pathlib import Path

import windatlas

ROOT = Path(__file__).parents[1]
# Each may import its own modules, and those of the rows below it.
LEVELS = [
    ["windatlas"],
    ["windatlas.cli"],
    ["windatlas.reports", "windatlas.demo", "windatlas.studies.inspection", "windatlas.store.server"],
    ["windatlas.studies.findings", "windatlas.pipeline"],
    ["windatlas.deploy", "windatlas.store"],
    ["windatlas.layers", "windatlas.sources"],
    ["windatlas.settings"],
    ["windatlas.tables"],
    ["windatlas.geo", "windatlas.settings.documents"],
    ["windatlas.storage.location"],
    ["windatlas.science", "catalog"],
    ["windatlas.core.timeaxis", "windatlas.core.units", "windatlas.core.textfiles", "windatlas.storage.failures"],
    ["windatlas.core.arrays", "windatlas.core.errors"],
    ["atlas"],
]
LEVEL = {part: level for level, parts in enumerate(LEVELS) for part in parts}


def part_of(module):
    names = module.split(".")
    return next((part for part in (".".join(names[:2]), names[0]) if part in LEVEL), names[0])


def imports():
    """(importing part, imported part or package), for every import in the source, however nested."""
    for file in [ROOT / "windatlas.py", *ROOT.glob("atlas/**/*.py"), *ROOT.glob("catalog/**/*.py")]:
        own = part_of(".".join(file.relative_to(ROOT).with_suffix("").parts))
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((own, part_of(prefix + alias.name)) for alias in node.names)


def test_imports_run_one_way():
    assert {(own, other) for own, other in imports() if own != other and LEVEL.get(other, 99) <= LEVEL[own]} == set()


def test_each_part_keeps_to_what_it_may_know():
    pairs = set(imports())
    assert not [other for own, other in pairs if own == "catalog" and other.startswith("atlas")]
    assert {own for own, other in pairs if other in ("dask", "distributed")} == {"windatlas.pipeline", "windatlas"}
    assert not {other for own, other in pairs if own == "windatlas.science"} & {"catalog", "fsspec", "xarray", "zarr"}


def test_help_loads_no_heavy_package():
    code = "import sys, atlas.cli; print(sorted({'numpy', 'pandas', 'dask', 'pydantic', 'fsspec'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_the_public_interface_is_listed():
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in windatlas.__all__ if f"`{name}" not in page] == []
