"""How a store keeps an array's chunks, as far as that shows which values have changed."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, pairwise
from typing import Any

from windatlas.sources.formats.files import Listing, listed_versions
from windatlas.storage.location import Location

# --- Which commit of an Icechunk repository last changed each chunk, since it does not show its chunks' references.

MAX_COMMITS = 100  # each costs a few requests


@dataclass
class ArrayHistory:
    since: str  # the commit since which every other chunk has been as it is
    changed: dict[tuple[int, ...], str] = field(default_factory=dict)  # by place in the grid of chunks


@dataclass(frozen=True, eq=False)
class History:
    repository: Any
    snapshot: str

    def of_array(self, path: str) -> ArrayHistory | None:
        """None where the history is too long to read, or cannot be read."""
        if self._commits is None:
            return None
        first, later = self._commits
        history = ArrayHistory(since=first)
        for commit, diff in later:
            if path in diff.new_arrays or getattr(diff, "moved_nodes", None):
                history = ArrayHistory(since=commit)
            else:
                history.changed |= dict.fromkeys(map(tuple, diff.updated_chunks.get(path, ())), commit)
        return history

    @cached_property
    def _commits(self) -> tuple[str, list[tuple[str, Any]]] | None:
        """The first with data, which also stands for any that have expired, and each later one with its changes."""
        from icechunk import IcechunkError

        try:
            ancestry = islice(self.repository.ancestry(snapshot_id=self.snapshot), MAX_COMMITS + 2)
            _empty_root, *commits = reversed([snapshot.id for snapshot in ancestry])
            if not 0 < len(commits) <= MAX_COMMITS:
                return None
            diff = self.repository.diff
            return commits[0], [(new, diff(from_snapshot_id=old, to_snapshot_id=new)) for old, new in pairwise(commits)]
        except IcechunkError:
            return None


# --- How a store keeps an array, as far as that shows which of its values have changed.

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
