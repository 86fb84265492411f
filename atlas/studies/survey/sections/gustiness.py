"""Turbulence intensity and gusts."""

from dataclasses import replace

import numpy as np

from windatlas.core.timeaxis import describe_step
from windatlas.render import resource_charts
from windatlas.render.page import Caution, Figure, Note, Section, Table
from windatlas.render.wording import number
from windatlas.science.design_wind import DESIGN_STEP
from windatlas.science.extremes import MIN_YEARS
from windatlas.studies.survey.findings import SiteSurvey
from windatlas.studies.survey.gustiness import MIN_SPEED, RETURN_PERIODS, Gusts, Turbulence, gust_cautions
from windatlas.studies.survey.sections.by_group import by_group


def turbulence(site: SiteSurvey) -> Section | None:
    intensity, label = site.turbulence, "Turbulence intensity"
    if intensity is None:
        return None
    text, by_speed, by_height = turbulence_by_speed(intensity, site.step_seconds)
    return Section(label, [text, replace(by_height, half=False), by_speed, *by_group(site, intensity, label)])


def turbulence_by_speed(intensity: Turbulence, step_seconds: int) -> tuple[str, Figure, Table]:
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
    chart = resource_charts.turbulence_against_iec(
        intensity.speed, intensity.mean_by_speed, intensity.representative_by_speed
    )
    caption = (
        f"Turbulence intensity by wind speed at {intensity.height:g} m. The grey curves are the representative values "
        "that turbines of the IEC categories A+ to C are designed for. Wakes would add to the site's turbulence."
    )
    if step_seconds != DESIGN_STEP:
        caption += f" The curves are for steps of 10 minutes, and these are of {describe_step(step_seconds)}."
    return text, Figure(caption, chart), table


def gusts(site: SiteSurvey) -> Section | None:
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


def _gusts_table(by_height: list[Gusts]) -> Table:
    periods = RETURN_PERIODS if any(level.return_values is not None for level in by_height) else ()
    header = ["Height", "Gust factor", "Highest gust (m/s)", "Complete years"]
    header += [f"{period}-year (m/s)" for period in periods]
    rows = []
    for level in by_height:
        return_values = np.full(len(periods), np.nan) if level.return_values is None else level.return_values
        seen = [number(level.gust_factor), number(level.highest[0].gust, 1), str(level.complete_years)]
        rows.append([f"{level.height:g} m", *seen, *(number(value, 1) for value in return_values)])
    return Table("Gusts by height", header, rows)


def _storms_table(level: Gusts) -> Table:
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
