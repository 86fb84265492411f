"""The survey's page. Each section takes one site's findings, and gives None where they hold nothing for it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from windatlas.core.arrays import ceil_div
from windatlas.core.timeaxis import DAY, describe_step
from windatlas.render import charts
from windatlas.render.charts import SPEED_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Page, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.science.extremes import MIN_YEARS
from windatlas.science.shear import VEER_MIN_SPEED
from windatlas.science.weibull import Weibull
from windatlas.studies.findings import Finding
from windatlas.studies.footprint import sections as footprint
from windatlas.studies.survey import summary
from windatlas.studies.survey.between import QUANTITIES
from windatlas.studies.survey.climate import LAND_FETCH_KM
from windatlas.studies.survey.gustiness import LEAST_SPEED
from windatlas.studies.survey.summary import COORDINATES, at_main, span

MEAN_LABEL = "Mean wind speed (m/s)"
HOUR_TICKS = {float(hour): f"{hour:02}" for hour in range(0, 25, 3)}
SECTOR_LABELS = [f"{centre:g}" for centre in COORDINATES["sector"]]


def _by_hour(site: Finding, curves: dict[str, Any], label: str) -> str:
    lines = [
        Line(name, np.flatnonzero(np.isfinite(own)), own[np.isfinite(own)], "marked") for name, own in curves.items()
    ]
    clock = "UTC" if site["time_zone_known"] else "the file's clock"
    return charts.lines([own for own in lines if len(own.x)], f"Hour ({clock})", label, ticks=HOUR_TICKS)


def _by_groups(site: Finding, found: Finding, label: str) -> list[Block]:
    blocks: list[Block] = []
    if "by_sector" in found:
        chart = charts.bars(
            SECTOR_LABELS, {"": found["by_sector"]}, f"Direction near {site['main_height']:g} m (°)", label
        )
        blocks.append(Figure("By sector.", chart))
    if site["step_seconds"] < DAY:
        blocks.append(Figure("By hour.", _by_hour(site, {"": found["by_hour"]}, label)))
    return [
        *blocks,
        Figure("By season.", charts.bars(COORDINATES["season"], {"": found["by_season"]}, "Season", label)),
    ]


def rose_and_histogram(climate: Finding, label: str) -> list[Block]:
    fit = Weibull(np.array(climate["weibull_scale"]), np.array(climate["weibull_shape"]))
    name, at = f"Weibull: {number(fit.scale, 2, 'm/s')}, shape {number(fit.shape)}", f"at {climate['height']:g} m"
    speeds = Figure(
        f"How often each speed occurs {at}.", charts.histogram(climate["speed_frequency"], {name: fit}, label)
    )
    if "wind_rose" not in climate:
        return [speeds]
    rows = [
        ["Share of time (%)", *(number(100 * own, 1) for own in climate["sector_frequency"])],
        ["Mean (m/s)", *map(number, climate["sector_mean_wind_speed"])],
        ["Weibull scale", *map(number, climate["sector_weibull_scale"])],
        ["Weibull shape", *map(number, climate["sector_weibull_shape"])],
    ]
    rose = Figure(f"Where the wind comes from {at}.", charts.rose(climate["wind_rose"]))
    blocks: list[Block] = [rose, speeds, Table("", ["Wind from (°)", *SECTOR_LABELS], rows)]
    if (lost := 100 * (1 - climate["direction_coverage"])) >= 0.05:
        blocks.append(Caution(f"{lost:.1f} % of the speeds have no direction, and are not in the rose or its table."))
    return blocks


def availability(site: Finding) -> Section | None:
    if not (found := site["availability"]):
        return None
    months, heights = found["months"], found["heights"]
    with charts.styled_figure((9.0, 1.3 + 0.16 * min(len(heights), 20))) as figure:
        axes = figure.add_subplot(ylabel="Height (m)")
        shown = axes.imshow(100 * found["by_month"], "Blues", vmin=0, vmax=100, aspect="auto", origin="lower")
        every, rows = ceil_div(len(months), 11), ceil_div(len(heights), 20)
        axes.set_xticks(range(0, len(months), every), months[::every])
        axes.set_yticks(range(0, len(heights), rows), [f"{height:g}" for height in heights[::rows]])
        figure.colorbar(shown, label="%", aspect=8, pad=0.02)
        chart = charts.inline_svg(figure)
    return Section(
        "Availability", [Figure("The share of each month with a speed that passed the filters.", chart, True)]
    )


def distributions(site: Finding) -> Section | None:
    if not site["distributions"]:
        return None
    method = (
        "Calendar months are weighted so that no season counts twice, except in the unweighted mean. Weibull fits are "
        "by moments, and the power density is for air of 1.225 kg/m³. Directions are the nearest working vane's."
    )
    figures = rose_and_histogram(at_main(site, "distributions"), "Measured")
    return Section("Speed and direction", [summary.heights_table(site), method, *figures])


def whole_year(site: Finding) -> Section | None:
    if not (found := site["whole_year"]):
        return None
    rows = [
        [f"{height:g} m", *map(number, means), number(year)]
        for height, means, year in zip(
            found["heights"], found["monthly_mean_wind_speed"], found["mean_wind_speed"], strict=True
        )
    ]
    method = (
        "Each calendar month counts by its length, and needs half a month of values. That balances the seasons; "
        "it does not correct to the long term, as windatlas validate does."
    )
    return Section("A seasonally whole year", [Table("", ["Mean (m/s)", *MONTHS, "Year"], rows), method])


def shear(site: Finding) -> Section | None:
    if not (found := site["shear"]):
        return None
    heights, means, exponent = found["heights"], found["mean_wind_speed"], found["exponent"]
    between = np.geomspace(heights[0], heights[-1], 40)
    power_law = np.mean(means / heights**exponent) * between**exponent
    curves = [Line("Measured", means, heights, "points"), Line("Power law", power_law, between)]
    text = (
        f"From {span(heights)}, on the {found['count']:,} steps valid at all of these heights, the mean profile has "
        f"the exponent {number(exponent, 3)}."
    )
    if np.isfinite(found["roughness_length"]):
        text += (
            f" A log law gives a roughness length of {found['roughness_length']:.2g} m and a friction velocity of "
            f"{number(found['friction_velocity'], 2, 'm/s')}."
        )
    profile = Figure("The mean profile.", charts.profile(curves))
    return Section("Shear", [text, profile, *_by_groups(site, found, "Shear exponent")])


def veer(site: Finding) -> Section | None:
    if not (found := site["veer"]):
        return None
    text = (
        f"From {span(found['heights'])}, positive clockwise, on {found['count']:,} steps with winds above "
        f"{VEER_MIN_SPEED:g} m/s. A vane that is out of line looks like veer."
    )
    profile = charts.profile([Line("", found["veer"], found["heights"], "marked")], "Veer (°)")
    return Section("Veer", [text, Figure("From the lowest vane.", profile), *_by_groups(site, found, "Veer (°)")])


def turbulence(site: Finding) -> Section | None:
    if not (found := site["turbulence"]):
        return None
    label = "Turbulence intensity"
    names = {"mean": "Mean", "mean_at_15": "Mean at 15 m/s", "representative_at_15": "Representative at 15 m/s"}
    rows = [[name, *(number(own, 3) for own in found[key])] for key, name in names.items()]
    curves = [
        Line(key.title(), found["speed"], found[f"{key}_by_speed"], "marked") for key in ("mean", "representative")
    ]
    text = (
        f"The standard deviation within each step over its mean, from {LEAST_SPEED:g} m/s, with no trend removed; the "
        f"figures are for {found['height']:g} m. Representative is the mean plus 1.28 standard deviations. Design "
        "standards assume a cup and 10 minutes; a lidar's value differs, above all on a buoy."
    )
    by_speed = Figure("By speed.", charts.lines(curves, SPEED_LABEL, label, from_zero=True))
    table = Table("", ["Height", *(f"{height:g} m" for height in found["heights"])], rows)
    return Section(label, [text, table, by_speed, *_by_groups(site, found, label)])


def gusts(site: Finding) -> Section | None:
    if not site["gusts"]:
        return None
    main, fitted = at_main(site, "gusts"), any(own["return_values"] is not None for own in site["gusts"])
    periods = main["return_periods"] if fitted else ()
    header = ["Height", "Gust factor", "Highest (m/s)", "Complete years", *(f"{own}-year (m/s)" for own in periods)]
    rows = []
    for own in site["gusts"]:
        values = [None] * len(periods) if own["return_values"] is None else own["return_values"]
        seen = [number(own["gust_factor"]), number(own["highest"][0]["gust"], 1), str(own["complete_years"])]
        rows.append([f"{own['height']:g} m", *seen, *(number(value, 1) for value in values)])
    highest = [
        [
            own["time"].replace("T", " "),
            number(own["gust"], 1),
            number(own["wind_speed"], 1),
            number(own["direction"], 0, "°"),
        ]
        for own in main["highest"]
    ]
    text = (
        f"The gust factor is the mean of gust over speed, in steps of {describe_step(site['step_seconds'])} with "
        f"{LEAST_SPEED:g} m/s or more. A gust lasts as long as the instrument takes it to. Return values need "
        f"{MIN_YEARS} complete years, and are Gumbel's for the squared annual maxima."
    )
    caption = f"The highest gusts at {main['height']:g} m, more than two days apart"
    storms = Table(caption, ["Time", "Gust (m/s)", "Mean (m/s)", "From"], highest)
    return Section("Gusts", [text, Table("", header, rows), storms, *map(Caution, summary.gust_cautions(site))])


def diurnal(site: Finding) -> Section | None:
    if not (found := site["diurnal"]):
        return None
    curves = dict(zip(COORDINATES["season"], found["by_season"], strict=True)) | {"All": found["mean_wind_speed"]}
    caption = f"By season, at {site['main_height']:g} m; the axis does not start at zero."
    blocks: list[Block] = [Figure(caption, _by_hour(site, curves, MEAN_LABEL))]
    if not (fetch := site["fetch"]):
        blocks.append("To tell land fetch from sea fetch takes a direction and the place (--lat and --lon).")
    elif fetch["on_land"]:
        blocks.append("The site is on land, so all of its wind has a land fetch.")
    else:
        land = ", ".join(f"{centre:g}°" for centre in fetch["land_sectors"]) or "none"
        curves = {"From the sea": fetch["diurnal_from_sea"], "From land": fetch["diurnal_from_land"]}
        caption = f"By fetch. Sectors with land within {LAND_FETCH_KM:g} km: {land}."
        blocks.append(Figure(caption, _by_hour(site, curves, MEAN_LABEL)))
    return Section("Through the day", blocks)


def record(site: Finding) -> Section:
    """What was read, assumed and dropped."""
    names = [file.rsplit("/", 1)[-1] for file in site["files"]]
    files = ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
    rows = [["Files", files], ["Record", summary.period(site)], ["Notes", " ".join(summary.notes(site)) or "None."]]
    for reason, columns in site["dropped_values"].items():
        rows.append([f"Values dropped: {reason}", "; ".join(f"{name}: {count:,}" for name, count in columns.items())])
    return Section("The measurements", [Table("", [], rows, prose=True)])


SECTIONS: list[Callable[[Finding], Section | None]] = [
    availability,
    distributions,
    whole_year,
    shear,
    veer,
    turbulence,
    gusts,
    diurnal,
    lambda site: footprint.waves(site["waves"]),
    lambda site: footprint.weather_windows(site["waves"]),
    record,
]


def between_sites(found: Finding) -> Section:
    distances = [own["distance_km"] for own in found["pairs"]]
    curves = [Line(key.title(), distances, [own[key] for own in found["pairs"]], "points") for key in QUANTITIES]
    slopes = ", ".join(f"{key} {own:+.2f}" for key, own in found["slope_per_1000_km"].items() if np.isfinite(own))
    caption = f"Pearson's r; for direction, circular. Direction and shear count above {VEER_MIN_SPEED:g} m/s."
    caption += f" Change per 1000 km: {slopes}." * bool(slopes)
    chart = charts.lines(curves, "Distance (km)", "Correlation", wide=True)
    return Section("Between sites", [Figure(caption, chart, wide=True), summary.pairs_table(found)])


def under_name(site: Finding, sections: Iterable[Section | None]) -> list[Section]:
    """For a page of several sites."""
    return [replace(own, title=f"{site['name']}: {own.title.lower()}") for own in sections if own]


def page(sites: Sequence[Finding], between: Finding | None) -> Page:
    if len(sites) == 1:
        site = sites[0]
        sections = [section for make in SECTIONS if (section := make(site))]
        return Page(f"Measurements at {site['name']}", summary.period(site), summary.key_figures(site), sections)
    figures = [replace(own, label=site["name"]) for site in sites for own in summary.key_figures(site)[:1]]
    sections = [own for site in sites for own in under_name(site, (make(site) for make in SECTIONS))]
    title, subtitle = f"Measurements at {len(sites)} sites", "Mean wind speeds, each over the site's own period"
    return Page(title, subtitle, figures, [between_sites(between), *sections] if between else sections)
