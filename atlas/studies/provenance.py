"""What a report says of the atlas that it rests on."""

import json
from typing import Any

from windatlas.core.timeaxis import describe_step
from windatlas.geo import crs as crs_
from windatlas.render import wording
from windatlas.render.page import Section, Table
from windatlas.store.atlas import grid_of
from windatlas.store.calibration_sites import LEAST_TO_LEAVE_OUT, CalibrationSites
from windatlas.studies.extrapolation import extrapolated_heights
from windatlas.studies.place import Place

_FILES_NAMED = 3


def description(place: Place) -> list[str]:
    """What the atlas's maker says of it, if anything."""
    attributes = place.layers.attrs
    return [attributes["summary"]] if attributes["summary"] != attributes["history"] else []


def extrapolation(place: Place) -> list[str]:
    """That the wind at the place's height is extrapolated, if it is."""
    if not place.is_extrapolated:
        return []
    beyond = f"the atlas's wind at {_extrapolated_text(place)} lies" if place.is_interpolated else "that height lies"
    return [
        f"The wind at {place.height:g} m is extrapolated: {beyond} beyond the levels of the inputs. No limit or P90 "
        "holds the error of that."
    ]


def _extrapolated_text(place: Place) -> str:
    return ", ".join(f"{height:g}" for height in extrapolated_heights(place.atlas.layers)) + " m"


def _input_text(record: dict[str, Any]) -> str:
    """`record` is one entry of the JSON in the atlas's attribute `inputs`."""
    names = [file["url"].rsplit("/", 1)[-1] for file in record["files"][:_FILES_NAMED]]
    text = ", ".join(names)
    if record["file_count"] > len(names):
        text += f" and {record['file_count'] - len(names)} more"
    if record.get("levels"):
        text += f"; at {', '.join(f'{level:.0f}' for level in record['levels'])} m"
    if record.get("start") and record.get("step_seconds"):
        text += f"; {record['start'][:10]} to {record['end'][:10]}, every {describe_step(record['step_seconds'])}"
    if record.get("period"):
        text += f"; for {record['period'][0]} to {record['period'][1]}"
    return text


def calibration_sites(place: Place) -> Section | None:
    """For an atlas that was calibrated on measurements."""
    calibration = CalibrationSites.from_attributes(place.layers.attrs)
    if calibration is None:
        return None
    header = ["Site", "Place", "From here (km)", "Heights (m)"]
    rows = [
        [
            site.name,
            wording.position(site.latitude, site.longitude),
            f"{site.distance_km(*place.asked):.1f}",
            ", ".join(f"{height:g}" for height in site.heights),
        ]
        for site in calibration.sites
    ]
    if len(rows) < LEAST_TO_LEAVE_OUT:
        errors = f"The error away from a site is unknown, as it takes {LEAST_TO_LEAVE_OUT} sites to measure."
    else:
        errors = (
            "The error of a site's mean speed when it is left out of the calibration shows what to expect between "
            "the sites."
        )
        header += ["Tested at (m)", "Error when left out (%)", "Uncalibrated (%)"]
        for row, site in zip(rows, calibration.sites, strict=True):
            row += [
                f"{site.height:g}",
                f"{site.left_out_error_percent:+.1f}",
                f"{site.uncalibrated_error_percent:+.1f}",
            ]
    text = (
        f"Each site's correction fades to none at {calibration.radius_km:g} km, and this cell gets "
        f"{100 * place.value('calibration_weight'):.0f} % of a full one. The limits hold the uncertainty of the fits, "
        f"but not the error of carrying them to another place or height. {errors}"
    )
    return Section("Sites calibrated on", [text, Table("", header, rows)])


def sources(place: Place) -> Section:
    attributes, grid = place.layers.attrs, grid_of(place.atlas)
    units = "°" if crs_.in_degrees(grid.crs) else f" {crs_.parse(grid.crs).axis_info[0].unit_name}"
    rows = [
        ["Atlas", f"{attributes['title']} ({place.atlas.name})"],
        ["Built", f"{attributes['date_created'][:10]} with {attributes['source']}; build {attributes['build_id']}"],
        ["Grid", f"{grid.nx} x {grid.ny} cells of {grid.dx:g} x {grid.dy:g}{units}; {wording.crs_name(grid.crs)}"],
        *([role.capitalize(), _input_text(record)] for role, record in json.loads(attributes["inputs"]).items()),
    ]
    if extrapolated_heights(place.atlas.layers):
        rows.append(["Extrapolated", f"The wind at {_extrapolated_text(place)}, beyond the levels of the inputs"])
    rows += [[key.capitalize(), attributes[key]] for key in ("attribution", "license") if attributes.get(key)]
    return Section("Sources", [Table("", [], rows, prose=True)])
