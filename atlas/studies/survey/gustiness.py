"""The wind within a time step: turbulence intensity and gusts."""

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import DAY
from windatlas.science import extremes
from windatlas.science.groups import group_means
from windatlas.studies.findings import Finding
from windatlas.studies.survey.station import Station
from windatlas.studies.years import Years

LEAST_SPEED = 4.0  # m/s; a ratio to a lighter mean wind is large, and loads nothing
RETURN_PERIODS = (10, 50, 100)
_LEAST_IN_BIN = 10
_DESIGN_SPEED = 15
_GUSTS_LISTED = 5
_LIKELY_FACTOR = 3  # of a single gust to its mean wind; only a rare squall comes near
_STORM_SECONDS = 2 * DAY


def _ratios(station: Station, frame: pd.DataFrame) -> dict[float, Array]:
    """To the mean speed, at the heights that have any."""
    speed = station.measurements.speed
    shares = (frame / speed.where(speed >= LEAST_SPEED)).dropna(axis=1, how="all")
    return {float(height): shares[height].to_numpy() for height in shares}


def _by_speed(speed: Array, deviation: Array) -> pd.DataFrame:
    """Bins of 1 m/s around whole numbers. Representative is mean + 1.28 standard deviations, as in IEC 61400-1."""
    bins = pd.Series(ratio(deviation, speed)).groupby(np.floor(speed + 0.5)).agg(["mean", "std", "count"])
    bins = bins[(bins.index >= LEAST_SPEED) & (bins["count"] >= _LEAST_IN_BIN)]
    return bins.assign(representative=bins["mean"] + 1.28 * bins["std"])


def turbulence(station: Station) -> Finding | None:
    """The standard deviation over the mean, as a fraction. By speed and by group it is that at `height`."""
    own, weights = station.measurements, station.main.weights
    intensity = _ratios(station, own.deviation)
    if not intensity:
        return None
    bins = {height: _by_speed(own.speed[height].to_numpy(), own.deviation[height].to_numpy()) for height in intensity}
    shown = min(intensity, key=lambda height: abs(height - station.main.height))
    return {
        "heights": list(intensity),
        "mean": [float(group_means(values, weights=weights)[0]) for values in intensity.values()],
        "mean_at_15": [table["mean"].get(_DESIGN_SPEED, np.nan) for table in bins.values()],
        "representative_at_15": [table["representative"].get(_DESIGN_SPEED, np.nan) for table in bins.values()],
        "height": shown,
        "speed": bins[shown].index.to_numpy(),
        "mean_by_speed": bins[shown]["mean"].to_numpy(),
        "representative_by_speed": bins[shown]["representative"].to_numpy(),
        **{f"by_{name}": group_means(intensity[shown], *groups, weights) for name, groups in station.groups.items()},
    }


def _highest(station: Station, height: float) -> list[Finding]:
    """One for each storm."""
    left, series = station.measurements.gust[height].to_numpy(copy=True), station.series(height)
    found: list[Finding] = []
    reach = _STORM_SECONDS // station.axis.step
    while len(found) < _GUSTS_LISTED and np.isfinite(left).any():
        at = int(np.nanargmax(left))
        direction = np.nan if series.direction is None else series.direction[at]
        found.append(
            {"time": station.stamp(at), "gust": left[at], "wind_speed": series.speed[at], "direction": direction}
        )
        left[max(at - reach, 0) : at + reach + 1] = np.nan
    return found


def gusts(station: Station) -> list[Finding] | None:
    """For each height. Return values are None under ten complete years."""
    frame = station.measurements.gust.dropna(axis=1, how="all")
    factors, found = _ratios(station, frame), []
    for height in frame.columns.intersection(station.heights):
        years = Years(station.axis, frame[height].notna().to_numpy())
        maxima = years.maxima(frame[height].to_numpy())[years.complete]
        enough = len(maxima) >= extremes.MIN_YEARS
        factor = group_means(factors[height], weights=station.main.weights)[0] if height in factors else np.nan
        highest = _highest(station, height)
        found.append(
            {
                "height": height,
                "gust_factor": float(factor),
                "highest": highest,
                "is_suspect": any(
                    own["gust"] > _LIKELY_FACTOR * max(own["wind_speed"], LEAST_SPEED) for own in highest
                ),
                "complete_years": len(maxima),
                "return_periods": RETURN_PERIODS,
                "return_values": extremes.wind_return_values(maxima, np.array(RETURN_PERIODS)) if enough else None,
            }
        )
    return found or None
