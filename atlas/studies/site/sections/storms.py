"""The sections on a place's design wind, its extremes, its worst storms and its gusts."""

from collections.abc import Iterable

import numpy as np

from windatlas.core.timeaxis import describe_step
from windatlas.render import charts, wording
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Note, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.science.design_wind import REFERENCE_SPEEDS
from windatlas.science.extremes import MIN_YEARS, TRIALS, overreach
from windatlas.studies.place import Place
from windatlas.studies.site.design_wind import DesignWind
from windatlas.studies.site.storms import HOURS_APART, ExtremeFit, Extremes, Gusts, SectorExtremes, Storm

_SIGNIFICANCE = 0.05
_MOST_HALF_COLUMNS = 5
_PERIOD_TICKS = (1, 2, 5, 10, 20, 50, 100, 1000, 10000)  # years
_RETURN_VALUE_ROWS = {
    "return_value": "For the record's time step of {}",
    "return_value_lower": "Lower 95 % limit",
    "return_value_upper": "Upper 95 % limit",
}


def extreme_wind(place: Place, design: DesignWind, extremes: Extremes) -> Section:
    layers, fit = place.layers, extremes.fit
    blocks: list[Block] = [*_design_wind(place, design)]
    if fit is None:
        blocks.append(f"There are no return values here: they need {MIN_YEARS} complete years and a fit that succeeds.")
        return Section("Extreme wind", blocks)
    step = describe_step(place.axis.step)
    rows = [
        _row(label.format(step), layers[name].values) for name, label in _RETURN_VALUE_ROWS.items() if name in layers
    ]
    if "return_value_10min" in layers:
        label = f"10-minute mean, with a correction factor of {number(place.value('spectral_correction'), 3)}"
        rows.append(_row(label, layers["return_value_10min"].values))
    cautions = [
        wording.return_value_caution(step, place.largest_speed),
        *overreach("wind", layers["return_period"].values.tolist(), fit.years),
    ]
    blocks += [
        _return_level_plot(place, fit),
        _annual_maxima(place, fit),
        Table(f"Return values at {place.height:g} m (m/s)", ["Return period", *_period_labels(place)], rows),
        Caution(" ".join(cautions)),
        _goodness_of_fit(fit),
    ]
    return Section("Extreme wind", blocks)


def storms_and_gusts(place: Place, extremes: Extremes) -> Section | None:
    tables: list[Block] = []
    notes = []
    if extremes.storms:
        tables.append(_worst_storms(extremes.storms))
        step = describe_step(place.axis.step)
        notes.append(f"The storms' peaks are at least {HOURS_APART} hours apart, in time steps of {step}.")
    if extremes.sector:
        tables.append(_by_sector(place, extremes.sector))
        notes.append("Each sector is fitted alone, so chance can put one above the value for all directions.")
    blocks = [*tables, Note(" ".join(notes))] if tables else []
    if extremes.gusts:
        blocks += _gusts(place, extremes.gusts)
    return Section("The worst storms", blocks) if blocks else None


def _design_wind(place: Place, design: DesignWind) -> list[Block]:
    if design.iec_class is None:
        return [design.note]
    rows = [["Best estimate", number(design.wind_speed, 1), _class_text(design.iec_class)]]
    if design.iec_class_of_upper:
        rows.append(["Lower 95 % limit", number(design.lower, 1), ""])
        rows.append(["Upper 95 % limit", number(design.upper, 1), _class_text(design.iec_class_of_upper)])
    caption = f"Design wind: the 10-minute mean at {place.height:g} m that returns once in {design.return_period} years"
    return [Table(caption, ["", SPEED_LABEL, "Lowest IEC 61400-1 class"], rows), Caution(design.note)]


def _class_text(name: str) -> str:
    """Such as "II (Vref 42.5 m/s)"."""
    if name in REFERENCE_SPEEDS:
        return f"{name} (Vref {REFERENCE_SPEEDS[name]:g} m/s)"
    return f"{name} (site-specific, above {max(REFERENCE_SPEEDS.values()):g} m/s)"


def _worst_storms(storms: list[Storm]) -> Table:
    rows = [
        [storm.time[:16].replace("T", " "), number(storm.wind_speed, 1), number(storm.wind_direction, 0, "°")]
        for storm in storms
    ]
    return Table("The highest peaks", ["Time (UTC)", "Speed (m/s)", "Wind from"], rows, half=True)


def _gusts(place: Place, gusts: Gusts) -> list[Block]:
    header, speeds = ["", "Largest seen"], [gusts.largest]
    if gusts.return_value is not None:
        header.extend(_period_labels(place))
        speeds.extend(gusts.return_value)
    note = (
        f"These are the source's own gusts, in time steps of {gusts.time_step} and at their own height (10 m in ERA5), "
        "whatever the height of this report. They are not calibrated."
    )
    return [Table("Gusts", header, [_row("Gust (m/s)", speeds)]), Caution(note)]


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
    limits = ", with their 95 % confidence interval" if np.isfinite(curve.upper).any() else ""
    return Figure(f"Return values from {fit.years} annual maxima{limits}.", chart)


def _annual_maxima(place: Place, fit: ExtremeFit) -> Figure:
    maxima = place.layers["annual_max_wind_speed"]
    chart = charts.lines([Line("", maxima["year"].values, maxima.values, "marked")], "Year", SPEED_LABEL)
    return Figure(f"The highest speed of each complete year, counted from 1 {MONTHS[fit.year_start_month - 1]}.", chart)


def _goodness_of_fit(fit: ExtremeFit) -> Block:
    result = (
        f"The Anderson-Darling test of the fit gives A² = {number(fit.anderson_darling)} and "
        f"p = {number(fit.p_value, 3)}, from {TRIALS} seeded samples of the fit, each fitted anew."
    )
    if not np.isfinite(fit.p_value):
        return Note(result)
    if fit.p_value < _SIGNIFICANCE:
        return Caution(f"{result} The distribution does not suit these maxima: treat the return values with care.")
    return Note(f"{result} It does not reject the fit, though {fit.years} years can show only a gross misfit.")


def _by_sector(place: Place, sectors: SectorExtremes) -> Table:
    by_sector = zip(place.layers["sector"].values, sectors.return_value, sectors.largest, strict=True)
    rows = [_row(f"{centre:g}°", [*speeds, largest]) for centre, speeds, largest in by_sector]
    header = ["Wind from", *_period_labels(place), "Largest seen"]
    return Table("Return values by sector (m/s)", header, rows, half=len(header) <= _MOST_HALF_COLUMNS)
