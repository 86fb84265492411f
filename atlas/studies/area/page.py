"""The page that compares areas."""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import Array
from windatlas.geo import coastline
from windatlas.geo.grid import Box
from windatlas.render import charts, wording
from windatlas.render.area_charts import Outline, Range, area_map, ranges
from windatlas.render.page import Caution, Figure, KeyFigure, Page, Section, Table
from windatlas.store.selection import at_height, cropped, locate
from windatlas.studies import provenance
from windatlas.studies.area import summary
from windatlas.studies.area.findings import Area, Findings
from windatlas.studies.area.quantities import ENERGY, QUANTITIES, SPEED
from windatlas.studies.place import Place, Position

_IN_LEAD, _SIDE_BY_SIDE, _IN_CHART = 5, 6, 12  # areas
_LEAST_MARGIN = 5  # cells around the areas on the map


def page(findings: Findings) -> Page:
    order = findings.by_rank
    ranked = [number for number in order if findings.areas[number].rank]
    credit = findings.atlas.layers.attrs.get("attribution")
    basis = summary.ranking_basis(findings)
    if len(order) > _IN_LEAD:
        basis += f" These are the first {_IN_LEAD}; all {len(order):,} are listed below."
    sections = [
        Section("Map", [_map(findings), _ranges(findings, ranked[:_IN_CHART])]),
        _side_by_side(findings, ranked),
        _roses(findings, ranked[:_SIDE_BY_SIDE]),
        _all_areas(findings),
        Section("Method", [" ".join(summary.methods(findings))]),
        provenance.sources(_middle_of_atlas(findings)),
    ]
    return Page(
        title=summary.title(findings),
        subtitle=summary.subtitle(findings),
        key_figures=_key_figures(findings, [findings.areas[number] for number in ranked]),
        lead=[
            *map(Caution, summary.cautions(findings)),
            summary.ranking(findings, order[:_IN_LEAD]),
            f"{basis} The figures come from a model, and are for screening." + (f" Data: {credit}" if credit else ""),
        ],
        sections=[section for section in sections if section],
    )


def _middle_of_atlas(findings: Findings) -> Place:
    longitude, latitude = findings.cells.grid.middle
    cell = locate(findings.cells.grid, latitude, longitude)
    return Place(findings.atlas, Position(latitude, longitude), cell, findings.height)


def _key_figures(findings: Findings, ranked: Sequence[Area]) -> list[KeyFigure]:
    if not ranked:
        return []
    best, *others = ranked
    figures = [KeyFigure("Ranked first" if others else "Name", summary.short_name(best), _lead(findings, ranked))]
    speed, shown = best.layers[SPEED], QUANTITIES[SPEED]
    within = f"{shown.number(speed.min)} to {shown.text(speed.max)} within it" if best.cells > 1 else "from one cell"
    figures.append(KeyFigure("Its mean wind speed", shown.text(speed.mean), within))
    if findings.turbine:
        factor = QUANTITIES["capacity_factor"].text(best.layers["capacity_factor"].mean)
        energy = QUANTITIES[ENERGY].text(best.layers[ENERGY].mean)
        figures.append(KeyFigure("Its gross energy a year", energy, f"for one turbine; capacity factor {factor}"))
    if best.feature.is_area:
        covered = f"{summary.covered_percent(best)} % covered by the atlas"
        figures.append(KeyFigure("Its area", f"{summary.size(best)} km²", covered))
    return figures


def _lead(findings: Findings, ranked: Sequence[Area]) -> str:
    """How far the first is ahead of the second."""
    if len(ranked) < 2:
        return ""
    first, second = (area.layers[findings.ranked_by].mean for area in ranked[:2])
    runner_up = summary.short_name(ranked[1])
    if first == second or second <= 0:
        return f"{'level with' if first == second else 'ahead of'} {runner_up}"
    return f"{100 * (first / second - 1):.1f} % more {'energy' if findings.turbine else 'wind'} than {runner_up}"


def _map(findings: Findings) -> Figure | None:
    cells = findings.cells
    box = cells.grid.whole
    if cells.count:
        margin = max(_LEAST_MARGIN, max(np.ptp(cells.rows), np.ptp(cells.columns)) // 5)
        box = Box(_widened(cells.rows, margin, cells.grid.ny), _widened(cells.columns, margin, cells.grid.nx))
    speed = at_height(cropped(findings.atlas.layers[[SPEED]], cells.grid, box), findings.height)[SPEED].values
    if np.isnan(speed).all():
        return None
    shown = [area for area in (findings.areas[number] for number in findings.by_rank) if area.inside]
    outlines = [
        Outline(area.feature.geometry, str(area.rank) if area.rank and place < _IN_CHART else "")
        for place, area in enumerate(shown)
    ]
    svg = area_map(cells.grid.crop(box), speed, QUANTITIES[SPEED].heading(None), outlines)
    labelled = f"the first {_IN_CHART} ranks" if len(shown) > _IN_CHART else "each one's rank"
    return Figure(f"Mean wind speed at {findings.height:g} m, with {labelled}. {coastline.CREDIT}", svg)


def _widened(indices: Array, margin: int, count: int) -> range:
    return range(max(indices.min() - margin, 0), min(indices.max() + margin + 1, count))


def _ranked_name(area: Area, longest: int = 40) -> str:
    return f"{area.rank}.\N{NO-BREAK SPACE}{summary.short_name(area, longest)}"


def _ranges(findings: Findings, numbers: Sequence[int]) -> Figure | None:
    if len(numbers) < 2:
        return None
    layer, areas = findings.ranked_by, [findings.areas[number] for number in numbers]
    rows = [Range(_ranked_name(area, 24), **vars(area.layers[layer])) for area in areas]
    return Figure("The mean of each, and the range of its cells.", ranges(rows, QUANTITIES[layer].heading(None)))


def _side_by_side(findings: Findings, ranked: Sequence[int]) -> Section | None:
    numbers = ranked[:_SIDE_BY_SIDE]
    if not numbers:
        return None
    areas = [findings.areas[number] for number in numbers]
    rows = [
        ["Area (km²)", *map(summary.size, areas)],
        ["Covered (%)", *map(summary.covered_percent, areas)],
        ["Cells", *(f"{area.cells:,}" for area in areas)],
    ]
    for layer in findings.layer_names:
        rows += _layer_rows(areas, layer, findings.return_period)
    if findings.roses is not None:
        directions = map(findings.prevailing_direction, numbers)
        rows.append(["Prevailing direction", *(wording.number(direction, 0, "°") for direction in directions)])
    caption = "Means and ranges"
    if len(ranked) > len(numbers):
        caption += f" of the first {len(numbers)}"
    table = Table(caption, ["", *map(_ranked_name, areas)], rows)
    return Section("Side by side", [table, summary.return_value_caution(findings)])


def _layer_rows(areas: Sequence[Area], layer: str, return_period: float | None) -> list[list[str]]:
    """The means, and below them the ranges, if any area has one."""
    quantity, spreads = QUANTITIES[layer], [area.layers[layer] for area in areas]
    means = [quantity.heading(return_period), *(quantity.number(spread.mean) for spread in spreads)]
    ends = [(quantity.number(spread.min), quantity.number(spread.max)) for spread in spreads]
    spans = ["" if least == most else f"({least}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{most})" for least, most in ends]
    return [means, ["\N{EM SPACE}range", *spans]] if any(spans) else [means]


def _roses(findings: Findings, numbers: Sequence[int]) -> Section | None:
    if findings.roses is None:
        return None
    figures = [
        Figure(_ranked_name(findings.areas[number]), charts.rose(findings.roses.values[number]))
        for number in numbers
        if findings.sector_shares(number) is not None
    ]
    return Section("Wind roses", figures) if figures else None


def _all_areas(findings: Findings) -> Section | None:
    if len(findings.areas) <= _IN_LEAD:
        return None
    notes = [[wording.one_line(area.name), area.note] for area in findings.areas if area.note]
    not_covered = Table("Not wholly covered", [], notes, prose=True) if notes else None
    return Section("The whole ranking", [summary.ranking(findings, findings.by_rank), not_covered])
