"""Checkpoints let an interrupted build resume: each finished task leaves one, and is not run again.

A checkpoint is one file: the task's payload, then its receipt in JSON, then the receipt's length. It appears whole or
not at all, and only after the task's other files, so it is also the proof that the task is done.
"""

import json
import os
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from windatlas.core.errors import AtlasError
from windatlas.storage.location import Location
from windatlas.storage.writer import Entries, Writer

WORK = "_work"
_OUTPUTS = "outputs.json"
_RUNNING = "running"  # tasks write to the atlas only while this is there
# Leads the first part of a staged key, since a bucket policy that opens `*/cog/*` would open `_work/.../cog/` too.
_STAGED = "new-"
_LENGTH_BYTES = 8
_CHECK_SECONDS = 2.0
_last_checked: dict[str, float] = {}
_checking = threading.Lock()


Lister = Callable[[Location], dict[str, int]]  # `sizes_in`, or a runner's, which has the workers' help


def sizes_in(folder: Location) -> dict[str, int]:
    """List the files in and below a folder, with their sizes in bytes."""
    return {key: info["size"] for key, info in folder.listing().items()}


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """What a task tells the client. Tasks with more to tell extend it."""

    files: Entries = field(default_factory=dict)  # what it wrote to the atlas


AnyReceipt = TypeVar("AnyReceipt", bound=Receipt)


@dataclass(frozen=True)
class Checkpoint(Generic[AnyReceipt]):
    """The result of a task, as it is saved."""

    receipt: AnyReceipt
    payload: Sequence[bytes | memoryview] = ()  # for later tasks, which read it by byte range


@dataclass(frozen=True)
class Work:
    """The checkpoints of one build. Other settings, inputs or code have another `fingerprint`, and never mix in."""

    atlas: Location
    fingerprint: str
    is_staged: bool = False  # the atlas's files wait among the checkpoints, since a published atlas has their place

    @property
    def folder(self) -> Location:
        return self.atlas / WORK / self.fingerprint

    def begin(self) -> None:
        """Mark the work as running, which lets its tasks write."""
        (self.folder / _RUNNING).write(b"")

    def declare_outputs(self, keys: Iterable[str]) -> None:
        """List every file that the build may write to the atlas, before it writes any: only those are removed."""
        (self.folder / _OUTPUTS).replace(json.dumps(list(keys)).encode())

    def has_outputs(self) -> bool:
        return (self.folder / _OUTPUTS).is_file()

    def declared_outputs(self) -> list[str]:
        return list((self.folder / _OUTPUTS).read_json() or [])

    def has_begun(self) -> bool:
        return (self.folder / _RUNNING).is_file() or self.has_outputs()

    def writer(self) -> Writer:
        if self.is_staged:
            return Writer(self.folder, self._require_running, _STAGED)
        return Writer(self.atlas, self._require_running)

    def output(self, key: str) -> Location:
        """Return where this build writes the atlas's file or folder `key`."""
        return self.folder / (_STAGED + key) if self.is_staged else self.atlas / key

    def output_sizes(self, lister: Lister) -> dict[str, int]:
        """Return the sizes of the files that lie where this build writes, by key."""
        return self.scan(lister)[0]

    def scan(self, lister: Lister) -> tuple[dict[str, int], set[str]]:
        """Find the `output_sizes`, and the folders that may hold checkpoints, from one listing."""
        if self.is_staged:
            within = lister(self.folder)
            outputs = {key.removeprefix(_STAGED): size for key, size in within.items() if key.startswith(_STAGED)}
        elif (self.atlas / WORK).is_link:  # which a listing does not follow
            outputs, within = lister(self.atlas), lister(self.folder)
        else:
            outputs, prefix = lister(self.atlas), f"{WORK}/{self.fingerprint}/"
            within = {key.removeprefix(prefix): size for key, size in outputs.items() if key.startswith(prefix)}
        return outputs, {key.partition("/")[0] for key in within}

    def save(self, key: str, checkpoint: Checkpoint[AnyReceipt]) -> None:
        text = json.dumps(asdict(checkpoint.receipt)).encode()
        (self.folder / key).replace(*checkpoint.payload, text, len(text).to_bytes(_LENGTH_BYTES))

    def checkpoint_sizes(self, group: str) -> dict[str, int]:
        """Return the sizes of the checkpoints in the folder `group`, by key."""
        sizes = sizes_in(self.folder / group)
        return {f"{group}/{name}": size for name, size in sizes.items() if not name.startswith(".")}

    def receipts(self, sizes: Mapping[str, int], kind: type[AnyReceipt]) -> dict[str, AnyReceipt]:
        """Read the receipts of the checkpoints with these `sizes`, by key. One that is cut short does not count."""
        ends = {key: size - _LENGTH_BYTES for key, size in sizes.items() if size > _LENGTH_BYTES}
        lengths = self.folder.read_ranges([(key, end, end + _LENGTH_BYTES) for key, end in ends.items()])
        ranges = [
            (key, end - length, end)
            for (key, end), length in zip(ends.items(), map(int.from_bytes, lengths), strict=True)
            if 0 < length <= end
        ]
        receipts, parser = {}, TypeAdapter(kind)
        for (key, _, _), text in zip(ranges, self.folder.read_ranges(ranges), strict=True):
            with suppress(ValidationError):
                receipts[key] = parser.validate_json(text)
        return receipts

    def _require_running(self) -> None:
        """Stop a task that has outlived its build, before it overwrites the files of the next one."""
        with _checking:  # or every upload that is under way would ask
            now, url = time.monotonic(), self.folder.url
            if now - _last_checked.get(url, -_CHECK_SECONDS) >= _CHECK_SECONDS:
                if not (self.folder / _RUNNING).is_file():
                    raise AtlasError(f"The work in {self.folder} was removed while it was in use. Run the build again.")
                _last_checked[url] = now

    def discard(self, with_outputs: bool, lister: Lister = sizes_in) -> None:
        """Remove the work, in an order that leaves nothing wrong behind if it is interrupted."""
        if with_outputs and self.has_outputs():
            self.folder.delete([_RUNNING])
            time.sleep(2 * _CHECK_SECONDS)  # for tasks that still run on a cluster to notice
        self.folder.delete(key for key in lister(self.folder) if key != _OUTPUTS)
        if with_outputs:
            self.atlas.delete(self.declared_outputs())
        self.folder.delete([_OUTPUTS])
        if self.folder.is_local:  # a swap leaves empty folders where it took files from
            for emptied, _, _ in os.walk(self.folder.url, topdown=False):
                Location(emptied).remove_if_empty()
