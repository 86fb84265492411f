"""Connect to a cluster, or start and close one."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

import dask
from distributed import Client, LocalCluster

from windatlas.cluster import startup
from windatlas.cluster.cloud import remote_cluster
from windatlas.cluster.dask_executor import DaskExecutor
from windatlas.cluster.executor import Executor
from windatlas.cluster.kubernetes import DEFAULT_WORKERS
from windatlas.cluster.local import starting_cluster, wait_for_workers
from windatlas.cluster.portable import require_shared
from windatlas.core.errors import InputError, warn
from windatlas.core.options import option
from windatlas.core.progress import Progress
from windatlas.settings import ClusterSettings
from windatlas.storage.location import Location

_CONNECT_SECONDS = 30

GivenCluster = Client | Executor | LocalCluster | str | None  # text is a scheduler's address


@contextmanager
def connected(
    settings: ClusterSettings,
    given: GivenCluster,
    progress: Progress,
    places: Sequence[Location],
    secrets: Mapping[str, str] | None = None,
) -> Iterator[Executor]:
    """Yield an executor on the user's cluster, or else on one that lasts as long as the context.

    No remote cluster is started if one of `places` is on this machine. `secrets` are variables for its workers.
    """
    if isinstance(given, Executor):
        yield given
        return
    expected_workers = 1
    with ExitStack() as stack:
        if _is_to_be_local(settings, given):
            given = stack.enter_context(starting_cluster(settings.workers))
        if isinstance(given, LocalCluster):
            client = stack.enter_context(Client(given, set_as_default=False))
            wait_for_workers(given)
        elif given is not None and not isinstance(given, str):
            client = given
        elif address := scheduler_address(given):
            if settings.workers:
                warn(f"The cluster at {address} decides how many workers it has, so the number given here is not used.")
            client = stack.enter_context(_connect(address))
        else:
            require_shared(places, f"the workers of a {settings.kind} cluster")
            cluster = stack.enter_context(remote_cluster(settings, progress, secrets or {}))
            client = stack.enter_context(Client(cluster, set_as_default=False))
            expected_workers = settings.workers or DEFAULT_WORKERS
        yield DaskExecutor(client, progress, expected_workers)


@contextmanager
def started_early(settings: ClusterSettings, given: GivenCluster, places: Sequence[Location]) -> Iterator[GivenCluster]:
    """Yield what to hand to `connected` after planning: a local cluster that starts meanwhile, or else `given`.

    The plan may show that no cluster is needed. So none starts early that costs money, nor one that takes longer to
    start and close than local files take to plan.
    """
    is_worthwhile = startup.is_running() or not all(place.is_local for place in places)
    if is_worthwhile and _is_to_be_local(settings, given):
        with starting_cluster(settings.workers) as cluster:
            yield cluster
    else:
        yield given


def _is_to_be_local(settings: ClusterSettings, given: GivenCluster) -> bool:
    return not given and not scheduler_address(None) and settings.kind == "local"


def scheduler_address(given: str | None) -> str | None:
    """Return the address that was given, or else the one in dask's environment or configuration."""
    return given or os.environ.get("DASK_SCHEDULER_ADDRESS") or dask.config.get("scheduler-address", None)


def _connect(address: str) -> Client:
    timeout = os.environ.get("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", _CONNECT_SECONDS)
    try:
        return Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address}. Check {option('client')} or DASK_SCHEDULER_ADDRESS, or leave "
            "both out to use this machine."
        ) from error
