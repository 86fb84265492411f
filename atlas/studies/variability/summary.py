"""The key figures, which head the page, and what the command prints."""

from collections.abc import Iterator

from windatlas.render.page import KeyFigure
from windatlas.render.wording import number, one_line
from windatlas.studies.phrases import figure_lines, percent, signed, turbine_name
from windatlas.studies.variability import conclusions
from windatlas.studies.variability.coast import Bands
from windatlas.studies.variability.comparison import Comparison
from windatlas.studies.variability.conclusions import significance, years
from windatlas.studies.variability.findings import Findings
from windatlas.studies.variability.long_term import LongTerm


def scope(findings: Findings) -> str:
    span = f", {findings.years[0]} to {findings.years[-1]}" if findings.years else ""
    return f"the wind at {findings.height:g} m over {conclusions.area_words(findings)}{span}"


def text(findings: Findings) -> str:
    lines = [f"{one_line(findings.title)}: {scope(findings)}"]
    lines += figure_lines(list(key_figures(findings))) or ["The record supports no figure."]
    lines += conclusions.answer(findings)
    if findings.long_term:
        lines.append(conclusions.certainty(findings))
    lines += map(one_line, conclusions.cautions(findings))
    return "\n".join([*lines, *(line for name, credit in findings.credits() for line in credit.lines(name))])


def key_figures(findings: Findings) -> Iterator[KeyFigure]:
    index, regimes = findings.index, findings.regimes
    if findings.long_term:
        yield from _long_term(findings.long_term)
    if index:
        yield KeyFigure("Winter wind and index", f"r = {number(index.correlation)}", f"over {index.winters} winters")
    if regimes:
        stable = sum(regime.stable for regime in regimes.regimes)
        note = f"with {percent(regimes.variance_share, 0)} of the variance; {stable} stable"
        yield KeyFigure("Wind regimes", str(len(regimes.regimes)), note)
    if findings.comparison:
        yield from _comparison(findings.comparison)
    if findings.coast:
        yield from _offshore(findings.coast.bands)


def _long_term(long_term: LongTerm) -> Iterator[KeyFigure]:
    speed, energy = long_term.wind_speed, long_term.energy
    yield KeyFigure("Mean wind speed", number(speed.mean, 2, "m/s"), "of the complete years")
    if speed.interannual_variability is not None:
        note = "of the wind speed"
        if energy and energy.interannual_variability is not None:
            note += f", and {percent(energy.interannual_variability)} of the AEP"
        yield KeyFigure("Interannual variability", percent(speed.interannual_variability), note)
    if speed.trend is not None:
        yield KeyFigure("Trend per decade", signed(speed.trend, 2, "m/s"), significance(speed.trend_p_value))
    if change := speed.largest_decadal_change:
        note = f"of the wind speed, from the {change['from']}s to the {change['to']}s"
        yield KeyFigure("Largest decadal change", signed(change["percent"], 1, "%"), note)
    if energy:
        yield KeyFigure("Gross AEP", number(energy.mean, 2, "GWh"), turbine_name(energy.turbine or ""))


def _comparison(comparison: Comparison) -> Iterator[KeyFigure]:
    suspects, repair = comparison.suspect_periods, comparison.repair
    note = f"this atlas minus {comparison.atlas}, in {percent(comparison.shared_area, 0)} of the area"
    yield KeyFigure("Difference of means", signed(comparison.mean_difference, 2, "m/s"), note)
    if suspects is not None:
        note = ", ".join(f"{years(period)}: {signed(period.shift, 2, 'm/s')}" for period in suspects)
        yield KeyFigure(
            "Suspect periods", str(len(suspects)) if suspects else "None", note or "against the second atlas"
        )
    if repair:
        note = f"with {years(repair)} repaired in {percent(repair.repaired_share, 0)} of the area"
        yield KeyFigure("Corrected mean", number(repair.mean, 2, "m/s"), note)


def _offshore(bands: Bands) -> Iterator[KeyFigure]:
    """The farthest band of distance against the nearest."""
    speeds = bands.wind_speed["overall"]
    near, far = speeds[0], speeds[-1]
    if near and far:
        note = f"from {number(bands.distance[0], 0)} to {number(bands.distance[-1], 0, 'km')} off the coast"
        yield KeyFigure("Change of wind offshore", signed(100 * (far / near - 1), 1, "%"), note)
