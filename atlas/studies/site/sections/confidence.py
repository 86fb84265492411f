"""The sections on how a place's wind varies over the years, and how sure its mean and its energy are."""

from windatlas.core.arrays import ceil_div
from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.page import Block, Figure, Section
from windatlas.render.wording import number
from windatlas.science.longterm import running_means
from windatlas.studies.place import Place
from windatlas.studies.site import assessment_tables
from windatlas.studies.site.assessment import Assessment
from windatlas.studies.site.confidence import Confidence, Limits, ShortRecord
from windatlas.studies.site.sections import values
from windatlas.studies.site.sections.climate import MEAN_LABEL

_MOST_YEAR_TICKS = 7


def long_term(place: Place, confidence: Confidence) -> Section:
    sentences = []
    if confidence.mean:
        sentences.append(_interval(confidence.mean, place.is_calibrated))
    if confidence.short_record:
        sentences.append(_straying(confidence.short_record))
    blocks: list[Block | None] = []
    if place.complete_years:
        running = _running_mean_rows(place)
        table = values.half_table("From year to year", [*values.rows(place, values.YEARS), *running])
        blocks += [_annual_means(place), table]
        if running:
            sentences.append("The running means overlap, so their percentiles describe the record and are no P90.")
    return Section("Long-term mean and variability", [*blocks, " ".join([*sentences, *confidence.warnings])])


def energy_assessment(assessment: Assessment | None) -> Section | None:
    """Its warnings stand on the first page."""
    blocks = assessment_tables.blocks(assessment) if assessment else []
    return Section("P50 to P99 and uncertainty", blocks) if blocks else None


def _interval(limits: Limits[float], is_calibrated: bool) -> str:
    calibration = "the calibration's own uncertainty, but " if is_calibrated else ""
    return (
        f"The long-term mean wind speed is {number(limits.mean, 2, 'm/s')}, with a 95 % confidence interval of "
        f"{number(limits.lower)} to {number(limits.upper, 2, 'm/s')}. That includes {calibration}no error of the "
        "inputs."
    )


def _straying(record: ShortRecord) -> str:
    return (
        f"A record of only {record.years} years would have strayed from the whole record's mean by between "
        f"{100 * record.lowest:+.1f} % (from {record.lowest_first_year}) and "
        f"{100 * record.highest:+.1f} % (from {record.highest_first_year}), "
        f"over the {record.windows} such periods that it holds."
    )


def _running_years(place: Place) -> int | None:
    return int(place.layers["running_mean_min"].attrs["running_years"]) if "running_mean_min" in place.layers else None


def _running_mean_rows(place: Place) -> list[list[str]]:
    if (window := _running_years(place)) is None:
        return []
    speeds = {"lowest": place.value("running_mean_min")}
    if (percentiles := place.layers.get("running_mean_percentile")) is not None:
        speeds |= {f"percentile {float(each['percentile']):g}": float(each) for each in percentiles}
    speeds["highest"] = place.value("running_mean_max")
    return [[f"{window}-year mean, {which}", number(speed, 2, "m/s")] for which, speed in speeds.items()]


def _annual_means(place: Place) -> Figure:
    years, means = place.layers["year"].values, place.annual_means
    curves = [Line("Annual mean", years, means, "marked")]
    if window := _running_years(place):
        running = running_means(means, window)
        curves.append(
            Line(f"{window}-year mean", running_means(years, window), running, "line" if len(running) > 1 else "points")
        )
    ticks = {float(year): str(year) for year in years[:: ceil_div(len(years), _MOST_YEAR_TICKS)]}
    chart = charts.lines(curves, "Year", MEAN_LABEL, ticks=ticks)
    return Figure("The mean of each complete year; the axis does not start at zero.", chart)
