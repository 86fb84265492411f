"""The report on an atlas against measurements, and the export of their long-term correction."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError, warn
from windatlas.exports import text
from windatlas.render.output import output_file
from windatlas.storage.location import Location
from windatlas.store.atlas import Atlas
from windatlas.store.series import WindSeries
from windatlas.studies.survey.station import Path, read_stations
from windatlas.studies.validation import summary
from windatlas.studies.validation.findings import SiteValidation, check_comparable
from windatlas.studies.validation.long_term import Choice
from windatlas.tables.measurements.options import TableOptions

SUFFIXES = (".html", ".htm", ".csv", ".tab")


def _frame(series: WindSeries) -> pd.DataFrame:
    columns = {"wind_speed": series.speed, "wind_direction": np.nan if series.direction is None else series.direction}
    return pd.DataFrame(columns, pd.to_datetime(series.axis.seconds, unit="s").rename("time"))


class Validation:
    """An atlas against one site or several. `print` shows the key figures."""

    def __init__(
        self,
        atlas: Atlas,
        files: Sequence[Path],
        sites: Path | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        table: TableOptions | None = None,
        main_height: float | None = None,
        method: str = Choice.method,
        sectors: int = Choice.sectors,
    ) -> None:
        choice = Choice(method, sectors)
        check_comparable(atlas)
        self._atlas = atlas
        self._sites: dict[str, SiteValidation] = {}
        for station in read_stations(files, sites, latitude, longitude, table, main_height):
            try:
                self._sites[station.name] = SiteValidation(atlas, station, choice)
            except InputError as error:
                raise InputError(f"Site {station.name}: " * (sites is not None) + str(error)) from None
        self._findings = [site.finding for site in self._sites.values()]
        for site in self._findings:
            for caution in site["cautions"]:
                warn(f"{site['name']}: {caution}")
        own = [site.station.measurements for site in self._sites.values()]
        lists = [sites, *(url for one in own for url in (one.options.exclude, *one.files))]
        self._inputs = {str(Location.of(url)) for url in lists if url}

    def __repr__(self) -> str:
        return summary.text(self._atlas.layers.attrs["title"], self._findings)

    @property
    def table(self) -> pd.DataFrame:
        """The statistics, with a row for each site and height."""
        rows = [own | {"site": site["name"]} for site in self._findings for own in site["statistics"]]
        return pd.DataFrame(rows).set_index(["site", "height"])

    def _site(self, name: str | None) -> SiteValidation:
        if name is None and len(self._sites) == 1:
            return next(iter(self._sites.values()))
        if name is None or name not in self._sites:
            raise InputError(f"Name one of the sites: {', '.join(self._sites)}.")
        return self._sites[name]

    def concurrent(self, site: str | None = None) -> pd.DataFrame:
        """The steps that were compared at the main height, in UTC."""
        pair = self._site(site).main
        both = _frame(pair.atlas).add_prefix("atlas_").join(_frame(pair.measured).add_prefix("measured_"))
        return both[pair.concurrent]

    def long_term(self, site: str | None = None) -> pd.DataFrame:
        """The corrected speed and direction at the main height over the atlas's period, in UTC."""
        return _frame(self._site(site).corrected)

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas validate --json` prints, with arrays for its lists and NaN for missing numbers."""
        return {"atlas": self._atlas.name, "sites": self._findings, "all_sites": summary.all_sites(self._findings)}

    def html(self) -> str:
        from windatlas.studies.validation.sections import page

        return page(list(self._sites.values())).html()

    def save(self, path: Path) -> list[str]:
        """Write the report (.html) or the long-term wind (.csv, .tab; a file for each site), and give the addresses."""
        file, suffix = output_file(path, SUFFIXES)
        if suffix in (".html", ".htm"):
            contents = [(file, self.html())]
        else:
            contents = [(own, self._export(site, suffix)) for own, site in self._files(file, suffix)]
        for own, _ in contents:
            if str(own) in self._inputs:
                raise InputError(f"{own} is one of the inputs. Write to another file.")
        for own, content in contents:
            own.replace(content.encode())
        return [str(own) for own, _ in contents]

    def _files(self, file: Location, suffix: str) -> list[tuple[Location, SiteValidation]]:
        if len(self._sites) == 1:
            return [(file, self._site(None))]
        slugs = [re.sub(r"\W+", "-", name.lower())[:60].strip("-") for name in self._sites]
        if len(set(slugs)) < len(slugs) or not all(slugs):
            slugs = [f"{number}-{slug}" for number, slug in enumerate(slugs, 1)]
        files = [file.parent / f"{file.name[: -len(suffix)]}-{slug}{suffix}" for slug in slugs]
        return list(zip(files, self._sites.values(), strict=True))

    def _export(self, site: SiteValidation, suffix: str) -> str:
        series, attributes = site.corrected, self._atlas.layers.attrs
        if suffix == ".csv":
            return text.csv_text(series)
        if series.direction is None:
            raise InputError("A .tab file needs wind direction, and this atlas has none. Write .csv instead.")
        how = summary.method_name(site.finding["long_term"]["chosen"])
        title = f"Long-term wind at {site.station.name}; {series.axis}; {how}; from {attributes['title']}"
        title = "; ".join(filter(None, [title, attributes.get("attribution")]))
        return text.tab_text(series.climate(), *site.position, series.height, title)
