"""How well the atlas agrees with the measurements in speed, profile and direction."""

import numpy as np

from windatlas.core.timeaxis import describe_step
from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.page import Figure, Note, Section, Table
from windatlas.render.wording import number
from windatlas.science.profile import VEER_MIN_SPEED
from windatlas.science.weibull import Weibull
from windatlas.studies.phrases import signed
from windatlas.studies.survey.sections.by_group import SECTOR_LABELS
from windatlas.studies.validation import summary
from windatlas.studies.validation.comparison import Profiles, Statistics
from windatlas.studies.validation.findings import SiteValidation
from windatlas.studies.validation.pairing import Pair


def speed(site: SiteValidation, main: Pair) -> Section:
    statistics = site.main_statistics
    text = (
        f"{summary.basis(site)} Only the time steps that both records have are counted, and the finer record is "
        f"averaged over {describe_step(site.concurrent.averaged_over_seconds)} around each."
    )
    terms = Note(
        "The bias is the atlas's mean minus the measured mean. RMSE is the root-mean-square error of single time "
        "steps, r is their correlation, and the slope is that of the atlas on the measurements."
    )
    scatter = f"The atlas against the measurements in each time step, at {main.height:g} m."
    histogram = f"The measured speeds at {main.height:g} m, with the Weibull fits of both records."
    return Section(
        "Bias and correlation of the wind speed",
        [
            text,
            summary.heights_table(site),
            terms,
            Figure(scatter, _scatter(main, statistics)),
            Figure(histogram, _histogram(main, statistics)),
            _weibull_table(site),
        ],
    )


def _scatter(pair: Pair, statistics: Statistics) -> str:
    atlas, measured = pair.speeds
    top = np.ceil(pair.speeds.max()) + 1
    ends = np.array([0, top])
    with charts.styled_figure(charts.CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel="Measured (m/s)", ylabel="Atlas (m/s)", xlim=(0, top), ylim=(0, top))
        cells = axes.hexbin(measured, atlas, gridsize=36, extent=(0, top, 0, top), mincnt=1, bins="log", linewidths=0)
        axes.axline((0, 0), slope=1, color=charts.INK, linestyle="--", linewidth=1, label="Equal")
        axes.plot(ends, statistics.intercept + statistics.slope * ends, color=charts.COLOURS[1], label="Fit")
        axes.legend(loc="upper left")
        figure.colorbar(cells, label="Time steps", format="%g")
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
    header = ["Height", "Measured A (m/s)", "Measured k", "Atlas A (m/s)", "Atlas k"]
    return Table("Weibull scale A and shape k", header, rows)


def profile(site: SiteValidation) -> Section | None:
    means = site.profile
    if means is None:
        return None
    curves = [
        Line("Measured", means.measured, means.heights, "marked"),
        Line("Atlas", means.atlas, means.heights, "marked"),
    ]
    text = (
        f"The measured shear exponent is {number(means.measured_exponent, 3)}, and the atlas's is "
        f"{number(means.atlas_exponent, 3)}. Both are for the time steps that are valid at every height."
    )
    chart = charts.profile(curves)
    return Section("Shear", [text, Figure("The mean wind speed at each height.", chart), _profile_table(means)])


def _profile_table(means: Profiles) -> Table:
    by_height = zip(means.heights, means.measured, means.atlas, strict=True)
    rows = [[f"{height:g} m", number(measured), number(atlas)] for height, measured, atlas in by_height]
    return Table("Mean wind speed (m/s)", ["Height", "Measured", "Atlas"], rows, half=True)


def direction(site: SiteValidation) -> Section | None:
    if site.wind_roses is None:
        return None
    roses = {"Measured": site.wind_roses.measured, "Atlas": site.wind_roses.atlas}
    figures = [
        Figure(f"{name}: the wind rose at {site.main_height:g} m.", charts.rose(rose)) for name, rose in roses.items()
    ]
    shares = {name: 100 * rose.sum(axis=1) for name, rose in roses.items()}
    chart = charts.bars(SECTOR_LABELS, shares, "Wind from (°)", "Share of time (%)", wide=True)
    figures.append(Figure("The two wind roses on one scale.", chart, wide=True))
    rows = [
        [
            f"{statistics.height:g} m",
            f"{statistics.direction_count:,}",
            signed(statistics.direction_bias, 1),
            number(statistics.direction_mean_absolute_error, 1),
        ]
        for statistics in site.statistics
    ]
    caption = f"The atlas minus the nearest vane, positive clockwise, in winds above {VEER_MIN_SPEED:g} m/s"
    errors = Table(caption, ["Height", "Time steps", "Bias (°)", "Mean absolute error (°)"], rows)
    return Section("Wind direction", [*figures, errors])
