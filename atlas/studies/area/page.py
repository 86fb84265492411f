"""The page that compares areas: its conclusions, map, charts and tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from windatlas.core import wording
from windatlas.core.arrays import Array
from windatlas.core.wording import listed, shortened
from windatlas.geo import coast
from windatlas.geo.grid import Box, Grid
from windatlas.published.selection import at_height, cropped
from windatlas.render import charts
from windatlas.render.page import Figure, KeyFigure, Note, Page, Section, Table
from windatlas.render.report_maps import Mark, Outline, Range, area_map, location_map, ranges
from windatlas.studies import provenance
from windatlas.studies.area import summary
from windatlas.studies.area.findings import ENERGY, QUANTITIES, SPEED, Area, AreaFindings
from windatlas.studies.area.summary import short_name
from windatlas.studies.place import Place

# --- What the first page says of the areas in sentences: the answer, and how sure it is.

_NAMED = 3  # areas or files
_LONGEST_TITLE = 90


def name(findings: AreaFindings) -> str:
    """A few areas go by their own names, and more by those of their files."""
    if len(findings.areas) <= _NAMED:
        return listed(map(short_name, findings.areas))
    files = dict.fromkeys(area.file for area in findings.areas)
    return shortened(f"The areas in {listed(files) if len(files) <= _NAMED else f'{len(files)} files'}", _LONGEST_TITLE)


def answer(findings: AreaFindings, ranked: Sequence[Area]) -> str:
    if not ranked:
        return "The atlas has no wind in any of them, so none has a rank."
    best, *others = ranked
    speed = QUANTITIES[SPEED].text(best.layers[SPEED].mean)
    if not others:
        return f"{short_name(best)} has a mean wind speed of {speed}."
    first, second = (area.layers[findings.ranked_by].mean for area in ranked[:2])
    text, runner_up = f"{short_name(best)} ranks first, with a mean wind speed of {speed}.", short_name(others[0])
    if first == second or second <= 0:
        return f"{text} It is {'level with' if first == second else 'ahead of'} {runner_up}."
    lead = 100 * (first / second - 1)
    margin = "under 0.1" if lead < 0.1 else f"{lead:.1f}"
    return f"{text} It has {margin} % more {'energy' if findings.turbine else 'wind'} than {runner_up}."


def certainty(findings: AreaFindings, ranked: Sequence[Area]) -> str:
    text = (
        "The figures come from a model and are meant for screening. They have no confidence interval, so a small lead "
        "may not be real."
    )
    if len(ranked) > 1:
        first, second = (area.layers[findings.ranked_by] for area in ranked[:2])
        if second.max > first.min:
            text += " The ranges of the first two overlap: the best part of the second beats the worst of the first."
    return text


# --- The map, charts and tables of the page that compares areas.

_SIDE_BY_SIDE, _IN_CHART = 6, 12  # areas
_CLOSE_UP_SHARE = 0.25  # of the cells on the map of all areas
_LEAST_MARGIN = 5  # cells around the areas on the map


def ranks_map(findings: AreaFindings) -> Figure | None:
    cells = findings.cells
    return _map(findings, _around(cells.grid, cells.rows, cells.columns) if cells.count else cells.grid.whole)


def _close_up(findings: AreaFindings, numbers: Sequence[int]) -> Figure | None:
    """Of these areas, if they take up only a corner of the map of all."""
    cells = findings.cells
    positions = np.concatenate([cells.of_area(number)[0] for number in numbers])
    box = _around(cells.grid, cells.rows[positions], cells.columns[positions], least_margin=1)
    if box.size > _CLOSE_UP_SHARE * _around(cells.grid, cells.rows, cells.columns, least_margin=1).size:
        return None
    figure = _map(findings, box)
    return figure and replace(figure, caption=f"A closer view of the leaders. {figure.caption}")


def _around(grid: Grid, rows: Array, columns: Array, least_margin: int = _LEAST_MARGIN) -> Box:
    margin = max(least_margin, max(np.ptp(rows), np.ptp(columns)) // 5)
    return Box(_widened(rows, margin, grid.ny), _widened(columns, margin, grid.nx))


def _map(findings: AreaFindings, box: Box) -> Figure | None:
    cells = findings.cells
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
    return Figure(f"Mean wind speed at {findings.height:g} m, with {labelled}. {coast.CREDIT}.", svg)


def _widened(indices: Array, margin: int, count: int) -> range:
    return range(max(indices.min() - margin, 0), min(indices.max() + margin + 1, count))


def _ranked_name(area: Area, longest: int = 40) -> str:
    return f"{area.rank}.\N{NO-BREAK SPACE}{summary.short_name(area, longest)}"


def leaders(findings: AreaFindings, ranked: Sequence[int]) -> Section | None:
    areas = [findings.areas[number] for number in ranked[:_IN_CHART]]
    if not areas:
        return None
    figures = [_close_up(findings, ranked[:_IN_CHART]) or _region(findings, areas)]
    if len(areas) > 1:
        layer = findings.ranked_by
        rows = [Range(_ranked_name(area, 24), **vars(area.layers[layer])) for area in areas]
        caption = "A dot is the mean of an area, and its bar runs from the area's lowest cell to its highest."
        figures.append(Figure(caption, ranges(rows, QUANTITIES[layer].heading(None))))
    return Section("The leaders" if len(areas) > 1 else "The region", figures)


def _region(findings: AreaFindings, areas: Sequence[Area]) -> Figure:
    points = [area.feature.geometry.representative_point() for area in areas]
    figure = location_map([Mark(point.y, point.x) for point in points], findings.atlas, findings.height)
    return replace(figure, caption=f"The wider region, with a dot for each numbered area. {figure.caption}")


def side_by_side(findings: AreaFindings, ranked: Sequence[int]) -> Section | None:
    numbers = ranked[:_SIDE_BY_SIDE]
    if not numbers:
        return None
    areas = [findings.areas[number] for number in numbers]
    rows = [
        ["Area (km²)", *map(summary.size, areas)],
        ["Covered (%)", *map(summary.covered_percent, areas)],
        ["Cells of the atlas", *(f"{area.cells:,}" for area in areas)],
    ]
    for layer in findings.layer_names:
        rows += _layer_rows(areas, layer, findings.return_period)
    if findings.roses is not None:
        directions = map(findings.prevailing_direction, numbers)
        rows.append(["Prevailing direction", *(wording.number(direction, 0, "°") for direction in directions)])
    caption = "The mean over each area, and the range of its cells"
    if len(ranked) > len(numbers):
        caption += f", for the first {len(numbers)}"
    table = Table(caption, ["", *map(_ranked_name, areas)], rows)
    caution = summary.return_value_caution(findings)
    return Section("Side by side", [table, Note(caution) if caution else None])


def _layer_rows(areas: Sequence[Area], layer: str, return_period: float | None) -> list[list[str]]:
    """The means, and below them the ranges, if any area has one."""
    quantity, spreads = QUANTITIES[layer], [area.layers[layer] for area in areas]
    means = [quantity.heading(return_period), *(quantity.number(spread.mean) for spread in spreads)]
    ends = [(quantity.number(spread.min), quantity.number(spread.max)) for spread in spreads]
    spans = ["" if least == most else f"({least}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{most})" for least, most in ends]
    return [means, ["\N{EM SPACE}range", *spans]] if any(spans) else [means]


def roses(findings: AreaFindings, ranked: Sequence[int]) -> Section | None:
    if findings.roses is None:
        return None
    figures = [
        Figure(_ranked_name(findings.areas[number]), charts.rose(findings.roses.values[number]))
        for number in ranked[:_SIDE_BY_SIDE]
        if findings.sector_shares(number) is not None
    ]
    return Section("Wind roses", figures) if figures else None


def whole_ranking(findings: AreaFindings) -> Section:
    notes = [[wording.one_line(area.name), area.note] for area in findings.areas if area.note]
    not_covered = Table("Not wholly covered", [], notes, prose=True) if notes else None
    return Section("The whole ranking", [summary.ranking(findings, findings.by_rank), not_covered])


# --- The page that compares areas: its first page, and its sections in their order.

_ON_FIRST_PAGE = 5  # areas


def page(findings: AreaFindings) -> Page:
    order, atlas = findings.by_rank, findings.atlas
    ranked = [number for number in order if findings.areas[number].rank]
    ranked_areas = [findings.areas[number] for number in ranked]
    is_long = len(order) > _ON_FIRST_PAGE
    ranking = summary.ranking(findings, order[:_ON_FIRST_PAGE])
    if is_long:
        ranking = replace(ranking, caption=f"The first {_ON_FIRST_PAGE} of {len(order):,}")
    parts = [
        leaders(findings, ranked),
        side_by_side(findings, ranked),
        roses(findings, ranked),
        whole_ranking(findings) if is_long else None,
        Section("How the areas are compared", [" ".join(summary.methods(findings))]),
        provenance.sources(Place.in_middle(atlas, findings.height)),
    ]
    return Page(
        kind="Comparison of areas",
        title=name(findings),
        subtitle=f"{summary.title(findings)}, from {summary.subtitle(findings)}",
        key_figures=_key_figures(findings, ranked_areas),
        location=ranks_map(findings),
        lead=[
            summary.ranking_basis(findings),
            answer(findings, ranked_areas),
            certainty(findings, ranked_areas),
            ranking,
        ],
        cautions=summary.cautions(findings),
        credit=f"{provenance.basis(atlas)} {provenance.credit(atlas)}",
        sections=[section for section in parts if section],
    )


def _key_figures(findings: AreaFindings, ranked: Sequence[Area]) -> list[KeyFigure]:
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
