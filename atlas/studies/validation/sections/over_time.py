"""The atlas against the measurements by year, month and hour, and the check of their clocks."""

import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.render import charts, resource_charts
from windatlas.render.charts import Line
from windatlas.render.page import Figure, Section, Table
from windatlas.render.wording import DIURNAL_CAUTION, number
from windatlas.studies.phrases import signed
from windatlas.studies.survey.sections.by_group import HOUR_TICKS, MEAN_LABEL
from windatlas.studies.validation.comparison import AnnualMeans, MonthlyMeans
from windatlas.studies.validation.findings import SiteValidation
from windatlas.studies.validation.pairing import Pair


def over_time(site: SiteValidation, main: Pair) -> Section:
    hourly, lag = site.means.hourly, site.time_lag
    chart = _monthly_chart(site.means.monthly, np.unique(main.month_numbers))
    figures = [Figure(f"The monthly means of the concurrent time steps, at {main.height:g} m.", chart, wide=True)]
    if hourly:
        curves = [
            Line("Measured", hourly.hour, hourly.measured, "marked"),
            Line("Atlas", hourly.hour, hourly.atlas, "marked"),
        ]
        chart = charts.lines(curves, "Hour (UTC)", MEAN_LABEL, ticks=HOUR_TICKS)
        figures.append(Figure(f"The daily cycle, on an axis that does not start at zero. {DIURNAL_CAUTION}", chart))
    if lag:
        chart = charts.lines([Line("", lag.tried_hours, lag.tried_r)], "Lag of the measurements (h)", "Correlation")
        caption = (
            f"The records agree best at a time lag of {lag.hours:g} h. A clock on UTC+1 that is read as UTC would give "
            "1 h."
        )
        figures.append(Figure(caption, chart))
    if table := site.means.month_by_hour:
        chart = resource_charts.month_by_hour(table.measured, MEAN_LABEL)
        figures.append(Figure(f"The measured speed by month and hour, at {main.height:g} m.", chart))
        chart = resource_charts.month_by_hour(table.atlas - table.measured, "Bias (m/s)", signed=True)
        figures.append(Figure("The bias by month and hour. The atlas is too windy where it is red.", chart))
    return Section("Agreement by year, month and hour", [*figures, _annual_table(site.means.annual)])


def _monthly_chart(monthly: MonthlyMeans, month_numbers: Array) -> str:
    first, last = month_numbers[0], month_numbers[-1]
    every_month = np.arange(first, last + 1)  # so that a gap breaks the line
    measured, atlas = np.full((2, len(every_month)), np.nan)
    measured[month_numbers - first] = monthly.measured
    atlas[month_numbers - first] = monthly.atlas
    curves = [Line("Measured", every_month, measured, "marked"), Line("Atlas", every_month, atlas, "marked")]
    spacing = ceil_div(len(every_month), 11)
    names = zip(month_numbers, monthly.month, strict=True)
    ticks = {float(month): name for month, name in names if (month - first) % spacing == 0}
    return charts.lines(curves, "Month", MEAN_LABEL, ticks=ticks, from_zero=True, wide=True)


def _annual_table(annual: AnnualMeans) -> Table:
    header = ["Year", "Time steps", "Measured (m/s)", "Atlas (m/s)", "Bias (m/s)"]
    rows = [
        [str(year), f"{count:,}", number(measured), number(atlas), signed(atlas - measured)]
        for year, count, measured, atlas in zip(annual.year, annual.count, annual.measured, annual.atlas, strict=True)
    ]
    return Table("Mean wind speed over the concurrent part of each year", header, rows)
