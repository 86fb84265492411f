"""The key figures and conclusions of the study of variability."""

from collections.abc import Iterator

from windatlas.core.wording import MISSING, number, one_line, percent, plural, signed, turbine_name
from windatlas.render.page import KeyFigure, figure_lines
from windatlas.studies.variability.findings import Comparison, RepairedPeriod, SuspectPeriod, VariabilityFindings
from windatlas.studies.variability.long_term import AnnualQuantity, LongTermMeans
from windatlas.studies.variability.patterns import Bands, IndexCorrelation, Season
from windatlas.tables.power_curves import rotor_caution

# --- What the study says in sentences: what was asked, the answer, how sure it is, and any caution.

_SIGNIFICANT = 0.05  # a p-value


def p_value(value: float | None) -> str:
    if value is None:
        return "no p-value"
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def significance(p: float | None) -> str:
    if p is None:
        return "of unknown significance"
    return f"{'' if p < _SIGNIFICANT else 'not '}statistically significant ({p_value(p)})"


def trend_text(series: AnnualQuantity | Season | RepairedPeriod, digits: int = 2) -> str:
    return MISSING if series.trend is None else f"{signed(series.trend, digits)} ({p_value(series.trend_p_value)})"


def years(period: SuspectPeriod | RepairedPeriod) -> str:
    return f"{period.first}" if period.last == period.first else f"{period.first}-{period.last}"


def question(findings: VariabilityFindings) -> str:
    return (
        f"This report shows how much the wind at {findings.height:g} m varies from year to year, and whether it has a "
        f"trend. Its figures are means over the atlas's {area_words(findings)}."
    )


def area_words(findings: VariabilityFindings) -> str:
    """Such as "1,652 sea cells"."""
    return plural(findings.cells, "sea cell" if findings.area == "sea cells" else "cell")


def answer(findings: VariabilityFindings) -> list[str]:
    if findings.long_term is None:
        return ["The record has no complete year, so it says nothing of how the years differ."]
    speed = findings.long_term.wind_speed
    paragraphs = [_on_years(speed, findings.years), _on_trend(speed)]
    if findings.index:
        paragraphs.append(on_index(findings.index))
    if findings.comparison:
        paragraphs.append(_on_second_atlas(findings.comparison))
    return paragraphs


def _on_years(speed: AnnualQuantity, all_years: list[int]) -> str:
    means = {year: mean for year, mean in zip(all_years, speed.annual, strict=True) if mean is not None}
    if not means or not speed.mean:
        return "No year has wind in enough of the area to give a mean."
    text = f"Over {plural(len(means), 'complete year')}, the mean wind speed is {number(speed.mean, 2, 'm/s')}."
    if speed.interannual_variability is not None:
        text += f" A year typically differs from that by {percent(speed.interannual_variability)}."
    if len(means) > 1:
        calmest, *_, windiest = sorted(means, key=lambda year: means[year])
        above, below = (signed(100 * (means[year] / speed.mean - 1), 1, "%") for year in (windiest, calmest))
        text += f" The windiest year was {windiest} ({above}), and the calmest was {calmest} ({below})."
    return text


def _on_trend(speed: AnnualQuantity) -> str:
    if speed.trend is None:
        return "The record is too short to tell a trend."
    return f"The trend of {signed(speed.trend, 2, 'm/s')} per decade is {significance(speed.trend_p_value)}."


def on_index(index: IndexCorrelation) -> str:
    return (
        f"The winter wind has a correlation of {number(index.correlation)} with the climate index "
        f"{one_line(index.name)}, which is {significance(index.p_value)}."
    )


def _on_second_atlas(comparison: Comparison) -> str:
    text = (
        f"Over the {plural(comparison.shared_years, 'year')} that it shares with {one_line(comparison.atlas)}, this "
        f"atlas's mean differs from that one's by {signed(comparison.mean_difference, 2, 'm/s')}."
    )
    return f"{text} No period stands out from that difference." if comparison.suspect_periods == [] else text


def certainty(findings: VariabilityFindings) -> str:
    text = "A single place varies more than the area's mean. " if findings.cells > 1 else ""
    return f"{text}A reanalysis drifts as its observations change, so a trend need not be the climate's."


def suspect_periods(comparison: Comparison) -> list[str]:
    return [
        f"The two atlases disagree in {years(period)}, when their difference is {signed(period.shift, 2, 'm/s')} from "
        "its usual level. Either of them may be at fault."
        for period in comparison.suspect_periods or []
    ]


def cautions(findings: VariabilityFindings) -> list[str]:
    """Those beyond the findings' own warnings."""
    found = suspect_periods(findings.comparison) if findings.comparison else []
    energy = findings.long_term.energy if findings.long_term else None
    if energy and energy.turbine and (on_rotor := rotor_caution(energy.turbine, findings.height)):
        found.append(on_rotor)
    return found


# --- The key figures, which head the page, and what the command prints.


def scope(findings: VariabilityFindings) -> str:
    span = f", {findings.years[0]} to {findings.years[-1]}" if findings.years else ""
    return f"the wind at {findings.height:g} m over {area_words(findings)}{span}"


def text(findings: VariabilityFindings) -> str:
    lines = [f"{one_line(findings.title)}: {scope(findings)}"]
    lines += figure_lines(list(key_figures(findings))) or ["The record supports no figure."]
    lines += answer(findings)
    if findings.long_term:
        lines.append(certainty(findings))
    lines += map(one_line, cautions(findings))
    return "\n".join([*lines, *(line for name, credit in findings.credits() for line in credit.lines(name))])


def key_figures(findings: VariabilityFindings) -> Iterator[KeyFigure]:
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


def _long_term(long_term: LongTermMeans) -> Iterator[KeyFigure]:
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
