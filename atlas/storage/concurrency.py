"""Threads that wait for several answers of a storage at once, within a bound on their memory.

A bucket takes tens of milliseconds over each request, however small. The threads run in a copy of their caller's
context, so that an `InputGuard` sees what they read.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECTIONS = 64  # that one process has open to one storage


def prefetch(
    read: Callable[Arguments, Result], *arguments: Arguments.args, **options: Arguments.kwargs
) -> Future[Result]:
    """Start a read in the background. Its result may never be taken, so it must change nothing."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(copy_context().run, lambda: read(*arguments, **options))
    pool.shutdown(wait=False)
    return future


def overlapped(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    """Yield `function` of each item in order, from threads. After a failure none is begun, and the rest end first."""
    if min(threads, len(items)) <= 1:
        yield from map(function, items)
        return
    context = copy_context()
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(lambda item: context.copy().run(function, item), items)


def thread_map(function: Callable[[Item], Result], items: Iterable[Item], at_once: int = CONNECTIONS) -> list[Result]:
    """Apply `function` to all items in threads, and list the results in their order."""
    return list(overlapped(function, list(items), at_once))


class Allowance:
    """A budget of bytes that threads share. A thread that needs more than the whole waits until it has it all."""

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
