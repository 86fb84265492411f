"""A number for each step of each channel, which changes when the values read for that step may have."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from windatlas.core import timeaxis
from windatlas.core.arrays import Array, ceil_div
from windatlas.sources.cf.fields import Channel, Field
from windatlas.sources.cf.horizontal import Plane
from windatlas.sources.formats.chunks import MAX_LISTED_CHUNKS, ChunkFiles, mixed_bits
from windatlas.sources.reading import ReadPlanner, Run

# Raise this when a reader gives other values for the same bytes: all that is cached is then read again.
READER_VERSION = 2

MAX_LISTED_LOCAL_CHUNKS = 500_000  # of one array
_WHOLE = ("file", "table", "dataset")  # the kinds that have one version for all their steps
_PRELIMINARY_MONTHS = 3  # ERA5 replaces a month's preliminary data within this time of its end


@dataclass(frozen=True)
class StepVersions:
    """The version of each step of each channel, which is 0 for a step that no file has.

    A version does not depend on the axis's extent, the area or the other channels.
    """

    by_channel: dict[Channel, Array]  # uint64, for each step of the axis
    is_assumed: bool  # some file cannot show a change, and is taken to have none outside its preliminary months


def step_versions(planner: ReadPlanner) -> StepVersions:
    """Compute the versions of a planner's channels, without reading the values of any file or store."""
    by_channel = {channel: np.zeros(planner.axis.count, np.uint64) for channel in planner.channels}
    plane_number, listed_chunks = cache(_plane_number), cache(_listed_chunks)  # fields share these
    is_assumed = False
    for run in planner.runs:
        field = run.field
        chunks = listed_chunks(field.chunk_files, field.shape) if field.chunk_files else None
        shows_changes = bool(field.file.content_version) if field.file.kind in _WHOLE else chunks is not None
        is_assumed |= not shows_changes

        indices = np.zeros(1, np.int64) if run.indices is None else run.indices
        by_step = mixed_bits(indices.astype(np.uint64) + plane_number(field.plane))
        if not shows_changes:
            by_step[_may_be_replaced(run)] += _number("not final")
        for level, channel in enumerate(field.channels):
            if channel in by_channel:
                numbers = by_step + _reading_number(run, level)
                if chunks:
                    numbers += chunks.numbers_at(field, level, indices) + chunks.shared
                # A sum, so that the order of the files does not count.
                by_channel[channel][slice(None) if run.steps is None else run.steps] += mixed_bits(numbers)
    return StepVersions(by_channel, is_assumed)


def _reading_number(run: Run, level: int) -> np.uint64:
    """Hash the state of a run's file, and how one of its levels is read."""
    field, file = run.field, run.field.file
    # A store's own version changes with any of its steps.
    state = (
        (file.size, file.content_version) if file.kind in _WHOLE else field.chunk_files and field.chunk_files.encoding
    )
    return _number(
        READER_VERSION,
        (file.address, file.member, file.group, state),
        (field.name, field.quantity, field.north, run.preliminary),
        (field.dimensions, field.time_dimension, field.level_dimension, level, float(field.levels[level].value)),
        sorted((dimension, int(position)) for dimension, position in field.positions.items()),
        [float(term) for term in field.conversion],
    )


def _plane_number(plane: Plane) -> np.uint64:
    """Hash a plane's CRS and coordinates."""
    coordinates = [plane.x, plane.y]
    if plane.curvilinear:
        coordinates += [plane.curvilinear.longitude, plane.curvilinear.latitude]
    digests = [hashlib.sha256(along.tobytes()).hexdigest() for along in coordinates]
    return _number(plane.crs, plane.y_dimension, plane.x_dimension, digests)


def _may_be_replaced(run: Run) -> Array:
    """Tell for each of a run's steps whether it may be preliminary although no expver says so."""
    stamps = run.field.stamps
    if stamps is None:
        return np.zeros(1, bool)
    seconds = stamps.seconds[run.indices]
    if stamps.final_before is not None:
        return np.asarray(seconds >= stamps.final_before)
    is_flagged_by_step = isinstance(run.field.preliminary, np.ndarray)
    if is_flagged_by_step or stamps.calendar != timeaxis.REAL_CALENDAR:
        return np.zeros(len(seconds), bool)
    first_month = np.datetime64(int(timeaxis.now()), "s").astype("datetime64[M]") - np.timedelta64(
        _PRELIMINARY_MONTHS, "M"
    )
    return np.asarray(seconds >= first_month.astype("datetime64[s]").astype(np.int64))


@dataclass(frozen=True)
class _ListedChunks:
    """A hash of the state of each chunk of one array."""

    extent: tuple[int, ...]
    positions: Array  # (chunk, dimension)
    numbers: Array
    shared: np.uint64  # of what holds for all of them

    @classmethod
    def of(cls, extent: tuple[int, ...], states: Mapping[tuple[int, ...], object], shared: str = "") -> Self:
        states = {position: state for position, state in states.items() if len(position) == len(extent)}
        positions = np.array(list(states), np.int64).reshape(len(states), len(extent))
        return cls(
            extent, positions, np.array([_number(*entry) for entry in states.items()], np.uint64), _number(shared)
        )

    def numbers_at(self, field: Field, level: int, indices: Array) -> Array:
        """Sum, for each index on the time dimension, the hashes of the chunks with that step and level."""
        is_read = np.ones(len(self.numbers), bool)
        fixed: dict[Any, int] = {field.level_dimension: level, **field.positions}
        for axis, dimension in enumerate(field.dimensions):
            if dimension in fixed:
                is_read &= self.positions[:, axis] == fixed[dimension] // self.extent[axis]
        if field.time_dimension is None:
            return np.asarray(self.numbers[is_read].sum(keepdims=True))
        axis = field.dimensions.index(field.time_dimension)
        sums = np.zeros(ceil_div(field.shape[axis], self.extent[axis]), np.uint64)
        is_read &= self.positions[:, axis] < len(sums)  # others are being appended, or were left by a longer array
        np.add.at(sums, self.positions[is_read, axis], self.numbers[is_read])
        return np.asarray(sums[indices // self.extent[axis]])


def _listed_chunks(files: ChunkFiles, shape: tuple[int, ...]) -> _ListedChunks | None:
    """Hash an array's chunks, or return None where they cannot show a change.

    The limit on their number is for one array, so that other channels do not count.
    """
    limit = MAX_LISTED_LOCAL_CHUNKS if files.folder and files.folder.is_local else MAX_LISTED_CHUNKS
    if math.prod(map(ceil_div, shape, files.extent)) > limit:
        return None
    if files.history and (history := files.history()):
        return _ListedChunks.of(files.extent, history.changed, history.since)
    if files.listing and all(version for _, version in files.listing.values()):
        return _ListedChunks.of(files.extent, files.by_position())
    return None


def _number(*parts: object) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8]))
