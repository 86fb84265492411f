"""Step 5: check the atlas's folder, and make the atlas visible once all of it is whole."""

import hashlib
import json
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from windatlas.catalog.names import BUILD_FIELD, COLLECTION, LAYERS_STORE, MANIFEST, SERIES_STORE
from windatlas.catalog.stac import make_collection
from windatlas.core.errors import AtlasError, InputError
from windatlas.core.options import option
from windatlas.core.progress import Progress
from windatlas.pipeline.assemble import Assembled
from windatlas.pipeline.checkpoints import WORK, Lister, Work
from windatlas.pipeline.identity import describe
from windatlas.pipeline.plan import Plan
from windatlas.pipeline.runner import Runner
from windatlas.pipeline.swap import Catalog, Journal, Swap, journal_file, missing_files, require_swappable
from windatlas.published.atlas import published_collection
from windatlas.published.layout import read_manifest, read_origin, write_manifest
from windatlas.storage.concurrency import prefetch
from windatlas.storage.lease import Lease
from windatlas.storage.location import Location
from windatlas.storage.obstacles import clear_the_way, require_folder, require_replaceable
from windatlas.storage.writer import Entries, Entry

_LEASES = "claim"


class FolderState:
    """All that decides whether an atlas needs building, fetched at once. An error shows when its result is taken."""

    def __init__(self, folder: Location) -> None:
        self._folder = folder
        self.catalog = prefetch(Catalog(folder.parent).read)
        self.collection = prefetch(published_collection, folder)
        self.manifest, self.origin = prefetch(read_manifest, folder), prefetch(read_origin, folder)
        self.names, self.work_names = prefetch(folder.children), prefetch((folder / WORK).children)

    @property
    def works(self) -> list[Work]:
        names = [name for name in self.work_names.result() if re.fullmatch(r"[0-9a-f]{16,32}", name)]
        works = [Work(self._folder, name) for name in names]
        if (self._folder / WORK).is_link:  # other programs name their folders on a scratch disk by digests too
            return [work for work in works if work.has_begun()]
        return works


class Destination:
    """The atlas's folder: whether it needs building, what may be written there, and what may be removed.

    `lease` and `work` exist while it is `held`. The work is staged if an atlas is published.
    """

    lease: Lease
    work: Work

    def __init__(self, plan: Plan, overwrite: bool, progress: Progress) -> None:
        self.description, self.folder, self._catalog = describe(plan), plan.folder, Catalog(plan.folder.parent)
        self._overwrite, self._progress = overwrite, progress

    def needs_building(self) -> bool:
        """Return False if this very atlas is published. Refuse to replace another, or what is no atlas.

        It changes nothing, and so refuses only those obstacles to a swap that show on a disk.
        """
        state = FolderState(self.folder)
        needs_building = self._needs_building(state)
        if needs_building and state.collection.result():
            self._catalog.require_editable()
            require_replaceable(self.folder, state.manifest.result() or {})
        return needs_building

    def _needs_building(self, state: FolderState) -> bool:
        state.catalog.result()  # refuses what is no catalogue, before any work is done
        collection = state.collection.result()
        if collection is None:
            is_being_built = any(work.has_outputs() for work in state.works)
            if not (is_being_built or self._overwrite) and state.origin.result():
                raise InputError(
                    f"{self.folder} has lost its {COLLECTION}. Restore that file, or build the atlas again with "
                    f"{option('overwrite', True)}."
                )
            is_ours = is_being_built or state.manifest.result() is not None
            taken = {COLLECTION, MANIFEST, LAYERS_STORE, SERIES_STORE}.intersection(state.names.result())
            if taken and not is_ours:
                raise self._foreign(taken)
        elif not self._overwrite and not self._is_same_atlas(collection[BUILD_FIELD], state):
            raise InputError(
                f"{self.folder} already holds an atlas that was built from other settings or inputs. Change `name` in "
                f"the settings to keep both, or replace it with {option('overwrite', True)}."
            )
        return collection is None or self._overwrite

    def _is_same_atlas(self, build_id: str, state: FolderState) -> bool:
        if build_id != self.description.build_id:
            return False
        origin = state.origin.result()
        return origin is None or origin.has_same_inputs(self.description.origin)

    def is_finished(self) -> bool:
        """Say whether this atlas is published and listed, with no work left behind."""
        state = FolderState(self.folder)
        return (
            not self._needs_building(state)
            and not state.work_names.result()
            and self._catalog.shows(self.description.name)
        )

    @contextmanager
    def held(self) -> Iterator[bool]:
        """Lock other builds out of the folder, and clear away the work that this one cannot use.

        Yields whether the atlas still needs building.
        """
        with claimed(self.folder, self._progress) as self.lease:
            state = FolderState(self.folder)
            if journal_file(self.folder).name in state.work_names.result():
                raise AtlasError(f"Another build has just left {self.folder} half replaced. Run the build again.")
            self.work = self._choose_work(state.collection.result())
            if needs_building := self._needs_building(state):
                self._require_publishable(state)
            if self._discard_stale_work(state):
                if needs_building:
                    self._progress.note(
                        "The settings, the inputs or windatlas changed since the interrupted build, so it "
                        "starts afresh."
                    )
                needs_building = self.needs_building()
            yield needs_building

    def _require_publishable(self, state: FolderState) -> None:
        """Refuse now what would stop the build at its end. Where an atlas was left unpublished, clear its way."""
        self._catalog.require_editable()
        keys = list(state.manifest.result() or {})
        if self.work.is_staged:
            require_swappable(self.folder, keys)
        else:
            keys += [key for work in state.works for key in work.declared_outputs()]
            clear_the_way(self.folder, keys)
            require_replaceable(self.folder, keys)

    def _choose_work(self, collection: dict[str, Any] | None) -> Work:
        """Name the work. Staged work is also named for the atlas that it replaces, and so is used only once."""
        if collection is None:
            return Work(self.folder, self.description.fingerprint)
        digest = hashlib.sha256(json.dumps([self.description.fingerprint, collection]).encode())
        return Work(self.folder, digest.hexdigest()[:16], is_staged=True)

    def _discard_stale_work(self, state: FolderState) -> bool:
        """Remove the work that this build cannot use. Returns whether an interrupted build's was lost."""
        is_published, lost_work = state.collection.result() is not None, False
        drafts = [name for name in state.work_names.result() if re.fullmatch(r"\.\w+\.partial", name)]
        (self.folder / WORK).delete(drafts)
        for work in state.works:
            is_spent = is_published and work.has_outputs()  # it ended in what is published
            if is_spent or work.folder != self.work.folder:
                work.discard(with_outputs=not is_published)
                lost_work |= not is_spent
        return lost_work

    def make_room(self, keys: Collection[str], lister: Lister) -> None:
        """Put on record which files this build may write, and remove what is left of an atlas that is not published."""
        has_outputs, is_free = prefetch(self.work.has_outputs), prefetch(self.require_free, keys, lister)
        manifest = prefetch(read_manifest, self.folder)
        self.lease.require_held()
        if has_outputs.result():
            return
        is_free.result()
        if not self.work.is_staged:
            if (left := manifest.result()) is not None:
                self.folder.delete(left)
                self.folder.delete([MANIFEST])
            self.work.declare_outputs([*keys, MANIFEST, COLLECTION])

    def require_free(self, keys: Collection[str], lister: Lister) -> None:
        """Refuse to go on if a file that windatlas did not write lies in the place of one of these."""
        listing = prefetch(lister, self.folder)
        manifest = read_manifest(self.folder)
        require_replaceable(self.folder, [*keys, *(manifest or {})])
        if manifest is None and self.work.is_staged:  # the published atlas has lost it, and is being mended
            return
        ours = set() if manifest is None else {*manifest, MANIFEST}
        if self.work.is_staged:
            ours.add(COLLECTION)
        if foreign := {*keys, MANIFEST, COLLECTION}.intersection(listing.result()) - ours:
            raise self._foreign(foreign)

    def link(self) -> None:
        """List the atlas in the catalogue."""
        self._catalog.link(self.description.name, self.description.title)

    def _foreign(self, keys: Collection[str]) -> InputError:
        return InputError(
            f"{self.folder} holds {', '.join(sorted(keys)[:3])}, which windatlas has no record of writing, and so "
            "never replaces. Move it away, or change `name` in the settings."
        )


def publish(runner: Runner, destination: Destination, assembled: Assembled, reused: Entries) -> int:
    """Publish the files that were written, with those `reused` from the atlas before. Returns their size in bytes."""
    folder, work, description = destination.folder, destination.work, destination.description
    reused = {key: entry for key, entry in reused.items() if key not in assembled.files}
    wrong = missing_files(assembled.files, work.output_sizes(runner.sizes_in))
    if reused:
        wrong += missing_files(reused, runner.sizes_in(folder))
    if wrong:
        raise AtlasError(
            f"{len(wrong)} files changed or vanished during the build, such as {folder / wrong[0]}. "
            "Run the same command again to write them anew."
        )
    sizes = {key: entry.size for key, entry in (reused | assembled.files).items()}
    collection = json.dumps(make_collection(assembled.stores, sizes), indent=1, allow_nan=False)

    if work.is_staged:
        destination.require_free(assembled.files, runner.sizes_in)
        journal = Journal(
            fingerprint=description.fingerprint,
            staged_in=work.fingerprint,
            old=read_manifest(folder) or {},
            staged=assembled.files,
            kept=reused,
            origin=description.origin,
            collection=collection,
        )
        swap = Swap(folder, journal, destination.lease)
        swap.commit()
        swap.finish(runner.for_work(swap.work))
    else:
        destination.lease.require_held()
        write_manifest(folder, assembled.files | {COLLECTION: Entry.of([collection.encode()])}, description.origin)
        (folder / COLLECTION).replace(collection.encode())
        folder.together(destination.link, partial(work.discard, with_outputs=False, lister=runner.sizes_in))
    return sum(sizes.values())


@contextmanager
def claimed(folder: Location, progress: Progress) -> Iterator[Lease]:
    """Hold the lease that locks other builds out of an atlas's folder."""
    for place in (folder, folder / WORK, folder / WORK / _LEASES):
        require_folder(place)
    try:
        with Lease(folder / WORK / _LEASES, str(folder), note=progress.note) as lease:
            yield lease
    finally:
        (folder / WORK).remove_if_empty()
        folder.remove_if_empty()
