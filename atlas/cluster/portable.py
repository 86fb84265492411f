"""What other machines may be told: addresses that they can see, and no credential."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from windatlas.core.errors import InputError, warn, without_credentials
from windatlas.settings import RecordSettings, Settings
from windatlas.settings.curve_names import is_curve_file
from windatlas.storage.location import Location

ENDPOINT_VARIABLES = ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3", "FSSPEC_S3_ENDPOINT_URL")
_REGION_VARIABLES = ("AWS_REGION", "AWS_DEFAULT_REGION")

# Any file system may name a secret in its own way, so only options that are known to be harmless travel.
_TABLES = {"client_kwargs", "config_kwargs", "s3_additional_kwargs", "s3", "retries"}
_HARMLESS = {
    "anon", "endpoint_url", "region", "region_name", "use_ssl", "requester_pays", "version_aware", "project",
    "signature_version", "addressing_style", "request_checksum_calculation", "response_checksum_validation",
    "default_block_size", "max_concurrency", "max_pool_connections", "connect_timeout", "read_timeout",
    "max_attempts", "total_max_attempts", "mode", "ACL", "StorageClass", "ServerSideEncryption", "SSEKMSKeyId",
}  # fmt: skip
# These may also hold a secret or a local path: gcsfs takes either the name of a method or a credential as token.
_HARMLESS_VALUES = {"token": ("anon", "cloud", "google_default"), "verify": (True, False)}

_PASSWORD = re.compile(r"(?<=://)[^/:@\[]*:(?!\d+/).*@")  # a secret key may hold a slash; a port is no password


def places(settings: Settings) -> list[Location]:
    """The output and every input."""
    return [Location(settings.output), *(Location(url) for own in _records(settings).values() for url in own.url)]


def require_shared(locations: Iterable[Location], machines: str) -> None:
    for location in locations:
        if location.protocol in ("file", "local", "memory"):
            raise InputError(
                f"{location} is on this machine, where {machines} cannot see it. Put the inputs and the output in "
                "object storage, such as s3://bucket/folder."
            )


def storage_environment() -> dict[str, str]:
    """The variables that lead another process to the same S3 service as this one."""
    found = {name: os.environ[name] for name in (*ENDPOINT_VARIABLES, *_REGION_VARIABLES) if os.environ.get(name)}
    if found.keys().isdisjoint(ENDPOINT_VARIABLES) and (endpoint := _profile_endpoint()):
        found["AWS_ENDPOINT_URL"] = endpoint
    return {name: _public_url(value, name) for name, value in found.items()}


def _profile_endpoint() -> str | None:
    from botocore.exceptions import BotoCoreError
    from botocore.session import Session

    try:
        session = Session()
        profile, services = session.get_scoped_config(), session.full_config.get("services", {})
    except BotoCoreError:  # a faulty profile is reported where storage is used
        return None
    for_s3 = services.get(profile.get("services"), {}).get("s3", {})
    endpoint: str | None = for_s3.get("endpoint_url") or profile.get("endpoint_url")
    return endpoint


def public_settings(settings: Settings) -> dict[str, Any]:
    """A document that gives the same atlas on a running cluster. Warns of each thing that is left out."""
    document = settings.model_dump(mode="json", by_alias=True, exclude={"cluster"}, exclude_defaults=True)
    document["output"] = _public_url(settings.output, "output")
    if options := _public_options(settings.storage_options, "storage_options"):
        document["storage_options"] = options
    for key, record in _records(settings).items():
        document[key]["url"] = [_public_url(url, f"{key}.url") for url in record.url]
        if options := _public_options(record.storage_options, f"{key}.storage_options"):
            document[key]["storage_options"] = options
    curves = [own for own in settings.layers.turbines if is_curve_file(own)]
    require_shared(map(Location, filter(None, [*curves, settings.coast.polygons])), "the job")
    if curves:
        document["layers"]["turbines"] = [_public_url(own, "layers.turbines") for own in settings.layers.turbines]
    if settings.coast.polygons:
        document["coast"]["polygons"] = _public_url(settings.coast.polygons, "coast.polygons")
    if settings.cluster.tile:
        document["cluster"] = {"tile": settings.cluster.tile}
    return document


def _records(settings: Settings) -> dict[str, RecordSettings]:
    return {key: section for key, section in settings if isinstance(section, RecordSettings)}


def _public_url(url: str, key: str) -> str:
    public = without_credentials(_PASSWORD.sub("", url))
    if public.lower().startswith(("http://", "https://")):  # elsewhere, ? is a wildcard
        public = public.partition("?")[0]
    if public != url:
        warn(f"The login or query in {key} is left out, since it may be a credential. The cluster gets {public}.")
    return public


def _public_options(options: Mapping[str, Any], table: str) -> dict[str, Any]:
    kept: dict[str, Any] = {}
    for name, value in options.items():
        key = f"{table}.{name}"
        if name in _TABLES and isinstance(value, Mapping):
            if inner := _public_options(value, key):
                kept[name] = inner
        elif isinstance(value, str | int | float) and (name in _HARMLESS or value in _HARMLESS_VALUES.get(name, ())):
            kept[name] = _public_url(value, key) if isinstance(value, str) else value
        else:
            warn(
                f"{key} is left out of the manifest, since it may be a credential. Pods get theirs from --secret "
                "or --service-account."
            )
    return kept
