"""Whether an atlas is still the one that was opened.

An overwrite deletes collection.json before it changes any file, and writes it last. So if the Collection is the same
after a read, what was read belongs to it.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

from windatlas.catalog.names import COLLECTION
from windatlas.core.errors import AccessError, AtlasError, InputError
from windatlas.core.options import option
from windatlas.storage.location import Location

SWAP_RECORD = "_work/swap.json"
SWAP_ADVICE = (
    "A build is putting a new atlas in its place; open it again when that has finished. "
    "If the build was interrupted, the same command finishes it."
)


@dataclass(frozen=True)
class Publication:
    """The atlas that was in `folder` at one time, known by a digest of its Collection."""

    folder: Location
    digest: str

    @classmethod
    def of(cls, folder: Location, collection: Any) -> Self:
        return cls(folder, hashlib.sha256(json.dumps(collection, sort_keys=True).encode()).hexdigest())

    def require_current(self) -> None:
        """Raise an AtlasError if the atlas has been replaced or withdrawn since."""
        collection = (self.folder / COLLECTION).read_json()
        if self.of(self.folder, collection) == self:
            return
        if collection is not None:
            raise AtlasError(f"The atlas at {self.folder} was replaced after it was opened. Open it again.")
        advice = "It is being replaced, or was removed. Open it again once it is published."
        if is_being_swapped(self.folder):
            advice = SWAP_ADVICE
        raise AtlasError(f"The atlas at {self.folder} was withdrawn after it was opened. {advice}")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Check the atlas after a read, also one that fails: another atlas's chunks seldom fit this one's shapes."""
        try:
            yield
        except Exception:
            self.require_current()
            raise
        self.require_current()


def is_being_swapped(folder: Location) -> bool:
    """Tell whether a build has begun to put a new atlas in the place of this one, and has not finished."""
    try:
        return (folder / SWAP_RECORD).exists()
    except AccessError:  # the work files of a public atlas are private
        return False


def missing_store(store: Location) -> InputError:
    return InputError(
        f"{store} is missing. Restore it from a copy, or build the atlas again with {option('overwrite', True)}."
    )
