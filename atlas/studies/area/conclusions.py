"""What the first page says of the areas in sentences: the answer, and how sure it is."""

from collections.abc import Sequence

from windatlas.render.wording import listed, shortened
from windatlas.studies.area.findings import Area, Findings
from windatlas.studies.area.quantities import QUANTITIES, SPEED
from windatlas.studies.area.summary import short_name

_NAMED = 3  # areas or files
_LONGEST_TITLE = 90


def name(findings: Findings) -> str:
    """A few areas go by their own names, and more by those of their files."""
    if len(findings.areas) <= _NAMED:
        return listed(map(short_name, findings.areas))
    files = dict.fromkeys(area.file for area in findings.areas)
    return shortened(f"The areas in {listed(files) if len(files) <= _NAMED else f'{len(files)} files'}", _LONGEST_TITLE)


def answer(findings: Findings, ranked: Sequence[Area]) -> str:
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


def certainty(findings: Findings, ranked: Sequence[Area]) -> str:
    text = (
        "The figures come from a model and are meant for screening. They have no confidence interval, so a small lead "
        "may not be real."
    )
    if len(ranked) > 1:
        first, second = (area.layers[findings.ranked_by] for area in ranked[:2])
        if second.max > first.min:
            text += " The ranges of the first two overlap: the best part of the second beats the worst of the first."
    return text
