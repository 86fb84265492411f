"""Wait for several answers of a storage at once. A bucket takes tens of milliseconds over each, however small."""

from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECTIONS = 64  # that one process has open to one storage


def ahead(read: Callable[Arguments, Result], *arguments: Arguments.args, **options: Arguments.kwargs) -> Future[Result]:
    """Start a read whose `result()` is taken later, or never. So it must change nothing."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(read, *arguments, **options)
    pool.shutdown(wait=False)
    return future


def each(function: Callable[[Item], Result], items: Iterable[Item], at_once: int = CONNECTIONS) -> list[Result]:
    """`function` of every item, in their order. A failure is raised once no call is under way any more."""
    items = list(items)
    if len(items) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(min(len(items), at_once)) as pool:
        return list(pool.map(function, items))
