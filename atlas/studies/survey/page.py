"""The survey's report: its first page, and its sections in their order."""

from collections.abc import Sequence

from windatlas.render.location_map import location_map
from windatlas.render.page import Figure, Page, Section
from windatlas.studies.footprint import sections as footprint
from windatlas.studies.survey import conclusions, summary
from windatlas.studies.survey.between_sites import BetweenSites
from windatlas.studies.survey.findings import SiteSurvey
from windatlas.studies.survey.sections import climate, diurnal, gustiness, profile, record, several_sites

_KIND = "Measurement survey"


def page(sites: Sequence[SiteSurvey], between: BetweenSites | None) -> Page:
    credit = f"The measurements come from {summary.file_names([file for site in sites for file in site.files])}."
    if len(sites) == 1:
        (site,) = sites
        return Page(
            kind=_KIND,
            title=site.title,
            subtitle=summary.period(site),
            key_figures=summary.key_figures(site),
            location=_location(sites),
            lead=[conclusions.question(site), *conclusions.answer(site), conclusions.certainty(site)],
            cautions=conclusions.cautions(site),
            credit=credit,
            sections=_site_sections(site),
        )
    start, end = min(site.start for site in sites), max(site.end for site in sites)
    table, sections = several_sites.first_rows(summary.sites_table(sites))
    if between:
        sections.append(several_sites.between_sites(between))
    for site in sites:
        sections += several_sites.under_name(site.name, _site_sections(site))
    return Page(
        kind=_KIND,
        title=several_sites.title(sites),
        subtitle=f"Measurements from {start[:10]} to {end[:10]}",
        key_figures=[],
        location=_location(sites),
        lead=[*conclusions.of_several(sites, between), table],
        cautions=[f"{site.name}: {caution}" for site in sites for caution in conclusions.cautions(site)],
        credit=credit,
        sections=sections,
    )


def _location(sites: Sequence[SiteSurvey]) -> Figure | None:
    marks = several_sites.marks(sites)
    return location_map(marks) if marks else None


def _site_sections(site: SiteSurvey) -> list[Section]:
    sections = [
        record.availability(site),
        climate.distributions(site),
        climate.whole_year(site),
        profile.shear(site),
        profile.veer(site),
        gustiness.turbulence(site),
        gustiness.gusts(site),
        diurnal.diurnal(site),
        footprint.waves(site.waves),
        footprint.weather_windows(site.waves),
        record.provenance(site),
    ]
    return [section for section in sections if section]
