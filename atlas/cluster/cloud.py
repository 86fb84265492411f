"""Start a cluster on Kubernetes or Coiled, and close it whatever happens: it is paid for by the minute."""

import inspect
import os
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from windatlas.cluster import kubernetes, portable
from windatlas.cluster.startup import WORKER_ENVIRONMENT
from windatlas.core.errors import AtlasError, InputError, warn
from windatlas.core.progress import Progress
from windatlas.core.wording import install_extra
from windatlas.settings import ClusterSettings

_IDLE_SECONDS = 1800  # ends a cluster whose client was killed; longer than the wait for the first worker
_START_SECONDS = 600
_AWS_KEYS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
# KubeCluster silently ignores these beside a custom spec.
_SHAPED_BY_SPEC = (
    "image", "n_workers", "resources", "env", "worker_command", "scheduler_service_type", "idle_timeout", "jupyter",
)  # fmt: skip
# These could keep a cluster from being closed, or close one that this build did not start.
_RESERVED = ("name", "shutdown_on_close", "create_mode", "custom_cluster_spec", "asynchronous")


@contextmanager
def remote_cluster(settings: ClusterSettings, progress: Progress, secrets: Mapping[str, str]) -> Iterator[Any]:
    """Start the cluster in `settings`, and close it on leaving. `secrets` are variables for its workers."""
    if secrets and settings.kind == "kubernetes" and not settings.secret:
        raise InputError(
            f"The workers need {', '.join(secrets)}. Put that in a Kubernetes Secret, and give the Secret's name as "
            "cluster.secret."
        )
    name = f"windatlas-{uuid.uuid4().hex[:10]}"
    start = _start_kubernetes if settings.kind == "kubernetes" else partial(_start_coiled, secrets=secrets)
    with ExitStack() as cleanup:
        try:
            cluster = start(name, settings, cleanup, progress)
        except AtlasError:
            raise
        except Exception as error:
            raise AtlasError(
                f"The {settings.kind} cluster did not start ({type(error).__name__}: {error}). Check the login to "
                "that service and the settings under [cluster], then run the same command again."
            ) from error
        yield cluster


def _start_kubernetes(name: str, settings: ClusterSettings, cleanup: ExitStack, progress: Progress) -> Any:
    cluster_class = _import_checked(
        "dask_kubernetes.operator", "KubeCluster", settings, unused=["region"], fixed=_SHAPED_BY_SPEC
    )
    spec = kubernetes.cluster_spec(name, settings, portable.storage_environment())
    kubernetes.end_when_idle(spec, _IDLE_SECONDS)
    arguments = {
        "namespace": settings.namespace,
        "custom_cluster_spec": kubernetes.resource("DaskCluster", name, settings, spec),
        "shutdown_on_close": True,
        "resource_timeout": _START_SECONDS,
        "quiet": True,  # its display goes to standard output
    }
    progress.note(f"Starting the Kubernetes cluster {name}.")
    # The constructor makes the pods and then waits for them. It leaves them running if that wait is interrupted,
    # so the object must be in hand before.
    cluster = cluster_class.__new__(cluster_class)
    cleanup.callback(_close, cluster, name)
    cluster.__init__(**arguments | settings.options)
    return cluster


def _import_checked(
    module: str, name: str, settings: ClusterSettings, unused: Collection[str], fixed: Collection[str] = ()
) -> Any:
    """Import the service's class, and refuse settings that do not suit it.

    `unused` are keys of [cluster] that the service has no use for, and `fixed` are arguments that a user may not set.
    """
    try:
        cluster_class = getattr(import_module(module), name)
    except ImportError as error:
        raise InputError(
            f'cluster.kind = "{settings.kind}" needs a package that is not installed ({error}). '
            f"To add it, {install_extra(settings.kind)}."
        ) from error
    known = inspect.signature(cluster_class.__init__).parameters
    for key in settings.options:
        if key in (*_RESERVED, *fixed):
            raise InputError(f"cluster.options.{key} is set by windatlas itself. Remove it.")
        if key not in known:
            raise InputError(f"cluster.options.{key} is not an argument of {module}.{name}. Correct or remove it.")
    for key in unused:
        if getattr(settings, key):
            warn(f'cluster.{key} is not used with kind = "{settings.kind}".')
    return cluster_class


def _close(cluster: Any, name: str) -> None:
    try:
        cluster.close()
    except Exception as error:  # must hide neither a finished build nor why one failed
        warn(f"The cluster {name} could not be closed ({type(error).__name__}: {error}). If it is running, delete it.")


def _start_coiled(
    name: str, settings: ClusterSettings, cleanup: ExitStack, progress: Progress, secrets: Mapping[str, str]
) -> Any:
    cluster_class = _import_checked("coiled", "Cluster", settings, unused=["namespace", "secret", "service_account"])
    storage = portable.storage_environment()
    options = dict(settings.options)
    arguments: dict[str, Any] = {
        "name": name,
        "container": settings.image,
        "region": settings.region,
        "n_workers": settings.workers or kubernetes.DEFAULT_WORKERS,
        "spot_policy": "spot_with_fallback",
        "shutdown_on_close": True,
        "show_widget": False,
        "worker_options": {"nthreads": 1, "memory_limit": 0, **options.pop("worker_options", {})},
        "environ": {**WORKER_ENVIRONMENT, **kubernetes.SCHEDULER_ENVIRONMENT, **storage, **options.pop("environ", {})},
    }
    if options.keys().isdisjoint(("worker_vm_types", "worker_cpu", "worker_memory")):
        arguments |= {"worker_cpu": 2, "worker_memory": ["4GiB", "8GiB"]}  # the fewest that Coiled allows on x86
    # Coiled forwards credentials as a token from AWS, which another S3 service would not accept.
    private_keys = {}
    has_other_s3 = any(variable in storage for variable in portable.ENDPOINT_VARIABLES)
    if has_other_s3 and "credentials" not in options:
        private_keys = {key: os.environ[key] for key in _AWS_KEYS if key in os.environ}
    if private_keys:
        arguments["credentials"] = None
    progress.note(f"Starting the Coiled cluster {name}.")
    cluster = cluster_class(**arguments | options)  # closes itself if it fails or is interrupted
    cleanup.callback(_close, cluster, name)
    if private_keys or secrets:
        # Unlike environ, this does not pass through Coiled.
        cluster.send_private_envs({**private_keys, **secrets}, raise_on_error=True)
    return cluster
