"""The files in which a store holds an array's chunks, whose versions show which values have changed."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from windatlas.core.arrays import Array
from windatlas.storage.buckets import version_of
from windatlas.storage.location import Location

MAX_LISTED_CHUNKS = 20_000

State = tuple[int, str]  # a file's size and version, which is empty where its storage gives none
Listing = dict[str, State]  # of each file in a folder, by key
Position = tuple[int, ...]  # in the grid of chunks

_CHUNK_KEY = re.compile(r"(c[./])?\d+([./]\d+)*")


@dataclass
class ArrayHistory:
    """The commits of an Icechunk repository that last changed the chunks of one array."""

    since: str  # the commit since which every other chunk has been as it is
    changed: dict[tuple[int, ...], str] = field(default_factory=dict)  # by place in the grid of chunks


@dataclass(frozen=True, eq=False)
class ChunkFiles:
    """The files of one array, for one opening of its store. In a sharded array, each is a shard."""

    folder: Location | None  # None where they cannot be listed
    extent: tuple[int, ...]  # of one file, on each dimension
    encoding: str  # the metadata that turns their bytes into values
    history: Callable[[], ArrayHistory | None] | None = None  # in Icechunk, in place of a listing
    look_up: Callable[[list[Position]], list[State | None]] | None = None  # gives None for an absent file
    _looked_up: dict[Position, State | None] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def listing(self) -> Listing:
        """The size and version of each file. The folder is listed only once."""
        return listed_versions(self.folder) if self.folder else {}

    def by_position(self) -> dict[Position, State]:
        """Give the size and version of each file, by its position in the grid of chunks."""
        return {
            tuple(map(int, re.findall(r"\d+", key))): state
            for key, state in self.listing.items()
            if _CHUNK_KEY.fullmatch(key)
        }

    def states_at(self, positions: Sequence[Position]) -> dict[Position, State | None]:
        """Give the states of some files without listing all. Each is asked for only once."""
        assert self.look_up is not None
        new = [position for position in positions if position not in self._looked_up]
        self._looked_up.update(zip(new, self.look_up(new), strict=True))
        return {position: self._looked_up[position] for position in positions}


def listed_versions(folder: Location) -> Listing:
    """List the size and version of every file below a folder."""
    return {key: (info["size"], version_of(info)) for key, info in folder.listing().items()}


def mixed_bits(numbers: Array) -> Array:
    """Hash 64-bit integers with the finaliser of SplitMix64 (Steele, Lea and Flood 2014).

    Each bit of a result depends on every bit of its number, so a sum of results serves as a checksum.
    """
    numbers = (numbers ^ (numbers >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    numbers = (numbers ^ (numbers >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(numbers ^ (numbers >> np.uint64(31)))
