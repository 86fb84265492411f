"""A cluster on this machine, whose workers start in the background while the client plans."""

import logging
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import dask
from distributed import LocalCluster
from tornado import web

from windatlas.cluster import startup
from windatlas.cluster.startup import WORKER_ENVIRONMENT

WORKER_BYTES = 2 * 2**30
_HOST, _DASHBOARD_PORT = "127.0.0.1", 8787


@contextmanager
def starting_cluster(workers: int | None) -> Iterator[LocalCluster]:
    """Yield a local cluster whose workers are still starting. By default there is one for each core."""
    config: dict[str, object] = {
        "distributed.worker.multiprocessing-method": "forkserver" if startup.is_running() else "spawn",
        "distributed.nanny.pre-spawn-environ": WORKER_ENVIRONMENT,
        "distributed.scheduler.allowed-failures": 10,
        "distributed.worker.profile.enabled": False,
        "distributed.worker.http.routes": [],  # nothing asks a local worker for metrics
        "distributed.admin.system-monitor.gil.enabled": False,  # on by default where Coiled is installed
    }
    environment = dict(os.environ)
    with dask.config.set(config), _main_module_hidden():
        cluster = LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            memory_limit=0,  # tasks bound their own memory; dask's pausing could only stall them
            host=_HOST,
            dashboard_address=f"{_HOST}:{_dashboard_port()}",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        try:
            cluster.scale(workers or default_workers())
            open_when_visited(cluster.scheduler)
            yield cluster
        finally:
            cluster.close()
            for key in WORKER_ENVIRONMENT.keys() - environment.keys():  # dask sets them in this process
                os.environ.pop(key, None)


def wait_for_workers(cluster: LocalCluster) -> None:
    """Wait for the workers, and raise what stops one from starting, which dask's client would wait through."""

    async def started() -> None:
        await cluster

    cluster.sync(started)


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Hide the main module, or every new worker would import it and so run a user's unguarded script."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _dashboard_port() -> int:
    """Return the usual port, or 0 for any free one if that is taken."""
    try:
        socket.create_server((_HOST, _DASHBOARD_PORT)).close()
    except OSError:
        return 0
    return _DASHBOARD_PORT


def default_workers() -> int:
    """Count one worker for each core, as far as memory allows."""
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    return int(max(min(CPU_COUNT, MEMORY_LIMIT // WORKER_BYTES), 1))


def open_when_visited(scheduler: Any) -> None:
    """Load dask's dashboard on its first visit. Loading takes a second, and most builds are never watched."""
    scheduler.http_application.add_application(web.Application([(r"/.*", _FirstVisit, {"scheduler": scheduler})]))


class _FirstVisit(web.RequestHandler):
    """Answers any address that the scheduler does not know, once: it puts the dashboard in its own place."""

    def initialize(self, scheduler: Any) -> None:
        self._scheduler = scheduler

    def get(self) -> None:
        from distributed.dashboard.scheduler import connect

        scheduler, routes = self._scheduler, self._scheduler.http_application
        if self.application in routes.applications:
            routes.applications.remove(self.application)
            connect(routes, scheduler.http_server, scheduler)
        self.redirect("/" + self.request.path.lstrip("/\\"))
