"""The wind regimes of an atlas, with their seasonal series and the split-record test."""

from dataclasses import dataclass

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo import crs as crs_
from windatlas.science.climate import SEASONS
from windatlas.science.longterm import MIN_TREND_YEARS, mean_of_valid, season_means, trend
from windatlas.science.regimes import congruence, find_regimes
from windatlas.studies.variability.cells import MONTHLY, Cells
from windatlas.studies.variability.outputs import Outputs, Values, as_value, as_values, count_valid

MIN_YEARS = 10
MEMBER_LOADING = 0.6
STABLE_CONGRUENCE = 0.9


@dataclass(frozen=True)
class Season:
    """The mean speed of a regime's cells in one season of each year. `trend` is in m/s per decade."""

    mean: float | None
    trend: float | None
    trend_p_value: float | None
    series: Values


@dataclass(frozen=True)
class Regime:
    """Its place is the cell of the highest loading, and its `congruence` is with each half of the record."""

    regime: int
    variance_share: float
    latitude: float
    longitude: float
    congruence: Values
    stable: bool
    cells: int
    seasons: dict[str, Season] | None


@dataclass(frozen=True)
class WindRegimes:
    """`halves` holds the first and last year of each half of the record."""

    cells: int
    eigenvalues: Values
    variance_share: float
    halves: list[list[int]]
    regimes: list[Regime]


def wind_regimes(cells: Cells, outputs: Outputs) -> WindRegimes | None:
    monthly = cells.monthly
    if monthly is None:
        outputs.warn_of_missing_layer("regimes", MONTHLY)
        return None
    complete_years = np.flatnonzero(np.isfinite(cells.area_mean(cells.annual)))
    if outputs.warn_if_short("regimes", has=len(complete_years), needs=MIN_YEARS):
        return None
    if outputs.warn_if_short("regimes", has=count_valid(cells.mean), needs=2, of="cells"):
        return None
    whole = find_regimes(monthly)
    count = len(whole.eigenvalues)
    if count == 0:
        outputs.warn("No regimes: no principal component holds enough of the variance.")
        return None
    outputs.add_map("regime_loading", whole.loadings, "Loading on the regime", regime=np.arange(1, count + 1))

    middle = complete_years[len(complete_years) // 2]
    halves = (slice(0, middle), slice(middle, None))
    half_loadings = [find_regimes(monthly[:, half], count).loadings for half in halves]
    congruences = np.stack([congruence(whole.loadings, loadings) for loadings in half_loadings], axis=1)
    regimes = []
    for position, loading in enumerate(whole.loadings.T):
        row, column = divmod(int(np.nanargmax(loading)), cells.grid.nx)
        longitude, latitude = cells.grid.centres(np.array([row]), np.array([column]), crs_.LONLAT)
        members = cells.area & (loading > MEMBER_LOADING)
        regime = Regime(
            regime=position + 1,
            variance_share=float(whole.shares[position]),
            latitude=latitude.item(),
            longitude=longitude.item(),
            congruence=as_values(congruences[position]),
            stable=bool(congruences[position].min() >= STABLE_CONGRUENCE),
            cells=int(members.sum()),
            seasons=_seasons(cells, outputs, monthly, members, regime=position + 1),
        )
        regimes.append(regime)
    return WindRegimes(
        cells=whole.cells,
        eigenvalues=as_values(whole.eigenvalues),
        variance_share=float(whole.shares.sum()),
        halves=[cells.years[half][[0, -1]].tolist() for half in halves],
        regimes=regimes,
    )


def _seasons(cells: Cells, outputs: Outputs, monthly: Array, members: Array, regime: int) -> dict[str, Season] | None:
    if not members.any():
        outputs.warn(
            f"No series for regime {regime}: among {cells.area_name}, none loads above {MEMBER_LOADING} on it."
        )
        return None
    means = cells.area_mean(monthly, members)
    seasons = {}
    for season, months in SEASONS.items():
        series = season_means(means, months, cells.month_lengths)
        outputs.annual[f"regime_{regime}_{season}"] = series
        figure = f"{season} trend of regime {regime}"
        outputs.warn_if_short(figure, has=count_valid(series), needs=MIN_TREND_YEARS, of="complete seasons")
        slope, p_value = trend(series)
        seasons[season] = Season(
            mean=as_value(mean_of_valid(series)),
            trend=as_value(slope),
            trend_p_value=as_value(p_value),
            series=as_values(series),
        )
    return seasons
