"""Requests over HTTP, repeated with back-off. The clients of S3 and GCS do that by themselves."""

import time
from collections.abc import Callable, Mapping
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import TypeVar

from windatlas.core.errors import AtlasError
from windatlas.storage.failures import status_of

Result = TypeVar("Result")

ATTEMPTS = 6
_FIRST_PAUSE = 0.2  # seconds; it doubles
_LONGEST_PAUSE = 600
_PASSING = (None, 408, 429, 500, 502, 503, 504)  # None: no answer, or a cut one


def retried(request: Callable[[], Result]) -> Result:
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
        if status_of(failure) not in _PASSING or attempt == ATTEMPTS - 1:
            break
        asked = retry_after(getattr(failure, "headers", None) or {})
        if asked > _LONGEST_PAUSE:
            raise ConnectionError(f"the server asks to be left alone for {asked / 60:,.0f} minutes")
        time.sleep(max(asked, _FIRST_PAUSE * 2**attempt))
    raise failure


def retry_after(headers: Mapping[str, str]) -> float:
    """In seconds. The header holds those, or a date (RFC 9110, section 10.2.3)."""
    value = headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    try:
        date = parsedate_to_datetime(value)
    except ValueError:
        return 0.0
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
