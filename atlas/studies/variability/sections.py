"""The sections of the variability page, each from its part of the summary."""

from collections.abc import Callable
from typing import Any

import numpy as np

from windatlas.geo import crs as crs_
from windatlas.render import charts, wording
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.maps import add_legend, colour_classes, draw_map, quantity_label
from windatlas.render.page import Block, Caution, Figure, Section, Table
from windatlas.render.wording import number
from windatlas.science.coastal_curve import coastal_speed
from windatlas.studies.variability.findings import Result
from windatlas.studies.variability.regimes import MEMBER_LOADING, STABLE_CONGRUENCE
from windatlas.studies.variability.summary import Part, percent, signed, trend, years

_QUANTITIES = {  # name, unit, decimals
    "wind_speed": ("Wind speed", "m/s", 2),
    "power_density": ("Power density", "W/m²", 0),
    "energy": ("Gross energy", "GWh", 2),
}
_DISTANCE_LABEL = "Distance from the coast (km)"


def _map(result: Result, name: str, caption: str, label: str, **chosen: Any) -> Figure | None:
    grid = result.grid
    if name not in result.maps or grid.whole.size == 1:
        return None
    layer = result.maps[name].sel(chosen)
    if not np.isfinite(layer.values).any():
        return None
    palette = "RdBu_r" if layer.min() < 0 < layer.max() else "viridis"
    stretch = 1 / np.cos(np.radians(np.clip(grid.y.mean(), -85, 85))) if crs_.in_degrees(grid.crs) else 1
    with charts.styled_figure((4.4, 3.1)) as figure:
        figure.set_layout_engine("compressed")
        axes = figure.add_subplot()
        image = draw_map(axes, grid, layer.values, colour_classes(layer.values, {"palette": palette}), stretch)
        if grid.is_lonlat:
            axes.locator_params("x", nbins=3)  # more labels collide on a narrow map
        add_legend(axes, image, quantity_label({**layer.attrs, "long_name": label}))
        return Figure(caption, charts.inline_svg(figure))


def _by_year(result: Result, columns: dict[str, str], label: str) -> str:
    """`columns` maps a line's label to its column of the annual table; absent and empty ones are left out."""
    table = result.annual.dropna(axis=1, how="all")
    curves = [
        Line(name, table.index.to_numpy(), table[column], "line" if "low_pass" in column else "marked")
        for name, column in columns.items()
        if column in table
    ]
    return charts.lines(curves, "Year", label)


def _long_term(result: Result, part: Part) -> Section:
    present = {key: part[key] for key in _QUANTITIES if part[key]}
    figures, rows = [], []
    starts = sorted({decade["start"] for own in present.values() for decade in own["decades"]})
    for key, own in present.items():
        name, units, digits = _QUANTITIES[key]
        chart = _by_year(result, {"Annual": key, "15-year low-pass": f"{key}_low_pass"}, f"{name} ({units})")
        remark = f" of one turbine ({own['turbine']}), with no wake or other loss" if key == "energy" else ""
        figures.append(Figure(f"{name}{remark}.", chart))
        means = {decade["start"]: decade["mean"] for decade in own["decades"]}
        figures_of_row = [percent(own["interannual_variability"]), trend(own, digits)]
        decades = [number(means.get(start), digits) for start in starts]
        rows.append([f"{name} ({units})", number(own["mean"], digits), *figures_of_row, *decades])
    header = ["", "Mean", "Variability", "Trend a decade", *(f"{start}s" for start in starts)]
    return Section(
        "Long-term means",
        [
            f"Series are means over {result.summary['area']}, weighted by area. One place varies more than that mean. "
            "A reanalysis also drifts as its observations change, so a trend need not be the climate's.",
            Table("The whole record, and calendar decades with nine complete years or more", header, rows),
            *figures,
            _map(result, "wind_speed_trend", "Trend of the annual mean speed.", "Trend a decade"),
            _map(result, "largest_decadal_change_wind_speed", "Largest change of speed between decades.", "Change"),
            _map(result, "largest_decadal_change_energy", "Largest change of energy between decades.", "Change"),
        ],
    )


def _index(result: Result, part: Part) -> Section:
    winters = Line("", result.annual["winter_index"], result.annual["winter_wind_speed"], "points")
    running = part["running_correlation"] and Figure(
        "Correlation over 21 winters, at the middle one.", _by_year(result, {"": "running_correlation"}, "r")
    )
    return Section(
        "Climate index",
        [
            f"December to March means against {part['name']}, in the winters of January {part['first_winter']} to "
            f"{part['last_winter']}. Cell by cell, r is {number(part['lowest_correlation'])} to "
            f"{number(part['highest_correlation'])}, and significant at 5 % in "
            f"{percent(part['significant_share'], 0)} of the area.",
            Figure("The area's mean in each winter.", charts.lines([winters], "Index", SPEED_LABEL)),
            _map(result, "index_correlation", "Correlation with the index.", "r"),
            running,
        ],
    )


def _regimes(result: Result, part: Part) -> Section:
    rows, trends = [], []
    figures: list[Block | None] = []
    for regime in part["regimes"]:
        own, seasons = regime["regime"], regime["seasons"]
        rows.append(
            [
                str(own),
                percent(regime["variance_share"]),
                wording.position(round(regime["latitude"], 2), round(regime["longitude"], 2)),
                f"{regime['cells']:,}",
                *map(number, regime["congruence"]),
                "yes" if regime["stable"] else "no",
            ]
        )
        figures.append(_map(result, "regime_loading", f"Regime {own}: loadings.", "Loading", regime=own))
        if seasons:
            trends.append([str(own), *map(trend, seasons.values())])
            chart = _by_year(result, {season: f"regime_{own}_{season}" for season in seasons}, SPEED_LABEL)
            figures.append(Figure(f"Regime {own}: seasonal means of its cells.", chart))
    halves = [f"Congruence {first}-{last}" for first, last in part["halves"]]
    return Section(
        "Wind regimes",
        [
            "A regime is a region whose months are windy together: a varimax-rotated principal component of the "
            f"standardised monthly means. Its series come from {result.summary['area']} that load above "
            f"{MEMBER_LOADING}. It is stable if each half of the record gives it again, with a congruence of "
            f"{STABLE_CONGRUENCE} or more. Among many trends, one in twenty has p below 0.05 by chance.",
            Table("Regimes", ["Regime", "Variance", "Centre", "Cells", *halves, "Stable"], rows),
            Table("Seasonal trends (m/s a decade)", ["Regime", "DJF", "MAM", "JJA", "SON"], trends) if trends else None,
            *figures,
        ],
    )


def _comparison(result: Result, part: Part) -> Section:
    both = {"This atlas": "compared_wind_speed", "Second atlas": "second_wind_speed"}
    blocks: list[Block | None] = [
        f"In {part['shared_years']} shared years and {percent(part['shared_area'], 0)} of the area, this atlas has "
        f"{number(part['mean'], 2, 'm/s')} and the second {number(part['second_mean'], 2, 'm/s')}. "
        f"Correlation of the annual means: {number(part['annual_correlation'])}.",
        *(
            Caution(
                f"Suspect: in {years(period)} the difference is {signed(period['shift'], 2, 'm/s')} from its usual "
                "level. Either atlas may be at fault."
            )
            for period in part["suspect_periods"] or []
        ),
        Figure("Annual means of the shared area.", _by_year(result, both, SPEED_LABEL)),
        _map(result, "mean_difference", "This atlas less the second.", "Difference"),
        _map(result, "annual_correlation", "Correlation of the annual means.", "r"),
    ]
    if by_month := part["monthly_correlation"]:
        chart = charts.bars(wording.MONTHS, {"": np.array(by_month, float)}, "Month", "r")
        blocks.append(Figure("Correlation of each calendar month, across the years.", chart))
    if repair := part["repair"]:
        chart = _by_year(result, {"Corrected": "corrected_wind_speed", "As published": "wind_speed"}, SPEED_LABEL)
        blocks += [
            f"Stephens's repair gives {years(repair)} this atlas's mean plus the second's anomalies, where R² is above "
            f"0.7 in the other years: {percent(repair['repaired_share'], 0)} of the area. The trend then is "
            f"{trend(repair)} m/s a decade. The published atlas, and the rest of this page, are unchanged.",
            Figure("The annual series before and after the repair.", chart),
            _map(result, "repair_r_squared", "R² outside the repaired period.", "R²"),
        ]
    return Section(f"Against {part['atlas']}", blocks)


def _coast(_: Result, part: Part) -> Section:
    bands, along = part["bands"], np.linspace(part["nearest"] ** 0.5, part["farthest"] ** 0.5, 80) ** 2
    rows, points = [], {}
    for name, curve in part["curves"].items():
        keys = ("u0", "x0", "r_squared", "rms_error")
        rows.append([name.replace("overall", "Overall"), *(number((curve or {}).get(key)) for key in keys)])
        points[name] = Line(rows[-1][0], bands["distance"], np.array(bands["wind_speed"][name], float), "marked")
    overall = [Line("Mean of cells", bands["distance"], points.pop("overall").y, "points")]
    if curve := part["curves"]["overall"]:
        overall.append(Line("Soler's curve", along, coastal_speed(along, curve["u0"], curve["x0"])))
    blocks: list[Block | None] = [
        f"Soler's curve u = u0 (4 - √(x0 / (x + x0))), fitted to {part['cells']:,} sea cells. It holds only from "
        f"{part['nearest']:.0f} to {part['farthest']:.0f} km, and takes no account of which coast is upwind.",
        Table("Fitted curves", ["", "u0 (m/s)", "x0 (km)", "R²", "rms error (m/s)"], rows),
        Figure("Mean speed in bands of distance.", charts.lines(overall, _DISTANCE_LABEL, SPEED_LABEL)),
    ]
    if points:
        blocks.append(Figure("The bands by season.", charts.lines([*points.values()], _DISTANCE_LABEL, SPEED_LABEL)))
    for cycle, remark in (("diurnal", wording.DIURNAL_CAUTION), ("seasonal", "")):
        if shares := bands[f"{cycle}_range"]:
            line = Line("", bands["distance"], 100 * np.array(shares, float), "marked")
            chart = charts.lines([line], _DISTANCE_LABEL, f"{cycle.capitalize()} range (%)", from_zero=True)
            blocks.append(Figure(f"(max - min) / mean of the {cycle} cycle. {remark}", chart))
    return Section("Distance from the coast", blocks)


BY_PART: dict[str, Callable[[Result, Part], Section]] = {
    "long_term": _long_term,
    "index": _index,
    "regimes": _regimes,
    "comparison": _comparison,
    "coast": _coast,
}
