"""What comes before a cluster starts, and imports nothing heavy: the workers' environment and the fork server."""

import multiprocessing
import os
import signal
import sys
from importlib.util import find_spec
from typing import TYPE_CHECKING

from windatlas.core.wording import install_extra

if TYPE_CHECKING:
    from windatlas.settings import ClusterSettings


WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # dask's default hands freed memory straight back, and a tile's arrays would be paged in again and again.
    "MALLOC_TRIM_THRESHOLD_": str(256 * 2**20),
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_ARENA_MAX": "1",  # or each reading thread would keep freed memory of its own
}


_PACKAGES = {"kubernetes": "dask_kubernetes", "coiled": "coiled"}


_started = False


def missing_extra_warnings(settings: "ClusterSettings") -> list[str]:
    """Warn if a remote cluster's package is missing, without importing it.

    That is no error, since the build may be given a scheduler, or run on another machine.
    """
    package = _PACKAGES.get(settings.kind)
    if package is None or sys.modules.get(package) or find_spec(package):
        return []
    return [
        f'cluster.kind = "{settings.kind}" needs the package {package}, which is not installed, so `build` cannot '
        f"start that cluster from here. To add it, {install_extra(settings.kind)}."
    ]


def start() -> None:
    """Start the fork server, which imports what the workers need while the client is still planning.

    This saves a second or two of every local build. Only the command line uses it, since the server stays with the
    environment that it started in.
    """
    global _started
    if _started or sys.platform != "linux":
        return
    from multiprocessing import forkserver

    os.environ.update(WORKER_ENVIRONMENT)
    multiprocessing.set_forkserver_preload(["windatlas.cluster.preload"])
    # Workers inherit this, so that Ctrl-C reaches only the client, which then closes them in good order.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        forkserver.ensure_running()
    finally:
        signal.signal(signal.SIGINT, handler)
    _started = True


def is_running() -> bool:
    """Say whether this process has started the fork server."""
    return _started
