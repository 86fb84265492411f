"""The report on measurements, as `windatlas.survey` returns it, and the files that it writes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError, warn
from windatlas.core.notebook import ShownInNotebooks
from windatlas.exports import text
from windatlas.exports.text import measurements_frame
from windatlas.render.page import output_file
from windatlas.science.climate import SEASONS
from windatlas.science.directions import sector_centres
from windatlas.stations import SECTORS, FilePath, Position, Station, read_stations
from windatlas.storage.location import Location
from windatlas.studies.findings import as_document
from windatlas.studies.survey import summary
from windatlas.studies.survey.climate import gust_cautions
from windatlas.studies.survey.findings import between_sites, survey_site
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions

# --- Write a file for each site, and never over an input. The cleaned measurements are such files.

PAGE_SUFFIXES = (".html", ".htm")
WIND_SUFFIXES = (".csv", ".tab")
Site = TypeVar("Site")


@dataclass(frozen=True)
class SiteWriter:
    names: list[str]  # of the sites
    inputs: set[str]  # the addresses that must not be overwritten

    @classmethod
    def of(cls, stations: Sequence[Station], *other_inputs: FilePath | None) -> Self:
        urls = list(other_inputs)
        for station in stations:
            options = station.measurements.options
            urls += [options.exclude, options.mapping, options.metadata, *station.measurements.files]
        return cls([station.name for station in stations], {str(Location.of(url)) for url in urls if url})

    def write(self, contents: Mapping[Location, str]) -> list[str]:
        """Returns the addresses."""
        for file in contents:
            if str(file) in self.inputs:
                raise InputError(f"{file} is one of the inputs. Write to another file.")
        for file, content in contents.items():
            file.replace(content.encode())
        return [str(file) for file in contents]

    def write_each(self, output: Location, suffix: str, by_site: Mapping[str, str]) -> list[str]:
        """For several sites, long.csv becomes long-mast.csv and long-buoy.csv; numbered where names would clash."""
        if len(self.names) == 1:
            return self.write({output: by_site[self.names[0]]})
        slugs = [re.sub(r"\W+", "-", name.lower())[:60].strip("-") for name in self.names]
        if len(set(slugs)) < len(slugs) or not all(slugs):
            slugs = [f"{number}-{slug}" for number, slug in enumerate(slugs, 1)]
        stem, slug_of = output.name[: -len(suffix)], dict(zip(self.names, slugs, strict=True))
        return self.write({output.parent / f"{stem}-{slug_of[name]}{suffix}": by_site[name] for name in by_site})


def chosen_site(by_name: Mapping[str, Site], name: str | None) -> Site:
    """The name may be left out where there is one site."""
    if name is None and len(by_name) == 1:
        return next(iter(by_name.values()))
    if name is None or name not in by_name:
        raise InputError(f"Name one of the sites: {', '.join(by_name)}.")
    return by_name[name]


def cleaned_files(stations: Iterable[Station], suffix: str) -> dict[str, str]:
    """The text of each site's file, by its name. A site without a vane has no .tab file."""
    if suffix == ".csv":
        return {station.name: _cleaned_csv(station) for station in stations}
    has_rose = {station: _has_rose(station) for station in stations}
    if not any(has_rose.values()):
        raise InputError("A .tab file needs wind speed with its direction, and there is none. Write .csv instead.")
    if without := [station.name for station in has_rose if not has_rose[station]]:
        warn(f"No .tab file is written for {', '.join(without)}: that needs wind speed with its direction.")
    return {station.name: _cleaned_tab(station) for station in has_rose if has_rose[station]}


def _cleaned_csv(station: Station) -> str:
    if station.measurements.instants:
        warn(f"The values of {station.name} are instants, which a CSV file cannot say. Read it with --stamp instant.")
    return text.measurements_csv_text(station.measurements)


def _has_rose(station: Station) -> bool:
    if not station.heights or station.main.direction is None:
        return False
    return bool(np.isfinite(station.main.speed + station.main.direction).any())


def _cleaned_tab(station: Station) -> str:
    if station.position is None:
        warn(f"{station.name} does not say where it is, so its .tab file says 0, 0. --lat and --lon give the place.")
    latitude, longitude = station.position or Position(0, 0)
    title = f"Measured wind at {station.name}; {station.axis}; months weighted; not corrected to the long term"
    return text.tab_text(station.main.climate(SECTORS), latitude, longitude, station.main.height, title)


# --- The report on measurements.

SUFFIXES = (*PAGE_SUFFIXES, *WIND_SUFFIXES)
_COLUMNS = ["site", "height", "count", "mean_wind_speed", "weibull_scale", "weibull_shape", "power_density"]


class Survey(ShownInNotebooks):
    """The measurements of one site or several. `print` shows their key figures."""

    def __init__(
        self,
        files: Sequence[FilePath],
        sites: FilePath | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        table: TableOptions | None = None,
        main_height: float | None = None,
        windows: WindowLimits = USUAL_LIMITS,
    ) -> None:
        stations = read_stations(
            files, sites=sites, latitude=latitude, longitude=longitude, table=table, asked_height=main_height
        )
        self._stations = {station.name: station for station in stations}
        self._writer = SiteWriter.of(stations, sites)
        self._between = between_sites(stations)
        self._sites = [survey_site(station, windows) for station in stations]
        for site in self._sites:
            for caution in gust_cautions(site.gusts or []):
                warn(f"{site.name}: {caution}")

    def __repr__(self) -> str:
        return summary.text(self._sites, self._between)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each site and height."""
        rows = [{"site": site.name, **vars(climate)} for site in self._sites for climate in site.distributions or []]
        return pd.DataFrame(rows, columns=_COLUMNS).set_index(["site", "height"])

    def cleaned(self, site: str | None = None) -> pd.DataFrame:
        """The values that passed the filters, with a column for each quantity and height."""
        return measurements_frame(chosen_site(self._stations, site).measurements)

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas survey --json` prints, with arrays for its lists and NaN for missing numbers."""
        return {
            "sites": as_document(self._sites),
            "between_sites": as_document(self._between),
            "coordinates": {
                "sector": sector_centres(SECTORS).tolist(),
                "hour": list(range(24)),
                "season": list(SEASONS),
            },
        }

    def html(self) -> str:
        from windatlas.studies.survey.page import page  # loads matplotlib

        return page(self._sites, self._between).html()

    def save(self, path: FilePath) -> list[str]:
        """Write the report (.html) or the cleaned wind (.csv, .tab; a file for each site); return the addresses."""
        output, suffix = output_file(path, SUFFIXES)
        if suffix in PAGE_SUFFIXES:
            return self._writer.write({output: self.html()})
        return self._writer.write_each(output, suffix, cleaned_files(self._stations.values(), suffix))
