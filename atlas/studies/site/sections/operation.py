"""The sections on what a place's wind means for a turbine: spells without power, and energy."""

from windatlas.core.timeaxis import describe_step
from windatlas.render import charts
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Section, Table
from windatlas.render.wording import MISSING, MONTHS, number
from windatlas.studies.place import Place
from windatlas.studies.site import findings as analysis
from windatlas.studies.site.summary import energy_text


def spells(place: Place) -> Section | None:
    found = analysis.spells(place)
    if found is None:
        return None
    names = {"calm": "Calm: below {:g} m/s", "storm": "Storm: {:g} m/s or more"}
    rows = [
        [
            names[own["kind"]].format(own["threshold"]),
            number(100 * own["share"]),
            number(own["per_year"], 1),
            number(own["mean_hours"], 1),
            number(own["longest_hours"], 0),
            (own["longest_start"] or MISSING)[:10],
        ]
        for own in found
    ]
    header = ["Spell", "Share of time (%)", "Number a year", "Mean (hours)", "Longest (hours)", "Longest began"]
    note = f"Spells are counted in whole steps of {describe_step(place.axis.step)}. A gap in the record ends one."
    return Section("Calms and storms", [Table("", header, rows), note])


def energy(place: Place) -> Section | None:
    found, curve = analysis.energy(place), place.turbine
    if found is None or curve is None:
        return None
    row = [
        curve.name,
        number(curve.rated_power, 0, "kW"),
        number(found["mean_power"], 0, "kW"),
        number(100 * found["capacity_factor"], 1, "%"),
        energy_text(found["annual_energy"]),
    ]
    line = Line("", [0, curve.speeds[0], *curve.speeds, curve.speeds[-1]], [0, 0, *curve.power, 0])
    blocks: list[Block] = [
        Table("", ["Turbine", "Highest power", "Mean power", "Capacity factor", "Energy a year"], [row]),
        Figure("The power curve.", charts.lines([line], SPEED_LABEL, "Power (kW)", from_zero=True)),
    ]
    if (monthly := found["monthly_capacity_factor"]) is not None:
        chart = charts.bars(MONTHS, {"": 100 * monthly}, "Month", "Capacity factor (%)")
        blocks.append(Figure("Gross capacity factor by month.", chart))
    return Section(f"Gross energy at a hub height of {place.height:g} m", [*blocks, Caution(found["method"])])
