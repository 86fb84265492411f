"""The survey's page. A section is None where a site's findings hold nothing for it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.core.timeaxis import DAY, describe_step
from windatlas.render import charts, resource_charts
from windatlas.render.charts import Line
from windatlas.render.page import Block, Caution, Figure, Page, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.science.climate import SEASONS
from windatlas.science.directions import sector_centres
from windatlas.science.extremes import MIN_YEARS
from windatlas.science.shear import VEER_MIN_SPEED
from windatlas.science.turbulence import DESIGN_STEP
from windatlas.science.weibull import Weibull
from windatlas.stations.station import SECTORS, Provenance
from windatlas.studies.footprint import sections as footprint
from windatlas.studies.survey import summary
from windatlas.studies.survey.between_sites import QUANTITIES, BetweenSites
from windatlas.studies.survey.climate import WindClimate
from windatlas.studies.survey.diurnal import LAND_FETCH_KM, FetchOnWater
from windatlas.studies.survey.findings import SiteSurvey
from windatlas.studies.survey.gustiness import MIN_SPEED, RETURN_PERIODS, Gusts, Turbulence, gust_cautions
from windatlas.studies.survey.profile import Shear, Veer

MEAN_LABEL = "Mean wind speed (m/s)"
HOUR_TICKS = {float(hour): f"{hour:02}" for hour in range(0, 25, 3)}
SECTOR_LABELS = [f"{centre:g}" for centre in sector_centres(SECTORS)]
_FILES_NAMED = 3


def page(sites: Sequence[SiteSurvey], between: BetweenSites | None) -> Page:
    if len(sites) == 1:
        site = sites[0]
        return Page(
            f"Measurements at {site.name}", summary.period(site), summary.key_figures(site), site_sections(site)
        )
    first_figures = []
    sections = [between_sites(between)] if between else []
    for site in sites:
        first_figures += [replace(figure, label=site.name) for figure in summary.key_figures(site)[:1]]
        sections += under_name(site.name, site_sections(site))
    subtitle = "Mean wind speeds, each over the site's own period"
    return Page(f"Measurements at {len(sites)} sites", subtitle, first_figures, sections)


def under_name(name: str, sections: Iterable[Section]) -> list[Section]:
    """One site's sections, retitled for a page of several sites."""
    return [replace(section, title=f"{name}: {section.title.lower()}") for section in sections]


def site_sections(site: SiteSurvey) -> list[Section]:
    sections = [
        availability(site),
        distributions(site),
        whole_year(site),
        shear(site),
        veer(site),
        turbulence(site),
        gusts(site),
        diurnal(site),
        footprint.waves(site.waves),
        footprint.weather_windows(site.waves),
        provenance(site),
    ]
    return [section for section in sections if section]


def availability(site: SiteSurvey) -> Section | None:
    if site.availability is None:
        return None
    months, heights, percent = site.availability.months, site.availability.heights, 100 * site.availability.by_month
    month_stride, height_stride = ceil_div(len(months), 11), ceil_div(len(heights), 20)
    with charts.styled_figure((9.0, 1.3 + 0.16 * min(len(heights), 20))) as figure:
        axes = figure.add_subplot(ylabel="Height (m)")
        image = axes.imshow(percent, cmap="Blues", vmin=0, vmax=100, aspect="auto", origin="lower")
        axes.set_xticks(range(0, len(months), month_stride), months[::month_stride])
        axes.set_yticks(range(0, len(heights), height_stride), [f"{height:g}" for height in heights[::height_stride]])
        figure.colorbar(image, label="%", aspect=8, pad=0.02)
        chart = charts.inline_svg(figure)
    caption = "The share of each month with a speed that passed the filters."
    return Section("Availability", [Figure(caption, chart, wide=True)])


def distributions(site: SiteSurvey) -> Section | None:
    if site.main_climate is None:
        return None
    method = (
        "Calendar months are weighted so that no season counts twice, except in the unweighted mean. Weibull fits are "
        "by moments, and the power density is for air of 1.225 kg/m³. Directions are the nearest working vane's."
    )
    figures = rose_and_histogram(site.main_climate, "Measured")
    return Section("Speed and direction", [summary.heights_table(site), method, *figures])


def rose_and_histogram(climate: WindClimate, label: str) -> list[Block | None]:
    fit = Weibull(np.array(climate.weibull_scale), np.array(climate.weibull_shape))
    fit_label = f"Weibull: {number(fit.scale, 2, 'm/s')}, shape {number(fit.shape)}"
    chart = charts.histogram(climate.speed_frequency, {fit_label: fit}, label)
    histogram = Figure(f"How often each speed occurs at {climate.height:g} m.", chart)
    if climate.wind_rose is None or climate.direction_coverage is None:
        return [histogram]
    rose = Figure(f"Where the wind comes from at {climate.height:g} m.", charts.rose(climate.wind_rose))
    blocks: list[Block | None] = [rose, histogram, energy_rose(climate), _sector_table(climate)]
    lost = 100 * (1 - climate.direction_coverage)
    if lost >= 0.05:
        blocks.append(Caution(f"{lost:.1f} % of the speeds have no direction, and are not in the rose or its table."))
    return blocks


def energy_rose(climate: WindClimate) -> Figure | None:
    energy, time = climate.sector_energy_share, climate.sector_frequency
    if energy is None or time is None or np.isnan(energy).any():
        return None
    caption = f"Where the wind's energy, which goes as the cube of its speed, comes from at {climate.height:g} m."
    return Figure(caption, resource_charts.energy_rose(energy, time))


def _sector_table(climate: WindClimate) -> Table:
    def row(label: str, by_sector: Array | None, factor: float = 1, digits: int = 2) -> list[str]:
        assert by_sector is not None  # a climate with a rose has all of them
        return [label, *(number(factor * value, digits) for value in by_sector)]

    rows = [
        row("Share of time (%)", climate.sector_frequency, factor=100, digits=1),
        row("Share of energy (%)", climate.sector_energy_share, factor=100, digits=1),
        row("Mean (m/s)", climate.sector_mean_wind_speed),
        row("Weibull scale", climate.sector_weibull_scale),
        row("Weibull shape", climate.sector_weibull_shape),
    ]
    return Table("", ["Wind from (°)", *SECTOR_LABELS], rows)


def whole_year(site: SiteSurvey) -> Section | None:
    year = site.whole_year
    if year is None:
        return None
    rows = [
        [f"{height:g} m", *map(number, monthly), number(mean)]
        for height, monthly, mean in zip(year.heights, year.monthly_mean_wind_speed, year.mean_wind_speed, strict=True)
    ]
    method = (
        "Each calendar month counts by its length, and needs half a month of values. That balances the seasons; "
        "it does not correct to the long term, as windatlas validate does."
    )
    return Section("A seasonally whole year", [Table("", ["Mean (m/s)", *MONTHS, "Year"], rows), method])


def shear(site: SiteSurvey) -> Section | None:
    if site.shear is None:
        return None
    heights, means, exponent = site.shear.heights, site.shear.mean_wind_speed, site.shear.exponent
    curve_heights = np.geomspace(heights[0], heights[-1], 40)
    power_law = np.mean(means / heights**exponent) * curve_heights**exponent
    chart = charts.profile([Line("Measured", means, heights, "points"), Line("Power law", power_law, curve_heights)])
    text = (
        f"From {summary.span(heights)}, on the {site.shear.count:,} steps valid at all of these heights, the mean "
        f"profile has the exponent {number(exponent, 3)}."
    )
    if np.isfinite(site.shear.roughness_length):
        text += (
            f" A log law gives a roughness length of {site.shear.roughness_length:.2g} m and a friction velocity of "
            f"{number(site.shear.friction_velocity, 2, 'm/s')}."
        )
    return Section("Shear", [text, Figure("The mean profile.", chart), *_by_group(site, site.shear, "Shear exponent")])


def veer(site: SiteSurvey) -> Section | None:
    if site.veer is None:
        return None
    text = (
        f"From {summary.span(site.veer.heights)}, positive clockwise, on {site.veer.count:,} steps with winds above "
        f"{VEER_MIN_SPEED:g} m/s. A vane that is out of line looks like veer."
    )
    chart = charts.profile([Line("", site.veer.veer, site.veer.heights, "marked")], "Veer (°)")
    return Section("Veer", [text, Figure("From the lowest vane.", chart), *_by_group(site, site.veer, "Veer (°)")])


def turbulence(site: SiteSurvey) -> Section | None:
    intensity, label = site.turbulence, "Turbulence intensity"
    if intensity is None:
        return None
    return Section(label, [*turbulence_by_speed(intensity, site.step_seconds), *_by_group(site, intensity, label)])


def turbulence_by_speed(intensity: Turbulence, step_seconds: int) -> list[Block]:
    text = (
        f"The standard deviation within each step over its mean, from {MIN_SPEED:g} m/s, with no trend removed; the "
        f"figures are for {intensity.height:g} m. Representative is the mean plus 1.28 standard deviations. Design "
        "standards assume a cup and 10 minutes; a lidar's value differs, above all on a buoy."
    )
    rows = [
        ["Mean", *(number(value, 3) for value in intensity.mean)],
        ["Mean at 15 m/s", *(number(value, 3) for value in intensity.mean_at_15)],
        ["Representative at 15 m/s", *(number(value, 3) for value in intensity.representative_at_15)],
    ]
    table = Table("", ["Height", *(f"{height:g} m" for height in intensity.heights)], rows)
    chart = resource_charts.turbulence_against_iec(
        intensity.speed, intensity.mean_by_speed, intensity.representative_by_speed
    )
    caption = (
        f"By speed at {intensity.height:g} m, with the representative values that turbines of the categories A+ to C "
        "are designed for. Wakes would add to the site's."
    )
    if step_seconds != DESIGN_STEP:
        caption += f" The curves are for steps of 10 minutes, and these are of {describe_step(step_seconds)}."
    return [text, table, Figure(caption, chart)]


def _by_group(site: SiteSurvey, finding: Shear | Veer | Turbulence, label: str) -> list[Figure]:
    figures = []
    if finding.by_sector is not None:
        chart = charts.bars(SECTOR_LABELS, {"": finding.by_sector}, f"Direction near {site.main_height:g} m (°)", label)
        figures.append(Figure("By sector.", chart))
    if site.step_seconds < DAY:
        figures.append(Figure("By hour.", _hourly_chart(site, {"": finding.by_hour}, label)))
    figures.append(Figure("By season.", charts.bars(list(SEASONS), {"": finding.by_season}, "Season", label)))
    return figures


def _hourly_chart(site: SiteSurvey, cycles: dict[str, Array], label: str) -> str:
    curves = []
    for name, by_hour in cycles.items():
        hours = np.flatnonzero(np.isfinite(by_hour))  # so that the line joins the hours of a longer step
        if hours.size:
            curves.append(Line(name, hours, by_hour[hours], "marked"))
    return charts.lines(curves, f"Hour ({_clock(site)})", label, ticks=HOUR_TICKS)


def _clock(site: SiteSurvey) -> str:
    return "UTC" if site.time_zone_known else "the file's clock"


def gusts(site: SiteSurvey) -> Section | None:
    if site.gusts is None or site.main_gusts is None:
        return None
    text = (
        f"The gust factor is the mean of gust over speed, in steps of {describe_step(site.step_seconds)} with "
        f"{MIN_SPEED:g} m/s or more. A gust lasts as long as the instrument takes it to. Return values need "
        f"{MIN_YEARS} complete years, and are Gumbel's for the squared annual maxima."
    )
    cautions = map(Caution, gust_cautions(site.gusts))
    return Section("Gusts", [text, _gusts_table(site.gusts), _storms_table(site.main_gusts), *cautions])


def _gusts_table(by_height: list[Gusts]) -> Table:
    periods = RETURN_PERIODS if any(level.return_values is not None for level in by_height) else ()
    header = ["Height", "Gust factor", "Highest (m/s)", "Complete years"]
    header += [f"{period}-year (m/s)" for period in periods]
    rows = []
    for level in by_height:
        return_values = np.full(len(periods), np.nan) if level.return_values is None else level.return_values
        seen = [number(level.gust_factor), number(level.highest[0].gust, 1), str(level.complete_years)]
        rows.append([f"{level.height:g} m", *seen, *(number(value, 1) for value in return_values)])
    return Table("", header, rows)


def _storms_table(level: Gusts) -> Table:
    rows = [
        [
            storm.time.replace("T", " "),
            number(storm.gust, 1),
            number(storm.wind_speed, 1),
            number(storm.direction, 0, "°"),
        ]
        for storm in level.highest
    ]
    caption = f"The highest gusts at {level.height:g} m, more than two days apart"
    return Table(caption, ["Time", "Gust (m/s)", "Mean (m/s)", "From"], rows)


def diurnal(site: SiteSurvey) -> Section | None:
    if site.diurnal is None:
        return None
    cycles = dict(zip(SEASONS, site.diurnal.by_season, strict=True)) | {"All": site.diurnal.mean_wind_speed}
    caption = f"By season, at {site.main_height:g} m; the axis does not start at zero."
    by_season = Figure(caption, _hourly_chart(site, cycles, MEAN_LABEL))
    chart = resource_charts.month_by_hour(site.diurnal.by_month, MEAN_LABEL, _clock(site))
    by_month = Figure(f"By month and hour, at {site.main_height:g} m.", chart)
    return Section("Through the day", [by_season, by_month, _by_fetch(site)])


def _by_fetch(site: SiteSurvey) -> Block:
    if site.fetch is None:
        return "To tell land fetch from sea fetch takes a direction and the place (--lat and --lon)."
    if not isinstance(site.fetch, FetchOnWater):
        return "The site is on land, so all of its wind has a land fetch."
    land_sectors = ", ".join(f"{centre:g}°" for centre in site.fetch.land_sectors) or "none"
    cycles = {"From the sea": site.fetch.diurnal_from_sea, "From land": site.fetch.diurnal_from_land}
    caption = f"By fetch. Sectors with land within {LAND_FETCH_KM:g} km: {land_sectors}."
    return Figure(caption, _hourly_chart(site, cycles, MEAN_LABEL))


def provenance(site: Provenance) -> Section:
    files = ", ".join(file.rsplit("/", 1)[-1] for file in site.files[:_FILES_NAMED])
    if len(site.files) > _FILES_NAMED:
        files += f" and {len(site.files) - _FILES_NAMED} more"
    rows = [["Files", files], ["Record", summary.period(site)], ["Notes", " ".join(summary.notes(site)) or "None."]]
    for reason, columns in site.dropped_values.items():
        rows.append([f"Values dropped: {reason}", "; ".join(f"{name}: {count:,}" for name, count in columns.items())])
    return Section("The measurements", [Table("", [], rows, prose=True)])


def between_sites(between: BetweenSites) -> Section:
    distances = [pair.distance_km for pair in between.pairs]
    curves = [
        Line(quantity.title(), distances, [pair.correlation(quantity) for pair in between.pairs], "points")
        for quantity in QUANTITIES
    ]
    caption = f"Pearson's r; for direction, circular. Direction and shear count above {VEER_MIN_SPEED:g} m/s."
    slopes = [f"{quantity} {slope:+.2f}" for quantity, slope in between.slope_per_1000_km.items() if np.isfinite(slope)]
    if slopes:
        caption += f" Change per 1000 km: {', '.join(slopes)}."
    chart = charts.lines(curves, "Distance (km)", "Correlation", wide=True)
    return Section("Between sites", [Figure(caption, chart, wide=True), summary.pairs_table(between)])
