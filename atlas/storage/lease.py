"""A lease on a folder in shared storage, which one process holds at a time and a dead one does not keep.

Leases are numbered files that are created exclusively, and the highest number holds. Taking over from a dead
holder is creating the next number, so of two that try at once only one succeeds. It is written by hand,
as lock libraries need a shared disk or a server, and a build may have only a bucket.

Where a server cannot create exclusively, the last writer holds. Each waits before it reads its file back, so two
believe that they hold only if a write takes longer than that wait, and then only until `require_held`.
"""

import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Self

import psutil
from pydantic import TypeAdapter, ValidationError

from windatlas.core.errors import AtlasError, InputError, warn
from windatlas.storage.concurrency import prefetch
from windatlas.storage.location import Location

LEASE_SECONDS = 30.0
_RENEWALS_PER_LEASE = 10
_POLL_SECONDS = 0.2
_SETTLE_SECONDS = 2.0
_MOST_UNWRITTEN = 3  # leases in a row that stay empty, before the storage is blamed


@cache
def _warn_once_of_weak_lease(bucket: str) -> None:
    warn(
        f"The server of {bucket} does not support conditional writes, so two builds of the same atlas that start "
        "within seconds of each other may both run. Start one at a time."
    )


def _host() -> str:
    """Name this host, so that processes of the same name see each other's ids. Containers on one machine do not."""
    namespace = ""
    with suppress(OSError):
        namespace = (
            f"{Path('/proc/sys/kernel/random/boot_id').read_text().strip()} {Path('/proc/self/ns/pid').readlink()}"
        )
    return f"{socket.gethostname()} {namespace}".strip()


@dataclass(frozen=True)
class _Holder:
    """What a lease's file says. The defaults stand for a file that is not fully written."""

    token: str = ""
    host: str = "unknown"
    pid: int = 0
    started: float = 0.0
    renewed: float | None = None
    has_left: bool = False  # the holder is done, and could not delete the file

    def is_running_here(self) -> bool:
        try:
            process = psutil.Process(self.pid)
            return bool(abs(process.create_time() - self.started) < 2 and process.status() != psutil.STATUS_ZOMBIE)
        except psutil.NoSuchProcess:
            return False


_HOLDER = TypeAdapter(_Holder)


class Lease:
    """A context manager that holds a folder. It waits `patience` seconds for a live holder, and then refuses."""

    def __init__(
        self, folder: Location, subject: str, patience: float = 0, note: Callable[[str], None] | None = None
    ) -> None:
        self._folder, self._subject, self._patience, self._note = folder, subject, patience, note
        self._identity = _Holder(uuid.uuid4().hex, _host(), os.getpid(), psutil.Process().create_time())
        self._number = self._unwritten = 0
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)

    @property
    def file(self) -> Location:
        return self._folder / f"{self._number}.json"

    def __enter__(self) -> Self:
        deadline, has_waited = time.monotonic() + self._patience, False
        while True:
            before = self._numbers()
            holder = self._live_holder(before[-1]) if before else None
            if holder is None and self._take(before):
                self._renewer.start()
                return self
            if holder is not None and time.monotonic() >= deadline:
                raise InputError(
                    f"Another build is writing {self._subject} "
                    f"(process {holder.pid} on {holder.host.split()[0]}). "
                    "Wait for it or stop it, or choose another name."
                )
            if holder is not None and self._note and not has_waited:
                self._note(f"Waiting for process {holder.pid}, which is writing {self._subject}.")
                has_waited = True
            time.sleep(_POLL_SECONDS * random.uniform(0.5, 1.5))

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._renewer.join()
        self._leave()

    def _leave(self) -> None:
        """Give up the lease. A failure to do so must not hide why the build ended."""
        try:
            self._folder.delete([self.file.name])
        except AtlasError:
            with suppress(AtlasError):  # or it would hold for as long as this process lives, as a notebook's does
                self.file.replace(self._document(has_left=True))
        self._folder.remove_if_empty()

    def require_held(self) -> None:
        """Raise an error if the lease was lost. Call it just before a change that readers will see."""
        numbers = prefetch(self._numbers)
        if not self._is_ours() or numbers.result()[-1:] != [self._number]:
            raise AtlasError(
                f"Another build took over {self._subject} while this one could not reach the storage. Let that one "
                "finish."
            )

    def _is_ours(self) -> bool:
        holder = self._read(self._number)
        return holder is not None and holder.token == self._identity.token

    def _numbers(self) -> list[int]:
        stems = (name.removesuffix(".json") for name in self._folder.children() if name.endswith(".json"))
        return sorted(int(stem) for stem in stems if stem.isdigit())

    def _read(self, number: int) -> _Holder | None:
        try:
            return _HOLDER.validate_json((self._folder / f"{number}.json").read())
        except FileNotFoundError:
            return None
        except ValidationError:
            return _Holder()

    def _document(self, has_left: bool = False) -> bytes:
        holder = replace(self._identity, renewed=time.time(), has_left=has_left)
        return _HOLDER.dump_json(holder, exclude_defaults=True)  # the first release reads no other fields than its own

    def _take(self, dead: list[int]) -> bool:
        self._number = max(dead, default=0) + 1
        try:
            return self._try_to_take(dead)
        except AtlasError:
            with suppress(AtlasError):
                if self._is_ours():
                    self._leave()
            self._folder.remove_if_empty()
            raise

    def _try_to_take(self, dead: list[int]) -> bool:
        # Read back: a retried request can find its own first attempt, and some servers ignore the condition.
        if not self.file.create(self._document()):
            _warn_once_of_weak_lease(f"{self.file.protocol}://{self.file.path.partition('/')[0]}")
            time.sleep(_SETTLE_SECONDS)
        numbers = prefetch(self._numbers)
        if not self._is_ours():
            return False
        if set(numbers.result()) - {*dead, self._number}:
            self._folder.delete([self.file.name])
            return False
        self._folder.delete(f"{number}.json" for number in dead)
        return True

    def _live_holder(self, number: int) -> _Holder | None:
        holder = self._read(number)
        if holder is None or holder.has_left:
            return None
        if holder.host == self._identity.host:
            return holder if holder.is_running_here() else None
        # Watch for a renewal. The other clock only shortens the wait, and never to less than a few renewals.
        # A file that is not fully written gets the shortest: a writer that is merely slow will see that it has lost.
        age = time.time() - (holder.renewed or 0)
        wait = min(max(LEASE_SECONDS - age, 2.5 * LEASE_SECONDS / _RENEWALS_PER_LEASE), LEASE_SECONDS)
        if self._note and not self._patience:
            self._note(f"Waiting up to {wait:.0f} s to see whether the build that holds {self._subject} is alive.")
        deadline = time.monotonic() + wait
        while time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            if (now := self._read(number)) != holder:
                return None if now and now.has_left else now
        self._unwritten = 0 if holder.token else self._unwritten + 1
        if self._unwritten == _MOST_UNWRITTEN:
            raise AtlasError(
                f"Cannot write {self._folder}: what is written there stays empty, as on a disk that is full. Free "
                "some space, or choose another place."
            )
        return None

    def _renew(self) -> None:
        while not self._released.wait(LEASE_SECONDS / _RENEWALS_PER_LEASE):
            with suppress(AtlasError):
                self.require_held()
                self.file.replace(self._document())
