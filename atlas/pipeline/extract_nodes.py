"""The values of an extract: reading a piece of a record, and reading the nodes back for a tile."""

import base64
import math
import zlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from windatlas.core.arrays import Array, as_slice, ceil_div, ratio, spans
from windatlas.core.timeaxis import TimeAxis
from windatlas.core.wording import plural
from windatlas.geo.grid import Box, Grid, bilinear
from windatlas.geo.mesh import Mesh, surrounding_box
from windatlas.pipeline.checkpoints import Checkpoint, Receipt
from windatlas.pipeline.pieces import Piece, PieceLayout
from windatlas.science import grouping
from windatlas.science.atmosphere import STANDARD_AIR_DENSITY
from windatlas.science.grouping import Availability
from windatlas.science.stencil import Stencil
from windatlas.science.timeseries import SUSPECT_SPEED, find_spikes
from windatlas.sources.quantities.recipe import InputSpec, Recipe, Values
from windatlas.sources.quantities.wind import WindRecipe
from windatlas.sources.reading import Read, ReadPlanner, read_channels
from windatlas.storage.location import Location

_ZERO = 0.005  # m/s; packing with an offset leaves a zero slightly off
_FEW_NODES = 4  # so many can be calm together,
_LONG_RUN = 24  # but not for so many steps. One node alone proves nothing.
_RUNS_NAMED = 5
_WINDY = -1


_SPIKES_NAMED = 5
_BATCH_SAMPLES = 250_000  # keeps the arithmetic's temporary arrays small


@dataclass(frozen=True)
class Coverage:
    """Which steps of a record turned out to have values."""

    present: Array  # (step,): whether any node has a value
    has_direction: bool
    has_gaps: bool = False  # some nodes lack a value at a step where others have one
    lacks_density: bool = False  # at some steps that have a wind


@dataclass(frozen=True, kw_only=True)
class Extract:
    """The part of a record that an atlas needs, at the atlas's heights."""

    folder: Location
    pieces: PieceLayout
    mesh: Mesh
    recipe: Recipe  # says what its slots and fields are
    axis: TimeAxis
    steps: range  # where `axis` lies among the steps of `pieces` and `coverage`
    block_length: int
    calibrates: bool
    coverage: Coverage

    @property
    def present(self) -> Array:
        return self.coverage.present[as_slice(self.steps)]

    @cached_property
    def availability(self) -> Availability:
        return Availability(self.axis, self.axis.count_by_month(self.present))

    @property
    def blocks(self) -> list[range]:
        return list(spans(self.axis.count, self.block_length))

    def around(self, x: Array, y: Array, crs: str) -> "ExtractNodes":
        return ExtractNodes(self, x, y, crs)


class Nodes(ABC):
    """What gives some cells their series: nodes, and a stencil from them to the cells that are `inside`."""

    stencil: Stencil
    inside: Array

    def __init__(self, extract: Extract) -> None:
        self.extract, self.blocks, self.has_gaps = extract, extract.blocks, extract.coverage.has_gaps

    @abstractmethod
    def read(self, slot: int, block: range) -> Array:
        """Read (node, field, step) for a block of steps. The array is valid until the next read."""

    def at_steps(self, slot: int, steps: Array) -> Array:
        """Read (node, field, step) at the ascending `steps`."""
        parts = []
        for block in self.blocks:
            within = steps[(steps >= block.start) & (steps < block.stop)]
            if within.size:
                parts.append(self.read(slot, block).take(within - block.start, axis=2))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)

    def mean_density(self, slot: int) -> Array:
        """Return each node's mean air density in kg/m3, or the standard density for a node that has none."""
        total = count = np.zeros(())
        for block in self.blocks:
            density = self.read(slot, block)[:, -1]
            total = total + np.nansum(density, axis=1, dtype=float)
            count = count + np.isfinite(density).sum(axis=1)
        return np.nan_to_num(ratio(total, count), nan=STANDARD_AIR_DENSITY).astype(np.float32)

    def month_weights(self, slot: int) -> Array:
        """Return the weights (cell, month). The nodes are read for this only if some have gaps of their own."""
        axis = self.extract.axis
        weights = np.tile(self.extract.availability.month_weights, (len(self.inside), 1))
        if self.has_gaps and self.inside.any():
            present = np.concatenate([np.isfinite(self.read(slot, block)[:, 0]) for block in self.blocks], axis=1)
            quartets, quartet_of_cell = np.unique(self.stencil.corners, axis=0, return_inverse=True)
            for number, corners in enumerate(quartets):
                counts = axis.count_by_month(present[corners].all(axis=0))
                weights[quartet_of_cell.ravel() == number] = grouping.month_weights(counts, axis.steps_per_month)
        return weights


class ExtractNodes(Nodes):
    """An extract's nodes around the places `x`, `y`. Only those in use are read, and the last block is cached."""

    def __init__(self, extract: Extract, x: Array, y: Array, crs: str) -> None:
        super().__init__(extract)
        extracted = extract.pieces.box
        row, column = extract.mesh.positions(x, y, crs)
        self.inside = (row >= extracted.rows[0]) & (row <= extracted.rows[-1])
        self.inside &= (column >= extracted.columns[0]) & (column <= extracted.columns[-1])
        row[~self.inside] = column[~self.inside] = np.nan

        box = surrounding_box(row, column) or extracted
        stencil = bilinear(row, column, box)
        used, corners = np.unique(stencil.corners, return_inverse=True)
        self.stencil = Stencil(corners.reshape(-1, 4).astype(np.int32), stencil.weights)
        row, column = np.divmod(used, len(box.columns))
        self.rows, self.columns = box.rows.start + row, box.columns.start + column
        self._last_read: dict[tuple[int, range], Array] = {}

    def read(self, slot: int, block: range) -> Array:
        if (slot, block) not in self._last_read:
            self._last_read.clear()
            extract = self.extract
            steps = extract.steps[as_slice(block)]
            self._last_read[slot, block] = extract.pieces.read(extract.folder, slot, steps, self.rows, self.columns)
        return self._last_read[slot, block]

    def restrict_to_sea(self, on_land: Array) -> None:
        """Share the weight of nodes that never have a value among the others. Land by such a node gets none."""
        if not (self.has_gaps and self.inside.any()):
            return
        at_sea = np.any([np.isfinite(self.read(0, block)[:, 0]).any(axis=1) for block in self.blocks], axis=0)
        corners, wet = self.stencil.corners, at_sea[self.stencil.corners]
        weights = self.stencil.weights * wet
        self.inside &= (weights.sum(axis=1) > 0) & (wet.all(axis=1) | ~on_land)
        weights /= np.where(self.inside, weights.sum(axis=1), np.nan)[:, None]
        heaviest = np.take_along_axis(corners, np.nan_to_num(weights).argmax(axis=1)[:, None], axis=1)
        self.stencil = Stencil(np.where(wet, corners, heaviest), weights)

    def at_cells(self, values: Array, cells: slice, ignoring_gaps: bool = False) -> Array:
        """Interpolate one field (node, step) to (cell, step)."""
        corners, weights = values[self.stencil.corners[cells]], self.stencil.weights[cells, :, None]
        if not ignoring_gaps:
            return np.asarray((corners * weights).sum(axis=1))
        total = (weights * np.isfinite(corners)).sum(axis=1)
        return np.asarray(np.nansum(corners * weights, axis=1) / np.where(total > 0, total, np.float32("nan")))


@dataclass(frozen=True)
class ReadContext:
    """What the tasks that read one record share."""

    recipe: Recipe
    mesh: Mesh
    axis: TimeAxis
    pieces: PieceLayout

    def values(self, reads: Sequence[Read], steps: range, box: Box) -> Values:
        by_channel = read_channels(reads, self.axis.part(steps), box.shape)
        absent = np.broadcast_to(np.float32("nan"), (len(steps), *box.shape))
        return {channel: by_channel.get(channel, absent) for channel in self.recipe.channels}


@dataclass(frozen=True)
class PieceReads:
    """The reads of one piece. `before` and `after` are for the steps next to it, to judge a suspect value."""

    piece: Piece
    inside: list[Read]
    before: list[Read]
    after: list[Read]

    @classmethod
    def of(cls, piece: Piece, planner: ReadPlanner) -> Self:
        start, stop = piece.steps.start, piece.steps.stop
        return cls(
            piece,
            inside=planner.reads(piece.steps, piece.box),
            before=planner.reads(range(start - 1, start), piece.box),
            after=planner.reads(range(stop, stop + 1), piece.box),
        )


@dataclass(frozen=True, kw_only=True)
class PieceReceipt(Receipt):
    """What the task that read one piece saw in its values."""

    present_bits: str  # in Base64, a bit for each step with any value
    has_gaps: bool
    has_direction: bool
    without_density: int  # samples that have a wind
    spikes: int
    spike_examples: list[str]
    zero_counts: str  # from `count_zeros`

    def present(self, step_count: int) -> Array:
        bits = np.frombuffer(base64.b64decode(self.present_bits), np.uint8)
        return np.unpackbits(bits, count=step_count).astype(bool)


def read_piece(reading: ReadContext, task: PieceReads) -> Checkpoint[PieceReceipt]:
    """Read one piece of a record, blank its spurious winds, and bring it to the atlas's heights."""
    recipe, box, step_count = reading.recipe, task.piece.box, len(task.piece.steps)
    values = reading.values(task.inside, task.piece.steps, box)
    speeds = recipe.speeds(values)
    spikes = _find_spikes(reading, task, speeds)
    examples = _describe_spikes(reading, task.piece, speeds, spikes)
    speeds[spikes] = np.nan
    zero_counts = count_zeros(speeds)

    result = np.empty((recipe.slots, *box.shape, recipe.field_count, step_count), np.float32)
    for steps in map(as_slice, spans(step_count, max(_BATCH_SAMPLES // box.size, 16))):
        batch = {channel: array[steps] for channel, array in values.items()}
        for slot, fields in zip(result, recipe.convert(batch, speeds[:, steps], reading.mesh, box), strict=True):
            slot[..., steps] = fields.transpose(2, 3, 0, 1)
    del values, speeds, batch

    by_field = np.moveaxis(result, 3, 0)
    has_value = np.isfinite(by_field[0])
    with_direction = isinstance(recipe, WindRecipe) and recipe.with_direction
    with_density = isinstance(recipe, WindRecipe) and recipe.with_density
    valid = has_value.sum(axis=(0, 1, 2))
    receipt = PieceReceipt(
        present_bits=base64.b64encode(np.packbits(valid > 0).tobytes()).decode(),
        has_gaps=bool(((valid > 0) & (valid < recipe.slots * box.size)).any()),
        has_direction=with_direction and bool(np.isfinite(by_field[1]).any()),
        without_density=int((has_value & np.isnan(by_field[-1])).sum()) if with_density else 0,
        spikes=len(spikes[0]),
        spike_examples=examples,
        zero_counts=zero_counts,
    )
    return Checkpoint(receipt, [strip for slot in result for strip in reading.pieces.encode(slot)])


def find_coverage(
    spec: InputSpec, pieces: PieceLayout, by_key: Mapping[str, PieceReceipt]
) -> tuple[Coverage, list[str]]:
    """Find a record's coverage from the receipts of its pieces, with warnings about its values."""
    in_any_piece, in_every_piece = np.zeros(len(pieces.steps), bool), np.ones(len(pieces.steps), bool)
    for piece in pieces.all():
        present = by_key[piece.key].present(len(piece.steps))
        in_any_piece[as_slice(piece.steps)] |= present
        in_every_piece[as_slice(piece.steps)] &= present

    receipts, notes = [by_key[piece.key] for piece in pieces.all()], []
    if spikes := sum(receipt.spikes for receipt in receipts):
        examples = [example for receipt in receipts for example in receipt.spike_examples][:_SPIKES_NAMED]
        if spikes > len(examples):
            examples.append("and more")
        notes.append(f"{plural(spikes, 'spurious wind')} in the {spec.role} counted as missing: {'; '.join(examples)}.")
    without_density = sum(receipt.without_density for receipt in receipts) / (pieces.slots * pieces.box.size)
    if without_density > 0.01 * in_any_piece.sum():
        notes.append(
            f"Temperature or pressure is missing at {without_density / in_any_piece.sum():.0%} of the steps. The grid "
            "point's mean air density is used there, or 1.225 kg/m3 where it has none at all."
        )
    coverage = Coverage(
        present=in_any_piece,
        has_direction=any(receipt.has_direction for receipt in receipts),
        has_gaps=any(receipt.has_gaps for receipt in receipts) or bool((in_any_piece != in_every_piece).any()),
        lacks_density=without_density > 0,
    )
    return coverage, notes


def _find_spikes(reading: ReadContext, task: PieceReads, speeds: Array) -> tuple[Array, ...]:
    """Return the indices of the spurious values in `speeds` (level, step, row, column)."""
    suspects = np.unravel_index(np.flatnonzero(speeds > SUSPECT_SPEED), speeds.shape)
    level, step, row, column = suspects
    steps = task.piece.steps

    def neighbours(shift: int, edge: int, reads: list[Read]) -> Array:
        beside: Array = speeds[level, (step + shift).clip(0, len(steps) - 1), row, column]
        if (at_edge := step == edge).any():
            beyond = steps[edge] + shift
            outside = reading.recipe.speeds(reading.values(reads, range(beyond, beyond + 1), task.piece.box))
            beside[at_edge] = outside[level[at_edge], 0, row[at_edge], column[at_edge]]
        return beside

    is_spike = find_spikes(speeds[suspects], neighbours(-1, 0, task.before), neighbours(1, len(steps) - 1, task.after))
    return tuple(index[is_spike] for index in suspects)


def _describe_spikes(reading: ReadContext, piece: Piece, speeds: Array, spikes: tuple[Array, ...]) -> list[str]:
    examples = []
    for level, step, row, column in np.transpose(spikes)[:_SPIKES_NAMED]:
        longitude, latitude = reading.mesh.lonlat(piece.box)
        examples.append(
            f"{speeds[level, step, row, column]:.0f} m/s at {reading.axis.stamp(piece.steps[step])}, "
            f"latitude {latitude[row, column]:.2f}, longitude {longitude[row, column]:.2f}, "
            f"{reading.recipe.speed_names[level]}"
        )
    return examples


def count_zeros(speeds: Array) -> str:
    """Count the nodes with a zero in `speeds` (level, step, row, column) where none has a wind, for a receipt."""
    counts = np.full(speeds.shape[:2], _WINDY, "<i4")
    is_still = ~(np.fmax.reduce(speeds, axis=(2, 3)) > _ZERO)
    counts[is_still] = np.isfinite(speeds[is_still]).sum(axis=(1, 2))
    return base64.b64encode(zlib.compress(counts.tobytes())).decode()


def describe_zeros(
    role: str, level_names: Sequence[str], axis: TimeAxis, pieces: PieceLayout, counts_by_key: Mapping[str, str]
) -> list[str]:
    """Warn of steps at which the wind is zero over the whole field, as where an archive fills gaps with zeros."""
    zeros = np.zeros((len(level_names), len(pieces.steps)), np.int32)
    is_windy = np.zeros(zeros.shape, bool)
    for piece in pieces.all():
        counts = np.frombuffer(zlib.decompress(base64.b64decode(counts_by_key[piece.key])), "<i4")
        counts = counts.reshape(len(level_names), len(piece.steps))
        zeros[:, as_slice(piece.steps)] += counts
        is_windy[:, as_slice(piece.steps)] |= counts == _WINDY
    zeros[is_windy] = 0

    is_suspect = zeros > _FEW_NODES
    for level, nodes in enumerate(zeros):
        for run in _runs(nodes > 1):
            if len(run) >= _LONG_RUN:
                is_suspect[level, as_slice(run)] = True
    runs = _runs(np.asarray(is_suspect.any(axis=0)))
    if not runs:
        return []
    named = [" to ".join(dict.fromkeys([axis.stamp(run[0]), axis.stamp(run[-1])])) for run in runs[:_RUNS_NAMED]]
    if len(runs) > len(named):
        named.append("and more")
    levels = ", ".join(name for name, steps in zip(level_names, is_suspect, strict=True) if steps.any())
    return [
        f"The wind in the {role} ({levels}) is zero at every node in {plural(sum(map(len, runs)), 'step')}: "
        f"{'; '.join(named)}. Such zeros usually stand for missing data, but they count as calms and lower the mean. "
        "Mark them as missing in the files, or choose a period without them."
    ]


def _runs(holds: Array) -> list[range]:
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def nodes_per_tile(grid: Grid, box: Box, tile: int) -> int:
    """Estimate the most nodes of `box` that one tile reads."""
    return math.prod(
        min(ceil_div(tile * nodes, cells) + 1, 2 * tile, nodes)
        for nodes, cells in zip(box.shape, (grid.ny, grid.nx), strict=True)
    )
