"""A bound on the memory that threads hold between them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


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
