"""The report on an atlas against measurements, and the export of their long-term correction."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError, warn
from windatlas.core.notebook import ShownInNotebooks
from windatlas.exports import text
from windatlas.published.atlas import Atlas
from windatlas.published.series import WindSeries
from windatlas.render.page import output_file
from windatlas.settings.loading import is_curve_file
from windatlas.stations import FilePath, read_stations
from windatlas.studies.findings import as_document
from windatlas.studies.provenance import Credit
from windatlas.studies.survey.report import PAGE_SUFFIXES, WIND_SUFFIXES, SiteWriter, chosen_site, cleaned_files
from windatlas.studies.validation import summary
from windatlas.studies.validation.comparison import PairedSite, check_comparable, pair_with_atlas
from windatlas.studies.validation.findings import all_sites, validate_site
from windatlas.studies.validation.long_term import AtHub, CorrectionOptions, HubOptions, carry_to_hub, long_term_series
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.power_curves import load_turbine

SUFFIXES = (*PAGE_SUFFIXES, *WIND_SUFFIXES)


class Validation(ShownInNotebooks):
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
        *,
        hub_height: float | None = None,
        turbine: FilePath | None = None,
        shear_by: str | None = None,
        shear_exponent: float | None = None,
    ) -> None:
        self._atlas = atlas
        self._options = CorrectionOptions(method, sectors)
        self._credit = Credit.of(atlas.layers.attrs)
        turbine = None if turbine is None else os.fspath(turbine)
        hub = HubOptions(hub_height, None if turbine is None else load_turbine(turbine), shear_by, shear_exponent)
        check_comparable(atlas)
        stations = read_stations(
            files, sites=sites, latitude=latitude, longitude=longitude, table=table, asked_height=main_height
        )
        self._paired: dict[str, PairedSite] = {}
        self._at_hub: dict[str, AtHub] = {}
        for station in stations:
            try:
                self._paired[station.name] = pair_with_atlas(station, atlas)
                if hub.is_asked_for:
                    self._at_hub[station.name] = carry_to_hub(self._paired[station.name], self._options, hub)
            except InputError as error:
                prefix = "" if sites is None else f"Site {station.name}: "
                raise InputError(f"{prefix}{error}") from None
        self._findings = [
            validate_site(site, self._options, self._at_hub.get(name)) for name, site in self._paired.items()
        ]
        for site in self._findings:
            for caution in site.cautions:
                warn(f"{site.name}: {caution}")
        self._writer = SiteWriter.of(stations, sites, turbine if turbine and is_curve_file(turbine) else None)

    def __repr__(self) -> str:
        figures = summary.text(self._atlas.layers.attrs["title"], self._findings)
        return "\n".join([figures, *self._credit.lines(self._atlas.name)])

    @property
    def table(self) -> pd.DataFrame:
        """The statistics, with a row for each site and height."""
        rows = [{"site": site.name, **vars(statistics)} for site in self._findings for statistics in site.statistics]
        return pd.DataFrame(rows).set_index(["site", "height"])

    def concurrent(self, site: str | None = None) -> pd.DataFrame:
        """The steps that were compared at the main height, in UTC."""
        pair = chosen_site(self._paired, site).main
        both = _frame(pair.atlas).add_prefix("atlas_").join(_frame(pair.measured).add_prefix("measured_"))
        return both[pair.concurrent]

    def long_term(self, site: str | None = None) -> pd.DataFrame:
        """The corrected speed and direction at the main height over the atlas's period, in UTC."""
        return _frame(long_term_series(chosen_site(self._paired, site), self._options))

    def at_hub(self, site: str | None = None) -> pd.DataFrame:
        """As `long_term`, at the hub's height."""
        if not self._at_hub:
            raise InputError("This validation has no hub. Give `validate` a hub_height.")
        return _frame(chosen_site(self._at_hub, site).series)

    def cleaned(self, site: str | None = None) -> pd.DataFrame:
        """The values that passed the filters, with a column for each quantity and height."""
        return text.measurements_frame(chosen_site(self._paired, site).station.measurements)

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas validate --json` prints, with arrays for its lists and NaN for missing numbers."""
        return {
            "atlas": self._atlas.name,
            **as_document(self._credit),
            "sites": as_document(self._findings),
            "all_sites": as_document(all_sites(self._findings)),
        }

    def html(self) -> str:
        from windatlas.studies.validation.page import page  # loads matplotlib

        return page(self._findings, self._paired).html()

    def save(self, path: FilePath) -> list[str]:
        """Write the report (.html) or the long-term wind (.csv, .tab; a file for each site); return the addresses.

        The wind is at the hub if there is one, and else at the main height.
        """
        output, suffix = output_file(path, SUFFIXES)
        if suffix in PAGE_SUFFIXES:
            return self._writer.write({output: self.html()})
        by_site = {name: self._export(site, suffix) for name, site in self._paired.items()}
        return self._writer.write_each(output, suffix, by_site)

    def save_cleaned(self, path: FilePath) -> list[str]:
        """Write the cleaned measurements (.csv, .tab; a file for each site), as a survey does; return the addresses."""
        output, suffix = output_file(path, WIND_SUFFIXES)
        stations = [site.station for site in self._paired.values()]
        return self._writer.write_each(output, suffix, cleaned_files(stations, suffix))

    def _export(self, site: PairedSite, suffix: str) -> str:
        at_hub = self._at_hub.get(site.station.name)
        series = at_hub.series if at_hub else long_term_series(site, self._options)
        if suffix == ".csv":
            return text.csv_text(series)
        if series.direction is None:
            raise InputError("A .tab file needs wind direction, and this atlas has none. Write .csv instead.")
        if at_hub:
            method = summary.hub_method(at_hub.findings)
        else:
            method = summary.method_name(self._options.method, self._options.sectors)
        source = self._atlas.layers.attrs["title"]
        title = f"Long-term wind at {site.station.name}; {series.axis}; {method}; from {source}"
        if self._credit.attribution:
            title += f"; {self._credit.attribution}"
        latitude, longitude = site.place.asked
        return text.tab_text(series.climate(), latitude, longitude, series.height, title)


def _frame(series: WindSeries) -> pd.DataFrame:
    columns = {"wind_speed": series.speed, "wind_direction": np.nan if series.direction is None else series.direction}
    return pd.DataFrame(columns, index=pd.to_datetime(series.axis.seconds, unit="s").rename("time"))
