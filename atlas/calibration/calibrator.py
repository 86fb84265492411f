"""What a calibration method does for a build, and what the build gives it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol, Self

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import TimeAxis
from windatlas.geo.grid import Grid
from windatlas.geo.mesh import Mesh
from windatlas.layers import Layer
from windatlas.published.series import CalibrationSites
from windatlas.science.climate import Stencil, Transform
from windatlas.settings import Settings
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.quantities.recipe import Input, InputSpec


class NodeReader(Protocol):
    """A record's nodes around some places. `stencil` interpolates from them to those places."""

    stencil: Stencil

    def at_steps(self, slot: int, steps: Array) -> Array:
        """(node, field, step) at the height numbered `slot`, for ascending steps of the extract's `axis`."""


class ExtractView(Protocol):
    """A record after it was read."""

    @property
    def axis(self) -> TimeAxis:
        """From its first value to its last, for a series; else as it was asked for."""

    @property
    def present(self) -> Array:
        """(step,): whether any node has a value."""

    def around(self, x: Array, y: Array, crs: str) -> NodeReader: ...


@dataclass(frozen=True)
class Tile:
    """Some cells, and by role the nodes around them: the source's, and those of the method's inputs."""

    x: Array
    y: Array
    crs: str
    nodes: Mapping[str, NodeReader]


@dataclass(frozen=True, kw_only=True)
class ReferenceFiles:
    """What a method reads by itself, being no gridded record. An atlas is known by these as by its other inputs."""

    files: Sequence[SourceFile]  # a `version` must change with the content; without one, no value is ever reused
    variables: Sequence[str] = ()
    levels: Sequence[float] = ()
    period: tuple[int, int] | None = None  # the years that they stand for


@dataclass(frozen=True)
class Probe:
    """The source at one place, which may lie outside the atlas, at heights and steps of a method's choice."""

    latitude: float
    longitude: float
    heights: tuple[float, ...]
    axis: TimeAxis


class Calibrator(ABC):
    """The build calls `inputs`, `plan`, `for_atlas`, `learn`, `prepare` and `fit`, in that order.

    It must pickle, to reach the workers.
    """

    lineage: ClassVar[str]  # ends the sentence "Wind every hour from 1991 to 2020, interpolated ..., and"
    layers: ClassVar[Sequence[Layer]] = ()
    why_empty: ClassVar[str] = ""  # ends "Cells are outside the records or without values, or"
    has_known_error: ClassVar[bool] = True  # without it, the atlas gets no limits and no P90

    @classmethod
    @abstractmethod
    def inputs(cls, settings: Settings) -> list[InputSpec]:
        """The gridded records to read besides the source. The first lends the atlas its default grid."""

    @classmethod
    def default_heights(cls, settings: Settings) -> tuple[float, ...]:
        """For settings that name none, where the reference is not among `inputs` and has a say."""
        return ()

    @classmethod
    @abstractmethod
    def plan(cls, settings: Settings, inputs: Mapping[str, Input]) -> Self:
        """Keep the settings that the method needs, and refuse what metadata shows to be wrong."""

    def sector_count(self) -> int | None:
        """The sectors of its transforms, where the method has a say in `calibration.sectors`."""
        return None

    def layers_to_make(self) -> Sequence[Layer]:
        """Those of `layers` that its inputs allow."""
        return self.layers

    def steps_to_extract(self) -> Mapping[str, TimeAxis]:
        """By role, where a part of an input's period is enough."""
        return {}

    def default_mesh(self) -> Mesh | None:
        """Lends the atlas its default grid, in place of an input."""
        return None

    def for_atlas(self, grid: Grid, heights: tuple[float, ...]) -> tuple[Self, list[str]]:
        """Learn the atlas's cells and heights. Returns the calibrator that goes on, and any warnings for the plan."""
        return self, []

    def extrapolated(self, heights: tuple[float, ...], of_source: tuple[float, ...]) -> tuple[float, ...]:
        """Those of the atlas's `heights` at which the calibrated wind is extrapolated, given where the source's is."""
        return of_source

    def reference_files(self) -> ReferenceFiles | None:
        """Every file that the method reads besides its `inputs`."""
        return None

    def probes(self) -> Mapping[str, Probe]:
        """By the roles that their extracts are to have. One that holds no value gets no extract."""
        return {}

    def learn(self, extracts: Mapping[str, ExtractView]) -> tuple[Self, list[str]]:
        """As `prepare`, but only in a build, so that it may read values. `windatlas plan` has none."""
        return self, []

    def sites(self) -> CalibrationSites | None:
        """The measured sites that it has learnt from, to be stored with the atlas."""
        return None

    def prepare(self, extracts: Mapping[str, ExtractView]) -> tuple[Self, list[str]]:
        """Do what is done once for the whole domain. Returns the calibrator that will fit, and any warnings."""
        return self, []

    @abstractmethod
    def fit(self, tile: Tile, height: int) -> Transform:
        """The transform of each cell, at the height with that number. It is also the subject of `layers`."""

    def full_counts(self) -> Mapping[str, float]:
        """For layers that count steps, what a cell without gaps holds. Cells with far fewer are reported."""
        return {}

    def bytes_per_cell(self) -> int:
        """The memory that `fit` takes, for `windatlas plan`."""
        return 0
