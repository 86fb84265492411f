"""An atlas against measurements, on the steps that both have. Speeds are in m/s, and directions in degrees.

Source: Wijnant et al. (2014), KNMI TR-343, appendix 3.
"""

from dataclasses import dataclass, replace

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.timeaxis import DAY
from windatlas.science.grouping import group_means, month_hour_means
from windatlas.science.longterm import correlation
from windatlas.science.profile import fit_power_law, mean_angle
from windatlas.science.weibull import from_moments
from windatlas.stations import Sampling, TimeLag, find_lag, profile_heights
from windatlas.studies.survey.climate import month_name, wind_climate
from windatlas.studies.validation.pairing import Pair, PairedSite


@dataclass(frozen=True)
class Statistics:
    """Unweighted. Bias is atlas less measured, and the line is that of the atlas on the measurements."""

    height: float
    count: int
    atlas_mean: float
    measured_mean: float
    bias: float
    bias_percent: float
    rms_error: float
    r: float
    slope: float
    intercept: float
    atlas_weibull_scale: float
    atlas_weibull_shape: float
    measured_weibull_scale: float
    measured_weibull_shape: float
    direction_count: int
    direction_bias: float
    direction_mean_absolute_error: float


def statistics(pair: Pair) -> Statistics:
    atlas, measured = pair.speeds
    fits = from_moments(pair.speeds.mean(axis=1), (pair.speeds**2).mean(axis=1))
    # Not SciPy's linregress, which raises an error where the measurements are constant.
    slope = float(ratio(np.mean((measured - measured.mean()) * atlas), measured.var()))
    return Statistics(
        height=pair.height,
        count=pair.count,
        atlas_mean=atlas.mean(),
        measured_mean=measured.mean(),
        bias=np.mean(atlas - measured),
        bias_percent=100 * float(ratio(atlas.mean(), measured.mean()) - 1),
        rms_error=np.sqrt(np.mean((atlas - measured) ** 2)),
        r=float(correlation(atlas, measured)),
        slope=slope,
        intercept=atlas.mean() - slope * measured.mean(),
        atlas_weibull_scale=fits.scale[0],
        atlas_weibull_shape=fits.shape[0],
        measured_weibull_scale=fits.scale[1],
        measured_weibull_shape=fits.shape[1],
        direction_count=int(np.isfinite(pair.direction_error).sum()),
        direction_bias=mean_angle(pair.direction_error)[0],
        direction_mean_absolute_error=group_means(np.abs(pair.direction_error))[0],
    )


@dataclass(frozen=True)
class Profiles:
    """Mean speeds, on the steps that both records have at all of these heights."""

    heights: Array
    atlas: Array
    measured: Array
    atlas_exponent: float
    measured_exponent: float


def profiles(site: PairedSite) -> Profiles | None:
    counts = {height: pair.count for height, pair in site.pairs.items()}
    pairs = [site.pairs[height] for height in profile_heights(counts)]
    heights = np.array([pair.height for pair in pairs])
    speeds = np.array([[pair.atlas.speed for pair in pairs], [pair.measured.speed for pair in pairs]])
    atlas, measured = group_means(speeds)[..., 0]
    if len(heights) < 2 or np.isnan(atlas).any():
        return None
    return Profiles(
        heights=heights,
        atlas=atlas,
        measured=measured,
        atlas_exponent=float(fit_power_law(heights, atlas)),
        measured_exponent=float(fit_power_law(heights, measured)),
    )


@dataclass(frozen=True)
class AnnualMeans:
    year: Array
    count: Array
    atlas: Array
    measured: Array


@dataclass(frozen=True)
class MonthlyMeans:
    month: list[str]
    count: Array
    atlas: Array
    measured: Array


@dataclass(frozen=True)
class HourlyMeans:
    hour: Array  # UTC
    count: Array
    atlas: Array
    measured: Array


@dataclass(frozen=True)
class MonthHourMeans:
    atlas: Array  # (month, hour in UTC)
    measured: Array


@dataclass(frozen=True)
class Means:
    """Mean speeds of the concurrent steps only, so a year or a month need not be whole."""

    annual: AnnualMeans
    monthly: MonthlyMeans
    hourly: HourlyMeans | None
    month_by_hour: MonthHourMeans | None


def means(pair: Pair) -> Means:
    axis = pair.atlas.axis

    def means_by(label_of_step: Array) -> tuple[Array, Array, Array, Array]:
        labels, groups, counts = np.unique(label_of_step, return_inverse=True, return_counts=True)
        atlas, measured = group_means(pair.speeds, groups, len(labels))
        return labels, counts, atlas, measured

    months, counts, atlas, measured = means_by(pair.month_numbers)
    hours = axis.hours[pair.concurrent]
    tables = [month_hour_means(speed, pair.month_numbers % 12, hours) for speed in pair.speeds]
    return Means(
        annual=AnnualMeans(*means_by(axis.years[0] + pair.month_numbers // 12)),
        monthly=MonthlyMeans([month_name(axis, month) for month in months], counts, atlas, measured),
        hourly=HourlyMeans(*means_by(hours)) if axis.step < DAY else None,
        month_by_hour=MonthHourMeans(*tables) if axis.step < DAY else None,
    )


@dataclass(frozen=True)
class Roses:
    """Shares (sector, speed bin) of the steps at which both records have a speed and a direction."""

    atlas: Array
    measured: Array


def roses(pair: Pair) -> Roses | None:
    if pair.atlas.direction is None or pair.measured.direction is None:
        return None
    complete = pair.concurrent & np.isfinite(pair.atlas.direction + pair.measured.direction)
    atlas, measured = (
        wind_climate(replace(series, speed=np.where(complete, series.speed, np.nan))).wind_rose
        for series in (pair.atlas, pair.measured)
    )
    return None if atlas is None or measured is None else Roses(atlas, measured)


def time_lag(site: PairedSite) -> TimeLag | None:
    atlas, measured = site.place.stored_series(), site.station.series(site.main.measured.height)
    return find_lag(atlas.speed, Sampling.of_atlas(site.place.atlas), measured.speed, Sampling.of_station(site.station))
