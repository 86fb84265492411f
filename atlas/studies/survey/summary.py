"""The key figures and tables of a survey, which head its page and are printed on their own."""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import describe_step
from windatlas.core.wording import plural
from windatlas.render.page import KeyFigure, Table
from windatlas.render.terminal import table_lines
from windatlas.render.wording import MISSING, listed, number, one_line, position
from windatlas.stations import Provenance
from windatlas.studies.footprint import summary as footprint
from windatlas.studies.phrases import figure_lines, percent
from windatlas.studies.survey import conclusions
from windatlas.studies.survey.between_sites import QUANTITIES, BetweenSites
from windatlas.studies.survey.climate import WindClimate
from windatlas.studies.survey.findings import SiteSurvey

_FILES_NAMED = 3


def span(heights: Sequence[float] | Array) -> str:
    return f"{heights[0]:g} to {heights[-1]:g} m"


def period(site: Provenance) -> str:
    """The place, if it is known, and the record's dates and step."""
    dates = f"{site.start[:10]} to {site.end[:10]}, every {describe_step(site.step_seconds)}"
    if site.latitude is None or site.longitude is None:
        return dates
    return f"{position(site.latitude, site.longitude)}, {dates}"


def file_names(files: Sequence[str]) -> str:
    names = [file.rsplit("/", 1)[-1] for file in files[:_FILES_NAMED]]
    return listed([*names, f"{len(files) - len(names):,} more"] if len(files) > len(names) else names)


def notes(site: Provenance) -> list[str]:
    """What was assumed, and what was dropped."""
    return [*site.assumptions, losses(site)] if site.dropped else site.assumptions


def losses(site: Provenance) -> str:
    """Empty if nothing was dropped."""
    by_reason = [
        f'{plural(rows, "row")} as "{reason}"{_worst_column(site.dropped_values.get(reason, {}))}'
        for reason, rows in site.dropped.items()
    ]
    return f"Quality control dropped a speed or a direction from {listed(by_reason)}." if by_reason else ""


def _worst_column(lost: dict[str, int]) -> str:
    if not lost:
        return ""
    worst = max(lost, key=lambda column: lost[column])
    return f" ({lost[worst]:,} in {worst})" if len(lost) > 1 else f" (in {worst})"


def key_figures(site: SiteSurvey) -> list[KeyFigure]:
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
    return figures + footprint.key_figures(site.waves)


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


def heights_table(site: SiteSurvey) -> Table | None:
    """None for a site without wind."""
    if not (site.distributions and site.availability and site.whole_year):
        return None
    header = ["Height", "Available (%)", "Mean (m/s)", "Plain mean", "MoMM", "Weibull A", "k", "Power (W/m²)"]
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
    return Table(
        "", ["Sites", "Apart (km)", "Heights (m)", "Time steps", *(f"r of {quantity}" for quantity in QUANTITIES)], rows
    )


def sites_table(sites: Sequence[SiteSurvey]) -> Table:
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


def text(sites: Sequence[SiteSurvey], between: BetweenSites | None) -> str:
    """What the command prints."""
    paragraphs = []
    for site in sites:
        table = heights_table(site)
        lines = [one_line(f"{site.title}: {period(site)}"), *figure_lines(key_figures(site))]
        lines += [conclusions.certainty(site), *map(one_line, conclusions.cautions(site)), ""]
        lines += table_lines(table) if table else ["The record has no wind speed."]
        paragraphs.append([*lines, *map(one_line, notes(site))])
    if between:
        paragraphs.append(["Correlation between the sites", *table_lines(pairs_table(between))])
    return "\n\n".join("\n".join(lines) for lines in paragraphs)
