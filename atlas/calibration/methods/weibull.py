"""KNMI's method: in each cell, give the source the Weibull distribution of a finer model over their shared instants.

The transform is U' = scale * U^exponent, in m/s. `science.calibration.calibrate` fits it.
"""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from windatlas.calibration.calibrator import Calibrator, ExtractView, Tile
from windatlas.core.arrays import Array, as_slice, ceil_div, spans
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.layers import declaration
from windatlas.layers.declaration import Dimension, Layer
from windatlas.science import kernels, profile
from windatlas.science.calibration import MIN_PAIRS, SECTOR_EXPONENT_RANGE, Calibration, calibrate
from windatlas.science.directions import sector_centres
from windatlas.science.timeseries import concurrent_steps
from windatlas.science.weibull import Estimator, bins_per_unit
from windatlas.settings import Settings
from windatlas.sources.quantities.recipe import Input, InputSpec

_BATCH = 500_000  # pairs, or histogram bins, at a time
_FORMULA = (
    "U' = scale * U^exponent, in m/s: the Weibull transformation of the source to the reference, fitted on the "
    "instants that both have. A sector with under 50 pairs takes the fit of all sectors, and no sector's "
    f"exponent differs from that fit's by more than a factor of {SECTOR_EXPONENT_RANGE}."
)
_PARAMETERS = ("weibull_fit", "calibration_sectors")
_SECTOR = Dimension(
    "calibration_sector",
    lambda scope: sector_centres(scope.calibration_sectors),
    {"long_name": "Centre of the sector of the source's direction", "units": "degree"},
)

UNCERTAINTY = Layer(
    name="calibration_uncertainty",
    title="Calibration uncertainty of the mean",
    units="percent",
    method=(
        "One standard deviation of the mean that is due to the calibration: a jackknife that leaves out each of the "
        "reference's months in turn, and needs four. It holds no error of the reference itself."
    ),
    compute=lambda fit, _: np.where(np.isnan(fit.scale[:, -1]), np.nan, 100 * fit.spread.of_mean),
    needs=(declaration.REFERENCE,),
    parameters=_PARAMETERS,
    made_from="calibration",
    palette="magma",
)

LAYERS = [
    Layer(
        name="calibration_scale",
        title="Calibration scale",
        units="1",
        method=_FORMULA,
        compute=lambda fit, scope: fit.scale[:, : scope.calibration_sectors],
        dimensions=(_SECTOR,),
        needs=(declaration.REFERENCE,),
        parameters=_PARAMETERS,
        made_from="calibration",
        palette="cividis",
    ),
    Layer(
        name="calibration_exponent",
        title="Calibration exponent",
        units="1",
        method=_FORMULA,
        compute=lambda fit, scope: fit.exponent[:, : scope.calibration_sectors],
        dimensions=(_SECTOR,),
        needs=(declaration.REFERENCE,),
        parameters=_PARAMETERS,
        made_from="calibration",
        palette="cividis",
    ),
    UNCERTAINTY,
    Layer(
        name="calibration_error",
        title="Cross-validated calibration error",
        units="percent",
        method=(
            "Error of the mean when calibrating on alternate months and testing on the others; the rms of both ways. "
            "It tends to overstate the error; calibration_uncertainty is the better guide."
        ),
        compute=lambda fit, _: fit.error,
        needs=(declaration.REFERENCE,),
        parameters=_PARAMETERS,
        made_from="calibration",
        palette="magma",
    ),
    Layer(
        name="calibration_pairs",
        title="Instants calibrated on",
        units="1",
        method="The steps at which both the source and the reference have a value. Under 300, the cell stays empty.",
        compute=lambda fit, _: fit.pairs,
        needs=(declaration.REFERENCE,),
        made_from="calibration",
        palette="cividis",
    ),
]


@dataclass(frozen=True)
class Pairing:
    """The instants that the source and the reference share.

    Pair i is the source's step `source_steps[i]`, and the weighted sum of the steps `reference_steps[i]`.
    """

    source_axis: TimeAxis
    reference_axis: TimeAxis
    source_steps: Array  # (pair,)
    reference_steps: Array  # (pair, term)
    weights: Array  # (pair, term)

    @property
    def months(self) -> Array:
        """The month of each pair, counted from January of the source's first year."""
        return self.source_axis.month_number(self.source_steps)

    def subset(self, selected: Array) -> "Pairing":
        """Return the `selected` pairs, and refuse if too few are left to calibrate on."""
        if (count := int(selected.sum())) < MIN_PAIRS:
            shared = f"have only {count} instants with values in common" if count else "do not overlap"
            raise InputError(
                f"The source ({self.source_axis}) and the reference ({self.reference_axis}) {shared}, and calibration "
                f"needs {MIN_PAIRS}. Use a reference from within the source's period, ideally a whole year."
            )
        return replace(
            self,
            source_steps=self.source_steps[selected],
            reference_steps=self.reference_steps[selected],
            weights=self.weights[selected],
        )

    def with_values(self, source_axis: TimeAxis, source_present: Array, reference_present: Array) -> "Pairing":
        """Return the pairs at which both have values, counted on the part of the source's axis that is in use."""
        steps = self.source_steps - (source_axis.start - self.source_axis.start) // source_axis.step
        in_source = np.isin(steps, np.flatnonzero(source_present))
        in_reference = reference_present[self.reference_steps].all(axis=1)
        return replace(self, source_axis=source_axis, source_steps=steps).subset(in_source & in_reference)

    def resample(self, reference: Array) -> Array:
        """Turn the reference's values (..., step) into (..., pair)."""
        total = reference[..., self.reference_steps[:, 0]] * self.weights[:, 0]
        for term in range(1, self.weights.shape[1]):
            total += reference[..., self.reference_steps[:, term]] * self.weights[:, term]
        return np.ascontiguousarray(total)


@dataclass(frozen=True)
class PairedMethod(Calibrator):
    """The base of the methods that fit each cell on the instants that the source and a finer model share."""

    why_empty: ClassVar = f"with under {MIN_PAIRS} pairs to calibrate on"

    sectors: int
    pairing: Pairing
    levels: tuple[float, ...]  # the reference's

    @classmethod
    def inputs(cls, settings: Settings) -> list[InputSpec]:
        assert settings.reference
        reference = InputSpec(
            role="reference",
            settings=settings.reference,
            quantity="wind",
            period=settings.reference.period,
            period_key="reference.period",
            calibrates=True,
        )
        return [reference]

    def steps_to_extract(self) -> Mapping[str, TimeAxis]:
        return {"reference": self.pairing.reference_axis}

    def extrapolated(self, heights: tuple[float, ...], of_source: tuple[float, ...]) -> tuple[float, ...]:
        """Go by the reference's levels alone, since each height takes the reference's distribution there."""
        return profile.heights_outside(self.levels, heights)

    def prepare(self, extracts: Mapping[str, ExtractView]) -> tuple[Self, list[str]]:
        source = extracts["source"]
        pairing = self.pairing.with_values(source.axis, source.present, extracts["reference"].present)
        notes = []
        if absent := sorted(set(range(12)) - set(pairing.months % 12)):
            names = ", ".join(calendar.month_abbr[month + 1] for month in absent)
            notes.append(
                f"The calibration has no concurrent values in {names}, so it may have a seasonal bias. Use a reference "
                "that covers a whole year."
            )
        return replace(self, pairing=pairing), notes

    def sector_count(self) -> int:
        return self.sectors

    def paired_nodes(self, tile: Tile, height: int) -> tuple[Array, Array]:
        """Read (node, field, pair) of the source and of the reference."""
        reference = tile.nodes["reference"].at_steps(height, np.arange(self.pairing.reference_axis.count))
        return tile.nodes["source"].at_steps(height, self.pairing.source_steps), self.pairing.resample(reference)

    def full_counts(self) -> Mapping[str, float]:
        return {"calibration_pairs": len(self.pairing.source_steps)}

    def bytes_per_cell(self) -> int:
        return 16 * min(len(self.pairing.source_steps), 20_000)


@dataclass(frozen=True)
class Method(PairedMethod):
    """The plain Weibull calibration on a finer model."""

    lineage: ClassVar = "calibrated against a reference by Weibull transformation"
    layers: ClassVar = LAYERS

    estimator: Estimator

    @classmethod
    def plan(cls, settings: Settings, inputs: Mapping[str, Input]) -> Self:
        sectors, reference = settings.calibration.sectors, inputs["reference"]
        require_direction(sectors, inputs["source"])
        return cls(sectors, _pair_records(inputs["source"], reference), reference.levels, settings.layers.weibull_fit)

    def fit(self, tile: Tile, height: int) -> Calibration:
        source, reference, months = tile.nodes["source"], tile.nodes["reference"], self.pairing.months
        source_nodes, reference_nodes = self.paired_nodes(tile, height)

        fits = []
        values_per_cell = max(len(months), 80 * self.sectors * bins_per_unit(self.estimator))
        for cells in map(as_slice, spans(len(tile.x), max(_BATCH // values_per_cell, 1))):
            coarse, fine = source.stencil[cells], reference.stencil[cells]
            speed, sector = kernels.interpolate(source_nodes, coarse.corners, coarse.weights, self.sectors)
            target, _ = kernels.interpolate(reference_nodes, fine.corners, fine.weights, 1)
            fits.append(calibrate(speed, target, sector, months, self.sectors, self.estimator))
        return Calibration.joined(fits)


def require_direction(sectors: int, source: Input) -> None:
    """Refuse a calibration by sector if the source has no wind direction."""
    if sectors > 1 and not source.has_direction:
        raise InputError(
            f"calibration.sectors = {sectors} needs a source with wind direction. Add one, or remove the setting."
        )


def _pair_records(source: Input, reference: Input) -> Pairing:
    """Pair the steps of two records. The result's `reference_axis` holds only the steps that it needs."""
    if source.axis.calendar != reference.axis.calendar:
        raise InputError(
            f"The source has the calendar {source.axis.calendar} and the reference {reference.axis.calendar}, so they "
            "share no weather to calibrate on. Use a reference that is driven by the source, or none."
        )
    if reference.record.mean_window and not source.record.mean_window:
        raise InputError(
            "The reference holds daily means, which cannot calibrate a source of instantaneous values. Use an hourly "
            "reference."
        )
    steps, weights, usable = _terms(source, reference)
    usable &= (steps[:, 0] >= 0) & (steps[:, -1] < reference.axis.count)
    every_step = Pairing(source.axis, reference.axis, np.arange(len(steps)), steps, weights.astype(np.float32))
    pairing = every_step.subset(usable)

    first, last = int(pairing.reference_steps[0, 0]), int(pairing.reference_steps[-1, -1])
    stride = max(int(np.gcd.reduce(pairing.reference_steps.ravel() - first)), 1)
    return replace(
        pairing,
        reference_axis=reference.axis.part(range(first, last + 1, stride)),
        reference_steps=(pairing.reference_steps - first) // stride,
    )


def _terms(source: Input, reference: Input) -> tuple[Array, Array, Array]:
    """Return the reference's steps that stand for each of the source's, their weights, and whether they can."""
    if not source.record.mean_window:
        return concurrent_steps(source.axis, reference.axis)
    offsets, step = source.axis.seconds - reference.axis.start, reference.axis.step
    day_starts = offsets + source.record.mean_window[0] - (reference.record.mean_window or (0, 0))[0]
    steps = np.ceil(day_starts / step).astype(int)[:, None] + np.arange(ceil_div(DAY, step))
    return steps, np.full(steps.shape, 1 / steps.shape[1]), np.ones(len(steps), bool)
