"""A measured wind climate: availability, distributions, cycles, turbulence, gusts, shear and veer.

Speeds are in m/s, and shares are fractions. Shear and veer follow Duncan et al. (2019), TNO 2018 R11592.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windatlas.core.arrays import Array, ratio
from windatlas.core.options import table_option
from windatlas.core.timeaxis import DAY, TimeAxis
from windatlas.geo.coast import coast_of
from windatlas.science import extremes
from windatlas.science.directions import sector_centres
from windatlas.science.grouping import NO_GROUP, SEASONS, group_means, month_hour_means, months_worth
from windatlas.science.profile import VEER_MIN_SPEED, fit_log_law, fit_power_law, mean_angle, veer
from windatlas.stations import SECTORS, Station, profile_heights
from windatlas.studies.findings import omitted_if_none
from windatlas.studies.place import Years
from windatlas.studies.wind_climate import WindClimate, wind_climate

_MIN_MONTH_SHARE = 0.5  # of a month's steps, for it to stand for its calendar month
_DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LAND_FETCH_KM = 50.0  # as far as POWER's coastal model lets upwind land count
MIN_SPEED = 4.0  # a ratio to a lighter mean wind is large, and loads nothing
RETURN_PERIODS = (10, 50, 100)
_MIN_STEPS_IN_BIN = 10
_DESIGN_SPEED = 15
_GUSTS_LISTED = 5
_MAX_LIKELY_FACTOR = 3  # of a single gust to its mean wind; only a rare squall comes near
_STORM_SECONDS = 2 * DAY


@dataclass(frozen=True)
class MeasuredAvailability:
    """The share of the time steps that have a valid speed."""

    heights: list[float]
    overall: Array  # (height,), of the steps from the first to the last
    months: list[str]
    by_month: Array  # (height, month), of the whole month's steps


@dataclass(frozen=True, kw_only=True)
class MeasuredClimate(WindClimate):
    """The distribution at one measured height, with the count and the plain mean of its values."""

    count: int
    unweighted_mean_wind_speed: float


@dataclass(frozen=True)
class WholeYear:
    """The mean of monthly means (MoMM).

    Each calendar month's mean counts by the month's length. The mean is NaN at a height that lacks a month.
    """

    heights: list[float]
    mean_wind_speed: Array  # (height,)
    monthly_mean_wind_speed: Array  # (height, month)
    missing_months: list[list[int]]  # for each height; January is 1


def month_name(axis: TimeAxis, month: int) -> str:
    """Name a month, counted from January of the axis's first year, such as "2024-01"."""
    return f"{axis.years[0] + month // 12}-{month % 12 + 1:02}"


def missing_months(axis: TimeAxis, valid: Array) -> list[int]:
    """List the calendar months, from 1, that the `valid` steps cannot stand for."""
    worth = months_worth(axis.count_by_month(valid), axis.steps_per_month)
    return [int(month) + 1 for month in np.flatnonzero(worth < _MIN_MONTH_SHARE)]


def availability(station: Station) -> MeasuredAvailability:
    """Work out the share of valid speeds at each height, overall and month by month."""
    axis = station.axis
    valid = np.isfinite(station.speeds(station.heights))
    first_month, last_month = axis.month_number(np.array([0, axis.count - 1]))
    shares = (axis.count_by_month(valid) / axis.steps_per_month).reshape(len(valid), -1)
    return MeasuredAvailability(
        heights=station.heights,
        overall=valid.mean(axis=1),
        months=[month_name(axis, month) for month in range(first_month, last_month + 1)],
        by_month=shares[:, first_month : last_month + 1],
    )


def measured_climate(station: Station, height: float) -> MeasuredClimate:
    """Work out the distribution at one of a station's heights."""
    series = station.series(height)
    return MeasuredClimate(
        **vars(wind_climate(series)),
        count=station.counts[height],
        unweighted_mean_wind_speed=float(np.nanmean(series.speed)),
    )


def whole_year(station: Station) -> WholeYear:
    """Compute the mean of monthly means in m/s at each height, with each month weighted by its days."""
    speeds = station.speeds(station.heights)
    missing = [missing_months(station.axis, np.isfinite(speed)) for speed in speeds]
    monthly_means = np.array([group_means(speed, station.main.months, 12) for speed in speeds])
    for means, months in zip(monthly_means, missing, strict=True):
        means[[month - 1 for month in months]] = np.nan
    return WholeYear(
        heights=station.heights,
        mean_wind_speed=monthly_means @ _DAYS_IN_MONTH / _DAYS_IN_MONTH.sum(),
        monthly_mean_wind_speed=monthly_means,
        missing_months=missing,
    )


@dataclass(frozen=True)
class Diurnal:
    """The mean speed at the main height in each hour of the day."""

    mean_wind_speed: Array  # (hour,)
    by_season: Array  # (season, hour)
    by_month: Array  # (month, hour)


@dataclass(frozen=True)
class Fetch:
    """Whether a site is on land."""

    on_land: bool


@dataclass(frozen=True)
class FetchOnWater(Fetch):
    """The distance to land in each sector, and the daily cycles of wind off the land and off the sea."""

    distance_to_coast_km: float
    fetch_km: Array  # (sector,)
    land_sectors: Array  # their centres, in degrees
    diurnal_from_land: Array
    diurnal_from_sea: Array


def diurnal(station: Station) -> Diurnal | None:
    """Work out the daily cycle; None for a time step of a day or more."""
    if station.axis.step >= DAY:
        return None
    return Diurnal(
        mean_wind_speed=group_means(station.main.speed, station.hour_of_step, 24, station.main.weights),
        by_season=_hourly_means(station, station.season_of_step, len(SEASONS)),
        by_month=month_hour_means(station.main.speed, station.main.months, station.hour_of_step),
    )


def wind_by_fetch(station: Station) -> Fetch | None:
    """Split the wind of a site on water by land or sea upwind. It needs a place, directions and steps under a day."""
    position, sector = station.position, station.sector_of_step
    if position is None or sector is None or station.axis.step >= DAY:
        return None
    surroundings = coast_of(None).surroundings(np.array([position.longitude]), np.array([position.latitude]), SECTORS)
    if surroundings.land[0]:
        return Fetch(on_land=True)
    is_land_sector = surroundings.fetch[0] < LAND_FETCH_KM
    upwind = np.where(sector == NO_GROUP, NO_GROUP, is_land_sector[sector])  # 0 for sea, 1 for land
    from_sea, from_land = _hourly_means(station, upwind, 2)
    return FetchOnWater(
        on_land=False,
        distance_to_coast_km=float(surroundings.distance[0]),
        fetch_km=surroundings.fetch[0],
        land_sectors=sector_centres(SECTORS)[is_land_sector],
        diurnal_from_land=from_land,
        diurnal_from_sea=from_sea,
    )


def _hourly_means(station: Station, group_of_step: Array, groups: int) -> Array:
    """Average the main speed by (group, hour)."""
    group_and_hour = np.where(group_of_step == NO_GROUP, NO_GROUP, 24 * group_of_step + station.hour_of_step)
    return group_means(station.main.speed, group_and_hour, 24 * groups, station.main.weights).reshape(groups, 24)


@dataclass(frozen=True)
class Turbulence:
    """Turbulence intensity, the standard deviation over the mean: for each of `heights`, and in detail at `height`."""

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
    """The highest gust of one storm, with the mean speed and the direction of its time step."""

    time: str
    gust: float
    wind_speed: float
    direction: float


@dataclass(frozen=True)
class MeasuredGusts:
    """The gusts at one height. They are suspect if one of the highest is over three times its mean speed."""

    height: float
    gust_factor: float
    highest: list[StormGust]
    is_suspect: bool
    complete_years: int
    return_periods: tuple[int, ...]
    return_values: Array | None  # None under ten complete years


def turbulence(station: Station, near: float | None = None) -> Turbulence | None:
    """Compute the turbulence intensity TI = sigma / U at each height, as a fraction.

    The details are for the height nearest to `near` in m, or else to the main height.
    """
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
    """Divide each step's value by its mean speed, from MIN_SPEED up, at the heights that have any."""
    speed = station.measurements.speed
    ratios = (by_height / speed.where(speed >= MIN_SPEED)).dropna(axis=1, how="all")
    return {float(height): ratios[height].to_numpy() for height in ratios}


def _speed_bins(speed: Array, deviation: Array) -> pd.DataFrame:
    """Bin the intensity by 1 m/s around whole numbers. Representative is mean + 1.28 sigma, as in IEC 61400-1."""
    bins = pd.Series(ratio(deviation, speed)).groupby(np.floor(speed + 0.5)).agg(["mean", "std", "count"])
    bins = bins[(bins.index >= MIN_SPEED) & (bins["count"] >= _MIN_STEPS_IN_BIN)]
    return bins.assign(representative=bins["mean"] + 1.28 * bins["std"])


def gusts(station: Station) -> list[MeasuredGusts] | None:
    """Work out the gusts at each height that has both gusts and speeds."""
    measured = station.measurements.gust.dropna(axis=1, how="all")
    factors = _over_mean_speed(station, measured)
    heights = measured.columns.intersection(station.heights)
    return [_gusts_at(station, height, factors.get(height)) for height in heights] or None


def _gusts_at(station: Station, height: float, factors: Array | None) -> MeasuredGusts:
    gust = station.measurements.gust[height].to_numpy()
    years = Years(station.axis, ~np.isnan(gust))
    maxima = years.maxima(gust)[years.complete]
    enough_years = len(maxima) >= extremes.MIN_YEARS
    highest = _highest_gusts(station, height)
    return MeasuredGusts(
        height=height,
        gust_factor=np.nan if factors is None else float(group_means(factors, weights=station.main.weights)[0]),
        highest=highest,
        is_suspect=any(storm.gust > _MAX_LIKELY_FACTOR * max(storm.wind_speed, MIN_SPEED) for storm in highest),
        complete_years=len(maxima),
        return_periods=RETURN_PERIODS,
        return_values=extremes.wind_return_values(maxima, np.array(RETURN_PERIODS)) if enough_years else None,
    )


def _highest_gusts(station: Station, height: float) -> list[StormGust]:
    """Find one gust for each storm: take the highest, blank the days around it, and repeat."""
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


def gust_cautions(by_height: Sequence[MeasuredGusts]) -> list[str]:
    """Warn of return periods far beyond the record, and of gusts that look like spikes."""
    cautions = []
    for level in by_height:
        cautions += extremes.extrapolation_warning("gusts", level.return_periods, level.complete_years)
    suspect_heights = [f"{level.height:g}" for level in by_height if level.is_suspect]
    if suspect_heights:
        cautions.append(
            f"Some of the highest gusts at {', '.join(suspect_heights)} m are over three times their mean wind, which "
            f"suggests spikes or a moving instrument. They are kept; {table_option('exclude')} leaves them out."
        )
    return list(dict.fromkeys(cautions))


@dataclass(frozen=True)
class MeasuredShear:
    """Laws fitted to the mean profile, on the `count` steps valid at all `heights`. By group, it is the exponent."""

    heights: Array
    count: int
    mean_wind_speed: Array
    exponent: float
    friction_velocity: float  # m/s
    roughness_length: float  # m
    by_hour: Array
    by_season: Array
    by_sector: Array | None = omitted_if_none()


@dataclass(frozen=True)
class Veer:
    """The veer in degrees from the lowest vane, positive clockwise. By group, it is that of the highest vane."""

    heights: list[float]
    count: int
    veer: Array
    by_hour: Array
    by_season: Array
    by_sector: Array | None = omitted_if_none()


def exponent_of_each_step(station: Station) -> Array:
    """Fit the shear exponent step by step; NaN in light wind, where it is mostly noise."""
    heights = profile_heights(station.counts)
    if len(heights) < 2:
        return np.full(station.axis.count, np.nan)
    speeds = station.speeds(heights)
    return fit_power_law(np.array(heights), np.where(speeds > VEER_MIN_SPEED, speeds, np.nan))


def mean_shear(station: Station) -> MeasuredShear | None:
    """Fit the power law U ~ z^alpha and the log law U = (u* / kappa) ln(z / z0) to the mean profile.

    The result is None without two heights that have steps in common.
    """
    heights = np.array(profile_heights(station.counts))
    speeds, weights = station.speeds(heights.tolist()), station.main.weights
    valid = np.isfinite(speeds).all(axis=0)
    if len(heights) < 2 or not valid.any():
        return None
    means = group_means(speeds, weights=weights)[:, 0]
    friction_velocity, roughness_length = fit_log_law(heights, means)
    grouped = station.by_group(lambda group, count: fit_power_law(heights, group_means(speeds, group, count, weights)))
    return MeasuredShear(
        heights=heights,
        count=int(valid.sum()),
        mean_wind_speed=means,
        exponent=float(fit_power_law(heights, means)),
        friction_velocity=float(friction_velocity),
        roughness_length=float(roughness_length),
        by_hour=grouped.hour,
        by_season=grouped.season,
        by_sector=grouped.sector,
    )


def mean_veer(station: Station) -> Veer | None:
    """Average the turn between the vanes; None without two vanes that have steps in common."""
    vanes, weights = station.measurements.direction, station.main.weights
    heights = profile_heights(vanes.count().to_dict())
    if len(heights) < 2:
        return None
    nearest_anemometers = [min(station.heights, key=lambda height: abs(height - vane)) for vane in heights]
    turns = veer(station.speeds(nearest_anemometers), np.asarray(vanes[heights]).T)
    valid = np.isfinite(turns).all(axis=0)
    if not valid.any():
        return None
    at_top = np.where(valid, turns[-1], np.nan)
    grouped = station.by_group(lambda group, count: mean_angle(at_top, group, count, weights))
    return Veer(
        heights=heights,
        count=int(valid.sum()),
        veer=mean_angle(turns, weights=weights)[:, 0],
        by_hour=grouped.hour,
        by_season=grouped.season,
        by_sector=grouped.sector,
    )
