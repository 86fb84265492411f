"""Threads that wait for several answers of a storage at once, within a bound on their memory."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import ParamSpec, TypeVar

# --- Wait for several answers of a storage at once. A bucket takes tens of milliseconds over each, however small.

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECTIONS = 64  # that one process has open to one storage


def prefetch(
    read: Callable[Arguments, Result], *arguments: Arguments.args, **options: Arguments.kwargs
) -> Future[Result]:
    """Start a read whose `result()` is taken later, or never. So it must change nothing."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(copy_context().run, lambda: read(*arguments, **options))
    pool.shutdown(wait=False)
    return future


def overlapped(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    """`function` of every item, in their order. After a failure no more are begun, and those under way end first."""
    if min(threads, len(items)) <= 1:
        yield from map(function, items)
        return
    context = copy_context()
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(lambda item: context.copy().run(function, item), items)


def thread_map(function: Callable[[Item], Result], items: Iterable[Item], at_once: int = CONNECTIONS) -> list[Result]:
    """All the results of `overlapped`."""
    return list(overlapped(function, list(items), at_once))


# --- A bound on the memory that threads hold between them.


class Allowance:
    """Bytes that threads share. One that needs more than there is waits until it has all."""

    def __init__(self, size: int) -> None:
        self._size = self._free = size
        self._returned = threading.Condition()

    def take(self, size: int) -> None:
        size = min(size, self._size)
        with self._returned:
            self._returned.wait_for(lambda: self._free >= size)
            self._free -= size

    def give_back(self, size: int) -> None:
        with self._returned:
            self._free += min(size, self._size)
            self._returned.notify_all()

    @contextmanager
    def taken(self, size: int) -> Iterator[None]:
        self.take(size)
        try:
            yield
        finally:
            self.give_back(size)
