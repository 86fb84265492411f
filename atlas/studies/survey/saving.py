"""Write a file for each site, and never over an input. The cleaned measurements are such files."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from windatlas.core.errors import InputError, warn
from windatlas.exports import text
from windatlas.stations import SECTORS, FilePath, Position, Station
from windatlas.storage.location import Location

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
