"""The wind within a time step: turbulence intensity and gusts. Speeds are in m/s."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import DAY
from windatlas.science import extremes
from windatlas.science.grouping import group_means
from windatlas.stations import Station
from windatlas.studies.findings import omitted_if_none
from windatlas.studies.years import Years

MIN_SPEED = 4.0  # a ratio to a lighter mean wind is large, and loads nothing
RETURN_PERIODS = (10, 50, 100)
_MIN_STEPS_IN_BIN = 10
_DESIGN_SPEED = 15
_GUSTS_LISTED = 5
_MAX_LIKELY_FACTOR = 3  # of a single gust to its mean wind; only a rare squall comes near
_STORM_SECONDS = 2 * DAY


@dataclass(frozen=True)
class Turbulence:
    """Standard deviation over mean, as a fraction: first for each of `heights`, then in detail at one `height`."""

    heights: list[float]
    mean: list[float]
    mean_at_15: list[float]
    representative_at_15: list[float]
    height: float
    speed: Array
    mean_by_speed: Array
    representative_by_speed: Array
    by_hour: Array
    by_season: Array
    by_sector: Array | None = omitted_if_none()


@dataclass(frozen=True)
class StormGust:
    time: str
    gust: float
    wind_speed: float
    direction: float


@dataclass(frozen=True)
class Gusts:
    height: float
    gust_factor: float
    highest: list[StormGust]
    is_suspect: bool
    complete_years: int
    return_periods: tuple[int, ...]
    return_values: Array | None  # None under ten complete years


def turbulence(station: Station, near: float | None = None) -> Turbulence | None:
    """The detail is at the height nearest to `near`, or else to the main height."""
    speed, deviation, weights = station.measurements.speed, station.measurements.deviation, station.main.weights
    intensities = _over_mean_speed(station, deviation)
    if not intensities:
        return None
    bins = {height: _speed_bins(speed[height].to_numpy(), deviation[height].to_numpy()) for height in intensities}
    shown = min(intensities, key=lambda height: abs(height - (near or station.main.height)))
    grouped = station.by_group(lambda group, count: group_means(intensities[shown], group, count, weights))
    return Turbulence(
        heights=list(intensities),
        mean=[float(group_means(intensity, weights=weights)[0]) for intensity in intensities.values()],
        mean_at_15=[table["mean"].get(_DESIGN_SPEED, np.nan) for table in bins.values()],
        representative_at_15=[table["representative"].get(_DESIGN_SPEED, np.nan) for table in bins.values()],
        height=shown,
        speed=bins[shown].index.to_numpy(),
        mean_by_speed=bins[shown]["mean"].to_numpy(),
        representative_by_speed=bins[shown]["representative"].to_numpy(),
        by_hour=grouped.hour,
        by_season=grouped.season,
        by_sector=grouped.sector,
    )


def _over_mean_speed(station: Station, by_height: pd.DataFrame) -> dict[float, Array]:
    """Each step's value over its mean speed, from MIN_SPEED up, at the heights that have any."""
    speed = station.measurements.speed
    ratios = (by_height / speed.where(speed >= MIN_SPEED)).dropna(axis=1, how="all")
    return {float(height): ratios[height].to_numpy() for height in ratios}


def _speed_bins(speed: Array, deviation: Array) -> pd.DataFrame:
    """Intensity in bins of 1 m/s around whole numbers. Representative is mean + 1.28 sigma, as in IEC 61400-1."""
    bins = pd.Series(ratio(deviation, speed)).groupby(np.floor(speed + 0.5)).agg(["mean", "std", "count"])
    bins = bins[(bins.index >= MIN_SPEED) & (bins["count"] >= _MIN_STEPS_IN_BIN)]
    return bins.assign(representative=bins["mean"] + 1.28 * bins["std"])


def gusts(station: Station) -> list[Gusts] | None:
    """For each height that has both gusts and speeds."""
    measured = station.measurements.gust.dropna(axis=1, how="all")
    factors = _over_mean_speed(station, measured)
    heights = measured.columns.intersection(station.heights)
    return [_gusts_at(station, height, factors.get(height)) for height in heights] or None


def _gusts_at(station: Station, height: float, factors: Array | None) -> Gusts:
    gust = station.measurements.gust[height].to_numpy()
    years = Years(station.axis, ~np.isnan(gust))
    maxima = years.maxima(gust)[years.complete]
    enough_years = len(maxima) >= extremes.MIN_YEARS
    highest = _highest_gusts(station, height)
    return Gusts(
        height=height,
        gust_factor=np.nan if factors is None else float(group_means(factors, weights=station.main.weights)[0]),
        highest=highest,
        is_suspect=any(storm.gust > _MAX_LIKELY_FACTOR * max(storm.wind_speed, MIN_SPEED) for storm in highest),
        complete_years=len(maxima),
        return_periods=RETURN_PERIODS,
        return_values=extremes.wind_return_values(maxima, np.array(RETURN_PERIODS)) if enough_years else None,
    )


def _highest_gusts(station: Station, height: float) -> list[StormGust]:
    """One for each storm: take the highest, blank the days around it, and repeat."""
    series = station.series(height)
    remaining = station.measurements.gust[height].to_numpy(copy=True)
    reach = _STORM_SECONDS // station.axis.step
    highest: list[StormGust] = []
    while len(highest) < _GUSTS_LISTED and np.isfinite(remaining).any():
        step = int(np.nanargmax(remaining))
        direction = np.nan if series.direction is None else series.direction[step]
        highest.append(
            StormGust(station.stamp(step), gust=remaining[step], wind_speed=series.speed[step], direction=direction)
        )
        remaining[max(step - reach, 0) : step + reach + 1] = np.nan
    return highest


def gust_cautions(by_height: Sequence[Gusts]) -> list[str]:
    cautions = []
    for level in by_height:
        cautions += extremes.overreach("gusts", level.return_periods, level.complete_years)
    suspect_heights = [f"{level.height:g}" for level in by_height if level.is_suspect]
    if suspect_heights:
        cautions.append(
            f"Some of the highest gusts at {', '.join(suspect_heights)} m are over three times their mean wind, which "
            "suggests spikes or a moving instrument. They are kept; --exclude leaves them out."
        )
    return list(dict.fromkeys(cautions))
