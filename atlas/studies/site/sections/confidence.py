"""The sections on how sure a place's mean wind and energy are."""

import numpy as np

from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.page import Block, Caution, Figure, Section, Table
from windatlas.render.wording import MONTHS, number
from windatlas.studies.findings import Finding
from windatlas.studies.place import Place
from windatlas.studies.site import findings as analysis
from windatlas.studies.site.confidence import limits
from windatlas.studies.site.summary import energy_text


def _table(caption: str, header: list[str], found: Finding) -> Table:
    rows = [[key.capitalize(), *map(number, found[key])] for key in ("upper", "mean", "lower")]
    return Table(caption, header, rows)


def _straying(own: Finding) -> str:
    low, high = (f"{100 * own[side]:+.1f} % (from {own[f'{side}_first_year']})" for side in ("lowest", "highest"))
    return (
        f"A record of only {own['years']} years would have strayed from the whole record's mean by between {low} and "
        f"{high}, over the {own['windows']} such periods that it holds."
    )


def mean_limits(place: Place) -> Section | None:
    found = limits(place)
    blocks: list[Block] = []
    if own := found["mean"]:
        calibration = "the calibration's own uncertainty, but " * place.is_calibrated
        blocks.append(
            f"The long-term mean of {number(own['mean'], 2, 'm/s')} has the 95 % limits {number(own['lower'])} to "
            f"{number(own['upper'])}, from resampling whole years. They hold {calibration}no error of the inputs."
        )
    if own := found["monthly"]:
        blocks.append(_table("95 % limits by month (m/s)", ["Month", *MONTHS], own))
    if own := found["sector"]:
        centres = place.layers["sector"].values
        line = Line("", centres, own["mean"], "marked", (own["lower"], own["upper"]))
        ticks = {float(at): f"{at}°" for at in np.arange(0, 360, 30)}
        chart = charts.lines([line], "Wind from", "Mean wind speed (m/s)", ticks=ticks, wide=True)
        blocks += [
            _table("95 % limits by sector (m/s)", ["Wind from", *(f"{at:g}°" for at in centres)], own),
            Figure("The limits by sector leave out the uncertainty of any calibration.", chart, wide=True),
        ]
    if own := found["short_record"]:
        blocks.append(_straying(own))
    blocks += map(Caution, found["warnings"])
    return Section("How sure the mean is", blocks) if blocks else None


def energy_exceedance(place: Place) -> Section | None:
    found = analysis.energy_exceedance(place)
    if found is None:
        return None
    header = ["Turbine", "P50", *(f"P90 over {years} year{'s' * (years > 1)}" for years in found["years"])]
    rows = [[own["turbine"], *map(energy_text, (own["p50"], *own["p90"]))] for own in found["turbines"]]
    note = (
        "P50 is the same for any period. The mean of a coming period exceeds P90 nine times in ten, given the "
        "variability between years, the record's length and any calibration. Both are gross, with no wake or other "
        "loss, and hold no model or loss uncertainty."
    )
    blocks: list[Block] = [Table("Gross energy a year", header, rows), Caution(note)] if rows else []
    return Section("P50 and P90 energy", [*blocks, *map(Caution, found["warnings"])])
