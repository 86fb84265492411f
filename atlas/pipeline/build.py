"""A build from start to end, and a fetch, which stops after the inputs.

The steps are: plan, extract, compute, assemble and publish. Every task that an earlier run has finished is skipped.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from windatlas.catalog.names import LAYERS_STORE
from windatlas.cluster.connect import GivenCluster, connected, started_early
from windatlas.cluster.portable import places, worker_secrets
from windatlas.core.errors import AccessError, InputError, warn
from windatlas.core.progress import Progress
from windatlas.pipeline.assemble import Assembled, assemble, expected_files, relabel
from windatlas.pipeline.cache import CacheSummary, expire_cache, update_cache
from windatlas.pipeline.checkpoints import Work
from windatlas.pipeline.compute import compute
from windatlas.pipeline.context import select_layers
from windatlas.pipeline.download import DownloadSummary, download, summarise_download
from windatlas.pipeline.extract import extract
from windatlas.pipeline.plan import Plan, atlas_folder, make_plan
from windatlas.pipeline.publish import Destination, claimed, publish
from windatlas.pipeline.runner import Runner
from windatlas.pipeline.swap import Journal, Swap, SwapLostError, find_reusable, journal_file
from windatlas.published.atlas import published_collection
from windatlas.published.publication import missing_store
from windatlas.published.series import CalibrationSites
from windatlas.settings import Settings
from windatlas.sources.record import copies_for_workers
from windatlas.storage.writer import Entries


@dataclass(frozen=True)
class BuildResult:
    """The outcome of a build."""

    plan: Plan
    is_new: bool  # False if the same atlas was published already
    stored_bytes: int = 0

    @property
    def calibration_sites(self) -> CalibrationSites | None:
        """The measured sites that the published atlas was calibrated on, if there are any."""
        store = self.plan.folder / LAYERS_STORE
        group = (store / "zarr.json").read_json()
        if group is None:
            raise missing_store(store)
        return CalibrationSites.from_attributes(group["attributes"])

    @property
    def period(self) -> str:
        """The first and the last day of the published atlas, as text."""
        start, end = (published_collection(self.plan.folder) or {})["extent"]["temporal"]["interval"][0]
        return f"{start[:10]} to {end[:10]}"


def build(
    settings: Settings, cluster: GivenCluster = None, overwrite: bool = False, progress: Progress | None = None
) -> BuildResult:
    """Plan the atlas and, unless it is published already, make it on a cluster.

    Parameters
    ----------
    settings
        The validated settings.
    cluster
        A dask client, an executor or a scheduler's address. By default, the cluster in the settings is started.
    overwrite
        Whether to replace an atlas of the same name. Its files are reused where they would be written the same.
    progress
        What reports the progress. By default, nothing does.
    """
    with started_early(settings.cluster, cluster, places(settings)) as starting:
        return _build(settings, starting, overwrite, progress or Progress())


def fetch(
    settings: Settings, cluster: GivenCluster = None, refresh: bool = False, progress: Progress | None = None
) -> list[CacheSummary | DownloadSummary]:
    """Fill the downloads and the cached extracts of an atlas, and return a summary of each.

    With `refresh`, everything is read again, whether or not the archive shows a change.
    """
    progress = progress or Progress()
    plan = make_plan(settings)
    if not (plan.requests or plan.orders):
        warn(
            "There is nothing to fetch, because no copy of these inputs is kept, which is the default for local "
            "files. Go on with `windatlas build`, or set extract.keep = true to keep a copy."
        )
        return []
    for order in plan.orders:
        download(order, progress, refresh)
    downloads = [summarise_download(order) for order in plan.orders]
    if not plan.requests:
        return [*downloads]
    if plan.orders:
        plan = make_plan(settings)
    with connected(settings.cluster, cluster, progress, places(settings), worker_secrets(settings)) as executor:
        executor.require_access(plan.sample_files)
        if refresh:  # all before any is read, since several may share a folder
            for request in plan.requests:
                expire_cache(request, progress)
        with copies_for_workers(settings, plan.requests[0].root / f"_objects-{uuid.uuid4().hex}", progress):
            for request in plan.requests:
                update_cache(request, partial(Runner, executor, progress=progress), progress)
    return [*downloads, *plan.summarise_extracts()]


def _build(settings: Settings, cluster: GivenCluster, overwrite: bool, progress: Progress) -> BuildResult:
    swapped = _finish_swap(settings, cluster, progress)
    plan = make_plan(settings)
    while plan.awaits_downloads:
        Destination(plan, overwrite, progress).needs_building()  # refuses before the long wait
        for order in plan.orders:
            download(order, progress)
        plan = make_plan(settings)
    destination = Destination(plan, overwrite, progress)
    if swapped and swapped.fingerprint == destination.description.fingerprint:
        return BuildResult(plan, is_new=True, stored_bytes=swapped.stored_bytes)
    if destination.is_finished():
        return BuildResult(plan, is_new=False)

    with destination.held() as needs_building:
        if not needs_building:
            destination.link()
            return BuildResult(plan, is_new=False)
        with connected(settings.cluster, cluster, progress, places(settings), worker_secrets(settings)) as executor:
            executor.require_access([destination.lease.file, *plan.sample_files])
            stored_bytes = _make(plan, Runner(executor, destination.work, progress), destination)
        return BuildResult(plan, is_new=True, stored_bytes=stored_bytes)


def _finish_swap(settings: Settings, cluster: GivenCluster, progress: Progress) -> Journal | None:
    """Publish the atlas whose swap was interrupted, if there is one. That takes no input, so it precedes planning."""
    folder = atlas_folder(settings)
    if not journal_file(folder).is_file():
        return None
    with claimed(folder, progress) as lease:
        try:
            if swap := Swap.pending(folder, lease):
                with connected(settings.cluster, cluster, progress, [folder]) as executor:
                    executor.require_access([lease.file])
                    swap.finish(Runner(executor, swap.work, progress))
                progress.note(f"The interrupted replacement of {folder} is finished.")
                return swap.journal
        except SwapLostError as error:
            progress.note(error.cause)
    return None


def _make(plan: Plan, runner: Runner, destination: Destination) -> int:
    """Write what the published atlas does not hold already, publish, and return the stored size in bytes."""
    reusable = find_reusable(runner, destination.description.origin)
    if reusable.has_every_value:
        assembled, reused = relabel(runner, reusable.files, destination.description), reusable.files
    else:
        with copies_for_workers(plan.settings, runner.work.folder / "objects", runner.progress):
            assembled, reused = _make_values(plan, runner, destination, reusable.files)
    _warn(assembled.notes)
    return publish(runner, destination, assembled, reused)


def _make_values(plan: Plan, runner: Runner, destination: Destination, reusable: Entries) -> tuple[Assembled, Entries]:
    """Extract, settle, compute and assemble. Also returns the shards of `reusable` that stay in use."""
    _warn(plan.notes)
    with _discarding_if_refused(runner.work):
        extracts, of_inputs = extract(runner, plan.extractions.values())
        calibrator, of_fits = plan.calibrator.learn(extracts) if plan.calibrator else (None, [])
        of_inputs += of_fits
        context, of_layers = select_layers(replace(plan, calibrator=calibrator), runner.work, extracts)
    _warn(of_inputs + of_layers)

    context = replace(context, reusable_shards=frozenset(reusable))
    destination.make_room(expected_files(context.layout, destination.description), runner.sizes_in)
    with _discarding_if_refused(runner.work):
        tiles = compute(runner, context)
        assembled = assemble(runner, context, tiles, destination.description, notes=plan.notes + of_inputs + of_layers)
    return assembled, {key: reusable[key] for tile in tiles for key in tile.reused_shards}


def _warn(notes: list[str]) -> None:
    for note in notes:
        warn(note)


@contextmanager
def _discarding_if_refused(work: Work) -> Iterator[None]:
    """Discard the work if the input is refused, since the remedy would change its fingerprint anyway."""
    try:
        yield
    except InputError as error:
        if not isinstance(error, AccessError) and not work.has_outputs():
            work.discard(with_outputs=False)
        raise
