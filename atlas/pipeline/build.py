"""A build from start to end. Every step is skipped where an earlier run has done it."""

from dataclasses import dataclass, replace

from windatlas.catalog.collection import make_collection
from windatlas.catalog.layers import LayerStore
from windatlas.catalog.names import COASTLINE, COLLECTION
from windatlas.cluster.connect import GivenCluster, connected
from windatlas.cluster.portable import places
from windatlas.core.errors import AccessError, InputError, warn
from windatlas.core.progress import Progress
from windatlas.pipeline.assemble import layers as maps
from windatlas.pipeline.checkpoints import OUTPUTS, WORK, Runner
from windatlas.pipeline.compute.context import Job, StagedInput, make_job
from windatlas.pipeline.compute.tile import compute_tile, tile_key
from windatlas.pipeline.extract import read as stage
from windatlas.pipeline.planning.plan import Input, Plan, make_plan
from windatlas.pipeline.publish.attributes import coastline_file, root_attributes
from windatlas.pipeline.publish.destination import CLAIMS, Destination
from windatlas.settings import Settings
from windatlas.storage.lease import Claim
from windatlas.store.atlas import published_collection
from windatlas.store.layout import LAYERS_STORE, SERIES_STORE
from windatlas.store.manifest import MANIFEST, Recorder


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
    settings: Settings,
    cluster: GivenCluster = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Built:
    progress = progress or Progress()
    plan = make_plan(settings)
    destination = Destination(plan, overwrite)
    if not destination.needs_building() and not destination.has_leftovers():
        return Built(plan, is_new=False)

    try:
        with Claim(plan.folder / WORK / CLAIMS, str(plan.folder), note=progress.note) as claim:
            needed = destination.needs_building()  # again, now that nobody else can change it
            if destination.discard_stale_work() and needed:
                progress.note("The settings or inputs changed since the interrupted build, so it starts afresh.")
            if not needed:
                destination.link()
                return Built(plan, is_new=False)
            with connected(settings.cluster, cluster, progress, places(settings)) as own:
                sources = [record.record.fields[0].file for record in plan.inputs.values()]
                own.require_access(
                    [
                        claim.file,
                        *(file.location for file in sources if file.kind == "file" or file.location.is_local),
                    ],
                )
                stored = _Build(plan, destination, claim, Runner(own, destination.work, progress)).run()
            destination.work.discard(with_outputs=False)
            return Built(plan, True, stored)
    finally:
        for folder in (plan.folder / WORK, plan.folder):
            folder.remove_if_empty()


class _Build:
    def __init__(self, plan: Plan, destination: Destination, claim: Claim, runner: Runner) -> None:
        self._plan, self._destination, self._claim, self._runner = plan, destination, claim, runner
        self._notes: list[str] = []

    def run(self) -> int:
        """Gives the bytes that the atlas takes."""
        plan, work = self._plan, self._destination.work
        self._warn(plan.notes)
        try:
            job, notes = make_job(plan, work, {role: self._stage(own) for role, own in plan.inputs.items()})
        except InputError as error:
            if not isinstance(error, AccessError) and not (work.folder / OUTPUTS).exists():
                work.discard(with_outputs=False)  # the remedy changes the inputs, so none of it can be used again
            raise
        self._warn(notes)
        job = replace(job, inputs={role: self._regroup(job, record) for role, record in job.inputs.items()})

        # Only now, with the inputs known to be sound, does an atlas that is to be replaced go.
        layout, small_files = job.layout, self._small_files(job)
        catalogued = LayerStore.in_memory(small_files, LAYERS_STORE)
        chunks = [
            f"{store}/{key}" for store, arrays in layout.stores.items() for array in arrays for key in array.all_keys()
        ]
        self._claim.require_held()
        self._destination.make_room([*chunks, *small_files, *catalogued.files(), COASTLINE, MANIFEST, COLLECTION])

        tiles = [(tile_key(index), (index, box)) for index, box in layout.tiles.items()]
        receipts = [*self._runner.run("Computing tiles", "tiles", compute_tile, job, tiles, len(tiles)).values()]
        blocks = [
            (f"layers/{section}-{i}-{j}", (section, box))
            for section, layers in enumerate(job.sections)
            for (i, j), box in layout.blocks.items()
            if layers
        ]
        assembled = self._runner.run(
            "Assembling layers", "layers", maps.assemble_block, job, blocks, len(blocks)
        ).values()
        if sum(receipt["empty"] for receipt in assembled) == plan.grid.whole.size * len(plan.heights):
            raise InputError(
                "Nothing was published, as every cell is empty: outside the records, without values, with under 300 "
                "pairs to calibrate on, or land that is left out. Check the inputs with `windatlas inspect`."
            )
        self._warn(maps.findings(job, [*receipts, *assembled]))

        recorder, small_files = Recorder(plan.folder, work.check_current), self._small_files(job)
        recorder.write_many(small_files | coastline_file(plan))
        items = [(f"cogs/{height or 'surface'}", height) for height in catalogued.item_heights]
        receipts += [
            *assembled,
            *self._runner.run("Writing COGs", "cogs", maps.write_item, job, items, len(items)).values(),
        ]

        entries = recorder.entries | {key: entry for receipt in receipts for key, entry in receipt["files"].items()}
        stores = [
            LayerStore.in_memory(small_files, store) for store in (LAYERS_STORE, SERIES_STORE) if store in layout.stores
        ]
        self._claim.require_held()
        self._destination.publish(entries, make_collection(stores, {key: size for key, (size, _) in entries.items()}))
        return sum(size for size, _ in entries.values())

    def _warn(self, notes: list[str]) -> None:
        self._notes += notes
        for note in notes:
            warn(note)

    def _small_files(self, job: Job) -> dict[str, bytes]:
        return job.layout.small_files(root_attributes(self._plan, job.layout.scope.axis, self._notes))

    def _stage(self, record: Input) -> stage.Outcome:
        role, staged = record.record.role, record.staging.staged
        tasks = ((task.piece.key, task) for task in stage.fetches(record.staging, record.planner))
        receipts = self._runner.run(
            f"Reading the {role}", role, stage.fetch, record.staging, tasks, len(list(staged.pieces()))
        )
        return stage.outcome(role, staged, receipts)

    def _regroup(self, job: Job, record: StagedInput) -> StagedInput:
        staged = stage.regrouped(job.work, record.staged, record.steps, record.block, len(job.layout.tiles))
        if staged is None:
            return record
        tasks = [(piece.key, piece) for piece in staged.pieces()]
        self._runner.run(
            f"Regrouping the {record.staged.stage}",
            staged.stage,
            stage.regroup,
            (job.work, record.staged),
            tasks,
            len(tasks),
        )
        return replace(record, staged=staged)
