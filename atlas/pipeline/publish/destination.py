"""The atlas's folder: whether it needs building, what may be written there, and what may be removed."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from windatlas.catalog.names import BUILD_FIELD, COLLECTION
from windatlas.core.errors import InputError
from windatlas.core.progress import Progress
from windatlas.pipeline.assemble.attributes import Description
from windatlas.pipeline.checkpoints import WORK, Work
from windatlas.pipeline.publish.catalog import Catalog
from windatlas.storage.lease import Lease
from windatlas.store.atlas import published_collection
from windatlas.store.layout import LAYERS_STORE, SERIES_STORE
from windatlas.store.manifest import MANIFEST, read_manifest

_LEASES = "claim"


class Destination:
    def __init__(self, work: Work, description: Description, overwrite: bool, progress: Progress) -> None:
        self.work, self.folder, self._catalog = work, work.atlas, Catalog(work.atlas.parent)
        self._description, self._overwrite, self._progress = description, overwrite, progress
        self.lease = Lease(self.folder / WORK / _LEASES, str(self.folder), note=progress.note)

    def needs_building(self) -> bool:
        """False if this very atlas is published. Refuses to replace another, or anything that is no atlas."""
        self._catalog.read()  # refuses what is no catalogue, before any work is done
        collection = published_collection(self.folder)
        if collection is None:
            is_ours = read_manifest(self.folder) is not None or any(work.has_outputs() for work in self._works())
            taken = {COLLECTION, MANIFEST, LAYERS_STORE, SERIES_STORE}.intersection(self.folder.children())
            if taken and not is_ours:
                raise self._foreign(taken)
        elif not self._overwrite and collection[BUILD_FIELD] != self._description.build_id:
            raise InputError(
                f"{self.folder} is published from other settings or inputs. Choose another name, "
                "or replace it with --overwrite."
            )
        return collection is None or self._overwrite

    def is_finished(self) -> bool:
        """Whether this atlas is published and listed, with no work left behind."""
        return (
            not self.needs_building()
            and not (self.folder / WORK).children()
            and self._catalog.shows(self._description.name)
        )

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other builds out of the folder, and clear away the work that this one cannot use."""
        try:
            with self.lease:
                self._discard_stale_work()
                yield
        finally:
            (self.folder / WORK).remove_if_empty()
            self.folder.remove_if_empty()

    def _discard_stale_work(self) -> None:
        needs_building, is_published = self.needs_building(), published_collection(self.folder) is not None
        lost_work = False
        for work in self._works():
            is_spent = is_published and work.has_outputs()  # it ended in what is published
            if is_spent or work != self.work:
                work.discard(with_outputs=not is_published)
                lost_work |= not is_spent
        if lost_work and needs_building:
            self._progress.note(
                "The settings, the inputs or windatlas changed since the interrupted build, so it starts afresh."
            )

    def make_room(self, keys: Collection[str]) -> None:
        """Withdraw and remove the atlas that was here, and put on record which files this build may write."""
        self.lease.require_held()
        if self.work.has_outputs():
            return
        manifest = read_manifest(self.folder)
        is_published = published_collection(self.folder) is not None
        old = set() if manifest is None else {*manifest, MANIFEST}
        if is_published:
            old.add(COLLECTION)
        keys = {*keys, MANIFEST, COLLECTION}
        if foreign := keys.intersection(self.folder.listing()) - old:
            raise self._foreign(foreign)
        if is_published:
            self._catalog.unlink(self._description.name)
            self.folder.delete([COLLECTION])
        self.folder.delete(manifest or {})
        self.folder.delete([MANIFEST])
        self.work.declare_outputs(keys)

    def link(self) -> None:
        self._catalog.link(self._description.name, self._description.title)

    def _works(self) -> list[Work]:
        return [Work(self.folder, name) for name in (self.folder / WORK).children() if name != _LEASES]

    def _foreign(self, keys: Collection[str]) -> InputError:
        return InputError(
            f"{self.folder} holds {', '.join(sorted(keys)[:3])}, which is not on record as written by windatlas, "
            "and so is never replaced. Move it away, or choose another name."
        )
