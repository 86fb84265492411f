"""The two kinds of task of a fetch: reading a piece of the archive, and writing a block of a year's store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from windatlas.core.arrays import Array, as_slice, overlap, spans
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Box
from windatlas.pipeline.checkpoints import Checkpoint, Receipt, Work
from windatlas.pipeline.keep.stretches import PIECES
from windatlas.pipeline.keep.survey import Change, Survey
from windatlas.pipeline.pieces.layout import PieceLayout
from windatlas.pipeline.pieces.partition import task_bytes
from windatlas.pipeline.runner import Batch, Runner
from windatlas.sources.cf.fields import Channel
from windatlas.sources.reading import Read, ReadPlanner, read_channels
from windatlas.sources.year_store import YearStore
from windatlas.storage.concurrency import each

ROOT_METADATA = "zarr.json"  # written last, as it makes a year's store one that can be opened
_CHANNELS_AT_ONCE = 8


@dataclass(frozen=True)
class _PieceToRead:
    reads: list[Read]
    channels: list[Channel]
    axis: TimeAxis
    box: Box
    pieces: PieceLayout


def read_stretches(runner: Runner, found: Survey) -> None:
    def tasks() -> Iterator[tuple[str, _PieceToRead]]:
        for stretch in found.stretches:
            planner = stretch.planner
            for piece in stretch.pieces.all():
                reads, axis = planner.reads(piece.steps, piece.box), planner.axis.part(piece.steps)
                yield piece.key, _PieceToRead(reads, planner.channels, axis, piece.box, stretch.pieces)

    batch = Batch(
        title=f"Fetching the {found.request.role}",
        group=PIECES,
        function=_read_piece,
        receipt_type=Receipt,
        shared=None,
        tasks=tasks(),
        count=sum(stretch.pieces.count for stretch in found.stretches),
        task_bytes=max((task_bytes(stretch.planner, stretch.pieces) for stretch in found.stretches), default=0),
        reads_remotely=found.request.planner.is_remote,
    )
    runner.run(batch)


def _read_piece(_: None, task: _PieceToRead) -> Checkpoint[Receipt]:
    values, payload = read_channels(task.reads, task.axis, task.box.shape), []
    for channel in task.channels:
        found = values.pop(channel, None)
        if found is None:
            found = np.full((task.axis.count, *task.box.shape), np.nan, np.float32)
        payload += task.pieces.encode(found.transpose(1, 2, 0)[:, :, None])
    return Checkpoint(Receipt(), payload)


@dataclass(frozen=True)
class _Fetched:
    """A stretch, as the tasks that read it left it."""

    first_step: int  # counted from the start of the year
    channels: list[Channel]
    pieces: PieceLayout


@dataclass(frozen=True)
class _BlockToWrite:
    store: YearStore
    block: Box
    old: YearStore | None
    from_old: list[Channel]
    fetched: Sequence[_Fetched]


def write_years(runner: Runner, found: Survey) -> None:
    batch = Batch(
        title=f"Keeping the {found.request.role}",
        group="years",
        function=_write_block,
        receipt_type=Receipt,
        shared=runner.work,
        tasks=(task for change in found.changes for task in _blocks(found, change)),
        count=sum(len(change.store.blocks) for change in found.changes),
        task_bytes=max(_block_bytes(change.store) for change in found.changes),
    )
    runner.run(batch)


def _block_bytes(store: YearStore) -> int:
    """Each channel's values are held as they were fetched, as they are stored, and encoded."""
    return 3 * 4 * min(len(store.channels), _CHANNELS_AT_ONCE) * store.axis.count * store.blocks[0].size


def _blocks(found: Survey, change: Change) -> Iterator[tuple[str, _BlockToWrite]]:
    fetched = [
        _Fetched(stretch.steps.start - change.steps.start, stretch.planner.channels, stretch.pieces)
        for stretch in found.stretches
        if overlap(stretch.steps, change.steps)
    ]
    from_old = [channel for channel in change.store.channels if not np.all(change.stale.get(channel, False))]
    for number, block in enumerate(change.store.blocks):
        yield f"years/{change.entry.store}-{number}", _BlockToWrite(change.store, block, change.old, from_old, fetched)


def _write_block(work: Work, task: _BlockToWrite) -> Checkpoint[Receipt]:
    store, writer = task.store, work.writer()
    name = store.location.name
    if task.block == store.blocks[0]:
        writer.write_many({f"{name}/{key}": data for key, data in store.metadata().items() if key != ROOT_METADATA})
    for channels in spans(len(store.channels), _CHANNELS_AT_ONCE):
        some = store.channels[as_slice(channels)]
        for channel, values in zip(some, each(partial(_values, work, task), some), strict=True):
            writer.write(f"{name}/{store.chunk_key(channel, task.block)}", store.encode(values))
    return Checkpoint(Receipt(files=writer.entries))


def _values(work: Work, task: _BlockToWrite, channel: Channel) -> Array:
    """(step, row, column): what was kept before, overlaid with what was fetched."""
    axis, block = task.store.axis, task.block
    if task.old and channel in task.from_old:
        reads = ReadPlanner(task.old.fields(), [channel], task.store.mesh, axis).reads(range(axis.count), block)
        values = read_channels(reads, axis, block.shape)[channel]
    else:
        values = np.full((axis.count, *block.shape), np.nan, np.float32)
    for stretch in task.fetched:
        if channel in stretch.channels:
            steps = overlap(stretch.pieces.steps, range(-stretch.first_step, axis.count - stretch.first_step))
            fetched = stretch.pieces.read_box(work.folder, stretch.channels.index(channel), steps, block)
            values[as_slice(steps, -stretch.first_step)] = fetched[:, :, 0].transpose(2, 0, 1)
    return values
