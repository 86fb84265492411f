"""The sections of a wave footprint. Each shows what the finding holds, which is less without a series."""

import numpy as np

from windatlas.render import charts, sea_charts
from windatlas.render.charts import Line
from windatlas.render.page import Block, Caution, Figure, Section, Table
from windatlas.render.sea_charts import HEIGHT_LABEL
from windatlas.render.wording import MONTHS, number
from windatlas.science.waves import PEAK_ENHANCEMENT, PEAK_OVER_MEAN_PERIOD
from windatlas.science.weibull import Weibull
from windatlas.studies.findings import Finding
from windatlas.studies.footprint.findings import BIN_WIDTH, SECTORS
from windatlas.studies.footprint.summary import NAMES, window_terms

_ROSE_CLASSES = (0, 1, 2, 3, 4, 6)  # m
_ROWS = {
    "mean_height": ("Mean significant height (m)", 2),
    "mean_period": ("Mean period (s)", 1),
    "mean_peak_period": ("Mean peak period (s)", 1),
    "mean_direction": ("Mean direction, from (°)", 0),
    "weibull_scale": ("Weibull scale (m)", 2),
    "weibull_shape": ("Weibull shape", 2),
    "max_height": ("Largest height seen (m)", 2),
}


def _overview(found: Finding) -> Table:
    components = found["components"].values()
    rows = [
        [label, *(number(own.get(key), digits) for own in components)]
        for key, (label, digits) in _ROWS.items()
        if any(np.isfinite(own.get(key, np.nan)) for own in components)
    ]
    rows += [
        [f"{period:g}-year height (m)", *(number(own["return_value"][at]) for own in components)]
        for at, period in enumerate(found["return_periods"])
    ]
    return Table(found["period"], ["", *(NAMES[name] for name in found["components"])], rows)


def _distributions(name: str, own: Finding) -> list[Block]:
    if "distribution" not in own:
        return []
    fit = Weibull(np.array(own["weibull_scale"]), np.array(own["weibull_shape"]))
    caption = f"{name}: heights, with the Weibull fit between 10 and 90 % exceedance, which is no guide to extremes."
    blocks: list[Block] = [Figure(caption, sea_charts.distribution(own["distribution"], BIN_WIDTH, fit))]
    if (table := own["height_by_direction"]) is not None:
        rose = charts.rose(table.T, _ROSE_CLASSES, "m", BIN_WIDTH)
        blocks.append(Figure(f"{name}: where the waves come from, as a share of the time with a direction.", rose))
    return blocks


def _cycles(name: str, own: Finding, found: Finding) -> list[Block]:
    blocks: list[Block] = []
    for kind, x, label in (("monthly", np.arange(12), "Month"), ("annual", found.get("years"), "Year")):
        series = {"Mean": own.get(f"{kind}_mean"), "Maximum": own.get(f"{kind}_max")}
        curves = [Line(key, x, y, "marked") for key, y in series.items() if y is not None and np.isfinite(y).any()]
        if curves:
            ticks = {float(at): month for at, month in enumerate(MONTHS)} if kind == "monthly" else None
            caption = f"{name} by {label.lower()}."
            if kind == "annual":
                caption += (
                    f" Complete years only; those of the maxima start on 1 {MONTHS[found['year_start_month'] - 1]}."
                )
            blocks.append(Figure(caption, charts.lines(curves, label, HEIGHT_LABEL, ticks=ticks, from_zero=True)))
    return blocks


def _scatter(name: str, own: Finding, found: Finding) -> list[Block]:
    if "scatter_period" not in own:
        return []
    axes = {
        "period": (f"{own['scatter_period'].replace('_', ' ').capitalize()} (s)", BIN_WIDTH, 0.0),
        "direction": ("Waves from (°)", 360 / SECTORS, -180 / SECTORS),
        "wind_speed": (f"Wind speed at {found['wind_height'] or 0:g} m (m/s)", BIN_WIDTH, 0.0),
    }
    return [
        Figure(f"{name}: height against {key.replace('_', ' ')}.", sea_charts.scatter(table, BIN_WIDTH, *axis))
        for key, axis in axes.items()
        if (table := own[f"height_by_{key}"]) is not None
    ]


def _spectra(name: str, own: Finding | None) -> list[Block]:
    if own is None:
        return []
    shown = own["frequency"] * own["peak_period"] < 3.5
    labels = {"jonswap": f"JONSWAP, gamma {PEAK_ENHANCEMENT:g}", "pierson_moskowitz": "Pierson-Moskowitz"}
    curves = [Line(label, own["frequency"][shown], own[key][shown]) for key, label in labels.items()]
    estimated = f" (taken as {PEAK_OVER_MEAN_PERIOD:g} times the mean period)" * own["peak_period_is_estimated"]
    caption = (
        f"{name}: model spectra for the mean height of {number(own['height'], 2, 'm')} and a peak period of "
        f"{number(own['peak_period'], 1, 's')}{estimated}."
    )
    return [Figure(caption, charts.lines(curves, "Frequency (Hz)", "Variance density (m²/Hz)", from_zero=True))]


def waves(found: Finding | None) -> Section | None:
    if not found:
        return None
    caution = (
        f"Heights are significant heights, at a time step of {found['time_step']}; single waves are higher. "
        "Compare each return value with the largest height seen."
    )
    blocks: list[Block] = [_overview(found), Caution(caution), *map(Caution, found["warnings"])]
    for key, own in found["components"].items():
        name = NAMES[key]
        blocks += _distributions(name, own) + _cycles(name, own, found)
        blocks += _scatter(name, own, found) + _spectra(name, own["spectra"])
    return Section("Waves", blocks)


def weather_windows(found: Finding | None) -> Section | None:
    if not found or not (own := found["weather_windows"]):
        return None
    shares = {"Under the limits": 100 * own["monthly_share_under_limits"], "In a window": 100 * own["monthly_share"]}
    caption = (
        f"A window is {window_terms(found)}. From {own['start'][:10]} to {own['end'][:10]}. A gap in the record ends "
        "a window, and a month that the record does not hold in full is left out."
    )
    rows = [[f"{label} (%)", *(number(value, 0) for value in values)] for label, values in shares.items()]
    chart = charts.bars(MONTHS, shares, "Month", "Share of time (%)", wide=True)
    return Section("Weather windows", [Figure(caption, chart, wide=True), Table("", ["Month", *MONTHS], rows)])
