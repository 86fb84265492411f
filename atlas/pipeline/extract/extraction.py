"""The plan for extracting one record."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.pipeline.extract.coverage import Coverage
from windatlas.pipeline.extract.nodes import Extract
from windatlas.pipeline.keep.request import Request
from windatlas.pipeline.pieces.layout import PieceLayout
from windatlas.pipeline.pieces.partition import partition
from windatlas.sources.cf.fields import Channel
from windatlas.sources.quantities.recipe import Input
from windatlas.sources.quantities.wind import WindRecipe
from windatlas.sources.reading import ReadPlanner
from windatlas.sources.versions import StepVersions, step_versions
from windatlas.sources.year_store import YearStore
from windatlas.storage.location import Location


@dataclass(frozen=True)
class Window:
    """The nodes of a record that a grid needs."""

    mesh: Mesh
    box: Box
    covered: float  # the share of the grid's cells that lie among them


@dataclass(frozen=True)
class Readers:
    """How an extract will be read back, which decides how it is best laid out."""

    count: int
    rows: int  # of nodes, that one takes
    block_length: Callable[[int], int]  # the steps that one takes at a time, from the number of all


@dataclass(frozen=True)
class Edition:
    """Tells one state of a record's values from another, from metadata alone."""

    digest: str  # changes when the values are known to have changed
    proof: str | None  # the same only where they are the same; None where nothing can show that


@dataclass(frozen=True)
class Extraction:
    input: Input
    window: Window
    readers: Readers
    planner: ReadPlanner
    pieces: PieceLayout
    request: Request | None  # where the record is kept, and then read from there

    @classmethod
    def plan(cls, input: Input, window: Window, readers: Readers, request: Request | None) -> Self:
        recipe = input.recipe
        planner = ReadPlanner(input.record.fields, recipe.channels, window.mesh, input.axis)
        edges = partition(planner, window.box, values_kept=recipe.slots * recipe.field_count)
        strip = min(max(readers.rows, 2), 16)
        pieces = PieceLayout(input.spec.role, recipe.slots, recipe.field_count, edges, strip)
        return cls(input, window, readers, planner, pieces, request)

    def from_kept(self, stores: Sequence[YearStore]) -> Self:
        """The same extraction, read from the years that are kept."""
        fields = [field for store in stores for field in store.fields()]
        planner = ReadPlanner(fields, self.planner.channels, self.window.mesh, self.input.axis)
        edges = partition(planner, self.window.box, values_kept=self.pieces.slots * self.pieces.fields)
        # The edges follow the stores' chunks, which need not be the same when a build is resumed.
        group = f"{self.pieces.group}/{_digest(repr(edges).encode())}"
        return replace(self, planner=planner, pieces=replace(self.pieces, group=group, edges=edges))

    @property
    def edition(self) -> Edition:
        return self._edition_of(self.planner.channels)

    @property
    def edition_of_series(self) -> Edition:
        """Without the air's density, which only layers are made from."""
        recipe = self.input.recipe
        return (
            self._edition_of(replace(recipe, with_density=False).channels)
            if isinstance(recipe, WindRecipe)
            else self.edition
        )

    @cached_property
    def _versions(self) -> StepVersions:
        return step_versions(self.planner)

    def _edition_of(self, channels: Iterable[Channel]) -> Edition:
        versions = self._versions
        digest = _digest(b"".join(versions.by_channel[channel].tobytes() for channel in sorted(set(channels))))
        if self.request and (versions.is_assumed or self.request.index.is_refreshed):
            return Edition(digest, digest + self.request.index.generation)
        return Edition(digest, None if versions.is_assumed else digest)

    def result(self, folder: Location, coverage: Coverage) -> Extract:
        """The extract whose pieces are in `folder`. A series leaves out the empty steps at either end."""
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
            block_length=self.readers.block_length(len(steps)),
            calibrates=self.input.spec.calibrates,
            coverage=coverage,
        )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
