"""What the layers of the 10-minute extreme wind add to an hourly build, in processor time."""

import shutil
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import tomlkit

import windatlas
from benchmarks.cases import Case
from tests.support import records
from tests.support.executors import SerialExecutor
from windatlas.layers.declared import design
from windatlas.pipeline import assemble
from windatlas.science.design_wind import WindSpectra

_CASE = Case(24, 24, (100,), range(2000, 2010), hourly=True)
_NODES_ACROSS = 12
_REPEATS = 3


def run(folder: Path) -> None:
    warnings.simplefilter("ignore", windatlas.AtlasWarning)
    cases = {
        "calibrated, on 24 x 24 finer cells": _CASE.write(folder / "fine"),
        "from pressure, on 12 x 12 cells": replace(_CASE, columns=12, rows=12, from_pressure=True).write(
            folder / "pressure"
        ),
        f"on {_NODES_ACROSS} x {_NODES_ACROSS} of the source's own nodes": _on_nodes(folder / "nodes"),
    }
    print(
        f"What the 10-minute extreme wind adds to a build of {len(_CASE.years)} hourly years; the median of {_REPEATS}:"
    )
    for name, settings in cases.items():
        spectra, files = np.median([_shares(settings) for _ in range(_REPEATS)], axis=0)
        print(f"  {name}: {spectra + files:.1%} (target 10 %): {spectra:.1%} for the spectra, {files:.1%} for the COGs")


def _on_nodes(folder: Path) -> Path:
    """The dearest case, as every cell takes a spectrum of its own and the build does little else."""
    offsets = 0.25 * np.arange(_NODES_ACROSS)
    for year in _CASE.years:
        hours = replace(_CASE, years=range(year, year + 1)).steps
        record = records.wind(f"{year}-01-01", hours, "1h", latitude=54 + offsets, longitude=3 + offsets, seed=year)
        records.save(record[["u100", "v100"]], folder / f"source-{year}.nc")
    settings = folder / "atlas.toml"
    settings.write_text(tomlkit.dumps({"name": "synthetic", "output": "out", "source": {"url": "source-*.nc"}}))
    return settings


def _shares(settings: Path) -> tuple[float, float]:
    """Of the rest of one build. Two builds, with and without the layers, differ by more than these through chance."""
    shutil.rmtree(settings.with_name("out"), ignore_errors=True)
    with (
        _timed(WindSpectra, "add", time.thread_time) as adding,
        _timed(WindSpectra, "fluctuations", time.thread_time) as finishing,
        _timed(assemble, "write_cogs", time.process_time) as writing,
    ):
        started = time.process_time()
        windatlas.build(settings, SerialExecutor())
        whole = time.process_time() - started
    cogs = [file.name for file in settings.with_name("out").rglob("*.tif")]
    own_cogs = [name for name in cogs if name.startswith(tuple(layer.name for layer in design.LAYERS))]
    assert adding
    assert own_cogs
    spectra, files = sum(adding + finishing), sum(writing) * len(own_cogs) / len(cogs)
    rest = whole - spectra - files
    return spectra / rest, files / rest


@contextmanager
def _timed(owner: object, name: str, clock: Callable[[], float]) -> Iterator[list[float]]:
    """Gives the seconds of each call of a function."""
    function, seconds = getattr(owner, name), []

    def timed(*arguments: object) -> object:
        started = clock()
        result = function(*arguments)
        seconds.append(clock() - started)
        return result

    with patch.object(owner, name, timed):
        yield seconds
