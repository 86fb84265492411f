"""Join the short pieces of an archive that is chunked by time step into long ones, where that saves requests."""

from dataclasses import replace

from windatlas.pipeline.checkpoints import Checkpoint, Receipt
from windatlas.pipeline.extract.nodes import Extract
from windatlas.pipeline.pieces import partition
from windatlas.pipeline.pieces.layout import Edges, Piece, PieceLayout

_MANY_LOCAL_PIECES = 100  # on a disk a read costs no request, and fewer than these are not worth a copy


def longer_pieces(extract: Extract, reader_count: int) -> PieceLayout | None:
    """A layout with pieces of one block each; None unless so many readers would fetch so many pieces that it pays."""
    short, box = extract.pieces, extract.pieces.box
    block_starts = extract.steps[:: extract.block_length]
    if short.edges.period_count <= 4 * len(block_starts) or reader_count <= 4:
        return None
    if extract.folder.is_local and len(short.edges.steps) < _MANY_LOCAL_PIECES:
        return None
    node_bytes = 4 * short.slots * short.fields * min(extract.block_length, len(extract.steps))
    nodes = max(partition.TASK_BYTES // node_bytes, 1)
    columns = min(max(nodes // short.strip, 1), len(box.columns))
    rows = max(nodes // columns // short.strip, 1) * short.strip
    edges = Edges(
        steps=(*block_starts, extract.steps.stop),
        rows=(*box.rows[::rows], box.rows.stop),
        columns=(*box.columns[::columns], box.columns.stop),
    )
    if edges.area_count >= reader_count / 2:  # a piece is then no larger than what one reader takes anyway
        return None
    return replace(short, group=f"{short.group}-by-place", edges=edges)


def join(extract: Extract, piece: Piece) -> Checkpoint[Receipt]:
    short = extract.pieces
    slots = (short.read_box(extract.folder, slot, piece.steps, piece.box) for slot in range(short.slots))
    return Checkpoint(Receipt(), [strip for values in slots for strip in short.encode(values)])
