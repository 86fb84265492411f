"""A whole build as a DaskJob: the manifest, and how its pod gets the settings back."""

import json
import os
import re
from collections.abc import Mapping
from typing import Any

import yaml

from windatlas.cluster import kubernetes as resources
from windatlas.cluster import portable
from windatlas.core.errors import InputError, warn
from windatlas.settings import ClusterSettings, Settings, load_settings
from windatlas.settings.documents import validate

SETTINGS_VARIABLE = "WINDATLAS_SETTINGS"
_MAX_SETTINGS_BYTES = 130_000  # Linux starts no process with a variable of 128 KiB


def manifest(settings: Settings, choices: Mapping[str, Any], hours: int, overwrite: bool) -> str:
    """`choices` replace keys of [cluster], but for those that are None."""
    portable.require_shared(portable.places(settings), "pods")
    given = {key: value for key, value in choices.items() if value is not None}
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
    command = ["windatlas", "deploy", "job", *["--overwrite"] * overwrite]
    # A fault that no restart cures would keep the cluster for ever, were it not for the deadline.
    job = {"restartPolicy": "OnFailure", "activeDeadlineSeconds": hours * 3600}
    name = resources.resource_name(settings.name)
    spec = {
        "job": {"spec": job | resources.pod("build", command, cluster, environment)},
        "cluster": {"spec": resources.cluster_spec(name, cluster, storage)},
    }
    for variable in portable.ENDPOINT_VARIABLES:
        if variable in storage:
            warn(f"The pods get this machine's S3 endpoint, and must be able to reach it: {storage[variable]}")
    if not (cluster.secret or cluster.service_account):
        warn("Without --secret or --service-account, the pods have only the credentials that the cluster gives all.")
    return yaml.dump(resources.resource("DaskJob", name, cluster, spec), Dumper=_Dumper, sort_keys=False)


def carried_settings() -> Settings:
    try:
        document = dict(json.loads(os.environ[SETTINGS_VARIABLE]))
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{SETTINGS_VARIABLE} must hold the settings as JSON. `windatlas deploy kubernetes` prints a manifest "
            "that sets it."
        ) from None
    return load_settings(document)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    # kubectl takes y, n, 1e3 and 0o7 for booleans and numbers, which PyYAML does not, and so would leave bare.
    style = "|" if "\n" in text else "'" if re.match(r"[yYnN]$|[-+.]?\d", text) else None
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _represent_text)
