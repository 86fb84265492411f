"""The findings in a few lines, for the terminal and for the head of the page."""

from collections.abc import Iterator

from windatlas.render.page import KeyFigure
from windatlas.render.wording import MISSING, number, one_line
from windatlas.studies.variability.comparison import Comparison, Repair, SuspectPeriod
from windatlas.studies.variability.findings import Findings
from windatlas.studies.variability.long_term import LongTerm


def percent(share: float | None, digits: int = 1) -> str:
    return number(None if share is None else 100 * share, digits, "%")


def signed(value: float | None, digits: int = 2, units: str = "") -> str:
    return MISSING if value is None else f"{value:+z.{digits}f} {units}".strip()


def p_value(value: float | None) -> str:
    if value is None:
        return "no p-value"
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def years(period: SuspectPeriod | Repair) -> str:
    return f"{period.first}" if period.last == period.first else f"{period.first}-{period.last}"


def scope(findings: Findings) -> str:
    span = f", {findings.years[0]}-{findings.years[-1]}" if findings.years else ""
    return f"{one_line(findings.title)}{span}; {findings.area} ({findings.cells:,})"


def text(findings: Findings) -> str:
    rows = []
    for figure in key_figures(findings):
        note = f" ({one_line(figure.note)})" if figure.note else ""
        rows.append(f"  {figure.label:<25}{figure.value}{note}")
    heading = f"{scope(findings)}; at {findings.height:g} m"
    credit_lines = [line for name, credit in findings.credits() for line in credit.lines(name)]
    return "\n".join([heading, *(rows or ["  The record supports no figure."]), *credit_lines])


def key_figures(findings: Findings) -> Iterator[KeyFigure]:
    index, regimes = findings.index, findings.regimes
    if findings.long_term:
        yield from _long_term(findings.long_term)
    if index:
        note = f"{index.name}; {index.winters} winters, {p_value(index.p_value)}"
        yield KeyFigure("Winter wind and index", f"r = {number(index.correlation)}", note)
    if regimes:
        stable = sum(regime.stable for regime in regimes.regimes)
        note = f"{percent(regimes.variance_share, 0)} of the variance; {stable} stable"
        yield KeyFigure("Wind regimes", str(len(regimes.regimes)), note)
    if findings.comparison:
        yield from _comparison(findings.comparison)
    curve = findings.coast.curves["overall"] if findings.coast else None
    if curve:
        note = f"u0 = {curve.u0:.2f} m/s, R² = {curve.r_squared:.2f}"
        yield KeyFigure("Coastal scale x0", number(curve.x0, 1, "km"), note)


def _long_term(long_term: LongTerm) -> Iterator[KeyFigure]:
    speed, energy = long_term.wind_speed, long_term.energy
    yield KeyFigure("Mean wind speed", number(speed.mean, 2, "m/s"), "of the complete years")
    if speed.interannual_variability is not None:
        yield KeyFigure("Interannual variability", percent(speed.interannual_variability))
    if speed.trend is not None:
        yield KeyFigure("Trend a decade", signed(speed.trend, 2, "m/s"), p_value(speed.trend_p_value))
    if energy:
        yield KeyFigure("Gross energy a year", number(energy.mean, 2, "GWh"), energy.turbine or "")
    for name, quantity in long_term.quantities().items():
        change = quantity.largest_decadal_change
        if change:
            note = f"{name.replace('_', ' ')}, {change['from']}s to {change['to']}s"
            yield KeyFigure("Largest decadal change", signed(change["percent"], 1, "%"), note)


def _comparison(comparison: Comparison) -> Iterator[KeyFigure]:
    suspects, repair = comparison.suspect_periods, comparison.repair
    note = f"less {comparison.atlas}; {comparison.shared_years} years, {percent(comparison.shared_area, 0)} of the area"
    yield KeyFigure("Difference of means", signed(comparison.mean_difference, 2, "m/s"), note)
    if suspects is not None:
        note = ", ".join(f"{years(period)}: {signed(period.shift, 2, 'm/s')}" for period in suspects)
        yield KeyFigure("Suspect periods", str(len(suspects)) if suspects else "none", note)
    if repair:
        note = f"{years(repair)} repaired in {percent(repair.repaired_share, 0)} of the area"
        yield KeyFigure("Corrected mean", number(repair.mean, 2, "m/s"), note)
