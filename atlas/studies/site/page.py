"""The site report's first page, and its sections in their order."""

import numpy as np

from windatlas.core.timeaxis import DAY
from windatlas.core.wording import MONTH_NAMES, compass_point, listed, number
from windatlas.render.page import KeyFigure, Page, Point
from windatlas.render.report_maps import Mark, location_map
from windatlas.science.uncertainty import MIN_YEARS
from windatlas.studies import provenance
from windatlas.studies import wave_sections as footprint
from windatlas.studies.energy import DAILY_ENERGY_CAUTION, Assessment, Term
from windatlas.studies.place import Place
from windatlas.studies.provenance import MethodDescription
from windatlas.studies.site import climate_sections, energy_sections, summary
from windatlas.studies.site import summary as key
from windatlas.studies.site.extremes import DesignWind
from windatlas.studies.site.findings import SiteFindings
from windatlas.studies.site.summary import HEADLINE, HEADLINE_YEARS, energy_text, gross_or_net

# --- The site report's first page, for a reader of no other: where, how windy, how much energy, how stormy, how sure.

_NONE = "Not given"


def figures(findings: SiteFindings) -> list[KeyFigure]:
    """A row for the wind and one for the energy. A figure that a reader will look for says so if it is missing."""
    place, design, assessment = findings.place, findings.design_wind, findings.assessment
    wind = [key.mean_speed(place), key.power_density(place), key.design_wind(design), key.iec_class(design)]
    if design.iec_class is None:
        missing = KeyFigure("Design wind", _NONE, "the reason is below")
        wind[2:] = [key.prevailing_direction(place) or key.weibull(place), missing]
    if assessment is None:
        return list(filter(None, wind))
    energy = [
        key.gross_aep(findings, assessment),
        key.net_aep(assessment) or KeyFigure("Net AEP, P50", _NONE, "no losses were stated"),
        key.p90(assessment) or KeyFigure("P90", _NONE, "see the cautions"),
        _uncertainty(assessment),
    ]
    return list(filter(None, [*wind, *energy]))


def _uncertainty(assessment: Assessment) -> KeyFigure:
    if not assessment.total_percent:
        return KeyFigure("Uncertainty", "Not known")
    note = "with your own" if assessment.uncertainty_percent else "and only part of the whole"
    percent = number(assessment.total_percent[HEADLINE], 1, "%")
    return KeyFigure("Uncertainty in the P90", percent, f"one standard deviation, {note}")


def points(findings: SiteFindings) -> list[Point]:
    place = findings.place
    texts = {
        "Where": _where(place),
        "Wind": _wind(place),
        "Energy": _energy(findings.assessment, place.height),
        "Design wind": _design_wind(findings.design_wind),
        "Waves": footprint.answer(findings.waves) if findings.waves else "",
        "How sure": _how_sure(findings),
    }
    return [Point(heading, text) for heading, text in texts.items() if text]


def page_cautions(findings: SiteFindings) -> list[str]:
    place = findings.place
    found = [*provenance.description(place), *summary.cautions(findings)]
    if MethodDescription(place.atlas.layers).is_from_pressure and not place.is_calibrated:
        found.append(
            "Wind that is derived from pressure and not calibrated is only a rough guide. It knows no terrain, and has "
            "one roughness for all land."
        )
    if place.complete_years < MIN_YEARS:
        found.append(f"The record is short, so these figures hold for {place.axis} and not for the long term.")
    if findings.assessment:
        found += findings.assessment.warnings
        if place.axis.step >= DAY:
            found.append(DAILY_ENERGY_CAUTION)
    return found


def _where(place: Place) -> str:
    text, distance = summary.cell_used(place), place.value("distance_to_coast")
    if place.value("land") == 1:
        return f"{text} That centre is on land."
    if np.isfinite(distance):
        return f"{text} That centre is on water, {number(distance, 0 if distance >= 10 else 1, 'km')} from the coast."
    return text


def _wind(place: Place) -> str:
    text = f"At {place.height:g} m the wind averages {number(place.value('mean_wind_speed'), 2, 'm/s')}"
    if (centre := key.prevailing_sector(place)) is not None:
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
        return "No turbine was chosen. Name one with --turbine for its annual energy production (AEP)."
    text = f"{summary.energy_subject(assessment.turbine, height)} It is {energy_text(assessment.gross)} before losses"
    if assessment.losses_percent is None:
        text += "; take off wakes, downtime and the rest with --losses."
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
    if findings.confidence.mean:
        covered = "the weather's variability" + (" and the calibration's fit" if place.is_calibrated else "")
        sentences.append(f"The mean's confidence interval covers {covered}, but no error of the inputs.")
    else:
        sentences += findings.confidence.warnings[:1]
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
    """With semicolons, since some of the terms hold an "and"."""
    *others, last = (
        "your own uncertainty" if term.name == "own" else f"the {term.description[0].lower()}{term.description[1:]}"
        for term in terms
    )
    return f"{'; '.join(others)}; and {last}" if len(others) > 1 else listed([*others, last])


# --- The sections of the site report, in their order.


def page(findings: SiteFindings) -> Page:
    place = findings.place
    sections = [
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
        footprint.waves(findings.waves),
        footprint.weather_windows(findings.waves),
        climate_sections.other_layers(place),
        climate_sections.calibration(place),
        provenance.calibration_sites(place),
        provenance.sources(place),
        climate_sections.definitions(place),
        climate_sections.limits(place),
    ]
    scope = summary.scope(findings)
    mark = Mark(*place.asked, findings.name if findings.is_named else "")
    return Page(
        kind="Site report: wind resource assessment",
        title=findings.name,
        subtitle=scope[0].upper() + scope[1:],
        key_figures=figures(findings),
        lead=points(findings),
        location=location_map([mark], place.atlas, place.height),
        cautions=page_cautions(findings),
        credit=provenance.credit(place.atlas),
        sections=[section for section in sections if section],
    )
