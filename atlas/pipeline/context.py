"""Settle what the atlas holds. That takes the extracts, because the layers depend on which steps have values."""

import calendar
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from windatlas.calibration.calibrator import Calibrator
from windatlas.layers import Layer, Scope, supported
from windatlas.pipeline.checkpoints import Work
from windatlas.pipeline.extract_nodes import Extract
from windatlas.pipeline.plan import Land, Plan, rotor_cautions
from windatlas.pipeline.plan_inputs import require_period
from windatlas.published.layout import Layout
from windatlas.science.design_wind import TEN_MINUTES
from windatlas.science.extremes import extrapolation_warning
from windatlas.sources.cf.parents import inherits_calibration
from windatlas.sources.quantities.surface import WaveRecipe
from windatlas.sources.quantities.wind import WindRecipe

TILES = "tiles"
_INHERITED_CALIBRATION = (
    "The atlas gets no confidence limits and no P90, because it is built from an atlas that is or may be calibrated, "
    "and a series does not hold the error of a calibration. To get them, build from that atlas's own inputs."
)


@dataclass(frozen=True)
class CheckpointSection:
    """Where the layers of one height, or those without a height, lie in a tile's checkpoint.

    A section holds its layers one after the other, as planes (row, column) of float32. Nothing in the checkpoint names
    them, which is why a build's fingerprint covers the code and the list of layers.
    """

    height: int | None  # its number among the atlas's heights
    layers: list[Layer]
    shapes: dict[str, tuple[int, ...]]  # of each layer, in one cell
    planes: range


@dataclass(frozen=True, kw_only=True)
class Context:
    """What was settled: all that the tasks that compute and assemble an atlas share. It is sent to every worker."""

    work: Work
    layout: Layout
    extracts: Mapping[str, Extract]  # by role
    calibrator: Calibrator | None
    land: Land
    reusable_shards: frozenset[str] = frozenset()  # of the published atlas, which need not be written again

    @property
    def scope(self) -> Scope:
        return self.layout.scope

    @property
    def takes_spectra(self) -> bool:
        """Whether the pass over time must also find the source's spectrum, for the 10-minute correction."""
        is_wanted = any(layer.made_from == "spectrum" for layer in self.layout.layers)
        return is_wanted and self.scope.wind.axis.step > TEN_MINUTES

    @cached_property
    def sections(self) -> list[CheckpointSection]:
        """The sections of a tile's checkpoint: one for each height, then one for the layers without a height."""
        return _sections_of(self.layout)


def select_layers(plan: Plan, work: Work, extracts: Mapping[str, Extract]) -> tuple[Context, list[str]]:
    """Settle what the atlas holds. Returns the context, and the warnings about the atlas's limits."""
    if period := plan.settings.period:
        require_period(extracts["source"].axis, period, "period", "source")
    calibrator, notes = plan.calibrator.prepare(extracts) if plan.calibrator else (None, [])
    scope = _scope(plan, extracts)
    layers, left_out = supported(plan.layers, scope)
    layout = Layout(plan.grid, scope, tuple(layers), plan.tile, plan.settings.series.store)
    context = Context(work=work, layout=layout, extracts=extracts, calibrator=calibrator, land=plan.land)
    if inherits_calibration(plan.parents):
        notes = [*notes, _INHERITED_CALIBRATION]
    return context, [*notes, *_cautions(scope), *left_out]


def _sections_of(layout: Layout) -> list[CheckpointSection]:
    sections, start = [], 0
    for height in (*range(len(layout.scope.heights)), None):
        layers = [layer for layer in layout.layers if layer.has_height == (height is not None)]
        shapes = {layer.name: layer.shape(layout.scope) for layer in layers}
        stop = start + sum(map(math.prod, shapes.values()))
        sections.append(CheckpointSection(height, layers, shapes, range(start, stop)))
        start = stop
    return sections


def _scope(plan: Plan, extracts: Mapping[str, Extract]) -> Scope:
    settings, calibrator, source = plan.settings, plan.calibrator, extracts["source"]
    is_from_pressure = settings.source.kind == "pressure"
    scope = Scope(
        settings=settings.layers,
        heights=plan.heights,
        extrapolated_heights=plan.extrapolated_heights,
        wind=source.availability,
        has_direction=source.coverage.has_direction or is_from_pressure,
        has_density=isinstance(source.recipe, WindRecipe) and source.recipe.with_density,
        calibration_sectors=(calibrator.sector_count() or settings.calibration.sectors) if calibrator else 0,
        has_known_error=(not calibrator or calibrator.has_known_error) and not inherits_calibration(plan.parents),
        turbines=tuple(turbine.curve for turbine in plan.turbines),
        rotor_cautions=tuple(rotor_cautions(plan.turbines, plan.heights)),
        pressure=settings.pressure if is_from_pressure else None,
        others={role: extracts[role].availability for role in ("gusts", "waves") if role in extracts},
    )
    if "waves" in extracts and isinstance(waves := extracts["waves"].recipe, WaveRecipe):
        return replace(scope, wave_components=waves.components, wave_measures=waves.offers)
    return scope


def _cautions(scope: Scope) -> list[str]:
    """Warn of return periods far beyond a record's length, of missing months, and of waves that cover too little."""
    notes = []
    for role, record in {"wind": scope.wind, **scope.others}.items():
        notes += extrapolation_warning(
            role, scope.settings.return_periods, record.count_years(scope.settings.year_start_month)
        )
    if thin := [calendar.month_abbr[month + 1] for month in range(12) if scope.wind.months_worth[month] < 0.5]:
        notes.append(
            f"The source has few or no values for {', '.join(thin)}, so the layers describe only {scope.wind.axis} and "
            "not the climate of a whole year."
        )
    if scope.pressure and scope.pressure.sea_roughness == "waves":
        waves = scope.others["waves"].axis
        if waves.years != scope.wind.axis.years:
            notes.append(
                f"The waves cover only {waves}. At other times, the sea's roughness follows Charnock's relation."
            )
    return notes


def tile_key(index: tuple[int, int]) -> str:
    return f"{TILES}/{index[0]}-{index[1]}"
