"""What `print` shows of a place, and the sentences that its first page shares."""

import math

from windatlas.render.page import Table
from windatlas.render.terminal import table_lines
from windatlas.render.wording import one_line, position
from windatlas.science.profile import bracket
from windatlas.studies.phrases import turbine_name
from windatlas.studies.place import Place
from windatlas.studies.provenance import description, extrapolation
from windatlas.studies.site import assessment_tables
from windatlas.studies.site.findings import SiteFindings
from windatlas.studies.site.key_figures import all_figures
from windatlas.tables.power_curves import reference_files, specification_of


def text(findings: SiteFindings) -> str:
    place, assessment = findings.place, findings.assessment
    lines = [one_line(f"{findings.name}: {scope(findings)}")]
    lines += [*map(one_line, description(place)), cell_used(place), *map(one_line, cautions(findings))]
    for figure in all_figures(findings):
        lines.append(f"  {figure.label:<25}{figure.value:<12}{one_line(figure.note)}".rstrip())
    lines.append(findings.design_wind.note)
    if assessment:
        lines.append(one_line(energy_subject(assessment.turbine, place.height)))
        if findings.energy:
            lines.append(findings.energy.method)
        for block in assessment_tables.blocks(assessment):
            lines += ["", one_line(block.caption), *table_lines(block)] if isinstance(block, Table) else [block.text]
        lines += map(one_line, assessment.warnings)
    return "\n".join(lines)


def scope(findings: SiteFindings) -> str:
    """The height, the atlas and its period; and the position, where the name does not give it."""
    place = findings.place
    where = f" at {position(*place.asked)}" if findings.is_named else ""
    title = place.layers.attrs["title"]
    return f'the wind at a height of {place.height:g} m{where}, in the atlas "{title}", {place.axis}'


def energy_subject(turbine: str, height: float) -> str:
    return f"The annual energy production (AEP) is that of one {turbine_name(turbine)} with its hub at {height:g} m."


def cautions(findings: SiteFindings) -> list[str]:
    """Where the report's numbers are a stretch."""
    return [*filter(None, [findings.rotor_warning, _hub_height_advice(findings)]), *extrapolation(findings.place)]


def _hub_height_advice(findings: SiteFindings) -> str | None:
    if not (findings.has_default_height and findings.assessment):
        return None
    place = findings.place
    lowest, highest = place.heights[[0, -1]]
    remedy = f"Give your turbine's hub height with --height, from {lowest:g} to {highest:g} m in this atlas."
    if lowest == highest:
        remedy = "The atlas has no other height: for another hub, build it with that height among its heights."
    text = f"The energy is for a hub at {place.height:g} m, which is the default height for any turbine."
    turbine = findings.assessment.turbine
    designed = specification_of(turbine).hub_height_m if turbine in reference_files() else math.nan
    if designed == place.height:
        return None
    if not math.isnan(designed):
        text += f" {turbine_name(turbine)} is specified with a hub at {designed:g} m."
    return f"{text} {remedy}"


def cell_used(place: Place) -> str:
    cell = place.cell
    centre = position(cell.latitude, cell.longitude)
    text = f"The figures are those of the atlas's cell centred on {centre}, {cell.distance_km:.1f} km away."
    if place.is_interpolated:
        low, high = place.heights[bracket(place.heights, place.height)]
        text += f" They are interpolated logarithmically between {low:g} and {high:g} m."
    return text
