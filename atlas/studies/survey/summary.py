"""The key figures and tables of a survey, which head its page and are printed on their own."""

from collections.abc import Iterable, Sequence

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import describe_step
from windatlas.render.page import KeyFigure, Table
from windatlas.render.terminal import table_lines
from windatlas.render.wording import number, one_line, position
from windatlas.stations.station import Provenance
from windatlas.studies.footprint import summary as footprint
from windatlas.studies.survey.between_sites import QUANTITIES, BetweenSites
from windatlas.studies.survey.climate import WholeYear, WindClimate
from windatlas.studies.survey.findings import SiteSurvey


def span(heights: Sequence[float] | Array) -> str:
    return f"{heights[0]:g} to {heights[-1]:g} m"


def period(site: Provenance) -> str:
    """The place, if it is known, and the record's dates and step."""
    dates = f"{site.start[:10]} to {site.end[:10]}, every {describe_step(site.step_seconds)}"
    if site.latitude is None or site.longitude is None:
        return dates
    return f"{position(site.latitude, site.longitude)}, {dates}"


def notes(site: Provenance) -> list[str]:
    """What was assumed, and what was dropped."""
    if not site.dropped:
        return site.assumptions
    losses = [
        f"{reason} {rows:,}{_worst_column(site.dropped_values.get(reason, {}))}"
        for reason, rows in site.dropped.items()
    ]
    return [*site.assumptions, f"Rows that lost a speed or a direction: {', '.join(losses)}."]


def _worst_column(losses: dict[str, int]) -> str:
    if not losses:
        return ""
    worst = max(losses, key=lambda column: losses[column])
    return f" ({losses[worst]:,} in {worst})" if len(losses) > 1 else f" (in {worst})"


def key_figures(site: SiteSurvey) -> list[KeyFigure]:
    figures = []
    if site.main_climate and site.whole_year:
        figures += _climate_figures(site.main_climate, site.whole_year)
    if site.shear:
        figures.append(KeyFigure("Shear exponent", number(site.shear.exponent, 3), span(site.shear.heights)))
    if site.veer:
        figures.append(KeyFigure("Veer", number(site.veer.veer[-1], 1, "°"), f"{span(site.veer.heights)}, clockwise"))
    if site.turbulence:
        height = site.turbulence.height
        at_15 = site.turbulence.mean_at_15[site.turbulence.heights.index(height)]
        figures.append(KeyFigure("Turbulence intensity", number(100 * at_15, 1, "%"), f"at 15 m/s, {height:g} m"))
    gusts = site.main_gusts
    if gusts:
        note = f"at {gusts.height:g} m; gust factor {number(gusts.gust_factor)}"
        if gusts.is_suspect:
            note += "; suspect"
        figures.append(KeyFigure("Highest gust", number(gusts.highest[0].gust, 1, "m/s"), note))
    return figures + footprint.key_figures(site.waves)


def _climate_figures(climate: WindClimate, whole_year: WholeYear) -> list[KeyFigure]:
    missing = whole_year.missing_months[whole_year.heights.index(climate.height)]
    basis = f"no whole year: lacks {len(missing)} of 12 months" if missing else "months weighted"
    figures = [
        KeyFigure("Mean wind speed", number(climate.mean_wind_speed, 2, "m/s"), f"at {climate.height:g} m; {basis}"),
        KeyFigure("Weibull scale", number(climate.weibull_scale, 2, "m/s"), f"shape {number(climate.weibull_shape)}"),
    ]
    if climate.sector is not None and climate.sector_frequency is not None:
        prevailing = np.argmax(climate.sector_frequency)
        note = f"{100 * climate.sector_frequency[prevailing]:.0f} % of the time in this 30° sector"
        figures.append(KeyFigure("Prevailing direction", f"{climate.sector[prevailing]:g}°", note))
    return figures


def heights_table(site: SiteSurvey) -> Table | None:
    """None for a site without wind."""
    if not (site.distributions and site.availability and site.whole_year):
        return None
    header = ["Height", "Available (%)", "Mean (m/s)", "Unweighted", "Whole year", "Weibull a", "k", "Power (W/m²)"]
    rows = [
        [
            f"{climate.height:g} m",
            number(100 * site.availability.overall[level], 1),
            number(climate.mean_wind_speed),
            number(climate.unweighted_mean_wind_speed),
            number(site.whole_year.mean_wind_speed[level]),
            number(climate.weibull_scale),
            number(climate.weibull_shape),
            number(climate.power_density, 0),
        ]
        for level, climate in enumerate(site.distributions)
    ]
    return Table("", header, rows)


def pairs_table(between: BetweenSites) -> Table:
    rows = [
        [
            " and ".join(pair.sites),
            number(pair.distance_km, 1),
            " and ".join(f"{height:g}" for height in pair.heights),
            f"{pair.count:,} of {describe_step(pair.step_seconds)}",
            *(number(pair.correlation(quantity), 3) for quantity in QUANTITIES),
        ]
        for pair in between.pairs
    ]
    return Table("", ["Sites", "km", "Heights (m)", "Steps", *(f"r, {quantity}" for quantity in QUANTITIES)], rows)


def figure_lines(figures: Iterable[KeyFigure]) -> list[str]:
    return [f"  {figure.label:<22}{figure.value:<12}{figure.note}".rstrip() for figure in figures]


def text(sites: Sequence[SiteSurvey], between: BetweenSites | None) -> str:
    """What the command prints."""
    paragraphs = []
    for site in sites:
        table = heights_table(site)
        lines = [one_line(f"{site.name}: {period(site)}"), *figure_lines(key_figures(site)), ""]
        lines += table_lines(table) if table else ["  No wind speed."]
        paragraphs.append([*lines, *map(one_line, notes(site))])
    if between:
        paragraphs.append(["Correlation between sites", *table_lines(pairs_table(between))])
    return "\n\n".join("\n".join(lines) for lines in paragraphs)
