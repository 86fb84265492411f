"""The sections on how sure a place's mean wind and energy are."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.wording import plural
from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.page import Block, Caution, Figure, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.studies.place import Place
from windatlas.studies.site import assessment_tables
from windatlas.studies.site.assessment import Assessment
from windatlas.studies.site.assessment_tables import energy_text
from windatlas.studies.site.confidence import Confidence, Limits, ShortRecord
from windatlas.studies.site.exceedance import Exceedance
from windatlas.tables.rotor import rotor_caution


def mean_limits(place: Place, confidence: Confidence) -> Section | None:
    blocks: list[Block] = []
    if confidence.mean:
        blocks.append(_overall(confidence.mean, place.is_calibrated))
    if np.isfinite(percent := place.value("calibration_uncertainty")):
        blocks.append(
            f"The calibration leaves the mean uncertain by {number(percent, 1, '%')} (one standard deviation)."
        )
    if confidence.monthly:
        blocks.append(_table("95 % limits by month (m/s)", ["Month", *MONTHS], confidence.monthly))
    if confidence.sector:
        blocks += _by_sector(place.layers["sector"].values, confidence.sector)
    if confidence.short_record:
        blocks.append(_straying(confidence.short_record))
    blocks += map(Caution, confidence.warnings)
    return Section("How sure the mean is", blocks) if blocks else None


def energy_assessment(assessment: Assessment | None) -> Section | None:
    if assessment is None:
        return None
    return Section("P50 to P99 energy", [*assessment_tables.blocks(assessment), *map(Caution, assessment.warnings)])


def energy_exceedance(place: Place, exceedance: Exceedance | None, assessment: Assessment | None) -> Section | None:
    """Every turbine side by side, as the layer `annual_energy_p90` has them."""
    if exceedance is None or assessment is None or not exceedance.turbines:
        return None
    header = ["Turbine", "P50", *(f"P90 over {plural(years, 'year')}" for years in exceedance.years)]
    rows = [[row.turbine, energy_text(row.p50), *map(energy_text, row.p90)] for row in exceedance.turbines]
    note = (
        "P50 is the same for any period. The mean of a coming period exceeds P90 nine times in ten, given the "
        "variability between years, the record's length and any calibration. Both are gross, with no wake or other "
        "loss, and hold no model or loss uncertainty, nor your own."
    )
    others = [row.turbine for row in exceedance.turbines if row.turbine != assessment.turbine]
    cautions = [note, *filter(None, (rotor_caution(name, place.height) for name in others))]
    table = Table("Gross energy a year", header, rows)
    return Section("Gross P50 and P90 by turbine", [table, *map(Caution, cautions)])


def _overall(limits: Limits[float], is_calibrated: bool) -> str:
    calibration = "the calibration's own uncertainty, but " if is_calibrated else ""
    return (
        f"The long-term mean of {number(limits.mean, 2, 'm/s')} has the 95 % limits {number(limits.lower)} to "
        f"{number(limits.upper)}, from resampling whole years. They hold {calibration}no error of the inputs."
    )


def _table(caption: str, header: list[str], limits: Limits[list[float]] | Limits[Array]) -> Table:
    rows = {"Upper": limits.upper, "Mean": limits.mean, "Lower": limits.lower}
    return Table(caption, header, [[label, *map(number, speeds)] for label, speeds in rows.items()])


def _by_sector(centres: Array, limits: Limits[Array]) -> list[Block]:
    line = Line("", centres, limits.mean, "marked", band=(limits.lower, limits.upper))
    ticks = {float(direction): f"{direction}°" for direction in range(0, 360, 30)}
    chart = charts.lines([line], "Wind from", "Mean wind speed (m/s)", ticks=ticks, wide=True)
    return [
        _table("95 % limits by sector (m/s)", ["Wind from", *(f"{centre:g}°" for centre in centres)], limits),
        Figure("The limits by sector leave out the uncertainty of any calibration.", chart, wide=True),
    ]


def _straying(record: ShortRecord) -> str:
    return (
        f"A record of only {record.years} years would have strayed from the whole record's mean by between "
        f"{100 * record.lowest:+.1f} % (from {record.lowest_first_year}) and "
        f"{100 * record.highest:+.1f} % (from {record.highest_first_year}), "
        f"over the {record.windows} such periods that it holds."
    )
