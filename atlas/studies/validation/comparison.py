"""Pair a site's measurements with an atlas's series, and compare them on the steps that both have.

Speeds are in m/s, and directions in degrees. The comparison follows Wijnant et al. (2014), KNMI TR-343, appendix 3.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from windatlas.core.arrays import Array, ratio
from windatlas.core.errors import InputError
from windatlas.core.options import option
from windatlas.core.timeaxis import DAY, REAL_CALENDAR
from windatlas.published.atlas import Atlas, axis_of
from windatlas.published.series import WindSeries
from windatlas.science import directions
from windatlas.science.grouping import group_means, month_hour_means
from windatlas.science.longterm import correlation
from windatlas.science.profile import fit_power_law, mean_angle
from windatlas.science.timeseries import LEAST_COVER
from windatlas.science.weibull import from_moments
from windatlas.stations import (
    Sampling,
    Station,
    TimeLag,
    common_steps,
    find_lag,
    main_height,
    profile_heights,
    steady_directions,
)
from windatlas.studies.place import Place
from windatlas.studies.survey.climate import month_name
from windatlas.studies.wind_climate import wind_climate

MIN_CONCURRENT = 10
_HEIGHT_ROUNDING = 1e-7  # relative


@dataclass(frozen=True, eq=False)
class Pair:
    """Both records at one height, on the same steps over the atlas's whole period."""

    atlas: WindSeries
    measured: WindSeries

    @property
    def height(self) -> float:
        return self.atlas.height

    @cached_property
    def concurrent(self) -> Array:
        """Whether both have a speed, at each step."""
        return np.asarray(np.isfinite(self.atlas.speed + self.measured.speed))

    @property
    def count(self) -> int:
        return int(self.concurrent.sum())

    @cached_property
    def speeds(self) -> Array:
        """The concurrent speeds, as (atlas or measured, step)."""
        return np.stack([self.atlas.speed, self.measured.speed])[:, self.concurrent]

    @cached_property
    def month_numbers(self) -> Array:
        """The month of each concurrent step, counted from January of the atlas's first year."""
        return self.atlas.axis.month_number(np.flatnonzero(self.concurrent))

    @cached_property
    def direction_error(self) -> Array:
        """The atlas's direction less the measured one at every step, in degrees; NaN in light wind."""
        return directions.difference(*steady_directions(self.atlas, self.measured))


@dataclass(frozen=True, eq=False)
class PairedSite:
    """A station and an atlas's cell, on the same heights and the same time steps."""

    station: Station
    pairs: dict[float, Pair]  # at the measured heights that lie within the atlas's and have concurrent steps
    steps: Sampling  # of every pair
    main: Pair
    place: Place  # in the atlas, at the main height


def check_comparable(atlas: Atlas) -> None:
    """Refuse an atlas that has no series, or no real days."""
    calendar = axis_of(atlas).calendar
    if calendar != REAL_CALENDAR:
        raise InputError(f"The atlas's {calendar} calendar has no real days to compare. Use one from a reanalysis.")
    if not atlas.has_series:
        raise InputError(f"{atlas.url} has no series to compare. Build it with series.store = true.")


def pair_with_atlas(station: Station, atlas: Atlas) -> PairedSite:
    """Bring a station and its cell to common steps at each height, and refuse them if they share too few."""
    station.measurements.require_zone()
    if station.position is None:
        raise InputError(
            f"{station.name} does not say where it is. Give {option('latitude')} and {option('longitude')}."
        )
    latitude, longitude = station.position
    places = {height: Place.of(atlas, latitude, longitude, height) for height in _heights_within(atlas, station)}
    atlas_sampling, station_sampling = Sampling.of_atlas(atlas), Sampling.of_station(station)
    steps = common_steps(atlas_sampling, station_sampling)
    candidates = [
        Pair(
            atlas=atlas_sampling.resample(place.stored_series(), steps),
            measured=station_sampling.resample(station.series(height), steps),
        )
        for height, place in places.items()
    ]
    pairs = {pair.measured.height: pair for pair in candidates if pair.count >= MIN_CONCURRENT}
    if not pairs:
        raise InputError(
            f"The atlas covers {atlas_sampling.axis} and {station.name} {station.axis}: they have "
            f"{max(pair.count for pair in candidates) or 'no'} steps in common, and a comparison needs "
            f"{MIN_CONCURRENT}. Build the atlas for a period that includes the measurements, or check their dates "
            f"and gaps: a step counts where {100 * LEAST_COVER:.0f} % of it was measured."
        )
    counts = {height: pair.count for height, pair in pairs.items()}
    height = main_height(counts, station.asked_height, station.name)
    return PairedSite(station=station, pairs=pairs, steps=steps, main=pairs[height], place=places[height])


def _heights_within(atlas: Atlas, station: Station) -> list[float]:
    if not station.heights:
        raise InputError(f"{station.name} has no wind speed to compare. Check it with `windatlas inspect`.")
    stored = atlas.layers["height"].values
    lowest, highest = stored[0] * (1 - _HEIGHT_ROUNDING), stored[-1] * (1 + _HEIGHT_ROUNDING)
    within = [height for height in station.heights if lowest <= height <= highest]
    if not within:
        raise InputError(
            f"{station.name} measures at {list_heights(station.heights)} m, outside the atlas's "
            f"{list_heights(stored.tolist())} m. Add the measured heights to `heights` (a source with one level also "
            f"needs source.shear_exponent), and build with {option('overwrite', True)}."
        )
    return within


def list_heights(heights: Iterable[float]) -> str:
    """Write heights such as "40, 60, 80"."""
    return ", ".join(f"{height:g}" for height in heights)


@dataclass(frozen=True)
class Statistics:
    """The agreement at one height, unweighted. Bias is atlas less measured, and the line is the atlas's on them."""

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
    """Compute the bias, the errors, the regression and the Weibull fits of the concurrent steps.

    The bias is the mean of atlas minus measured, in m/s. The regression is of the atlas on the measurements.
    """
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


def mean_profiles(site: PairedSite) -> Profiles | None:
    """Compare the mean profiles; None without two heights that have steps in common."""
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
    """The concurrent mean speeds of each year."""

    year: Array
    count: Array
    atlas: Array
    measured: Array


@dataclass(frozen=True)
class MonthlyMeans:
    """The concurrent mean speeds of each month of the record."""

    month: list[str]
    count: Array
    atlas: Array
    measured: Array


@dataclass(frozen=True)
class HourlyMeans:
    """The concurrent mean speeds of each hour of the day."""

    hour: Array  # UTC
    count: Array
    atlas: Array
    measured: Array


@dataclass(frozen=True)
class MonthHourMeans:
    """The concurrent mean speeds of each calendar month and hour."""

    atlas: Array  # (month, hour in UTC)
    measured: Array


@dataclass(frozen=True)
class ConcurrentMeans:
    """Mean speeds of the concurrent steps only, so a year or a month need not be whole."""

    annual: AnnualMeans
    monthly: MonthlyMeans
    hourly: HourlyMeans | None
    month_by_hour: MonthHourMeans | None


def concurrent_means(pair: Pair) -> ConcurrentMeans:
    """Average both records by year, month and hour."""
    axis = pair.atlas.axis

    def means_by(label_of_step: Array) -> tuple[Array, Array, Array, Array]:
        labels, groups, counts = np.unique(label_of_step, return_inverse=True, return_counts=True)
        atlas, measured = group_means(pair.speeds, groups, len(labels))
        return labels, counts, atlas, measured

    months, counts, atlas, measured = means_by(pair.month_numbers)
    hours = axis.hours[pair.concurrent]
    tables = [month_hour_means(speed, pair.month_numbers % 12, hours) for speed in pair.speeds]
    return ConcurrentMeans(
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


def concurrent_roses(pair: Pair) -> Roses | None:
    """Work out both wind roses; None where either record has no direction."""
    if pair.atlas.direction is None or pair.measured.direction is None:
        return None
    complete = pair.concurrent & np.isfinite(pair.atlas.direction + pair.measured.direction)
    atlas, measured = (
        wind_climate(replace(series, speed=np.where(complete, series.speed, np.nan))).wind_rose
        for series in (pair.atlas, pair.measured)
    )
    return None if atlas is None or measured is None else Roses(atlas, measured)


def time_lag(site: PairedSite) -> TimeLag | None:
    """Find the shift of the measurements in time at which they agree best with the atlas."""
    atlas, measured = site.place.stored_series(), site.station.series(site.main.measured.height)
    return find_lag(atlas.speed, Sampling.of_atlas(site.place.atlas), measured.speed, Sampling.of_station(site.station))
