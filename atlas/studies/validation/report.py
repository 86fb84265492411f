"""The report on an atlas against measurements, and the export of their long-term correction."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError, warn
from windatlas.exports import text
from windatlas.render.output import output_file
from windatlas.stations.station import FilePath, Station, read_stations
from windatlas.storage.location import Location
from windatlas.store.atlas import Atlas
from windatlas.store.series import WindSeries
from windatlas.studies.findings import as_document
from windatlas.studies.validation import summary
from windatlas.studies.validation.findings import all_sites, validate_site
from windatlas.studies.validation.long_term import CorrectionOptions, long_term_series
from windatlas.studies.validation.pairing import PairedSite, check_comparable, pair_with_atlas
from windatlas.tables.measurements.options import TableOptions

SUFFIXES = (".html", ".htm", ".csv", ".tab")


class Validation:
    """An atlas against one site or several. `print` shows the key figures."""

    def __init__(
        self,
        atlas: Atlas,
        files: Sequence[FilePath],
        sites: FilePath | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        table: TableOptions | None = None,
        main_height: float | None = None,
        method: str = CorrectionOptions.method,
        sectors: int = CorrectionOptions.sectors,
    ) -> None:
        self._atlas = atlas
        self._options = CorrectionOptions(method, sectors)
        check_comparable(atlas)
        stations = read_stations(
            files, sites=sites, latitude=latitude, longitude=longitude, table=table, asked_height=main_height
        )
        self._paired: dict[str, PairedSite] = {}
        for station in stations:
            try:
                self._paired[station.name] = pair_with_atlas(station, atlas)
            except InputError as error:
                prefix = "" if sites is None else f"Site {station.name}: "
                raise InputError(f"{prefix}{error}") from None
        self._findings = [validate_site(site, self._options) for site in self._paired.values()]
        for site in self._findings:
            for caution in site.cautions:
                warn(f"{site.name}: {caution}")
        self._inputs = _input_files(stations, sites)

    def __repr__(self) -> str:
        return summary.text(self._atlas.layers.attrs["title"], self._findings)

    @property
    def table(self) -> pd.DataFrame:
        """The statistics, with a row for each site and height."""
        rows = [{"site": site.name, **vars(statistics)} for site in self._findings for statistics in site.statistics]
        return pd.DataFrame(rows).set_index(["site", "height"])

    def concurrent(self, site: str | None = None) -> pd.DataFrame:
        """The steps that were compared at the main height, in UTC."""
        pair = self._site_named(site).main
        both = _frame(pair.atlas).add_prefix("atlas_").join(_frame(pair.measured).add_prefix("measured_"))
        return both[pair.concurrent]

    def long_term(self, site: str | None = None) -> pd.DataFrame:
        """The corrected speed and direction at the main height over the atlas's period, in UTC."""
        return _frame(long_term_series(self._site_named(site), self._options))

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas validate --json` prints, with arrays for its lists and NaN for missing numbers."""
        return {
            "atlas": self._atlas.name,
            "sites": as_document(self._findings),
            "all_sites": as_document(all_sites(self._findings)),
        }

    def html(self) -> str:
        from windatlas.studies.validation.sections import page  # loads matplotlib

        return page(self._findings, self._paired).html()

    def save(self, path: FilePath) -> list[str]:
        """Write the report (.html) or the long-term wind (.csv, .tab; a file for each site); return the addresses."""
        output, suffix = output_file(path, SUFFIXES)
        if suffix in (".html", ".htm"):
            files, contents = [output], [self.html()]
        else:
            files = _file_for_each_site(output, suffix, list(self._paired))
            contents = [self._export(site, suffix) for site in self._paired.values()]
        for file in files:
            if str(file) in self._inputs:
                raise InputError(f"{file} is one of the inputs. Write to another file.")
        for file, content in zip(files, contents, strict=True):
            file.replace(content.encode())
        return [str(file) for file in files]

    def _site_named(self, name: str | None) -> PairedSite:
        if name is None and len(self._paired) == 1:
            return next(iter(self._paired.values()))
        if name is None or name not in self._paired:
            raise InputError(f"Name one of the sites: {', '.join(self._paired)}.")
        return self._paired[name]

    def _export(self, site: PairedSite, suffix: str) -> str:
        series = long_term_series(site, self._options)
        if suffix == ".csv":
            return text.csv_text(series)
        if series.direction is None:
            raise InputError("A .tab file needs wind direction, and this atlas has none. Write .csv instead.")
        attributes = self._atlas.layers.attrs
        method = summary.method_name(self._options.method, self._options.sectors)
        title = f"Long-term wind at {site.station.name}; {series.axis}; {method}; from {attributes['title']}"
        if attributes.get("attribution"):
            title += f"; {attributes['attribution']}"
        latitude, longitude = site.place.asked
        return text.tab_text(series.climate(), latitude, longitude, series.height, title)


def _frame(series: WindSeries) -> pd.DataFrame:
    columns = {"wind_speed": series.speed, "wind_direction": np.nan if series.direction is None else series.direction}
    return pd.DataFrame(columns, index=pd.to_datetime(series.axis.seconds, unit="s").rename("time"))


def _input_files(stations: Sequence[Station], table_of_sites: FilePath | None) -> set[str]:
    """The addresses that an export must not overwrite."""
    urls = [table_of_sites]
    for station in stations:
        urls += [station.measurements.options.exclude, *station.measurements.files]
    return {str(Location.of(url)) for url in urls if url}


def _file_for_each_site(output: Location, suffix: str, names: list[str]) -> list[Location]:
    """For several sites, long.csv becomes long-mast.csv and long-buoy.csv; numbered where names would clash."""
    if len(names) == 1:
        return [output]
    slugs = [re.sub(r"\W+", "-", name.lower())[:60].strip("-") for name in names]
    if len(set(slugs)) < len(slugs) or not all(slugs):
        slugs = [f"{number}-{slug}" for number, slug in enumerate(slugs, 1)]
    stem = output.name[: -len(suffix)]
    return [output.parent / f"{stem}-{slug}{suffix}" for slug in slugs]
