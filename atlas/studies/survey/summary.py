"""The key figures and conclusions of a survey."""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.timeaxis import describe_step
from windatlas.core.wording import MISSING, listed, number, one_line, percent, plural, position
from windatlas.render.page import KeyFigure, Table, figure_lines, table_lines
from windatlas.stations import Provenance
from windatlas.studies import wave_sections as footprint
from windatlas.studies.survey.climate import WindClimate, gust_cautions
from windatlas.studies.survey.findings import QUANTITIES, BetweenSites, SiteSurvey

# --- What a survey says in sentences: what was asked, the answer, how sure it is, and any caution.

_WELL_COVERED = 0.9  # of the time steps


def question(site: SiteSurvey) -> str:
    heights = [climate.height for climate in site.distributions or []]
    subjects = [name for name, is_measured in (("wind", heights), ("waves", site.waves)) if is_measured]
    text = f"This report describes the {listed(subjects or ['record'])} at {site.title}"
    first, last = site.start[:10], site.end[:10]
    text += f" on {first}." if first == last else f" from {first} to {last}."
    if len(heights) > 1:
        text += f" The wind speed is given at {len(heights)} heights, from {heights[0]:g} to {heights[-1]:g} m."
    return text


def answer(site: SiteSurvey) -> list[str]:
    """A paragraph on the wind and one on the waves, where there are any."""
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
        paragraphs.append(footprint.answer(site.waves))
    return paragraphs


def certainty(site: SiteSurvey) -> str:
    text = (
        "The means hold for the period of the record only. They have no long-term correction (MCP), and no allowance "
        "for the errors of the instruments."
    )
    if site.main_availability is None:
        return text
    return f"Valid wind speeds at {site.main_height:g} m cover {percent(site.main_availability)} of the period. {text}"


def cautions(site: SiteSurvey) -> list[str]:
    found = []
    if site.main_missing_months:
        found.append(
            f"The record at {site.main_height:g} m lacks {site.main_missing_months} of the 12 calendar months, so its "
            "mean wind speed is not an annual mean."
        )
    if site.main_availability is not None and site.main_availability < _WELL_COVERED:
        found.append(
            f"The wind speed at {site.main_height:g} m is missing for {percent(1 - site.main_availability)} of the "
            "period. The gaps are not filled, and may bias the figures."
        )
    coverage = site.main_climate.direction_coverage if site.main_climate else None
    if coverage is not None and coverage < _WELL_COVERED:
        found.append(f"The wind rose leaves out the {percent(1 - coverage)} of the speeds that have no direction.")
    found += gust_cautions(site.gusts or [])
    found += site.waves.warnings if site.waves else []
    if not site.time_zone_known:
        found.append("The time zone is unknown, so all times and hours are on the file's own clock.")
    return found


def of_several(sites: Sequence[SiteSurvey], between: BetweenSites | None) -> list[str]:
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


# --- The key figures and tables of a survey, which head its page and are printed on their own.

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
        lines += [certainty(site), *map(one_line, cautions(site)), ""]
        lines += table_lines(table) if table else ["The record has no wind speed."]
        paragraphs.append([*lines, *map(one_line, notes(site))])
    if between:
        paragraphs.append(["Correlation between the sites", *table_lines(pairs_table(between))])
    return "\n\n".join("\n".join(lines) for lines in paragraphs)
