"""The report on measurements. A new section is a function of a site's findings, listed in `sections.SECTIONS`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from windatlas.core.errors import warn
from windatlas.render.output import output_file
from windatlas.studies.findings import as_document
from windatlas.studies.survey import summary
from windatlas.studies.survey.between import between_sites
from windatlas.studies.survey.findings import survey_site
from windatlas.studies.survey.station import Path, read_stations
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions

SUFFIXES = (".html", ".htm")
_COLUMNS = ["count", "mean_wind_speed", "weibull_scale", "weibull_shape", "power_density"]


class Survey:
    """The measurements of one site or several. `print` shows their key figures."""

    def __init__(
        self,
        files: Sequence[Path],
        sites: Path | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        table: TableOptions | None = None,
        main_height: float | None = None,
        windows: WindowLimits = USUAL_LIMITS,
    ) -> None:
        stations = read_stations(files, sites, latitude, longitude, table, main_height)
        self._between = between_sites(stations)
        self._sites = [survey_site(station, windows) for station in stations]
        for site in self._sites:
            for caution in summary.gust_cautions(site):
                warn(f"{site['name']}: {caution}")

    def __repr__(self) -> str:
        return summary.text(self._sites, self._between)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each site and height."""
        rows = [own | {"site": site["name"]} for site in self._sites for own in site["distributions"] or []]
        return pd.DataFrame(rows, columns=["site", "height", *_COLUMNS]).set_index(["site", "height"])

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas survey --json` prints, with arrays for its lists and NaN for missing numbers."""
        return {"sites": as_document(self._sites), "between_sites": self._between, "coordinates": summary.COORDINATES}

    def html(self) -> str:
        from windatlas.studies.survey.sections import page

        return page(self._sites, self._between).html()

    def save(self, path: Path) -> list[str]:
        """Write the report as one self-contained HTML page, and give its address."""
        file, _ = output_file(path, SUFFIXES)
        file.replace(self.html().encode())
        return [str(file)]
