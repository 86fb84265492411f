"""The sections on what a site report rests on: the calibration at the place, the definitions, and the limits."""

import json

import numpy as np

from windatlas.core.timeaxis import DAY, REAL_CALENDAR
from windatlas.render.page import Block, Caution, Note, Section, Table
from windatlas.render.wording import number
from windatlas.science.directions import sector_centres
from windatlas.studies.place import Place
from windatlas.studies.site.sections import values

# A heading and its text, for an atlas that has the layer. A layer's own `method` speaks in settings' names.
_DEFINITIONS = {
    "mean_wind_speed": (
        "Means",
        "Means use every valid time step, with calendar months weighted so that no season counts twice. A single year "
        "or month counts as complete when it has 90 % of its time steps.",
    ),
    "power_density": (
        "Power density",
        "It is the mean of half the air density times the cube of the speed. The density is that of dry air, from the "
        "source's temperature and pressure if it has them, and otherwise 1.225 kg/m³.",
    ),
    "mean_wind_speed_lower": (
        "Confidence intervals",
        "They come from a bias-corrected bootstrap of 1,000 resamples of whole years, widened for the record's length "
        "and persistence. They include the uncertainty of any calibration's fit, but no error of the source or the "
        "reference.",
    ),
    "interannual_variability": (
        "Variability and trend",
        "The interannual variability is the standard deviation of the annual means over their mean. A trend is their "
        "least-squares slope, and its p-value allows for persistence. Reanalyses also drift as observations change.",
    ),
    "annual_energy": (
        "The atlas's turbines",
        "Each power curve is applied at every time step to the speed at standard air density, for a year of 8,766 "
        "hours. The capacity factor is the mean power over the curve's highest.",
    ),
    "return_value_10min": (
        "10-minute extremes",
        "A spectral correction (Larsén et al., 2012) restores the short-period variance that the source lacks. It "
        "adds no storm that the source misses, such as a downburst or a tropical cyclone's core.",
    ),
}
_TRANSFORMATION = {
    "calibration_scale": ("Scale", 3),
    "calibration_exponent": ("Exponent", 3),
    "calibration_veer": ("Turn (°)", 1),
}


def calibration(place: Place) -> Section | None:
    if not place.is_calibrated:
        return None
    # The cross-validated error overstates, so it shows only where there is no uncertainty to take its place.
    has_uncertainty = np.isfinite(place.value("calibration_uncertainty"))
    shown = [value for value in values.CALIBRATION if not (has_uncertainty and value.layer == "calibration_error")]
    table = values.half_table(f"At {place.height:g} m", values.rows(place, shown))
    formula = "The calibrated speed is the scale times the source's speed in m/s"
    if "calibration_exponent" in place.layers:
        formula += " raised to the exponent"
    if "calibration_monthly_factor" in place.layers:
        formula += ", times factors for the season and the hour"
    return Section("Calibration at this place", [table, _transformation(place), Note(f"{formula}.")])


def _transformation(place: Place) -> Table:
    count = place.layers.sizes["calibration_sector"]
    columns = {"Wind from": [f"{centre:g}°" for centre in sector_centres(count)] if count > 1 else ["All directions"]}
    for layer, (label, digits) in _TRANSFORMATION.items():
        if layer in place.layers:
            columns[label] = [number(value, digits) for value in place.layers[layer].values]
    return Table.of_columns("The correction", columns, half=True)


def definitions(place: Place) -> Section:
    rows = [row for layer, row in _DEFINITIONS.items() if layer in place.layers]
    return Section("How the figures are worked out", [Table("", [], rows, prose=True)])


def limits(place: Place) -> Section:
    sentences = [
        "These are modelled winds that stand for a whole cell, not measurements at a point. Terrain, obstacles and "
        "wakes count only as far as the inputs include them. The past record is no forecast."
    ]
    if not place.is_calibrated:
        where = " this far from its sites" if "calibration_weight" in place.layers else ""
        sentences.append(
            f"The atlas is not calibrated{where}, so it has its source's resolution and bias, however fine its grid."
        )
    if not place.series:
        sentences.append(
            "The atlas stores no series, so the report has no spells, no list of storms, no energy rose, no chart by "
            "month and hour, and no shear or veer by sector."
        )
    if place.axis.step >= DAY:
        sentences.append("A time step of a day or more hides the diurnal cycle, and short calms and storms.")
    if place.axis.calendar != REAL_CALENDAR:
        sentences.append(f"Dates are in a model's {place.axis.calendar} calendar, and are not real days.")
    blocks: list[Block] = [" ".join(sentences)]
    warnings = json.loads(place.layers.attrs["warnings"])
    # Which layers were left out concerns the atlas's maker more than the report's reader.
    left_out = [warning for warning in warnings if warning.startswith("Left out")]
    blocks += [Caution(f"The build warned: {warning}") for warning in warnings if warning not in left_out]
    if left_out:
        blocks.append(Note(f"The atlas lacks some layers. {' '.join(left_out)}"))
    return Section("Limits of this report", blocks)
