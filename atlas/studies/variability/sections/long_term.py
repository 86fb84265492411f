"""The wind and the energy by year and by decade."""

from collections.abc import Sequence
from typing import NamedTuple

from windatlas.render.page import Block, Figure, Note, Section, Table
from windatlas.render.wording import MISSING, number, with_unit
from windatlas.studies.phrases import percent, signed, turbine_name
from windatlas.studies.variability.conclusions import p_value
from windatlas.studies.variability.long_term import LongTerm, Quantity
from windatlas.studies.variability.outputs import Outputs
from windatlas.studies.variability.sections.figures import chart_by_year, map_figure


class _Shown(NamedTuple):
    name: str
    digits: int


_QUANTITIES = {
    "wind_speed": _Shown("Wind speed", digits=2),
    "power_density": _Shown("Power density", digits=0),
    "energy": _Shown("Gross AEP", digits=2),
}


def means(long_term: LongTerm, outputs: Outputs, area: str) -> Section:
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


def _annual_figure(key: str, quantity: Quantity, outputs: Outputs) -> Figure:
    name = _QUANTITIES[key].name
    lines = {"Annual": key, "Smoothed over 15 years": f"{key}_low_pass"}
    remark = f" for one {turbine_name(quantity.turbine)}, with no losses" if quantity.turbine else ""
    return Figure(f"{name} in each year{remark}.", chart_by_year(outputs, lines, with_unit(name, quantity.units)))


def _means_table(long_term: LongTerm) -> Table:
    """A column for each quantity, since a long record has more decades than a page has room for columns."""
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


def windiness(long_term: LongTerm, years: Sequence[int]) -> Section | None:
    """Each year against the mean, in two tables side by side."""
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
