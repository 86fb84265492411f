"""Going easy on web servers: a bound on the requests at once, and waits that the user is told of.

A worker of a cluster takes its share of the bound, and sends its notices to the client.
"""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

REQUESTS_AT_ONCE = 64  # over all workers
_SECONDS_BETWEEN_NOTICES = 60

# Not a warning, since it says nothing of the result. Unless a program sets up logging, it goes to standard error.
_LOG = logging.getLogger("windatlas")


class _Slots:
    """The requests that this process may have under way. A thread that has a slot needs no second one."""

    def __init__(self) -> None:
        self._size = REQUESTS_AT_ONCE
        self._holders: set[int] = set()
        self._changed = threading.Condition()

    def resize(self, size: int) -> None:
        with self._changed:
            self._size = size
            self._changed.notify_all()

    @contextmanager
    def taken(self) -> Iterator[None]:
        thread = threading.get_ident()
        if thread in self._holders:
            yield
            return
        with self._changed:
            self._changed.wait_for(lambda: len(self._holders) < self._size)
            self._holders.add(thread)
        try:
            yield
        finally:
            with self._changed:
                self._holders.remove(thread)
                self._changed.notify()


class Notices:
    """Passes notices on to `send`, but the same one only once a minute: every thread of every worker has it."""

    def __init__(self, send: Callable[[str], None]) -> None:
        self.send = send
        self._sent_at: dict[str, float] = {}
        self._lock = threading.Lock()

    def tell(self, notice: str) -> None:
        with self._lock:
            now = time.monotonic()
            if notice in self._sent_at and now - self._sent_at[notice] < _SECONDS_BETWEEN_NOTICES:
                return
            self._sent_at[notice] = now
        self.send(notice)


def show(notice: str) -> None:
    """Show a notice in this process."""
    _LOG.warning(notice)


SLOTS = _Slots()
NOTICES = Notices(show)
_INTERRUPTED = threading.Event()


def join_workers(count: int, send_to_client: Callable[[str], None]) -> None:
    """Make this process one of `count` workers. Each may make one request, however many they are."""
    SLOTS.resize(max(REQUESTS_AT_ONCE // count, 1))
    NOTICES.send = send_to_client


def pause(seconds: float) -> None:
    """Wait before a request is repeated."""
    if _INTERRUPTED.wait(seconds):
        raise InterruptedError("the command was interrupted")


def end_pauses_on_interrupt() -> None:
    """Let Ctrl-C end the pauses of all threads for good. A command that ends would wait minutes for them."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        _INTERRUPTED.set()
        signal.default_int_handler(number, frame)

    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
