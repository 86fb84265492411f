"""An energy assessment in tables and sentences, the same for the terminal and the page."""

from windatlas.core.wording import plural
from windatlas.render.page import Caution, Table
from windatlas.render.wording import number
from windatlas.studies.phrases import turbine_name
from windatlas.studies.site.assessment import Assessment
from windatlas.studies.site.uncertainty_terms import Term


def energy_text(gigawatt_hours: float) -> str:
    return number(1000 * gigawatt_hours, 1, "MWh") if gigawatt_hours < 1 else number(gigawatt_hours, 2, "GWh")


def gross_or_net(assessment: Assessment) -> str:
    return "Gross" if assessment.losses_percent is None else "Net"


def blocks(assessment: Assessment) -> list[Table | Caution]:
    """Empty where there is no more than a P50."""
    if not (assessment.p75 and assessment.p90 and assessment.p99 and assessment.total_percent):
        return []
    periods = [plural(years, "year") for years in assessment.years]
    levels = {
        "P50": [assessment.p50] * len(periods),
        "P75": assessment.p75,
        "P90": assessment.p90,
        "P99": assessment.p99,
    }
    losses = "no losses" if assessment.losses_percent is None else f"losses of {assessment.losses_percent:g} %"
    included = [_row(term) for term in assessment.terms if term.included]
    total = ["Combined", *(number(percent, 1) for percent in assessment.total_percent)]
    left_out = [[term.description, _size(term)] for term in assessment.terms if not term.included]
    return [
        Table(
            f"{gross_or_net(assessment)} AEP of {turbine_name(assessment.turbine)}, with {losses}",
            ["Mean over", *periods],
            [[level, *map(energy_text, energies)] for level, energies in levels.items()],
        ),
        Table(
            "In the P90: one standard deviation, in % of the AEP",
            ["Uncertainty", *periods],
            [*included, total],
            half=True,
        ),
        Table("Not in the P90", ["Uncertainty", "Size"], left_out, half=True),
        Caution(_caution(assessment)),
    ]


def _row(term: Term) -> list[str]:
    label = term.description
    if term.speed_percent is not None:
        label += f", {number(term.speed_percent, 1, '%')} of the speed"
    return [label, *(number(percent, 1) for percent in term.energy_percent or ())]


def _size(term: Term) -> str:
    if term.speed_percent is None:
        return "not known"
    size = f"{number(term.speed_percent, 1, '%')} of the speed"
    return f"{size}, {number(term.energy_percent[0], 1, '%')} of the energy" if term.energy_percent else size


def _caution(assessment: Assessment) -> str:
    sentences = []
    if assessment.uncertainty_percent:
        sentences.append(
            "This P90 is too high unless your uncertainty covers the terms that are not in it. "
            f"Here 1 % of mean speed is {number(assessment.sensitivity, 2, '%')} of energy."
        )
    else:
        sentences.append(
            "This is no P90 for a lender: the terms that are not in it often outweigh those that are. "
            "Add your estimate of them with --uncertainty."
        )
    if assessment.losses_percent is None:
        sentences.append("Take off wakes, downtime and electrical losses with --losses.")
    return " ".join(sentences)
