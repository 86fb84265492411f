"""Which steps of a record turned out to have values, from the receipts of its pieces."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array, as_slice
from windatlas.core.wording import plural
from windatlas.pipeline.extract.read import SPIKES_NAMED, PieceReceipt
from windatlas.pipeline.pieces.layout import PieceLayout
from windatlas.sources.quantities.recipe import InputSpec


@dataclass(frozen=True)
class Coverage:
    present: Array  # (step,): whether any node has a value
    has_direction: bool
    has_gaps: bool = False  # some nodes lack a value at a step where others have one
    lacks_density: bool = False  # at some steps that have a wind


def find_coverage(
    spec: InputSpec, pieces: PieceLayout, by_key: Mapping[str, PieceReceipt]
) -> tuple[Coverage, list[str]]:
    """The coverage, and warnings about the values."""
    in_any_piece, in_every_piece = np.zeros(len(pieces.steps), bool), np.ones(len(pieces.steps), bool)
    for piece in pieces.all():
        present = by_key[piece.key].present(len(piece.steps))
        in_any_piece[as_slice(piece.steps)] |= present
        in_every_piece[as_slice(piece.steps)] &= present

    receipts, notes = [by_key[piece.key] for piece in pieces.all()], []
    if spikes := sum(receipt.spikes for receipt in receipts):
        examples = [example for receipt in receipts for example in receipt.spike_examples][:SPIKES_NAMED]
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
