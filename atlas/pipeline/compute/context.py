"""What the tile and layer tasks share. It is settled after staging, when the record's gaps are known."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from windatlas.calibration.pairing import Pairing, require_enough
from windatlas.core.arrays import Array, as_slice
from windatlas.core.errors import InputError
from windatlas.geo.mesh import Mesh
from windatlas.layers import LAYERS, Layer, Scope, Span, supported
from windatlas.pipeline.checkpoints import Work
from windatlas.pipeline.extract.pieces import Staged
from windatlas.pipeline.extract.read import Outcome
from windatlas.pipeline.planning.plan import Input, Plan, require_period
from windatlas.science import completeness
from windatlas.science.extremes import overreach
from windatlas.sources.quantities.waves import WaveRecipe
from windatlas.sources.quantities.wind import WindRecipe
from windatlas.store.layout import Layout, series_steps


@dataclass(frozen=True)
class StagedInput:
    """`steps` are those of the staged record that are used: padding at either end is not."""

    mesh: Mesh
    staged: Staged
    steps: range
    has_gaps: bool
    span: Span
    block: int  # the steps that a tile reads at a time
    lacks_density: bool = False  # at some steps that have a wind


@dataclass(frozen=True)
class Job:
    work: Work
    layout: Layout
    inputs: Mapping[str, StagedInput]  # by role, as in the plan
    pairing: Pairing | None  # with source steps counted on the atlas's axis
    land: bytes | None
    skips_land: bool

    @cached_property
    def sections(self) -> list[list[Layer]]:
        """The layers in each part of a tile's record: a part for each height, then one for those without."""
        layers = self.layout.layers
        with_height = [layer for layer in layers if layer.has_height]
        return [with_height] * len(self.layout.scope.heights) + [[layer for layer in layers if not layer.has_height]]

    @cached_property
    def section_edges(self) -> Array:
        """Where each section starts in a tile's record, in values per cell."""
        sizes = [sum(int(np.prod(layer.shape(self.layout.scope))) for layer in layers) for layers in self.sections]
        return np.cumsum([0, *sizes])


def make_job(plan: Plan, work: Work, outcomes: Mapping[str, Outcome]) -> tuple[Job, list[str]]:
    """`outcomes` are by role. Also gives what a user should know."""
    settings, notes = plan.settings, [note for outcome in outcomes.values() for note in outcome.notes]
    inputs = {
        role: _staged_input(own, outcomes[role])
        for role, own in plan.inputs.items()
        if role != "gusts" or outcomes[role].present.any()
    }
    source = inputs["source"]
    if settings.period:
        require_period(source.span.axis, settings.period, "period", "source")
    for role in inputs.keys() - {"reference"}:
        axis, present = inputs[role].span.axis, outcomes[role].present[as_slice(inputs[role].steps)]
        if missing := int((~present).sum()):
            whose, counted = ("source's", ", and counted in coverage") if role == "source" else (f"{role}'", "")
            notes.append(
                f"{missing:,} of the {whose} {axis.count:,} steps have no values, "
                f"first at {axis.stamp(int(present.argmin()))}. They are skipped{counted}."
            )

    pairing = None
    if plan.pairing:
        both = outcomes["source"].present[plan.pairing.source_steps]
        both &= outcomes["reference"].present[plan.pairing.indices].all(axis=1)
        require_enough(int(both.sum()), source.span.axis, plan.pairing.axis)
        pairing = plan.pairing.keeping(both)
        pairing = replace(pairing, source_steps=pairing.source_steps - source.steps.start)
        if absent := _month_names(
            np.setdiff1d(np.arange(12), source.span.axis.month_number(pairing.source_steps) % 12)
        ):
            notes.append(f"The calibration has no pairs in {absent}, so a season may bias it. Use a whole year.")

    scope = _scope(plan, inputs, outcomes["source"].has_direction)
    layers, left_out = supported(LAYERS.values(), scope)
    layout = Layout(plan.grid, scope, tuple(layer.name for layer in layers), plan.tile, settings.series.store)
    return Job(work, layout, inputs, pairing, plan.land, settings.coast.skip_land), notes + _cautions(scope) + left_out


def _staged_input(planned: Input, outcome: Outcome) -> StagedInput:
    role, staging = planned.record.role, planned.staging
    if not outcome.present.any():
        raise InputError(
            f"The {role} ({planned.record.origin}) holds only missing values from {planned.axis} in the area "
            "of the grid. Check the period, the bounds and the files."
        )
    first, last = np.flatnonzero(outcome.present)[[0, -1]].tolist()
    steps = staging.staged.steps if role == "reference" else range(first, last + 1)  # its steps are paired already
    axis = planned.axis.part(steps)
    span = Span(axis, axis.count_by_month(outcome.present[as_slice(steps)]))
    block = len(steps) if role == "reference" else series_steps(len(steps))[1]
    return StagedInput(staging.mesh, staging.staged, steps, outcome.has_gaps, span, block, outcome.lacks_density)


def _scope(plan: Plan, inputs: Mapping[str, StagedInput], has_direction: bool) -> Scope:
    settings, recipe = plan.settings, plan.source.staging.recipe
    from_pressure = settings.source.kind == "pressure"
    scope = Scope(
        settings.layers,
        plan.heights,
        *inputs["source"].span,
        has_direction=has_direction or from_pressure,
        calibration_sectors=settings.calibration.sectors if plan.pairing else 0,
        has_density=isinstance(recipe, WindRecipe) and recipe.with_density,
        turbines=plan.turbines,
        pressure=settings.pressure if from_pressure else None,
        others={role: inputs[role].span for role in ("gusts", "waves") if role in inputs},
    )
    if "waves" in inputs and isinstance(waves := plan.inputs["waves"].staging.recipe, WaveRecipe):
        return replace(scope, wave_components=waves.components, wave_measures=waves.offers)
    return scope


def _cautions(scope: Scope) -> list[str]:
    notes = []
    for role, span in {"wind": Span(scope.axis, scope.valid), **scope.others}.items():
        notes += overreach(role, scope.settings.return_periods, span.years_from(scope.settings.year_start_month))
    if (thin := completeness.months_worth(scope.valid, scope.axis.steps_per_month) < 0.5).any():
        notes.append(
            f"The source has little or nothing of {_month_names(np.flatnonzero(thin))}: "
            f"the layers describe {scope.axis}, and no climate."
        )
    if (
        scope.pressure
        and scope.pressure.sea_roughness == "waves"
        and scope.others["waves"].axis.years != scope.axis.years
    ):
        notes.append(
            f"The waves are for {scope.others['waves'].axis}; at other times the sea's roughness is Charnock's."
        )
    return notes


def _month_names(months: Array) -> str:
    return ", ".join(calendar.month_abbr[month + 1] for month in months)
