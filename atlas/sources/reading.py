"""Read channels of a record on some steps and nodes: plan on the client, read and merge anywhere."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from windatlas.core.arrays import Array, as_slice
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.sources.cf.fields import Channel, Field
from windatlas.sources.cf.products import GUSTS, WAVES
from windatlas.sources.cf.recognise import as_read
from windatlas.sources.cf.times import steps_on
from windatlas.sources.formats.contents import Variable
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.formats.opening import opened
from windatlas.sources.record import match_axis

# Marks for a missing value that files use without declaring them.
_SENTINELS = np.array([-9999, -999.9, -999, -99.99, 99.99, 990, 999, 999.9, 9999], np.float32)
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
    """Indices in a file (ascending, distinct), and which of them goes to which place in the result."""

    stored: Array
    taken: Array
    places: Array

    @classmethod
    def of(cls, index_by_place: Array) -> "Pick":
        places = np.flatnonzero(index_by_place >= 0)
        stored, taken = np.unique(index_by_place[places], return_inverse=True)
        return cls(stored, taken, places)


@dataclass(frozen=True)
class Read:
    """One variable's share of a request. `roles` gives each of its dimensions a letter of "tzyx", or a position."""

    file: SourceFile
    name: str
    roles: tuple[str | int, ...]
    channels: tuple[Channel, ...]
    levels: Array
    steps: Pick | None  # None for what does not change
    rows: Pick
    columns: Pick
    factor: float
    offset: float
    precision: float
    preliminary: bool


class Planner:
    """Finds the reads for any part of `axis` and `mesh`, without a look at every file for each."""

    def __init__(self, fields: Sequence[Field], channels: Iterable[Channel], mesh: Mesh, axis: TimeAxis) -> None:
        self.channels, self.mesh, self.axis = sorted(set(channels)), mesh, axis
        self._nodes: dict[tuple[bytes, bytes], tuple[Array, Array]] = {}
        self.runs = [
            (field, *run)
            for field in fields
            if set(self.channels).intersection(field.channels)
            for run in self._runs(field)
        ]
        self._first = np.array([0 if steps is None else steps[0] for _, steps, _, _ in self.runs])
        self._last = np.array([axis.count if steps is None else steps[-1] for _, steps, _, _ in self.runs])

    def _runs(self, field: Field) -> Iterable[tuple[Array | None, Array | None, bool]]:
        """(steps, their indices in the file, preliminary), such that no run has a step twice."""
        if field.stamps is None:
            yield None, None, False
            return
        steps = steps_on(self.axis, field.stamps.seconds)
        for preliminary in (False, True):
            left = np.flatnonzero((steps >= 0) & (field.preliminary == preliminary))
            while left.size:
                own, first = np.unique(steps[left], return_index=True)
                yield own, left[first], preliminary
                left = np.delete(left, first)

    def nodes(self, field: Field) -> tuple[Array, Array]:
        """For each row and column of the mesh, its index in the field's file, or -1."""
        plane, mesh = field.plane, self.mesh
        key = plane.y.tobytes(), plane.x.tobytes()
        if key not in self._nodes:
            self._nodes[key] = (
                match_axis(mesh.y, plane.y, False),
                match_axis(mesh.x, plane.x, mesh.in_degrees),
            )
        return self._nodes[key]

    def reads(self, span: range, box: Box) -> list[Read]:
        reads = []
        for i in np.flatnonzero((self._first < span.stop) & (self._last >= span.start)):
            field, steps, indices, preliminary = self.runs[i]
            all_rows, all_columns = self.nodes(field)
            rows, columns = Pick.of(all_rows[as_slice(box.rows)]), Pick.of(all_columns[as_slice(box.columns)])
            times = None
            if steps is not None and indices is not None:
                inside = slice(*np.searchsorted(steps, [span.start, span.stop]))
                stored, taken = np.unique(indices[inside], return_inverse=True)
                times = Pick(stored, taken, steps[inside] - span.start)
            if all(pick is None or pick.places.size for pick in (times, rows, columns)):
                reads.append(self._read(field, times, rows, columns, preliminary))
        return reads

    def _read(self, field: Field, times: Pick | None, rows: Pick, columns: Pick, preliminary: bool) -> Read:
        levels = [i for i, channel in enumerate(field.channels) if channel in self.channels]
        letters = {
            field.time_dimension: "t",
            field.level_dimension: "z",
            field.plane.y_dimension: "y",
            field.plane.x_dimension: "x",
        }
        roles = tuple(letters[name] if name in letters else field.picks[name] for name in field.dimensions)
        channels = tuple(field.channels[i] for i in levels)
        return Read(
            field.file, field.name, roles, channels, np.array(levels), times, rows, columns,
            field.factor, field.offset, field.precision, preliminary,
        )  # fmt: skip


def read_channels(reads: Sequence[Read], axis: TimeAxis, shape: tuple[int, int]) -> dict[Channel, Array]:
    """(step, row, column) in float32 for every channel that `reads` touch; NaN where no file has a value.

    Final data comes before preliminary, and otherwise files that overlap must agree.
    """
    result: dict[Channel, Array] = {}
    earlier: dict[Channel, list[Read]] = {}
    ordered = sorted(reads, key=lambda read: (read.preliminary, str(read.file)))
    for file, own in groupby(ordered, key=lambda read: read.file):
        with opened(file) as contents:
            variables = as_read(contents).variables
            for read in own:
                block = _values(variables[read.name], read)
                for level, channel in enumerate(read.channels):
                    if channel not in result:
                        result[channel] = np.full((axis.count, *shape), np.nan, np.float32)
                    _merge(result[channel], block[:, level], read, earlier.setdefault(channel, []), axis)
                    earlier[channel].append(read)
    return result


def _values(variable: Variable, read: Read) -> Array:
    """(step, level, row, column), in the order of the result."""
    picks = {"t": read.steps, "y": read.rows, "x": read.columns}
    stored = {letter: pick.stored for letter, pick in picks.items() if pick} | {"z": read.levels}
    values = variable.values(
        [stored[role] if isinstance(role, str) else np.array([role]) for role in read.roles], np.float32
    )
    present = [role for role in read.roles if isinstance(role, str)]
    values = values.reshape([len(stored[letter]) for letter in present])
    values = values.transpose([present.index(letter) for letter in "tzyx" if letter in present])
    values = np.expand_dims(values, [axis for axis, letter in enumerate("tzyx") if letter not in present])
    for letter, pick in picks.items():
        if pick and not np.array_equal(pick.taken, np.arange(len(pick.stored))):
            values = values.take(pick.taken, axis="tzyx".index(letter))

    quantity = read.channels[0].quantity
    low, high = _PLAUSIBLE.get(quantity, (-1e14, 1e14))
    if "wind" in quantity and np.fmax.reduce(np.abs(values), axis=None) > 99:
        marks = _SENTINELS[np.abs(_SENTINELS) > 360] if quantity.endswith("direction") else _SENTINELS
        values[np.isin(values, marks)] = np.nan
    if (read.factor, read.offset) != (1, 0):
        values = values * np.float32(read.factor) + np.float32(read.offset)
    if low == 0:  # packing can leave a calm just below zero
        values[(values < 0) & (values >= -read.precision)] = 0
    values[(values < low) | (values > high)] = np.nan
    return values


def _where(pick: Pick | None) -> Array | slice:
    if pick is None:
        return slice(None)
    first, last = int(pick.places[0]), int(pick.places[-1])
    return slice(first, last + 1) if last - first < len(pick.places) else pick.places


def _merge(target: Array, values: Array, read: Read, earlier: list[Read], axis: TimeAxis) -> None:
    places = tuple(_where(pick) for pick in (read.steps, read.rows, read.columns))
    if sum(not isinstance(place, slice) for place in places) > 1:
        places = np.ix_(*(np.arange(size)[place] for size, place in zip(target.shape, places, strict=True)))
    rivals = [other for other in earlier if _share_steps(other, read)]
    if rivals:
        old = target[places]
        if read.preliminary == rivals[0].preliminary:
            _refuse_if_unequal(old, values, read, rivals, axis)
        values = np.where(np.isnan(old), values, old)
    target[places] = values


def _share_steps(first: Read, second: Read) -> bool:
    if first.steps is None or second.steps is None:
        return True
    return bool(first.steps.places[0] <= second.steps.places[-1] and second.steps.places[0] <= first.steps.places[-1])


def _refuse_if_unequal(old: Array, new: Array, read: Read, rivals: list[Read], axis: TimeAxis) -> None:
    difference = np.abs(old - new)
    if read.channels[0].quantity.endswith("direction"):
        difference = np.minimum(difference, np.abs(360 - difference))
    unequal = difference > read.precision + max(rival.precision for rival in rivals) + 2e-3 + 1e-5 * np.abs(old)
    if unequal.any():
        at = np.unravel_index(unequal.argmax(), unequal.shape)
        step = int(read.steps.places[at[0]]) if read.steps else 0
        rival = next((other for other in rivals if other.steps is None or step in other.steps.places), rivals[0])
        raise InputError(
            f"{rival.name} in {rival.file} and {read.name} in {read.file} overlap but differ: {old[at]:.6g} against "
            f"{np.broadcast_to(new, old.shape)[at]:.6g} at {axis.stamp(step)}. Leave one of them out."
        )
