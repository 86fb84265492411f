"""Connect to a cluster, or start and close one."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from types import ModuleType

import dask
from distributed import Client, LocalCluster

from windatlas.cluster import forkserver
from windatlas.cluster.cloud import remote_cluster
from windatlas.cluster.dask_executor import DaskExecutor
from windatlas.cluster.environment import WORKER_ENVIRONMENT
from windatlas.cluster.executor import Executor
from windatlas.cluster.portable import require_shared
from windatlas.core.errors import InputError, warn
from windatlas.core.progress import Progress
from windatlas.settings import ClusterSettings
from windatlas.storage.location import Location

WORKER_BYTES = 2 * 2**30
_CONNECT_SECONDS = 30
_DASHBOARD_PORT = 8787

GivenCluster = Client | Executor | str | None  # text is a scheduler's address


def scheduler_address(given: str | None) -> str | None:
    return given or os.environ.get("DASK_SCHEDULER_ADDRESS") or dask.config.get("scheduler-address", None)


@contextmanager
def connected(
    settings: ClusterSettings,
    given: GivenCluster,
    progress: Progress,
    places: Sequence[Location],
    secrets: Mapping[str, str] | None = None,
) -> Iterator[Executor]:
    """An executor on the user's cluster, or else on one that lasts as long as this.

    No remote cluster is started if one of `places` is on this machine. `secrets` are variables for its workers.
    """
    if isinstance(given, Executor):
        yield given
        return
    with ExitStack() as stack:
        if given is not None and not isinstance(given, str):
            client = given
        elif address := scheduler_address(given):
            if settings.workers:
                warn(f"The number of workers is up to the cluster at {address}; the one given here is not used.")
            client = stack.enter_context(_connect(address))
        else:
            if settings.kind == "local":
                cluster = stack.enter_context(_local_cluster(settings.workers or default_workers()))
            else:
                require_shared(places, f"the workers of a {settings.kind} cluster")
                cluster = stack.enter_context(remote_cluster(settings, progress, secrets or {}))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield DaskExecutor(client, progress)


def _connect(address: str) -> Client:
    timeout = os.environ.get("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", _CONNECT_SECONDS)
    try:
        return Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address}. Check --scheduler or DASK_SCHEDULER_ADDRESS, or leave both "
            "out to use this machine."
        ) from error


def default_workers() -> int:
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    return int(max(min(CPU_COUNT, MEMORY_LIMIT // WORKER_BYTES), 1))


@contextmanager
def _local_cluster(workers: int) -> Iterator[LocalCluster]:
    config = {
        "distributed.worker.multiprocessing-method": "forkserver" if forkserver.is_running() else "spawn",
        "distributed.nanny.pre-spawn-environ": WORKER_ENVIRONMENT,
        "distributed.scheduler.allowed-failures": 10,
        "distributed.worker.profile.enabled": False,
        "distributed.admin.system-monitor.gil.enabled": False,  # on by default where Coiled is installed
    }
    environment = dict(os.environ)
    with dask.config.set(config), _main_module_hidden():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Port .* is already in use")
            # Tasks bound their own memory; dask's pausing could only stall them.
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=0,
                host="127.0.0.1",
                dashboard_address=f"127.0.0.1:{_DASHBOARD_PORT}",
                silence_logs=logging.CRITICAL,
            )
        try:
            yield cluster
        finally:
            cluster.close()
            for key in WORKER_ENVIRONMENT.keys() - environment.keys():  # dask sets them in this process
                os.environ.pop(key, None)


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """New processes import the main module, which would run a user's unguarded script again in every worker."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
