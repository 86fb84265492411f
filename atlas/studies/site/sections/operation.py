"""The sections on what a place's wind means for a turbine: spells without power, and energy."""

from windatlas.core.timeaxis import describe_step
from windatlas.render import charts
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Section, Table
from windatlas.render.wording import MISSING, MONTHS, number
from windatlas.science.energy import PowerCurve
from windatlas.studies.place import Place
from windatlas.studies.site.assessment_tables import energy_text
from windatlas.studies.site.operation import Energy, Spells

_SPELL_LABELS = {"calm": "Calm: below {:g} m/s", "storm": "Storm: {:g} m/s or more"}


def calms_and_storms(place: Place, by_threshold: list[Spells] | None) -> Section | None:
    if by_threshold is None:
        return None
    header = ["Spell", "Share of time (%)", "Number a year", "Mean (hours)", "Longest (hours)", "Longest began"]
    rows = [
        [
            _SPELL_LABELS[spells.kind].format(spells.threshold),
            number(100 * spells.share),
            number(spells.per_year, 1),
            number(spells.mean_hours, 1),
            number(spells.longest_hours, 0),
            spells.longest_start[:10] if spells.longest_start else MISSING,
        ]
        for spells in by_threshold
    ]
    note = f"Spells are counted in whole steps of {describe_step(place.axis.step)}. A gap in the record ends one."
    return Section("Calms and storms", [Table("", header, rows), note])


def gross_energy(place: Place, curve: PowerCurve | None, energy: Energy | None) -> Section | None:
    if curve is None or energy is None:
        return None
    row = [
        energy.turbine,
        number(energy.rated_power, 0, "kW"),
        number(energy.mean_power, 0, "kW"),
        number(100 * energy.capacity_factor, 1, "%"),
        energy_text(energy.annual_energy),
    ]
    # Drawn from a calm, and down to zero at both ends of the curve.
    line = Line("", [0, curve.speeds[0], *curve.speeds, curve.speeds[-1]], [0, 0, *curve.power, 0])
    blocks: list[Block] = [
        Table("", ["Turbine", "Highest power", "Mean power", "Capacity factor", "Energy a year"], [row]),
        Figure("The power curve.", charts.lines([line], SPEED_LABEL, "Power (kW)", from_zero=True)),
    ]
    if energy.monthly_capacity_factor is not None:
        chart = charts.bars(MONTHS, {"": 100 * energy.monthly_capacity_factor}, "Month", "Capacity factor (%)")
        blocks.append(Figure("Gross capacity factor by month.", chart))
    return Section(f"Gross energy at a hub height of {place.height:g} m", [*blocks, Caution(energy.method)])
