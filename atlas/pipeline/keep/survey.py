"""Compare what is kept with the archive, day by day, and say what must be read. Nothing is written."""

import base64
import hashlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windatlas.core.arrays import Array, as_slice
from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.pipeline.keep.areas import Placed, candidates
from windatlas.pipeline.keep.index import Area, Index, KeptChannel, Year, read_index
from windatlas.pipeline.keep.request import Request
from windatlas.pipeline.keep.stretches import Stretch, stretches_of
from windatlas.sources.cf.fields import Channel
from windatlas.sources.year_store import YearStore
from windatlas.storage.concurrency import ahead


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
class Survey:
    request: Request
    index: Index
    placed: Placed
    stores: list[YearStore]  # of every year that is asked for, once the changes are made
    changes: list[Change]
    kept_bytes: int  # of the whole record, as it is now

    @property
    def area(self) -> Area:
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


def survey(request: Request) -> Survey:
    """Of the area that takes least reading."""
    listing = ahead(request.folder.listing)
    index = read_index(request.folder) or request.index
    sizes = {key: info["size"] for key, info in listing.result().items()}
    surveys = []
    for placed in candidates(request, index):
        years = list(_years(request, index.generation, placed, sizes.keys()))
        found = Survey(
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
