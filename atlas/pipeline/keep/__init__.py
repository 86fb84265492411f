"""Keep what is read from an archive, cropped and by year, so that no later build need read it again.

`request` says what a build wants kept, `index` what is there, and `survey` what must be read. `tasks` reads that in
pieces that follow the archive's chunks, and writes the years from them. Replacing the index commits the years.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from windatlas.core.errors import DamagedExtractError
from windatlas.core.progress import Progress
from windatlas.pipeline.checkpoints import WORK, Work
from windatlas.pipeline.keep import tasks
from windatlas.pipeline.keep.index import Index, is_year_store, read_index, write_index
from windatlas.pipeline.keep.request import HEADERS, Request
from windatlas.pipeline.keep.survey import Survey, survey
from windatlas.pipeline.keep.tasks import ROOT_METADATA
from windatlas.pipeline.runner import Runner
from windatlas.sources.year_store import YearStore
from windatlas.storage.concurrency import ahead
from windatlas.storage.lease import Lease
from windatlas.storage.location import Location

_LOCK = "_lock"


def keep(request: Request, runner_for: Callable[[Work], Runner], progress: Progress) -> list[YearStore]:
    """Bring the kept extract up to date, and return its years."""
    surveyed = ahead(survey, request)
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
                disown([change.old for change in found.changes if change.old], error, mended, progress)


def disown(stores: list[YearStore], error: DamagedExtractError, mended: set[str], progress: Progress) -> None:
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


def _update(folder: Location, found: Survey, runner_for: Callable[[Work], Runner]) -> None:
    write_index(folder, found.index.with_area(found.area))  # so that a rerun chooses this area, and finds its work
    work = Work(folder / found.area.name, "fetch")
    runner = runner_for(work)
    tasks.read_stretches(runner, found)
    tasks.write_years(runner, found)

    present = ahead(work.atlas.children)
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
