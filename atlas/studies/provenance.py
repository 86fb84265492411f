"""What a report says of the atlas that it rests on."""

from windatlas.core.timeaxis import describe_step
from windatlas.geo import crs as crs_
from windatlas.published.atlas import Atlas, axis_of, grid_of
from windatlas.published.series import LEAST_TO_LEAVE_OUT, CalibrationSites
from windatlas.render import wording
from windatlas.render.page import Section, Table
from windatlas.studies.credit import Credit
from windatlas.studies.extrapolation import extrapolated_heights
from windatlas.studies.method_words import Method, heights_text
from windatlas.studies.place import Place

_CREDIT_LABELS = {"attribution": "Attribution", "license": "Licence"}


def description(place: Place) -> list[str]:
    """What the atlas's maker says of it, if anything."""
    attributes = place.layers.attrs
    return [attributes["summary"]] if attributes["summary"] != attributes["history"] else []


def basis(atlas: Atlas) -> str:
    """One sentence for a first page: the record behind the figures, and whether it is calibrated."""
    axis, method = axis_of(atlas), Method(atlas.layers)
    origin = " derived from sea-level pressure" if method.is_from_pressure else ""
    step = describe_step(axis.step).removeprefix("1 ")
    return f"The atlas holds wind{origin} for every {step} from {axis}, and is {method.calibration_in_brief}."


def credit(atlas: Atlas) -> str:
    """For `Page.credit`; empty where the atlas states neither attribution nor licence."""
    stated = Credit.of(atlas.layers.attrs).stated()
    return " ".join(f"{_CREDIT_LABELS[key]}: {text.rstrip('.')}." for key, text in stated.items())


def extrapolation(place: Place) -> list[str]:
    """That the wind at the place's height is extrapolated, if it is."""
    if not place.is_extrapolated:
        return []
    beyond = "that height lies"
    if place.is_interpolated:
        beyond = f"the atlas's wind at {heights_text(extrapolated_heights(place.atlas.layers))} lies"
    return [
        f"The wind at {place.height:g} m is extrapolated, because {beyond} beyond the levels of the inputs. No "
        "confidence interval or P90 includes the error of that."
    ]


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
        errors = f"The error away from a site is not known, because it takes {LEAST_TO_LEAVE_OUT} sites to measure it."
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
        f"{100 * place.value('calibration_weight'):.0f} % of a full one. The confidence intervals include the "
        f"uncertainty of the fits, but not the error of carrying them to another place or height. {errors}"
    )
    return Section("Calibration sites", [text, Table("", header, rows)])


def sources(place: Place) -> Section:
    """The same for every place in an atlas."""
    atlas = place.atlas
    attributes, method = atlas.layers.attrs, Method(atlas.layers)
    built = f"was built on {attributes['date_created'][:10]} with {attributes['source']}"
    name = "" if attributes["title"] == atlas.name else f" ({atlas.name})"
    rows = {
        "Atlas": f'The atlas "{attributes["title"]}"{name} {built}, as build {attributes["build_id"]}.',
        "Period": f"The atlas runs from {axis_of(atlas)}, in time steps of {describe_step(axis_of(atlas).step)}.",
        "Source": method.source(),
        "Calibration": method.calibration(),
        "Heights": method.heights(),
        "Grid": _grid_text(atlas),
        "Fits": method.fits(),
        **method.further_records(),
        **{_CREDIT_LABELS[key]: text for key, text in Credit.of(attributes).stated().items()},
    }
    return Section("Sources and method of the atlas", [Table("", [], list(rows.items()), prose=True)])


def _grid_text(atlas: Atlas) -> str:
    grid = grid_of(atlas)
    units = "°" if crs_.in_degrees(grid.crs) else f" {crs_.parse(grid.crs).axis_info[0].unit_name}s"
    cells = "one cell" if grid.whole.size == 1 else f"{grid.nx} by {grid.ny} cells"
    return f"The grid has {cells} of {grid.dx:g} by {grid.dy:g}{units}, in {wording.crs_name(grid.crs)}."
