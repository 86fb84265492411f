"""How a store keeps an array, as far as that shows which of its values have changed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from windatlas.sources.formats.files import Listing, listed_versions
from windatlas.sources.formats.history import ArrayHistory
from windatlas.storage.location import Location

_CHUNK_KEY = re.compile(r"(c[./])?\d+([./]\d+)*")


@dataclass(frozen=True, eq=False)
class ChunkFiles:
    """The files of one array, for one opening of its store. In a sharded array, each is a shard."""

    folder: Location | None  # None where they cannot be listed
    extent: tuple[int, ...]  # of one file, on each dimension
    encoding: str  # the metadata that turns their bytes into values
    history: Callable[[], ArrayHistory | None] | None = None  # in Icechunk, in place of a listing

    @cached_property
    def listing(self) -> Listing:
        return listed_versions(self.folder) if self.folder else {}

    def by_position(self) -> dict[tuple[int, ...], tuple[int, str]]:
        """The size and version of each file, by its place in the grid of chunks."""
        return {
            tuple(map(int, re.findall(r"\d+", key))): state
            for key, state in self.listing.items()
            if _CHUNK_KEY.fullmatch(key)
        }
