"""Which files of a published atlas a new build would write just as they are, and so can stay where they lie."""

from collections.abc import Iterator
from dataclasses import dataclass

from windatlas.catalog.names import COASTLINE
from windatlas.pipeline.checkpoints import Checkpoint, Receipt
from windatlas.pipeline.runner import Batch, Runner
from windatlas.storage.concurrency import each
from windatlas.storage.location import Location
from windatlas.storage.writer import Entries
from windatlas.store.layout import LAYERS_STORE, SERIES_STORE
from windatlas.store.manifest import Origin, read_manifest, read_origin

_CHECKS = "checks"
_TASK_FILES, _TASK_BYTES = 200, 512 * 2**20
_READS_AT_ONCE = 8  # each holds up to 32 MB


@dataclass(frozen=True)
class Reusable:
    files: Entries  # made from the same as the new atlas, and sound
    has_every_value: bool = False  # both stores and the coastline, whole


@dataclass(frozen=True, kw_only=True)
class FaultReceipt(Receipt):
    faulty: list[str]  # the keys of the files that are missing or damaged


def find_reusable(runner: Runner, new: Origin) -> Reusable:
    old = read_origin(runner.work.atlas) if runner.work.is_staged else None
    if old is None or new.series is None or new.series != old.series:
        return Reusable({})
    has_same_layers = new.layers == old.layers
    parts = {SERIES_STORE, LAYERS_STORE, COASTLINE} if has_same_layers else {SERIES_STORE}
    manifest = read_manifest(runner.work.atlas) or {}
    files = {key: entry for key, entry in manifest.items() if key.split("/")[0] in parts}
    faulty = _faulty(runner, files)
    return Reusable({key: entry for key, entry in files.items() if key not in faulty}, has_same_layers and not faulty)


def in_tasks(group: str, files: Entries) -> Iterator[tuple[str, Entries]]:
    """The files in shares that are each a task's work, with the key of its checkpoint."""
    share: Entries = {}
    number = size = 0
    for key, entry in sorted(files.items()):
        share[key] = entry
        size += entry.size
        if len(share) == _TASK_FILES or size >= _TASK_BYTES:
            yield f"{group}/{number}", share
            share, number, size = {}, number + 1, 0
    if share:
        yield f"{group}/{number}", share


def _faulty(runner: Runner, files: Entries) -> set[str]:
    tasks = list(in_tasks(_CHECKS, files))
    batch = Batch(
        title="Checking what can stay",
        group=_CHECKS,
        function=_check,
        receipt_type=FaultReceipt,
        shared=runner.work.atlas,
        tasks=tasks,
        count=len(tasks),
    )
    receipts = runner.run(batch)
    runner.work.folder.delete(receipts)  # a build that is resumed must look again
    return {key for receipt in receipts.values() for key in receipt.faulty}


def _check(atlas: Location, files: Entries) -> Checkpoint[FaultReceipt]:
    sound = each(lambda key: files[key].matches(atlas / key), files, at_once=_READS_AT_ONCE)
    return Checkpoint(FaultReceipt(faulty=[key for key, is_sound in zip(files, sound, strict=True) if not is_sound]))
