"""The sections of the survey's report. A section is None where the findings hold nothing for it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from windatlas.core.arrays import Array, ceil_div
from windatlas.core.timeaxis import DAY, describe_step
from windatlas.core.wording import MISSING, MONTHS, SEASON_NAMES, listed, number, plural, position
from windatlas.render import charts
from windatlas.render.charts import HOUR_TICKS, MEAN_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Note, Section, Table
from windatlas.science.design_wind import DESIGN_STEP
from windatlas.science.directions import sector_centres
from windatlas.science.extremes import MIN_YEARS
from windatlas.science.profile import VEER_MIN_SPEED
from windatlas.stations import SECTORS, Provenance
from windatlas.studies.sections import distribution_blocks, shear_section, wave_section, weather_window_section
from windatlas.studies.survey.climate import (
    LAND_FETCH_KM,
    MIN_SPEED,
    RETURN_PERIODS,
    FetchOnWater,
    MeasuredGusts,
    MeasuredShear,
    Turbulence,
    Veer,
    gust_cautions,
)
from windatlas.studies.survey.findings import QUANTITIES, BetweenSites, SiteSurvey

SECTOR_LABELS = [f"{centre:g}" for centre in sector_centres(SECTORS)]
_NAMED_IN_TITLE, _ON_FIRST_PAGE = 3, 8  # sites
_FILES_NAMED = 3


def by_group(site: SiteSurvey, finding: MeasuredShear | Veer | Turbulence, label: str) -> list[Figure]:
    """Chart one quantity by direction sector, by hour and by season."""
    name = label.partition(" (")[0]
    figures = []
    if finding.by_sector is not None:
        chart = charts.bars(SECTOR_LABELS, {"": finding.by_sector}, f"Direction near {site.main_height:g} m (°)", label)
        figures.append(Figure(f"{name} by the direction that the wind comes from.", chart))
    if site.step_seconds < DAY:
        figures.append(Figure(f"{name} by hour of the day.", hourly_chart(site, {"": finding.by_hour}, label)))
    chart = charts.bars(list(SEASON_NAMES.values()), {"": finding.by_season}, "Season", label)
    return [*figures, Figure(f"{name} by season.", chart)]


def hourly_chart(site: SiteSurvey, cycles: dict[str, Array], label: str) -> str:
    """Draw a line through the hours of the day for each of `cycles`."""
    curves = []
    for name, by_hour in cycles.items():
        hours = np.flatnonzero(np.isfinite(by_hour))  # so that the line joins the hours of a longer step
        if hours.size:
            curves.append(Line(name, hours, by_hour[hours], "marked"))
    return charts.lines(curves, f"Hour ({clock(site)})", label, ticks=HOUR_TICKS)


def clock(site: SiteSurvey) -> str:
    """Name the clock that a site's hours are on."""
    return "UTC" if site.time_zone_known else "the file's clock"


def distributions(site: SiteSurvey) -> Section | None:
    """Show the means at each height, and the distribution at the main one."""
    if site.main_climate is None:
        return None
    method = Note(
        "The mean weights the calendar months so that no season counts twice, while the plain mean counts every value "
        "alike. MoMM is the mean of monthly means, and needs all twelve months. The Weibull scale A and shape k are "
        "fitted by moments, and the power density is for air of 1.225 kg/m³. Directions come from the nearest working "
        "wind vane."
    )
    figures = distribution_blocks(site.main_climate, "Measured")
    return Section("Wind speed and direction", [heights_table(site), method, *figures])


def whole_year(site: SiteSurvey) -> Section | None:
    """List the monthly means, and the mean of those."""
    year = site.whole_year
    if year is None:
        return None
    rows = [
        [f"{height:g} m", *map(number, monthly), number(mean)]
        for height, monthly, mean in zip(year.heights, year.monthly_mean_wind_speed, year.mean_wind_speed, strict=True)
    ]
    method = Note(
        "The year is the mean of monthly means (MoMM). Each calendar month counts by its length, and needs half a "
        "month of values. That balances the seasons, but it is not a long-term correction."
    )
    table = Table("Mean wind speed (m/s)", ["Height", *MONTHS, "Year"], rows)
    return Section("Monthly means", [table, method])


def diurnal(site: SiteSurvey) -> Section | None:
    """Show the daily cycle by season, by month and by what lies upwind."""
    if site.diurnal is None:
        return None
    cycles = dict(zip(SEASON_NAMES.values(), site.diurnal.by_season, strict=True)) | {
        "All year": site.diurnal.mean_wind_speed
    }
    caption = f"The mean wind speed by hour in each season, at {site.main_height:g} m. The axis does not start at zero."
    by_season = Figure(caption, hourly_chart(site, cycles, MEAN_LABEL))
    chart = charts.month_by_hour(site.diurnal.by_month, MEAN_LABEL, clock(site))
    by_month = Figure(f"The mean wind speed by month and hour, at {site.main_height:g} m.", chart)
    return Section("The daily cycle", [by_season, by_month, _by_fetch(site)])


def _by_fetch(site: SiteSurvey) -> Block:
    if site.fetch is None:
        return Note("Wind off the land cannot be told from wind off the sea without the site's place and a direction.")
    if not isinstance(site.fetch, FetchOnWater):
        return Note("The site is on land, so all of its wind has a land fetch.")
    land_sectors = [f"{centre:g}°" for centre in site.fetch.land_sectors]
    where = f"towards {listed(land_sectors)}" if land_sectors else "in no direction"
    cycles = {"From the sea": site.fetch.diurnal_from_sea, "From land": site.fetch.diurnal_from_land}
    caption = f"The daily cycle of wind off the sea and off the land. Land lies within {LAND_FETCH_KM:g} km {where}."
    return Figure(caption, hourly_chart(site, cycles, MEAN_LABEL))


def turbulence(site: SiteSurvey) -> Section | None:
    """Show the turbulence intensity by height, speed, direction, hour and season."""
    intensity, label = site.turbulence, "Turbulence intensity"
    if intensity is None:
        return None
    text, by_speed, by_height = turbulence_by_speed(intensity, site.step_seconds)
    return Section(label, [text, replace(by_height, half=False), by_speed, *by_group(site, intensity, label)])


def turbulence_by_speed(intensity: Turbulence, step_seconds: int) -> tuple[str, Figure, Table]:
    """Give the definition of turbulence intensity, its chart by speed, and its table by height."""
    text = (
        "Turbulence intensity (TI) is the standard deviation of the wind speed within a time step, divided by its "
        f"mean. It is taken in winds of {MIN_SPEED:g} m/s or more, with no trend removed. The representative TI is the "
        "mean plus 1.28 standard deviations. Design standards assume a cup anemometer and steps of 10 minutes, and a "
        "lidar's value differs from that, above all on a buoy."
    )
    by_height = zip(
        intensity.heights, intensity.mean, intensity.mean_at_15, intensity.representative_at_15, strict=True
    )
    rows = [[f"{height:g} m", *(number(value, 3) for value in values)] for height, *values in by_height]
    header = ["Height", "Mean", "Mean at 15 m/s", "Representative at 15 m/s"]
    table = Table("Turbulence intensity by height", header, rows, half=True)
    chart = charts.turbulence_against_iec(intensity.speed, intensity.mean_by_speed, intensity.representative_by_speed)
    caption = (
        f"Turbulence intensity by wind speed at {intensity.height:g} m. The grey curves are the representative values "
        "that turbines of the IEC categories A+ to C are designed for. Wakes would add to the site's turbulence."
    )
    if step_seconds != DESIGN_STEP:
        caption += f" The curves are for steps of 10 minutes, and these are of {describe_step(step_seconds)}."
    return text, Figure(caption, chart), table


def gusts(site: SiteSurvey) -> Section | None:
    """List the gusts at each height, and the highest near the main one."""
    if site.gusts is None or site.main_gusts is None:
        return None
    method = Note(
        "The gust factor is the average ratio of the gust to the mean speed, in time steps of "
        f"{describe_step(site.step_seconds)} with {MIN_SPEED:g} m/s or more. A gust's duration is whatever the "
        f"instrument uses. Extreme gusts, such as the 50-year gust, need {MIN_YEARS} complete years, and come from a "
        "Gumbel fit to the squared annual maxima."
    )
    cautions = map(Caution, gust_cautions(site.gusts))
    return Section("Gusts", [_gusts_table(site.gusts), _storms_table(site.main_gusts), method, *cautions])


def _gusts_table(by_height: list[MeasuredGusts]) -> Table:
    periods = RETURN_PERIODS if any(level.return_values is not None for level in by_height) else ()
    header = ["Height", "Gust factor", "Highest gust (m/s)", "Complete years"]
    header += [f"{period}-year (m/s)" for period in periods]
    rows = []
    for level in by_height:
        return_values = np.full(len(periods), np.nan) if level.return_values is None else level.return_values
        seen = [number(level.gust_factor), number(level.highest[0].gust, 1), str(level.complete_years)]
        rows.append([f"{level.height:g} m", *seen, *(number(value, 1) for value in return_values)])
    return Table("Gusts by height", header, rows)


def _storms_table(level: MeasuredGusts) -> Table:
    rows = [
        [
            storm.time[:16].replace("T", " ") + (" UTC" if storm.time.endswith("Z") else ""),
            number(storm.gust, 1),
            number(storm.wind_speed, 1),
            number(storm.direction, 0, "°"),
        ]
        for storm in level.highest
    ]
    caption = f"The highest gusts at {level.height:g} m, more than two days apart"
    return Table(caption, ["Time", "Gust (m/s)", "Mean speed (m/s)", "Wind from"], rows)


def shear(site: SiteSurvey) -> Section | None:
    """Show the mean profile with its power law, and the exponent by group."""
    if site.shear is None:
        return None
    heights, means, exponent = site.shear.heights, site.shear.mean_wind_speed, site.shear.exponent
    curve_heights = np.geomspace(heights[0], heights[-1], 40)
    power_law = np.mean(means / heights**exponent) * curve_heights**exponent
    profiles = [Line("Measured", means, heights, "points"), Line("Power law", power_law, curve_heights)]
    text = (
        f"Shear is the change of wind speed with height. From {span(heights)}, the mean profile has a shear "
        f"exponent of {number(exponent, 3)}, on the {site.shear.count:,} time steps valid at every height used."
    )
    if np.isfinite(site.shear.roughness_length):
        text += (
            f" A log law gives a roughness length of {site.shear.roughness_length:.2g} m and a friction velocity of "
            f"{number(site.shear.friction_velocity, 2, 'm/s')}."
        )
    return shear_section(text, profiles, *by_group(site, site.shear, "Shear exponent"))


def veer(site: SiteSurvey) -> Section | None:
    """Show how the direction turns with height."""
    if site.veer is None:
        return None
    text = (
        "Veer is the change of wind direction with height, and is positive clockwise. From "
        f"{span(site.veer.heights)} it averages {number(site.veer.veer[-1], 1, '°')}, on {site.veer.count:,} "
        f"time steps with winds above {VEER_MIN_SPEED:g} m/s. A wind vane that is out of line looks like veer."
    )
    chart = charts.profile([Line("", site.veer.veer, site.veer.heights, "marked")], "Veer (°)")
    figure = Figure("The mean veer from the lowest wind vane.", chart)
    return Section("Veer", [text, figure, *by_group(site, site.veer, "Veer (°)")])


def availability(site: SiteSurvey) -> Section | None:
    """Show the share of valid speeds in each month and at each height."""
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
    caption = "The share of each month in which the wind speed was measured and passed the quality filters."
    return Section("Data availability", [Figure(caption, chart, wide=True)])


def record_section(site: Provenance) -> Section:
    """Say which files were read, what was assumed, and what was dropped."""
    rows = [["Files", file_names(site.files)], ["Record", period(site)]]
    rows += [["" if position else "Assumptions", text] for position, text in enumerate(site.assumptions)]
    rows.append(["Values dropped", losses(site) or "No row lost a wind speed or a direction."])
    blocks = [Table("", [], rows, prose=True), *_dropped_values(site)]
    return Section("The measurements and their quality control", blocks)


def _dropped_values(site: Provenance) -> list[Table]:
    """List the dropped values. Columns that lost the same counts share a row, as an outage takes dozens at once."""
    by_reason = site.dropped_values
    columns_by_counts: dict[tuple[int, ...], list[str]] = {}
    for column in dict.fromkeys(column for counts in by_reason.values() for column in counts):
        lost = tuple(counts.get(column, 0) for counts in by_reason.values())
        columns_by_counts.setdefault(lost, []).append(column)
    rows = [
        [", ".join(columns_by_counts[lost]), *(f"{count:,}" if count else MISSING for count in lost)]
        for lost in sorted(columns_by_counts, key=sum, reverse=True)
    ]
    header = ["Columns", *(reason.capitalize() for reason in by_reason)]
    return [Table("Values dropped from each column, by reason", header, rows)] if rows else []


def title_of_sites(sites: Sequence[Provenance]) -> str:
    """Name a few sites, and count more."""
    return listed(site.name for site in sites) if len(sites) <= _NAMED_IN_TITLE else f"{len(sites)} measurement sites"


def first_rows(table: Table) -> tuple[Table, list[Section]]:
    """Cut a table of sites to what the first page holds, and give a section with all of it if that is more."""
    if len(table.rows) <= _ON_FIRST_PAGE:
        return table, []
    caption = f'The first {_ON_FIRST_PAGE} of {len(table.rows)} sites; the section "All sites" has the rest'
    return replace(table, caption=caption, rows=table.rows[:_ON_FIRST_PAGE]), [Section("All sites", [table])]


def under_name(name: str, sections: Iterable[Section]) -> list[Section]:
    """Put a site's name before the titles of its sections, for a page of several sites."""
    return [replace(section, title=f"{name}: {section.title}") for section in sections]


def correlations(between: BetweenSites) -> Section:
    """Show the correlation of each pair of sites against their distance."""
    distances = [pair.distance_km for pair in between.pairs]
    curves = [
        Line(quantity.title(), distances, [pair.correlation(quantity) for pair in between.pairs], "points")
        for quantity in QUANTITIES
    ]
    caption = (
        "Each point is a pair of sites. The correlation is Pearson's r, or the circular one for direction. Direction "
        f"and shear count only in winds above {VEER_MIN_SPEED:g} m/s."
    )
    slopes = [
        f"{slope / 100:+.3f} for {name}" for name, slope in between.slope_per_1000_km.items() if np.isfinite(slope)
    ]
    if slopes:
        caption += f" A straight line through the points changes by {listed(slopes)} for every 10 km."
    chart = charts.lines(curves, "Distance (km)", "Correlation", wide=True)
    return Section("Correlation between the sites", [Figure(caption, chart, wide=True), pairs_table(between)])


def site_sections(site: SiteSurvey) -> list[Section]:
    """List one site's sections in their order."""
    sections = [
        availability(site),
        distributions(site),
        whole_year(site),
        shear(site),
        veer(site),
        turbulence(site),
        gusts(site),
        diurnal(site),
        wave_section(site.waves),
        weather_window_section(site.waves),
        record_section(site),
    ]
    return [section for section in sections if section]


def span(heights: Sequence[float] | Array) -> str:
    """Write a range of heights, such as "40 to 80 m"."""
    return f"{heights[0]:g} to {heights[-1]:g} m"


def period(site: Provenance) -> str:
    """Name the place, if it is known, and the record's dates and step."""
    dates = f"{site.start[:10]} to {site.end[:10]}, every {describe_step(site.step_seconds)}"
    if site.latitude is None or site.longitude is None:
        return dates
    return f"{position(site.latitude, site.longitude)}, {dates}"


def file_names(files: Sequence[str]) -> str:
    """Name the first few files, and count the others."""
    names = [file.rsplit("/", 1)[-1] for file in files[:_FILES_NAMED]]
    return listed([*names, f"{len(files) - len(names):,} more"] if len(files) > len(names) else names)


def notes(site: Provenance) -> list[str]:
    """Say what was assumed, and what was dropped."""
    return [*site.assumptions, losses(site)] if site.dropped else site.assumptions


def losses(site: Provenance) -> str:
    """Say what quality control dropped; empty if nothing."""
    by_reason = [
        f'{plural(rows, "row")} as "{reason}"{_worst_column(site.dropped_values.get(reason, {}))}'
        for reason, rows in site.dropped.items()
    ]
    return f"Quality control dropped a speed or a direction from {listed(by_reason)}." if by_reason else ""


def _worst_column(lost: dict[str, int]) -> str:
    if not lost:
        return ""
    worst = max(lost, key=lambda column: lost[column])
    return f" ({lost[worst]:,} in {worst})" if len(lost) > 1 else f" (in {worst})"


def heights_table(site: SiteSurvey) -> Table | None:
    """List the means and fits at each height; None for a site without wind."""
    if not (site.distributions and site.availability and site.whole_year):
        return None
    header = ["Height", "Available (%)", "Mean (m/s)", "Plain mean", "MoMM", "Weibull A", "k", "Power (W/m²)"]
    rows = [
        [
            f"{climate.height:g} m",
            number(100 * site.availability.overall[level], 1),
            number(climate.mean_wind_speed),
            number(climate.unweighted_mean_wind_speed),
            number(site.whole_year.mean_wind_speed[level]),
            number(climate.weibull_scale),
            number(climate.weibull_shape),
            number(climate.power_density, 0),
        ]
        for level, climate in enumerate(site.distributions)
    ]
    return Table("", header, rows)


def pairs_table(between: BetweenSites) -> Table:
    """List the correlations of each pair of sites."""
    rows = [
        [
            " and ".join(pair.sites),
            number(pair.distance_km, 1),
            " and ".join(f"{height:g}" for height in pair.heights),
            f"{pair.count:,} of {describe_step(pair.step_seconds)}",
            *(number(pair.correlation(quantity), 3) for quantity in QUANTITIES),
        ]
        for pair in between.pairs
    ]
    return Table(
        "", ["Sites", "Apart (km)", "Heights (m)", "Time steps", *(f"r of {quantity}" for quantity in QUANTITIES)], rows
    )
