"""The validation's page. A section is None where the findings hold nothing for it."""

from collections.abc import Mapping, Sequence

import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.core.timeaxis import describe_step
from windatlas.render import charts, resource_charts
from windatlas.render.charts import Line
from windatlas.render.page import Block, Caution, Figure, Page, Section, Table
from windatlas.render.wording import DIURNAL_CAUTION, number
from windatlas.science.shear import VEER_MIN_SPEED
from windatlas.science.weibull import Weibull
from windatlas.studies.provenance import calibration_sites, description, sources
from windatlas.studies.survey.sections import (
    HOUR_TICKS,
    MEAN_LABEL,
    SECTOR_LABELS,
    provenance,
    rose_and_histogram,
    turbulence_by_speed,
    under_name,
)
from windatlas.studies.survey.summary import period
from windatlas.studies.validation import summary
from windatlas.studies.validation.comparison import AnnualMeans, MonthlyMeans, Statistics
from windatlas.studies.validation.findings import SiteValidation
from windatlas.studies.validation.hub_section import at_the_hub
from windatlas.studies.validation.pairing import Pair, PairedSite


def page(sites: Sequence[SiteValidation], paired: Mapping[str, PairedSite]) -> Page:
    """`paired` has the series behind each site's findings, by its name."""
    place = paired[sites[0].name].place
    title = place.layers.attrs["title"]
    lead: list[Block] = [Caution(text) for text in description(place)]
    basis = [section for section in (calibration_sites(place), sources(place)) if section]
    if len(sites) == 1:
        site = sites[0]
        return Page(
            title=f"{title} against {site.name}",
            subtitle=period(site),
            key_figures=summary.key_figures(site),
            sections=[*site_sections(site, paired[site.name].main), *basis],
            lead=[*lead, *map(Caution, site.cautions)],
        )
    by_site = {f"{site.name}, {site.main_height:g} m": site.main_statistics for site in sites}
    lead.append(summary.statistics_table("Site", by_site))
    if hubs := summary.hubs_table(sites):
        lead.append(hubs)
    sections = []
    for site in sites:
        lead += [Caution(f"{site.name}: {caution}") for caution in site.cautions]
        sections += under_name(site.name, site_sections(site, paired[site.name].main))
    return Page(
        title=f"{title} against {len(sites)} sites",
        subtitle=f"The atlas covers {place.axis}",
        key_figures=summary.overall_figures(sites),
        sections=[*sections, *basis],
        lead=lead,
    )


def site_sections(site: SiteValidation, main: Pair) -> list[Section]:
    sections = [speed(site, main), over_time(site, main), profile(site), direction(site), long_term(site)]
    sections += [at_the_hub(site.hub), turbulence(site)]
    return [*filter(None, sections), provenance(site)]


def speed(site: SiteValidation, main: Pair) -> Section:
    statistics = site.main_statistics
    text = (
        f"{summary.basis(site)} Only concurrent steps count; the finer record is averaged over "
        f"{describe_step(site.concurrent.averaged_over_seconds)} around them. The slope is that of the atlas "
        "on the measurements."
    )
    return Section(
        "Speed",
        [
            text,
            summary.heights_table(site),
            Figure(f"Step by step, at {main.height:g} m.", _scatter(main, statistics)),
            Figure(f"The distributions at {main.height:g} m.", _histogram(main, statistics)),
            _weibull_table(site),
        ],
    )


def _scatter(pair: Pair, statistics: Statistics) -> str:
    atlas, measured = pair.speeds
    top = np.ceil(pair.speeds.max()) + 1
    ends = np.array([0, top])
    with charts.styled_figure((4.4, 3.7)) as figure:
        axes = figure.add_subplot(xlabel="Measured (m/s)", ylabel="Atlas (m/s)", xlim=(0, top), ylim=(0, top))
        cells = axes.hexbin(measured, atlas, gridsize=36, extent=(0, top, 0, top), mincnt=1, bins="log", linewidths=0)
        axes.axline((0, 0), slope=1, color=charts.INK, linestyle="--", linewidth=1, label="Equal")
        axes.plot(ends, statistics.intercept + statistics.slope * ends, color=charts.COLOURS[1], label="Fit")
        axes.legend(loc="upper left")
        figure.colorbar(cells, label="Steps", format="%g")
        return charts.inline_svg(figure)


def _histogram(pair: Pair, statistics: Statistics) -> str:
    _, measured = pair.speeds
    fits = {
        "Measured: Weibull": Weibull(
            np.array(statistics.measured_weibull_scale), np.array(statistics.measured_weibull_shape)
        ),
        "Atlas: Weibull": Weibull(np.array(statistics.atlas_weibull_scale), np.array(statistics.atlas_weibull_shape)),
    }
    return charts.histogram(np.bincount(measured.astype(int)) / pair.count, fits, "Measured")


def _weibull_table(site: SiteValidation) -> Table:
    rows = [
        [
            f"{statistics.height:g} m",
            number(statistics.measured_weibull_scale),
            number(statistics.measured_weibull_shape),
            number(statistics.atlas_weibull_scale),
            number(statistics.atlas_weibull_shape),
        ]
        for statistics in site.statistics
    ]
    return Table("", ["Weibull", "Measured scale", "Measured shape", "Atlas scale", "Atlas shape"], rows)


def over_time(site: SiteValidation, main: Pair) -> Section:
    hourly, lag = site.means.hourly, site.time_lag
    chart = _monthly_chart(site.means.monthly, np.unique(main.month_numbers))
    figures = [Figure(f"Monthly means of the concurrent steps, at {main.height:g} m.", chart, wide=True)]
    if hourly:
        curves = [
            Line("Measured", hourly.hour, hourly.measured, "marked"),
            Line("Atlas", hourly.hour, hourly.atlas, "marked"),
        ]
        chart = charts.lines(curves, "Hour (UTC)", MEAN_LABEL, ticks=HOUR_TICKS)
        figures.append(Figure(f"The diurnal cycle; the axis does not start at zero. {DIURNAL_CAUTION}", chart))
    if table := site.means.month_by_hour:
        chart = resource_charts.month_by_hour(table.measured, MEAN_LABEL)
        figures.append(Figure(f"Measured, by month and hour, at {main.height:g} m.", chart))
        chart = resource_charts.month_by_hour(table.atlas - table.measured, "Bias (m/s)", signed=True)
        figures.append(Figure("Atlas less measured, by month and hour.", chart))
    if lag:
        chart = charts.lines([Line("", lag.tried_hours, lag.tried_r)], "Lag of the measurements (h)", "Correlation")
        figures.append(
            Figure(f"The peak is at {lag.hours:g} h. A clock on UTC+1 that is read as UTC gives 1 h.", chart)
        )
    return Section("Over time", [*figures, _annual_table(site.means.annual)])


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
    header = ["Year", "Steps", "Measured (m/s)", "Atlas (m/s)", "Bias (m/s)"]
    rows = [
        [str(year), f"{count:,}", number(measured), number(atlas), number(atlas - measured)]
        for year, count, measured, atlas in zip(annual.year, annual.count, annual.measured, annual.atlas, strict=True)
    ]
    return Table("The concurrent steps of each year", header, rows)


def profile(site: SiteValidation) -> Section | None:
    means = site.profile
    if means is None:
        return None
    curves = [
        Line(f"Measured: exponent {number(means.measured_exponent, 3)}", means.measured, means.heights, "marked"),
        Line(f"Atlas: exponent {number(means.atlas_exponent, 3)}", means.atlas, means.heights, "marked"),
    ]
    caption = "On the steps that both records have at all of these heights."
    return Section("With height", [Figure(caption, charts.profile(curves))])


def direction(site: SiteValidation) -> Section | None:
    if site.wind_roses is None:
        return None
    roses = {"Measured": site.wind_roses.measured, "Atlas": site.wind_roses.atlas}
    figures = [Figure(f"{name}, at {site.main_height:g} m.", charts.rose(rose)) for name, rose in roses.items()]
    shares = {name: 100 * rose.sum(axis=1) for name, rose in roses.items()}
    chart = charts.bars(SECTOR_LABELS, shares, "Wind from (°)", "Share of time (%)", wide=True)
    figures.append(Figure("The two roses on one scale.", chart, wide=True))
    rows = [
        [
            f"{statistics.height:g} m",
            f"{statistics.direction_count:,}",
            number(statistics.direction_bias, 1),
            number(statistics.direction_mean_absolute_error, 1),
        ]
        for statistics in site.statistics
    ]
    caption = f"Atlas less the nearest vane, positive clockwise, in winds above {VEER_MIN_SPEED:g} m/s"
    errors = Table(caption, ["Height", "Steps", "Bias (°)", "Mean absolute error (°)"], rows)
    return Section("Direction", [*figures, errors])


def turbulence(site: SiteValidation) -> Section | None:
    if site.turbulence is None:
        return None
    return Section("Measured turbulence", turbulence_by_speed(site.turbulence, site.step_seconds))


def long_term(site: SiteValidation) -> Section | None:
    climate = site.long_term
    if climate is None:
        return None
    on_methods = (
        f"Each method is fitted to the concurrent steps and applied to the atlas from {climate.start[:10]} to "
        f"{climate.end[:10]}, whose own mean is {number(climate.atlas_mean_wind_speed, 2, 'm/s')}. The errors are "
        "cross-validated: fit on alternate months, predict the others, swap, and take the rms. They hold no error of "
        "the instruments, of a drift in the atlas or of the future climate. Regression narrows the distribution, so "
        "its power density is too low."
    )
    scope = "The rest of this section" if site.hub else "What follows, and any export,"
    on_chosen = (
        f"{scope} is by {summary.method_name(climate.chosen.method, climate.chosen.sectors)}. "
        "Directions are the atlas's, turned by their mean difference from the vane where there is one."
    )
    by_height = {f"{correction.height:g} m": correction for correction in climate.by_height}
    return Section(
        "The long-term climate",
        [
            on_methods,
            summary.methods_table(climate),
            on_chosen,
            summary.corrections_table("Height", by_height),
            *rose_and_histogram(climate.chosen, "Long term"),
        ],
    )
