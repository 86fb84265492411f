"""The task that reads one piece of a record, blanks its spurious winds and brings it to the atlas's heights."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from windatlas.core.arrays import Array, as_slice, spans
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.pipeline.checkpoints import Checkpoint, Receipt
from windatlas.pipeline.extract.zeros import count_zeros
from windatlas.pipeline.pieces.layout import Piece, PieceLayout
from windatlas.science.timeseries import SUSPECT_SPEED, find_spikes
from windatlas.sources.quantities.recipe import Recipe, Values
from windatlas.sources.quantities.wind import WindRecipe
from windatlas.sources.reading import Read, ReadPlanner, read_channels

SPIKES_NAMED = 5
_BATCH_SAMPLES = 250_000  # keeps the arithmetic's temporary arrays small


@dataclass(frozen=True)
class Reading:
    """What the tasks of one record share."""

    recipe: Recipe
    mesh: Mesh
    axis: TimeAxis
    pieces: PieceLayout

    def values(self, reads: Sequence[Read], steps: range, box: Box) -> Values:
        found = read_channels(reads, self.axis.part(steps), box.shape)
        absent = np.broadcast_to(np.float32("nan"), (len(steps), *box.shape))
        return {channel: found.get(channel, absent) for channel in self.recipe.channels}


@dataclass(frozen=True)
class PieceReads:
    """`before` and `after` are for the steps next to the piece, and are read only to judge a suspect value."""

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


def read_piece(reading: Reading, task: PieceReads) -> Checkpoint[PieceReceipt]:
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


def _find_spikes(reading: Reading, task: PieceReads, speeds: Array) -> tuple[Array, ...]:
    """The indices of the spurious values in `speeds` (level, step, row, column)."""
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


def _describe_spikes(reading: Reading, piece: Piece, speeds: Array, spikes: tuple[Array, ...]) -> list[str]:
    examples = []
    for level, step, row, column in np.transpose(spikes)[:SPIKES_NAMED]:
        longitude, latitude = reading.mesh.lonlat(piece.box)
        examples.append(
            f"{speeds[level, step, row, column]:.0f} m/s at {reading.axis.stamp(piece.steps[step])}, "
            f"latitude {latitude[row, column]:.2f}, longitude {longitude[row, column]:.2f}, "
            f"{reading.recipe.speed_names[level]}"
        )
    return examples
