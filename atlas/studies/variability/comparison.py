"""An atlas against a second one, on the first one's cells and in the years that both have."""

from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo.mesh import Mesh
from windatlas.geo.stencil import bilinear
from windatlas.science import agreement
from windatlas.science.decades import mean_of_valid
from windatlas.store.selection import cells_at
from windatlas.studies.variability.cells import MONTHLY, SPEED, Cells, Findings, count, plain
from windatlas.studies.variability.long_term import trend_of

_LEAST_SHIFT = 0.01  # of the mean speed: two near-identical records differ significantly, but not suspiciously
_SHARED = "complete years shared with the second atlas"


def _brought_over(values: Array, second: Cells, cells: Cells) -> Array:
    """The second atlas's (cell, year, ...) on the first one's cells and years: bilinear, and NaN beyond it."""
    grid = cells.grid
    x, y = grid.centres(grid.whole.rows, grid.whole.columns, second.grid.crs)
    mesh = Mesh(second.grid.crs, second.grid.x, second.grid.y)
    row, column = mesh.positions(x.ravel(), y.ravel(), mesh.crs)
    inside = cells_at(second.grid, x, y, mesh.crs)[2].ravel() & np.isfinite(row)
    if not inside.any():
        raise InputError(
            f"{second.name} ({second.grid.describe()}) covers no cell centre of {cells.name} ({grid.describe()}). "
            "Compare atlases of the same area, with the smaller one first."
        )
    stencil = bilinear(np.where(inside, row, np.nan), column, second.grid.whole)
    _, own, other = np.intersect1d(cells.years, second.years, return_indices=True)
    result = np.full((grid.whole.size, len(cells.years), *values.shape[2:]), np.nan, values.dtype)
    for here, there in zip(own, other, strict=True):
        result[:, here] = np.einsum("ck,ck...->c...", stencil.weights, values[:, there][stencil.corners])
    return result


def against_atlas(
    cells: Cells, found: Findings, second: Cells, period: tuple[int, int] | None
) -> dict[str, Any] | None:
    other = _brought_over(second.annual, second, cells)
    paired = np.isfinite(cells.annual + other)
    if not paired.any():
        raise InputError(
            f"{cells.name} ({_span(cells)}) and {second.name} ({_span(second)}) share no complete year in any cell. "
            "Compare atlases whose periods and areas overlap."
        )
    among = paired.any(axis=1) & cells.area
    if not among.any():
        raise InputError(f"{second.name} covers only land cells of {cells.name}. Compare atlases that share some sea.")
    own, theirs = (cells.area_mean(np.where(paired, values, np.nan), among) for values in (cells.annual, other))
    found.annual["compared_wind_speed"], found.annual["second_wind_speed"] = own, theirs
    difference = cells.annual - other
    found.add_map("mean_difference", mean_of_valid(difference), "Mean wind speed less the second atlas's", SPEED)
    found.maps.attrs["second_atlas"] = second.name
    short = found.lacks("correlations or suspect periods", agreement.MIN_PAIRS, count(own), _SHARED)
    if not short:
        r = agreement.correlation(cells.annual, other)
        found.add_map("annual_correlation", r, "Correlation of annual means with the second atlas", "1")
    return {
        "atlas": second.name,
        "shared_years": count(own),
        "shared_area": cells.share(among),
        "mean": plain(mean_of_valid(own)),
        "second_mean": plain(mean_of_valid(theirs)),
        "mean_difference": plain(mean_of_valid(own - theirs)),
        "annual": plain(own),
        "second_annual": plain(theirs),
        "annual_correlation": plain(agreement.correlation(own, theirs)),
        "monthly_correlation": None if short else _by_month(cells, found, second, among),
        "suspect_periods": None if short else _suspects(cells, found, own, theirs, difference),
        "repair": _repair(cells, found, other, period) if period else None,
    }


def _span(cells: Cells) -> str:
    return f"{cells.years[0]}-{cells.years[-1]}" if len(cells.years) else "under a year"


def _by_month(cells: Cells, found: Findings, second: Cells, among: Array) -> Any:
    """Across the years for each calendar month, so that the seasonal cycle earns no credit."""
    if cells.monthly is None or second.monthly is None:
        found.absent(f"correlation by month with {second.name}", MONTHLY)
        return None
    other = _brought_over(second.monthly, second, cells)
    maps, overall = [], []
    for month in range(12):
        own, theirs = cells.monthly[..., month], other[..., month]
        maps.append(agreement.correlation(own, theirs))
        means = [cells.area_mean(np.where(np.isfinite(own + theirs), one, np.nan), among) for one in (own, theirs)]
        overall.append(agreement.correlation(means[0], means[1]))
    title = "Correlation of monthly means with the second atlas"
    found.add_map("monthly_correlation", np.stack(maps, axis=1), title, "1", month=np.arange(1, 13))
    return plain(overall)


def _suspects(cells: Cells, found: Findings, own: Array, theirs: Array, by_cell: Array) -> list[dict[str, Any]]:
    difference = own - theirs
    periods = agreement.suspect_periods(difference, _LEAST_SHIFT * float(mean_of_valid(own)))
    usual = np.ones(len(difference), bool)
    for period in periods:
        usual[period] = False

    def shift(values: Array, period: slice) -> Array:
        return np.asarray(mean_of_valid(values[..., period]) - mean_of_valid(values[..., usual]))

    if periods:
        shifts = np.stack([shift(by_cell, period) for period in periods], axis=1)
        starts = [cells.years[period.start] for period in periods]
        found.add_map("suspect_shift", shifts, "Shift against the second atlas", SPEED, suspect_period=starts)
    return [
        {"first": int(cells.years[own][0]), "last": int(cells.years[own][-1]), "shift": float(shift(difference, own))}
        for own in periods
    ]


def _repair(cells: Cells, found: Findings, other: Array, period: tuple[int, int]) -> dict[str, Any] | None:
    first, last = period
    if not cells.years[0] <= first <= last <= cells.years[-1]:
        raise InputError(f"Cannot repair {first}-{last}: name a first and a last year within {_span(cells)}.")
    marked = (cells.years >= first) & (cells.years <= last)
    if len(lacking := cells.years[marked & ~np.isfinite(other).any(axis=0)]):
        raise InputError(f"The second atlas lacks {lacking[0]}, so it cannot repair it. Name years that it has.")
    outside = int(np.isfinite(cells.annual + other)[:, ~marked].sum(axis=1).max())
    if found.lacks("repair", agreement.MIN_PAIRS, outside, f"{_SHARED} outside the period"):
        return None
    corrected, r, repaired = agreement.repair(cells.annual, other, marked)
    found.add_map("repair_r_squared", r**2, "R2 of annual means with the second atlas, outside the period", "1")
    if not (share := cells.share(repaired)):
        found.warn(
            f"No repair: outside {first}-{last}, the annual means nowhere follow the second atlas with R² above "
            f"{agreement.REPAIR_R2}."
        )
        return None
    if (cells.area & ~repaired).any():
        found.warn(f"The repair covers {100 * share:.1f} % of the area. The other cells keep their own values.")
    found.add_map("repaired", np.where(np.isfinite(cells.mean), repaired, np.nan), "1 where repaired", "1")
    title = f"Annual wind speed, with {first}-{last} repaired"
    found.add_map("corrected_annual_wind_speed", corrected, title, SPEED, year=cells.years)
    found.annual["corrected_wind_speed"] = series = cells.area_mean(corrected)
    return {"first": first, "last": last, "repaired_share": share, **trend_of(series), "annual": plain(series)}
