"""Which commit of an Icechunk repository last changed each chunk, since it does not show its chunks' references."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, pairwise
from typing import Any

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
