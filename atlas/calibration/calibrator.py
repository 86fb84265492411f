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
from windatlas.science.climate import Transform
from windatlas.science.stencil import Stencil
from windatlas.settings import Settings
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.quantities.recipe import Input, InputSpec


class NodeReader(Protocol):
    """A record's nodes around some places. `stencil` interpolates from them to those places."""

    stencil: Stencil

    def at_steps(self, slot: int, steps: Array) -> Array:
        """Read (node, field, step) at the height numbered `slot`, for ascending steps of the extract's `axis`."""


class ExtractView(Protocol):
    """A record after it was read, as a calibration sees it."""

    @property
    def axis(self) -> TimeAxis:
        """The steps from the first value to the last for a series, and else those that were asked for."""

    @property
    def present(self) -> Array:
        """Whether any node has a value, for each step."""

    def around(self, x: Array, y: Array, crs: str) -> NodeReader:
        """Return the nodes around the places `x`, `y`, which are in `crs`."""


@dataclass(frozen=True)
class Tile:
    """Some cells, and by role the nodes around them: the source's, and those of the method's inputs."""

    x: Array
    y: Array
    crs: str
    nodes: Mapping[str, NodeReader]


@dataclass(frozen=True, kw_only=True)
class ReferenceFiles:
    """The files that a method reads by itself. They identify an atlas as its other inputs do."""

    files: Sequence[SourceFile]  # a `version` must change with the content; without one, no value is ever reused
    variables: Sequence[str] = ()
    levels: Sequence[float] = ()
    period: tuple[int, int] | None = None  # the years that they stand for


@dataclass(frozen=True)
class Probe:
    """A request for the source at one place, also outside the atlas, at heights and steps of a method's choice."""

    latitude: float
    longitude: float
    heights: tuple[float, ...]
    axis: TimeAxis


class Calibrator(ABC):
    """A method of calibration. It must pickle, to reach the workers.

    The build calls `inputs`, `plan`, `for_atlas`, `learn`, `prepare` and `fit`, in that order.
    """

    lineage: ClassVar[str]  # ends the sentence "Wind every hour from 1991 to 2020, interpolated ..., and"
    layers: ClassVar[Sequence[Layer]] = ()
    why_empty: ClassVar[str] = ""  # ends "Cells are outside the records or without values, or"
    has_known_error: ClassVar[bool] = True  # without it, the atlas gets no limits and no P90

    @classmethod
    @abstractmethod
    def inputs(cls, settings: Settings) -> list[InputSpec]:
        """List the gridded records to read besides the source. The first gives the atlas its default grid."""

    @classmethod
    def default_heights(cls, settings: Settings) -> tuple[float, ...]:
        """Return the atlas's heights in m if the settings name none, for a reference that is not in `inputs`."""
        return ()

    @classmethod
    @abstractmethod
    def plan(cls, settings: Settings, inputs: Mapping[str, Input]) -> Self:
        """Make the calibrator from the settings that it needs, and refuse what metadata shows to be wrong."""

    def sector_count(self) -> int | None:
        """Count the sectors of the transforms, or return None to leave that to `calibration.sectors`."""
        return None

    def layers_to_make(self) -> Sequence[Layer]:
        """Return those of `layers` that the inputs allow."""
        return self.layers

    def steps_to_extract(self) -> Mapping[str, TimeAxis]:
        """Return the steps to read, by role, for the inputs of which a part is enough."""
        return {}

    def default_mesh(self) -> Mesh | None:
        """Return the mesh that gives the atlas its default grid, in place of an input's."""
        return None

    def for_atlas(self, grid: Grid, heights: tuple[float, ...]) -> tuple[Self, list[str]]:
        """Learn the atlas's cells and heights. Returns the calibrator that goes on, and any warnings for the plan."""
        return self, []

    def extrapolated(self, heights: tuple[float, ...], of_source: tuple[float, ...]) -> tuple[float, ...]:
        """Return the `heights` at which the calibrated wind is extrapolated, given those of the source."""
        return of_source

    def reference_files(self) -> ReferenceFiles | None:
        """Return every file that the method reads besides its `inputs`."""
        return None

    def probes(self) -> Mapping[str, Probe]:
        """Return the probes, by the roles that their extracts get. One that holds no value gets no extract."""
        return {}

    def learn(self, extracts: Mapping[str, ExtractView]) -> tuple[Self, list[str]]:
        """Do as `prepare` does, but with leave to read values. Only a build calls it, and `windatlas plan` does not."""
        return self, []

    def sites(self) -> CalibrationSites | None:
        """Return the measured sites that it has learnt from, to be stored with the atlas."""
        return None

    def prepare(self, extracts: Mapping[str, ExtractView]) -> tuple[Self, list[str]]:
        """Do what is done once for the whole domain. Returns the calibrator that will fit, and any warnings."""
        return self, []

    @abstractmethod
    def fit(self, tile: Tile, height: int) -> Transform:
        """Fit the transform of each cell at the height with that number. The result is also the subject of `layers`."""

    def full_counts(self) -> Mapping[str, float]:
        """Return what a cell without gaps holds in each layer that counts steps. Cells with far fewer are reported."""
        return {}

    def bytes_per_cell(self) -> int:
        """Estimate the memory that `fit` takes for each cell."""
        return 0
