"""KNMI's method: in each cell, give the source the Weibull distribution of a finer model over their shared instants."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from windatlas.calibration.calibrator import Calibrator, ExtractView, Tile
from windatlas.calibration.pairing import Pairing, pair
from windatlas.core.arrays import Array, as_slice, spans
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.layers import needs
from windatlas.layers.declaration import Dimension, Layer
from windatlas.science import kernels, profile
from windatlas.science.calibration import MIN_PAIRS, SECTOR_EXPONENT_RANGE, Calibration, calibrate
from windatlas.science.directions import sector_centres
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
    needs=(needs.REFERENCE,),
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
        needs=(needs.REFERENCE,),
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
        needs=(needs.REFERENCE,),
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
        needs=(needs.REFERENCE,),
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
        needs=(needs.REFERENCE,),
        made_from="calibration",
        palette="cividis",
    ),
]


@dataclass(frozen=True)
class PairedMethod(Calibrator):
    """What the methods share that fit each cell on the instants of both the source and a finer model."""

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
        """Each height takes the reference's distribution there, whatever levels the source has."""
        return profile.outside(self.levels, heights)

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
        """The source's and the reference's (node, field, pair)."""
        reference = tile.nodes["reference"].at_steps(height, np.arange(self.pairing.reference_axis.count))
        return tile.nodes["source"].at_steps(height, self.pairing.source_steps), self.pairing.resample(reference)

    def full_counts(self) -> Mapping[str, float]:
        return {"calibration_pairs": len(self.pairing.source_steps)}

    def bytes_per_cell(self) -> int:
        return 16 * min(len(self.pairing.source_steps), 20_000)


@dataclass(frozen=True)
class Method(PairedMethod):
    lineage: ClassVar = "calibrated against a reference by Weibull transformation"
    layers: ClassVar = LAYERS

    estimator: Estimator

    @classmethod
    def plan(cls, settings: Settings, inputs: Mapping[str, Input]) -> Self:
        sectors, reference = settings.calibration.sectors, inputs["reference"]
        require_direction(sectors, inputs["source"])
        return cls(sectors, pair(inputs["source"], reference), reference.levels, settings.layers.weibull_fit)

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
    if sectors > 1 and not source.has_direction:
        raise InputError(
            f"calibration.sectors = {sectors} needs a source with wind direction. Add one, or remove the setting."
        )
