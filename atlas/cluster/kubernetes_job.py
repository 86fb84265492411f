"""A whole build as a DaskJob: the manifest, and how its pod gets the settings back."""

import json
import os
import re
from collections.abc import Mapping
from typing import Any

import yaml

from windatlas.cluster import kubernetes, portable
from windatlas.core.errors import InputError, warn
from windatlas.settings import ClusterSettings, Settings, load_settings
from windatlas.settings.loading import validate
from windatlas.sources.era5 import KEY_VARIABLE

SETTINGS_VARIABLE = "WINDATLAS_SETTINGS"
_MAX_SETTINGS_BYTES = 130_000  # Linux starts no process with a variable of 128 KiB


def manifest(settings: Settings, options: Mapping[str, str | None], *, hours: int, overwrite: bool) -> str:
    """The DaskJob as YAML. `options` replace keys of [cluster], but for those that are None."""
    portable.require_shared(portable.places(settings), "pods")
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
        secret = f"the Secret {cluster.secret}" if cluster.secret else "a Secret, and name that with --secret"
        warn(f"The key to the Climate Data Store is not in the manifest. Put it as {KEY_VARIABLE} in {secret}.")
    command = ["windatlas", "deploy", "job"]
    if overwrite:
        command.append("--overwrite")
    # A fault that no restart cures would keep the cluster for ever, were it not for the deadline.
    job = {"restartPolicy": "OnFailure", "activeDeadlineSeconds": hours * 3600}
    name = kubernetes.resource_name(settings.name)
    spec = {
        "job": {"spec": job | kubernetes.pod("build", command, cluster, environment)},
        "cluster": {"spec": kubernetes.cluster_spec(name, cluster, storage)},
    }
    for variable in portable.ENDPOINT_VARIABLES:
        if variable in storage:
            warn(f"The pods get this machine's S3 endpoint, and must be able to reach it: {storage[variable]}")
    if not (cluster.secret or cluster.service_account):
        warn(
            "Without --secret or --service-account, the pods have only the credentials that the cluster gives to "
            "every pod."
        )
    return yaml.dump(kubernetes.resource("DaskJob", name, cluster, spec), Dumper=_Dumper, sort_keys=False)


def carried_settings() -> Settings:
    """In the job's pod: the settings that `manifest` put in its environment."""
    try:
        document = dict(json.loads(os.environ[SETTINGS_VARIABLE]))
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"{SETTINGS_VARIABLE} must hold the settings as JSON. `windatlas deploy kubernetes` prints a manifest "
            "that sets it."
        ) from None
    return load_settings(document)


class _Dumper(yaml.SafeDumper):
    """YAML that a user can edit pod by pod: without anchors, and with the settings as a block of text."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    style = None
    if "\n" in text:
        style = "|"
    elif re.match(r"[yYnN]$|[-+.]?\d", text):
        # kubectl takes y, n, 1e3 and 0o7 for booleans and numbers, which PyYAML does not, and so would leave bare.
        style = "'"
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _represent_text)
