"""The sections of the site report, in their order."""

from windatlas.render.location_map import Mark, location_map
from windatlas.render.page import Page
from windatlas.studies import provenance
from windatlas.studies.footprint import sections as footprint
from windatlas.studies.site import first_page, summary
from windatlas.studies.site.findings import SiteFindings
from windatlas.studies.site.sections import basis, climate, coast, confidence, operation, shear, storms, values


def page(findings: SiteFindings) -> Page:
    place = findings.place
    sections = [
        climate.distribution(findings),
        shear.profile(place, findings.shear),
        climate.cycles(place),
        confidence.long_term(place, findings.confidence),
        operation.energy_yield(findings),
        confidence.energy_assessment(findings.assessment),
        storms.extreme_wind(place, findings.design_wind, findings.extremes),
        storms.storms_and_gusts(place, findings.extremes),
        operation.calms_and_storms(place, findings.spells),
        coast.surroundings(place),
        footprint.waves(findings.waves),
        footprint.weather_windows(findings.waves),
        values.other_layers(place),
        basis.calibration(place),
        provenance.calibration_sites(place),
        provenance.sources(place),
        basis.definitions(place),
        basis.limits(place),
    ]
    scope = summary.scope(findings)
    mark = Mark(*place.asked, findings.name if findings.is_named else "")
    return Page(
        kind="Site report: wind resource assessment",
        title=findings.name,
        subtitle=scope[0].upper() + scope[1:],
        key_figures=first_page.figures(findings),
        lead=first_page.points(findings),
        location=location_map([mark], place.atlas, place.height),
        cautions=first_page.cautions(findings),
        credit=provenance.credit(place.atlas),
        sections=[section for section in sections if section],
    )
