"""Step 2: read each record, and lay it out so that it is cheap to read by place."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from windatlas.core.errors import DamagedExtractError, InputError
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.pipeline import extract_nodes
from windatlas.pipeline.cache import invalidate_year, update_cache
from windatlas.pipeline.cache_index import CacheRequest
from windatlas.pipeline.checkpoints import Checkpoint, Receipt
from windatlas.pipeline.extract_nodes import Coverage, Extract, describe_zeros, find_coverage
from windatlas.pipeline.pieces import TASK_BYTES, Edges, Piece, PieceLayout, partition, task_bytes
from windatlas.pipeline.runner import Batch, Runner
from windatlas.sources.cf.fields import Channel
from windatlas.sources.quantities.recipe import Input
from windatlas.sources.quantities.wind import WindRecipe
from windatlas.sources.reading import ReadPlanner
from windatlas.sources.versions import RecentVersions, StepVersions, recent_versions, step_versions
from windatlas.sources.year_store import YearStore
from windatlas.storage.location import Location

_MANY_LOCAL_PIECES = 100  # on a disk a read costs no request, and fewer than these are not worth a copy


@dataclass(frozen=True)
class Window:
    """The nodes of a record that a grid needs."""

    mesh: Mesh
    box: Box
    covered: float  # the share of the grid's cells that lie among them


@dataclass(frozen=True)
class ReadPattern:
    """How an extract will be read back, which decides how it is best laid out."""

    count: int
    rows: int  # of nodes, that one takes
    block_length: Callable[[int], int]  # the steps that one takes at a time, from the number of all


@dataclass(frozen=True)
class Edition:
    """What tells one state of a record's values from another, from metadata alone."""

    digest: str  # changes when the values are known to have changed
    proof: str | None  # the same only where they are the same; None where nothing can show that
    unlisted: str = ""  # for an archive that does not show all changes, a digest of its server and its recent chunks


@dataclass(frozen=True)
class Extraction:
    """The plan for extracting one record."""

    input: Input
    window: Window
    read_pattern: ReadPattern
    planner: ReadPlanner
    pieces: PieceLayout
    request: CacheRequest | None  # where the record is cached, and then read from there

    @classmethod
    def plan(cls, input: Input, window: Window, read_pattern: ReadPattern, request: CacheRequest | None) -> Self:
        recipe = input.recipe
        planner = ReadPlanner(input.record.fields, recipe.channels, window.mesh, input.axis)
        edges = partition(planner, window.box, output_values=recipe.slots * recipe.field_count)
        strip = min(max(read_pattern.rows, 2), 16)
        pieces = PieceLayout(input.spec.role, recipe.slots, recipe.field_count, edges, strip)
        return cls(input, window, read_pattern, planner, pieces, request)

    def from_cache(self, stores: Sequence[YearStore]) -> Self:
        """Return the same extraction, read from the cached years."""
        fields = [field for store in stores for field in store.fields()]
        planner = ReadPlanner(fields, self.planner.channels, self.window.mesh, self.input.axis)
        edges = partition(planner, self.window.box, output_values=self.pieces.slots * self.pieces.fields)
        # The edges follow the stores' chunks, which need not be the same when a build is resumed.
        group = f"{self.pieces.group}/{_digest(repr(edges).encode())}"
        return replace(self, planner=planner, pieces=replace(self.pieces, group=group, edges=edges))

    @property
    def edition(self) -> Edition:
        return self._edition_of(self.planner.channels)

    @property
    def edition_of_series(self) -> Edition:
        """The edition without the channels of the air's density, which only layers are made from."""
        recipe = self.input.recipe
        return (
            self._edition_of(replace(recipe, with_density=False).channels)
            if isinstance(recipe, WindRecipe)
            else self.edition
        )

    @cached_property
    def _versions(self) -> StepVersions:
        return step_versions(self.planner)

    @cached_property
    def _recent(self) -> RecentVersions:
        return recent_versions(self._versions, self.input.record.axis, self.window.mesh, self.window.box)

    def _edition_of(self, channels: Iterable[Channel]) -> Edition:
        channels, request = sorted(set(channels)), self.request
        digest = _digest(b"".join(self._versions.by_channel[channel].tobytes() for channel in channels))
        if not self._versions.is_assumed:
            generation = request.index.generation if request and request.index.is_refreshed else ""
            return Edition(digest, digest + generation)
        recent = b"".join(self._recent.by_channel[channel].tobytes() for channel in channels)
        proof = digest + request.index.generation if request and self._recent.is_proof else None
        return Edition(digest, proof, unlisted=_digest(self.input.inventory.servers.encode() + recent))

    def result(self, folder: Location, coverage: Coverage) -> Extract:
        """Describe the extract whose pieces are in `folder`. A series leaves out the empty steps at either end."""
        steps = range(self.input.axis.count)
        if not self.input.spec.calibrates:
            first, last = np.flatnonzero(coverage.present)[[0, -1]].tolist()
            steps = range(first, last + 1)
        return Extract(
            folder=folder,
            pieces=self.pieces,
            mesh=self.window.mesh,
            recipe=self.input.recipe,
            axis=self.input.axis.part(steps),
            steps=steps,
            block_length=self.read_pattern.block_length(len(steps)),
            calibrates=self.input.spec.calibrates,
            coverage=coverage,
        )


def extract(runner: Runner, extractions: Iterable[Extraction]) -> tuple[dict[str, Extract], list[str]]:
    """Read every record. Returns the extracts by role, and the warnings about their values."""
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


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


_Read = tuple[Extraction, dict[str, extract_nodes.PieceReceipt]]


def _read_all(runner: Runner, planned: list[Extraction]) -> Iterable[_Read]:
    """Read the records, side by side if they are remote, as each mostly waits. Two in one cache take turns."""
    folders = [extraction.request.folder for extraction in planned if extraction.request]
    waits = not runner.work.atlas.is_local or any(extraction.planner.is_remote for extraction in planned)
    if waits and len(planned) > 1 and len(set(folders)) == len(folders):
        return runner.side_by_side([partial(_cache_and_read, runner, extraction) for extraction in planned])
    return (_cache_and_read(runner, extraction) for extraction in planned)


def _cache_and_read(runner: Runner, planned: Extraction) -> _Read:
    """Read a record, through the cache if it has one. A cached year that proves damaged is fetched again."""
    if planned.request is None:
        return planned, _read(runner, planned)
    repaired: set[str] = set()
    while True:
        stores = update_cache(planned.request, runner.for_work, runner.progress)
        extraction = planned.from_cache(stores)
        try:
            return extraction, _read(runner, extraction)
        except DamagedExtractError as error:
            invalidate_year(stores, error, repaired, runner.progress)


def _read(runner: Runner, extraction: Extraction) -> dict[str, extract_nodes.PieceReceipt]:
    pieces = extraction.pieces
    batch = Batch(
        title=f"Reading the {extraction.input.spec.role}",
        group=pieces.group,
        function=extract_nodes.read_piece,
        receipt_type=extract_nodes.PieceReceipt,
        shared=extract_nodes.ReadContext(
            extraction.input.recipe, extraction.planner.mesh, extraction.input.axis, pieces
        ),
        tasks=((piece.key, extract_nodes.PieceReads.of(piece, extraction.planner)) for piece in pieces.all()),
        count=pieces.count,
        task_bytes=task_bytes(extraction.planner, pieces),
        reads_remotely=extraction.planner.is_remote,
    )
    return runner.run(batch)


def _zero_fields(extraction: Extraction, receipts: dict[str, extract_nodes.PieceReceipt]) -> list[str]:
    input = extraction.input
    if not isinstance(input.recipe, WindRecipe):  # waves are zero under ice
        return []
    counts = {key: receipt.zero_counts for key, receipt in receipts.items()}
    return describe_zeros(input.spec.role, input.recipe.speed_names, input.axis, extraction.pieces, counts)


def _rechunk(runner: Runner, extraction: Extraction, short: Extract) -> Extract:
    pieces = longer_pieces(short, extraction.read_pattern.count)
    if pieces is None:
        return short
    batch = Batch(
        title=f"Regrouping the {extraction.input.spec.role}",
        group=pieces.group,
        function=join,
        receipt_type=Receipt,
        shared=short,
        tasks=((piece.key, piece) for piece in pieces.all()),
        count=pieces.count,
    )
    runner.run(batch)
    return replace(short, pieces=pieces)


def longer_pieces(extract: Extract, reader_count: int) -> PieceLayout | None:
    """Lay out pieces of one block each, for an archive that is chunked by time step.

    Returns None unless so many readers would fetch so many short pieces that joining them saves requests.
    """
    short, box = extract.pieces, extract.pieces.box
    block_starts = extract.steps[:: extract.block_length]
    if short.edges.period_count <= 4 * len(block_starts) or reader_count <= 4:
        return None
    if extract.folder.is_local and len(short.edges.steps) < _MANY_LOCAL_PIECES:
        return None
    node_bytes = 4 * short.slots * short.fields * min(extract.block_length, len(extract.steps))
    nodes = max(TASK_BYTES // node_bytes, 1)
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
    """Make one long piece from the short ones."""
    short = extract.pieces
    slots = (short.read_box(extract.folder, slot, piece.steps, piece.box) for slot in range(short.slots))
    return Checkpoint(Receipt(), [strip for values in slots for strip in short.encode(values)])


def _missing_steps(role: str, series: Extract) -> list[str]:
    if series.present.all():
        return []
    whose, counted = ("source's", ", and counted in coverage") if role == "source" else (f"{role}'", "")
    return [
        f"{(~series.present).sum():,} of the {whose} {series.axis.count:,} steps have no values, "
        f"first at {series.axis.stamp(int(series.present.argmin()))}. They are skipped{counted}."
    ]
