"""Failures of disks, buckets and web servers: retrying them, and putting them into users' words."""

import errno
import os
import time
import traceback
from collections.abc import Callable, Mapping
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import TypeVar

from windatlas.core.errors import AccessError, AtlasError, InputError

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
_FIRST_PAUSE = 0.2  # seconds; it doubles
_LONGEST_PAUSE = 600
_TRANSIENT = (None, 408, 429, 500, 502, 503, 504)  # None: no answer, or a cut one


def explain(failure: str, error: Exception, has_options: bool, is_local: bool = False) -> AtlasError:
    """Turn an error into one that names its cause and a remedy. `failure` says what could not be done."""
    code = getattr(error, "errno", None)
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
    return AtlasError(
        f"{failure}: {str(error) or type(error).__name__}. Check the address and the connection, then "
        "run the same command again; finished work is kept."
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
    """Find an error's HTTP status, as aiohttp and gcsfs each give it."""
    if isinstance(error, OSError) and str(error).startswith("Forbidden: "):
        return 403
    if _package(error) == "ftplib" and str(error).startswith("530"):  # not logged in
        return 401
    return getattr(error, "status", None) or getattr(error, "code", None)


def retried(request: Callable[[], Result]) -> Result:
    """Make a request over HTTP, and repeat it with back-off. The clients of S3 and GCS do that by themselves."""
    for attempt in range(ATTEMPTS):
        try:
            return request()
        except AtlasError:
            raise
        except FileNotFoundError as absent:
            cause = absent.__cause__  # fsspec's `info` calls every failure that
            if not isinstance(cause, Exception) or status_of(cause) in (404, 410):
                raise
            failure = cause
        except Exception as error:
            failure = error
        if status_of(failure) not in _TRANSIENT or attempt == ATTEMPTS - 1:
            break
        asked = retry_after(getattr(failure, "headers", None) or {})
        if asked > _LONGEST_PAUSE:
            raise ConnectionError(f"the server asks to be left alone for {asked / 60:,.0f} minutes")
        time.sleep(max(asked, _FIRST_PAUSE * 2**attempt))
    raise failure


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
