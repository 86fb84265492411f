"""Cache what is read from an archive, cropped and by year, so that no later build need read it again.

The cache is compared with the archive day by day. What is stale is read in pieces that follow the archive's chunks, and
the years are written from those. Replacing the index commits them.
"""

import base64
import hashlib
import math
import shlex
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from windatlas.core.arrays import Array, as_slice, overlap, spans
from windatlas.core.errors import DamagedExtractError
from windatlas.core.progress import Progress
from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.geo.grid import Box
from windatlas.pipeline.cache_index import (
    HEADERS,
    PIECES,
    CachedArea,
    CachedChannel,
    CachedYear,
    CacheIndex,
    CacheRequest,
    PlacedArea,
    Stretch,
    candidates,
    is_year_store,
    read_index,
    stretches_of,
    write_index,
)
from windatlas.pipeline.checkpoints import WORK, Checkpoint, Receipt, Work
from windatlas.pipeline.pieces import PieceLayout, task_bytes
from windatlas.pipeline.runner import Batch, Runner
from windatlas.sources.cf.fields import Channel
from windatlas.sources.reading import Read, ReadPlanner, read_channels
from windatlas.sources.year_store import YearStore
from windatlas.storage.concurrency import prefetch, thread_map
from windatlas.storage.lease import Lease
from windatlas.storage.location import Location

_ROOT_METADATA = "zarr.json"  # written last, as it makes a year's store one that can be opened
_CHANNELS_AT_ONCE = 8


_LOCK = "_lock"


_PACKING = 0.7  # stored over unpacked bytes


@dataclass(frozen=True, kw_only=True)
class YearUpdate:
    """A year that is to be written: its `stale` steps from the archive, and the others from `old`."""

    year: int
    steps: range  # of the request's axis
    entry: CachedYear
    store: YearStore
    old: YearStore | None
    stale: Mapping[Channel, Array]  # (step,)


@dataclass(frozen=True, kw_only=True)
class CacheStatus:
    """What one cached area holds of a request, and which of its years must be written."""

    request: CacheRequest
    index: CacheIndex
    placed: PlacedArea
    stores: list[YearStore]  # of every year that is asked for, once the changes are made
    changes: list[YearUpdate]
    cached_bytes: int  # of the whole record, as it is now

    @property
    def area(self) -> CachedArea:
        return self.placed.area

    @property
    def is_up_to_date(self) -> bool:
        return not self.changes and not self.area.leftovers

    @property
    def samples_to_read(self) -> int:
        return self.placed.box.size * sum(
            int(stale.sum()) for change in self.changes for stale in change.stale.values()
        )

    @cached_property
    def stretches(self) -> list[Stretch]:
        planner = self.request.planner
        stale = {channel: np.zeros(planner.axis.count, bool) for channel in planner.channels}
        for change in self.changes:
            for channel, steps in change.stale.items():
                stale[channel][as_slice(change.steps)] = steps
        return stretches_of(self.request, self.placed, stale, self.index.generation)


def update_cache(request: CacheRequest, runner_for: Callable[[Work], Runner], progress: Progress) -> list[YearStore]:
    """Bring the cached extract up to date, and return its years."""
    checked = prefetch(check_cache, request)
    (request.root / HEADERS).write_many(request.new_headers)
    status = checked.result()
    if status.is_up_to_date:
        return status.stores
    repaired: set[str] = set()
    with _lease(request, progress):
        while True:
            status = check_cache(request)  # again, since another build may have done the work meanwhile
            if any(area.leftovers for area in status.index.areas):
                _remove_leftovers(request.folder, status.index)
                continue
            try:
                if status.changes:
                    _update(request.folder, status, runner_for)
                return status.stores
            except DamagedExtractError as error:
                invalidate_year([change.old for change in status.changes if change.old], error, repaired, progress)


def check_cache(request: CacheRequest) -> CacheStatus:
    """Compare the cache with the archive, and choose the area that needs the fewest new reads. Nothing is written."""
    listing = prefetch(request.folder.listing)
    index = replace(read_index(request.folder) or request.index, owner=request.index.owner)
    sizes = {key: info["size"] for key, info in listing.result().items()}
    choices = []
    for placed in candidates(request, index):
        years = list(_years(request, index.generation, placed, sizes.keys()))
        status = CacheStatus(
            request=request,
            index=index,
            placed=placed,
            stores=[year.store if isinstance(year, YearUpdate) else year for year in years],
            changes=[year for year in years if isinstance(year, YearUpdate)],
            cached_bytes=sum(sizes.values()),
        )
        if not status.changes:
            return status
        choices.append(status)
    return min(choices, key=lambda status: status.samples_to_read)


def expire_cache(request: CacheRequest, progress: Progress) -> None:
    """Let all that is cached of the record count as stale. It stays until it has been read again."""
    with _lease(request, progress):
        if index := read_index(request.folder):
            write_index(request.folder, index.refreshed())


def invalidate_year(
    stores: list[YearStore], error: DamagedExtractError, repaired: set[str], progress: Progress
) -> None:
    """Drop the year that `error` names from the cache, so that it is read again. A second time, raise `error`."""
    damaged = next((store.location for store in stores if str(store.location) in str(error)), None)
    if damaged is None or damaged.url in repaired:
        raise error
    repaired.add(damaged.url)
    progress.note(f"{damaged} is damaged or gone, so that year is read again.")
    damaged.delete([_ROOT_METADATA])


@dataclass(frozen=True, kw_only=True)
class CacheSummary:
    """What a user is told of a cached extract."""

    role: str
    url: str  # the folder of its years, which can be another atlas's source
    variables: list[str]
    start: str
    end: str
    rows: int
    columns: int
    bytes: int  # that are cached of this record now, in all its areas
    years_to_write: list[int]
    bytes_to_write: int
    is_assumed_unchanged: bool  # the archive can show a change only in its recent steps
    remove_with: str


def summarise_cache(status: CacheStatus) -> CacheSummary:
    """Say what a cached extract holds, what it lacks, and how to remove it."""
    request, axis = status.request, status.request.planner.axis
    levels: dict[str, list[str]] = {}
    for channel in request.planner.channels:
        levels.setdefault(channel.quantity, []).extend([] if channel.level.kind == "surface" else [str(channel.level)])
    samples = sum(change.store.axis.count * len(change.store.channels) for change in status.changes)
    return CacheSummary(
        role=request.role,
        url=str(request.folder / status.area.name),
        variables=[f"{quantity} at {', '.join(names)}" if names else quantity for quantity, names in levels.items()],
        start=axis.stamp(0),
        end=axis.stamp(axis.count - 1),
        rows=len(status.area.y),
        columns=len(status.area.x),
        bytes=status.cached_bytes,
        years_to_write=[change.year for change in status.changes],
        bytes_to_write=int(4 * _PACKING * samples * status.placed.box.size),
        is_assumed_unchanged=request.versions.is_assumed,
        remove_with=removal_command(request.folder),
    )


def removal_command(folder: Location) -> str:
    """Return the shell command that deletes a folder."""
    commands = {"file": "rm -r", "s3": "aws s3 rm --recursive", "gs": "gcloud storage rm --recursive"}
    if folder.protocol not in commands:
        return f"delete {folder}"
    return f"{commands[folder.protocol]} {shlex.quote(f'{folder}/')}"


def _years(
    request: CacheRequest, generation: str, placed: PlacedArea, files: Collection[str]
) -> Iterator[YearStore | YearUpdate]:
    """Yield for each year its store if that is up to date, or else the update that it needs."""
    planner, current = request.planner, _current_versions(request, placed)
    for year in planner.axis.years:
        steps = planner.axis.steps_in_years(year, year)
        if not steps:
            continue
        axis, old = planner.axis.part(steps), placed.area.years.get(year)
        if old and not _is_whole(_store(request, placed, old), f"{placed.area.name}/{old.store}", files):
            old = None
        wanted = [
            CachedChannel(
                channel,
                channel in request.on_grid,
                _daily(axis, versions[as_slice(steps)], generation),
                north_unstated=channel in request.north_unstated,
            )
            for channel, versions in sorted(current.items())
        ]
        stale = {cached.channel: _stale_steps(axis, cached, old) for cached in wanted}
        has_same_steps = old is not None and (old.start, old.count) == (axis.start, axis.count)
        is_labelled = (
            old is not None and old.labels == request.labels and request.north_unstated <= _north_unstated(old)
        )
        if old and has_same_steps and is_labelled and not any(map(np.any, stale.values())):
            yield _store(request, placed, old)
            continue

        # What other atlases have asked for stays, as long as the archive shows no change.
        if (
            old
            and has_same_steps
            and not any(stale[cached.channel].any() for cached in old.channels if cached.channel in stale)
        ):
            wanted += [cached for cached in old.channels if cached.channel not in stale]
        digest = hashlib.sha256(repr([axis, wanted, request.labels]).encode()).hexdigest()
        entry = CachedYear(f"{year}-{digest[:8]}.zarr", axis.start, axis.count, wanted, request.labels)
        yield YearUpdate(
            year=year,
            steps=steps,
            entry=entry,
            store=_store(request, placed, entry),
            old=_store(request, placed, old) if old else None,
            stale=stale,
        )


def _current_versions(request: CacheRequest, placed: PlacedArea) -> dict[Channel, Array]:
    """Give each step's version. A recent step that cannot show a change gets one that no other build has had."""
    recent, unique = request.recent_versions(placed), np.uint64(int(request.opening[:16], 16))
    return {
        channel: numbers + recent.by_channel[channel] + recent.unproven[channel] * unique
        for channel, numbers in request.versions.by_channel.items()
    }


def _is_whole(store: YearStore, prefix: str, files: Collection[str]) -> bool:
    keys = ["zarr.json", *(store.chunk_key(channel, block) for channel in store.channels for block in store.blocks)]
    return all(f"{prefix}/{key}" in files for key in keys)


def _store(request: CacheRequest, placed: PlacedArea, year: CachedYear) -> YearStore:
    return YearStore(
        location=request.folder / placed.area.name / year.store,
        axis=TimeAxis(year.start, placed.area.step, year.count, placed.area.calendar),
        mesh=placed.mesh,
        box=placed.box,
        channels=tuple(cached.channel for cached in year.channels),
        on_grid=frozenset(cached.channel for cached in year.channels if cached.on_grid),
        north_unstated=_north_unstated(year),
        mean_window=request.mean_window,
        parents=request.parents,
    )


def _north_unstated(year: CachedYear) -> frozenset[Channel]:
    return frozenset(cached.channel for cached in year.channels if cached.north_unstated)


def _daily(axis: TimeAxis, versions: Array, generation: str) -> str:
    """Sum the steps' versions up to one number a day, in Base64."""
    mixed = (versions ^ np.uint64(int(generation, 16))) + axis.seconds.astype(np.uint64)
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # of SplitMix64, so that no two changes cancel
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(multiplier)
    by_day = np.add.reduceat(mixed, _days(axis)[1]) >> np.uint64(32)
    return base64.b64encode(by_day.astype("<u4").tobytes()).decode()


def _days(axis: TimeAxis) -> tuple[Array, Array, Array]:
    """Return the days that have steps, the first step of each, and the position of each step's day among them."""
    return np.unique(axis.seconds // DAY, return_index=True, return_inverse=True)


def _stale_steps(axis: TimeAxis, wanted: CachedChannel, old: CachedYear | None) -> Array:
    """Mark the steps of the days whose cached version is not the one that is wanted."""
    cached = next((cached for cached in old.channels if cached.channel == wanted.channel), None) if old else None
    if old is None or cached is None:
        return np.ones(axis.count, bool)
    if cached.versions == wanted.versions:
        return np.zeros(axis.count, bool)
    days, _, day_of_step = _days(axis)
    old_days = _days(TimeAxis(old.start, axis.step, old.count, axis.calendar))[0]
    before = dict(zip(old_days, np.frombuffer(base64.b64decode(cached.versions), "<u4"), strict=True))
    now = np.frombuffer(base64.b64decode(wanted.versions), "<u4")
    return np.array([before.get(day) != version for day, version in zip(days, now, strict=True)])[day_of_step]


def _lease(request: CacheRequest, progress: Progress) -> Lease:
    return Lease(request.folder / _LOCK, str(request.folder), patience=math.inf, note=progress.note)


def _remove_leftovers(folder: Location, index: CacheIndex) -> None:
    leftovers = [
        folder / area.name / name
        for area in index.areas
        for name in area.leftovers
        if name == WORK or is_year_store(name)
    ]
    folder.together(*(partial(_remove, leftover) for leftover in leftovers))
    write_index(folder, replace(index, areas=[replace(area, leftovers=[]) for area in index.areas]))


def _remove(leftover: Location) -> None:
    if is_year_store(leftover.name):
        leftover.delete([_ROOT_METADATA])  # first, so that no reader takes the rest for a store
    leftover.delete(leftover.listing())
    leftover.remove_if_empty()


def _update(folder: Location, status: CacheStatus, runner_for: Callable[[Work], Runner]) -> None:
    write_index(folder, status.index.with_area(status.area))  # so that a rerun chooses this area, and finds its work
    work = Work(folder / status.area.name, "fetch")
    runner = runner_for(work)
    _read_stretches(runner, status)
    _write_years(runner, status)

    present = prefetch(work.atlas.children)
    stores = [change.store for change in status.changes]
    folder.together(*(partial(_write_root, store) for store in stores))
    area = replace(status.area, years=status.area.years | {change.year: change.entry for change in status.changes})
    in_use = {year.store for year in area.years.values()}
    superseded = [name for name in present.result() if is_year_store(name) and name not in in_use]
    index = status.index.with_area(replace(area, leftovers=[*superseded, WORK]))
    write_index(folder, index)
    _remove_leftovers(folder, index)


def _read_stretches(runner: Runner, status: CacheStatus) -> None:
    def tasks() -> Iterator[tuple[str, _PieceToRead]]:
        for stretch in status.stretches:
            planner = stretch.planner
            for piece in stretch.pieces.all():
                reads, axis = planner.reads(piece.steps, piece.box), planner.axis.part(piece.steps)
                yield piece.key, _PieceToRead(reads, planner.channels, axis, piece.box, stretch.pieces)

    batch = Batch(
        title=f"Fetching the {status.request.role}",
        group=PIECES,
        function=_read_piece,
        receipt_type=Receipt,
        shared=None,
        tasks=tasks(),
        count=sum(stretch.pieces.count for stretch in status.stretches),
        task_bytes=max((task_bytes(stretch.planner, stretch.pieces) for stretch in status.stretches), default=0),
        reads_remotely=status.request.planner.is_remote,
    )
    runner.run(batch)


@dataclass(frozen=True)
class _PieceToRead:
    reads: list[Read]
    channels: list[Channel]
    axis: TimeAxis
    box: Box
    pieces: PieceLayout


def _read_piece(_: None, task: _PieceToRead) -> Checkpoint[Receipt]:
    values, payload = read_channels(task.reads, task.axis, task.box.shape), []
    for channel in task.channels:
        field = values.pop(channel, None)
        if field is None:
            field = np.full((task.axis.count, *task.box.shape), np.nan, np.float32)
        payload += task.pieces.encode(field.transpose(1, 2, 0)[:, :, None])
    return Checkpoint(Receipt(), payload)


def _write_years(runner: Runner, status: CacheStatus) -> None:
    batch = Batch(
        title=f"Keeping the {status.request.role}",
        group="years",
        function=_write_block,
        receipt_type=Receipt,
        shared=runner.work,
        tasks=(task for change in status.changes for task in _blocks(status, change)),
        count=sum(len(change.store.blocks) for change in status.changes),
        task_bytes=max(_block_bytes(change.store) for change in status.changes),
    )
    runner.run(batch)


@dataclass(frozen=True)
class _Fetched:
    """A stretch, as the tasks that read it have left it."""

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


def _write_block(work: Work, task: _BlockToWrite) -> Checkpoint[Receipt]:
    store, writer = task.store, work.writer()
    name = store.location.name
    if task.block == store.blocks[0]:
        writer.write_many({f"{name}/{key}": data for key, data in store.metadata().items() if key != _ROOT_METADATA})
    for channels in spans(len(store.channels), _CHANNELS_AT_ONCE):
        some = store.channels[as_slice(channels)]
        for channel, values in zip(some, thread_map(partial(_values, work, task), some), strict=True):
            writer.write(f"{name}/{store.chunk_key(channel, task.block)}", store.encode(values))
    return Checkpoint(Receipt(files=writer.entries))


def _values(work: Work, task: _BlockToWrite, channel: Channel) -> Array:
    """Return a block's (step, row, column): what was cached before, overlaid with what was fetched."""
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


def _blocks(status: CacheStatus, change: YearUpdate) -> Iterator[tuple[str, _BlockToWrite]]:
    fetched = [
        _Fetched(stretch.steps.start - change.steps.start, stretch.planner.channels, stretch.pieces)
        for stretch in status.stretches
        if overlap(stretch.steps, change.steps)
    ]
    from_old = [channel for channel in change.store.channels if not np.all(change.stale.get(channel, False))]
    for number, block in enumerate(change.store.blocks):
        yield f"years/{change.entry.store}-{number}", _BlockToWrite(change.store, block, change.old, from_old, fetched)


def _block_bytes(store: YearStore) -> int:
    """Estimate a task's memory. Each channel's values are held as fetched, as stored, and encoded."""
    return 3 * 4 * min(len(store.channels), _CHANNELS_AT_ONCE) * store.axis.count * store.blocks[0].size


def _write_root(store: YearStore) -> None:
    (store.location / _ROOT_METADATA).replace(store.metadata()[_ROOT_METADATA])
