"""The report on variability: its first page, and its sections in their order."""

from windatlas.published.atlas import Atlas
from windatlas.render.location_map import location_map
from windatlas.render.page import Page
from windatlas.studies import provenance
from windatlas.studies.place import Place
from windatlas.studies.variability import conclusions, summary
from windatlas.studies.variability.findings import Findings
from windatlas.studies.variability.outputs import Outputs
from windatlas.studies.variability.sections import coast, long_term, patterns, second_atlas


def page(findings: Findings, outputs: Outputs, atlas: Atlas | None) -> Page:
    """Without the `atlas`, the page has no location map and does not say how the atlas was made."""
    place = Place.in_middle(atlas, findings.height) if atlas else None
    area = f"the {findings.area}" if findings.area == "sea cells" else findings.area
    sections = [
        findings.long_term and long_term.means(findings.long_term, outputs, area),
        findings.long_term and long_term.windiness(findings.long_term, findings.years),
        findings.index and patterns.climate_index(findings.index, outputs),
        findings.regimes and patterns.wind_regimes(findings.regimes, outputs, area),
        findings.comparison and second_atlas.second_atlas(findings.comparison, outputs),
        findings.coast and coast.distance_from_coast(findings.coast),
        place and provenance.sources(place),
    ]
    of_atlas = [*provenance.description(place), *provenance.extrapolation(place)] if place else []
    credits = [f"{line.rstrip('.')}." for name, credit in findings.credits() for line in credit.lines(name)]
    scope = summary.scope(findings)
    return Page(
        kind="Long-term variability",
        title=findings.title,
        subtitle=scope[0].upper() + scope[1:],
        key_figures=list(summary.key_figures(findings)),
        location=location_map([], atlas, findings.height) if atlas else None,
        lead=[conclusions.question(findings), *conclusions.answer(findings), conclusions.certainty(findings)],
        cautions=[*of_atlas, *conclusions.cautions(findings), *findings.warnings],
        credit=" ".join([provenance.basis(atlas), *credits] if atlas else credits),
        sections=[section for section in sections if section],
    )
