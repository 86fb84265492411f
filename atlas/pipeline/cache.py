"""Cache what is read from an archive, cropped and by year, so that no later build need read it again."""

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
    Index,
    KeptChannel,
    Placed,
    Request,
    Stretch,
    Year,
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

# --- Compare what is kept with the archive, day by day, and say what must be read. Nothing is written.


@dataclass(frozen=True, kw_only=True)
class Change:
    """A year that is to be written: its `stale` steps from the archive, and the others from `old`."""

    year: int
    steps: range  # of the request's axis
    entry: Year
    store: YearStore
    old: YearStore | None
    stale: Mapping[Channel, Array]  # (step,)


@dataclass(frozen=True, kw_only=True)
class CacheStatus:
    request: Request
    index: Index
    placed: Placed
    stores: list[YearStore]  # of every year that is asked for, once the changes are made
    changes: list[Change]
    kept_bytes: int  # of the whole record, as it is now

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


def survey(request: Request) -> CacheStatus:
    """Of the area that takes least reading."""
    listing = prefetch(request.folder.listing)
    index = read_index(request.folder) or request.index
    sizes = {key: info["size"] for key, info in listing.result().items()}
    surveys = []
    for placed in candidates(request, index):
        years = list(_years(request, index.generation, placed, sizes.keys()))
        found = CacheStatus(
            request=request,
            index=index,
            placed=placed,
            stores=[year.store if isinstance(year, Change) else year for year in years],
            changes=[year for year in years if isinstance(year, Change)],
            kept_bytes=sum(sizes.values()),
        )
        if not found.changes:
            return found
        surveys.append(found)
    return min(surveys, key=lambda found: found.samples_to_read)


def _years(request: Request, generation: str, placed: Placed, files: Collection[str]) -> Iterator[YearStore | Change]:
    """For each year its store, if that is up to date."""
    planner = request.planner
    for year in planner.axis.years:
        steps = planner.axis.steps_in_years(year, year)
        if not steps:
            continue
        axis, old = planner.axis.part(steps), placed.area.years.get(year)
        if old and not _is_whole(_store(request, placed, old), f"{placed.area.name}/{old.store}", files):
            old = None
        wanted = [
            KeptChannel(
                channel,
                channel in request.on_grid,
                _daily(axis, versions[as_slice(steps)], generation),
                north_unstated=channel in request.north_unstated,
            )
            for channel, versions in sorted(request.versions.by_channel.items())
        ]
        stale = {kept.channel: _stale_steps(axis, kept, old) for kept in wanted}
        has_same_steps = old is not None and (old.start, old.count) == (axis.start, axis.count)
        is_labelled = old is not None and request.north_unstated <= _north_unstated(old)  # not by the first release
        if old and has_same_steps and is_labelled and not any(map(np.any, stale.values())):
            yield _store(request, placed, old)
            continue

        # What other atlases have asked for stays, as long as the archive shows no change.
        if (
            old
            and has_same_steps
            and not any(stale[kept.channel].any() for kept in old.channels if kept.channel in stale)
        ):
            wanted += [kept for kept in old.channels if kept.channel not in stale]
        digest = hashlib.sha256(repr([axis, wanted]).encode()).hexdigest()
        entry = Year(f"{year}-{digest[:8]}.zarr", axis.start, axis.count, wanted)
        yield Change(
            year=year,
            steps=steps,
            entry=entry,
            store=_store(request, placed, entry),
            old=_store(request, placed, old) if old else None,
            stale=stale,
        )


def _store(request: Request, placed: Placed, year: Year) -> YearStore:
    return YearStore(
        location=request.folder / placed.area.name / year.store,
        axis=TimeAxis(year.start, placed.area.step, year.count, placed.area.calendar),
        mesh=placed.mesh,
        box=placed.box,
        channels=tuple(kept.channel for kept in year.channels),
        on_grid=frozenset(kept.channel for kept in year.channels if kept.on_grid),
        north_unstated=_north_unstated(year),
        mean_window=request.mean_window,
    )


def _north_unstated(year: Year) -> frozenset[Channel]:
    return frozenset(kept.channel for kept in year.channels if kept.north_unstated)


def _is_whole(store: YearStore, prefix: str, files: Collection[str]) -> bool:
    keys = ["zarr.json", *(store.chunk_key(channel, block) for channel in store.channels for block in store.blocks)]
    return all(f"{prefix}/{key}" in files for key in keys)


def _days(axis: TimeAxis) -> tuple[Array, Array, Array]:
    """The days that have steps, the first step of each, and the position of each step's day among them."""
    return np.unique(axis.seconds // DAY, return_index=True, return_inverse=True)


def _daily(axis: TimeAxis, versions: Array, generation: str) -> str:
    """The steps' versions, summed up to one number a day."""
    mixed = (versions ^ np.uint64(int(generation, 16))) + axis.seconds.astype(np.uint64)
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # of SplitMix64, so that no two changes cancel
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(multiplier)
    by_day = np.add.reduceat(mixed, _days(axis)[1]) >> np.uint64(32)
    return base64.b64encode(by_day.astype("<u4").tobytes()).decode()


def _stale_steps(axis: TimeAxis, wanted: KeptChannel, old: Year | None) -> Array:
    kept = next((kept for kept in old.channels if kept.channel == wanted.channel), None) if old else None
    if old is None or kept is None:
        return np.ones(axis.count, bool)
    if kept.versions == wanted.versions:
        return np.zeros(axis.count, bool)
    days, _, day_of_step = _days(axis)
    old_days = _days(TimeAxis(old.start, axis.step, old.count, axis.calendar))[0]
    before = dict(zip(old_days, np.frombuffer(base64.b64decode(kept.versions), "<u4"), strict=True))
    now = np.frombuffer(base64.b64decode(wanted.versions), "<u4")
    return np.array([before.get(day) != version for day, version in zip(days, now, strict=True)])[day_of_step]


# --- The two kinds of task of a fetch: reading a piece of the archive, and writing a block of a year's store.

ROOT_METADATA = "zarr.json"  # written last, as it makes a year's store one that can be opened
_CHANNELS_AT_ONCE = 8


@dataclass(frozen=True)
class _PieceToRead:
    reads: list[Read]
    channels: list[Channel]
    axis: TimeAxis
    box: Box
    pieces: PieceLayout


def read_stretches(runner: Runner, found: CacheStatus) -> None:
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


def write_years(runner: Runner, found: CacheStatus) -> None:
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


def _blocks(found: CacheStatus, change: Change) -> Iterator[tuple[str, _BlockToWrite]]:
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
        for channel, values in zip(some, thread_map(partial(_values, work, task), some), strict=True):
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


# --- Keep what is read from an archive, cropped and by year, so that no later build need read it again.
#
# `request` says what a build wants kept, `index` what is there, and `survey` what must be read. `tasks` reads that
# in
# pieces that follow the archive's chunks, and writes the years from them. Replacing the index commits the years.

_LOCK = "_lock"


def keep(request: Request, runner_for: Callable[[Work], Runner], progress: Progress) -> list[YearStore]:
    """Bring the kept extract up to date, and return its years."""
    surveyed = prefetch(survey, request)
    (request.root / HEADERS).write_many(request.new_headers)
    found = surveyed.result()
    if found.is_up_to_date:
        return found.stores
    mended: set[str] = set()
    with _lease(request, progress):
        while True:
            found = survey(request)  # again, since another build may have done the work meanwhile
            if any(area.leftovers for area in found.index.areas):
                _tidy(request.folder, found.index)
                continue
            try:
                if found.changes:
                    _update(request.folder, found, runner_for)
                return found.stores
            except DamagedExtractError as error:
                invalidate_year([change.old for change in found.changes if change.old], error, mended, progress)


def invalidate_year(stores: list[YearStore], error: DamagedExtractError, mended: set[str], progress: Progress) -> None:
    """Mark the year that `error` names as not kept, so that it is read from the archive again; but only once."""
    damaged = next((store.location for store in stores if str(store.location) in str(error)), None)
    if damaged is None or damaged.url in mended:
        raise error
    mended.add(damaged.url)
    progress.note(f"{damaged} is damaged or gone, so that year is read again.")
    damaged.delete([ROOT_METADATA])


def expire(request: Request, progress: Progress) -> None:
    """Let all that is kept of the record count as changed. It stays until it has been read again."""
    with _lease(request, progress):
        if index := read_index(request.folder):
            write_index(request.folder, index.refreshed())


def _lease(request: Request, progress: Progress) -> Lease:
    return Lease(request.folder / _LOCK, str(request.folder), patience=math.inf, note=progress.note)


def _update(folder: Location, found: CacheStatus, runner_for: Callable[[Work], Runner]) -> None:
    write_index(folder, found.index.with_area(found.area))  # so that a rerun chooses this area, and finds its work
    work = Work(folder / found.area.name, "fetch")
    runner = runner_for(work)
    read_stretches(runner, found)
    write_years(runner, found)

    present = prefetch(work.atlas.children)
    stores = [change.store for change in found.changes]
    folder.together(*(partial(_write_root, store) for store in stores))
    area = replace(found.area, years=found.area.years | {change.year: change.entry for change in found.changes})
    in_use = {year.store for year in area.years.values()}
    superseded = [name for name in present.result() if is_year_store(name) and name not in in_use]
    index = found.index.with_area(replace(area, leftovers=[*superseded, WORK]))
    write_index(folder, index)
    _tidy(folder, index)


def _write_root(store: YearStore) -> None:
    (store.location / ROOT_METADATA).replace(store.metadata()[ROOT_METADATA])


def _tidy(folder: Location, index: Index) -> None:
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
        leftover.delete([ROOT_METADATA])  # first, so that no reader takes the rest for a store
    leftover.delete(leftover.listing())
    leftover.remove_if_empty()


# --- What to tell a user of a kept extract.

_PACKING = 0.7  # stored over unpacked bytes


@dataclass(frozen=True, kw_only=True)
class Summary:
    role: str
    url: str  # the folder of its years, which can be another atlas's source
    variables: list[str]
    start: str
    end: str
    rows: int
    columns: int
    bytes: int  # that are kept of this record now, in all its areas
    years_to_write: list[int]
    bytes_to_write: int
    is_assumed_unchanged: bool  # the archive cannot show a change
    remove_with: str


def summarise(found: CacheStatus) -> Summary:
    request, axis = found.request, found.request.planner.axis
    levels: dict[str, list[str]] = {}
    for channel in request.planner.channels:
        levels.setdefault(channel.quantity, []).extend([] if channel.level.kind == "surface" else [str(channel.level)])
    samples = sum(change.store.axis.count * len(change.store.channels) for change in found.changes)
    return Summary(
        role=request.role,
        url=str(request.folder / found.area.name),
        variables=[f"{quantity} at {', '.join(names)}" if names else quantity for quantity, names in levels.items()],
        start=axis.stamp(0),
        end=axis.stamp(axis.count - 1),
        rows=len(found.area.y),
        columns=len(found.area.x),
        bytes=found.kept_bytes,
        years_to_write=[change.year for change in found.changes],
        bytes_to_write=int(4 * _PACKING * samples * found.placed.box.size),
        is_assumed_unchanged=request.versions.is_assumed,
        remove_with=removal(request.folder),
    )


def removal(folder: Location) -> str:
    commands = {"file": "rm -r", "s3": "aws s3 rm --recursive", "gs": "gcloud storage rm --recursive"}
    if folder.protocol not in commands:
        return f"delete {folder}"
    return f"{commands[folder.protocol]} {shlex.quote(f'{folder}/')}"
