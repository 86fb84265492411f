"""Read channels of a record on some steps and nodes: plan on the client, read and merge anywhere."""

import math
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array, as_slice
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.sources.axes import steps_on, stored_indices
from windatlas.sources.cf.fields import Channel, Field, FieldConversion
from windatlas.sources.cf.products import GUSTS, WAVES
from windatlas.sources.formats import wrf
from windatlas.sources.formats.contents import Variable, slice_if_unbroken
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.formats.opening import opened
from windatlas.sources.formats.remote import CACHE_BYTES, is_concurrent
from windatlas.storage.concurrency import Allowance, overlapped, thread_map

_AXES = ("step", "level", "row", "column")
_FILES_AT_ONCE, _VARIABLES_AT_ONCE = 16, 8
_DECODING_BYTES = 12  # for each value: as it is stored, as a number, and in our units
_OPEN_FILES, _DECODING = Allowance(4 * CACHE_BYTES), Allowance(64 * 2**20)

# Marks for a missing value that files use without declaring them.
_SENTINELS = np.array([-9999, -999.9, -999, -99.99, 99.99, 990, 999, 999.9, 9999], np.float32)
# Outside these a value is missing.
_PLAUSIBLE = {
    "eastward_wind": (-1000, 1000),
    "northward_wind": (-1000, 1000),
    "wind_speed": (0, 1000),
    "wind_from_direction": (-180, 540),
    "air_temperature": (150, 350),
    "sea_surface_temperature": (240, 320),
    "surface_air_pressure": (30_000, 115_000),
    "air_pressure_at_mean_sea_level": (85_000, 110_000),
    **dict.fromkeys(GUSTS, (0, 1000)),
    **{quantity: (-180, 540) if quantity.endswith("direction") else (0, 40) for quantity in WAVES},
}


@dataclass(frozen=True)
class Pick:
    """A selection on one axis: the indices `stored` are read, and value `taken[i]` goes to `places[i]`."""

    stored: Array  # ascending and distinct
    taken: Array
    places: Array

    @classmethod
    def of(cls, indices: Array, places: Array) -> "Pick":
        """Select the file's `indices`, which may repeat and be in any order, for `places`."""
        stored, taken = np.unique(indices, return_inverse=True)
        return cls(stored, taken, places)

    @classmethod
    def of_nodes(cls, indices: Array) -> "Pick":
        """Select nodes by their index in the file, of which there is one for each place, or -1 where it has none."""
        places = np.flatnonzero(indices >= 0)
        return cls.of(indices[places], places)


@dataclass(frozen=True, kw_only=True)
class Read:
    """One variable's share of a request: all that a worker needs to fetch it."""

    file: SourceFile
    name: str
    dimensions: tuple[str | int, ...]  # for each of the variable's: which of _AXES it is, or the position to read
    channels: tuple[Channel, ...]
    levels: Array  # the index of each channel on the level dimension
    steps: Pick | None  # None for what does not change
    rows: Pick
    columns: Pick
    conversion: FieldConversion
    preliminary: bool

    @property
    def picks(self) -> dict[str, Pick]:
        """The selections by the name of their axis."""
        picks = {"step": self.steps, "row": self.rows, "column": self.columns}
        return {axis: pick for axis, pick in picks.items() if pick}


class Run(NamedTuple):
    """The steps of the axis that a field has, each once, and their indices in its file, or None if constant."""

    field: Field
    steps: Array | None
    indices: Array | None
    preliminary: bool


class ReadPlanner:
    """Finds the reads for any part of `axis` and `mesh`, without a look at every file for each."""

    def __init__(self, fields: Sequence[Field], channels: Iterable[Channel], mesh: Mesh, axis: TimeAxis) -> None:
        wanted = set(channels)
        self.channels, self.mesh, self.axis = sorted(wanted), mesh, axis
        self.runs = [run for field in fields if wanted.intersection(field.channels) for run in _runs(field, axis)]
        self._first_steps = np.array([0 if run.steps is None else run.steps[0] for run in self.runs])
        self._last_steps = np.array([axis.count if run.steps is None else run.steps[-1] for run in self.runs])
        self._nodes: dict[tuple[bytes, bytes], tuple[Array, Array]] = {}

    @property
    def is_remote(self) -> bool:
        """Whether any of the files is not on this machine."""
        return any(not run.field.file.location.is_local for run in self.runs)

    def nodes(self, field: Field) -> tuple[Array, Array]:
        """Find each row and each column of the mesh in a field's file, as its index there or -1."""
        key = field.plane.y.tobytes(), field.plane.x.tobytes()
        if key not in self._nodes:
            self._nodes[key] = stored_indices(self.mesh, field.plane)
        return self._nodes[key]

    def reads(self, span: range, box: Box) -> list[Read]:
        """List the reads that give a span of steps within a box of nodes."""
        in_span = np.flatnonzero((self._first_steps < span.stop) & (self._last_steps >= span.start))
        reads = (self._read(self.runs[i], span, box) for i in in_span)
        return [read for read in reads if read is not None]

    def _read(self, run: Run, span: range, box: Box) -> Read | None:
        """Plan a run's share of a request, or return None if it has nothing there."""
        field = run.field
        all_rows, all_columns = self.nodes(field)
        rows, columns = Pick.of_nodes(all_rows[as_slice(box.rows)]), Pick.of_nodes(all_columns[as_slice(box.columns)])
        steps = None
        if run.steps is not None and run.indices is not None:
            inside = slice(*np.searchsorted(run.steps, [span.start, span.stop]))
            steps = Pick.of(run.indices[inside], places=run.steps[inside] - span.start)
        if any(pick and not pick.places.size for pick in (steps, rows, columns)):
            return None

        named = field.time_dimension, field.level_dimension, field.plane.y_dimension, field.plane.x_dimension
        axes = dict(zip(named, _AXES, strict=True))
        levels = [i for i, channel in enumerate(field.channels) if channel in self.channels]
        return Read(
            file=field.file,
            name=field.name,
            dimensions=tuple(axes[name] if name in axes else field.positions[name] for name in field.dimensions),
            channels=tuple(field.channels[i] for i in levels),
            levels=np.array(levels),
            steps=steps,
            rows=rows,
            columns=columns,
            conversion=field.conversion,
            preliminary=run.preliminary,
        )


def _runs(field: Field, axis: TimeAxis) -> Iterator[Run]:
    """Split a field into runs of final and of preliminary steps.

    A file that has a step twice needs two runs, so that the values are compared as those of two files are.
    """
    if field.stamps is None:
        yield Run(field, steps=None, indices=None, preliminary=False)
        return
    steps = steps_on(axis, field.stamps.seconds)
    for preliminary in (False, True):
        remaining = np.flatnonzero((steps >= 0) & (field.preliminary == preliminary))
        while remaining.size:
            distinct, first_seen = np.unique(steps[remaining], return_index=True)
            yield Run(field, distinct, remaining[first_seen], preliminary)
            remaining = np.delete(remaining, first_seen)


def read_channels(reads: Sequence[Read], axis: TimeAxis, shape: tuple[int, int]) -> dict[Channel, Array]:
    """Carry out reads and merge them.

    Final data take precedence over preliminary data, and otherwise files that overlap must agree.

    Parameters
    ----------
    reads
        From `ReadPlanner.reads`.
    axis, shape
        The steps, and the numbers of rows and columns, that the reads were planned for.

    Returns
    -------
    dict
        For each channel, float32 values by (step, row, column) in the units of `core.units`. NaN where no file has one.
    """
    result: dict[Channel, Array] = {}
    earlier: dict[Channel, list[Read]] = {}
    ordered = sorted(reads, key=lambda read: (read.preliminary, str(read.file)))
    by_file = [list(group) for _, group in groupby(ordered, key=lambda read: read.file)]
    with closing(_blocks(by_file)) as blocks:
        for read, block in zip(ordered, blocks, strict=True):
            for level, channel in enumerate(read.channels):
                if channel not in result:
                    result[channel] = np.full((axis.count, *shape), np.nan, np.float32)
                    earlier[channel] = []
                _merge(result[channel], block[:, level], read, earlier[channel], axis)
                earlier[channel].append(read)
    return result


def _blocks(by_file: Sequence[Sequence[Read]]) -> Generator[Array, None, None]:
    """Yield the values of each read, in order. Remote files are read concurrently."""
    files = [reads[0].file for reads in by_file]
    if all(not file.is_in_memory and not file.member and is_concurrent(file.location) for file in files):
        for blocks in overlapped(_remote_blocks, by_file, _FILES_AT_ONCE):
            while blocks:
                yield blocks.pop(0)
        return
    for file, reads in zip(files, by_file, strict=True):
        with opened(file) as contents:
            yield from map(partial(_block, wrf.as_cf(contents).variables), reads)


def _remote_blocks(reads: Sequence[Read]) -> list[Array]:
    """Carry out the reads of one remote file, within the memory that all threads share."""
    file = reads[0].file
    with _OPEN_FILES.taken(min(file.size, CACHE_BYTES)), opened(file) as contents:
        variables = wrf.as_cf(contents).variables

        def block(read: Read) -> Array:
            with _DECODING.taken(_DECODING_BYTES * math.prod(map(len, _indices(read)))):
                return _block(variables, read)

        # The variables of a larger file would push each other out of its cache.
        return thread_map(block, reads, _VARIABLES_AT_ONCE if file.size <= CACHE_BYTES else 1)


def _block(variables: Mapping[str, Variable], read: Read) -> Array:
    """Read and clean the values of one read."""
    block = _fetched(variables[read.name], read)
    if read.file.strict:  # a cached extract was cleaned before it was stored
        return block
    return _cleaned(block, read.channels[0].quantity, read.conversion)


def _indices(read: Read) -> list[Array]:
    """List the indices to read on each of the variable's dimensions."""
    stored = {axis: pick.stored for axis, pick in read.picks.items()} | {"level": read.levels}
    return [stored[axis] if isinstance(axis, str) else np.array([axis]) for axis in read.dimensions]


def _fetched(variable: Variable, read: Read) -> Array:
    """Read values as (step, level, row, column), in the order of the result."""
    values = variable.valid_values(_indices(read), np.float32)

    present = [axis for axis in read.dimensions if isinstance(axis, str)]
    values = values.squeeze(tuple(i for i, axis in enumerate(read.dimensions) if axis not in present))
    values = values.transpose([present.index(axis) for axis in _AXES if axis in present])
    values = np.expand_dims(values, [i for i, axis in enumerate(_AXES) if axis not in present])
    for axis, pick in read.picks.items():
        if not np.array_equal(pick.taken, np.arange(len(pick.stored))):
            values = values.take(pick.taken, axis=_AXES.index(axis))
    return values


def _cleaned(values: Array, quantity: str, conversion: FieldConversion) -> Array:
    """Convert values to the units used here, with NaN for what cannot be a value of `quantity`."""
    if "wind" in quantity and np.fmax.reduce(np.abs(values), axis=None) > 99:  # else no sentinel is among them
        marks = _SENTINELS[np.abs(_SENTINELS) > 360] if quantity.endswith("direction") else _SENTINELS
        values[np.isin(values, marks)] = np.nan
    if conversion.factor != 1 or conversion.offset != 0:
        values = values * np.float32(conversion.factor) + np.float32(conversion.offset)
    low, high = _PLAUSIBLE.get(quantity, (-1e14, 1e14))
    if low == 0:  # packing can leave a calm just below zero
        values[(values < 0) & (values >= -conversion.precision)] = 0
    values[(values < low) | (values > high)] = np.nan
    return values


def _merge(target: Array, values: Array, read: Read, earlier: list[Read], axis: TimeAxis) -> None:
    """Fill in `values` wherever the `earlier` reads have left `target` without one."""
    places = tuple(
        slice_if_unbroken(pick.places) if pick else slice(None) for pick in (read.steps, read.rows, read.columns)
    )
    if sum(not isinstance(place, slice) for place in places) > 1:  # NumPy would pair two lists of indices
        places = np.ix_(*(np.arange(size)[place] for size, place in zip(target.shape, places, strict=True)))
    rivals = [other for other in earlier if _share_steps(other, read)]
    if rivals:
        old = target[places]
        if read.preliminary == rivals[0].preliminary:
            _refuse_if_unequal(old, values, read, rivals, axis)
        values = np.where(np.isnan(old), values, old)
    target[places] = values


def _share_steps(first: Read, second: Read) -> bool:
    """Tell whether the periods of two reads overlap."""
    if first.steps is None or second.steps is None:
        return True
    return bool(first.steps.places[0] <= second.steps.places[-1] and second.steps.places[0] <= first.steps.places[-1])


def _refuse_if_unequal(old: Array, new: Array, read: Read, rivals: list[Read], axis: TimeAxis) -> None:
    """Refuse overlapping values that differ by more than their packing explains."""
    difference = np.abs(old - new)
    if read.channels[0].quantity.endswith("direction"):
        difference = np.minimum(difference, np.abs(360 - difference))
    packing_error = read.conversion.precision + max(rival.conversion.precision for rival in rivals)
    unequal = difference > packing_error + 2e-3 + 1e-5 * np.abs(old)
    if unequal.any():
        first = np.unravel_index(unequal.argmax(), unequal.shape)
        step = int(read.steps.places[first[0]]) if read.steps else 0
        rival = next((other for other in rivals if other.steps is None or step in other.steps.places), rivals[0])
        raise InputError(
            f"{rival.name} in {rival.file} and {read.name} in {read.file} overlap but differ: {old[first]:.6g} against "
            f"{np.broadcast_to(new, old.shape)[first]:.6g} at {axis.stamp(step)}. Leave one of them out."
        )
