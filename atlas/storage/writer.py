"""Write files, in the background where that helps, and keep the size and checksum of each."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

import google_crc32c

from windatlas.core.arrays import spans
from windatlas.storage.concurrency import CONNECTIONS, Allowance
from windatlas.storage.location import Location

PENDING_BYTES = 128 * 2**20

_READ_BYTES = 32 * 2**20


class Entry(NamedTuple):
    """The size in bytes and the checksum of a file."""

    size: int
    checksum: int  # CRC-32C

    @classmethod
    def of(cls, pieces: Iterable[bytes]) -> Self:
        size, checksum = 0, 0
        for piece in pieces:
            size, checksum = size + len(piece), google_crc32c.extend(checksum, piece)
        return cls(size, checksum)

    def matches(self, file: Location) -> bool:
        """Tell whether `file` is there with these very bytes."""
        try:
            pieces = (file.read(span.start, span.stop) for span in spans(self.size, _READ_BYTES))
            return file.info()["size"] == self.size and self.of(pieces) == self
        except FileNotFoundError:
            return False


Entries = dict[str, Entry]


class Writer:
    """Writes the files of a folder, and records the size and checksum of each.

    Files for remote storage are sent in the background. `entries` waits for them, so it never lists one too early.
    `check` is called before each write, and raises if writing has become unsafe. `prefix` leads each file's name.
    """

    def __init__(self, folder: Location, check: Callable[[], None], prefix: str = "") -> None:
        self._folder, self._check, self._prefix = folder, check, prefix
        self._entries: Entries = {}
        self._uploads: deque[Future[None]] = deque()

    @property
    def entries(self) -> Entries:
        wait(self._uploads)
        self._forget_ended()
        return self._entries

    def write(self, key: str, *pieces: bytes) -> None:
        entry = Entry.of(pieces)
        if self._folder.is_local:
            self._send(key, *pieces)
        else:
            self._forget_ended()
            self._uploads.append(OF_THIS_PROCESS.start(partial(self._send, key, b"".join(pieces)), entry.size))
        self._entries[key] = entry

    def write_many(self, files: Mapping[str, bytes]) -> None:
        for key, data in files.items():
            self.write(key, data)

    def upload(self, key: str, file: Path) -> None:
        """Write a copy of a local file, which may be removed once this returns."""
        if file.stat().st_size <= _READ_BYTES:
            self.write(key, file.read_bytes())
            return
        self._check()
        (self._folder / (self._prefix + key)).upload(file)
        with file.open("rb") as stream:
            self._entries[key] = Entry.of(iter(lambda: stream.read(2**24), b""))

    def _send(self, key: str, *pieces: bytes) -> None:
        self._check()
        (self._folder / (self._prefix + key)).write(*pieces)

    def _forget_ended(self) -> None:
        """Drop the uploads that have ended. If one failed, raise its error once the others have ended too."""
        while self._uploads and self._uploads[0].done():
            if error := self._uploads[0].exception():
                wait(self._uploads)
                raise error
            self._uploads.popleft()


class Uploads:
    """Uploads that go on while their task computes, within a bound on the memory that they hold."""

    def __init__(self, most_bytes: int) -> None:
        self._room = Allowance(most_bytes)
        self._pool = ThreadPoolExecutor(CONNECTIONS, thread_name_prefix="upload")

    def start(self, send: Callable[[], None], size: int) -> Future[None]:
        """Start an upload once there is room for `size` more bytes. One that is larger than the bound goes alone."""
        self._room.take(size)
        upload = self._pool.submit(send)
        upload.add_done_callback(lambda _: self._room.give_back(size))
        return upload


OF_THIS_PROCESS = Uploads(PENDING_BYTES)
