"""The report on measurements, as `windatlas.survey` returns it, and what it shares with a validation's."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError, warn
from windatlas.core.options import option, table_option
from windatlas.core.wording import MISSING, listed, number, percent
from windatlas.exports import text
from windatlas.exports.text import measurements_frame
from windatlas.render.page import Figure, KeyFigure, Page, PageOnly, Printed, Section, Table
from windatlas.science.directions import sector_centres
from windatlas.science.grouping import SEASONS
from windatlas.stations import SECTORS, Position, Provenance, Station, read_stations
from windatlas.storage.location import Location
from windatlas.studies.findings import as_document
from windatlas.studies.report import PAGE_SUFFIXES, Report, location_figure
from windatlas.studies.sections import sea_state_text, wave_figures
from windatlas.studies.survey.climate import gust_cautions
from windatlas.studies.survey.findings import BetweenSites, SiteSurvey, between_sites, survey_site
from windatlas.studies.survey.sections import (
    correlations,
    file_names,
    first_rows,
    heights_table,
    notes,
    pairs_table,
    period,
    site_sections,
    span,
    title_of_sites,
    under_name,
)
from windatlas.studies.wind_climate import WindClimate
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions

WIND_SUFFIXES = (".csv", ".tab")
Value = TypeVar("Value")


_COLUMNS = ["site", "height", "count", "mean_wind_speed", "weibull_scale", "weibull_shape", "power_density"]
_WELL_COVERED = 0.9  # of the time steps


class MeasurementReport(Report):
    """A report on the measurements of one site or several, which writes a file of wind for each site."""

    SUFFIXES = (*PAGE_SUFFIXES, *WIND_SUFFIXES)
    _stations: dict[str, Station]  # by name

    def cleaned(self, site: str | None = None) -> pd.DataFrame:
        """Give the values that passed the filters, with a column for each quantity and height.

        Parameters
        ----------
        site
            The site's name, which may be left out where there is only one.
        """
        return measurements_frame(chosen_site(self._stations, site).measurements)

    @property
    def _records(self) -> list[Provenance]:
        return [station.provenance() for station in self._stations.values()]

    @property
    def _places(self) -> list[tuple[float, float, str]]:
        """The latitude, longitude and title of each site whose place is known."""
        return [
            (site.latitude, site.longitude, site.title)
            for site in self._records
            if site.latitude is not None and site.longitude is not None
        ]

    @property
    def _credit_of_files(self) -> str:
        return f"The measurements come from {file_names([file for site in self._records for file in site.files])}."

    def _save_cleaned(self, file: Location, suffix: str) -> list[str]:
        return self._write_each(file, suffix, _cleaned_files(self._stations.values(), suffix))

    def _write_each(self, output: Location, suffix: str, by_site: Mapping[str, str]) -> list[str]:
        """Write a text for each site: long.csv becomes long-mast.csv and long-buoy.csv, numbered if names clash."""
        names = list(self._stations)
        if len(names) == 1:
            return self._write({output: by_site[names[0]].encode()})
        slugs = [re.sub(r"\W+", "-", name.lower())[:60].strip("-") for name in names]
        if len(set(slugs)) < len(slugs) or not all(slugs):
            slugs = [f"{number}-{slug}" for number, slug in enumerate(slugs, 1)]
        stem = output.name[: -len(suffix)]
        files = {name: output.parent / f"{stem}-{slug}{suffix}" for name, slug in zip(names, slugs, strict=True)}
        return self._write({files[name]: content.encode() for name, content in by_site.items()})


class Survey(MeasurementReport):
    """The measurements of one site or several. `print` shows their key figures.

    `save` writes the page (.html), or the cleaned measurements with a file for each site (.csv, .tab).
    """

    def __init__(
        self,
        files: Sequence[object],
        sites: object = None,
        latitude: float | None = None,
        longitude: float | None = None,
        table: TableOptions | None = None,
        main_height: float | None = None,
        windows: WindowLimits = USUAL_LIMITS,
    ) -> None:
        super().__init__()
        with self._guard.active():
            stations = read_stations(
                files, sites=sites, latitude=latitude, longitude=longitude, table=table, asked_height=main_height
            )
        self._stations = {station.name: station for station in stations}
        self._between = between_sites(stations)
        self._sites = [survey_site(station, windows) for station in stations]
        for site in self._sites:
            for caution in gust_cautions(site.gusts or []):
                warn(f"{site.name}: {caution}")

    @property
    def table(self) -> pd.DataFrame:
        """A row for each site and height."""
        rows = [{"site": site.name, **vars(climate)} for site in self._sites for climate in site.distributions or []]
        return pd.DataFrame(rows, columns=_COLUMNS).set_index(["site", "height"])

    def _first_page(self) -> Page:
        sites, kind = self._sites, "Measurement survey"
        if len(sites) == 1:
            (site,) = sites
            return Page(
                kind=kind,
                title=site.title,
                subtitle=period(site),
                key_figures=_key_figures(site),
                lead=[*map(PageOnly, [_question(site), *_answer(site)]), _certainty(site)],
                details=_details(site),
                credit=self._credit_of_files,
            )
        details: list[Printed] = []
        for site in sites:
            details += ["", f"{site.title}: {period(site)}", *_key_figures(site), _certainty(site), *_details(site)]
        if self._between:
            details.append(replace(pairs_table(self._between), caption="Correlation between the sites"))
        start, end = min(site.start for site in sites), max(site.end for site in sites)
        table, _ = first_rows(_sites_table(sites))
        return Page(
            kind=kind,
            title=title_of_sites(sites),
            subtitle=f"Measurements from {start[:10]} to {end[:10]}",
            key_figures=[],
            lead=[*map(PageOnly, _of_several(sites, self._between)), PageOnly(table)],
            details=details,
            credit=self._credit_of_files,
        )

    def _cautions(self) -> list[str]:
        return cautions_of_sites({site.name: _site_cautions(site) for site in self._sites})

    def _location(self) -> Figure | None:
        return location_figure(self._places) if self._places else None

    def _sections(self) -> list[Section]:
        if len(self._sites) == 1:
            return site_sections(self._sites[0])
        _, sections = first_rows(_sites_table(self._sites))
        if self._between:
            sections.append(correlations(self._between))
        for site in self._sites:
            sections += under_name(site.name, site_sections(site))
        return sections

    def _document(self) -> dict[str, Any]:
        coordinates = {"sector": sector_centres(SECTORS).tolist(), "hour": list(range(24)), "season": list(SEASONS)}
        return {
            "sites": as_document(self._sites),
            "between_sites": as_document(self._between),
            "coordinates": coordinates,
        }

    def _save_data(self, file: Location, suffix: str) -> list[str]:
        return self._save_cleaned(file, suffix)


def cautions_of_sites(by_site: Mapping[str, Sequence[str]]) -> list[str]:
    """List the cautions of all sites, each under its site's name where there are several."""
    if len(by_site) == 1:
        return list(*by_site.values())
    return [f"{name}: {caution}" for name, cautions in by_site.items() for caution in cautions]


def _details(site: SiteSurvey) -> list[Printed]:
    """List what the terminal says of a site below its key figures."""
    return ["", heights_table(site) or "The record has no wind speed.", *notes(site)]


def _question(site: SiteSurvey) -> str:
    heights = [climate.height for climate in site.distributions or []]
    subjects = [name for name, is_measured in (("wind", heights), ("waves", site.waves)) if is_measured]
    text = f"This report describes the {listed(subjects or ['record'])} at {site.title}"
    first, last = site.start[:10], site.end[:10]
    text += f" on {first}." if first == last else f" from {first} to {last}."
    if len(heights) > 1:
        text += f" The wind speed is given at {len(heights)} heights, from {heights[0]:g} to {heights[-1]:g} m."
    return text


def _answer(site: SiteSurvey) -> list[str]:
    """Write a paragraph on the wind and one on the waves, where there are any."""
    paragraphs = []
    if climate := site.main_climate:
        text = (
            f"At {climate.height:g} m the mean wind speed was {number(climate.mean_wind_speed, 2, 'm/s')}, and the "
            f"power density was {number(climate.power_density, 0, 'W/m²')}."
        )
        energy = climate.sector_energy_share
        if climate.sector is not None and energy is not None and np.isfinite(energy).all():
            text += (
                f" The sector around {climate.sector[energy.argmax()]:g}° brought the most energy, "
                f"{percent(energy.max(), 0)} of the total."
            )
        paragraphs.append(text)
    if site.waves:
        paragraphs.append(sea_state_text(site.waves))
    return paragraphs


def _certainty(site: SiteSurvey) -> str:
    text = (
        "The means hold for the period of the record only. They have no long-term correction (MCP), and no allowance "
        "for the errors of the instruments."
    )
    if site.main_availability is None:
        return text
    return f"Valid wind speeds at {site.main_height:g} m cover {percent(site.main_availability)} of the period. {text}"


def _site_cautions(site: SiteSurvey) -> list[str]:
    cautions = []
    if site.main_missing_months:
        cautions.append(
            f"The record at {site.main_height:g} m lacks {site.main_missing_months} of the 12 calendar months, so its "
            "mean wind speed is not an annual mean."
        )
    if site.main_availability is not None and site.main_availability < _WELL_COVERED:
        cautions.append(
            f"The wind speed at {site.main_height:g} m is missing for {percent(1 - site.main_availability)} of the "
            "period. The gaps are not filled, and may bias the figures."
        )
    coverage = site.main_climate.direction_coverage if site.main_climate else None
    if coverage is not None and coverage < _WELL_COVERED:
        cautions.append(f"The wind rose leaves out the {percent(1 - coverage)} of the speeds that have no direction.")
    cautions += gust_cautions(site.gusts or [])
    cautions += site.waves.warnings if site.waves else []
    if not site.time_zone_known:
        cautions.append("The time zone is unknown, so all times and hours are on the file's own clock.")
    return cautions


def _of_several(sites: Sequence[SiteSurvey], between: BetweenSites | None) -> list[str]:
    paragraphs = [f"This report describes the measurements at {len(sites)} sites, and how closely the sites agree."]
    means = [site.main_climate.mean_wind_speed for site in sites if site.main_climate]
    if len(means) > 1:
        paragraphs.append(f"Their mean wind speeds run from {min(means):.2f} to {max(means):.2f} m/s.")
    correlations = [pair.correlation("speed") for pair in between.pairs] if between else []
    if known := [r for r in correlations if np.isfinite(r)]:
        extent = f"{known[0]:.2f}" if len(known) == 1 else f"between {min(known):.2f} and {max(known):.2f}"
        paragraphs[-1] += f" The correlation of the wind speed between two sites is {extent}."
    return [
        *paragraphs,
        "Each mean is for the site's own height and period, with no long-term correction (MCP). The means therefore do "
        "not tell which site is the windiest.",
    ]


def _key_figures(site: SiteSurvey) -> list[KeyFigure]:
    figures = []
    if site.main_climate:
        figures += _climate_figures(site, site.main_climate)
    if site.shear:
        figures.append(KeyFigure("Shear exponent", number(site.shear.exponent, 3), f"from {span(site.shear.heights)}"))
    if site.veer:
        figures.append(
            KeyFigure("Veer", number(site.veer.veer[-1], 1, "°"), f"clockwise, from {span(site.veer.heights)}")
        )
    if site.turbulence:
        height = site.turbulence.height
        at_15 = site.turbulence.mean_at_15[site.turbulence.heights.index(height)]
        if np.isfinite(at_15):
            figures.append(KeyFigure("Turbulence intensity", percent(at_15), f"mean at 15 m/s and {height:g} m"))
    gusts = site.main_gusts
    if gusts:
        note = f"at {gusts.height:g} m; the gust factor is {number(gusts.gust_factor)}"
        if gusts.is_suspect:
            note += "; spikes are suspected"
        figures.append(KeyFigure("Highest gust", number(gusts.highest[0].gust, 1, "m/s"), note))
    return figures + wave_figures(site.waves)


def _climate_figures(site: SiteSurvey, climate: WindClimate) -> list[KeyFigure]:
    at_height, missing = f"at {climate.height:g} m", site.main_missing_months
    basis = f"lacking {missing} of the 12 months" if missing else "with the seasons balanced"
    shape = f"with shape k = {number(climate.weibull_shape)}"
    figures = [
        KeyFigure("Mean wind speed", number(climate.mean_wind_speed, 2, "m/s"), f"{at_height}, {basis}"),
        KeyFigure("Data availability", percent(site.main_availability), f"{at_height}, after quality control"),
        KeyFigure("Weibull scale A", number(climate.weibull_scale, 2, "m/s"), shape),
    ]
    if climate.sector is not None and climate.sector_frequency is not None:
        prevailing = np.argmax(climate.sector_frequency)
        note = f"{100 * climate.sector_frequency[prevailing]:.0f} % of the time in this 30° sector"
        figures.append(KeyFigure("Prevailing direction", f"{climate.sector[prevailing]:g}°", note))
    return figures


def _sites_table(sites: Sequence[SiteSurvey]) -> Table:
    rows = [
        [
            site.name,
            f"{site.start[:10]} to {site.end[:10]}",
            MISSING if site.main_height is None else f"{site.main_height:g}",
            number(site.main_climate.mean_wind_speed if site.main_climate else None),
            number(None if site.main_availability is None else 100 * site.main_availability, 1),
        ]
        for site in sites
    ]
    return Table("", ["Site", "Period", "Height (m)", "Mean wind speed (m/s)", "Availability (%)"], rows)


def chosen_site(by_name: Mapping[str, Value], name: str | None) -> Value:
    """Choose a site by its name, which may be left out where there is only one."""
    if name is None and len(by_name) == 1:
        return next(iter(by_name.values()))
    if name is None or name not in by_name:
        raise InputError(f"Name one of the sites: {', '.join(by_name)}.")
    return by_name[name]


def _cleaned_files(stations: Iterable[Station], suffix: str) -> dict[str, str]:
    """Write the text of each site's file, by its name. A site without a vane has no .tab file."""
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
        warn(
            f"The values of {station.name} are instants, which a CSV file cannot say. "
            f"Read it with {table_option('stamp', 'instant')}."
        )
    return text.measurements_csv_text(station.measurements)


def _has_rose(station: Station) -> bool:
    if not station.heights or station.main.direction is None:
        return False
    return bool(np.isfinite(station.main.speed + station.main.direction).any())


def _cleaned_tab(station: Station) -> str:
    if station.position is None:
        warn(
            f"{station.name} does not say where it is, so its .tab file says 0, 0. "
            f"{option('latitude')} and {option('longitude')} give the place."
        )
    latitude, longitude = station.position or Position(0, 0)
    title = f"Measured wind at {station.name}; {station.axis}; months weighted; not corrected to the long term"
    return text.tab_text(station.main.climate(SECTORS), latitude, longitude, station.main.height, title)
