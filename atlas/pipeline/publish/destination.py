"""The atlas's folder: whether it needs building, what may be written there, and what may be removed."""

import hashlib
import json
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from windatlas.catalog.names import BUILD_FIELD, COLLECTION
from windatlas.core.errors import AtlasError, InputError
from windatlas.core.progress import Progress
from windatlas.pipeline.assemble.attributes import Description
from windatlas.pipeline.checkpoints import WORK, Work
from windatlas.pipeline.publish.catalog import Catalog
from windatlas.pipeline.publish.swap import journal_file
from windatlas.storage.lease import Lease
from windatlas.storage.location import Location
from windatlas.store.atlas import published_collection
from windatlas.store.layout import LAYERS_STORE, SERIES_STORE
from windatlas.store.manifest import MANIFEST, read_manifest, read_origin

_LEASES = "claim"


@contextmanager
def claimed(folder: Location, progress: Progress) -> Iterator[Lease]:
    """Keep other builds out of an atlas's folder."""
    try:
        with Lease(folder / WORK / _LEASES, str(folder), note=progress.note) as lease:
            yield lease
    finally:
        (folder / WORK).remove_if_empty()
        folder.remove_if_empty()


class Destination:
    """`lease` and `work` are there while it is `held`. The work is staged if an atlas is published."""

    lease: Lease
    work: Work

    def __init__(self, planned: Work, description: Description, overwrite: bool, progress: Progress) -> None:
        self.fingerprint, self.folder, self._catalog = planned.fingerprint, planned.atlas, Catalog(planned.atlas.parent)
        self.description, self._overwrite, self._progress = description, overwrite, progress

    def needs_building(self) -> bool:
        """False if this very atlas is published. Refuses to replace another, or anything that is no atlas."""
        self._catalog.read()  # refuses what is no catalogue, before any work is done
        collection = published_collection(self.folder)
        if collection is None:
            is_being_built = any(work.has_outputs() for work in self._works())
            if not (is_being_built or self._overwrite) and read_origin(self.folder):
                raise InputError(f"{self.folder} has lost its {COLLECTION}. Restore that, or use --overwrite.")
            is_ours = is_being_built or read_manifest(self.folder) is not None
            taken = {COLLECTION, MANIFEST, LAYERS_STORE, SERIES_STORE}.intersection(self.folder.children())
            if taken and not is_ours:
                raise self._foreign(taken)
        elif not self._overwrite and not self._is_same_atlas(collection[BUILD_FIELD]):
            raise InputError(
                f"{self.folder} is published from other settings or inputs. Choose another name, "
                "or replace it with --overwrite."
            )
        return collection is None or self._overwrite

    def _is_same_atlas(self, build_id: str) -> bool:
        if build_id != self.description.build_id:
            return False
        origin = read_origin(self.folder)
        return origin is None or origin.editions == self.description.origin.editions

    def is_finished(self) -> bool:
        """Whether this atlas is published and listed, with no work left behind."""
        return (
            not self.needs_building()
            and not (self.folder / WORK).children()
            and self._catalog.shows(self.description.name)
        )

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other builds out of the folder, and clear away the work that this one cannot use."""
        with claimed(self.folder, self._progress) as self.lease:
            if journal_file(self.folder).exists():
                raise AtlasError(f"Another build has just left {self.folder} half replaced. Run the build again.")
            self.work = self._choose_work()
            self._discard_stale_work()
            yield

    def _choose_work(self) -> Work:
        """Staged work goes by the atlas that it replaces too, so that it is never taken up again after the swap."""
        collection = published_collection(self.folder)
        if collection is None:
            return Work(self.folder, self.fingerprint)
        digest = hashlib.sha256(json.dumps([self.fingerprint, collection]).encode())
        return Work(self.folder, digest.hexdigest()[:16], is_staged=True)

    def _discard_stale_work(self) -> None:
        needs_building, is_published = self.needs_building(), published_collection(self.folder) is not None
        lost_work = False
        drafts = [name for name in (self.folder / WORK).children() if re.fullmatch(r"\.\w+\.partial", name)]
        (self.folder / WORK).delete(drafts)
        for work in self._works():
            is_spent = is_published and work.has_outputs()  # it ended in what is published
            if is_spent or work.folder != self.work.folder:
                work.discard(with_outputs=not is_published)
                lost_work |= not is_spent
        if lost_work and needs_building:
            self._progress.note(
                "The settings, the inputs or windatlas changed since the interrupted build, so it starts afresh."
            )

    def make_room(self, keys: Collection[str]) -> None:
        """Put on record which files this build may write, and remove what is left of an atlas that is not published."""
        self.lease.require_held()
        if self.work.has_outputs():
            return
        self.require_free(keys)
        if not self.work.is_staged:
            self.folder.delete(read_manifest(self.folder) or {})
            self.folder.delete([MANIFEST])
            self.work.declare_outputs({*keys, MANIFEST, COLLECTION})

    def require_free(self, keys: Collection[str]) -> None:
        """Refuse to go on if a file that windatlas did not write lies in the place of one of these."""
        manifest = read_manifest(self.folder)
        if manifest is None and self.work.is_staged:  # the published atlas has lost it, and is being mended
            return
        ours = set() if manifest is None else {*manifest, MANIFEST}
        if self.work.is_staged:
            ours.add(COLLECTION)
        if foreign := {*keys, MANIFEST, COLLECTION}.intersection(self.folder.listing()) - ours:
            raise self._foreign(foreign)

    def link(self) -> None:
        self._catalog.link(self.description.name, self.description.title)

    def _works(self) -> list[Work]:
        names = (self.folder / WORK).children()
        return [Work(self.folder, name) for name in names if re.fullmatch(r"[0-9a-f]{16,32}", name)]

    def _foreign(self, keys: Collection[str]) -> InputError:
        return InputError(
            f"{self.folder} holds {', '.join(sorted(keys)[:3])}, which is not on record as written by windatlas, "
            "and so is never replaced. Move it away, or choose another name."
        )
