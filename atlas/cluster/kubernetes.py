"""The Dask operator's resources as plain data, and a whole build as a DaskJob.

dask-kubernetes's own `make_cluster_spec` is not used, because it names the commands `dask-scheduler` and `dask-worker`,
which no longer exist.
"""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from typing import Any

import yaml

from windatlas.cluster import portable
from windatlas.cluster.startup import WORKER_ENVIRONMENT
from windatlas.core.errors import InputError, warn
from windatlas.core.options import option
from windatlas.settings import ClusterSettings, Settings, load_settings
from windatlas.settings.loading import validate
from windatlas.sources.era5 import KEY_VARIABLE

API_VERSION = "kubernetes.dask.org/v1"
DEFAULT_WORKERS = 4
USER = 10001  # as in deploy/Dockerfile
# Lost spot machines count against the tasks that they were running.
SCHEDULER_ENVIRONMENT = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "10"}

_MAX_NAME = 63 - len("-default-worker-0123456789")  # what the operator appends
_MEMORY = "2Gi"
_PORTS = {"tcp-comm": 8786, "http-dashboard": 8787}  # the operator looks them up by these names

Document = dict[str, Any]


SETTINGS_VARIABLE = "WINDATLAS_SETTINGS"
_MAX_SETTINGS_BYTES = 130_000  # Linux starts no process with a variable of 128 KiB


def manifest(settings: Settings, options: Mapping[str, str | None], *, hours: int, overwrite: bool) -> str:
    """Write the DaskJob as YAML. Those of `options` that are not None replace keys of [cluster]."""
    given = {key: value for key, value in options.items() if value is not None}
    cluster = validate(ClusterSettings, settings.cluster.model_dump() | given, "the options")
    text = json.dumps(portable.public_settings(settings), indent=2)
    if len(text) > _MAX_SETTINGS_BYTES:
        raise InputError(
            f"The settings take {len(text):,} bytes, and a manifest can carry {_MAX_SETTINGS_BYTES:,}. Name the "
            "inputs by a folder or a glob instead of a list."
        )

    storage = portable.storage_environment()
    environment = {
        **storage,
        "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "600s",  # the scheduler's pod may still be waiting for a node
        SETTINGS_VARIABLE: text,
    }
    if any(record.product for record in settings.records().values()):
        environment |= portable.product_environment()
        secret = (
            f"the Secret {cluster.secret}" if cluster.secret else f"a Secret, and name that with {option('secret')}"
        )
        warn(f"The key to the Climate Data Store is not in the manifest. Put it as {KEY_VARIABLE} in {secret}.")
    command = ["windatlas", "deploy", "job"]
    if overwrite:
        command.append("--overwrite")
    # A fault that no restart cures would keep the cluster for ever, were it not for the deadline.
    job = {"restartPolicy": "OnFailure", "activeDeadlineSeconds": hours * 3600}
    name = resource_name(settings.name)
    spec = {
        "job": {"spec": job | pod("build", command, cluster, environment)},
        "cluster": {"spec": cluster_spec(name, cluster, storage)},
    }
    for variable in portable.ENDPOINT_VARIABLES:
        if variable in storage:
            warn(f"The pods get this machine's S3 endpoint, and must be able to reach it: {storage[variable]}")
    if not (cluster.secret or cluster.service_account):
        warn(
            f"Without {option('secret')} or {option('service_account')}, the pods have only the credentials that the "
            "cluster gives to every pod."
        )
    return yaml.dump(resource("DaskJob", name, cluster, spec), Dumper=_Dumper, sort_keys=False)


def carried_settings() -> Settings:
    """Load, in the job's pod, the settings that `manifest` put in its environment."""
    try:
        document = dict(json.loads(os.environ[SETTINGS_VARIABLE]))
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"{SETTINGS_VARIABLE} must hold the settings as JSON. `windatlas deploy kubernetes` prints a manifest "
            "that sets it."
        ) from None
    return load_settings(document)


def resource_name(name: str) -> str:
    """Make a valid name for a Service, which differs wherever the atlases' names do."""
    wanted = f"windatlas-{name}"
    if re.fullmatch(r"[a-z0-9-]+", wanted) and len(wanted) <= _MAX_NAME:
        return wanted
    suffix = "-" + hashlib.sha256(name.encode()).hexdigest()[:6]
    stem = re.sub(r"[^a-z0-9]+", "-", wanted.lower())[: _MAX_NAME - len(suffix)]
    return stem.rstrip("-") + suffix


def pod(role: str, command: list[str], settings: ClusterSettings, environment: Mapping[str, str]) -> Document:
    """Specify a pod that meets the "restricted" security standard, and writes only to a /tmp of its own."""
    if not settings.image:
        raise InputError(
            "Kubernetes needs an image with windatlas in it. Build one from deploy/Dockerfile, and name it as "
            f"image under [cluster], or with {option('image')} for a manifest."
        )
    variables = {"HOME": "/tmp", "NUMBA_CACHE_DIR": "/tmp/numba", **environment}
    container = {
        "name": role,
        "image": settings.image,
        "command": command,
        # Kubernetes would expand $(NAME) in a value, also to what a Secret holds. It reads $$ as one $.
        "env": [{"name": name, "value": value.replace("$", "$$")} for name, value in variables.items()],
        **({"envFrom": [{"secretRef": {"name": settings.secret}}]} if settings.secret else {}),
        "resources": {"requests": {"cpu": "1", "memory": _MEMORY}},
        "securityContext": {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        },
        "volumeMounts": [{"name": "tmp", "mountPath": "/tmp"}],
    }
    return {
        **({"serviceAccountName": settings.service_account} if settings.service_account else {}),
        "enableServiceLinks": False,  # dask would take the variables of a Service named dask-... for its settings
        "securityContext": {
            "runAsNonRoot": True,
            "runAsUser": USER,
            "runAsGroup": USER,
            "fsGroup": USER,
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "containers": [container],
        "volumes": [{"name": "tmp", "emptyDir": {}}],
    }


def cluster_spec(name: str, settings: ClusterSettings, environment: Mapping[str, str]) -> Document:
    """Specify the scheduler, its service and the workers. `environment` is for the workers."""
    return {
        "scheduler": {
            "spec": _scheduler_pod(settings),
            "service": {
                "type": "ClusterIP",
                "selector": {"dask.org/cluster-name": name, "dask.org/component": "scheduler"},
                "ports": [{"name": port, "port": number, "targetPort": port} for port, number in _PORTS.items()],
            },
        },
        "worker": {"replicas": settings.workers or DEFAULT_WORKERS, "spec": _worker_pod(settings, environment)},
    }


def _scheduler_pod(settings: ClusterSettings) -> Document:
    command = [
        "dask",
        "scheduler",
        "--host=0.0.0.0",
        f"--port={_PORTS['tcp-comm']}",
        f"--dashboard-address=0.0.0.0:{_PORTS['http-dashboard']}",
    ]
    no_credentials = settings.model_copy(update={"secret": None, "service_account": None})
    spec = pod("scheduler", command, no_credentials, SCHEDULER_ENVIRONMENT)
    spec["containers"][0] |= {
        "ports": [{"name": port, "containerPort": number} for port, number in _PORTS.items()],
        "readinessProbe": {"httpGet": {"port": "http-dashboard", "path": "/health"}, "timeoutSeconds": 60},
    }
    return spec


def _worker_pod(settings: ClusterSettings, environment: Mapping[str, str]) -> Document:
    # Tasks bound their own memory, so dask's pausing could only stall them. Kubernetes restarts a dead worker,
    # and a nanny would replace the malloc settings.
    command = [
        "dask",
        "worker",
        "--name=$(DASK_WORKER_NAME)",
        "--host=$(POD_IP)",
        "--nthreads=1",
        "--memory-limit=0",
        "--no-nanny",
        "--no-dashboard",
        "--dashboard-address=127.0.0.1:0",
    ]
    spec = pod("worker", command, settings, {**WORKER_ENVIRONMENT, **environment})
    container = spec["containers"][0]
    container["env"].append({"name": "POD_IP", "valueFrom": {"fieldRef": {"fieldPath": "status.podIP"}}})
    container["resources"]["limits"] = {"memory": _MEMORY}
    return spec


def resource(kind: str, name: str, settings: ClusterSettings, spec: Document) -> Document:
    metadata = {"name": name}
    if settings.namespace:
        metadata["namespace"] = settings.namespace
    return {"apiVersion": API_VERSION, "kind": kind, "metadata": metadata, "spec": spec}


class _Dumper(yaml.SafeDumper):
    """Writes YAML that a user can edit pod by pod: without anchors, and with the settings as a block of text."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


def end_when_idle(spec: Document, seconds: int) -> None:
    """Have the operator delete the cluster of `spec` after so many idle seconds.

    When it looks at a busy scheduler that has no idle timeout, the operator gives it one of 300 s. The scheduler's is
    the longer of the two, since one that closes itself is restarted, and its idle time then begins anew.
    """
    spec["idleTimeout"] = seconds
    spec["scheduler"]["spec"]["containers"][0]["command"].append(f"--idle-timeout={2 * seconds}s")


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    style = None
    if "\n" in text:
        style = "|"
    elif re.match(r"[yYnN]$|[-+.]?\d", text):
        # kubectl takes y, n, 1e3 and 0o7 for booleans and numbers, which PyYAML does not, and so would leave bare.
        style = "'"
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _represent_text)
