"""The report on an atlas against measurements, and the export of their long-term correction."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError, warn
from windatlas.core.objects import FilePath
from windatlas.core.timeaxis import HOUR
from windatlas.core.wording import number, percent, signed, turbine_name
from windatlas.exports import text
from windatlas.published.atlas import Atlas, axis_of, grid_of
from windatlas.published.series import WindSeries
from windatlas.render.page import Figure, KeyFigure, Page, PageOnly, Printed, Section, Table, output_file
from windatlas.stations import read_stations
from windatlas.storage.location import Location
from windatlas.studies import provenance
from windatlas.studies.energy import given_turbine
from windatlas.studies.findings import as_document
from windatlas.studies.place import is_extrapolated, table_attributes
from windatlas.studies.provenance import Credit, heights_text
from windatlas.studies.report import location_figure
from windatlas.studies.survey.report import WIND_SUFFIXES, MeasurementReport, cautions_of_sites, chosen_site
from windatlas.studies.survey.sections import first_rows, notes, period, title_of_sites, under_name
from windatlas.studies.validation.comparison import PairedSite, check_comparable, pair_with_atlas
from windatlas.studies.validation.findings import SiteValidation, all_sites, validate_site
from windatlas.studies.validation.long_term import (
    AtHub,
    CorrectionOptions,
    Hub,
    HubOptions,
    carry_to_hub,
    long_term_series,
)
from windatlas.studies.validation.sections import METHOD_NAMES, basis, heights_table, methods_table, site_sections
from windatlas.tables.measurements.options import TableOptions


class Validation(MeasurementReport):
    """An atlas against one site or several. `print` shows the key figures.

    `save` writes the page (.html), or the long-term wind with a file for each site (.csv, .tab). That wind is at the
    hub if there is one, and else at the main height. A method's `site` is a name, and may be left out where there is
    only one.
    """

    def __init__(
        self,
        atlas: Atlas,
        files: Sequence[object],
        sites: object = None,
        latitude: float | None = None,
        longitude: float | None = None,
        table: TableOptions | None = None,
        main_height: float | None = None,
        method: str = CorrectionOptions.method,
        sectors: int = CorrectionOptions.sectors,
        *,
        hub_height: float | None = None,
        turbine: object = None,
        shear_by: str | None = None,
        shear_exponent: float | None = None,
    ) -> None:
        super().__init__()
        self._atlas = atlas
        self._options = CorrectionOptions(method, sectors)
        self._credit = Credit.of(atlas.layers.attrs)
        with self._guard.active():
            hub = HubOptions(hub_height, given_turbine(turbine), shear_by, shear_exponent)
            check_comparable(atlas)
            grid_of(atlas)  # tells the guard of the atlas's files
            stations = read_stations(
                files, sites=sites, latitude=latitude, longitude=longitude, table=table, asked_height=main_height
            )
        self._stations = {station.name: station for station in stations}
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

    @property
    def table(self) -> pd.DataFrame:
        """The statistics, with a row for each site and height."""
        rows = [{"site": site.name, **vars(statistics)} for site in self._findings for statistics in site.statistics]
        return pd.DataFrame(rows).set_index(["site", "height"])

    def concurrent(self, site: str | None = None) -> pd.DataFrame:
        """Give the steps that were compared at the main height, in UTC."""
        pair = chosen_site(self._paired, site).main
        both = _frame(pair.atlas).add_prefix("atlas_").join(_frame(pair.measured).add_prefix("measured_"))
        return both[pair.concurrent]

    def long_term(self, site: str | None = None) -> pd.DataFrame:
        """Give the corrected speed and direction at the main height, over the atlas's period in UTC."""
        paired = chosen_site(self._paired, site)
        return _described_frame(paired, long_term_series(paired, self._options))

    def at_hub(self, site: str | None = None) -> pd.DataFrame:
        """Give the same as `long_term`, at the hub's height."""
        if not self._at_hub:
            raise InputError("This validation has no hub. Give `validate` a hub_height.")
        return _described_frame(chosen_site(self._paired, site), chosen_site(self._at_hub, site).series)

    def save_cleaned(self, path: FilePath) -> list[str]:
        """Write the cleaned measurements (.csv, .tab; a file for each site), as a survey does; return the addresses."""
        return self._save_cleaned(*output_file(path, WIND_SUFFIXES))

    def _first_page(self) -> Page:
        sites, atlas, kind = self._findings, self._atlas, "Validation and long-term correction"
        against = f"Compared with the atlas {atlas.layers.attrs['title']}"
        credit = f"{self._credit_of_files} {provenance.basis(atlas)} {provenance.credit(atlas)}"
        if len(sites) == 1:
            (site,) = sites
            return Page(
                kind=kind,
                title=site.title,
                subtitle=f"{period(site)}. {against}.",
                headline=self._headline(site),
                key_figures=_key_figures(site),
                lead=[PageOnly(_question(site)), *_conclusions(site)],
                details=[*_details(site), *self._credit.lines(atlas.name)],
                credit=credit,
            )
        details: list[Printed | None] = [_sites_table(sites), _hubs_table(sites)]
        for site in sites:
            details += ["", self._headline(site), *_key_figures(site), *_conclusions(site), *_details(site)]
        table, _ = first_rows(_sites_table(sites))
        return Page(
            kind=kind,
            title=title_of_sites(sites),
            subtitle=f"{against}, {axis_of(atlas)}",
            headline=f"All {len(sites)} sites",
            key_figures=_overall_figures(sites),
            lead=[*map(PageOnly, _of_several(sites)), PageOnly(table)],
            details=[*details, *self._credit.lines(atlas.name)],
            credit=credit,
        )

    def _headline(self, site: SiteValidation) -> str:
        return f"{self._atlas.layers.attrs['title']} against {site.title}: {period(site)}"

    def _cautions(self) -> Iterator[str]:
        yield from provenance.description(self._atlas)
        yield from cautions_of_sites({site.name: site.cautions for site in self._findings})
        heights = {site.main_height for site in self._findings}
        if beyond := sorted(height for height in heights if is_extrapolated(self._atlas.layers, height)):
            yield (
                f"The atlas's wind at {heights_text(beyond)} rests on extrapolation beyond the levels of its inputs, "
                "which may explain part of the bias."
            )

    def _location(self) -> Figure:
        return location_figure(self._places, self._atlas, self._findings[0].main_height)

    def _sections(self) -> list[Section | None]:
        sites, first = self._findings, self._paired[self._findings[0].name]
        if len(sites) == 1:
            sections = site_sections(sites[0], first.main)
        else:
            _, sections = first_rows(_sites_table(sites))
            if hubs := _hubs_table(sites):
                sections.append(Section("All sites at hub height", [hubs]))
            for site in sites:
                sections += under_name(site.name, site_sections(site, self._paired[site.name].main))
        return [*sections, provenance.calibration_sites(first.place), provenance.sources(self._atlas)]

    def _document(self) -> dict[str, Any]:
        return {
            "atlas": self._atlas.name,
            **as_document(self._credit),
            "sites": as_document(self._findings),
            "all_sites": as_document(all_sites(self._findings)),
        }

    def _save_data(self, file: Location, suffix: str) -> list[str]:
        return self._write_each(file, suffix, {name: self._export(site, suffix) for name, site in self._paired.items()})

    def _export(self, site: PairedSite, suffix: str) -> str:
        at_hub = self._at_hub.get(site.station.name)
        series = at_hub.series if at_hub else long_term_series(site, self._options)
        if suffix == ".csv":
            return text.csv_text(series)
        if series.direction is None:
            raise InputError("A .tab file needs wind direction, and this atlas has none. Write .csv instead.")
        options = self._options
        method = _hub_method(at_hub.findings) if at_hub else _method_name(options.method, options.sectors)
        source = self._atlas.layers.attrs["title"]
        title = f"Long-term wind at {site.station.name}; {series.axis}; {method}; from {source}"
        if self._credit.attribution:
            title += f"; {self._credit.attribution}"
        latitude, longitude = site.place.asked
        return text.tab_text(series.climate(), latitude, longitude, series.height, title)


def _described_frame(site: PairedSite, series: WindSeries) -> pd.DataFrame:
    """Give a long-term series as a table that says where and how high it is."""
    frame, steps = _frame(series), site.steps
    # Means over an hour or less stand for the instant in their middle, as in the atlas.
    mean_window = (int(steps.offset - steps.width / 2), int(steps.offset + steps.width / 2))
    is_mean = steps.width > HOUR or steps.offset != 0
    frame.attrs = table_attributes(site.place.asked, series, mean_window if is_mean else None)
    frame.attrs["name"] = site.station.name
    return frame


def _frame(series: WindSeries) -> pd.DataFrame:
    columns = {"wind_speed": series.speed, "wind_direction": np.nan if series.direction is None else series.direction}
    return pd.DataFrame(columns, index=pd.to_datetime(series.axis.seconds, unit="s").rename("time"))


def _conclusions(site: SiteValidation) -> list[str]:
    return [sentence for sentence in (_agreement(site), _long_term_text(site), _certainty(site)) if sentence]


def _details(site: SiteValidation) -> Iterator[Printed]:
    """Yield what the terminal says of a site below its conclusions."""
    yield from ("", basis(site), heights_table(site))
    if site.long_term:
        methods = methods_table(site.long_term)
        yield replace(methods, caption=f"{methods.caption}, with errors cross-validated on alternate months:")
        yield ""
    yield from notes(site)


def _question(site: SiteValidation) -> str:
    text = f"This report tests the atlas against the wind measured at {site.title}."
    if site.long_term:
        text += " It then corrects the measurements to the long term by measure-correlate-predict (MCP)."
    return text


def _agreement(site: SiteValidation) -> str:
    main = site.main_statistics
    return (
        f"At {site.main_height:g} m, the atlas's mean wind speed is {_against_measured(main.bias_percent)}: "
        f"{number(main.atlas_mean)} against {number(main.measured_mean, 2, 'm/s')} from {site.concurrent.start[:10]} "
        f"to {site.concurrent.end[:10]}."
    )


def _against_measured(bias_percent: float) -> str:
    if not math.isfinite(bias_percent):
        return "not comparable in percent with the measured one"
    if round(bias_percent, 1) == 0:
        return "within 0.1 % of the measured one"
    return f"{abs(bias_percent):.1f} % {'above' if bias_percent > 0 else 'below'} the measured one"


def _long_term_text(site: SiteValidation) -> str | None:
    if site.long_term is None:
        return None
    chosen, hub = site.long_term.chosen, site.hub
    text = f"The site's long-term mean wind speed is {chosen.mean_wind_speed:.2f} m/s at {chosen.height:g} m"
    if hub and hub.height != chosen.height:
        text += f", and {hub.mean_wind_speed:.2f} m/s at a hub of {hub.height:g} m"
    if hub and hub.energy:
        text += (
            f". There, one {turbine_name(hub.energy.turbine)} has a gross annual energy production (AEP) of "
            f"{hub.energy.annual_energy:.2f} GWh"
        )
    return f"{text}."


def _certainty(site: SiteValidation) -> str:
    if site.long_term is None:
        return "The bias holds for this site and period only, and includes any error of the instruments."
    error = site.long_term.chosen.cross_validated_error.mean_percent
    if not math.isfinite(error):
        return "The record is too short to test the MCP on months left out of its fit, so its error is unknown."
    to_hub = ", the extrapolation to the hub" if site.hub and site.hub.shear else ""
    return (
        f"On months left out of its fit, the MCP misses the mean speed at {site.main_height:g} m by "
        f"{number(error, 1, '%')}. That is a rough check, and not a confidence interval or a P90. It leaves out the "
        f"errors of the instruments{to_hub}, any drift in the atlas and the future climate."
    )


def _of_several(sites: Sequence[SiteValidation]) -> list[str]:
    overall = all_sites(sites)
    assert overall is not None
    biases = [site.main_statistics.bias_percent for site in sites]
    return [
        f"This report tests the atlas against the wind measured at {len(sites)} sites. Where a record is long enough, "
        "it also corrects it to the long term by measure-correlate-predict (MCP).",
        f"On average, the atlas's mean wind speed is {_against_measured(overall.mean_bias_percent)}. From site to "
        f"site, the bias runs from {signed(min(biases), 1)} to {signed(max(biases), 1, '%')}.",
        "Each site counts once, at its own height and over its own period. The spread of the bias is a guide to the "
        f"atlas's error at similar places, but it rests on {len(sites)} sites and is not a confidence interval.",
    ]


def _method_name(method: str, sectors: int) -> str:
    """Name a method of MCP for the title of a .tab file."""
    name = method.replace("-", " ").replace("weibull", "Weibull")
    return f"{name}, {sectors} sectors" if sectors > 1 else f"{name}, overall"


def _hub_method(hub: Hub) -> str:
    """Name the method of MCP and the shear for the title of a .tab file."""
    method, shear = _method_name(hub.method, hub.sectors), hub.shear
    if shear is None:
        return method
    grouping = {"sector": "measured by sector", "month-hour": "measured by month and hour", "overall": "measured"}
    origin = grouping[shear.by] if shear.heights else "given"
    return f"{method}; from {hub.from_height:g} m by a shear exponent of {shear.exponent:.3f}, {origin}"


def _key_figures(site: SiteValidation) -> list[KeyFigure]:
    main, at_height = site.main_statistics, f"at {site.main_height:g} m"
    note = f"{signed(main.bias, 2, 'm/s')} {at_height}, atlas minus measured"
    figures = [
        KeyFigure("Bias of the atlas", signed(main.bias_percent, 1, "%"), note),
        KeyFigure("Correlation r", number(main.r, 3), f"with an RMSE of {number(main.rms_error, 2, 'm/s')}"),
    ]
    if main.direction_count:
        note = f"with a mean absolute error of {number(main.direction_mean_absolute_error, 1, '°')}"
        figures.append(KeyFigure("Direction bias", signed(main.direction_bias, 1, "°"), note))
    if site.time_lag:
        note = f"of the measurements, at which r is {site.time_lag.r:.3f}"
        figures.append(KeyFigure("Time lag", f"{site.time_lag.hours:g} h", note))
    if site.long_term:
        chosen, years = site.long_term.chosen, f"{site.long_term.start[:4]} to {site.long_term.end[:4]}"
        note = f"{at_height}, {years}, by MCP ({METHOD_NAMES[chosen.method]})"
        figures.append(KeyFigure("Long-term mean", number(chosen.mean_wind_speed, 2, "m/s"), note))
    return figures + (_hub_figures(site.hub) if site.hub else [])


def _hub_figures(hub: Hub) -> list[KeyFigure]:
    note = f"at {hub.height:g} m"
    if hub.shear:
        origin = "measured" if hub.shear.heights else "given"
        note += f", {'far ' if hub.is_stretch else ''}from {hub.from_height:g} m,"
        note += f" by a {origin} shear of {hub.shear.exponent:.3f}"
    figures = [KeyFigure("Mean at the hub", number(hub.mean_wind_speed, 2, "m/s"), note)]
    if energy := hub.energy:
        figures += [
            KeyFigure("Gross AEP", number(energy.annual_energy, 2, "GWh"), turbine_name(energy.turbine)),
            KeyFigure("Gross capacity factor", percent(energy.capacity_factor), "with no wake or other loss"),
        ]
    return figures


def _sites_table(sites: Sequence[SiteValidation]) -> Table:
    header = ["Site", "Height (m)", "Measured (m/s)", "Atlas (m/s)", "Bias (%)", "Correlation", "Long term (m/s)"]
    rows = [
        [
            site.name,
            f"{site.main_height:g}",
            number(site.main_statistics.measured_mean),
            number(site.main_statistics.atlas_mean),
            signed(site.main_statistics.bias_percent, 1),
            number(site.main_statistics.r, 3),
            number(site.long_term.chosen.mean_wind_speed if site.long_term else None),
        ]
        for site in sites
    ]
    return Table("", header, rows)


def _hubs_table(sites: Sequence[SiteValidation]) -> Table | None:
    """Set the sites' hubs side by side; None without a hub."""
    header = ["Site", "Hub (m)", "From (m)", "Shear exponent", "Mean (m/s)", "Gross AEP (GWh)", "Capacity factor (%)"]
    rows = [
        [
            site.name,
            f"{hub.height:g}",
            f"{hub.from_height:g}",
            number(hub.shear.exponent if hub.shear else None, 3),
            number(hub.mean_wind_speed),
            number(hub.energy.annual_energy if hub.energy else None),
            number(100 * hub.energy.capacity_factor if hub.energy else None, 1),
        ]
        for site in sites
        if (hub := site.hub)
    ]
    return Table("The long-term wind and energy at the hub", header, rows) if rows else None


def _overall_figures(sites: Sequence[SiteValidation]) -> list[KeyFigure]:
    overall = all_sites(sites)
    if overall is None:
        return []
    return [
        KeyFigure("Mean bias", signed(overall.mean_bias_percent, 1, "%"), "atlas minus measured"),
        KeyFigure(
            "Spread of the bias", number(overall.bias_deviation_percent, 1, "%"), "standard deviation over the sites"
        ),
    ]
