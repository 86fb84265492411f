"""Write files, and keep the size and checksum of each."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple, Self

import google_crc32c

from windatlas.core.arrays import spans
from windatlas.storage.location import Location

_READ_BYTES = 32 * 2**20


class Entry(NamedTuple):
    size: int
    checksum: int  # CRC-32C

    @classmethod
    def of(cls, pieces: Iterable[bytes]) -> Self:
        size, checksum = 0, 0
        for piece in pieces:
            size, checksum = size + len(piece), google_crc32c.extend(checksum, piece)
        return cls(size, checksum)

    def matches(self, file: Location) -> bool:
        """Whether `file` is there with these very bytes."""
        try:
            pieces = (file.read(span.start, span.stop) for span in spans(self.size, _READ_BYTES))
            return file.info()["size"] == self.size and self.of(pieces) == self
        except FileNotFoundError:
            return False


Entries = dict[str, Entry]


class Writer:
    """`check` is called before each write, and raises if writing has become unsafe. `prefix` leads each file's name."""

    def __init__(self, folder: Location, check: Callable[[], None], prefix: str = "") -> None:
        self._folder, self._check, self._prefix = folder, check, prefix
        self.entries: Entries = {}

    def write(self, key: str, *pieces: bytes) -> None:
        self._check()
        (self._folder / (self._prefix + key)).write(*pieces)
        self.entries[key] = Entry.of(pieces)

    def write_many(self, files: Mapping[str, bytes]) -> None:
        self._check()
        self._folder.write_many({self._prefix + key: data for key, data in files.items()})
        self.entries |= {key: Entry.of([data]) for key, data in files.items()}

    def upload(self, key: str, file: Path) -> None:
        self._check()
        (self._folder / (self._prefix + key)).upload(file)
        with file.open("rb") as stream:
            self.entries[key] = Entry.of(iter(lambda: stream.read(2**24), b""))
