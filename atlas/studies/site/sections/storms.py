"""The sections on a place's design wind, its extremes, its worst storms and its gusts."""

from collections.abc import Iterable

import numpy as np

from windatlas.core.timeaxis import describe_step
from windatlas.render import charts, wording
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.science.extremes import MIN_YEARS, overreach
from windatlas.science.storms import TRIALS
from windatlas.studies.place import Place
from windatlas.studies.site.design_wind import DesignWind
from windatlas.studies.site.storms import HOURS_APART, ExtremeFit, Extremes, Gusts, SectorExtremes, Storm
from windatlas.studies.site.summary import class_text

_SIGNIFICANCE = 0.05
_PERIOD_TICKS = (1, 2, 5, 10, 20, 50, 100, 1000, 10000)  # years
_RETURN_VALUE_ROWS = {
    "return_value": "Wind speed (m/s)",
    "return_value_lower": "Lower 95 % limit",
    "return_value_upper": "Upper 95 % limit",
}


def design_wind(place: Place, design: DesignWind) -> Section:
    if design.iec_class is None:
        return Section("Design wind", [Caution(design.note)])
    rows = [["Best estimate", number(design.wind_speed, 1), class_text(design.iec_class)]]
    if design.iec_class_of_upper:
        rows.append(["Upper 95 % limit", number(design.upper, 1), class_text(design.iec_class_of_upper)])
        rows.append(["Lower 95 % limit", number(design.lower, 1), ""])
    caption = f"The 10-minute mean at {place.height:g} m that returns once in {design.return_period} years"
    return Section("Design wind", [Table(caption, ["", SPEED_LABEL, "Lowest IEC class"], rows), Caution(design.note)])


def return_values(place: Place, extremes: Extremes) -> Section:
    layers, fit = place.layers, extremes.fit
    if fit is None:
        why = f"There are no return values here: they need {MIN_YEARS} complete years and a fit that succeeds."
        return Section("Extremes", [Caution(why)])
    rows = [_row(label, layers[name].values) for name, label in _RETURN_VALUE_ROWS.items() if name in layers]
    blocks: list[Block] = [
        _return_level_plot(place, fit),
        _annual_maxima(place, fit),
        Table("", ["Return period", *_period_labels(place)], rows),
        Caution(wording.return_value_caution(describe_step(place.axis.step), place.largest_speed)),
        _goodness_of_fit(fit),
        *map(Caution, overreach("wind", layers["return_period"].values.tolist(), fit.years)),
    ]
    if extremes.sector:
        blocks += _by_sector(place, extremes.sector)
    return Section("Extremes", blocks)


def worst_storms(place: Place, storms: list[Storm] | None) -> Section | None:
    if not storms:
        return None
    rows = [
        [storm.time[:16].replace("T", " "), number(storm.wind_speed, 1), number(storm.wind_direction, 0, "°")]
        for storm in storms
    ]
    note = f"Peaks at least {HOURS_APART} hours apart, in steps of {describe_step(place.axis.step)}."
    return Section("The worst storms", [Table("", ["Time (UTC)", SPEED_LABEL, "Wind from"], rows), note])


def gust_values(place: Place, gusts: Gusts | None) -> Section | None:
    if gusts is None:
        return None
    header, speeds = ["", "Largest seen"], [gusts.largest]
    if gusts.return_value is not None:
        header.extend(_period_labels(place))
        speeds.extend(gusts.return_value)
    note = (
        f"These are the source's own gusts, given every {gusts.time_step} at their own height (10 m in ERA5), "
        "whatever the height of this report. They are not calibrated."
    )
    return Section("Gusts", [Table("", header, [_row("Gust (m/s)", speeds)]), Caution(note)])


def _period_labels(place: Place) -> list[str]:
    return [f"{period:g} years" for period in place.layers["return_period"].values]


def _row(label: str, speeds: Iterable[float]) -> list[str]:
    return [label, *(number(speed, 1) for speed in speeds)]


def _return_level_plot(place: Place, fit: ExtremeFit) -> Figure:
    curve = fit.curve
    maxima = np.sort(place.layers["annual_max_wind_speed"].dropna("year").values)[::-1]
    rank = np.arange(1, fit.years + 1)
    seen_every = (fit.years + 0.12) / (rank - 0.44)  # the plotting positions of Gringorten (1963)
    name = "Gumbel fit" if fit.extreme_fit == "gumbel" else "GEV fit"
    curves = [
        Line(name, curve.return_period, curve.value, "line", band=(curve.lower, curve.upper)),
        Line("Annual maxima", seen_every, maxima, "points"),
    ]
    ticks = {float(period): str(period) for period in _PERIOD_TICKS if period <= curve.return_period[-1]}
    chart = charts.lines(curves, "Return period (years)", SPEED_LABEL, ticks=ticks, log_x=True)
    limits = ", with 95 % limits" if np.isfinite(curve.upper).any() else ""
    return Figure(f"Return values from {fit.years} annual maxima{limits}.", chart)


def _annual_maxima(place: Place, fit: ExtremeFit) -> Figure:
    maxima = place.layers["annual_max_wind_speed"]
    chart = charts.lines([Line("", maxima["year"].values, maxima.values, "marked")], "Year", SPEED_LABEL)
    return Figure(f"The highest value of each complete year from 1 {MONTHS[fit.year_start_month - 1]}.", chart)


def _goodness_of_fit(fit: ExtremeFit) -> Block:
    result = (
        f"Goodness of fit: Anderson-Darling A² = {number(fit.anderson_darling)}, p = {number(fit.p_value, 3)}, "
        f"from {TRIALS} seeded samples of the fit, each fitted anew."
    )
    if not np.isfinite(fit.p_value):
        return result
    if fit.p_value < _SIGNIFICANCE:
        return Caution(f"{result} The distribution does not suit these maxima: treat the return values with care.")
    return f"{result} The test does not reject the fit, though {fit.years} years can show only a gross misfit."


def _by_sector(place: Place, sectors: SectorExtremes) -> list[Block]:
    header = ["Wind from", *(f"{centre:g}°" for centre in place.layers["sector"].values)]
    rows = [_row(label, speeds) for label, speeds in zip(_period_labels(place), sectors.return_value.T, strict=True)]
    return [
        Table("By sector (m/s)", header, [*rows, _row("Largest", sectors.largest)]),
        "Each sector is fitted alone, so chance can put one above the value for all directions.",
    ]
