"""Have the kernels of an ordinary build ready before they are needed, by trying each on a few numbers.

Left alone, the workers of a machine would all compile the same kernels in the same order. Here they share them out.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.science import coast, compiling, kernels, uncertainty
from windatlas.science.climate import Climate
from windatlas.science.stencil import Stencil

_INSTALLED_CACHE = Path(__file__).with_name("__pycache__")


def _pass_over_time() -> None:
    Climate.of_series(TimeAxis(0, DAY, 2), np.ones((1, 2)), None)


def _interpolation() -> None:
    stencil = Stencil.on_nodes(1)
    kernels.interpolate(np.ones((1, 3, 2), np.float32), stencil.corners, stencil.weights, sectors=4)


def _coast() -> None:
    coast.sector_distances(np.eye(3)[None], np.eye(3), np.empty((0, 2), int), np.empty((0, 4)), sectors=4, limit=1)


def _calibration() -> None:
    ones, group = np.ones((1, 1), np.float32), np.zeros((1, 1), np.int32)
    kernels.bin_speeds(ones, group, groups=1, bins=3, top=1)
    kernels.transform(ones, group, ones, ones)
    kernels.sum_by_group(ones, group[0])


def _limits() -> None:
    uncertainty.mean_margins(np.ones((1, uncertainty.MIN_YEARS)))


def _shards() -> None:
    compiling.bit_planes(np.zeros(compiling.WORD_BITS, np.int16), compiling.WORD_BITS)


_TRIALS = (_pass_over_time, _interpolation, _calibration, _coast, _limits, _shards)  # the slowest to compile first


@cache
def warm_up() -> None:
    """Compile or load what no other process is at, and then load what the others have compiled."""
    _copy_installed_cache()
    for waits in (False, True):
        for trial in _TRIALS:
            with suppress(BlockingIOError), _turn_at(trial, waits):
                trial()


def load_if_compiled() -> None:
    """Load kernels from the cache as far as it has them, and compile nothing."""
    _copy_installed_cache()
    with suppress(_NotCompiledError), event.install_listener("numba:compile", _RefuseToCompile()):
        for trial in _TRIALS:
            trial()


class _NotCompiledError(Exception):
    pass


class _RefuseToCompile(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        raise _NotCompiledError

    def on_end(self, _: object) -> None:
        pass


def _cache_folder() -> Path | None:
    dispatcher: Any = kernels.fused_pass
    path = dispatcher.stats.cache_path if hasattr(dispatcher, "stats") else None  # none with NUMBA_DISABLE_JIT
    return Path(path) if path else None


@contextmanager
def _turn_at(trial: Callable[[], None], waits: bool) -> Iterator[None]:
    """Hold a trial's lock. If another process has it, wait or raise BlockingIOError. Without locks, go ahead."""
    with ExitStack() as stack:
        if (folder := _cache_folder()) and sys.platform != "win32":
            import fcntl

            try:
                lock = stack.enter_context((folder / f"{trial.__name__}.lock").open("a"))
                fcntl.flock(lock, fcntl.LOCK_EX if waits else fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:
                pass
        yield


def _copy_installed_cache() -> None:
    """Copy a read-only installation's cache to an empty one, since numba ignores a cache that it cannot write to."""
    folder, compiled = _cache_folder(), list(_INSTALLED_CACHE.glob("*.nb[ci]"))
    if not folder or not compiled or os.access(_INSTALLED_CACHE, os.W_OK) or any(folder.glob("*")):
        return
    with suppress(OSError), tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        copy = Path(scratch, "copy")
        copy.mkdir()
        for file in compiled:
            shutil.copyfile(file, copy / file.name)
        copy.replace(folder)  # all at once, and only if it is still empty
