"""The map, charts and tables of the report that compares areas."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from windatlas.core import wording
from windatlas.core.arrays import Array
from windatlas.core.timeaxis import describe_step
from windatlas.core.wording import MISSING, number, one_line
from windatlas.geo import coast
from windatlas.geo.grid import Box, Grid
from windatlas.published.atlas import axis_of
from windatlas.published.selection import at_height, cropped
from windatlas.render import charts
from windatlas.render.page import Figure, Note, Section, Table
from windatlas.science.profile import bracket
from windatlas.studies.area.findings import ENERGY, QUANTITIES, SPEED, Area, AreaFindings
from windatlas.studies.report import location_figure

_SIDE_BY_SIDE, _IN_CHART = 6, 12  # areas
_CLOSE_UP_SHARE = 0.25  # of the cells on the map of all areas
_LEAST_MARGIN = 5  # cells around the areas on the map
_LONGEST_NAME = 40


def ranks_map(findings: AreaFindings) -> Figure | None:
    """Draw all areas with their ranks on the mean wind; None where the atlas has no wind there."""
    cells = findings.cells
    return _map(findings, _around(cells.grid, cells.rows, cells.columns) if cells.count else cells.grid.whole)


def _close_up(findings: AreaFindings, numbers: Sequence[int]) -> Figure | None:
    """Draw these areas in a closer view, if they take up only a corner of the map of all."""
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
    from windatlas.render.report_maps import Outline, area_map  # loads matplotlib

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
    return f"{area.rank}.\N{NO-BREAK SPACE}{short_name(area, longest)}"


def leaders(findings: AreaFindings, ranked: Sequence[int]) -> Section | None:
    """Show where the best areas lie, and how their ranges compare. `ranked` holds their positions, the best first."""
    from windatlas.render.report_maps import Range, ranges  # loads matplotlib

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
    figure = location_figure([(point.y, point.x, "") for point in points], findings.atlas, findings.height)
    return replace(figure, caption=f"The wider region, with a dot for each numbered area. {figure.caption}")


def side_by_side(findings: AreaFindings, ranked: Sequence[int]) -> Section | None:
    """Set every layer of the best areas in one table."""
    numbers = ranked[:_SIDE_BY_SIDE]
    if not numbers:
        return None
    areas = [findings.areas[number] for number in numbers]
    rows = [
        ["Area (km²)", *map(size, areas)],
        ["Covered (%)", *map(covered_percent, areas)],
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
    caution = return_value_caution(findings)
    return Section("Side by side", [table, Note(caution) if caution else None])


def _layer_rows(areas: Sequence[Area], layer: str, return_period: float | None) -> list[list[str]]:
    """Set a row of a layer's means, and below it the ranges if any area has one."""
    quantity, spreads = QUANTITIES[layer], [area.layers[layer] for area in areas]
    means = [quantity.heading(return_period), *(quantity.number(spread.mean) for spread in spreads)]
    ends = [(quantity.number(spread.min), quantity.number(spread.max)) for spread in spreads]
    spans = ["" if least == most else f"({least}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{most})" for least, most in ends]
    return [means, ["\N{EM SPACE}range", *spans]] if any(spans) else [means]


def roses(findings: AreaFindings, ranked: Sequence[int]) -> Section | None:
    """Show the wind rose of each of the best areas."""
    if findings.roses is None:
        return None
    figures = [
        Figure(_ranked_name(findings.areas[number]), charts.rose(findings.roses.values[number]))
        for number in ranked[:_SIDE_BY_SIDE]
        if findings.sector_shares(number) is not None
    ]
    return Section("Wind roses", figures) if figures else None


def whole_ranking(findings: AreaFindings) -> Section:
    """List every area by its rank, and those that are not wholly covered."""
    notes = [[wording.one_line(area.name), area.note] for area in findings.areas if area.note]
    not_covered = Table("Not wholly covered", [], notes, prose=True) if notes else None
    return Section("The whole ranking", [ranking(findings, findings.by_rank), not_covered])


def short_name(area: Area, longest: int = _LONGEST_NAME) -> str:
    """Shorten an area's name in its middle, since long names tend to differ at their end."""
    name = one_line(area.name)
    return name if len(name) <= longest else f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"


def ranking(findings: AreaFindings, numbers: Sequence[int]) -> Table:
    """Set a row for each of these areas: means, but the highest of the design wind, which a turbine must stand."""
    present = findings.layer_names
    means = [SPEED, ENERGY if ENERGY in present else "power_density"]
    highest = [name for name in ("return_value_10min",) if name in present]
    period = findings.return_period
    header = [
        "Rank and name",
        *(QUANTITIES[name].heading(period) for name in means),
        *(f"Highest {QUANTITIES[name].heading(period)}" for name in highest),
        "Area (km²)",
        "Covered (%)",
    ]
    rows = [
        [
            f"{area.rank}. {short_name(area)}" if area.rank else f"{MISSING} {short_name(area)}",
            *(QUANTITIES[name].number(area.layers[name].mean) for name in means),
            *(QUANTITIES[name].number(area.layers[name].max) for name in highest),
            size(area),
            covered_percent(area),
        ]
        for area in (findings.areas[position] for position in numbers)
    ]
    return Table("", header, rows)


def size(area: Area) -> str:
    """Write an area's size in km², or say that it is a point."""
    return number(area.area_km2, 1 if area.area_km2 >= 1 else 3) if area.feature.is_area else "point"


def covered_percent(area: Area) -> str:
    """Write the covered share in percent, such that a part never rounds to none or to all."""
    percent = 100 * area.covered
    return f"{percent:.0f}" if percent in (0, 100) or 1 <= percent <= 99 else "< 1" if percent < 1 else "> 99"


def methods(findings: AreaFindings) -> list[str]:
    """Say how the areas' figures were worked out."""
    layers = findings.atlas.layers
    remarks = ["Each cell is weighted by its part within the area, and a point takes the cell that holds it."]
    around = layers["height"].values[bracket(layers["height"].values, findings.height)]
    if len(around) > 1:
        remarks.append(
            f"Values are interpolated between {around[0]:g} and {around[1]:g} m, in the logarithm of height."
        )
    if findings.turbine:
        remarks.append(f"Energy (AEP): {findings.turbine.method}")
    if "return_value_10min" in findings.layer_names:
        remarks.append("The extreme 10-minute wind is indicative, and is no substitute for a site assessment.")
    return remarks


def return_value_caution(findings: AreaFindings) -> str | None:
    """Warn that the atlas's return values are no 10-minute means, if it has any."""
    if "return_value" not in findings.layer_names:
        return None
    step = describe_step(axis_of(findings.atlas).step)
    return (
        f"The atlas has a time step of {step}. An extreme wind at that step is not the 10-minute mean, Vref, that "
        "defines a turbine's class."
    )
