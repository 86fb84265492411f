"""What other machines may be told: addresses that they can see, and no credential."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from windatlas.core.errors import InputError, warn, without_credentials
from windatlas.core.options import option
from windatlas.settings import Settings
from windatlas.settings.locations import locations_in, with_locations
from windatlas.sources.era5 import KEY_VARIABLE, find_key
from windatlas.storage.location import Location

ENDPOINT_VARIABLES = ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3", "FSSPEC_S3_ENDPOINT_URL")
_ERA5_VARIABLES = ("WINDATLAS_ERA5_URL", "CDSAPI_URL")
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

_PASSWORD = re.compile(r"(?<=://)[^/:@\[]*:(?!:|\d+/).*@")  # in a URL that stands alone, it may hold a space


def places(settings: Settings) -> list[Location]:
    """List the output, the extracts and every input that the workers must see."""
    return [Location(entry.address) for entry in locations_in(settings) if entry.workers_need_it]


def require_shared(locations: Iterable[Location], machines: str) -> None:
    """Refuse what is on this machine. `machines` says in the message who would need to see it."""
    for location in locations:
        if location.archive:
            require_shared([location.archive], machines)
        elif location.protocol in ("file", "local", "memory"):
            raise InputError(
                f"{location} is on this machine, where {machines} cannot see it. Put the inputs and the output in "
                "object storage, such as s3://bucket/folder."
            )


def storage_environment() -> dict[str, str]:
    """Return the variables that lead another process to the same S3 service as this one."""
    variables = {name: os.environ[name] for name in (*ENDPOINT_VARIABLES, *_REGION_VARIABLES) if os.environ.get(name)}
    if variables.keys().isdisjoint(ENDPOINT_VARIABLES):
        endpoint = _profile_endpoint()
        if endpoint:
            variables["AWS_ENDPOINT_URL"] = endpoint
    return {name: _public_url(value, name) for name, value in variables.items()}


def worker_secrets(settings: Settings) -> dict[str, str]:
    """Return the variables that workers need beside those of the storage. They must not be shown or stored."""
    is_read_by_workers = any(record.product == "era5" for record in settings.records().values())
    return {KEY_VARIABLE: find_key()} if is_read_by_workers else {}


def product_environment() -> dict[str, str]:
    """Return the variables that lead another process to the same ERA5 as this one."""
    return {name: _public_url(os.environ[name], name) for name in _ERA5_VARIABLES if os.environ.get(name)}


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
    """Return settings without credentials that give the same atlas on a cluster. Warn of all that is left out."""
    require_shared([Location(entry.address) for entry in locations_in(settings)], "pods")
    public = with_locations(settings, lambda entry: _public_url(entry.address, entry.key))
    document = public.model_dump(mode="json", by_alias=True, exclude={"cluster"}, exclude_defaults=True)
    document |= _public_table("storage_options", settings.storage_options)
    for key, record in settings.records().items():
        document[key] |= _public_table("storage_options", record.storage_options, prefix=f"{key}.")
    if settings.cluster.tile:
        document["cluster"] = {"tile": settings.cluster.tile}
    return document


def _public_url(url: str, key: str) -> str:
    public = without_credentials(_PASSWORD.sub("", url))
    if web := re.match(r"(.*::)?https?://[^?]*", public, re.IGNORECASE):  # elsewhere, ? is a wildcard
        public = web[0]
    if public != url:
        warn(f"The login or query in {key} is left out, since it may be a credential. The cluster gets {public}.")
    return public


def _public_table(title: str, options: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return `{title: its harmless options}`, or nothing if there are none. `prefix` leads keys in warnings."""
    public: dict[str, Any] = {}
    for name, value in options.items():
        key = f"{prefix}{title}.{name}"
        if name in _TABLES and isinstance(value, Mapping):
            public |= _public_table(name, value, prefix=f"{prefix}{title}.")
        elif isinstance(value, str | int | float) and (name in _HARMLESS or value in _HARMLESS_VALUES.get(name, ())):
            public[name] = _public_url(value, key) if isinstance(value, str) else value
        else:
            warn(
                f"{key} is left out of the manifest, since it may be a credential. Pods get theirs from "
                f"{option('secret')} or {option('service_account')}."
            )
    return {title: public} if public else {}
