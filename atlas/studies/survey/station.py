"""One site's screened measurements: what every part of a survey or a validation starts from."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import TimeAxis
from windatlas.science.climate import SEASONS
from windatlas.science.groups import sector_of
from windatlas.store.selection import USUAL_HEIGHT
from windatlas.store.series import WindSeries
from windatlas.studies.findings import Finding
from windatlas.tables.measurements.campaign import read_measurements
from windatlas.tables.measurements.normal_form import Measurements
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.quality import screen
from windatlas.tables.measurements.sites import SiteFiles, read_sites

Path = str | os.PathLike[str]
SECTORS = 12
_SEASON_OF_MONTH = np.argsort(np.concatenate(list(SEASONS.values()))) // 3


def well_covered(counts: dict[float, int], share: float) -> list[float]:
    """The heights with at least this share of the best one's values."""
    return [height for height, count in counts.items() if count and count >= share * max(counts.values())]


def main_height(counts: dict[float, int], asked: float | None, name: str) -> float:
    """By default the nearest to USUAL_HEIGHT of those with nearly the fullest record."""
    if asked is None:
        return min(well_covered(counts, 0.8), key=lambda height: abs(height - USUAL_HEIGHT))
    if not counts.get(asked):
        usable = ", ".join(f"{height:g}" for height in well_covered(counts, 0))
        raise InputError(f"--main-height is {asked:g}, but {name} can be used at {usable} m. Choose one of those.")
    return float(asked)


@dataclass(frozen=True, eq=False)
class Station:
    measurements: Measurements
    asked_height: float | None = None

    @property
    def name(self) -> str:
        return self.measurements.name

    @property
    def position(self) -> tuple[float, float] | None:
        """Latitude and longitude."""
        latitude, longitude = self.measurements.latitude, self.measurements.longitude
        return None if latitude is None or longitude is None else (latitude, longitude)

    @cached_property
    def axis(self) -> TimeAxis:
        """The starts of the intervals, or the instants; on the file's clock if its zone is unknown."""
        time = self.measurements.time
        return TimeAxis(int(time[:1].as_unit("s").asi8[0]), self.measurements.step, len(time))

    def stamp(self, step: int) -> str:
        return self.axis.stamp(int(step)).removesuffix("" if self.measurements.zone_known else "Z")

    @cached_property
    def counts(self) -> dict[float, int]:
        """The valid speeds at each height that has any. A wave buoy may have none."""
        return {float(height): int(count) for height, count in self.measurements.speed.count().items() if count}

    @property
    def heights(self) -> list[float]:
        return list(self.counts)

    def series(self, height: float) -> WindSeries:
        """With the direction of the nearest vane."""
        own = self.measurements
        direction = None if own.direction.empty else own.direction_near(height).to_numpy()
        return WindSeries(self.axis, height, own.speed[height].to_numpy(), direction)

    @cached_property
    def main(self) -> WindSeries:
        """At the height that figures show, and whose direction sorts the steps into sectors."""
        return self.series(main_height(self.counts, self.asked_height, self.name))

    @cached_property
    def groups(self) -> dict[str, tuple[Array, int]]:
        """Each step's group and the number of groups, as `group_means` takes them."""
        found = {"hour": (self.axis.hours.astype(int), 24), "season": (_SEASON_OF_MONTH[self.main.months], 4)}
        if self.main.direction is not None:
            found["sector"] = sector_of(self.main.direction, SECTORS), SECTORS
        return found

    def record(self) -> Finding:
        """What was read, assumed and dropped."""
        own = self.measurements
        return {
            "name": own.name,
            "latitude": own.latitude,
            "longitude": own.longitude,
            "files": list(own.files),
            "start": self.stamp(0),
            "end": self.stamp(self.axis.count - 1),
            "step_seconds": own.step,
            "time_zone_known": own.zone_known,
            "assumptions": list(own.assumptions),
            "dropped": dict(own.dropped),
            "dropped_values": {reason: dict(counts) for reason, counts in own.dropped_values.items()},
        }


def read_stations(
    files: Sequence[Path],
    sites: Path | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    table: TableOptions | None = None,
    height: float | None = None,
) -> list[Station]:
    """Either the `files` of one site, or the table of several `sites`."""
    options = table or TableOptions()
    if bool(files) == (sites is not None):
        raise InputError("Give either the files of one site, or a table of sites with --sites.")
    if sites is None:
        return [_read(SiteFiles(None, latitude, longitude, tuple(os.fspath(file) for file in files), options), height)]
    if latitude is not None or longitude is not None:
        raise InputError("The table of sites gives the places. Leave out --lat and --lon.")
    stations = []
    for site in read_sites(sites, options):
        try:
            stations.append(_read(site, height))
        except InputError as error:
            raise InputError(f"Site {site.name}: {error}") from None
    return stations


def _read(site: SiteFiles, height: float | None) -> Station:
    own = read_measurements(site.files, site.options)
    if site.latitude is not None:
        own = replace(own, latitude=site.latitude, longitude=site.longitude)
    return Station(screen(replace(own, name=site.name or own.name)), height)
