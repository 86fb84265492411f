"""A build from start to end. Every task is skipped where an earlier run has done it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from windatlas.cluster.connect import GivenCluster, connected
from windatlas.cluster.portable import places
from windatlas.core.errors import AccessError, InputError, warn
from windatlas.core.progress import Progress
from windatlas.pipeline.assemble import assemble, expected_files
from windatlas.pipeline.checkpoints import Runner, Work
from windatlas.pipeline.compute import compute
from windatlas.pipeline.compute.context import settle
from windatlas.pipeline.extract import extract
from windatlas.pipeline.planning import Plan, make_plan
from windatlas.pipeline.publish import publish
from windatlas.pipeline.publish.destination import Destination
from windatlas.settings import Settings
from windatlas.store.atlas import published_collection


@dataclass(frozen=True)
class Built:
    plan: Plan
    is_new: bool  # False if the same atlas was published already
    stored_bytes: int = 0

    @property
    def period(self) -> str:
        start, end = (published_collection(self.plan.folder) or {})["extent"]["temporal"]["interval"][0]
        return f"{start[:10]} to {end[:10]}"


def build(
    settings: Settings, cluster: GivenCluster = None, overwrite: bool = False, progress: Progress | None = None
) -> Built:
    """Plan the atlas and, unless it is published already, make it on a cluster."""
    progress = progress or Progress()
    plan = make_plan(settings)
    destination = Destination(plan.work, plan.description, overwrite, progress)
    if destination.is_finished():
        return Built(plan, is_new=False)

    with destination.held():
        if not destination.needs_building():
            destination.link()
            return Built(plan, is_new=False)
        with connected(settings.cluster, cluster, progress, places(settings)) as executor:
            executor.require_access([destination.lease.file, *plan.sample_files])
            stored_bytes = _make(plan, Runner(executor, plan.work, progress), destination)
        plan.work.discard(with_outputs=False)
        return Built(plan, is_new=True, stored_bytes=stored_bytes)


def _make(plan: Plan, runner: Runner, destination: Destination) -> int:
    """Extract, settle what the atlas holds, compute, assemble and publish; return the stored bytes."""
    _warn(plan.notes)
    with _discarding_if_refused(plan.work):
        extracts, of_inputs = extract(runner, plan.extractions.values())
        context, of_layers = settle(plan.design, plan.work, extracts)
    _warn(of_inputs + of_layers)

    # Only now, with the inputs known to be sound, does an atlas that is to be replaced go.
    destination.make_room(expected_files(context.layout, plan.description))
    tiles = compute(runner, context)
    assembled = assemble(runner, context, tiles, plan.description, notes=plan.notes + of_inputs + of_layers)
    _warn(assembled.notes)
    return publish(destination, assembled)


@contextmanager
def _discarding_if_refused(work: Work) -> Iterator[None]:
    """The remedy for bad input changes the fingerprint, so none of the work could be used again."""
    try:
        yield
    except InputError as error:
        if not isinstance(error, AccessError) and not work.has_outputs():
            work.discard(with_outputs=False)
        raise


def _warn(notes: list[str]) -> None:
    for note in notes:
        warn(note)
