"""The page that compares areas: its first page, and its sections in their order."""

from collections.abc import Sequence
from dataclasses import replace

from windatlas.render.page import KeyFigure, Page, Section
from windatlas.studies import provenance
from windatlas.studies.area import conclusions, sections, summary
from windatlas.studies.area.findings import Area, Findings
from windatlas.studies.area.quantities import ENERGY, QUANTITIES, SPEED
from windatlas.studies.place import Place

_ON_FIRST_PAGE = 5  # areas


def page(findings: Findings) -> Page:
    order, atlas = findings.by_rank, findings.atlas
    ranked = [number for number in order if findings.areas[number].rank]
    ranked_areas = [findings.areas[number] for number in ranked]
    is_long = len(order) > _ON_FIRST_PAGE
    ranking = summary.ranking(findings, order[:_ON_FIRST_PAGE])
    if is_long:
        ranking = replace(ranking, caption=f"The first {_ON_FIRST_PAGE} of {len(order):,}")
    parts = [
        sections.leaders(findings, ranked),
        sections.side_by_side(findings, ranked),
        sections.roses(findings, ranked),
        sections.whole_ranking(findings) if is_long else None,
        Section("How the areas are compared", [" ".join(summary.methods(findings))]),
        provenance.sources(Place.in_middle(atlas, findings.height)),
    ]
    return Page(
        kind="Comparison of areas",
        title=conclusions.name(findings),
        subtitle=f"{summary.title(findings)}, from {summary.subtitle(findings)}",
        key_figures=_key_figures(findings, ranked_areas),
        location=sections.ranks_map(findings),
        lead=[
            summary.ranking_basis(findings),
            conclusions.answer(findings, ranked_areas),
            conclusions.certainty(findings, ranked_areas),
            ranking,
        ],
        cautions=summary.cautions(findings),
        credit=f"{provenance.basis(atlas)} {provenance.credit(atlas)}",
        sections=[section for section in parts if section],
    )


def _key_figures(findings: Findings, ranked: Sequence[Area]) -> list[KeyFigure]:
    if not ranked:
        return []
    best, *others = ranked
    figures = [
        KeyFigure(
            "Ranked first" if others else "Name", summary.short_name(best, 28), f"of {len(ranked):,}" if others else ""
        )
    ]
    speed, shown = best.layers[SPEED], QUANTITIES[SPEED]
    within = f"{shown.number(speed.min)} to {shown.text(speed.max)} within it" if best.cells > 1 else "from one cell"
    figures.append(KeyFigure("Its mean wind speed", shown.text(speed.mean), within))
    if findings.turbine:
        factor = QUANTITIES["capacity_factor"].text(best.layers["capacity_factor"].mean)
        energy = QUANTITIES[ENERGY].text(best.layers[ENERGY].mean)
        figures.append(KeyFigure("Its gross AEP", energy, f"for one turbine, at a capacity factor of {factor}"))
    if best.feature.is_area:
        covered = f"{summary.covered_percent(best)} % covered by the atlas"
        figures.append(KeyFigure("Its area", f"{summary.size(best)} km²", covered))
    return figures
