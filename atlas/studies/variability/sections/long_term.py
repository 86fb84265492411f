"""The wind and the energy by year and by decade."""

from collections.abc import Sequence
from typing import NamedTuple

from windatlas.render.page import Block, Figure, Note, Section, Table
from windatlas.render.wording import number, with_unit
from windatlas.studies.phrases import percent, turbine_name
from windatlas.studies.variability.conclusions import trend_text
from windatlas.studies.variability.long_term import LongTerm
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
    quantities = long_term.quantities()
    starts = sorted({decade.start for quantity in quantities.values() for decade in quantity.decades})
    figures, rows = [], []
    for key, quantity in quantities.items():
        name, digits = _QUANTITIES[key]
        label = with_unit(name, quantity.units)
        chart = chart_by_year(outputs, {"Annual": key, "Smoothed over 15 years": f"{key}_low_pass"}, label)
        remark = f" for one {turbine_name(quantity.turbine)}, with no losses" if quantity.turbine else ""
        figures.append(Figure(f"{name} in each year{remark}.", chart))
        decadal = {decade.start: decade.mean for decade in quantity.decades}
        row = [
            label,
            number(quantity.mean, digits),
            percent(quantity.interannual_variability),
            trend_text(quantity, digits),
        ]
        rows.append(row + [number(decadal.get(start), digits) for start in starts])
    header = ["", "Mean", "IAV", "Trend per decade", *(f"{start}s" for start in starts)]
    largest = "The largest change of {} from one decade to the next."
    blocks: list[Block | None] = [
        f"Each series is a mean over {area}, weighted by area, and a single place varies more than that mean. A "
        "reanalysis also drifts as its observations change, so a trend need not be the climate's.",
        Table("The whole record, and each calendar decade with nine complete years or more", header, rows),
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
