"""One site's screened measurements: what every part of a survey or a validation starts from."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.science.climate import SEASONS
from windatlas.science.grouping import sector_of
from windatlas.store.selection import USUAL_HEIGHT
from windatlas.store.series import WindSeries
from windatlas.tables.measurements.normal_form import Measurements
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.quality import screen
from windatlas.tables.measurements.read import read_measurements
from windatlas.tables.measurements.sites import SiteFiles, read_sites

FilePath = str | os.PathLike[str]
SECTORS = 12
_SEASON_OF_MONTH = np.argsort(np.concatenate(list(SEASONS.values()))) // 3
_MAIN_HEIGHT_SHARE = 0.8
_PROFILE_SHARE = 0.5


def _well_covered(counts: dict[float, int], share: float) -> list[float]:
    """The heights with at least this share of the fullest one's values."""
    return [height for height, count in counts.items() if count and count >= share * max(counts.values())]


def profile_heights(counts: dict[float, int]) -> list[float]:
    """The heights fit for a profile. Only steps valid at all of them count, so a sparse one would discard most."""
    return _well_covered(counts, _PROFILE_SHARE)


def main_height(counts: dict[float, int], asked: float | None, site_name: str, near: float = USUAL_HEIGHT) -> float:
    """The height that figures show: by default the nearest to `near` of those with nearly the fullest record."""
    if asked is None:
        return min(_well_covered(counts, _MAIN_HEIGHT_SHARE), key=lambda height: abs(height - near))
    if not counts.get(asked):
        usable = ", ".join(f"{height:g}" for height, count in counts.items() if count)
        raise InputError(
            f"--main-height is {asked:g}, but {site_name} has usable wind only at {usable} m. Choose one of those."
        )
    return float(asked)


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
        """ISO 8601, with the Z of UTC only where the zone is known."""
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
        """(height, step), in m/s."""
        return np.asarray(self.measurements.speed[heights]).T

    def series(self, height: float) -> WindSeries:
        """The speed at one height, with the direction of the nearest vane."""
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
        """`statistic` takes each step's group and the number of groups, as `group_means` does."""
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
    files: Sequence[FilePath],
    *,
    sites: FilePath | None,
    latitude: float | None,
    longitude: float | None,
    table: TableOptions | None,
    asked_height: float | None,
) -> list[Station]:
    """Read and screen either the `files` of one site, or the table of several `sites`."""
    options = table or TableOptions()
    if bool(files) == (sites is not None):
        raise InputError("Give either the files of one site, or a table of sites with --sites.")
    if sites is None:
        urls = tuple(os.fspath(file) for file in files)
        site = SiteFiles(name=None, latitude=latitude, longitude=longitude, files=urls, options=options)
        return [read_station(site, asked_height)]
    if latitude is not None or longitude is not None:
        raise InputError("The table of sites already gives each site's position. Leave out --lat and --lon.")
    stations = []
    for site in read_sites(sites, options):
        try:
            stations.append(read_station(site, asked_height))
        except InputError as error:
            raise InputError(f"Site {site.name}: {error}") from None
    return stations


def read_station(site: SiteFiles, asked_height: float | None = None) -> Station:
    measurements = read_measurements(site.files, site.options)
    if site.name:
        measurements = replace(measurements, name=site.name, stated_name=None)
    if site.latitude is not None:
        measurements = replace(measurements, latitude=site.latitude, longitude=site.longitude)
    return Station(screen(measurements), asked_height)
