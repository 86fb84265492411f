"""Waiting for several answers from remote storage at once, within a bounded memory."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from windatlas.storage.concurrency import Allowance
from windatlas.storage.location import Location

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECTIONS = 32
CHUNKS_UNDER_WAY = Allowance(128 * 2**20)  # of stores, packed and unpacked
_REQUESTS = ThreadPoolExecutor(CONNECTIONS, thread_name_prefix="windatlas-request")


def serves_many(location: Location) -> bool:
    """Buckets and web servers do. A disk gains nothing, and an archive or an FTP server is read in turn."""
    address = location.address
    return not (location.is_local or address.caches or address.archive) and bool(location.fs.async_impl)


def requested(request: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Over the connections that the whole process shares. `request` must not itself call this."""
    return list(_REQUESTS.map(request, items))
