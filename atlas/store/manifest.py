"""The list of an atlas's files, with the size and CRC-32C of each. Only what is on it is ever deleted."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import google_crc32c

from windatlas.core.version import ATLAS_FORMAT
from windatlas.storage.location import Location

MANIFEST = "manifest.json"

Entries = dict[str, list[int]]


def entry(pieces: Iterable[bytes]) -> list[int]:
    size, checksum = 0, 0
    for piece in pieces:
        size, checksum = size + len(piece), google_crc32c.extend(checksum, piece)
    return [size, checksum]


class Recorder:
    """Writes files of an atlas and keeps their entries. `check` raises if writing has become unsafe."""

    def __init__(self, folder: Location, check: Callable[[], None]) -> None:
        self._folder, self._check = folder, check
        self.entries: Entries = {}

    def write(self, key: str, *pieces: bytes) -> None:
        self._check()
        (self._folder / key).write(*pieces)
        self.entries[key] = entry(pieces)

    def write_many(self, files: Mapping[str, bytes]) -> None:
        self._check()
        self._folder.write_many(files)
        self.entries |= {key: entry([data]) for key, data in files.items()}

    def upload(self, key: str, file: Path) -> None:
        self._check()
        (self._folder / key).upload(file)
        with file.open("rb") as stream:
            self.entries[key] = entry(iter(lambda: stream.read(2**24), b""))


def write_manifest(folder: Location, entries: Entries) -> None:
    document = {"atlas_format": ATLAS_FORMAT, "files": dict(sorted(entries.items()))}
    (folder / MANIFEST).replace(json.dumps(document).encode())


def read_manifest(folder: Location) -> Entries | None:
    document = (folder / MANIFEST).read_json()
    return dict(document["files"]) if isinstance(document, dict) and "atlas_format" in document else None
