"""The report on measurements."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from windatlas.core.errors import warn
from windatlas.core.notebook import ShownInNotebooks
from windatlas.exports.text import measurements_frame
from windatlas.render.output import output_file
from windatlas.science.climate import SEASONS
from windatlas.science.directions import sector_centres
from windatlas.stations import SECTORS, FilePath, read_stations
from windatlas.studies.findings import as_document
from windatlas.studies.survey import summary
from windatlas.studies.survey.between_sites import between_sites
from windatlas.studies.survey.findings import survey_site
from windatlas.studies.survey.gustiness import gust_cautions
from windatlas.studies.survey.saving import PAGE_SUFFIXES, WIND_SUFFIXES, SiteWriter, chosen_site, cleaned_files
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions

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
