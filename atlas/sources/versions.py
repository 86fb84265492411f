"""A number for each step of each channel, which changes when the values read for that step may have.

Most archives show every change in a listing. Of one that does not, only the recent steps are checked, chunk by chunk.
"""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any, Self

import numpy as np

from windatlas.core import timeaxis
from windatlas.core.arrays import Array, as_slice, ceil_div
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.sources.axes import stored_indices
from windatlas.sources.cf.fields import Channel, Field
from windatlas.sources.cf.horizontal import Plane
from windatlas.sources.formats.chunks import MAX_LISTED_CHUNKS, ChunkFiles, mixed_bits
from windatlas.sources.reading import ReadPlanner, Run

# Raise this when a reader gives other values for the same bytes: all that is cached is then read again.
READER_VERSION = 2

MAX_LISTED_LOCAL_CHUNKS = 500_000  # of one array
_WHOLE = ("file", "table", "dataset")  # the kinds that have one version for all their steps
_PRELIMINARY_MONTHS = 3  # ERA5 replaces a month's preliminary data within this time of its end
_RECENT_SECONDS = 92 * timeaxis.DAY  # before a record's end, in which its provider may still fill or correct values


@dataclass(frozen=True)
class StepVersions:
    """The version of each step of each channel, which is 0 for a step that no file has.

    A version does not depend on the axis's extent, the area or the other channels.
    """

    by_channel: dict[Channel, Array]  # uint64, for each step of the axis
    unlisted: list[Run]  # of the files and stores that do not show their changes in these versions

    @property
    def is_assumed(self) -> bool:
        """Whether some file is taken not to change, outside the steps that `recent_versions` covers."""
        return bool(self.unlisted)


@dataclass(frozen=True)
class RecentVersions:
    """What is to be added to the versions of the recent steps of unlisted archives, for one box of nodes."""

    by_channel: dict[Channel, Array]  # uint64, for each step of the axis; 0 for a step that is not recent
    unproven: dict[Channel, Array]  # marks the recent steps that may have changed even if their version has not

    @property
    def is_proof(self) -> bool:
        return not any(marks.any() for marks in self.unproven.values())


def step_versions(planner: ReadPlanner) -> StepVersions:
    """Compute the versions of a planner's channels, without reading the values of any file or store."""
    by_channel = {channel: np.zeros(planner.axis.count, np.uint64) for channel in planner.channels}
    plane_number, listed_chunks = cache(_plane_number), cache(_listed_chunks)  # fields share these
    unlisted = []
    for run in planner.runs:
        field = run.field
        chunks = listed_chunks(field.chunk_files, field.shape) if field.chunk_files else None
        shows_changes = bool(field.file.content_version) if field.file.kind in _WHOLE else chunks is not None

        indices = np.zeros(1, np.int64) if run.indices is None else run.indices
        by_step = mixed_bits(indices.astype(np.uint64) + plane_number(field.plane))
        if not shows_changes:
            unlisted.append(run)
            by_step[_may_be_replaced(run)] += _number("not final")
            for parent in field.parents:  # an atlas says when it was built again
                by_step += _number(parent.edition)
        for level, channel in enumerate(field.channels):
            if channel in by_channel:
                numbers = by_step + _reading_number(run, level)
                if chunks:
                    numbers += chunks.numbers_at(field, level, indices) + chunks.shared
                # A sum, so that the order of the files does not count.
                by_channel[channel][slice(None) if run.steps is None else run.steps] += mixed_bits(numbers)
    return StepVersions(by_channel, unlisted)


def recent_versions(versions: StepVersions, record_axis: timeaxis.TimeAxis, mesh: Mesh, box: Box) -> RecentVersions:
    """Ask for the state of each chunk that holds recent steps of an unlisted archive within a box. None is read.

    A step is recent if it is preliminary, or lies in the last three months of the whole record.
    """
    by_channel = {channel: np.zeros_like(numbers) for channel, numbers in versions.by_channel.items()}
    unproven = {channel: np.zeros(len(numbers), bool) for channel, numbers in versions.by_channel.items()}
    last_settled = record_axis.start + (record_axis.count - 1) * record_axis.step - _RECENT_SECONDS
    for run in versions.unlisted:
        field = run.field
        if run.steps is None or run.indices is None or field.stamps is None:
            continue
        is_recent = _may_be_replaced(run) | run.preliminary | (field.stamps.seconds[run.indices] > last_settled)
        if not is_recent.any():
            continue
        steps, indices = run.steps[is_recent], run.indices[is_recent]
        levels = {level: channel for level, channel in enumerate(field.channels) if channel in by_channel}
        chunks, is_proof = _looked_up_chunks(field, indices, list(levels), mesh, box)
        for level, channel in levels.items():
            if chunks:
                by_channel[channel][steps] += chunks.numbers_at(field, level, indices) + chunks.shared
            unproven[channel][steps] |= not is_proof
    return RecentVersions(by_channel, unproven)


def _looked_up_chunks(
    field: Field, indices: Array, levels: list[int], mesh: Mesh, box: Box
) -> tuple["_ListedChunks | None", bool]:
    """Hash the chunks with some steps and levels of a box, and tell whether every change would show in that."""
    files = field.chunk_files
    if files is None:
        return None, False
    if files.look_up is None:  # a repository, where any commit may have changed them
        return _ListedChunks.of(files.extent, {}, field.file.version), True
    rows, columns = stored_indices(mesh, field.plane)
    wanted: dict[Any, Any] = {
        field.time_dimension: indices,
        field.level_dimension: levels,
        field.plane.y_dimension: rows[as_slice(box.rows)],
        field.plane.x_dimension: columns[as_slice(box.columns)],
        **field.positions,
    }
    along = []
    for dimension, length in zip(field.dimensions, files.extent, strict=True):
        stored = np.ravel(wanted[dimension])
        along.append(np.unique(stored[stored >= 0] // length).tolist())
    if math.prod(map(len, along)) > MAX_LISTED_CHUNKS:
        return None, False
    states = files.states_at(list(product(*along)))
    return _ListedChunks.of(files.extent, states), all(version for _, version in filter(None, states.values()))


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
