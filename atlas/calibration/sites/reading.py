"""From [reference] to the screened wind of each site, and the reasons why others have none."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from windatlas.calibration.calibrator import ReferenceFiles
from windatlas.core.arrays import Array, as_slice
from windatlas.core.errors import AccessError, InputError
from windatlas.settings.model import ReferenceSettings
from windatlas.sources.formats.files import SourceFile
from windatlas.stations import Position, Sampling, Station, profile_heights, read_station
from windatlas.storage.location import Location
from windatlas.store.series import WindSeries
from windatlas.tables.measurements.read import naming_settings, table_options
from windatlas.tables.measurements.sites import SiteFiles, is_table_of_sites, read_sites
from windatlas.tables.parsing.files import find_tables


@dataclass(frozen=True, eq=False)
class MeasuredSite:
    name: str
    position: Position
    sampling: Sampling
    winds: Sequence[WindSeries]  # by ascending height

    @property
    def heights(self) -> tuple[float, ...]:
        return tuple(wind.height for wind in self.winds)


@dataclass(frozen=True)
class Campaign:
    sites: list[MeasuredSite]
    unusable: dict[str, str]  # the reason, by name
    files: ReferenceFiles


def read_campaign(reference: ReferenceSettings) -> Campaign:
    with naming_settings("reference"):
        listed, urls = _listed_sites(reference)
    sites, unusable = [], {}
    for site in listed:
        try:
            with naming_settings("reference"):
                station = read_station(site)
                options = station.measurements.options
                urls += [location.url for location in find_tables(site.files, options.storage_options)]
                urls += filter(None, (options.mapping, options.metadata, options.exclude))
                sites.append(_measured(station, reference.period))
        except AccessError:
            raise  # no fault of the site, and the same settings must not give another atlas tomorrow
        except InputError as error:
            unusable[site.name or Location.of(site.files[0]).name] = str(error)
    files = ReferenceFiles(
        files=[_by_content(Location.of(url, reference.storage_options)) for url in dict.fromkeys(urls)],
        levels=sorted({height for site in sites for height in site.heights}),
        period=reference.period,
    )
    return Campaign(sites, unusable, files)


def _listed_sites(reference: ReferenceSettings) -> tuple[list[SiteFiles], list[str]]:
    """The sites, and the address of their table if they have one."""
    options, urls = table_options(reference), reference.url
    if not urls:
        raise InputError('reference.kind = "measurements" needs reference.url: a table of sites, or one site\'s files.')
    if len(urls) > 1 or not is_table_of_sites(urls[0], options):
        return [SiteFiles(None, reference.latitude, reference.longitude, tuple(urls), options)], []
    if reference.latitude is not None or reference.longitude is not None:
        raise InputError(
            "The table of sites already gives each site's position. Remove reference.latitude and reference.longitude."
        )
    return read_sites(urls[0], options), [urls[0]]


def _measured(station: Station, period: tuple[int, int] | None) -> MeasuredSite:
    station.measurements.require_zone()
    if station.position is None:
        raise InputError("Its files do not say where it is. Give --lat and --lon.")
    if not station.heights:
        raise InputError("It has no wind speed. Check it with `windatlas inspect`.")
    steps = station.axis.steps_in_years(*period) if period else range(station.axis.count)
    axis, part = station.axis.part(steps), as_slice(steps)
    winds = {
        wind.height: WindSeries(axis, wind.height, wind.speed[part], _part_of(wind, part))
        for wind in map(station.series, station.heights)
    }
    counts = {height: int(np.isfinite(wind.speed).sum()) for height, wind in winds.items()}
    if not steps or not any(counts.values()):
        raise InputError(
            f"It measured from {station.axis}, and has nothing within reference.period. Widen that period, or remove "
            "the setting."
        )
    sampling = replace(Sampling.of_station(station), axis=axis)
    return MeasuredSite(station.name, station.position, sampling, [winds[height] for height in profile_heights(counts)])


def _part_of(wind: WindSeries, part: slice) -> Array | None:
    return None if wind.direction is None else wind.direction[part]


def _by_content(location: Location) -> SourceFile:
    """Tables are small enough to be known by their content, which a copy or a fresh checkout keeps."""
    content = location.read()
    return SourceFile(location, "file", len(content), hashlib.sha256(content).hexdigest()[:16])
