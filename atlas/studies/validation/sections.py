"""The validation's page."""

from collections.abc import Sequence

import numpy as np

from windatlas.core.arrays import ceil_div
from windatlas.core.timeaxis import describe_step
from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.page import Block, Caution, Figure, Page, Section, Table
from windatlas.render.wording import DIURNAL_CAUTION, number
from windatlas.science.shear import VEER_MIN_SPEED
from windatlas.science.weibull import Weibull
from windatlas.studies.site.sections.basis import sources
from windatlas.studies.site.summary import description
from windatlas.studies.survey.sections import (
    HOUR_TICKS,
    MEAN_LABEL,
    SECTOR_LABELS,
    record,
    rose_and_histogram,
    under_name,
)
from windatlas.studies.survey.summary import at_main, period
from windatlas.studies.validation import summary
from windatlas.studies.validation.findings import SiteValidation

_RECORDS = ("measured", "atlas")


def _scatter(site: SiteValidation) -> str:
    atlas, measured = site.main.speeds
    line, top = at_main(site.finding, "statistics"), np.ceil(site.main.speeds.max()) + 1
    with charts.styled_figure((4.4, 3.7)) as figure:
        axes = figure.add_subplot(xlabel="Measured (m/s)", ylabel="Atlas (m/s)", xlim=(0, top), ylim=(0, top))
        cells = axes.hexbin(measured, atlas, gridsize=36, extent=(0, top, 0, top), mincnt=1, bins="log", linewidths=0)
        axes.axline((0, 0), slope=1, color=charts.INK, linestyle="--", linewidth=1, label="Equal")
        axes.plot(
            [0, top], line["intercept"] + line["slope"] * np.array([0, top]), color=charts.COLOURS[1], label="Fit"
        )
        axes.legend(loc="upper left")
        figure.colorbar(cells, label="Steps", format="%g")
        return charts.inline_svg(figure)


def speed(site: SiteValidation) -> Section:
    found, main = site.finding, at_main(site.finding, "statistics")
    fits = {own.title(): Weibull(main[f"{own}_weibull_scale"], main[f"{own}_weibull_shape"]) for own in _RECORDS}
    shares = np.bincount(site.main.speeds[1].astype(int)) / site.main.count
    columns = [(own, part) for own in _RECORDS for part in ("scale", "shape")]
    rows = [
        [label, *(number(entry[f"{own}_weibull_{part}"]) for own, part in columns)]
        for label, entry in summary.by_height(found["statistics"]).items()
    ]
    text = (
        f"{summary.basis(found)} Only concurrent steps count; the finer record is averaged over "
        f"{describe_step(found['concurrent']['averaged_over_seconds'])} around them. The slope is that of the atlas "
        "on the measurements."
    )
    curves = {f"{name}: Weibull": fit for name, fit in fits.items()}
    return Section(
        "Speed",
        [
            text,
            summary.statistics_table("Height", summary.by_height(found["statistics"])),
            Figure(f"Step by step, at {main['height']:g} m.", _scatter(site)),
            Figure(f"The distributions at {main['height']:g} m.", charts.histogram(shares, curves, "Measured")),
            Table("", ["Weibull", *(f"{own.title()} {part}" for own, part in columns)], rows),
        ],
    )


def cycles(site: SiteValidation) -> Section:
    found, blocks = site.finding, list[Block]()
    monthly, annual = found["means"]["monthly"], found["means"]["annual"]
    months = np.unique(site.main.month_numbers)
    every = np.arange(months[0], months[-1] + 1)  # so that a gap breaks the line
    values = np.full((2, len(every)), np.nan)
    values[:, months - months[0]] = [monthly[own] for own in _RECORDS]
    curves = [Line(own.title(), every, means, "marked") for own, means in zip(_RECORDS, values, strict=True)]
    labels = zip(months.tolist(), monthly["month"], strict=True)
    ticks = {float(at): name for at, name in labels if (at - months[0]) % ceil_div(len(every), 11) == 0}
    chart = charts.lines(curves, "Month", MEAN_LABEL, ticks=ticks, from_zero=True, wide=True)
    blocks.append(Figure(f"Monthly means of the concurrent steps, at {found['main_height']:g} m.", chart, wide=True))
    if hourly := found["means"]["hourly"]:
        curves = [Line(own.title(), hourly["hour"], hourly[own], "marked") for own in _RECORDS]
        chart = charts.lines(curves, "Hour (UTC)", MEAN_LABEL, ticks=HOUR_TICKS)
        blocks.append(Figure(f"The diurnal cycle; the axis does not start at zero. {DIURNAL_CAUTION}", chart))
    if lag := found["time_lag"]:
        chart = charts.lines(
            [Line("", lag["tried_hours"], lag["tried_r"])], "Lag of the measurements (h)", "Correlation"
        )
        blocks.append(
            Figure(f"The peak is at {lag['hours']:g} h. A clock on UTC+1 that is read as UTC gives 1 h.", chart)
        )
    rows = [
        [str(year), f"{count:,}", number(measured), number(atlas), number(atlas - measured)]
        for year, count, measured, atlas in zip(*(annual[key] for key in ("year", "count", *_RECORDS)), strict=True)
    ]
    header = ["Year", "Steps", "Measured (m/s)", "Atlas (m/s)", "Bias (m/s)"]
    return Section("Over time", [*blocks, Table("The concurrent steps of each year", header, rows)])


def profile(site: SiteValidation) -> Section | None:
    if not (found := site.finding["profile"]):
        return None
    names = {own: f"{own.title()}: exponent {number(found[f'{own}_exponent'], 3)}" for own in _RECORDS}
    chart = charts.profile([Line(name, found[own], found["heights"], "marked") for own, name in names.items()])
    return Section("With height", [Figure("On the steps that both records have at all of these heights.", chart)])


def direction(site: SiteValidation) -> Section | None:
    found = site.finding
    if not (roses := found["wind_roses"]):
        return None
    at = f"at {found['main_height']:g} m"
    figures = [Figure(f"{own.title()}, {at}.", charts.rose(roses[own])) for own in _RECORDS]
    shares = {own.title(): 100 * roses[own].sum(axis=1) for own in _RECORDS}
    chart = charts.bars(SECTOR_LABELS, shares, "Wind from (°)", "Share of time (%)", wide=True)
    figures.append(Figure("The two roses on one scale.", chart, wide=True))
    rows = [
        [
            label,
            f"{own['direction_count']:,}",
            number(own["direction_bias"], 1),
            number(own["direction_mean_absolute_error"], 1),
        ]
        for label, own in summary.by_height(found["statistics"]).items()
    ]
    caption = f"Atlas less the nearest vane, positive clockwise, in winds above {VEER_MIN_SPEED:g} m/s"
    return Section(
        "Direction", [*figures, Table(caption, ["Height", "Steps", "Bias (°)", "Mean absolute error (°)"], rows)]
    )


def long_term(site: SiteValidation) -> Section | None:
    if not (found := site.finding["long_term"]):
        return None
    text = (
        f"Each method is fitted to the concurrent steps and applied to the atlas from {found['start'][:10]} to "
        f"{found['end'][:10]}, whose own mean is {number(found['atlas_mean_wind_speed'], 2, 'm/s')}. The errors are "
        "cross-validated: fit on alternate months, predict the others, swap, and take the rms. They hold no error of "
        "the instruments, of a drift in the atlas or of the future climate. Regression narrows the distribution, so "
        "its power density is too low."
    )
    chosen = (
        f"What follows, and any export, is by {summary.method_name(found['chosen'])}. Directions are the atlas's, "
        "turned by their mean difference from the vane where there is one."
    )
    heights = summary.corrections_table("Height", summary.by_height(found["by_height"]))
    climate = rose_and_histogram(found["chosen"], "Long term")
    return Section("The long-term climate", [text, summary.methods_table(site.finding), chosen, heights, *climate])


def _sections(site: SiteValidation) -> list[Section]:
    found = [make(site) for make in (speed, cycles, profile, direction, long_term)]
    return [*filter(None, found), record(site.finding)]


def page(sites: Sequence[SiteValidation]) -> Page:
    place, findings = sites[0].place, [site.finding for site in sites]
    title, lead = place.layers.attrs["title"], list[Block](map(Caution, description(place)))
    if len(sites) == 1:
        found = findings[0]
        lead += map(Caution, found["cautions"])
        sections = [*_sections(sites[0]), sources(place)]
        return Page(f"{title} against {found['name']}", period(found), summary.key_figures(found), sections, lead)
    rows = {f"{own['name']}, {own['main_height']:g} m": at_main(own, "statistics") for own in findings}
    lead.append(summary.statistics_table("Site", rows))
    lead += [Caution(f"{own['name']}: {text}") for own in findings for text in own["cautions"]]
    sections = [*(own for site in sites for own in under_name(site.finding, _sections(site))), sources(place)]
    figures = summary.overall_figures(findings)
    return Page(f"{title} against {len(sites)} sites", f"The atlas covers {place.axis}", figures, sections, lead)
