"""The ranking and its cautions, which head the page and are what `print` shows."""

from collections.abc import Sequence

from windatlas.core.timeaxis import describe_step
from windatlas.core.wording import MISSING, number, one_line, plural, turbine_name
from windatlas.published.atlas import axis_of
from windatlas.render.page import Table, table_lines
from windatlas.science.profile import bracket
from windatlas.studies.area.findings import ENERGY, QUANTITIES, SPEED, Area, AreaFindings

_LONGEST_NAME = 40
_NOTES_LISTED = 5


def text(findings: AreaFindings) -> str:
    lines = [f"{title(findings)}: {subtitle(findings)}", *cautions(findings), ranking_basis(findings)]
    table = table_lines(ranking(findings, findings.by_rank))
    return "\n".join([*map(one_line, lines), *table, *map(one_line, methods(findings))])


def title(findings: AreaFindings) -> str:
    polygons = sum(area.feature.is_area for area in findings.areas)
    counts = {"area": polygons, "point": len(findings.areas) - polygons}
    counted = " and ".join(plural(count, noun) for noun, count in counts.items() if count)
    return f"Wind at {findings.height:g} m in {counted}"


def subtitle(findings: AreaFindings) -> str:
    return f"{findings.atlas.layers.attrs['title']}, {axis_of(findings.atlas)}"


def short_name(area: Area, longest: int = _LONGEST_NAME) -> str:
    """Cut in the middle, since long names tend to differ at their end."""
    name = one_line(area.name)
    return name if len(name) <= longest else f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"


def coverage_caution(findings: AreaFindings) -> str | None:
    noted = [area for area in findings.areas if area.note]
    if not noted:
        return None
    remarks = [_on_coverage(area) for area in noted[:_NOTES_LISTED]]
    if len(noted) > _NOTES_LISTED:
        remarks.append(f"The atlas also fails to cover all of {plural(len(noted) - _NOTES_LISTED, 'other')}.")
    if any(area.covered for area in noted):
        remarks.append("Figures and ranks hold for the covered part only.")
    if not any(area.inside for area in findings.areas):
        remarks.append(f"The atlas covers {findings.cells.grid.describe()}.")
    return " ".join(remarks)


def _on_coverage(area: Area) -> str:
    if area.inside == 1 and not area.covered:
        return f"The atlas has no wind in {short_name(area)}."
    return f"{short_name(area)} is {area.note}."


def cautions(findings: AreaFindings) -> list[str]:
    attributes = findings.atlas.layers.attrs
    extrapolation = f"The wind at {findings.height:g} m is extrapolated beyond the levels of the atlas's inputs."
    remarks = [
        attributes["summary"] if attributes["summary"] != attributes["history"] else None,
        extrapolation if findings.is_extrapolated else None,
        findings.turbine.caution if findings.turbine else None,
        coverage_caution(findings),
    ]
    return [remark for remark in remarks if remark]


def ranking_basis(findings: AreaFindings) -> str:
    if findings.turbine:
        return (
            "The ranking is by the gross annual energy production (AEP) of one "
            f"{turbine_name(findings.turbine.name)}, averaged over each area, with no wake or other loss."
        )
    return "The ranking is by the mean wind speed of each area."


def ranking(findings: AreaFindings, numbers: Sequence[int]) -> Table:
    """A row for each of these areas: means, but the highest of the design wind, which a turbine must stand."""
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
    return number(area.area_km2, 1 if area.area_km2 >= 1 else 3) if area.feature.is_area else "point"


def covered_percent(area: Area) -> str:
    """A part never rounds to none or to all."""
    percent = 100 * area.covered
    return f"{percent:.0f}" if percent in (0, 100) or 1 <= percent <= 99 else "< 1" if percent < 1 else "> 99"


def methods(findings: AreaFindings) -> list[str]:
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
    if "return_value" not in findings.layer_names:
        return None
    step = describe_step(axis_of(findings.atlas).step)
    return (
        f"The atlas has a time step of {step}. An extreme wind at that step is not the 10-minute mean, Vref, that "
        "defines a turbine's class."
    )
