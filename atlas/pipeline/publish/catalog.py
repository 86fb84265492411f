"""The catalogue and the viewer, which all the atlases under one output share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from windatlas.catalog import stac, viewer
from windatlas.catalog.names import CATALOG, VIEWER
from windatlas.core.errors import InputError, warn
from windatlas.storage.lease import Lease
from windatlas.storage.location import Location
from windatlas.store.viewer_page import viewer_page

_LOCK = "_lock"
_PATIENCE_SECONDS = 120


@dataclass(frozen=True)
class Catalog:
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
        """The document, to be changed in place while no other build can."""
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
        if present is not None and not viewer.is_ours(present):
            warn(
                f"{file} was changed or was not written by windatlas, so it is left as it is. To get the viewer, move "
                "it away and build again."
            )
        elif present != page:
            file.replace(page)
