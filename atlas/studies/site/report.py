"""The report on one place, as `windatlas.site` returns it. Its first page is written for a reader of no other."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windatlas.core.options import option
from windatlas.core.timeaxis import DAY, REAL_CALENDAR, describe_step
from windatlas.core.wording import (
    MONTH_NAMES,
    capitalised,
    compass_point,
    design_period,
    listed,
    number,
    position,
    turbine_name,
)
from windatlas.exports.netcdf import series_dataset
from windatlas.published.atlas import Atlas
from windatlas.render.page import Block, Figure, KeyFigure, Page, PageOnly, Point, Section
from windatlas.science.profile import bracket
from windatlas.science.uncertainty import MIN_YEARS
from windatlas.studies import provenance
from windatlas.studies.energy import DAILY_ENERGY_CAUTION, Allowances, Assessment, Term, interpolation_note
from windatlas.studies.place import Place, table_attributes
from windatlas.studies.provenance import MethodDescription
from windatlas.studies.report import Report, location_figure
from windatlas.studies.sections import (
    HEADLINE,
    HEADLINE_YEARS,
    assessment_blocks,
    energy_text,
    gross_aep_figure,
    gross_or_net,
    net_aep_figure,
    p90_figure,
    sea_state_text,
    wave_figures,
    wave_section,
    weather_window_section,
)
from windatlas.studies.site import climate_sections, energy_sections
from windatlas.studies.site.extremes import DesignWind
from windatlas.studies.site.findings import SiteFindings, chosen_turbine, series_frame, why_no_interval
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.power_curves import reference_files, specification_of

_NONE = "Not given"
_TEN_MINUTES = 600  # s


class Site(Report):
    """The wind at one place and height. `print` shows its key figures."""

    def __init__(
        self,
        atlas: Atlas,
        latitude: float,
        longitude: float,
        height: float | None = None,
        turbine: object = None,
        windows: WindowLimits = USUAL_LIMITS,
        *,
        losses: float | None = None,
        uncertainty: float | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__()
        allowances = Allowances(losses, uncertainty)
        with self._guard.active():
            self._place = Place.of(atlas, latitude, longitude, height)
            chosen = chosen_turbine(self._place, turbine, allowances)
        self._findings = SiteFindings(self._place, chosen, windows, allowances, name, height is None)

    @property
    def layers(self) -> xr.Dataset:
        """Every layer, at this place and height."""
        return self._findings.place.layers

    @cached_property
    def series(self) -> xr.Dataset:
        """The speed in m/s and the direction in degrees, over time."""
        place = self._place
        attributes = place.atlas.layers.attrs  # those of the place's own layers would have them all read
        encoded = series_dataset(place.stored_series(), place.cell.latitude, place.cell.longitude, attributes)
        return xr.decode_cf(encoded)

    def to_dataframe(self, *, waves: bool = True) -> pd.DataFrame:
        """Give the wind and any waves as a table, by time in UTC.

        Parameters
        ----------
        waves
            Whether to add the atlas's waves. Where the time steps differ, the coarser record has NaN in between.

        Returns
        -------
        pandas.DataFrame
            Its `attrs` give the place, height and time step, so that `survey` and `validate` can read it.
        """
        place, findings = self._place, self._findings
        frame = series_frame(place, self.series, waves=waves)
        mean_window = place.atlas.layers.attrs.get("time_mean_window_seconds")
        frame.attrs = table_attributes(place.asked, place.stored_series(), mean_window)
        if findings.is_named:
            frame.attrs["name"] = findings.name
        return frame

    def _first_page(self) -> Page:
        self._place.read_all()
        findings, scope = self._findings, _scope(self._findings)
        return Page(
            kind="Site report: wind resource assessment",
            title=findings.name,
            subtitle=capitalised(scope),
            headline=f"{findings.name}: {scope}",
            key_figures=_key_figures(findings),
            printed_figures=_printed_figures(findings),
            lead=[PageOnly(point) for point in _points(findings)],
            details=list(_details(findings)),
            credit=provenance.credit(self._place.atlas),
        )

    def _cautions(self) -> Iterator[str]:
        findings, place = self._findings, self._findings.place
        yield from provenance.description(place.atlas)
        yield from filter(None, [findings.rotor_warning, _hub_height_advice(findings)])
        yield from provenance.extrapolation(place)
        is_calibrated = place.is_calibrated or place.inherits_calibration
        if MethodDescription(place.atlas.layers).rests_on_pressure and not is_calibrated:
            yield (
                "Wind that is derived from pressure and not calibrated is only a rough guide. It knows no terrain, and "
                "has one roughness for all land."
            )
        if place.complete_years < MIN_YEARS:
            yield f"The record is short, so these figures hold for {place.axis} and not for the long term."
        if assessment := findings.assessment:
            yield from assessment.warnings
            if findings.energy is None and assessment.turbine in findings.interpolated_turbines:
                yield interpolation_note([assessment.turbine], place.height)
            if place.axis.step >= DAY:
                yield DAILY_ENERGY_CAUTION

    def _location(self) -> Figure:
        place, name = self._place, self._findings.name if self._findings.is_named else ""
        return location_figure([(*place.asked, name)], place.atlas, place.height)

    def _sections(self) -> list[Section | None]:
        findings, place = self._findings, self._findings.place
        return [
            climate_sections.distribution(findings),
            climate_sections.profile(place, findings.shear),
            climate_sections.cycles(place),
            energy_sections.long_term(place, findings.confidence),
            energy_sections.energy_yield(findings),
            energy_sections.energy_assessment(findings.assessment),
            energy_sections.extreme_wind(place, findings.design_wind, findings.extremes),
            energy_sections.storms_and_gusts(place, findings.extremes),
            energy_sections.calms_and_storms(place, findings.spells),
            climate_sections.surroundings(place),
            wave_section(findings.waves),
            weather_window_section(findings.waves),
            climate_sections.other_layers(place),
            climate_sections.calibration(place),
            provenance.calibration_sites(place),
            provenance.sources(place.atlas),
            climate_sections.definitions(place),
            climate_sections.limits(place),
        ]

    def _document(self) -> dict[str, Any]:
        self._place.read_all()
        return self._findings.document()


def _details(findings: SiteFindings) -> Iterator[Block]:
    """Yield what the terminal says below the key figures."""
    yield _cell_used(findings.place)
    yield findings.design_wind.note
    if assessment := findings.assessment:
        yield _energy_subject(assessment.turbine, findings.place.height)
        if findings.energy:
            yield findings.energy.method
        yield from assessment_blocks(assessment)


def _key_figures(findings: SiteFindings) -> list[KeyFigure]:
    """Choose a row for the wind and one for the energy. A figure that a reader will look for says if it is missing."""
    place, design, assessment = findings.place, findings.design_wind, findings.assessment
    wind = [_mean_speed(place), _power_density(place), _design_wind_figure(design), _iec_class(design)]
    if design.iec_class is None:
        missing = KeyFigure("Design wind", _NONE, "the reason is below")
        wind[2:] = [_prevailing_direction(place) or _weibull(place), missing]
    if assessment is None:
        return list(filter(None, wind))
    energy = [
        gross_aep_figure(assessment, findings.capacity_factor),
        net_aep_figure(assessment) or KeyFigure("Net AEP, P50", _NONE, "no losses were stated"),
        p90_figure(assessment) or KeyFigure("P90", _NONE, "see the cautions"),
        _uncertainty(assessment),
    ]
    return list(filter(None, [*wind, *energy]))


def _uncertainty(assessment: Assessment) -> KeyFigure:
    if not assessment.total_percent:
        return KeyFigure("Uncertainty", "Not known")
    note = "with your own" if assessment.uncertainty_percent else "and only part of the whole"
    percent = number(assessment.total_percent[HEADLINE], 1, "%")
    return KeyFigure("Uncertainty in the P90", percent, f"one standard deviation, {note}")


def _points(findings: SiteFindings) -> list[Point]:
    place = findings.place
    texts = {
        "Where": _where(place),
        "Wind": _wind(place),
        "Energy": _energy(findings.assessment, place.height),
        "Design wind": _design_wind(findings.design_wind),
        "Waves": sea_state_text(findings.waves) if findings.waves else "",
        "How sure": _how_sure(findings),
    }
    return [Point(heading, text) for heading, text in texts.items() if text]


def _where(place: Place) -> str:
    text, distance = _cell_used(place), place.value("distance_to_coast")
    if place.value("land") == 1:
        return f"{text} That centre is on land."
    if np.isfinite(distance):
        return f"{text} That centre is on water, {number(distance, 0 if distance >= 10 else 1, 'km')} from the coast."
    return text


def _wind(place: Place) -> str:
    text = f"At {place.height:g} m the wind averages {number(place.value('mean_wind_speed'), 2, 'm/s')}"
    if (centre := _prevailing_sector(place)) is not None:
        text += f", and comes most often from {centre:.4g}° ({compass_point(centre)})"
    text += "."
    monthly = place.layers.get("monthly_mean_wind_speed")
    if monthly is not None and monthly.notnull().all():
        most, least = (
            f"{MONTH_NAMES[month]} ({monthly.values[month]:.1f} m/s)"
            for month in (monthly.values.argmax(), monthly.values.argmin())
        )
        text += f" The windiest month is {most} and the calmest is {least}."
    return text


def _energy(assessment: Assessment | None, height: float) -> str:
    if assessment is None:
        return f"No turbine was chosen. Name one with {option('turbine')} for its annual energy production (AEP)."
    text = f"{_energy_subject(assessment.turbine, height)} It is {energy_text(assessment.gross)} before losses"
    if assessment.losses_percent is None:
        text += f"; take off wakes, downtime and the rest with {option('losses')}."
    else:
        text += f" and {energy_text(assessment.p50)} after them."
    if assessment.p90:
        text += (
            f" The mean {gross_or_net(assessment).lower()} AEP of {HEADLINE_YEARS} years has an even chance of "
            f"exceeding {energy_text(assessment.p50)} (P50), and a 90 % chance of exceeding "
            f"{energy_text(assessment.p90[HEADLINE])} (P90)."
        )
    return text


def _design_wind(design: DesignWind) -> str:
    if design.iec_class is None:
        return design.note
    return (
        f"A 10-minute mean of {number(design.wind_speed, 1, 'm/s')} is expected once in {design.return_period} years, "
        f"so a turbine needs a reference wind speed (Vref) of at least that, which points to IEC class "
        f"{design.iec_class}. It must also suit the site's mean wind, turbulence and shear."
    )


def _how_sure(findings: SiteFindings) -> str:
    place, assessment = findings.place, findings.assessment
    sentences = [provenance.basis(place.atlas)]
    if "calibration_weight" in place.layers and not place.is_calibrated:
        sentences.append("This cell is too far from the measurements to be corrected.")
    if obstacle := why_no_interval(place):
        sentences.append(obstacle)
    elif "mean_wind_speed_lower" in place.layers:
        covered = "the weather's variability" + (" and the calibration's fit" if place.is_calibrated else "")
        sentences.append(f"The mean's confidence interval covers {covered}, but no error of the inputs.")
    if not (assessment and assessment.p90):
        return " ".join([*sentences, "These are modelled winds, for screening."])
    included = _in_words([term for term in assessment.terms if term.included])
    left_out = _in_words([term for term in assessment.terms if not term.included])
    sentences.append(f"The P90 includes {included}. It leaves out {left_out}.")
    if assessment.uncertainty_percent:
        sentences.append("It is too high unless your own uncertainty covers those.")
    else:
        sentences.append("Those often weigh more, so it is no P90 for a lender.")
    return " ".join(sentences)


def _in_words(terms: list[Term]) -> str:
    """List uncertainties in a sentence, with semicolons since some of them hold an "and"."""
    *others, last = (
        "your own uncertainty" if term.name == "own" else f"the {term.description[0].lower()}{term.description[1:]}"
        for term in terms
    )
    return f"{'; '.join(others)}; and {last}" if len(others) > 1 else listed([*others, last])


def _printed_figures(findings: SiteFindings) -> list[KeyFigure]:
    place, design, assessment = findings.place, findings.design_wind, findings.assessment
    figures = [_mean_speed(place), _weibull(place), _power_density(place), _prevailing_direction(place), _shear(place)]
    if assessment:
        figures += [
            gross_aep_figure(assessment, findings.capacity_factor),
            net_aep_figure(assessment),
            p90_figure(assessment),
        ]
    figures += [_design_wind_figure(design), _iec_class(design), *_extremes(place), *wave_figures(findings.waves)]
    if place.value("distance_to_coast") > 0:
        figures.append(KeyFigure("Distance to the coast", number(place.value("distance_to_coast"), 1, "km")))
    return [*filter(None, figures), _coverage(place)]


def _mean_speed(place: Place) -> KeyFigure:
    lower, upper = place.value("mean_wind_speed_lower"), place.value("mean_wind_speed_upper")
    note = f"95 % confidence interval {lower:.2f} to {upper:.2f}" if np.isfinite([lower, upper]).all() else ""
    return KeyFigure("Mean wind speed", number(place.value("mean_wind_speed"), 2, "m/s"), note)


def _weibull(place: Place) -> KeyFigure:
    shape = f"shape k {number(place.value('weibull_shape'))}"
    return KeyFigure("Weibull scale A", number(place.value("weibull_scale"), 2, "m/s"), shape)


def _power_density(place: Place) -> KeyFigure:
    density = place.value("air_density")
    note = f"at a mean air density of {density:.3f} kg/m³" if np.isfinite(density) else "at standard air density"
    return KeyFigure("Power density", number(place.value("power_density"), 0, "W/m²"), note)


def _prevailing_sector(place: Place) -> float | None:
    """Give the centre of the sector that the wind most often comes from."""
    shares = place.layers.get("sector_frequency")
    return None if shares is None or shares.isnull().all() else float(shares.idxmax())


def _prevailing_direction(place: Place) -> KeyFigure | None:
    if (centre := _prevailing_sector(place)) is None:
        return None
    shares = place.layers["sector_frequency"]
    note = f"{100 * float(shares.max()):.0f} % of the time in this {360 / shares.size:.3g}° sector"
    return KeyFigure("Prevailing direction", f"{centre:.4g}° ({compass_point(centre)})", note)


def _shear(place: Place) -> KeyFigure | None:
    if "shear_exponent" not in place.layers:
        return None
    return KeyFigure("Shear exponent", number(place.value("shear_exponent"), 3), f"around {place.height:g} m")


def _design_wind_figure(design: DesignWind) -> KeyFigure | None:
    if design.iec_class is None:
        return None
    note = f"{design.return_period}-year, 10-minute mean"
    if design.upper is not None:
        note += f"; 95 % confidence interval {design.lower:.1f} to {design.upper:.1f}"
    return KeyFigure("Design wind", number(design.wind_speed, 1, "m/s"), note)


def _iec_class(design: DesignWind) -> KeyFigure | None:
    if design.iec_class is None:
        return None
    note = "indicative, by the design wind alone"
    if design.iec_class_of_upper not in (None, design.iec_class):
        note += f"; the upper limit is in class {design.iec_class_of_upper}"
    return KeyFigure("IEC 61400-1", f"Class {design.iec_class}", note)


def _extremes(place: Place) -> Iterator[KeyFigure]:
    if "return_value" not in place.layers:
        return
    periods = place.layers["return_period"].values.tolist()
    period = periods[design_period(periods)]
    layers = place.layers.sel(return_period=period)
    note = f"for a time step of {describe_step(place.axis.step)}"
    if place.axis.step > _TEN_MINUTES:
        note += ", so too low for design"
    note += f"; largest seen {number(place.largest_speed, 1, 'm/s')}"
    yield KeyFigure(f"{period:g}-year wind speed", number(float(layers["return_value"]), 1, "m/s"), note)
    if np.isfinite(place.value("max_gust")) and "gust_return_value" in layers:
        note = f"at the source's own height; largest seen {number(place.value('max_gust'), 1, 'm/s')}"
        yield KeyFigure(f"{period:g}-year gust", number(float(layers["gust_return_value"]), 1, "m/s"), note)


def _coverage(place: Place) -> KeyFigure:
    note = f"of time steps of {describe_step(place.axis.step)}"
    if place.axis.calendar != REAL_CALENDAR:
        note += f"; {place.axis.calendar} calendar"
    return KeyFigure("Data coverage", number(100 * place.value("coverage"), 1, "%"), note)


def _scope(findings: SiteFindings) -> str:
    """Name the height, the atlas and its period; and the position, where the site's name does not give it."""
    place = findings.place
    where = f" at {position(*place.asked)}" if findings.is_named else ""
    title = place.layers.attrs["title"]
    return f'the wind at a height of {place.height:g} m{where}, in the atlas "{title}", {place.axis}'


def _energy_subject(turbine: str, height: float) -> str:
    return f"The annual energy production (AEP) is that of one {turbine_name(turbine)} with its hub at {height:g} m."


def _hub_height_advice(findings: SiteFindings) -> str | None:
    if not (findings.has_default_height and findings.assessment):
        return None
    place = findings.place
    lowest, highest = place.heights[[0, -1]]
    remedy = f"Give your turbine's hub height with {option('height')}, from {lowest:g} to {highest:g} m in this atlas."
    if lowest == highest:
        remedy = "The atlas has no other height: for another hub, build it with that height among its heights."
    text = f"The energy is for a hub at {place.height:g} m, which is the default height for any turbine."
    turbine = findings.assessment.turbine
    designed = specification_of(turbine).hub_height_m if turbine in reference_files() else math.nan
    if designed == place.height:
        return None
    if not math.isnan(designed):
        text += f" {turbine_name(turbine)} is specified with a hub at {designed:g} m."
    return f"{text} {remedy}"


def _cell_used(place: Place) -> str:
    cell = place.cell
    centre = position(cell.latitude, cell.longitude)
    text = f"The figures are those of the atlas's cell centred on {centre}, {cell.distance_km:.1f} km away."
    if place.is_interpolated:
        low, high = place.heights[bracket(place.heights, place.height)]
        text += f" They are interpolated logarithmically between {low:g} and {high:g} m."
    return text
