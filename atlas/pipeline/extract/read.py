"""Staging: read a record once, bring it to the wanted heights, and keep it so that tiles can read it by place."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from windatlas.core.arrays import Array, as_slice, spans
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.pipeline.checkpoints import Payload, Receipt, Work
from windatlas.pipeline.extract.partition import TASK_BYTES
from windatlas.pipeline.extract.pieces import Piece, Staged
from windatlas.science.spikes import SUSPECT_SPEED, find_spikes
from windatlas.sources.cf.fields import Channel
from windatlas.sources.quantities.recipe import Recipe
from windatlas.sources.reading import Planner, Read, read_channels

_BATCH_SAMPLES = 250_000  # keeps the arithmetic's temporary arrays small
_SPIKES_NAMED = 5
_MANY_LOCAL_PIECES = 100  # on a disk a read costs no request, and fewer than these are not worth a copy


@dataclass(frozen=True)
class Staging:
    """What every fetch task of one record shares."""

    recipe: Recipe
    mesh: Mesh
    axis: TimeAxis
    staged: Staged


@dataclass(frozen=True)
class Fetch:
    """`before` and `after` are for the steps next to the piece, and are read only to judge a suspect value."""

    piece: Piece
    reads: list[Read]
    before: list[Read]
    after: list[Read]


def fetches(staging: Staging, planner: Planner) -> Iterator[Fetch]:
    for piece in staging.staged.pieces():
        first, stop = piece.steps.start, piece.steps.stop
        yield Fetch(
            piece,
            *(planner.reads(span, piece.box) for span in (piece.steps, range(first - 1, first), range(stop, stop + 1))),
        )


def fetch(staging: Staging, task: Fetch) -> tuple[Payload, Receipt]:
    recipe, piece = staging.recipe, task.piece
    values = _read(staging, task.reads, piece.steps, piece.box)
    speeds = recipe.speeds(values)
    receipt = _remove_spikes(staging, task, speeds)

    result = np.empty((recipe.slots, *piece.box.shape, recipe.field_count, len(piece.steps)), np.float32)
    for batch in map(as_slice, spans(len(piece.steps), max(_BATCH_SAMPLES // piece.box.size, 16))):
        own = {channel: array[batch] for channel, array in values.items()}
        for height, wind in zip(result, recipe.convert(own, speeds[:, batch], staging.mesh, piece.box), strict=True):
            height[..., batch] = wind.transpose(2, 3, 0, 1)
    del values, speeds

    receipt |= recipe.tally(result)
    valid = np.isfinite(result[:, :, :, 0]).sum(axis=(0, 1, 2))
    receipt["present"] = base64.b64encode(np.packbits(valid > 0).tobytes()).decode()
    receipt["gaps"] = bool(((valid > 0) & (valid < len(result) * piece.box.size)).any())
    return [strip for height in result for strip in staging.staged.encode(height)], receipt


def _read(staging: Staging, reads: Sequence[Read], steps: range, box: Box) -> dict[Channel, Array]:
    values = read_channels(reads, staging.axis.part(steps), box.shape)
    absent = np.broadcast_to(np.float32("nan"), (len(steps), *box.shape))
    return {channel: values.get(channel, absent) for channel in staging.recipe.channels}


def _remove_spikes(staging: Staging, task: Fetch, speeds: Array) -> Receipt:
    """Blank spurious values in `speeds` (level, step, row, column), and say where they were."""
    level, step, row, column = suspect = np.unravel_index(np.flatnonzero(speeds > SUSPECT_SPEED), speeds.shape)
    steps, box = task.piece.steps, task.piece.box
    neighbours = []
    for shift, edge, reads in ((-1, 0, task.before), (1, len(steps) - 1, task.after)):
        beside = speeds[level, (step + shift).clip(0, len(steps) - 1), row, column]
        if (at_edge := step == edge).any():
            outside = staging.recipe.speeds(
                _read(staging, reads, range(steps[edge] + shift, steps[edge] + shift + 1), box)
            )
            beside[at_edge] = outside[level[at_edge], 0, row[at_edge], column[at_edge]]
        neighbours.append(beside)

    level, step, row, column = spikes = tuple(index[find_spikes(speeds[suspect], *neighbours)] for index in suspect)
    examples = []
    for i in range(min(len(step), _SPIKES_NAMED)):
        longitude, latitude = (own[row[i], column[i]] for own in staging.mesh.lonlat(box))
        examples.append(
            f"{speeds[spikes][i]:.0f} m/s at {staging.axis.stamp(steps[step[i]])}, latitude {latitude:.2f}, "
            f"longitude {longitude:.2f}, {staging.recipe.speed_names[level[i]]}"
        )
    speeds[spikes] = np.nan
    return {"spikes": len(step), "examples": examples}


@dataclass(frozen=True)
class Outcome:
    """`present` marks the steps with any value; `has_gaps` is whether some nodes lack one at those."""

    present: Array
    has_gaps: bool
    has_direction: bool
    notes: list[str]
    lacks_density: bool = False


def outcome(role: str, staged: Staged, receipts: Mapping[str, Receipt]) -> Outcome:
    anywhere, everywhere = np.zeros(len(staged.steps), bool), np.ones(len(staged.steps), bool)
    ordered = []
    for piece in staged.pieces():
        ordered.append(receipts[piece.key])
        bits = np.frombuffer(base64.b64decode(ordered[-1]["present"]), np.uint8)
        present = np.unpackbits(bits, count=len(piece.steps)).astype(bool)
        anywhere[as_slice(piece.steps)] |= present
        everywhere[as_slice(piece.steps)] &= present
    notes = []
    if spikes := sum(receipt["spikes"] for receipt in ordered):
        examples = [example for receipt in ordered for example in receipt["examples"]][:_SPIKES_NAMED]
        more = "; and more" * (spikes > len(examples))
        notes.append(
            f"{spikes} spurious wind{'s' * (spikes > 1)} in the {role} counted as missing: {'; '.join(examples)}{more}."
        )
    lacking = sum(receipt.get("without_density", 0) for receipt in ordered) / (staged.heights * staged.box.size)
    if lacking > 0.01 * anywhere.sum():
        notes.append(
            f"Temperature or pressure is missing at {lacking / anywhere.sum():.0%} of the steps; "
            "each node's mean air density stands in, or 1.225 where it has none at all."
        )
    has_gaps = any(receipt["gaps"] for receipt in ordered) or bool((anywhere != everywhere).any())
    return Outcome(anywhere, has_gaps, any(receipt.get("direction") for receipt in ordered), notes, lacking > 0)


def regrouped(work: Work, staged: Staged, steps: range, block: int, tiles: int) -> Staged | None:
    """A layout with pieces of `block` steps, where so many tiles would each read so many short ones that it pays."""
    blocks = [steps.start + span.start for span in spans(len(steps), block)]
    if len(staged.time_edges) - 1 <= 4 * len(blocks) or tiles <= 4:
        return None
    if work.atlas.is_local and len(staged.time_edges) < _MANY_LOCAL_PIECES:
        return None
    nodes = max(TASK_BYTES // (4 * staged.heights * staged.fields * min(block, len(steps))), 1)
    box = staged.box
    columns = min(max(nodes // staged.strip, 1), len(box.columns))
    rows = max(nodes // columns // staged.strip, 1) * staged.strip
    regrouped = replace(
        staged,
        stage=f"{staged.stage}-by-place",
        time_edges=(*blocks, steps.stop),
        row_edges=(*box.rows[::rows], box.rows.stop),
        column_edges=(*box.columns[::columns], box.columns.stop),
    )
    # Where a new piece is no larger than a tile's own nodes, regrouping only adds requests.
    return regrouped if (len(regrouped.row_edges) - 1) * (len(regrouped.column_edges) - 1) < tiles / 2 else None


def regroup(shared: tuple[Work, Staged], piece: Piece) -> tuple[Payload, Receipt]:
    work, staged = shared
    rows, columns = (index.ravel() for index in np.meshgrid(piece.box.rows, piece.box.columns, indexing="ij"))
    payload: list[memoryview] = []
    for height in range(staged.heights):
        nodes = staged.read(work.folder, height, piece.steps, rows, columns)
        payload += staged.encode(nodes.reshape(*piece.box.shape, *nodes.shape[1:]))
    return payload, {}
