"""The variability page: a section for each part of the findings."""

from typing import NamedTuple

import numpy as np

from windatlas.render import charts, wording
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.map_drawing import small_map
from windatlas.render.page import Block, Caution, Figure, Page, Section, Table
from windatlas.render.wording import MISSING, number
from windatlas.science.coastal_curve import coastal_speed
from windatlas.studies.variability.climate_index import IndexCorrelation
from windatlas.studies.variability.coast import Coast, widening_steps
from windatlas.studies.variability.comparison import Comparison, Repair
from windatlas.studies.variability.findings import Findings
from windatlas.studies.variability.long_term import LongTerm, Quantity
from windatlas.studies.variability.outputs import Outputs
from windatlas.studies.variability.regimes import MEMBER_LOADING, STABLE_CONGRUENCE, Season, WindRegimes
from windatlas.studies.variability.summary import key_figures, p_value, percent, scope, signed, years


class _Shown(NamedTuple):
    name: str
    digits: int


_QUANTITIES = {
    "wind_speed": _Shown("Wind speed", digits=2),
    "power_density": _Shown("Power density", digits=0),
    "energy": _Shown("Gross energy", digits=2),
}
_DISTANCE_LABEL = "Distance from the coast (km)"


def page(findings: Findings, outputs: Outputs) -> Page:
    sections = []
    if findings.long_term:
        sections.append(_long_term(findings.long_term, outputs, findings.area))
    if findings.index:
        sections.append(_index(findings.index, outputs))
    if findings.regimes:
        sections.append(_regimes(findings.regimes, outputs, findings.area))
    if findings.comparison:
        sections.append(_comparison(findings.comparison, outputs))
    if findings.coast:
        sections.append(_coast(findings.coast))
    if findings.warnings:
        sections.append(Section("Warnings", [Caution(warning) for warning in findings.warnings]))
    sections.append(_sources(findings))
    return Page(
        title=f"Long-term variability at {findings.height:g} m",
        subtitle=scope(findings),
        key_figures=list(key_figures(findings)),
        sections=sections,
        lead=[findings.description] if findings.description else [],
    )


def _sources(findings: Findings) -> Section:
    rows = []
    for role, (name, credit) in zip(("Atlas", "Second atlas"), findings.credits(), strict=False):
        rows += [[role, name], *([key.capitalize(), text] for key, text in credit.stated().items())]
    if findings.index:
        rows.append(["Climate index", findings.index.name])
    return Section("Sources", [Table("", [], rows, prose=True)])


def _map(outputs: Outputs, name: str, caption: str, legend: str, **chosen: int) -> Figure | None:
    """None where there is nothing to see."""
    if name not in outputs.maps or outputs.grid.whole.size == 1:
        return None
    layer = outputs.maps[name].sel(chosen)
    if not np.isfinite(layer.values).any():
        return None
    return Figure(caption, small_map(outputs.grid, layer.values, wording.with_unit(legend, layer.attrs["units"])))


def _chart_by_year(outputs: Outputs, columns: dict[str, str], y_label: str) -> str:
    """`columns` maps a line's label to its column of the annual table; absent and empty ones are left out."""
    table = outputs.annual.dropna(axis=1, how="all")
    curves = [
        Line(label, table.index.to_numpy(), table[column], "line" if "low_pass" in column else "marked")
        for label, column in columns.items()
        if column in table
    ]
    return charts.lines(curves, "Year", y_label)


def _trend(series: Quantity | Season | Repair, digits: int = 2) -> str:
    return MISSING if series.trend is None else f"{signed(series.trend, digits)} ({p_value(series.trend_p_value)})"


def _long_term(long_term: LongTerm, outputs: Outputs, area: str) -> Section:
    quantities = long_term.quantities()
    starts = sorted({decade.start for quantity in quantities.values() for decade in quantity.decades})
    figures, rows = [], []
    for key, quantity in quantities.items():
        name, digits = _QUANTITIES[key]
        label = wording.with_unit(name, quantity.units)
        chart = _chart_by_year(outputs, {"Annual": key, "15-year low-pass": f"{key}_low_pass"}, label)
        remark = f" of one turbine ({quantity.turbine}), with no wake or other loss" if quantity.turbine else ""
        figures.append(Figure(f"{name}{remark}.", chart))
        decadal = {decade.start: decade.mean for decade in quantity.decades}
        row = [
            label,
            number(quantity.mean, digits),
            percent(quantity.interannual_variability),
            _trend(quantity, digits),
        ]
        rows.append(row + [number(decadal.get(start), digits) for start in starts])
    header = ["", "Mean", "Variability", "Trend a decade", *(f"{start}s" for start in starts)]
    blocks: list[Block | None] = [
        f"Series are means over {area}, weighted by area. One place varies more than that mean. "
        "A reanalysis also drifts as its observations change, so a trend need not be the climate's.",
        Table("The whole record, and calendar decades with nine complete years or more", header, rows),
        *figures,
        _map(outputs, "wind_speed_trend", "Trend of the annual mean speed.", "Trend a decade"),
        _map(outputs, "largest_decadal_change_wind_speed", "Largest change of speed between decades.", "Change"),
        _map(outputs, "largest_decadal_change_energy", "Largest change of energy between decades.", "Change"),
    ]
    return Section("Long-term means", blocks)


def _index(index: IndexCorrelation, outputs: Outputs) -> Section:
    winters = Line("", outputs.annual["winter_index"], outputs.annual["winter_wind_speed"], "points")
    blocks: list[Block | None] = [
        f"December to March means against {index.name}, in the winters of January {index.first_winter} to "
        f"{index.last_winter}. Cell by cell, r is {number(index.lowest_correlation)} to "
        f"{number(index.highest_correlation)}, and significant at 5 % in "
        f"{percent(index.significant_share, 0)} of the area.",
        Figure("The area's mean in each winter.", charts.lines([winters], "Index", SPEED_LABEL)),
        _map(outputs, "index_correlation", "Correlation with the index.", "r"),
    ]
    if index.running_correlation:
        chart = _chart_by_year(outputs, {"": "running_correlation"}, "r")
        blocks.append(Figure("Correlation over 21 winters, at the middle one.", chart))
    return Section("Climate index", blocks)


def _regimes(regimes: WindRegimes, outputs: Outputs, area: str) -> Section:
    rows, trends, figures = [], [], []
    for regime in regimes.regimes:
        name = str(regime.regime)
        centre = wording.position(round(regime.latitude, 2), round(regime.longitude, 2))
        congruences = [number(value) for value in regime.congruence]
        stable = "yes" if regime.stable else "no"
        rows.append([name, percent(regime.variance_share), centre, f"{regime.cells:,}", *congruences, stable])
        figures.append(_map(outputs, "regime_loading", f"Regime {name}: loadings.", "Loading", regime=regime.regime))
        if regime.seasons:
            trends.append([name, *(_trend(season) for season in regime.seasons.values())])
            columns = {season: f"regime_{name}_{season}" for season in regime.seasons}
            chart = _chart_by_year(outputs, columns, SPEED_LABEL)
            figures.append(Figure(f"Regime {name}: seasonal means of its cells.", chart))
    halves = [f"Congruence {first}-{last}" for first, last in regimes.halves]
    blocks: list[Block | None] = [
        "A regime is a region whose months are windy together: a varimax-rotated principal component of the "
        f"standardised monthly means. Its series come from {area} that load above "
        f"{MEMBER_LOADING}. It is stable if each half of the record gives it again, with a congruence of "
        f"{STABLE_CONGRUENCE} or more. Among many trends, one in twenty has p below 0.05 by chance.",
        Table("Regimes", ["Regime", "Variance", "Centre", "Cells", *halves, "Stable"], rows),
        Table("Seasonal trends (m/s a decade)", ["Regime", "DJF", "MAM", "JJA", "SON"], trends) if trends else None,
        *figures,
    ]
    return Section("Wind regimes", blocks)


def _comparison(comparison: Comparison, outputs: Outputs) -> Section:
    cautions = [
        Caution(
            f"Suspect: in {years(period)} the difference is {signed(period.shift, 2, 'm/s')} from its usual "
            "level. Either atlas may be at fault."
        )
        for period in comparison.suspect_periods or []
    ]
    both = {"This atlas": "compared_wind_speed", "Second atlas": "second_wind_speed"}
    blocks: list[Block | None] = [
        f"In {comparison.shared_years} shared years and {percent(comparison.shared_area, 0)} of the area, this atlas "
        f"has {number(comparison.mean, 2, 'm/s')} and the second {number(comparison.second_mean, 2, 'm/s')}. "
        f"Correlation of the annual means: {number(comparison.annual_correlation)}.",
        *cautions,
        Figure("Annual means of the shared area.", _chart_by_year(outputs, both, SPEED_LABEL)),
        _map(outputs, "mean_difference", "This atlas less the second.", "Difference"),
        _map(outputs, "annual_correlation", "Correlation of the annual means.", "r"),
    ]
    if comparison.monthly_correlation:
        chart = charts.bars(wording.MONTHS, {"": np.array(comparison.monthly_correlation, float)}, "Month", "r")
        blocks.append(Figure("Correlation of each calendar month, across the years.", chart))
    repair = comparison.repair
    if repair:
        both = {"Corrected": "corrected_wind_speed", "As published": "wind_speed"}
        blocks += [
            f"Stephens's repair gives {years(repair)} this atlas's mean plus the second's anomalies, where R² is above "
            f"0.7 in the other years: {percent(repair.repaired_share, 0)} of the area. The trend then is "
            f"{_trend(repair)} m/s a decade. The published atlas, and the rest of this page, are unchanged.",
            Figure("The annual series before and after the repair.", _chart_by_year(outputs, both, SPEED_LABEL)),
            _map(outputs, "repair_r_squared", "R² outside the repaired period.", "R²"),
        ]
    return Section(f"Against {comparison.atlas}", blocks)


def _coast(coast: Coast) -> Section:
    bands = coast.bands
    rows = []
    for season, curve in coast.curves.items():
        fit = [curve.u0, curve.x0, curve.r_squared, curve.rms_error] if curve else [np.nan] * 4
        rows.append([season.replace("overall", "Overall"), *map(number, fit)])
    speeds = {season: np.array(speed, float) for season, speed in bands.wind_speed.items()}
    overall = [Line("Mean of cells", bands.distance, speeds.pop("overall"), "points")]
    curve = coast.curves["overall"]
    if curve:
        distance = widening_steps(coast.nearest, coast.farthest, 80)
        overall.append(Line("Soler's curve", distance, coastal_speed(distance, curve.u0, curve.x0)))
    blocks: list[Block] = [
        f"Soler's curve u = u0 (4 - √(x0 / (x + x0))), fitted to {coast.cells:,} sea cells. It holds only from "
        f"{coast.nearest:.0f} to {coast.farthest:.0f} km, and takes no account of which coast is upwind.",
        Table("Fitted curves", ["", "u0 (m/s)", "x0 (km)", "R²", "rms error (m/s)"], rows),
        Figure("Mean speed in bands of distance.", charts.lines(overall, _DISTANCE_LABEL, SPEED_LABEL)),
    ]
    if speeds:
        seasonal = [Line(season, bands.distance, speed, "marked") for season, speed in speeds.items()]
        blocks.append(Figure("The bands by season.", charts.lines(seasonal, _DISTANCE_LABEL, SPEED_LABEL)))
    cycles = (("diurnal", bands.diurnal_range, wording.DIURNAL_CAUTION), ("seasonal", bands.seasonal_range, ""))
    for cycle, ranges, remark in cycles:
        if ranges:
            line = Line("", bands.distance, 100 * np.array(ranges, float), "marked")
            chart = charts.lines([line], _DISTANCE_LABEL, f"{cycle.capitalize()} range (%)", from_zero=True)
            blocks.append(Figure(f"(max - min) / mean of the {cycle} cycle. {remark}", chart))
    return Section("Distance from the coast", blocks)
