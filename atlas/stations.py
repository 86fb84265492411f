"""A site's screened measurements, and their pairing in time with another record.

A survey, a validation and a calibration all start from a `Station`. Two records are compared on the time steps of the
coarser, and `find_lag` checks that their clocks agree. Times are in seconds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.objects import flattened
from windatlas.core.options import option
from windatlas.core.timeaxis import DAY, HOUR, TimeAxis
from windatlas.published.atlas import Atlas, axis_of
from windatlas.published.selection import USUAL_HEIGHT
from windatlas.published.series import WindSeries
from windatlas.science.grouping import SEASONS, sector_of
from windatlas.science.longterm import correlation
from windatlas.science.profile import VEER_MIN_SPEED
from windatlas.science.timeseries import Windows
from windatlas.tables.measurements.normal_form import Measurements
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.quality import screen
from windatlas.tables.measurements.read import read_measurements
from windatlas.tables.measurements.sites import SiteFiles, read_sites

SECTORS = 12
_SEASON_OF_MONTH = np.argsort(np.concatenate(list(SEASONS.values()))) // 3
_MAIN_HEIGHT_SHARE = 0.8
_PROFILE_SHARE = 0.5

MIN_CORRELATED_STEPS = 100

WEAK_CORRELATION = 0.7
_LONGEST_LAG = 14 * HOUR  # no time zone is further from UTC
_MIN_GAIN = 0.02  # of the unexplained variance; a flat peak says nothing about the clock


class Position(NamedTuple):
    latitude: float
    longitude: float


class ByGroup(NamedTuple):
    """A statistic for each hour, season and sector; a site without a vane has no sectors."""

    hour: Array
    season: Array
    sector: Array | None


@dataclass(frozen=True)
class Provenance:
    """What was read, assumed and dropped. A site's findings begin with it."""

    name: str
    title: str  # what a report calls the site: the name that its file states, or else `name`
    latitude: float | None
    longitude: float | None
    files: list[str]
    start: str
    end: str
    step_seconds: int
    time_zone_known: bool
    assumptions: list[str]
    dropped: dict[str, int]  # rows, by reason
    dropped_values: dict[str, dict[str, int]]  # by reason and column


@dataclass(frozen=True, eq=False)
class Station:
    """One site's screened measurements, with the main height that the user asked for."""

    measurements: Measurements
    asked_height: float | None = None

    @property
    def name(self) -> str:
        return self.measurements.name

    @property
    def position(self) -> Position | None:
        latitude, longitude = self.measurements.latitude, self.measurements.longitude
        return None if latitude is None or longitude is None else Position(latitude, longitude)

    @cached_property
    def axis(self) -> TimeAxis:
        """The starts of the intervals, or the instants; on the file's clock if its zone is unknown."""
        time = self.measurements.time
        return TimeAxis(start=int(time[0].timestamp()), step=self.measurements.step, count=len(time))

    def stamp(self, step: int) -> str:
        """Write a step's time as ISO 8601, with the Z of UTC only where the zone is known."""
        stamp = self.axis.stamp(step)
        return stamp if self.measurements.zone_known else stamp.removesuffix("Z")

    @cached_property
    def counts(self) -> dict[float, int]:
        """The number of valid speeds at each height that has any. A wave buoy may have none."""
        return {float(height): int(count) for height, count in self.measurements.speed.count().items() if count}

    @property
    def heights(self) -> list[float]:
        return list(self.counts)

    def speeds(self, heights: list[float]) -> Array:
        """Return the speeds (height, step) in m/s."""
        return np.asarray(self.measurements.speed[heights]).T

    def series(self, height: float) -> WindSeries:
        """Return the speed at one height, with the direction of the nearest vane."""
        measurements = self.measurements
        direction = None if measurements.direction.empty else measurements.direction_near(height).to_numpy()
        return WindSeries(self.axis, height, measurements.speed[height].to_numpy(), direction)

    @cached_property
    def main(self) -> WindSeries:
        """The series at the main height. Its direction sorts the steps into sectors."""
        return self.series(main_height(self.counts, self.asked_height, self.name))

    @cached_property
    def hour_of_step(self) -> Array:
        return self.axis.hours.astype(int)

    @cached_property
    def season_of_step(self) -> Array:
        return np.asarray(_SEASON_OF_MONTH[self.main.months])

    @cached_property
    def sector_of_step(self) -> Array | None:
        return None if self.main.direction is None else sector_of(self.main.direction, SECTORS)

    def by_group(self, statistic: Callable[[Array, int], Array]) -> ByGroup:
        """Compute a statistic by hour, season and sector.

        It takes each step's group and the number of groups, as `group_means` does.
        """
        return ByGroup(
            hour=statistic(self.hour_of_step, 24),
            season=statistic(self.season_of_step, len(SEASONS)),
            sector=None if self.sector_of_step is None else statistic(self.sector_of_step, SECTORS),
        )

    def provenance(self) -> Provenance:
        measurements = self.measurements
        return Provenance(
            name=measurements.name,
            title=measurements.stated_name or measurements.name,
            latitude=measurements.latitude,
            longitude=measurements.longitude,
            files=list(measurements.files),
            start=self.stamp(0),
            end=self.stamp(self.axis.count - 1),
            step_seconds=measurements.step,
            time_zone_known=measurements.zone_known,
            assumptions=list(measurements.assumptions),
            dropped=dict(measurements.dropped),
            dropped_values={reason: dict(counts) for reason, counts in measurements.dropped_values.items()},
        )


def read_stations(
    files: Sequence[object],
    *,
    sites: object,
    latitude: float | None,
    longitude: float | None,
    table: TableOptions | None,
    asked_height: float | None,
) -> list[Station]:
    """Read and screen either the `files` of one site or a table of `sites`, as files or objects in memory."""
    options = table or TableOptions()
    files = flattened(files)
    if bool(files) == (sites is not None):
        raise InputError(f"Give either the files of one site, or a table of sites with {option('sites')}.")
    if sites is None:
        site = SiteFiles(name=None, latitude=latitude, longitude=longitude, files=files, options=options)
        return [read_station(site, asked_height)]
    if latitude is not None or longitude is not None:
        raise InputError(
            f"The table of sites already gives each site's position. Leave out {option('latitude')} and "
            f"{option('longitude')}."
        )
    stations = []
    for site in read_sites(sites, options):
        try:
            stations.append(read_station(site, asked_height))
        except InputError as error:
            raise InputError(f"Site {site.name}: {error}") from None
    return stations


def read_station(site: SiteFiles, asked_height: float | None = None) -> Station:
    """Read and screen one site. Its given name and place overrule those that its files state."""
    measurements = read_measurements(site.files, site.options)
    if site.name:
        measurements = replace(measurements, name=site.name, stated_name=None)
    if site.latitude is not None:
        measurements = replace(measurements, latitude=site.latitude, longitude=site.longitude)
    return Station(screen(measurements), asked_height)


def _well_covered(counts: dict[float, int], share: float) -> list[float]:
    """List the heights that have at least this share of the fullest one's values."""
    return [height for height, count in counts.items() if count and count >= share * max(counts.values())]


def profile_heights(counts: dict[float, int]) -> list[float]:
    """Choose the heights for a profile. Only steps valid at all of them count, so a sparse one is left out."""
    return _well_covered(counts, _PROFILE_SHARE)


def main_height(counts: dict[float, int], asked: float | None, site_name: str, near: float = USUAL_HEIGHT) -> float:
    """Choose the height that figures show: by default the nearest to `near` of those with a nearly full record."""
    if asked is None:
        return min(_well_covered(counts, _MAIN_HEIGHT_SHARE), key=lambda height: abs(height - near))
    if not counts.get(asked):
        usable = ", ".join(f"{height:g}" for height, count in counts.items() if count)
        raise InputError(
            f"{option('main_height')} is {asked:g}, but {site_name} has usable wind only at {usable} m. Choose one of "
            "those."
        )
    return float(asked)


@dataclass(frozen=True)
class Sampling:
    """When a record's values hold: each is a mean over `width` seconds, centred `offset` after its stamp."""

    axis: TimeAxis
    offset: float
    width: float

    @classmethod
    def of_instants(cls, axis: TimeAxis) -> Self:
        """Describe instants. Each counts for an hour at most, as a longer mean would have less spread."""
        return cls(axis, offset=0, width=min(axis.step, HOUR))

    @classmethod
    def of_station(cls, station: Station) -> Self:
        if station.measurements.instants:
            return cls.of_instants(station.axis)
        return cls(station.axis, offset=station.axis.step / 2, width=station.axis.step)

    @classmethod
    def of_atlas(cls, atlas: Atlas) -> Self:
        return cls.of_record(axis_of(atlas), atlas.layers.attrs.get("time_mean_window_seconds"))

    @classmethod
    def of_record(cls, axis: TimeAxis, mean_window: tuple[int, int] | None) -> Self:
        """Describe a record as daily means where a build takes its source as such, and else as instants."""
        if not mean_window:
            return cls.of_instants(axis)
        start, end = mean_window
        return cls(axis, offset=(start + end) / 2, width=end - start)

    def over(self, period: TimeAxis) -> Self:
        """Continue or cut the same steps to cover `period`."""
        step = self.axis.step
        start = period.start + (self.axis.start - period.start) % step
        count = max((period.end - start) // step + 1, 1)
        return replace(self, axis=TimeAxis(start, step, count))

    def windows(self, target: "Sampling", lag: float = 0) -> Windows:
        """Find the spans of this record that lie `lag` seconds after each of the target's steps."""
        centres = target.axis.seconds + target.offset + lag
        return Windows(first=self.axis.start + self.offset, step=self.axis.step, centres=centres, width=target.width)

    def resample(self, series: WindSeries, target: "Sampling") -> WindSeries:
        """Average a series that has this sampling over the target's steps."""
        if target == self:
            return series
        windows = self.windows(target)
        direction = None if series.direction is None else windows.mean_directions(series.direction)
        return WindSeries(target.axis, series.height, np.maximum(windows.means(series.speed), 0), direction)


def common_steps(first: Sampling, second: Sampling) -> Sampling:
    """Return the steps of the coarser record, over the period of the first."""
    return first if first.axis.step >= second.axis.step else second.over(first.axis)


def steady_directions(first: WindSeries, second: WindSeries) -> tuple[Array, Array]:
    """Return two series' directions, with NaN unless both have one and a wind above VEER_MIN_SPEED."""
    if first.direction is None or second.direction is None:
        return np.full_like(first.speed, np.nan), np.full_like(first.speed, np.nan)
    steady = (np.minimum(first.speed, second.speed) > VEER_MIN_SPEED) & np.isfinite(first.direction + second.direction)
    return np.where(steady, first.direction, np.nan), np.where(steady, second.direction, np.nan)


@dataclass(frozen=True)
class TimeLag:
    """The shift at which the speeds correlate best. It is positive where the measurements' stamps are later."""

    hours: float
    r: float
    is_suspect: bool
    tried_hours: Array
    tried_r: Array


def find_lag(modelled: Array, model: Sampling, measured: Array, station: Sampling) -> TimeLag | None:
    """Find the shift in time at which measured and modelled speeds correlate best.

    Shifts of up to 14 hours are tried each way, or of a day for daily values. The clock is suspect if the best shift is
    at least an hour, or half a day for daily values, and raises Pearson's r from r0 by more than 0.01 (1 - r0^2).

    Parameters
    ----------
    modelled, measured
        The two series of speeds, in m/s.
    model, station
        When the values of each hold.

    Returns
    -------
    TimeLag or None
        The best shift in hours, with every shift that was tried; or None if the records overlap too little.
    """
    steps = common_steps(model, station).over(station.axis)

    def correlation_at(lag: int) -> float:
        # The finer record is the one that moves.
        model_lag, measured_lag = (0, lag) if model.axis.step >= station.axis.step else (-lag, 0)
        model_speed = model.windows(steps, model_lag).means(modelled)
        measured_speed = station.windows(steps, measured_lag).means(measured)
        return float(correlation(model_speed, measured_speed, MIN_CORRELATED_STEPS))

    # Daily means hardly feel a time zone, but may be stamped a day late.
    shortest_suspect, longest = (DAY // 2, DAY) if steps.axis.step >= DAY else (HOUR, _LONGEST_LAG)
    # A shift by part of a step blends two values, and that smoothing alone raises r.
    spacing = max(HOUR // 2, min(model.axis.step, station.axis.step))
    each_way = longest // spacing
    lags = spacing * np.arange(-each_way, each_way + 1)
    r = np.array([correlation_at(lag) for lag in lags.tolist()])
    unshifted = r[each_way]
    if np.isnan(unshifted):
        return None
    best = np.nanargmax(r)
    is_clear_peak = r[best] - unshifted > _MIN_GAIN * (1 - unshifted**2) / 2
    return TimeLag(
        hours=lags[best] / HOUR,
        r=r[best],
        is_suspect=bool(abs(lags[best]) >= shortest_suspect and is_clear_peak),
        tried_hours=lags / HOUR,
        tried_r=r,
    )
