"""The sections of the report on variability."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windatlas.core import wording
from windatlas.core.wording import (
    MISSING,
    SEASON_NAMES,
    number,
    one_line,
    percent,
    plural,
    signed,
    turbine_name,
    with_unit,
)
from windatlas.render import charts
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Note, Section, Table
from windatlas.science.coast import coastal_speed
from windatlas.studies.variability.findings import Comparison, RepairedPeriod, SuspectPeriod
from windatlas.studies.variability.long_term import AnnualQuantity, LongTermMeans, Outputs
from windatlas.studies.variability.patterns import (
    MEMBER_LOADING,
    STABLE_CONGRUENCE,
    WINDOW,
    Bands,
    CoastalProfile,
    IndexCorrelation,
    Season,
    WindRegimes,
    widening_steps,
)

_DISTANCE_LABEL = "Distance from the coast (km)"
_PERIODS = {"overall": "All year", **SEASON_NAMES}
_SIGNIFICANT = 0.05  # a p-value


def distance_from_coast(coast: CoastalProfile) -> Section:
    """Show the wind over the sea against the distance from the coast."""
    text = (
        f"The {coast.cells:,} sea cells lie {coast.nearest:.0f} to {coast.farthest:.0f} km from the coast, and are "
        "grouped here in bands of distance. No account is taken of which coast is upwind."
    )
    on_curves = Note(
        "The curve is Soler-Bientz and Watson's u = u0 (4 - √(x0 / (x + x0))), for the mean speed u at a distance x. "
        "It starts from 3 u0 at the coast and tends to 4 u0, and it has made half of that rise at 3 x0. It holds only "
        "over the distances above. R² is the share of the variance between cells that it explains."
    )
    blocks: list[Block] = [text, *_speed_charts(coast), _bands_table(coast.bands), _curves_table(coast), on_curves]
    return Section("Distance from the coast", [*blocks, *_cycle_charts(coast.bands)])


def _speed_charts(coast: CoastalProfile) -> list[Figure]:
    bands = coast.bands
    speeds = {season: np.array(speed, float) for season, speed in bands.wind_speed.items()}
    overall = [Line("Mean of the band", bands.distance, speeds.pop("overall"), "points")]
    if curve := coast.curves["overall"]:
        distance = widening_steps(coast.nearest, coast.farthest, 80)
        overall.append(Line("Fitted curve", distance, coastal_speed(distance, curve.u0, curve.x0)))
    figures = [Figure("The mean wind speed in each band.", charts.lines(overall, _DISTANCE_LABEL, SPEED_LABEL))]
    if speeds:
        seasonal = [Line(_PERIODS[season], bands.distance, speed, "marked") for season, speed in speeds.items()]
        figures.append(Figure("The same for each season.", charts.lines(seasonal, _DISTANCE_LABEL, SPEED_LABEL)))
    return figures


def _bands_table(bands: Bands) -> Table:
    rows = [
        [number(distance, 1, "km"), f"{cells:,}", *map(number, speeds)]
        for distance, cells, *speeds in zip(bands.distance, bands.cells, *bands.wind_speed.values(), strict=True)
    ]
    header = ["Mean distance", "Cells", *(_PERIODS[season] for season in bands.wind_speed)]
    return Table("Mean wind speed in each band (m/s)", header, rows)


def _curves_table(coast: CoastalProfile) -> Table:
    rows = []
    for season, curve in coast.curves.items():
        fit = [curve.u0, curve.x0, curve.r_squared, curve.rms_error] if curve else [np.nan] * 4
        rows.append([_PERIODS[season], *map(number, fit)])
    return Table("The fitted curves", ["", "u0 (m/s)", "x0 (km)", "R²", "RMSE (m/s)"], rows)


def _cycle_charts(bands: Bands) -> list[Figure]:
    figures = []
    cycles = (("daily", bands.diurnal_range, wording.DIURNAL_CAUTION), ("seasonal", bands.seasonal_range, ""))
    for cycle, ranges, remark in cycles:
        if ranges:
            line = Line("", bands.distance, 100 * np.array(ranges, float), "marked")
            chart = charts.lines([line], _DISTANCE_LABEL, f"{cycle.capitalize()} range (%)", from_zero=True)
            caption = f"The {cycle} cycle's highest speed minus its lowest, as a share of the mean. {remark}"
            figures.append(Figure(caption, chart))
    return figures


def map_figure(outputs: Outputs, name: str, caption: str, legend: str, **chosen: int) -> Figure | None:
    """Draw one of the study's maps; None where there is nothing to see."""
    from windatlas.render.map_drawing import small_map  # loads matplotlib

    if name not in outputs.maps or outputs.grid.whole.size == 1:
        return None
    layer = outputs.maps[name].sel(chosen)
    if not np.isfinite(layer.values).any():
        return None
    return Figure(caption, small_map(outputs.grid, layer.values, wording.with_unit(legend, layer.attrs["units"])))


def chart_by_year(outputs: Outputs, columns: dict[str, str], y_label: str) -> str:
    """Draw `columns` of the annual table by their lines' labels, leaving out absent and empty ones."""
    table = outputs.annual.dropna(axis=1, how="all")
    curves = [
        Line(label, table.index.to_numpy(), table[column], "line" if "low_pass" in column else "marked")
        for label, column in columns.items()
        if column in table
    ]
    return charts.lines(curves, "Year", y_label)


class _Shown(NamedTuple):
    name: str
    digits: int


_QUANTITIES = {
    "wind_speed": _Shown("Wind speed", digits=2),
    "power_density": _Shown("Power density", digits=0),
    "energy": _Shown("Gross AEP", digits=2),
}


def means(long_term: LongTermMeans, outputs: Outputs, area: str) -> Section:
    """Show the wind and the energy by year and by decade."""
    figures = [_annual_figure(key, quantity, outputs) for key, quantity in long_term.quantities().items()]
    largest = "The largest change of {} from one decade to the next."
    blocks: list[Block | None] = [
        f"Each series is a mean over {area}, weighted by area, and a single place varies more than that mean. A "
        "reanalysis also drifts as its observations change, so a trend need not be the climate's.",
        _means_table(long_term),
        Note(
            "IAV is the interannual variability: the standard deviation of the annual means, as a share of their mean. "
            "The p-value is the chance of so steep a trend in a record that has none, and allows for persistence from "
            "year to year. A trend is called significant where p is under 0.05."
        ),
        *figures,
        map_figure(outputs, "wind_speed_trend", "The trend of the annual mean wind speed.", "Trend per decade"),
        map_figure(outputs, "largest_decadal_change_wind_speed", largest.format("wind speed"), "Change"),
        map_figure(outputs, "largest_decadal_change_energy", largest.format("gross AEP"), "Change"),
    ]
    return Section("Long-term means and trends", blocks)


def _annual_figure(key: str, quantity: AnnualQuantity, outputs: Outputs) -> Figure:
    name = _QUANTITIES[key].name
    lines = {"Annual": key, "Smoothed over 15 years": f"{key}_low_pass"}
    remark = f" for one {turbine_name(quantity.turbine)}, with no losses" if quantity.turbine else ""
    return Figure(f"{name} in each year{remark}.", chart_by_year(outputs, lines, with_unit(name, quantity.units)))


def _means_table(long_term: LongTermMeans) -> Table:
    """Set a column for each quantity, since a long record has more decades than a page has room for columns."""
    quantities = long_term.quantities()
    starts = sorted({decade.start for quantity in quantities.values() for decade in quantity.decades})
    labels = ["Mean", "IAV", "Trend per decade", "p-value of the trend", *(f"Mean of the {start}s" for start in starts)]
    columns = {"": labels}
    for key, quantity in quantities.items():
        name, digits = _QUANTITIES[key]
        decadal = {decade.start: decade.mean for decade in quantity.decades}
        columns[with_unit(name, quantity.units)] = [
            number(quantity.mean, digits),
            percent(quantity.interannual_variability),
            signed(quantity.trend, digits),
            MISSING if quantity.trend_p_value is None else p_value(quantity.trend_p_value),
            *(number(decadal.get(start), digits) for start in starts),
        ]
    caption = "The whole record, and each calendar decade with nine complete years or more"
    return Table(caption, list(columns), list(zip(*columns.values(), strict=True)))


def windiness(long_term: LongTermMeans, years: Sequence[int]) -> Section | None:
    """List each year against the mean, in two tables side by side."""
    quantities = [quantity for quantity in (long_term.wind_speed, long_term.energy) if quantity and quantity.mean]
    rows = []
    for position, year in enumerate(years):
        if (speed := long_term.wind_speed.annual[position]) is not None:
            indices = (_percent_of(quantity.annual[position], quantity.mean) for quantity in quantities)
            rows.append([str(year), number(speed), *indices])
    if len(rows) < 2:
        return None
    header = ["Year", "Mean (m/s)", *["Wind index (%)", "Energy index (%)"][: len(quantities)]]
    middle = (len(rows) + 1) // 2
    text = (
        "An index gives a year as a percentage of the mean of all complete years. It tells whether a year of "
        "measurements or of production was windier or calmer than usual."
    )
    return Section(
        "Year by year", [text, *(Table("", header, part, half=True) for part in (rows[:middle], rows[middle:]))]
    )


def _percent_of(value: float | None, mean: float | None) -> str:
    return number(100 * value / mean if value is not None and mean else None, 1)


def climate_index(index: IndexCorrelation, outputs: Outputs) -> Section:
    """Show the winter wind against the climate index."""
    winters = Line("", outputs.annual["winter_index"], outputs.annual["winter_wind_speed"], "points")
    scatter = charts.lines([winters], "Index", SPEED_LABEL)
    blocks: list[Block | None] = [
        f"{on_index(index)} A winter runs from December to March and is named for its January, and these are the "
        f"winters of {index.first_winter} to {index.last_winter}. In single cells, r runs from "
        f"{number(index.lowest_correlation)} to {number(index.highest_correlation)}, and it is significant at the 5 % "
        f"level in {percent(index.significant_share, 0)} of the area.",
        Figure("The area's mean wind speed against the index, with a point for each winter.", scatter),
        map_figure(outputs, "index_correlation", "The correlation of the winter wind with the index.", "Correlation r"),
    ]
    if index.running_correlation:
        chart = chart_by_year(outputs, {"": "running_correlation"}, "Correlation r")
        blocks.append(Figure(f"The correlation over the {WINDOW} winters around each year.", chart))
    return Section("Winter wind and the climate index", blocks)


def regime_section(regimes: WindRegimes, outputs: Outputs, area: str) -> Section:
    """Show the regions that are windy together."""
    rows, trends, figures = [], [], []
    for regime in regimes.regimes:
        name = str(regime.regime)
        centre = wording.position(round(regime.latitude, 2), round(regime.longitude, 2))
        congruences = [number(value) for value in regime.congruence]
        stable = "yes" if regime.stable else "no"
        rows.append([name, percent(regime.variance_share), centre, f"{regime.cells:,}", *congruences, stable])
        caption = f"Regime {name}: how closely each cell follows it, which is the cell's loading."
        figures.append(map_figure(outputs, "regime_loading", caption, "Loading", regime=regime.regime))
        if regime.seasons:
            trends.append([name, *(trend_text(season) for season in regime.seasons.values())])
            columns = {SEASON_NAMES[season]: f"regime_{name}_{season}" for season in regime.seasons}
            chart = chart_by_year(outputs, columns, SPEED_LABEL)
            figures.append(Figure(f"Regime {name}: the seasonal mean wind speeds of its cells.", chart))
    halves = [f"Congruence {first}-{last}" for first, last in regimes.halves]
    blocks: list[Block | None] = [
        "A regime is a region whose months are windy or calm together. Wind farms in one regime therefore tend to have "
        "their good and bad months at the same time.",
        Table("The regimes", ["Regime", "Share of variance", "Centre", "Cells", *halves, "Stable"], rows),
        Table("Seasonal trends (m/s per decade)", ["Regime", *SEASON_NAMES.values()], trends) if trends else None,
        Note(
            "Each regime is a varimax-rotated principal component of the standardised monthly means. Its series come "
            f"from {area} whose loading is above {MEMBER_LOADING}. It is stable if each half of the record gives it "
            f"again, with a congruence of {STABLE_CONGRUENCE} or more, where 1 is the same pattern. Among many trends, "
            "one in twenty has p below 0.05 by chance."
        ),
        *figures,
    ]
    return Section("Wind regimes", blocks)


def second_atlas(comparison: Comparison, outputs: Outputs) -> Section:
    """Show the atlas against the second one, and any repair from it."""
    text = (
        f"The two atlases share {plural(comparison.shared_years, 'year')} and {percent(comparison.shared_area, 0)} of "
        f"the area. There, this atlas has a mean wind speed of {number(comparison.mean, 2, 'm/s')}, and the second has "
        f"{number(comparison.second_mean, 2, 'm/s')}."
    )
    if comparison.annual_correlation is not None:
        text += f" Their annual means have a correlation of {number(comparison.annual_correlation)}."
    both = {"This atlas": "compared_wind_speed", "Second atlas": "second_wind_speed"}
    blocks: list[Block | None] = [
        text,
        *map(Caution, suspect_periods(comparison)),
        Figure("The annual means of the shared area.", chart_by_year(outputs, both, SPEED_LABEL)),
        map_figure(outputs, "mean_difference", "This atlas's mean wind speed minus the second's.", "Difference"),
        map_figure(outputs, "annual_correlation", "The correlation of the annual means.", "Correlation r"),
    ]
    if comparison.monthly_correlation:
        by_month = np.array(comparison.monthly_correlation, float)
        chart = charts.bars(wording.MONTHS, {"": by_month}, "Month", "Correlation r")
        blocks.append(Figure("The correlation of each calendar month, across the years.", chart))
    if comparison.repair:
        blocks += _repair(comparison.repair, outputs)
    return Section(f"Against {comparison.atlas}", blocks)


def _repair(repair: RepairedPeriod, outputs: Outputs) -> list[Block | None]:
    text = (
        f"The repair, by Stephens's method, gives {years(repair)} this atlas's mean plus the second one's departures "
        "from its own mean. It applies where the two agree in the other years, with R² above 0.7, which is "
        f"{percent(repair.repaired_share, 0)} of the area."
    )
    if repair.trend is not None:
        text += f" The trend in m/s per decade then becomes {trend_text(repair)}."
    both = {"Corrected": "corrected_wind_speed", "As published": "wind_speed"}
    return [
        f"{text} The published atlas and the rest of this report are unchanged.",
        Figure("The annual means before and after the repair.", chart_by_year(outputs, both, SPEED_LABEL)),
        map_figure(outputs, "repair_r_squared", "The agreement of the two atlases outside the repaired period.", "R²"),
    ]


def p_value(value: float | None) -> str:
    """Write a p-value, such as "p = 0.031"."""
    if value is None:
        return "no p-value"
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def significance(p: float | None) -> str:
    """Say whether a p-value is significant at the 5 % level."""
    if p is None:
        return "of unknown significance"
    return f"{'' if p < _SIGNIFICANT else 'not '}statistically significant ({p_value(p)})"


def trend_text(series: AnnualQuantity | Season | RepairedPeriod, digits: int = 2) -> str:
    """Write a trend with its p-value."""
    return MISSING if series.trend is None else f"{signed(series.trend, digits)} ({p_value(series.trend_p_value)})"


def years(period: SuspectPeriod | RepairedPeriod) -> str:
    """Write a period, such as "1960-1965"."""
    return f"{period.first}" if period.last == period.first else f"{period.first}-{period.last}"


def on_index(index: IndexCorrelation) -> str:
    """Say how the winter wind follows the index."""
    return (
        f"The winter wind has a correlation of {number(index.correlation)} with the climate index "
        f"{one_line(index.name)}, which is {significance(index.p_value)}."
    )


def suspect_periods(comparison: Comparison) -> list[str]:
    """Warn of each period in which the two atlases disagree."""
    return [
        f"The two atlases disagree in {years(period)}, when their difference is {signed(period.shift, 2, 'm/s')} from "
        "its usual level. Either of them may be at fault."
        for period in comparison.suspect_periods or []
    ]
