"""How the wind of a finished atlas varies over the years, from its layers alone."""

from dataclasses import dataclass

import pandas as pd

from windatlas.core.errors import InputError
from windatlas.studies.credit import Credit
from windatlas.studies.variability.cells import Cells
from windatlas.studies.variability.climate_index import IndexCorrelation, against_index
from windatlas.studies.variability.coast import Coast, against_distance
from windatlas.studies.variability.comparison import Comparison, against_atlas
from windatlas.studies.variability.long_term import LongTerm, long_term_means
from windatlas.studies.variability.outputs import Outputs
from windatlas.studies.variability.regimes import WindRegimes, wind_regimes


@dataclass(frozen=True)
class Findings:
    """What --json prints. Series run along `years`. A part that the record cannot support is None, with a warning."""

    atlas: str
    title: str
    description: str
    attribution: str | None
    license: str | None
    height: float
    area: str
    cells: int
    years: list[int]
    long_term: LongTerm | None
    comparison: Comparison | None
    index: IndexCorrelation | None
    regimes: WindRegimes | None
    coast: Coast | None
    warnings: list[str]

    def credits(self) -> list[tuple[str, Credit]]:
        """The name and credit of each atlas that the report rests on."""
        atlases: list[Findings | Comparison] = [self, self.comparison] if self.comparison else [self]
        return [(source.atlas, Credit(source.attribution, source.license)) for source in atlases]


def analyse(
    cells: Cells,
    *,
    index: pd.Series | None = None,
    second: Cells | None = None,
    repair: tuple[int, int] | None = None,
    turbine: str | None = None,
) -> tuple[Findings, Outputs]:
    """`index` is monthly, on a PeriodIndex. `repair` is the first and last year to correct from `second`."""
    if repair and second is None:
        raise InputError("A repair takes its anomalies from a second atlas. Name one with --against.")
    outputs = Outputs(cells)
    findings = Findings(
        atlas=cells.name,
        title=cells.layers.attrs.get("title") or cells.name,
        description=cells.layers.attrs.get("summary", ""),
        attribution=cells.credit.attribution,
        license=cells.credit.license,
        height=cells.height,
        area=cells.area_name,
        cells=int(cells.area.sum()),
        years=cells.years.tolist(),
        long_term=long_term_means(cells, outputs, turbine),
        comparison=None if second is None else against_atlas(cells, outputs, second, repair),
        index=None if index is None else against_index(cells, outputs, index),
        regimes=wind_regimes(cells, outputs),
        coast=against_distance(cells, outputs),
        warnings=outputs.warnings,
    )
    return findings, outputs
