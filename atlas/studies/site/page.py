"""The sections of the site report, in their order."""

from windatlas.render import wording
from windatlas.render.page import Caution, Page
from windatlas.studies import provenance
from windatlas.studies.footprint import sections as footprint
from windatlas.studies.site import summary
from windatlas.studies.site.findings import SiteFindings
from windatlas.studies.site.sections import basis, climate, coast, confidence, operation, shear, storms


def page(findings: SiteFindings) -> Page:
    place = findings.place
    key_figures = summary.key_figures(findings)
    sections = [
        climate.distribution(place),
        shear.profile(place, findings.shear),
        climate.cycles(place),
        climate.years(place),
        confidence.mean_limits(place, findings.confidence),
        storms.design_wind(place, findings.design_wind),
        storms.return_values(place, findings.extremes),
        storms.worst_storms(place, findings.extremes.storms),
        storms.gust_values(place, findings.extremes.gusts),
        operation.calms_and_storms(place, findings.spells),
        operation.gross_energy(place, findings.curve, findings.energy),
        confidence.energy_assessment(findings.assessment),
        confidence.energy_exceedance(place, findings.exceedance, findings.assessment),
        coast.fetch(place),
        footprint.waves(findings.waves),
        footprint.weather_windows(findings.waves),
        basis.other_layers(place),
        basis.method(place),
        provenance.calibration_sites(place),
        provenance.sources(place),
        basis.limits(place),
    ]
    return Page(
        title=f"Wind at {wording.position(*place.asked)}, {place.height:g} m",
        subtitle=f"{place.layers.attrs['title']}, {place.axis}",
        key_figures=key_figures,
        sections=[section for section in sections if section],
        lead=[summary.cell_used(place), *map(Caution, [*provenance.description(place), *summary.cautions(findings)])],
    )
