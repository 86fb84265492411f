"""Waiting for several answers from remote storage at once, within a bounded memory."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from windatlas.storage.location import Location

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECTIONS = 32
_REQUESTS = ThreadPoolExecutor(CONNECTIONS, thread_name_prefix="windatlas-request")


def serves_many(location: Location) -> bool:
    """Buckets and web servers do. A disk gains nothing, and an archive or an FTP server is read in turn."""
    address = location.address
    return not (location.is_local or address.caches or address.archive) and bool(location.fs.async_impl)


def requested(request: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Over the connections that the whole process shares. `request` must not itself call this."""
    return list(_REQUESTS.map(request, items))


def overlapped(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    """In the order of `items`. After a failure, no more of them are begun."""
    if min(threads, len(items)) <= 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, items)


class Allowance:
    """Bytes of memory that threads share. One that needs more than there is waits until it has all."""

    def __init__(self, size: int) -> None:
        self._size = self._free = size
        self._returned = threading.Condition()

    @contextmanager
    def taken(self, size: int) -> Iterator[None]:
        size = min(size, self._size)
        with self._returned:
            self._returned.wait_for(lambda: self._free >= size)
            self._free -= size
        try:
            yield
        finally:
            with self._returned:
                self._free += size
                self._returned.notify_all()


CHUNKS_UNDER_WAY = Allowance(128 * 2**20)  # of stores, packed and unpacked
