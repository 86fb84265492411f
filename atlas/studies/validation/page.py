"""The validation's report: its first page, and its sections in their order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from windatlas.render.location_map import location_map
from windatlas.render.page import Page, Section
from windatlas.studies import provenance
from windatlas.studies.method_words import heights_text
from windatlas.studies.place import Place
from windatlas.studies.survey.sections import gustiness, record, several_sites
from windatlas.studies.survey.summary import file_names, period
from windatlas.studies.validation import conclusions, summary
from windatlas.studies.validation.findings import SiteValidation
from windatlas.studies.validation.pairing import Pair, PairedSite
from windatlas.studies.validation.sections import agreement, hub, long_term, over_time

_KIND = "Validation and long-term correction"


def page(sites: Sequence[SiteValidation], paired: Mapping[str, PairedSite]) -> Page:
    """`paired` has the series behind each site's findings, by its name."""
    places = [replace(paired[site.name].place, height=site.main_height) for site in sites]
    place, atlas = places[0], places[0].atlas
    against = f"Compared with the atlas {atlas.layers.attrs['title']}"
    location = location_map(several_sites.marks(sites), atlas, place.height)
    files = file_names([file for site in sites for file in site.files])
    credit = f"The measurements come from {files}. {provenance.basis(atlas)} {provenance.credit(atlas)}"
    basis = [section for section in (provenance.calibration_sites(place), provenance.sources(place)) if section]
    if len(sites) == 1:
        (site,) = sites
        lead = [conclusions.question(site), conclusions.agreement(site), conclusions.long_term(site)]
        return Page(
            kind=_KIND,
            title=site.title,
            subtitle=f"{period(site)}. {against}.",
            key_figures=summary.key_figures(site),
            location=location,
            lead=[*filter(None, lead), conclusions.certainty(site)],
            cautions=_cautions(places, site.cautions),
            credit=credit,
            sections=[*_site_sections(site, paired[site.name].main), *basis],
        )
    table, sections = several_sites.first_rows(summary.sites_table(sites))
    if hubs := summary.hubs_table(sites):
        sections.append(Section("All sites at hub height", [hubs]))
    for site in sites:
        sections += several_sites.under_name(site.name, _site_sections(site, paired[site.name].main))
    return Page(
        kind=_KIND,
        title=several_sites.title(sites),
        subtitle=f"{against}, {place.axis}",
        key_figures=summary.overall_figures(sites),
        location=location,
        lead=[*conclusions.of_several(sites), table],
        cautions=_cautions(places, [f"{site.name}: {caution}" for site in sites for caution in site.cautions]),
        credit=credit,
        sections=[*sections, *basis],
    )


def _cautions(places: Sequence[Place], of_sites: Sequence[str]) -> list[str]:
    """`places` are at the sites' main heights."""
    found = [*provenance.description(places[0]), *of_sites]
    if heights := sorted({place.height for place in places if place.is_extrapolated}):
        found.append(
            f"The atlas's wind at {heights_text(heights)} rests on extrapolation beyond the levels of its inputs, "
            "which may explain part of the bias."
        )
    return found


def _site_sections(site: SiteValidation, main: Pair) -> list[Section]:
    sections = [
        agreement.speed(site, main),
        over_time.over_time(site, main),
        agreement.profile(site),
        agreement.direction(site),
        long_term.long_term(site),
        hub.wind(site.hub),
        hub.energy_production(site.hub),
        _turbulence(site),
        record.provenance(site),
    ]
    return [section for section in sections if section]


def _turbulence(site: SiteValidation) -> Section | None:
    if site.turbulence is None:
        return None
    return Section("Measured turbulence", gustiness.turbulence_by_speed(site.turbulence, site.step_seconds))
