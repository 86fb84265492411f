"""What a survey says in sentences: what was asked, the answer, how sure it is, and any caution."""

from collections.abc import Sequence

import numpy as np

from windatlas.render.wording import listed, number
from windatlas.studies.footprint import summary as footprint
from windatlas.studies.phrases import percent
from windatlas.studies.survey.between_sites import BetweenSites
from windatlas.studies.survey.findings import SiteSurvey
from windatlas.studies.survey.gustiness import gust_cautions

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
