"""Run the tasks that have no checkpoint yet.

On a bucket a task mostly waits. So tasks that need little memory go to a worker in bundles, whose members run in
threads: one computes while the others wait. Each still has its own checkpoint.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

from windatlas.cluster.executor import Executor, Shared, Task, as_task_failure
from windatlas.core.arrays import as_slice, ceil_div, spans
from windatlas.core.progress import Progress
from windatlas.pipeline.checkpoints import AnyReceipt, Checkpoint, Receipt, Work, sizes_in
from windatlas.storage.buckets import list_s3_objects
from windatlas.storage.concurrency import CONNECTIONS, prefetch, thread_map
from windatlas.storage.location import Location
from windatlas.storage.writer import PENDING_BYTES

_FEW_FILES = 10_000  # that the client lists faster by itself
_FEWEST_FOLDERS = 8  # in a task, which lists them all at once


Result = TypeVar("Result")

_BUNDLE_BYTES = 384 * 2**20
_LARGEST_BUNDLE = 32
_RECEIPTS_A_TASK = 200


@dataclass(frozen=True, kw_only=True)
class Batch(Generic[Shared, Task, AnyReceipt]):
    """Tasks that can run in any order: `function(shared, task)` for each."""

    title: str
    group: str  # the folder of their checkpoints, with which each key starts
    function: Callable[[Shared, Task], Checkpoint[AnyReceipt]]
    receipt_type: type[AnyReceipt]
    shared: Shared
    tasks: Iterable[tuple[str, Task]]  # with their keys
    count: int
    still_holds: Callable[[AnyReceipt], bool] = lambda _: True  # asked of each receipt from an earlier run
    task_bytes: int = _BUNDLE_BYTES  # the most that one holds
    reads_remotely: bool = False  # its tasks wait even where the work is on a disk


class Runner:
    """Runs batches of tasks on an executor, with their checkpoints in `work`."""

    def __init__(
        self, executor: Executor, work: Work, progress: Progress, abandoned: threading.Event | None = None
    ) -> None:
        self.work, self._executor, self.progress = work, executor, progress
        self._abandoned = abandoned or threading.Event()
        scanned = prefetch(work.scan, self.sizes_in)
        work.begin()
        self._sizes, self._groups = scanned.result()

    def for_work(self, work: Work) -> "Runner":
        """Make a runner on the same cluster, with its checkpoints elsewhere."""
        return Runner(self._executor, work, self.progress, self._abandoned)

    def sizes_in(self, folder: Location) -> dict[str, int]:
        return shared_sizes_in(self._executor, folder)

    def run(self, batch: Batch[Shared, Task, AnyReceipt]) -> dict[str, AnyReceipt]:
        """Run the tasks that have no valid checkpoint, and return every task's receipt, by key."""
        receipts = self._earlier_receipts(batch)
        count = batch.count - len(receipts)
        waits = batch.reads_remotely or not self.work.atlas.is_local
        size = bundle_size(count, batch.task_bytes, self._executor.thread_count()) if waits else 1
        bundles = _bundles(((key, task) for key, task in batch.tasks if key not in receipts), size)
        perform = _Perform(self.work, batch.function, batch.shared)
        results = self._executor.run(_Perform.bundle, perform, bundles, ceil_div(count, size))
        with closing(results), self.progress.stage(batch.title, batch.count, len(receipts)) as advance:
            for _, finished in results:
                if self._abandoned.is_set():
                    raise _AbandonedError
                receipts |= finished
                for _ in finished:
                    advance()
        return receipts

    def on_a_worker(self, name: str, function: Callable[[Shared, Task], object], shared: Shared, task: Task) -> None:
        """Run a check where the tasks run, with their rights. It leaves no checkpoint."""
        with closing(self._executor.run(function, shared, [(name, task)], 1)) as results:
            list(results)

    def side_by_side(self, steps: Sequence[Callable[[], Result]]) -> list[Result]:
        """Run independent steps at once for their results. If one fails, the others end with their next task."""

        def attempt(step: Callable[[], Result], outcome: Future[Result]) -> None:
            try:
                outcome.set_result(step())
            except BaseException as error:
                self._abandoned.set()
                outcome.set_exception(error)

        outcomes = [Future[Result]() for _ in steps]
        for step, outcome in zip(steps, outcomes, strict=True):
            threading.Thread(target=attempt, args=(step, outcome), daemon=True).start()  # so Ctrl-C need not wait
        try:
            wait(outcomes)
        except KeyboardInterrupt:
            self._abandoned.set()
            raise
        for outcome in outcomes:
            if (error := outcome.exception()) and not isinstance(error, _AbandonedError):
                raise error
        return [outcome.result() for outcome in outcomes]

    def _earlier_receipts(self, batch: Batch[Shared, Task, AnyReceipt]) -> dict[str, AnyReceipt]:
        top = batch.group.partition("/")[0]
        saved = self._saved_receipts(batch.group, batch.receipt_type) if top in self._groups else {}
        self._groups.add(top)
        return {
            key: receipt
            for key, receipt in saved.items()
            if self._has_its_files(receipt) and batch.still_holds(receipt)
        }

    def _saved_receipts(self, group: str, kind: type[AnyReceipt]) -> dict[str, AnyReceipt]:
        """Read a group's receipts. Each takes two requests, so the workers read them where there are many."""
        sizes = self.work.checkpoint_sizes(group)
        if len(sizes) <= _RECEIPTS_A_TASK:
            return self.work.receipts(sizes, kind)
        shares = ((f"receipts/{key}", share) for key, share in _bundles(iter(sizes.items()), _RECEIPTS_A_TASK))
        results = self._executor.run(_read_receipts, (self.work, kind), shares, ceil_div(len(sizes), _RECEIPTS_A_TASK))
        with closing(results):
            return {key: receipt for _, receipts in results for key, receipt in receipts.items()}

    def _has_its_files(self, receipt: Receipt) -> bool:
        return all(self._sizes.get(key) == entry.size for key, entry in receipt.files.items())


def shared_sizes_in(executor: Executor, top: Location) -> dict[str, int]:
    """List a folder's files with their sizes. The workers list a large one on S3, a level at a time.

    S3 gives a thousand names a request, one request after the other, which would take the client too long.
    """
    if top.protocol not in ("s3", "s3a"):
        return sizes_in(top)
    if len(sizes := _list(top, "", delimiter="", most=_FEW_FILES).sizes) < _FEW_FILES:
        return sizes
    sizes, folders = list_level(top, [""])
    while folders:
        size = min(max(ceil_div(len(folders), executor.thread_count()), _FEWEST_FOLDERS), CONNECTIONS)
        tasks = [(f"listing/{share.start}", folders[as_slice(share)]) for share in spans(len(folders), size)]
        folders = []
        with closing(executor.run(list_level, top, tasks, len(tasks))) as levels:
            for _, level in levels:
                sizes |= level.sizes
                folders += level.folders
    return sizes


class FolderListing(NamedTuple):
    """What lies directly in some folders, by keys that count from the top one."""

    sizes: dict[str, int]
    folders: list[str]  # each ends in a slash


def _list(top: Location, folder: str, delimiter: str, most: int | None = None) -> FolderListing:
    root, level = top.path.rstrip("/") + "/", FolderListing({}, [])
    try:
        with top.explained("list"):
            for path, info in islice(list_s3_objects(top.fs, root + folder, delimiter), most):
                key = path.removeprefix(root)
                if info["type"] != "directory":
                    level.sizes[key] = info["size"]
                elif not f"/{key}".endswith("//"):  # a folder without a name is not ours, and would lead in a circle
                    level.folders.append(key)
    except FileNotFoundError:
        return FolderListing({}, [])
    return level


def list_level(top: Location, folders: Sequence[str]) -> FolderListing:
    """List what lies directly in some folders below `top`."""
    levels = thread_map(lambda folder: _list(top, folder, delimiter="/"), folders)
    return FolderListing(
        {key: size for level in levels for key, size in level.sizes.items()},
        [folder for level in levels for folder in level.folders],
    )


def bundle_size(count: int, task_bytes: int, threads: int) -> int:
    """Count the tasks in a bundle: as many as fit in memory, less what gives each thread the same share."""
    most = min(max(_BUNDLE_BYTES // max(task_bytes, 1), 1), _LARGEST_BUNDLE)
    rounds = max(ceil_div(count, threads * most), 1)
    return max(ceil_div(count, threads * rounds), 1)


def _bundles(tasks: Iterator[tuple[str, Task]], size: int) -> Iterator[tuple[str, dict[str, Task]]]:
    """Group the tasks into bundles, each named after its first task."""
    while bundle := dict(islice(tasks, size)):
        yield next(iter(bundle)), bundle


@dataclass(frozen=True)
class _Perform(Generic[Shared, Task, AnyReceipt]):
    """The part of a batch that goes to every worker."""

    work: Work
    function: Callable[[Shared, Task], Checkpoint[AnyReceipt]]
    shared: Shared

    def bundle(self, tasks: dict[str, Task]) -> dict[str, AnyReceipt]:
        return dict(zip(tasks, thread_map(lambda key: self._task(key, tasks[key]), tasks), strict=True))

    def _task(self, key: str, task: Task) -> AnyReceipt:
        try:
            checkpoint = self.function(self.shared, task)
            self.work.save(key, checkpoint)
        except Exception as error:
            raise as_task_failure(key, error) from None
        return checkpoint.receipt


class _AbandonedError(Exception):
    """Ends a step because one beside it has failed."""


def _read_receipts(shared: tuple[Work, type[AnyReceipt]], sizes: dict[str, int]) -> dict[str, AnyReceipt]:
    work, kind = shared
    return work.receipts(sizes, kind)


def remote_bytes(count: int, task_bytes: int) -> int:
    """Estimate the most that a worker holds for such tasks on a bucket: a bundle of them, and their uploads."""
    return bundle_size(count, task_bytes, threads=1) * task_bytes + PENDING_BYTES
