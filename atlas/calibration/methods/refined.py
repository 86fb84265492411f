"""KNMI's method with sectors, a veer, the annual and daily cycles and a tail, each as far as the data support it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from windatlas.calibration.calibrator import ExtractView, Tile
from windatlas.calibration.methods import weibull
from windatlas.core.arrays import Array, as_slice, spans
from windatlas.layers import declaration
from windatlas.layers.declaration import HOUR, MONTH, SPEED, Layer, Scope
from windatlas.science import kernels
from windatlas.science.refined import MAX_TAIL_EXPONENT, MIN_MONTHS_OF_YEAR, SECTORS, PairTimes, RefinedFit, fit_refined
from windatlas.science.refinement import ANNUAL, DAILY, HALF_DAILY, terms_at
from windatlas.settings import Settings
from windatlas.sources.quantities.recipe import Input, InputSpec

_BATCH = 250_000  # pairs at a time
_PARAMETERS = ("calibration_sectors",)
_FORMULA = (
    "The refined method: U' = scale * U^exponent, in m/s, times the factors of the annual and daily cycles, up to the "
    "start of the tail. The sectors share the exponent, and their scales differ as far as the data support it."
)
_TAIL = (
    "Above the calibrated speed at which the tail starts, U' grows as the source's speed to the tail's exponent, which "
    f"is fitted to the reference's strong winds and is at most {MAX_TAIL_EXPONENT}."
)
_PLAIN = {layer.name: layer for layer in weibull.LAYERS}


def _factors(fit: RefinedFit, terms: Array, cycles: Sequence[slice]) -> Array:
    """Return the factors (cell, time) that `cycles` put on the speed, given the harmonics' terms (term, time)."""
    by_term = fit.refinement.cycles[:, :, None] * terms
    return np.asarray(np.exp(np.sum([by_term[:, cycle].sum(axis=1) for cycle in cycles], axis=0)))


def _monthly_factors(fit: RefinedFit, scope: Scope) -> Array:
    middles = (MONTH.values(scope) - 0.5) / 12
    return _factors(fit, terms_at(middles, np.zeros_like(middles)), [ANNUAL])


def _hourly_factors(fit: RefinedFit, scope: Scope) -> Array:
    of_day = HOUR.values(scope) / 24
    return _factors(fit, terms_at(np.zeros_like(of_day), of_day), [DAILY, HALF_DAILY])


VEER = Layer(
    name="calibration_veer",
    title="Calibration veer",
    units="degree",
    method=(
        "What is added to the source's direction, clockwise: the mean turn to the reference's direction, weighted by "
        "speed. It is linear between the sectors' centres."
    ),
    compute=lambda fit, _: fit.refinement.veer,
    dimensions=_PLAIN["calibration_scale"].dimensions,
    needs=(declaration.REFERENCE, declaration.DIRECTION),
    parameters=_PARAMETERS,
    made_from="calibration",
    palette="cividis",
    cog=False,
)

LAYERS = [
    replace(_PLAIN["calibration_scale"], method=_FORMULA, parameters=_PARAMETERS),
    replace(_PLAIN["calibration_exponent"], method=_FORMULA, parameters=_PARAMETERS, cog=False),
    weibull.UNCERTAINTY,
    _PLAIN["calibration_pairs"],
    VEER,
    Layer(
        name="calibration_monthly_factor",
        title="Calibration factor by month",
        units="1",
        method=(
            "The factor on the speed in the middle of each month, from one annual harmonic. It is 1 where the data "
            f"support none, or lie in under {MIN_MONTHS_OF_YEAR} months of the year."
        ),
        compute=_monthly_factors,
        dimensions=(MONTH,),
        needs=(declaration.REFERENCE,),
        made_from="calibration",
        palette="cividis",
        cog=False,
    ),
    Layer(
        name="calibration_hourly_factor",
        title="Calibration factor by hour",
        units="1",
        method="The factor on the speed at each hour, from up to two daily harmonics; 1 where the data support none.",
        compute=_hourly_factors,
        dimensions=(HOUR,),
        needs=(declaration.REFERENCE, declaration.HOURS),
        made_from="calibration",
        palette="cividis",
        cog=False,
    ),
    Layer(
        name="calibration_tail_start",
        title="Start of the calibration's tail",
        units=SPEED,
        method=_TAIL,
        compute=lambda fit, _: fit.refinement.knee,
        needs=(declaration.REFERENCE,),
        made_from="calibration",
        palette="cividis",
        cog=False,
    ),
    Layer(
        name="calibration_tail_exponent",
        title="Exponent of the calibration's tail",
        units="1",
        method=_TAIL,
        compute=lambda fit, _: fit.exponent[:, -1] * (1 + fit.refinement.bend),
        needs=(declaration.REFERENCE,),
        made_from="calibration",
        palette="cividis",
        cog=False,
    ),
]


@dataclass(frozen=True)
class Method(weibull.PairedMethod):
    """The refined calibration on a finer model. `science.refined.fit_refined` has its equations."""

    lineage: ClassVar = "calibrated against a reference by Weibull transformation, refined by direction and time"
    layers: ClassVar = LAYERS

    has_veer: bool

    @classmethod
    def inputs(cls, settings: Settings) -> list[InputSpec]:
        return [replace(spec, wants_direction=True) for spec in super().inputs(settings)]

    @classmethod
    def plan(cls, settings: Settings, inputs: Mapping[str, Input]) -> Self:
        plain, has_direction = weibull.Method.plan(settings, inputs), inputs["source"].has_direction
        sectors = SECTORS if has_direction and plain.sectors == 1 else plain.sectors
        has_veer = has_direction and inputs["reference"].has_direction
        return cls(sectors, plain.pairing, plain.levels, has_veer)

    def layers_to_make(self) -> Sequence[Layer]:
        return [layer for layer in LAYERS if layer is not VEER or self.has_veer]

    def prepare(self, extracts: Mapping[str, ExtractView]) -> tuple[Self, list[str]]:
        prepared, notes = super().prepare(extracts)
        if len(set(prepared.pairing.months % 12)) < MIN_MONTHS_OF_YEAR:
            notes.append(
                f"The annual cycle is not corrected, because that needs concurrent values in {MIN_MONTHS_OF_YEAR} "
                "months of the year."
            )
        return prepared, notes

    def fit(self, tile: Tile, height: int) -> RefinedFit:
        source_nodes, reference_nodes = self.paired_nodes(tile, height)
        axis, steps = self.pairing.source_axis, self.pairing.source_steps
        times = PairTimes(axis.seconds[steps], axis.calendar)

        fits = []
        for cells in map(as_slice, spans(len(tile.x), max(_BATCH // len(steps), 1))):
            coarse, fine = tile.nodes["source"].stencil[cells], tile.nodes["reference"].stencil[cells]
            speed, direction = kernels.interpolate_wind(source_nodes, coarse.corners, coarse.weights)
            target, turned = kernels.interpolate_wind(reference_nodes, fine.corners, fine.weights)
            fits.append(fit_refined(speed, direction, target, turned if self.has_veer else None, times, self.sectors))
        return RefinedFit.joined(fits)
