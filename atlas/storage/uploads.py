"""Uploads that go on while their task computes, within a bound on the memory that they hold."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from windatlas.storage.concurrency import CONNECTIONS

PENDING_BYTES = 128 * 2**20


class Uploads:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._pending_bytes = most_bytes, 0
        self._room = threading.Condition()
        self._pool = ThreadPoolExecutor(CONNECTIONS, thread_name_prefix="upload")

    def start(self, send: Callable[[], None], size: int) -> Future[None]:
        """Waits until there is room for `size` more bytes. What is larger than the bound goes alone."""
        with self._room:
            self._room.wait_for(lambda: not self._pending_bytes or self._pending_bytes + size <= self._most_bytes)
            self._pending_bytes += size
        upload = self._pool.submit(send)
        upload.add_done_callback(lambda _: self._free(size))
        return upload

    def _free(self, size: int) -> None:
        with self._room:
            self._pending_bytes -= size
            self._room.notify_all()


OF_THIS_PROCESS = Uploads(PENDING_BYTES)
