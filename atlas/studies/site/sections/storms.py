"""The sections on a place's extreme winds, its worst storms and its gusts."""

import numpy as np

from windatlas.core.timeaxis import describe_step
from windatlas.render import charts, wording
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.science.extremes import MIN_YEARS, overreach
from windatlas.science.storms import TRIALS
from windatlas.studies.findings import Finding
from windatlas.studies.place import Place
from windatlas.studies.site.storms import HOURS_APART, extreme_winds

_SIGNIFICANCE = 0.05


def _periods(place: Place) -> list[str]:
    return [f"{period:g} years" for period in place.layers["return_period"].values]


def _figures(place: Place, fit: Finding) -> list[Block]:
    by_year, curve = place.layers["annual_max_wind_speed"], fit["curve"]
    maxima = np.sort(by_year.dropna("year").values)[::-1]
    seen_every = (len(maxima) + 0.12) / (np.arange(1, len(maxima) + 1) - 0.44)  # Gringorten (1963)
    name = "Gumbel fit" if fit["extreme_fit"] == "gumbel" else "GEV fit"
    curves = [
        Line(name, curve["return_period"], curve["value"], "line", (curve["lower"], curve["upper"])),
        Line("Annual maxima", seen_every, maxima, "points"),
    ]
    ticks = {
        float(own): str(own) for own in (1, 2, 5, 10, 20, 50, 100, 1000, 10000) if own <= curve["return_period"][-1]
    }
    levels = charts.lines(curves, "Return period (years)", SPEED_LABEL, ticks=ticks, log_x=True)
    years = charts.lines([Line("", by_year["year"].values, by_year.values, "marked")], "Year", SPEED_LABEL)
    limits = ", with 95 % limits" * bool(np.isfinite(curve["upper"]).any())
    return [
        Figure(f"Return values from {len(maxima)} annual maxima{limits}.", levels),
        Figure(f"The highest value of each complete year from 1 {MONTHS[fit['year_start_month'] - 1]}.", years),
    ]


def _test(fit: Finding) -> Block:
    result = (
        f"Goodness of fit: Anderson-Darling A² = {number(fit['anderson_darling'])}, p = {number(fit['p_value'], 3)}, "
        f"from {TRIALS} seeded samples of the fit, each fitted anew."
    )
    if fit["p_value"] < _SIGNIFICANCE:
        return Caution(f"{result} The distribution does not suit these maxima: treat the return values with care.")
    verdict = f" The test does not reject the fit, though {fit['years']} years can show only a gross misfit."
    return result + verdict * bool(np.isfinite(fit["p_value"]))


def _sectors(place: Place, found: Finding) -> list[Block]:
    rows = [
        [label, *(number(value, 1) for value in values)]
        for label, values in [
            *zip(_periods(place), found["return_value"].T, strict=True),
            ("Largest", found["largest"]),
        ]
    ]
    return [
        Table("By sector (m/s)", ["Wind from", *(f"{centre:g}°" for centre in place.layers["sector"].values)], rows),
        "Each sector is fitted alone, so chance can put one above the value for all directions.",
    ]


def extremes(place: Place) -> Section:
    layers, found = place.layers, extreme_winds(place)
    caution = Caution(wording.return_value_caution(describe_step(place.axis.step), place.largest_speed))
    if not (fit := found["fit"]):
        why = f"There are no return values here: they need {MIN_YEARS} complete years and a fit that succeeds."
        return Section("Extremes", [Caution(why)])
    labels = {"": "Wind speed (m/s)", "_lower": "Lower 95 % limit", "_upper": "Upper 95 % limit"}
    stored = {label: layers[name].values for end, label in labels.items() if (name := f"return_value{end}") in layers}
    rows = [[label, *(number(own, 1) for own in values)] for label, values in stored.items()]
    blocks = [*_figures(place, fit), Table("", ["Return period", *_periods(place)], rows), caution, _test(fit)]
    blocks += map(Caution, overreach("wind", layers["return_period"].values.tolist(), fit["years"]))
    return Section("Extremes", blocks + (_sectors(place, found["sector"]) if found["sector"] else []))


def worst(place: Place) -> Section | None:
    if not (found := extreme_winds(place)["storms"]):
        return None
    rows = [
        [own["time"][:16].replace("T", " "), number(own["wind_speed"], 1), number(own["wind_direction"], 0, "°")]
        for own in found
    ]
    note = f"Peaks at least {HOURS_APART} hours apart, in steps of {describe_step(place.axis.step)}."
    return Section("The worst storms", [Table("", ["Time (UTC)", SPEED_LABEL, "Wind from"], rows), note])


def gusts(place: Place) -> Section | None:
    if not (found := extreme_winds(place)["gusts"]):
        return None
    header, row = ["", "Largest seen"], ["Gust (m/s)", number(found["largest"], 1)]
    if found["return_value"] is not None:
        header, row = header + _periods(place), row + [number(own, 1) for own in found["return_value"]]
    note = (
        f"These are the source's own gusts, given every {found['time_step']} at their own height (10 m in ERA5), "
        "whatever the height of this report. They are not calibrated."
    )
    return Section("Gusts", [Table("", header, [row]), Caution(note)])
