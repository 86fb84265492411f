"""Failures of disks, buckets and web servers: retrying them, and putting them into users' words."""

import errno
import os
import random
import time
import traceback
from collections.abc import Callable, Mapping
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import TypeVar

from windatlas.core.errors import AccessError, AtlasError, InputError
from windatlas.storage import network, pacing

_CLIENTS = {"aiobotocore", "aiohttp", "botocore", "ftplib", "gcsfs", "google", "icechunk", "paramiko", "requests"}
_FILE_SYSTEMS = {"fsspec", "gcsfs", "s3fs"}
_UNPACKERS = {"gzip", "tarfile", "zipfile", "zlib"}
_CREDENTIAL_ERRORS = {"NoCredentialsError", "PartialCredentialsError", "ProfileNotFound"}
_BAD_PATHS = {
    errno.EROFS: "the disk is read-only. Choose another location.",
    errno.ENOTDIR: "a part of that path is a file, not a folder. Choose another location.",
    errno.EISDIR: "it is a folder. Name a file.",
    errno.ENAMETOOLONG: "the name is too long. Choose a shorter one.",
}

Result = TypeVar("Result")

ATTEMPTS = 6
_FIRST_PAUSE, _LONGEST_STEP = 0.2, 40.0  # seconds; it doubles
_PATIENCE = 900  # seconds that one request waits for a busy server
_UNNOTICED = 3  # seconds of waiting that are not worth a notice
_BUSY = (429, 503)
_TRANSIENT = (None, 408, 429, 500, 502, 503, 504)  # None: no answer, or a cut one


class _BusyError(ConnectionError):
    """A server stays too busy to answer."""


def explain(failure: str, error: Exception, has_options: bool, is_local: bool = False) -> AtlasError:
    """Turn an error into one that names its cause and a remedy. `failure` says what could not be done."""
    code = getattr(error, "errno", None)
    if blockage := network.blockage(error):
        return AccessError(f"{failure}: {blockage}")
    if isinstance(error, _BusyError):
        return AtlasError(f"{failure}: {error}. Run the same command again later; finished work is kept.")
    if type(error).__name__ in _CREDENTIAL_ERRORS:
        return AccessError(
            f"{failure}: no credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or "
            "AWS_PROFILE. A public bucket needs none: set the environment variable FSSPEC_S3_ANON=true, or in a "
            "settings file storage_options = { anon = true }."
        )
    if isinstance(error, PermissionError) and is_local:
        return AccessError(
            f"{failure}: access is denied. Check the permissions of the file and its folder, and that no other "
            "program has it open, or choose another place."
        )
    if isinstance(error, PermissionError) or status_of(error) in (401, 403):
        return AccessError(
            f"{failure}: access is denied. Check the credentials and their permissions, "
            "then run the same command again."
        )
    if code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return AtlasError(
            f"{failure}: the disk is full ({os.strerror(code)}). Free some space and run the same "
            "command again; finished work is kept."
        )
    if code in _BAD_PATHS:
        return InputError(f"{failure}: {_BAD_PATHS[code]}")
    if _package(error) in _UNPACKERS:
        return InputError(f"{failure}: the archive is damaged or of another kind ({error}). Download it again.")
    if not (is_storage_failure(error) or _is_from_file_system(error)):
        return AtlasError(
            f"{failure}: {type(error).__name__}: {error}. The storage did not fail. Run `pip check` to look for a "
            "package that is too old, and `windatlas verify` to look for damage in the atlas. If neither finds "
            "anything, report this as a fault of windatlas."
        )
    if isinstance(error, TypeError) and has_options:
        return InputError(f"{failure}: {error}. Check the keys of storage_options.")
    is_unreachable = type(error).__name__.startswith("ClientConnector")
    return AtlasError(
        f"{failure}: {str(error) or type(error).__name__}. Check the address and the connection, then "
        "run the same command again; finished work is kept."
        + (" If your network needs a proxy, name it in HTTPS_PROXY and HTTP_PROXY." if is_unreachable else "")
    )


def is_storage_failure(error: Exception) -> bool:
    """Tell a failure of the storage from a fault in what was read. s3fs raises builtin errors without an errno."""
    return (
        _package(error) in _CLIENTS
        or isinstance(error, PermissionError | TimeoutError | ConnectionError)
        or getattr(error, "errno", None) is not None
        or status_of(error) == 403
    )


def status_of(error: BaseException | None) -> object:
    """Find an error's HTTP status, as aiohttp and gcsfs each give it. A proxy's refusal is not the server's."""
    if error is not None and network.proxy_status(error):
        return None
    if isinstance(error, OSError) and str(error).startswith("Forbidden: "):
        return 403
    if _package(error) == "ftplib" and str(error).startswith("530"):  # not logged in
        return 401
    return getattr(error, "status", None) or getattr(error, "code", None)


def retried(request: Callable[[], Result]) -> Result:
    """Make a request over HTTP, and repeat it with back-off. The clients of S3 and GCS do that by themselves.

    A server that says that it is busy is given minutes, and any other failure a few seconds.
    """
    backoff = _Backoff()
    with pacing.SLOTS.taken():  # also while it pauses, or another request would go to the busy server in its place
        while True:
            try:
                return request()
            except FileNotFoundError as absent:
                cause = absent.__cause__  # fsspec's `info` calls every failure that
                if not isinstance(cause, Exception) or status_of(cause) in (404, 410):
                    raise
                failure = cause
            except Exception as error:
                failure = error
            pacing.pause(backoff.pause_after(failure))


class _Backoff:
    """The pauses between the attempts at one request."""

    def __init__(self) -> None:
        self._failures, self._waited, self._step = 0, 0.0, _FIRST_PAUSE

    def pause_after(self, failure: Exception) -> float:
        """Give the seconds to wait, or raise an error if the request is to be given up."""
        status, headers = status_of(failure), getattr(failure, "headers", None) or {}
        if isinstance(failure, AtlasError) or status not in _TRANSIENT or network.is_lasting(failure):
            raise failure
        asked = retry_after(headers)
        if asked > _PATIENCE:
            raise _BusyError(f"the server asks to be left alone for {asked / 60:,.0f} minutes")
        if status in _BUSY and "X-Squid-Error" not in headers:  # that proxy answers 503 for a server that is absent
            if self._waited >= _PATIENCE:
                raise _BusyError(f"the server has been busy (HTTP {status}) for {self._waited / 60:.0f} minutes")
            pause = max(asked, self._step * random.uniform(0.5, 1.5))  # or all workers would come back at once
            if self._waited + pause >= _UNNOTICED:
                pacing.NOTICES.tell(
                    f"{_host_of(failure)} is busy or limits requests (HTTP {status}). Waiting for it, for up to "
                    f"{_PATIENCE // 60} minutes."
                )
        else:
            self._failures += 1
            if self._failures == ATTEMPTS:
                raise failure
            pause = max(asked, self._step)
        self._waited += pause
        self._step = min(2 * self._step, _LONGEST_STEP)
        return pause


def _host_of(failure: Exception) -> str:
    request = getattr(failure, "request_info", None)
    return f"The server {request.url.host}" if request else "The server"


def retry_after(headers: Mapping[str, str]) -> float:
    """Read Retry-After in seconds. The header holds those, or a date (RFC 9110, section 10.2.3)."""
    value = headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    try:
        date = parsedate_to_datetime(value)
    except ValueError:
        return 0.0
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()


def _package(error: BaseException | None) -> str:
    return type(error).__module__.partition(".")[0]


def _is_from_file_system(error: Exception) -> bool:
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(module.partition(".")[0] in _FILE_SYSTEMS for module in modules)
