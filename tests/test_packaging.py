"""What a wheel holds. Each is built from just the files that .dockerignore admits, as the image's is."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

import windatlas

ROOT = Path(__file__).parents[1]
INSTALLED_AS = {"atlas": "windatlas", "catalog": "windatlas/catalog"}


@pytest.fixture
def source(tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    for name in (rule.removeprefix("!") for rule in rules if rule.startswith("!")):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, source)
    return source


def package(kind, source):
    """Build a "wheel" or an "sdist" as pip would, but with the setuptools that is installed."""
    code = f"from setuptools import build_meta; build_meta.build_{kind}('dist')"
    result = subprocess.run([sys.executable, "-c", code], cwd=source, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    (file,) = (source / "dist").iterdir()
    return file


def assert_holds_the_source_and_no_more(wheel, source):
    expected = {
        f"{installed}/{file.relative_to(source / folder).as_posix()}"
        for folder, installed in INSTALLED_AS.items()
        for file in (source / folder).rglob("*")
        if file.is_file()
    }
    assert {"windatlas/py.typed", "windatlas/render/page.html", "windatlas/catalog/viewer/main.js"} <= expected
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


def test_a_wheel_holds_nothing_of_an_earlier_build(source):
    for stale in ("atlas/old.py", "windatlas/gone.py"):
        file = source / "build" / "lib" / stale
        file.parent.mkdir(parents=True)
        file.touch()
    assert_holds_the_source_and_no_more(package("wheel", source), source)


def test_the_wheel_from_an_sdist_is_whole_and_runs_as_a_module(source, tmp_path):
    with tarfile.open(package("sdist", source)) as sdist:
        sdist.extractall(tmp_path / "sdist", filter="data")
    (unpacked,) = (tmp_path / "sdist").iterdir()
    wheel = package("wheel", unpacked)
    assert_holds_the_source_and_no_more(wheel, source)

    command = [sys.executable, "-m", "windatlas", "--version"]
    result = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(wheel)}, capture_output=True, text=True)
    assert result.stdout == f"windatlas {windatlas.__version__}\n"
