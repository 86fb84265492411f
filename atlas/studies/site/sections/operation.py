"""The sections on what a place's wind means for a turbine: spells without power, and energy."""

import numpy as np

from windatlas.core.timeaxis import describe_step
from windatlas.core.wording import plural
from windatlas.render import charts
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Note, Section, Table
from windatlas.render.wording import MISSING, MONTHS, number
from windatlas.science.energy import PowerCurve
from windatlas.studies.phrases import turbine_name
from windatlas.studies.place import Place
from windatlas.studies.site.assessment import Assessment
from windatlas.studies.site.assessment_tables import energy_text
from windatlas.studies.site.findings import SiteFindings
from windatlas.studies.site.operation import Energy, Spells
from windatlas.studies.site.turbine_years import atlas_turbines, stored_capacity_factor
from windatlas.tables.power_curves import rotor_caution

_SPELL_LABELS = {"calm": "Calm: below {:g} m/s", "storm": "Storm: {:g} m/s or more"}
_GROSS_P90 = (
    "P50 is the same for any period. The mean of a coming period exceeds P90 nine times in ten, given the variability "
    "between years, the record's length and any calibration. Both are gross, with no wake or other loss, and include "
    "no uncertainty of the model or the losses, nor your own."
)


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
    note = f"Spells are counted in whole time steps of {describe_step(place.axis.step)}. A gap in the record ends one."
    return Section("Spells of calm and storm", [Table("", header, rows), Note(note)])


def energy_yield(findings: SiteFindings) -> Section | None:
    place, assessment, curve, energy = findings.place, findings.assessment, findings.curve, findings.energy
    if assessment is None:
        return None
    blocks: list[Block | None] = [_turbines(findings)]
    if findings.exceedance and findings.exceedance.turbines:
        blocks.append(Note(_GROSS_P90))
    others = [name for name in atlas_turbines(place) if name != assessment.turbine]
    blocks += map(Caution, filter(None, (rotor_caution(name, place.height) for name in others)))
    if curve and energy:
        blocks += [*_charts(curve, energy), Note(_method(energy, assessment))]
    return Section("Annual energy production", blocks)


def _turbines(findings: SiteFindings) -> Table:
    """The one that is assessed, then the atlas's others."""
    place, exceedance = findings.place, findings.exceedance
    periods = exceedance.years if exceedance and exceedance.turbines else []
    # A user's curve may share its name with one of the atlas's, so the energy is part of the key.
    p90 = {(row.turbine, row.p50): row.p90 for row in exceedance.turbines} if exceedance else {}
    rows = []
    for index, turbine in enumerate(findings.turbine_years):
        factor = findings.capacity_factor if index == 0 else stored_capacity_factor(place, turbine.turbine)
        energies = [turbine.p50, *p90.get((turbine.turbine, turbine.p50), [np.nan] * len(periods))]
        rows.append([turbine_name(turbine.turbine), number(100 * factor, 1, "%"), *map(energy_text, energies)])
    header = ["Turbine", "Capacity factor", "P50", *(f"P90 over {plural(years, 'year')}" for years in periods)]
    return Table(f"Gross AEP of one turbine at a hub height of {place.height:g} m", header, rows)


def _charts(curve: PowerCurve, energy: Energy) -> list[Figure]:
    # Drawn from a calm, and down to zero at both ends of the curve.
    line = Line("", [0, curve.speeds[0], *curve.speeds, curve.speeds[-1]], [0, 0, *curve.power, 0])
    caption = (
        f"The power curve of {turbine_name(energy.turbine)}. Its highest power is {energy.rated_power:,.0f} kW, and "
        f"its mean power here is {energy.mean_power:,.0f} kW."
    )
    figures = [Figure(caption, charts.lines([line], SPEED_LABEL, "Power (kW)", from_zero=True))]
    if energy.monthly_capacity_factor is not None:
        chart = charts.bars(MONTHS, {"": 100 * energy.monthly_capacity_factor}, "Month", "Capacity factor (%)")
        figures.append(Figure("The gross capacity factor by month.", chart))
    return figures


def _method(energy: Energy, assessment: Assessment) -> str:
    direct = energy_text(energy.annual_energy)
    if direct == energy_text(assessment.gross):
        return energy.method
    return (
        f"{energy.method} That gives the charts, and an AEP of {direct}. The report uses the atlas's own AEP for this "
        "turbine, which differs a little: it comes from unrounded speeds at the stored heights, with any air density "
        "of each time step."
    )
