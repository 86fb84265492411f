"""All that the study of variability finds, with the comparison against a second atlas."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.options import option
from windatlas.geo.grid import bilinear
from windatlas.geo.mesh import Mesh
from windatlas.published.selection import cells_at
from windatlas.science import longterm
from windatlas.science.longterm import mean_of_valid
from windatlas.studies.provenance import Credit
from windatlas.studies.variability.long_term import (
    MONTHLY,
    SPEED_UNITS,
    Cells,
    LongTermMeans,
    Outputs,
    Values,
    as_value,
    as_values,
    count_valid,
    long_term_means,
)
from windatlas.studies.variability.patterns import (
    CoastalProfile,
    IndexCorrelation,
    WindRegimes,
    against_distance,
    against_index,
    wind_regimes,
)

_LEAST_SHIFT = 0.01  # of the mean speed: two near-identical records differ significantly, but not suspiciously
_SHARED = "complete years shared with the second atlas"


@dataclass(frozen=True)
class SuspectPeriod:
    """Years in which the difference between the atlases is `shift` m/s from its usual level."""

    first: int
    last: int
    shift: float


@dataclass(frozen=True)
class RepairedPeriod:
    """The area's speed once the years `first` to `last` have the second atlas's anomalies."""

    first: int
    last: int
    repaired_share: float
    mean: float | None
    trend: float | None
    trend_p_value: float | None
    annual: Values


@dataclass(frozen=True)
class Comparison:
    """An atlas against a second one, on the first one's cells and in the years that both have.

    Speeds are means over the shared area. `atlas`, `attribution` and `license` are the second atlas's.
    """

    atlas: str
    attribution: str | None
    license: str | None
    shared_years: int
    shared_area: float
    mean: float | None
    second_mean: float | None
    mean_difference: float | None
    annual: Values
    second_annual: Values
    annual_correlation: float | None
    monthly_correlation: Values | None
    suspect_periods: list[SuspectPeriod] | None
    repair: RepairedPeriod | None


def against_atlas(cells: Cells, outputs: Outputs, second: Cells, repair: tuple[int, int] | None) -> Comparison:
    """Compare the annual and monthly means with a second atlas's, and repair the years that are asked for."""
    second_by_cell = _regridded(second.annual, source=second, target=cells)
    difference_by_cell = cells.annual - second_by_cell
    shared = np.isfinite(difference_by_cell).any(axis=1)
    if not shared.any():
        raise InputError(
            f"{cells.name} ({_span(cells)}) and {second.name} ({_span(second)}) share no complete year in any cell. "
            "Compare atlases whose periods and areas overlap."
        )
    shared &= cells.area
    if not shared.any():
        raise InputError(f"{second.name} covers only land cells of {cells.name}. Compare atlases that share some sea.")
    annual, second_annual = _paired_area_means(cells, cells.annual, second_by_cell, shared)
    outputs.annual["compared_wind_speed"] = annual
    outputs.annual["second_wind_speed"] = second_annual
    title = "Mean wind speed less the second atlas's"
    outputs.add_map("mean_difference", mean_of_valid(difference_by_cell), title, SPEED_UNITS)
    outputs.maps.attrs["second_atlas"] = second.name
    outputs.maps.attrs |= {f"second_atlas_{key}": text for key, text in second.credit.stated().items()}

    years = count_valid(annual)
    by_month = suspects = None
    if not outputs.warn_if_short("correlations or suspect periods", has=years, needs=longterm.MIN_PAIRS, of=_SHARED):
        r_by_cell = longterm.correlation(cells.annual, second_by_cell)
        outputs.add_map("annual_correlation", r_by_cell, "Correlation of annual means with the second atlas")
        by_month = _correlation_by_month(cells, outputs, second, shared)
        least_shift = _LEAST_SHIFT * float(mean_of_valid(annual))
        suspects = _suspect_periods(cells.years, outputs, annual - second_annual, difference_by_cell, least_shift)
    return Comparison(
        atlas=second.name,
        attribution=second.credit.attribution,
        license=second.credit.license,
        shared_years=years,
        shared_area=cells.share_of_area(shared),
        mean=as_value(mean_of_valid(annual)),
        second_mean=as_value(mean_of_valid(second_annual)),
        mean_difference=as_value(mean_of_valid(annual - second_annual)),
        annual=as_values(annual),
        second_annual=as_values(second_annual),
        annual_correlation=as_value(longterm.correlation(annual, second_annual)),
        monthly_correlation=by_month,
        suspect_periods=suspects,
        repair=_repair(cells, outputs, second_by_cell, *repair) if repair else None,
    )


def _span(cells: Cells) -> str:
    return f"{cells.years[0]}-{cells.years[-1]}" if len(cells.years) else "under a year"


def _regridded(values: Array, source: Cells, target: Cells) -> Array:
    """Bring the source's (cell, year, ...) to the target's cells and years: bilinear, and NaN beyond the source."""
    grid = target.grid
    x, y = grid.centres(grid.whole.rows, grid.whole.columns, source.grid.crs)
    mesh = Mesh(source.grid.crs, source.grid.x, source.grid.y)
    row, column = mesh.positions(x.ravel(), y.ravel(), mesh.crs)
    _, _, covered = cells_at(source.grid, x, y, mesh.crs)
    inside = covered.ravel() & np.isfinite(row)
    if not inside.any():
        raise InputError(
            f"{source.name} ({source.grid.describe()}) covers no cell centre of {target.name} ({grid.describe()}). "
            "Compare atlases of the same area, with the smaller one first."
        )
    stencil = bilinear(np.where(inside, row, np.nan), column, source.grid.whole)
    _, target_years, source_years = np.intersect1d(target.years, source.years, return_indices=True)
    result = np.full((grid.whole.size, len(target.years), *values.shape[2:]), np.nan, values.dtype)
    for target_year, source_year in zip(target_years, source_years, strict=True):
        corners = values[:, source_year][stencil.corners]
        result[:, target_year] = np.einsum("ck,ck...->c...", stencil.weights, corners)
    return result


def _paired_area_means(cells: Cells, first: Array, second: Array, among: Array) -> list[Array]:
    """Average two (cell, year) arrays over the area, each without the values that the other lacks."""
    paired = np.isfinite(first + second)
    return [cells.area_mean(np.where(paired, values, np.nan), among) for values in (first, second)]


def _correlation_by_month(cells: Cells, outputs: Outputs, second: Cells, shared: Array) -> Values | None:
    """Correlate each calendar month across the years, so that the seasonal cycle earns no credit."""
    if cells.monthly is None or second.monthly is None:
        outputs.warn_of_missing_layer(f"correlation by month with {second.name}", MONTHLY)
        return None
    second_monthly = _regridded(second.monthly, source=second, target=cells)
    by_cell, of_area = [], []
    for month in range(12):
        speed, second_speed = cells.monthly[..., month], second_monthly[..., month]
        by_cell.append(longterm.correlation(speed, second_speed))
        mean, second_mean = _paired_area_means(cells, speed, second_speed, shared)
        of_area.append(longterm.correlation(mean, second_mean))
    title = "Correlation of monthly means with the second atlas"
    outputs.add_map("monthly_correlation", np.stack(by_cell, axis=1), title, month=np.arange(1, 13))
    return as_values(of_area)


def _suspect_periods(
    years: Array, outputs: Outputs, difference: Array, difference_by_cell: Array, least_shift: float
) -> list[SuspectPeriod]:
    periods = longterm.suspect_periods(difference, least_shift)
    usual = np.ones(len(years), bool)
    for period in periods:
        usual[period] = False

    def shift(values: Array, period: slice) -> Array:
        return np.asarray(mean_of_valid(values[..., period]) - mean_of_valid(values[..., usual]))

    if periods:
        shifts = np.stack([shift(difference_by_cell, period) for period in periods], axis=1)
        starts = [years[period.start] for period in periods]
        outputs.add_map("suspect_shift", shifts, "Shift against the second atlas", SPEED_UNITS, suspect_period=starts)
    return [
        SuspectPeriod(first=int(years[period][0]), last=int(years[period][-1]), shift=float(shift(difference, period)))
        for period in periods
    ]


def _repair(cells: Cells, outputs: Outputs, second_by_cell: Array, first: int, last: int) -> RepairedPeriod | None:
    if not cells.years[0] <= first <= last <= cells.years[-1]:
        raise InputError(f"Cannot repair {first}-{last}: name a first and a last year within {_span(cells)}.")
    in_period = (cells.years >= first) & (cells.years <= last)
    lacking = cells.years[in_period & ~np.isfinite(second_by_cell).any(axis=0)]
    if len(lacking):
        raise InputError(f"The second atlas lacks {lacking[0]}, so it cannot repair it. Name years that it has.")
    outside = int(np.isfinite(cells.annual + second_by_cell)[:, ~in_period].sum(axis=1).max())
    if outputs.warn_if_short("repair", has=outside, needs=longterm.MIN_PAIRS, of=f"{_SHARED} outside the period"):
        return None

    corrected, r, repaired = longterm.repair(cells.annual, second_by_cell, in_period)
    outputs.add_map("repair_r_squared", r**2, "R2 of annual means with the second atlas, outside the period")
    share = cells.share_of_area(repaired)
    if share == 0:
        outputs.warn(
            f"No repair: outside {first}-{last}, the annual means nowhere follow the second atlas with R² above "
            f"{longterm.REPAIR_R2}."
        )
        return None
    if not repaired[cells.area].all():
        outputs.warn(f"The repair covers {100 * share:.1f} % of the area. The other cells keep their own values.")
    outputs.add_map("repaired", np.where(cells.has_wind, repaired, np.nan), "1 where repaired")
    title = f"Annual wind speed, with {first}-{last} repaired"
    outputs.add_map("corrected_annual_wind_speed", corrected, title, SPEED_UNITS, year=cells.years)
    annual = cells.area_mean(corrected)
    outputs.annual["corrected_wind_speed"] = annual
    slope, p_value = longterm.trend(annual)
    return RepairedPeriod(
        first=first,
        last=last,
        repaired_share=share,
        mean=as_value(mean_of_valid(annual)),
        trend=as_value(slope),
        trend_p_value=as_value(p_value),
        annual=as_values(annual),
    )


@dataclass(frozen=True)
class VariabilityFindings:
    """What the JSON holds. Series run along `years`. A part that the record cannot support is None, with a warning."""

    atlas: str
    title: str
    description: str
    attribution: str | None
    license: str | None
    height: float
    area: str
    cells: int
    years: list[int]
    long_term: LongTermMeans | None
    comparison: Comparison | None
    index: IndexCorrelation | None
    regimes: WindRegimes | None
    coast: CoastalProfile | None
    warnings: list[str]

    def credits(self) -> list[tuple[str, Credit]]:
        """List the name and credit of each atlas that the report rests on."""
        atlases: list[VariabilityFindings | Comparison] = [self, self.comparison] if self.comparison else [self]
        return [(source.atlas, Credit(source.attribution, source.license)) for source in atlases]


def analyse(
    cells: Cells,
    *,
    index: pd.Series | None = None,
    second: Cells | None = None,
    repair: tuple[int, int] | None = None,
    turbine: str | None = None,
) -> tuple[VariabilityFindings, Outputs]:
    """Work out how the wind of a finished atlas varies over the years, from its layers alone.

    `index` is monthly, on a PeriodIndex. `repair` is the first and last year to correct from `second`.
    """
    if repair and second is None:
        raise InputError(f"A repair takes its anomalies from a second atlas. Name one with {option('against')}.")
    outputs = Outputs(cells)
    findings = VariabilityFindings(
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
