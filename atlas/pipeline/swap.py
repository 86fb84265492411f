"""Put a complete, staged atlas in the place of the published one, and list it in the catalogue.

Once the journal is written, the swap needs neither the settings nor the inputs, and any later build finishes it. Each
step can be repeated. From the first change to the last there is no Collection, and the stores have no root metadata, so
no reader takes the mixture for an atlas. The manifest lists every file of either atlas throughout, so that a build can
clear the folder even if all the work is lost.

Whatever could stop a swap is looked for before the build begins, and again before the first change.
"""

import json
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NoReturn, Self

from pydantic import TypeAdapter, ValidationError

from windatlas.catalog import stac, viewer
from windatlas.catalog.names import CATALOG, COASTLINE, COLLECTION, LAYERS_STORE, MANIFEST, SERIES_STORE, VIEWER
from windatlas.core.errors import AtlasError, InputError, warn
from windatlas.pipeline.checkpoints import WORK, Checkpoint, Receipt, Work
from windatlas.pipeline.runner import Batch, Runner
from windatlas.published.atlas import published_collection
from windatlas.published.layout import Origin, read_manifest, read_origin, write_manifest
from windatlas.published.publication import SWAP_RECORD
from windatlas.published.server import viewer_page
from windatlas.storage.concurrency import thread_map
from windatlas.storage.lease import Lease
from windatlas.storage.location import Location, stays_inside
from windatlas.storage.obstacles import (
    clear_the_way,
    one_of_each_kind,
    require_copies_and_deletes,
    require_folder,
    require_replaceable,
    require_room,
)
from windatlas.storage.writer import Entries, Entry

_LOCK = "_lock"
_PATIENCE_SECONDS = 120


_CHECKS = "checks"
_TASK_FILES, _TASK_BYTES = 200, 512 * 2**20
_READS_AT_ONCE = 8  # each holds up to 32 MB


_MOVES = "moves"
_WITHDRAWN = "withdrawn"  # once this is there, any file in the atlas's folder may be a new one


@dataclass(frozen=True, kw_only=True)
class Journal:
    """The stored record of a swap, in which `kept` lists the reused files.

    Later versions must be able to finish a swap, so a field may be added only with a default.
    """

    # Names the swap's checkpoints, so that those of an earlier swap never count.
    token: str = field(default_factory=lambda: uuid.uuid4().hex[:16])
    fingerprint: str  # of the plan
    staged_in: str  # the fingerprint of the work that holds the new files
    old: Entries
    staged: Entries
    kept: Entries
    origin: Origin
    collection: str

    @property
    def files(self) -> Entries:
        """All the files of the new atlas."""
        return self.kept | self.staged | {COLLECTION: Entry.of([self.collection.encode()])}

    @property
    def stored_bytes(self) -> int:
        return sum(entry.size for entry in (self.kept | self.staged).values())


class Swap:
    """The replacement of a published atlas, which is first committed and then finished."""

    def __init__(self, atlas: Location, journal: Journal, lease: Lease) -> None:
        self._atlas, self.journal, self._lease = atlas, journal, lease
        self._staging = Work(atlas, journal.staged_in, is_staged=True)
        self.work = Work(atlas, journal.token, is_staged=True)

    @classmethod
    def pending(cls, atlas: Location, lease: Lease) -> Self | None:
        """Load the swap that an earlier build committed and did not finish, if there is one."""
        try:
            journal = TypeAdapter(Journal).validate_json(journal_file(atlas).read())
        except FileNotFoundError:
            return None
        except ValidationError:
            journal = None
        if journal is None or not all(map(stays_inside, (journal.token, journal.staged_in, *journal.staged))):
            _give_up(atlas, f"{journal_file(atlas)} is damaged")
        if (atlas / WORK).is_link and (name := json.loads(journal.collection)["id"]) != atlas.name:
            raise InputError(
                f"{atlas / WORK} is a link to a folder in which the atlas {name} waits to be replaced. Finish that "
                "build, and give each atlas a folder of its own."
            )
        return cls(atlas, journal, lease)

    def commit(self) -> None:
        """Write the journal. From then on, any build of this atlas finishes the swap."""
        self._lease.require_held()
        journal_file(self._atlas).replace(json.dumps(self.journal, default=vars).encode())

    def finish(self, runner: Runner) -> None:
        """Withdraw the old atlas, move the new files in, and publish. `runner` must be one for this swap's `work`."""
        journal = self.journal
        keys, is_published = [*journal.old, *journal.files], (self._atlas / COLLECTION).is_file()
        if not is_published:  # too late to refuse
            clear_the_way(self._atlas, keys)
        if not (self.work.folder / _WITHDRAWN).exists():
            if is_published:
                self._require_possible(runner, keys)
            self._require_none(missing_files(journal.staged, self._staging.output_sizes(runner.sizes_in)))
            self._require_none(missing_files(journal.kept, runner.sizes_in(self._atlas)))
            self._withdraw()

        entry_points = {key: entry for key, entry in journal.staged.items() if _is_entry_point(key)}
        contents = {key: entry for key, entry in journal.staged.items() if key not in entry_points}
        self._move_on_cluster(runner, contents)
        self._require_none(missing_files(journal.kept | contents, runner.sizes_in(self._atlas)))
        self._lease.require_held()
        self._require_none(_move(self._staging, entry_points).receipt.faulty)
        self._require_none(missing_files(entry_points, runner.sizes_in(self._atlas)))
        write_manifest(self._atlas, journal.files, journal.origin)
        (self._atlas / COLLECTION).replace(journal.collection.encode())

        _close(self._atlas)
        self._staging.discard(with_outputs=False, lister=runner.sizes_in)
        self.work.discard(with_outputs=False)

    def _require_possible(self, runner: Runner, keys: list[str]) -> None:
        journal = self.journal
        Catalog(self._atlas.parent).require_editable()
        require_swappable(self._atlas, keys)
        runner.on_a_worker(
            "permissions", require_swappable, self._atlas, one_of_each_kind(journal.old or journal.staged)
        )
        require_room(
            self._atlas,
            self._staging.folder,
            moved={key: entry.size for key, entry in journal.staged.items()},
            removed={key: entry.size for key, entry in journal.old.items() if key not in journal.kept},
            written_bytes=2 * journal_file(self._atlas).info()["size"],  # more than the manifests and the Collection
        )

    def _withdraw(self) -> None:
        journal, files = self.journal, self.journal.files
        self._lease.require_held()
        Catalog(self._atlas.parent).unlink(self._atlas.name)
        try:
            self._atlas.delete([COLLECTION])
        except AtlasError:
            _list_if_published(self._atlas)
            raise
        self._atlas.delete(filter(_is_entry_point, journal.old | journal.staged))  # the manifest may have been lost
        write_manifest(self._atlas, journal.old | files)
        self._atlas.delete(sorted(journal.old.keys() - files.keys()))
        (self.work.folder / _WITHDRAWN).write(b"")

    def _move_on_cluster(self, runner: Runner, files: Entries) -> None:
        tasks = list(_file_tasks(_MOVES, files))
        batch = Batch(
            title="Replacing the atlas",
            group=_MOVES,
            function=_move,
            receipt_type=FaultReceipt,
            shared=self._staging,
            tasks=tasks,
            count=len(tasks),
        )
        self._require_none([key for receipt in runner.run(batch).values() for key in receipt.faulty])

    def _require_none(self, lost: list[str]) -> None:
        if lost:
            self.work.discard(with_outputs=False)
            _give_up(self._atlas, f"Files of the new atlas were lost, such as {lost[0]}")


@dataclass(frozen=True)
class Reusable:
    """The files of a published atlas that a new build would write just as they are."""

    files: Entries  # made from the same as the new atlas, and intact
    has_every_value: bool = False  # both stores and the coastline, whole


def find_reusable(runner: Runner, new: Origin) -> Reusable:
    """Find the published files that have the origin `new` and pass their checksums."""
    old = read_origin(runner.work.atlas) if runner.work.is_staged else None
    if old is None or new.series is None or new.series != old.series:
        return Reusable({})
    has_same_layers = new.layers == old.layers
    parts = {SERIES_STORE, LAYERS_STORE, COASTLINE} if has_same_layers else {SERIES_STORE}
    manifest = read_manifest(runner.work.atlas) or {}
    files = {key: entry for key, entry in manifest.items() if key.split("/")[0] in parts}
    faulty = _faulty(runner, files)
    return Reusable({key: entry for key, entry in files.items() if key not in faulty}, has_same_layers and not faulty)


@dataclass(frozen=True)
class Catalog:
    """The STAC Catalog and the viewer, which all the atlases under one output share."""

    output: Location

    def read(self) -> dict[str, Any]:
        file = self.output / CATALOG
        document = file.read_json()
        if document is None:
            return stac.empty_catalog()
        if not stac.is_catalog(document):
            raise InputError(
                f"{file} is not a STAC Catalog, and is never replaced. Move it away, or choose another output."
            )
        return dict(document)

    def require_editable(self) -> None:
        """Refuse an output on a disk in which an atlas could not be listed."""
        require_replaceable(self.output, [CATALOG])
        require_folder(self.output / _LOCK)

    def shows(self, name: str) -> bool:
        return stac.lists(self.read(), name) and (self.output / VIEWER).exists()

    def link(self, name: str, title: str) -> None:
        """List a published atlas, if it is not there yet, with the viewer beside it."""
        self.output.together(self._write_viewer, lambda: self._list(name, title))

    def _list(self, name: str, title: str) -> None:
        if not stac.lists(self.read(), name):
            with self._editing() as document:
                stac.link(document, name, title)

    def unlink(self, name: str) -> None:
        with self._editing() as document:
            stac.unlink(document, name)

    @contextmanager
    def _editing(self) -> Iterator[dict[str, Any]]:
        """Yield the document, to be changed in place while no other build can."""
        with Lease(self.output / _LOCK, str(self.output / CATALOG), patience=_PATIENCE_SECONDS):
            document = self.read()
            yield document
            (self.output / CATALOG).write_json(document)

    def _write_viewer(self) -> None:
        file, page = self.output / VIEWER, viewer_page()
        try:
            present = file.read()
        except FileNotFoundError:
            present = None
        except InputError:
            if not file.is_local:
                raise
            present = b""  # a folder, or another user's file, is no reason to stop
            present = b""
        if present is not None and not viewer.is_ours(present):
            warn(
                f"{file} was changed or was not written by windatlas, so it is left as it is. To get the viewer, move "
                "it away and build again."
            )
        elif present != page:
            file.replace(page)


def journal_file(atlas: Location) -> Location:
    return atlas / SWAP_RECORD


def require_swappable(atlas: Location, keys: Collection[str]) -> None:
    """Refuse if anything would keep this process from replacing these files of a published atlas."""
    keys = [*keys, COLLECTION, MANIFEST]
    try:
        require_replaceable(atlas, keys)
        require_copies_and_deletes(atlas, keys, scratch=atlas / WORK)
    except AtlasError as error:
        raise type(error)(f"{error} The published atlas is unchanged.") from error


def _give_up(atlas: Location, reason: str) -> NoReturn:
    _close(atlas)
    raise SwapLostError(f"{reason}, so the replacement of {atlas} was given up.")


def _close(atlas: Location) -> None:
    """List the atlas that is published, if one is, and only then let go of the journal."""
    _list_if_published(atlas)
    (atlas / WORK).delete([journal_file(atlas).name])


def _list_if_published(atlas: Location) -> None:
    if collection := published_collection(atlas):
        Catalog(atlas.parent).link(atlas.name, collection["title"])


class SwapLostError(AtlasError):
    """The swap was given up. Its journal is gone, so a build starts from what is left."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause} Run the same command again.")
        self.cause = cause


def missing_files(files: Entries, sizes: Mapping[str, int]) -> list[str]:
    """Return the keys of the files that a listing does not show with their size."""
    return [key for key, entry in files.items() if sizes.get(key) != entry.size]


def _is_entry_point(key: str) -> bool:
    """Say whether a reader can start at this file, and would then take what it leads to for whole."""
    return key in (f"{LAYERS_STORE}/zarr.json", f"{SERIES_STORE}/zarr.json") or key.startswith("items/")


@dataclass(frozen=True, kw_only=True)
class FaultReceipt(Receipt):
    faulty: list[str]  # the keys of the files that are missing or damaged


def _move(staging: Work, files: Entries) -> Checkpoint[FaultReceipt]:
    lost = []

    def move(key: str) -> None:
        try:
            staging.output(key).move_to(staging.atlas / key)
        except FileNotFoundError:  # an earlier attempt may have moved it; an old file can have the same size
            if not files[key].matches(staging.atlas / key):
                lost.append(key)

    staging.atlas.together(*(partial(move, key) for key in files))
    return Checkpoint(FaultReceipt(faulty=sorted(lost)))


def _file_tasks(group: str, files: Entries) -> Iterator[tuple[str, Entries]]:
    """Cut the files into shares that are each one task's work, with the key of its checkpoint."""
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
    tasks = list(_file_tasks(_CHECKS, files))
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
    intact = thread_map(lambda key: files[key].matches(atlas / key), files, at_once=_READS_AT_ONCE)
    return Checkpoint(FaultReceipt(faulty=[key for key, is_intact in zip(files, intact, strict=True) if not is_intact]))
