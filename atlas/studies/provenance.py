"""What a report says of the atlas that it rests on: the method, the inputs and their credit."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import xarray as xr

from windatlas.core import wording
from windatlas.core.timeaxis import describe_step
from windatlas.core.wording import MONTHS, listed, one_line, plural
from windatlas.geo import crs as crs_
from windatlas.geo.crs import crs_name
from windatlas.published.atlas import Atlas, axis_of, grid_of
from windatlas.published.series import LEAST_TO_LEAVE_OUT, CalibrationSites
from windatlas.render.page import Section, Table
from windatlas.sources.cf.parents import Parents, describe_parents, inherits_calibration, stored_parents
from windatlas.studies.place import Place, extrapolated_heights

_FILES_NAMED = 3
_WEIBULL_FITS = {
    "moments": "by the method of moments, which keeps the mean speed and its variance",
    "wasp": "as in WAsP, which keeps the wind's energy and the share of speeds above the mean",
    "likelihood": "by maximum likelihood",
    "plot": "by least squares on a Weibull plot, from 4 m/s to the 99th percentile",
}
_EXTREME_FITS = {
    "gumbel": "a Gumbel distribution, fitted by L-moments to the squares of the annual maxima",
    "gev-pwm": "a generalised extreme value (GEV) distribution, fitted by L-moments to the annual maxima",
    "gev-moments": "a generalised extreme value (GEV) distribution, fitted by moments to the annual maxima",
    "gev-likelihood": "a generalised extreme value (GEV) distribution, fitted by maximum likelihood to annual maxima",
}
_SEA_ROUGHNESS = {"charnock": "grows with the wind (Charnock's relation)", "waves": "follows the waves"}
_STABILITY = {
    "neutral": "The air is taken to be neutrally stable.",
    "wasp": "Over sea, the profile has a mean correction for stability.",
    "temperature": "Over sea, the stability follows the temperatures of air and sea at each step.",
}
_CREDIT_LABELS = {"attribution": "Attribution", "license": "Licence"}


@dataclass(frozen=True)
class Credit:
    """The credit that an atlas's data call for. Either part is None where its settings gave none."""

    attribution: str | None
    license: str | None

    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> Self:
        return cls(attribution=attributes.get("attribution") or None, license=attributes.get("license") or None)

    def stated(self) -> dict[str, str]:
        """Give the parts that there are, by the names of their attributes."""
        return {key: text for key, text in vars(self).items() if text}

    def lines(self, atlas_name: str) -> list[str]:
        """Write a line for each part, for a terminal."""
        return [one_line(f"{key.capitalize()} of {atlas_name}: {text}") for key, text in self.stated().items()]


def heights_text(heights: list[float]) -> str:
    """Write heights such as "10 and 100 m"."""
    return f"{listed(f'{round(height, 1):g}' for height in heights)} m"


@dataclass(frozen=True, eq=False)
class MethodDescription:
    """How an atlas was made, in sentences, from the settings and inputs that its `layers` record."""

    layers: xr.Dataset

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return dict(json.loads(self.layers.attrs["settings"]))

    @cached_property
    def _inputs(self) -> dict[str, dict[str, Any]]:
        return dict(json.loads(self.layers.attrs["inputs"]))

    @property
    def is_from_pressure(self) -> bool:
        return bool(self._settings["source"].get("kind") == "pressure")

    @cached_property
    def _parents(self) -> Parents:
        return stored_parents(self.layers.attrs)

    @property
    def rests_on_pressure(self) -> bool:
        """Whether the wind was derived from pressure, by this atlas or by one that is its source."""
        return self.is_from_pressure or any(parent.is_from_pressure for parent in self._parents.get("source", ()))

    @property
    def _reference_kind(self) -> str | None:
        return self._settings["reference"].get("kind", "wind") if "reference" in self._settings else None

    @property
    def calibration_in_brief(self) -> str:
        """The words that end the sentence "The atlas is"."""
        return {
            None: "calibrated only as its source was" if inherits_calibration(self._parents) else "not calibrated",
            "wind": "calibrated against a reference record",
            "map": "scaled to a map of mean wind speed",
            "measurements": "calibrated on measurements",
        }[self._reference_kind]

    def source(self) -> str:
        """Say where the wind comes from."""
        if not self.is_from_pressure:
            text = f"The wind comes from {self._record('source')}."
            exponent = self._settings["source"].get("shear_exponent")
            if exponent is not None and len(self._inputs["source"]["levels"]) == 1:
                text += f" A power law with a shear exponent of {exponent:g} carries it to other heights."
            return text
        chosen = self._settings["pressure"]
        sea = _SEA_ROUGHNESS.get(chosen["sea_roughness"]) or f"is {chosen['sea_roughness']:g} m"
        coast = " Near an upwind coast, the land's profile holds aloft." if chosen["coastal_discontinuity"] else ""
        return (
            f"The wind is derived from the sea-level pressure in {self._record('source')}, by the geostrophic drag "
            f"law and a logarithmic profile. The roughness length is {chosen['land_roughness']:g} m on land, and at "
            f"sea it {sea}. {_STABILITY[chosen['stability']]}{coast}"
        )

    def calibration(self) -> str:
        """Say whether and how the wind was calibrated."""
        kind = self._reference_kind
        if kind is None and inherits_calibration(self._parents):
            return "The atlas has no calibration of its own, and keeps that of the atlas that is its source."
        if kind is None:
            return "The atlas is not calibrated, so it keeps any bias of its source."
        reference = self._record("reference")
        if kind == "map":
            return f"Each cell's speeds are scaled by one factor, to match the map of mean wind speed in {reference}."
        if kind == "measurements":
            return (
                f"The atlas is calibrated on the measurements in {reference}. {self._transformation()} Each site's "
                "correction fades with the distance from it."
            )
        return f"Each cell is calibrated against the reference in {reference}. {self._transformation()}"

    def _transformation(self) -> str:
        chosen = self._settings["calibration"]
        method = chosen.get("method", "weibull")  # an atlas that names none had no choice
        if method not in ("weibull", "refined"):
            return f'The method is "{method}".'
        text = "A Weibull transformation gives the source's speeds the reference's distribution over their shared time"
        if method == "refined":
            return f"{text}, and is refined for wind direction, season, hour of the day and strong winds."
        return f"{text}, in each of {chosen['sectors']} direction sectors." if chosen["sectors"] > 1 else f"{text}."

    def parents(self) -> dict[str, str]:
        """Say how the atlases were made that are the source or the reference, if there are any."""
        return {"Built from": " ".join(describe_parents(self._parents))} if self._parents else {}

    def heights(self) -> str:
        """Say which heights the atlas holds, and which of them are extrapolated."""
        text = f"The atlas holds the wind at {heights_text(self.layers['height'].values.tolist())}."
        if beyond := extrapolated_heights(self.layers):
            text += f" The wind at {heights_text(beyond)}, beyond the levels of the inputs, is extrapolated."
        return text

    def fits(self) -> str:
        """Say how the Weibull distributions and the extremes were fitted."""
        text = f"Weibull distributions are fitted {_WEIBULL_FITS[self.layers['weibull_scale'].attrs['weibull_fit']]}."
        if "return_value" not in self.layers:
            return text
        attributes = self.layers["return_value"].attrs
        text += f" Extreme winds come from {_EXTREME_FITS[attributes.get('extreme_fit', 'gumbel')]}."
        if (first_month := attributes.get("year_start_month", 1)) > 1:
            text += f" Years of maxima start on 1 {MONTHS[first_month - 1]}."
        return text

    def further_records(self) -> dict[str, str]:
        """Say where the other records come from, such as gusts and waves."""
        roles = [role for role in self._inputs if role not in ("source", "reference")]
        return {role.capitalize(): f"The {role} come from {self._record(role)}." for role in roles}

    def _record(self, role: str) -> str:
        """Name an input's files, and in brackets what they hold."""
        record = self._inputs[role]
        names = [file["url"].rstrip("/").rsplit("/", 1)[-1] for file in record["files"][:_FILES_NAMED]]
        if record["file_count"] > len(names):
            names.append(plural(record["file_count"] - len(names), "more file"))
        files = listed(names)
        if self._settings.get(role, {}).get("product", "").startswith("era5"):
            files = "ECMWF's ERA5 reanalysis"
        elif role != "source" and record["files"] == self._inputs["source"]["files"]:
            files = "the source's files"
        details = [f"at {heights_text(record['levels'])}"] if record.get("levels") else []
        if record.get("start") and record.get("step_seconds"):
            step = describe_step(record["step_seconds"]).removeprefix("1 ")
            details.append(f"every {step} from {record['start'][:10]} to {record['end'][:10]}")
        if period := record.get("period"):
            details.append(f"for {period[0]} to {period[1]}")
        return f"{files} ({', '.join(details)})" if details else files


def description(atlas: Atlas) -> list[str]:
    """Give what the atlas's maker says of it, if anything."""
    attributes = atlas.layers.attrs
    return [attributes["summary"]] if attributes["summary"] != attributes["history"] else []


def basis(atlas: Atlas) -> str:
    """Say in one sentence which record lies behind the figures, and whether it is calibrated."""
    axis, method = axis_of(atlas), MethodDescription(atlas.layers)
    origin = " derived from sea-level pressure" if method.rests_on_pressure else ""
    step = describe_step(axis.step).removeprefix("1 ")
    return f"The atlas holds wind{origin} for every {step} from {axis}, and is {method.calibration_in_brief}."


def credit(atlas: Atlas) -> str:
    """Write the attribution and licence for `Page.credit`; empty where the atlas states neither."""
    stated = Credit.of(atlas.layers.attrs).stated()
    return " ".join(f"{_CREDIT_LABELS[key]}: {text.rstrip('.')}." for key, text in stated.items())


def extrapolation(place: Place) -> list[str]:
    """Warn that the wind at the place's height is extrapolated, if it is."""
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
    """List the measured sites that an atlas was calibrated on; None for any other atlas."""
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


def sources(atlas: Atlas) -> Section:
    """Describe the atlas's inputs and method."""
    attributes, method = atlas.layers.attrs, MethodDescription(atlas.layers)
    built = f"was built on {attributes['date_created'][:10]} with {attributes['source']}"
    name = "" if attributes["title"] == atlas.name else f" ({atlas.name})"
    rows = {
        "Atlas": f'The atlas "{attributes["title"]}"{name} {built}, as build {attributes["build_id"]}.',
        "Period": f"The atlas runs from {axis_of(atlas)}, in time steps of {describe_step(axis_of(atlas).step)}.",
        "Source": method.source(),
        "Calibration": method.calibration(),
        **method.parents(),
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
    return f"The grid has {cells} of {grid.dx:g} by {grid.dy:g}{units}, in {crs_name(grid.crs)}."
