"""Step 2: read each record, or what is kept of it, and lay it out so that it is cheap to read by place.

`read` fills each of an `extraction`'s pieces, `coverage` finds which steps have values, `zeros` which have nothing but
zeros, and `rechunk` joins pieces that are too short. Later steps read the result through `nodes`.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from windatlas.core.errors import DamagedExtractError, InputError
from windatlas.pipeline.checkpoints import Receipt
from windatlas.pipeline.extract import read, rechunk
from windatlas.pipeline.extract.coverage import find_coverage
from windatlas.pipeline.extract.extraction import Extraction
from windatlas.pipeline.extract.nodes import Extract
from windatlas.pipeline.extract.zeros import describe_zeros
from windatlas.pipeline.keep import disown, keep
from windatlas.pipeline.pieces.partition import task_bytes
from windatlas.pipeline.runner import Batch, Runner
from windatlas.sources.quantities.wind import WindRecipe

_Read = tuple[Extraction, dict[str, read.PieceReceipt]]


def extract(runner: Runner, extractions: Iterable[Extraction]) -> tuple[dict[str, Extract], list[str]]:
    """The extracts by role, and what a user should know about them."""
    extracts, notes = {}, []
    for extraction, receipts in _read_all(runner, list(extractions)):
        spec = extraction.input.spec
        coverage, remarks = find_coverage(spec, extraction.pieces, receipts)
        notes += remarks + _zero_fields(extraction, receipts)
        if coverage.present.any():
            extracts[spec.role] = _rechunk(runner, extraction, extraction.result(runner.work.folder, coverage))
            if not spec.calibrates:
                notes += _missing_steps(spec.role, extracts[spec.role])
        elif not spec.is_optional:
            raise InputError(
                f"The {spec.role} ({extraction.input.record.origin}) holds only missing values from "
                f"{extraction.input.axis} in the area of the grid. Check the period, the bounds and the files."
            )
    return extracts, notes


def _read_all(runner: Runner, planned: list[Extraction]) -> Iterable[_Read]:
    """Remote records are read side by side, as each mostly waits. Two that are kept in one folder must take turns."""
    folders = [extraction.request.folder for extraction in planned if extraction.request]
    waits = not runner.work.atlas.is_local or any(extraction.planner.is_remote for extraction in planned)
    if waits and len(planned) > 1 and len(set(folders)) == len(folders):
        return runner.side_by_side([partial(_keep_and_read, runner, extraction) for extraction in planned])
    return (_keep_and_read(runner, extraction) for extraction in planned)


def _keep_and_read(runner: Runner, planned: Extraction) -> _Read:
    if planned.request is None:
        return planned, _read(runner, planned)
    mended: set[str] = set()
    while True:
        stores = keep(planned.request, runner.for_work, runner.progress)
        extraction = planned.from_kept(stores)
        try:
            return extraction, _read(runner, extraction)
        except DamagedExtractError as error:
            disown(stores, error, mended, runner.progress)


def _read(runner: Runner, extraction: Extraction) -> dict[str, read.PieceReceipt]:
    pieces = extraction.pieces
    batch = Batch(
        title=f"Reading the {extraction.input.spec.role}",
        group=pieces.group,
        function=read.read_piece,
        receipt_type=read.PieceReceipt,
        shared=read.Reading(extraction.input.recipe, extraction.planner.mesh, extraction.input.axis, pieces),
        tasks=((piece.key, read.PieceReads.of(piece, extraction.planner)) for piece in pieces.all()),
        count=pieces.count,
        task_bytes=task_bytes(extraction.planner, pieces),
        reads_remotely=extraction.planner.is_remote,
    )
    return runner.run(batch)


def _rechunk(runner: Runner, extraction: Extraction, short: Extract) -> Extract:
    pieces = rechunk.longer_pieces(short, extraction.readers.count)
    if pieces is None:
        return short
    batch = Batch(
        title=f"Regrouping the {extraction.input.spec.role}",
        group=pieces.group,
        function=rechunk.join,
        receipt_type=Receipt,
        shared=short,
        tasks=((piece.key, piece) for piece in pieces.all()),
        count=pieces.count,
    )
    runner.run(batch)
    return replace(short, pieces=pieces)


def _zero_fields(extraction: Extraction, receipts: dict[str, read.PieceReceipt]) -> list[str]:
    input = extraction.input
    if not isinstance(input.recipe, WindRecipe):  # waves are zero under ice
        return []
    counts = {key: receipt.zero_counts for key, receipt in receipts.items()}
    return describe_zeros(input.spec.role, input.recipe.speed_names, input.axis, extraction.pieces, counts)


def _missing_steps(role: str, series: Extract) -> list[str]:
    if series.present.all():
        return []
    whose, counted = ("source's", ", and counted in coverage") if role == "source" else (f"{role}'", "")
    return [
        f"{(~series.present).sum():,} of the {whose} {series.axis.count:,} steps have no values, "
        f"first at {series.axis.stamp(int(series.present.argmin()))}. They are skipped{counted}."
    ]
