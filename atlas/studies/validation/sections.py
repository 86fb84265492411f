"""The sections of the validation's report. A section is None where the findings hold nothing for it."""

import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.core.timeaxis import describe_step
from windatlas.core.wording import DIURNAL_CAUTION, MONTHS, listed, number, position, signed, turbine_name
from windatlas.render import charts
from windatlas.render.charts import HOUR_TICKS, MEAN_LABEL, Line
from windatlas.render.page import Block, Figure, Note, Section, Table
from windatlas.science.profile import VEER_MIN_SPEED
from windatlas.science.weibull import Weibull
from windatlas.studies.energy import HubAir
from windatlas.studies.sections import distribution_blocks, shear_section
from windatlas.studies.survey.sections import SECTOR_LABELS, record_section, turbulence_by_speed
from windatlas.studies.validation.comparison import AnnualMeans, MonthlyMeans, Pair, Profiles, Statistics
from windatlas.studies.validation.findings import SiteValidation
from windatlas.studies.validation.long_term import MIN_GROUP_STEPS, Correction, Hub, HubShear, LongTermCorrection

_EXPONENT_LABEL = "Shear exponent"
METHOD_NAMES = {"regression": "linear regression", "variance-ratio": "variance ratio", "weibull": "Weibull scaling"}


def speed(site: SiteValidation, main: Pair) -> Section:
    """Show how well the atlas's speeds agree with the measured ones."""
    statistics = site.main_statistics
    text = (
        f"{basis(site)} Only the time steps that both records have are counted, and the finer record is "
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
            heights_table(site),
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
    """Show both mean profiles."""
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
    return shear_section(text, curves, _profile_table(means))


def _profile_table(means: Profiles) -> Table:
    by_height = zip(means.heights, means.measured, means.atlas, strict=True)
    rows = [[f"{height:g} m", number(measured), number(atlas)] for height, measured, atlas in by_height]
    return Table("Mean wind speed (m/s)", ["Height", "Measured", "Atlas"], rows, half=True)


def direction(site: SiteValidation) -> Section | None:
    """Show both wind roses, and the error of the direction at each height."""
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


def wind(hub: Hub | None) -> Section | None:
    """Show the long-term wind at the hub, and how it was carried there."""
    if hub is None:
        return None
    blocks = [_correction(hub), _carrying(hub), *distribution_blocks(hub, "At the hub"), _exponents(hub.shear)]
    return Section(f"The wind at the hub, {hub.height:g} m", blocks)


def _correction(hub: Hub) -> str:
    check = hub.fit_check
    energy = "" if check.energy_percent is None else f", and its energy by {check.energy_percent:+z.1f} %"
    return (
        f"The measurements at {hub.from_height:g} m are corrected by {method_words(hub.method, hub.sectors)}, to a "
        f"long-term mean of {hub.from_mean_wind_speed:.2f} m/s. Over the time that it was fitted to, the corrected "
        f"wind's mean differs from the measured one by {check.mean_percent:+z.1f} %, its standard deviation by "
        f"{check.deviation_percent:+z.1f} %{energy}. Any exported long-term wind is at the hub."
    )


def _carrying(hub: Hub) -> str | None:
    if hub.shear is None:
        return None
    text = (
        f"A power law with a shear exponent of {hub.shear.exponent:.3f} carries that wind to a mean of "
        f"{hub.mean_wind_speed:.2f} m/s at {hub.height:g} m. Directions are not turned."
    )
    if hub.shear.heights:
        heights = listed(f"{height:g}" for height in hub.shear.heights)
        text += f" The exponent is that of the mean profile at {heights} m, over {hub.shear.count:,} time steps."
    if hub.shear.by != "overall":
        group = "sector" if hub.shear.by == "sector" else "month and hour"
        text += f" Each {group} with {MIN_GROUP_STEPS} time steps or more has its own exponent."
    return text


def _exponents(shear: HubShear | None) -> Figure | None:
    if shear is None or shear.by == "overall":
        return None
    if shear.by == "sector":
        chart = charts.bars(SECTOR_LABELS, {"": shear.exponents}, "Wind from (°)", _EXPONENT_LABEL, wide=True)
    else:
        chart = charts.month_by_hour(shear.exponents.reshape(12, 24), _EXPONENT_LABEL)
    return Figure("The shear exponents that carry the wind to the hub.", chart, wide=shear.by == "sector")


def energy_production(hub: Hub | None) -> Section | None:
    """Show the turbine's gross energy by month, hour and direction."""
    if hub is None or hub.energy is None:
        return None
    energy = hub.energy
    air = HubAir(energy.air_density, energy.density_factor).sentence
    text = (
        f"One {turbine_name(energy.turbine)} has a gross AEP of {energy.annual_energy:.2f} GWh. That is its power "
        f"curve applied to each time step of the long-term wind at the hub, with no wake or other loss. {air}"
    )
    monthly = ["Capacity factor (%)", *(number(100 * value, 1) for value in energy.monthly_capacity_factor)]
    blocks: list[Block] = [text, Table("", ["Month", *MONTHS], [monthly])]
    if energy.sector_share is not None and hub.sector_frequency is not None and np.isfinite(energy.sector_share).all():
        chart = charts.energy_rose(energy.sector_share, hub.sector_frequency)
        blocks.append(Figure("The directions that the turbine's energy comes from.", chart))
    if energy.capacity_factor_by_month_and_hour is not None:
        chart = charts.month_by_hour(100 * energy.capacity_factor_by_month_and_hour, "Capacity factor (%)")
        blocks.append(Figure("The capacity factor by month and hour. Its daily cycle is mostly the atlas's.", chart))
    return Section("Annual energy production (AEP)", blocks)


def long_term(site: SiteValidation) -> Section | None:
    """Show the long-term correction by each method, and the climate by the chosen one."""
    climate = site.long_term
    if climate is None:
        return None
    on_methods = (
        "Measure-correlate-predict (MCP) fits the measurements to the atlas over the time that they share, and applies "
        f"that fit to the whole atlas, from {climate.start[:10]} to {climate.end[:10]}. The atlas's own mean over that "
        f"period is {number(climate.atlas_mean_wind_speed, 2, 'm/s')} at {climate.chosen.height:g} m."
    )
    on_errors = Note(
        "The errors are cross-validated. Each method is fitted to alternate months and predicts the others, the halves "
        "are swapped, and the root mean square of the two errors is taken. That is too rough to rank the methods by, "
        "and includes no error of the instruments, of a drift in the atlas or of the future climate. Linear regression "
        "narrows the distribution, so its power density is too low."
    )
    scope = "The rest of this section uses" if site.hub else "The rest of this section and any exported wind use"
    on_chosen = (
        f"{scope} {method_words(climate.chosen.method, climate.chosen.sectors)}. The directions are the "
        "atlas's, turned by their mean difference from the wind vane where there is one."
    )
    by_height = {f"{correction.height:g} m": correction for correction in climate.by_height}
    return Section(
        "Long-term correction (MCP)",
        [
            on_methods,
            methods_table(climate),
            on_errors,
            on_chosen,
            corrections_table("The long-term wind at each height", "Height", by_height),
            *distribution_blocks(climate.chosen, "Long term"),
        ],
    )


def over_time(site: SiteValidation, main: Pair) -> Section:
    """Show the agreement by year, month and hour, and the check of the clocks."""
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
        chart = charts.month_by_hour(table.measured, MEAN_LABEL)
        figures.append(Figure(f"The measured speed by month and hour, at {main.height:g} m.", chart))
        chart = charts.month_by_hour(table.atlas - table.measured, "Bias (m/s)", signed=True)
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


def site_sections(site: SiteValidation, main: Pair) -> list[Section]:
    """List one site's sections in their order."""
    sections = [
        speed(site, main),
        over_time(site, main),
        profile(site),
        direction(site),
        long_term(site),
        wind(site.hub),
        energy_production(site.hub),
        _turbulence(site),
        record_section(site),
    ]
    return [section for section in sections if section]


def _turbulence(site: SiteValidation) -> Section | None:
    if site.turbulence is None:
        return None
    return Section("Measured turbulence", turbulence_by_speed(site.turbulence, site.step_seconds))


def method_words(method: str, sectors: int) -> str:
    """Name a method, such as "the variance ratio method in 12 direction sectors"."""
    grouping = f"in {sectors} direction sectors" if sectors > 1 else "for all directions together"
    return f"the {METHOD_NAMES[method]} method {grouping}"


def basis(site: SiteValidation) -> str:
    """Say which cell and which period are compared."""
    cell, concurrent = site.cell, site.concurrent
    return (
        f"The measurements are compared with the atlas's cell centred on {position(cell.latitude, cell.longitude)}, "
        f"{cell.distance_km:.1f} km away, from {concurrent.start[:10]} to {concurrent.end[:10]} in time steps of "
        f"{describe_step(concurrent.step_seconds)}."
    )


def heights_table(site: SiteValidation) -> Table:
    """List the statistics at each height."""
    header = ["Height", "Steps", "Measured (m/s)", "Atlas (m/s)", "Bias (m/s)", "Bias (%)", "RMSE (m/s)", "r", "Slope"]
    rows = [
        [
            f"{statistics.height:g} m",
            f"{statistics.count:,}",
            number(statistics.measured_mean),
            number(statistics.atlas_mean),
            signed(statistics.bias),
            signed(statistics.bias_percent, 1),
            number(statistics.rms_error),
            number(statistics.r, 3),
            number(statistics.slope, 3),
        ]
        for statistics in site.statistics
    ]
    return Table("", header, rows)


def corrections_table(caption: str, heading: str, by_label: dict[str, Correction]) -> Table:
    """List long-term climates with their cross-validated errors, one for each label."""
    header = [heading, "Mean (m/s)", "Weibull A", "k", "Power (W/m²)", "Error of mean (%)", "Error of power (%)"]
    rows = [
        [
            label,
            number(correction.mean_wind_speed),
            number(correction.weibull_scale),
            number(correction.weibull_shape),
            number(correction.power_density, 0),
            number(correction.cross_validated_error.mean_percent, 1),
            number(correction.cross_validated_error.power_density_percent, 1),
        ]
        for label, correction in by_label.items()
    ]
    return Table(caption, header, rows)


def methods_table(long_term: LongTermCorrection) -> Table:
    """List the long-term climate by each method."""
    by_name = {}
    for correction in long_term.methods:
        name = METHOD_NAMES[correction.method]
        grouping = f"{correction.sectors} sectors" if correction.sectors > 1 else "overall"
        by_name[f"{name[0].upper()}{name[1:]}, {grouping}"] = correction
    return corrections_table(
        f"The long-term wind at {long_term.chosen.height:g} m by each method", "MCP method", by_name
    )
