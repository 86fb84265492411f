"""Uploads that go on while their task computes, within a bound on the memory that they hold."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from windatlas.storage.allowance import Allowance
from windatlas.storage.concurrency import CONNECTIONS

PENDING_BYTES = 128 * 2**20


class Uploads:
    def __init__(self, most_bytes: int) -> None:
        self._room = Allowance(most_bytes)
        self._pool = ThreadPoolExecutor(CONNECTIONS, thread_name_prefix="upload")

    def start(self, send: Callable[[], None], size: int) -> Future[None]:
        """Waits until there is room for `size` more bytes. What is larger than the bound goes alone."""
        self._room.take(size)
        upload = self._pool.submit(send)
        upload.add_done_callback(lambda _: self._room.give_back(size))
        return upload


OF_THIS_PROCESS = Uploads(PENDING_BYTES)
