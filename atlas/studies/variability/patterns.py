"""Patterns in the wind: against a climate index, against the distance from the coast, and by regime."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.science.coast import CoastalCurve, fit_coastal_curve
from windatlas.science.grouping import SEASONS
from windatlas.science.longterm import (
    MIN_PAIRS,
    MIN_TREND_YEARS,
    correlation,
    correlation_p_value,
    mean_of_valid,
    season_means,
    trend,
)
from windatlas.science.regimes import congruence, find_regimes
from windatlas.studies.variability.long_term import MONTHLY, Cells, Outputs, Values, as_value, as_values, count_valid

WINTER_MONTHS = [11, 0, 1, 2]  # December to March
WINDOW, _LEAST_IN_WINDOW = 21, 19  # winters
_FIGURE, _SHARED = "correlation with the index", "winters shared with the index"
MIN_CELLS = 10
MIN_SPAN = 10  # km
POOR_FIT = 0.5  # R squared
_BANDS = 12
_COAST_FIGURE = "speed against distance from the coast"
MIN_YEARS = 10
MEMBER_LOADING = 0.6
STABLE_CONGRUENCE = 0.9


@dataclass(frozen=True)
class IndexCorrelation:
    """The winter wind against a climate index, such as the North Atlantic Oscillation.

    A winter is named for its January. The lowest and highest correlation are those of single cells.
    """

    name: str
    winters: int
    first_winter: int
    last_winter: int
    correlation: float
    p_value: float | None
    lowest_correlation: float | None
    highest_correlation: float | None
    significant_share: float
    winter_wind_speed: Values
    winter_index: Values
    running_correlation: Values | None


def against_index(cells: Cells, outputs: Outputs, index: pd.Series) -> IndexCorrelation | None:
    """Correlate the December to March wind with a monthly index, for the area and for each cell."""
    if cells.monthly is None:
        outputs.warn_of_missing_layer(_FIGURE, MONTHLY)
        return None
    winter_index = _winter_means(index, cells.years)
    speed_by_cell = season_means(cells.monthly, WINTER_MONTHS, cells.month_lengths)
    speed = cells.area_mean(speed_by_cell)
    shared = cells.years[np.isfinite(speed + winter_index)]
    if outputs.warn_if_short(_FIGURE, has=len(shared), needs=MIN_PAIRS, of=_SHARED):
        return None
    r = float(correlation(speed, winter_index))
    if np.isnan(r):
        outputs.warn(f"No {_FIGURE}: the index or the wind is the same in every winter.")
        return None
    r_by_cell = correlation(speed_by_cell, winter_index)
    p_by_cell = correlation_p_value(speed_by_cell, winter_index)
    outputs.add_map("index_correlation", r_by_cell, "Correlation of December-March wind with the index")
    outputs.add_map("index_p_value", p_by_cell, "p-value of the correlation with the index")
    outputs.annual["winter_wind_speed"] = speed
    outputs.annual["winter_index"] = winter_index
    return IndexCorrelation(
        name=str(index.name or "index"),
        winters=len(shared),
        first_winter=int(shared[0]),
        last_winter=int(shared[-1]),
        correlation=r,
        p_value=as_value(correlation_p_value(speed, winter_index)),
        lowest_correlation=as_value(np.fmin.reduce(r_by_cell[cells.area])),
        highest_correlation=as_value(np.fmax.reduce(r_by_cell[cells.area])),
        significant_share=cells.share_of_area(p_by_cell < 0.05),
        winter_wind_speed=as_values(speed),
        winter_index=as_values(winter_index),
        running_correlation=_running_correlation(outputs, speed, winter_index),
    )


def _winter_means(index: pd.Series, years: Array) -> Array:
    if not (isinstance(index.index, pd.PeriodIndex) and index.index.freqstr == "M" and index.index.is_unique):
        raise InputError(
            "A climate index needs one value a month, on a monthly PeriodIndex: see Series.to_period('M')."
        )
    months = pd.period_range(f"{years[0]:04}-01", f"{years[-1]:04}-12", freq="M")
    return season_means(index.reindex(months).to_numpy(float).reshape(-1, 12), WINTER_MONTHS)


def _running_correlation(outputs: Outputs, speed: Array, index: Array) -> Values | None:
    """Correlate each run of `WINDOW` winters, and set its r at its middle year."""
    figure = "running correlation"
    if outputs.warn_if_short(figure, has=count_valid(speed + index), needs=WINDOW, of=_SHARED):
        return None
    by_window = correlation(sliding_window_view(speed, WINDOW), sliding_window_view(index, WINDOW), _LEAST_IN_WINDOW)
    full_window = f"window with {_LEAST_IN_WINDOW} of {WINDOW} winters"
    if outputs.warn_if_short(figure, has=count_valid(by_window), needs=1, of=full_window):
        return None
    by_year = np.pad(by_window, WINDOW // 2, constant_values=np.nan)
    outputs.annual["running_correlation"] = by_year
    return as_values(by_year)


@dataclass(frozen=True)
class Bands:
    """Means over the sea cells in each band of distance."""

    distance: Values
    cells: list[int]
    wind_speed: dict[str, Values]
    diurnal_range: Values | None
    seasonal_range: Values | None


@dataclass(frozen=True)
class CoastalProfile:
    """The mean speed, and its daily and seasonal ranges, against the distance from the coast.

    Distances are in km. Curves and speeds are by season, after one named "overall".
    """

    cells: int
    nearest: float
    farthest: float
    curves: dict[str, CoastalCurve | None]
    bands: Bands


def against_distance(cells: Cells, outputs: Outputs) -> CoastalProfile | None:
    """Group the sea cells in bands of distance from the coast, and fit the coastal curve."""
    if outputs.warn_if_short(_COAST_FIGURE, has=len(cells.years), needs=1, of="complete year"):
        return None
    for layer in ("distance_to_coast", "land"):
        if layer not in cells.layers:
            outputs.warn_of_missing_layer(_COAST_FIGURE, layer)
            return None
    distance = cells.read("distance_to_coast").astype(float)
    sea = cells.sea & np.isfinite(distance)
    distance = distance[sea]
    if outputs.warn_if_short(_COAST_FIGURE, has=len(distance), needs=MIN_CELLS, of="sea cells"):
        return None
    span = int(np.ptp(distance))
    if outputs.warn_if_short(_COAST_FIGURE, has=span, needs=MIN_SPAN, of="km between the least and greatest distance"):
        return None

    speeds = {"overall": cells.mean[sea]}
    if "seasonal_mean_wind_speed" in cells.layers:
        by_season = cells.read("seasonal_mean_wind_speed")[sea].T
        speeds.update(zip(cells.layers["season"].values.tolist(), by_season, strict=True))
    else:
        outputs.warn_of_missing_layer("coastal curve by season", "seasonal_mean_wind_speed")
    bands = _bands(cells, outputs, sea, distance, speeds)
    return CoastalProfile(
        cells=len(distance),
        nearest=float(distance.min()),
        farthest=float(distance.max()),
        curves=_curves(outputs, distance, speeds),
        bands=bands,
    )


def widening_steps(nearest: float, farthest: float, count: int) -> Array:
    """Give distances that lie closer together near the coast, where the speed changes fastest."""
    return np.linspace(nearest**0.5, farthest**0.5, count) ** 2


def _bands(cells: Cells, outputs: Outputs, sea: Array, distance: Array, speeds: dict[str, Array]) -> Bands:
    inner_edges = widening_steps(distance.min(), distance.max(), _BANDS + 1)[1:-1]
    band_of_cell = np.digitize(distance, inner_edges)
    bands, sizes = np.unique(band_of_cell, return_counts=True)

    def band_means(values: Array) -> Values:
        return as_values([mean_of_valid(values[band_of_cell == band]) for band in bands])

    def band_means_of_layer(layer: str) -> Values | None:
        if layer in cells.layers:
            return band_means(cells.read(layer)[sea])
        outputs.warn_of_missing_layer(f"{layer.replace('_', ' ')} against distance", layer)
        return None

    return Bands(
        distance=band_means(distance),
        cells=sizes.tolist(),
        wind_speed={season: band_means(speed) for season, speed in speeds.items()},
        diurnal_range=band_means_of_layer("diurnal_range"),
        seasonal_range=band_means_of_layer("seasonal_range"),
    )


def _curves(outputs: Outputs, distance: Array, speeds: dict[str, Array]) -> dict[str, CoastalCurve | None]:
    curves = {}
    for season, speed in speeds.items():
        valid = np.isfinite(speed)
        enough = valid.sum() >= MIN_CELLS
        curves[season] = fit_coastal_curve(distance[valid], speed[valid].astype(float)) if enough else None
    unfitted = ", ".join(season for season, curve in curves.items() if curve is None)
    if unfitted:
        outputs.warn(
            f"No coastal curve ({unfitted}): the speed is missing, or does not rise with distance as "
            "Soler's curve does."
        )
    poor = ", ".join(season for season, curve in curves.items() if curve and curve.r_squared < POOR_FIT)
    if poor:
        outputs.warn(f"The coastal curve fits poorly ({poor}): R² is under {POOR_FIT}, so its u0 and x0 say little.")
    return curves


@dataclass(frozen=True)
class Season:
    """The mean speed of a regime's cells in one season of each year. `trend` is in m/s per decade."""

    mean: float | None
    trend: float | None
    trend_p_value: float | None
    series: Values


@dataclass(frozen=True)
class Regime:
    """A region whose months are windy or calm together.

    Its place is the cell of the highest loading, and its `congruence` is with each half of the record.
    """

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
    """An atlas's regimes. `halves` holds the first and last year of each half of the record."""

    cells: int
    eigenvalues: Values
    variance_share: float
    halves: list[list[int]]
    regimes: list[Regime]


def wind_regimes(cells: Cells, outputs: Outputs) -> WindRegimes | None:
    """Find the regimes, their seasonal series, and whether each half of the record gives them again."""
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
