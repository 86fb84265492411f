"""The work store, in which each finished task leaves one record: its result, then a receipt in JSON.

A record appears whole or not at all, so it is also the proof that its task is done.
"""

import json
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from windatlas.cluster.executor import Executor
from windatlas.core.errors import AtlasError
from windatlas.core.progress import Progress
from windatlas.storage.location import Location

WORK = "_work"
OUTPUTS = "outputs.json"  # every file that the build may write to the atlas; written before any of them
_RUNNING = "running"  # tasks write to the atlas only while this is there
_CHECK_SECONDS = 2.0
_last_checked: dict[str, float] = {}

Receipt = dict[str, Any]
Payload = Sequence[bytes | memoryview]


@dataclass(frozen=True)
class Work:
    """The records of one build. Other settings or inputs have another `fingerprint`, and so never mix in."""

    atlas: Location
    fingerprint: str

    @property
    def folder(self) -> Location:
        return self.atlas / WORK / self.fingerprint

    def begin(self) -> None:
        (self.folder / _RUNNING).write(b"")

    def finish(self, key: str, payload: Payload, receipt: Receipt) -> None:
        text = json.dumps(receipt).encode()
        (self.folder / key).replace(*payload, text, len(text).to_bytes(8))

    def receipts(self, stage: str) -> dict[str, Receipt]:
        """By key, for the tasks of `stage` that are done."""
        listed = (self.folder / stage).listing()
        sizes = {f"{stage}/{key}": info["size"] for key, info in listed.items() if key[0] != "." and info["size"] > 8}
        tails = self.folder.read_ranges([(key, size - 8, size) for key, size in sizes.items()])
        ranges = [
            (key, size - 8 - int.from_bytes(tail), size - 8)
            for (key, size), tail in zip(sizes.items(), tails, strict=True)
        ]
        # A power cut can leave a record that is named but not written.
        ranges = [(key, start, end) for key, start, end in ranges if 0 <= start < end]
        texts = self.folder.read_ranges(ranges)
        return {key: json.loads(text) for (key, _, _), text in zip(ranges, texts, strict=True)}

    def check_current(self) -> None:
        """Stop a task that has outlived its build, before it overwrites the files of the next one."""
        now, url = time.monotonic(), self.folder.url
        if now - _last_checked.get(url, -_CHECK_SECONDS) >= _CHECK_SECONDS:
            if not (self.folder / _RUNNING).exists():
                raise AtlasError(f"The work in {self.folder} was removed while it was in use. Run the build again.")
            _last_checked[url] = now

    def discard(self, with_outputs: bool) -> None:
        """In an order that leaves nothing wrong behind if it is interrupted."""
        if with_outputs and (self.folder / OUTPUTS).exists():
            self.folder.delete([_RUNNING])
            time.sleep(2 * _CHECK_SECONDS)  # for tasks that still run on a cluster to notice
        self.folder.delete(key for key in self.folder.listing() if key != OUTPUTS)
        if with_outputs:
            self.atlas.delete((self.folder / OUTPUTS).read_json() or [])
        self.folder.delete([OUTPUTS])
        self.folder.remove_if_empty()


def _perform(shared: Any, task: Any) -> Receipt:
    (work, function, common), (key, argument) = shared, task
    payload, receipt = function(common, argument)
    work.finish(key, payload, receipt)
    return dict(receipt)


class Runner:
    def __init__(self, executor: Executor, work: Work, progress: Progress) -> None:
        self._executor, self._work, self._progress = executor, work, progress
        work.begin()
        self._sizes = {key: info["size"] for key, info in work.atlas.listing().items()}

    def run(self, title: str, stage: str, function: Any, shared: Any, tasks: Any, total: int) -> dict[str, Receipt]:
        receipts = {
            key: receipt
            for key, receipt in self._work.receipts(stage).items()
            if all(self._sizes.get(file) == size for file, (size, _) in receipt.get("files", {}).items())
        }
        pending = ((task[0], task) for task in tasks if task[0] not in receipts)
        results = self._executor.run(_perform, (self._work, function, shared), pending, total - len(receipts))
        with closing(results), self._progress.stage(title, total, len(receipts)) as advance:
            for key, receipt in results:
                receipts[key] = receipt
                advance()
        return receipts
