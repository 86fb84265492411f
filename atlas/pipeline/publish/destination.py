"""The atlas's folder and the catalogue above it: what may be written there, what goes, and what is published."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from windatlas.catalog import root, viewer
from windatlas.catalog.names import BUILD_FIELD, CATALOG, COLLECTION, VIEWER
from windatlas.core.errors import AtlasError, InputError, warn
from windatlas.pipeline.checkpoints import OUTPUTS, WORK, Work
from windatlas.pipeline.planning.plan import Plan
from windatlas.storage.lease import Claim
from windatlas.store.atlas import published_collection
from windatlas.store.layout import LAYERS_STORE, SERIES_STORE
from windatlas.store.manifest import MANIFEST, Entries, entry, read_manifest, write_manifest

CLAIMS = "claim"
_CATALOG_LOCK = "_lock"
_CATALOG_PATIENCE = 120


class Destination:
    def __init__(self, plan: Plan, overwrite: bool) -> None:
        self._plan, self._overwrite = plan, overwrite
        self.folder = plan.folder
        self.work = Work(plan.folder, plan.fingerprint)

    def needs_building(self) -> bool:
        """False if this very atlas is published. Refuses to replace another, or anything that is no atlas."""
        self._read_catalog()
        collection = published_collection(self.folder)
        if collection is None:
            ours = read_manifest(self.folder) is not None or any(
                (work.folder / OUTPUTS).exists() for work in self._works()
            )
            taken = {COLLECTION, MANIFEST, LAYERS_STORE, SERIES_STORE}.intersection(self.folder.children())
            if taken and not ours:
                raise self._foreign(taken)
        elif not self._overwrite and collection[BUILD_FIELD] != self._plan.build_id:
            raise InputError(
                f"{self.folder} is published from other settings or inputs. Choose another name, "
                "or replace it with --overwrite."
            )
        return collection is None or self._overwrite

    def _foreign(self, keys: Collection[str]) -> InputError:
        return InputError(
            f"{self.folder} holds {', '.join(sorted(keys)[:3])}, which is not on record as written by windatlas, "
            "and so is never replaced. Move it away, or choose another name."
        )

    def _works(self) -> list[Work]:
        return [Work(self.folder, name) for name in (self.folder / WORK).children() if name != CLAIMS]

    def discard_stale_work(self) -> bool:
        """Remove the work of other settings, and any that ended in what is published. True if that loses work."""
        published = published_collection(self.folder) is not None
        lost = False
        for work in self._works():
            spent = published and (work.folder / OUTPUTS).exists()
            if spent or work != self.work:
                lost |= not spent
                work.discard(with_outputs=not published)
        return lost

    def make_room(self, keys: Collection[str]) -> None:
        """Withdraw and remove the atlas that was here, and put on record which files this build may write."""
        if (self.work.folder / OUTPUTS).exists():
            return
        old = read_manifest(self.folder)
        published = published_collection(self.folder) is not None
        foreign = set(keys).intersection(self.folder.listing()) - {
            *(old or {}),
            *[MANIFEST] * (old is not None),
            *[COLLECTION] * published,
        }
        if foreign:
            raise self._foreign(foreign)
        if published:
            with self._catalog() as catalog:
                root.unlink(catalog, self._plan.settings.name)
            self.folder.delete([COLLECTION])
        self.folder.delete(old or {})
        self.folder.delete([MANIFEST])
        (self.work.folder / OUTPUTS).write_json(sorted(keys))

    def publish(self, entries: Entries, collection: dict[str, Any]) -> None:
        sizes = {key: info["size"] for key, info in self.folder.listing().items()}
        if wrong := [key for key, (size, _) in entries.items() if sizes.get(key) != size]:
            raise AtlasError(
                f"{len(wrong)} files changed or vanished during the build, such as {self.folder / wrong[0]}. "
                "Run the same command again to write them anew."
            )
        document = json.dumps(collection, indent=1, allow_nan=False).encode()
        write_manifest(self.folder, entries | {COLLECTION: entry([document])})
        (self.folder / COLLECTION).replace(document)
        self.link()

    def link(self) -> None:
        """List the published atlas in the catalogue, if it is not there yet, with the viewer beside it."""
        self._publish_viewer()
        name, title = self._plan.settings.name, self._plan.settings.title or self._plan.settings.name
        if not root.lists(self._read_catalog(), name):
            with self._catalog() as catalog:
                root.link(catalog, name, title)

    def _publish_viewer(self) -> None:
        file, page = self._plan.output / VIEWER, viewer.page()
        try:
            present = file.read()
        except FileNotFoundError:
            present = None
        if present == page:
            return
        if present is not None and not viewer.is_ours(present):
            warn(f"{file} is not as windatlas wrote it, so it stays. For the viewer, move it away and build again.")
        else:
            file.replace(page)

    def has_leftovers(self) -> bool:
        return (
            bool((self.folder / WORK).children())
            or not root.lists(self._read_catalog(), self._plan.settings.name)
            or not (self._plan.output / VIEWER).exists()
        )

    def _read_catalog(self) -> dict[str, Any]:
        file = self._plan.output / CATALOG
        catalog = file.read_json()
        if catalog is None:
            return root.empty_catalog()
        if not root.is_catalog(catalog):
            raise InputError(
                f"{file} is not a STAC Catalog, and is never replaced. Move it away, or choose another output."
            )
        return dict(catalog)

    @contextmanager
    def _catalog(self) -> Iterator[dict[str, Any]]:
        """The catalogue, to be changed in place while no other build can."""
        output = self._plan.output
        with Claim(output / _CATALOG_LOCK, str(output / CATALOG), _CATALOG_PATIENCE):
            catalog = self._read_catalog()
            yield catalog
            (output / CATALOG).write_json(catalog)
