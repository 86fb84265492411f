"""The key figures of a place, for the terminal and for the report's first page."""

import math
from collections.abc import Iterator

import numpy as np

from windatlas.core.timeaxis import REAL_CALENDAR, describe_step
from windatlas.core.wording import compass_point, design_period, number, one_line, plural, position, turbine_name
from windatlas.render.page import Caution, KeyFigure, Table, table_lines
from windatlas.science.profile import bracket
from windatlas.studies import wave_sections as footprint
from windatlas.studies.energy import PERIODS, Assessment, Term
from windatlas.studies.place import Place
from windatlas.studies.provenance import description, extrapolation
from windatlas.studies.site.extremes import DesignWind
from windatlas.studies.site.findings import SiteFindings
from windatlas.tables.power_curves import reference_files, specification_of

# --- An energy assessment in tables and sentences, the same for the terminal and the page.


def energy_text(gigawatt_hours: float) -> str:
    return number(1000 * gigawatt_hours, 1, "MWh") if gigawatt_hours < 1 else number(gigawatt_hours, 2, "GWh")


def gross_or_net(assessment: Assessment) -> str:
    return "Gross" if assessment.losses_percent is None else "Net"


def blocks(assessment: Assessment) -> list[Table | Caution]:
    """Empty where there is no more than a P50."""
    if not (assessment.p75 and assessment.p90 and assessment.p99 and assessment.total_percent):
        return []
    periods = [plural(years, "year") for years in assessment.years]
    levels = {
        "P50": [assessment.p50] * len(periods),
        "P75": assessment.p75,
        "P90": assessment.p90,
        "P99": assessment.p99,
    }
    losses = "no losses" if assessment.losses_percent is None else f"losses of {assessment.losses_percent:g} %"
    included = [_row(term) for term in assessment.terms if term.included]
    total = ["Combined", *(number(percent, 1) for percent in assessment.total_percent)]
    left_out = [[term.description, _size(term)] for term in assessment.terms if not term.included]
    return [
        Table(
            f"{gross_or_net(assessment)} AEP of {turbine_name(assessment.turbine)}, with {losses}",
            ["Mean over", *periods],
            [[level, *map(energy_text, energies)] for level, energies in levels.items()],
        ),
        Table(
            "In the P90: one standard deviation, in % of the AEP",
            ["Uncertainty", *periods],
            [*included, total],
            half=True,
        ),
        Table("Not in the P90", ["Uncertainty", "Size"], left_out, half=True),
        Caution(_caution(assessment)),
    ]


def _row(term: Term) -> list[str]:
    label = term.description
    if term.speed_percent is not None:
        label += f", {number(term.speed_percent, 1, '%')} of the speed"
    return [label, *(number(percent, 1) for percent in term.energy_percent or ())]


def _size(term: Term) -> str:
    if term.speed_percent is None:
        return "not known"
    size = f"{number(term.speed_percent, 1, '%')} of the speed"
    return f"{size}, {number(term.energy_percent[0], 1, '%')} of the energy" if term.energy_percent else size


def _caution(assessment: Assessment) -> str:
    sentences = []
    if assessment.uncertainty_percent:
        sentences.append(
            "This P90 is too high unless your uncertainty covers the terms that are not in it. "
            f"Here 1 % of mean speed is {number(assessment.sensitivity, 2, '%')} of energy."
        )
    else:
        sentences.append(
            "This is no P90 for a lender: the terms that are not in it often outweigh those that are. "
            "Add your estimate of them with --uncertainty."
        )
    if assessment.losses_percent is None:
        sentences.append("Take off wakes, downtime and electrical losses with --losses.")
    return " ".join(sentences)


# --- A place's key figures, which `print` lists and from which the first page chooses. None where the atlas lacks one.

HEADLINE_YEARS = 10
HEADLINE = PERIODS.index(HEADLINE_YEARS)
_TEN_MINUTES = 600  # s


def all_figures(findings: SiteFindings) -> list[KeyFigure]:
    place, design, assessment = findings.place, findings.design_wind, findings.assessment
    figures = [mean_speed(place), weibull(place), power_density(place), prevailing_direction(place), _shear(place)]
    if assessment:
        figures += [gross_aep(findings, assessment), net_aep(assessment), p90(assessment)]
    figures += [design_wind(design), iec_class(design), *_extremes(place), *footprint.key_figures(findings.waves)]
    if place.value("distance_to_coast") > 0:
        figures.append(KeyFigure("Distance to the coast", number(place.value("distance_to_coast"), 1, "km")))
    return [*filter(None, figures), _coverage(place)]


def mean_speed(place: Place) -> KeyFigure:
    lower, upper = place.value("mean_wind_speed_lower"), place.value("mean_wind_speed_upper")
    note = f"95 % confidence interval {lower:.2f} to {upper:.2f}" if np.isfinite([lower, upper]).all() else ""
    return KeyFigure("Mean wind speed", number(place.value("mean_wind_speed"), 2, "m/s"), note)


def weibull(place: Place) -> KeyFigure:
    shape = f"shape k {number(place.value('weibull_shape'))}"
    return KeyFigure("Weibull scale A", number(place.value("weibull_scale"), 2, "m/s"), shape)


def power_density(place: Place) -> KeyFigure:
    density = place.value("air_density")
    note = f"at a mean air density of {density:.3f} kg/m³" if np.isfinite(density) else "at standard air density"
    return KeyFigure("Power density", number(place.value("power_density"), 0, "W/m²"), note)


def prevailing_sector(place: Place) -> float | None:
    """The centre of the sector that the wind most often comes from."""
    shares = place.layers.get("sector_frequency")
    return None if shares is None or shares.isnull().all() else float(shares.idxmax())


def prevailing_direction(place: Place) -> KeyFigure | None:
    if (centre := prevailing_sector(place)) is None:
        return None
    shares = place.layers["sector_frequency"]
    note = f"{100 * float(shares.max()):.0f} % of the time in this {360 / shares.size:.3g}° sector"
    return KeyFigure("Prevailing direction", f"{centre:.4g}° ({compass_point(centre)})", note)


def _shear(place: Place) -> KeyFigure | None:
    if "shear_exponent" not in place.layers:
        return None
    return KeyFigure("Shear exponent", number(place.value("shear_exponent"), 3), f"around {place.height:g} m")


def gross_aep(findings: SiteFindings, assessment: Assessment) -> KeyFigure:
    factor = number(100 * findings.capacity_factor, 1, "%")
    return KeyFigure("Gross AEP", energy_text(assessment.gross), f"one turbine; capacity factor {factor}")


def net_aep(assessment: Assessment) -> KeyFigure | None:
    if assessment.losses_percent is None:
        return None
    return KeyFigure("Net AEP, P50", energy_text(assessment.p50), f"after losses of {assessment.losses_percent:g} %")


def p90(assessment: Assessment) -> KeyFigure | None:
    if not assessment.p90:
        return None
    note = "leaves out the wind model's error: not for a lender"
    if assessment.uncertainty_percent:
        note = f"with your uncertainty of {assessment.uncertainty_percent:g} % in mean speed"
    label = f"{gross_or_net(assessment)} P90 over {HEADLINE_YEARS} years"
    return KeyFigure(label, energy_text(assessment.p90[HEADLINE]), note)


def design_wind(design: DesignWind) -> KeyFigure | None:
    if design.iec_class is None:
        return None
    note = f"{design.return_period}-year, 10-minute mean"
    if design.upper is not None:
        note += f"; 95 % confidence interval {design.lower:.1f} to {design.upper:.1f}"
    return KeyFigure("Design wind", number(design.wind_speed, 1, "m/s"), note)


def iec_class(design: DesignWind) -> KeyFigure | None:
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


# --- What `print` shows of a place, and the sentences that its first page shares.


def text(findings: SiteFindings) -> str:
    place, assessment = findings.place, findings.assessment
    lines = [one_line(f"{findings.name}: {scope(findings)}")]
    lines += [*map(one_line, description(place)), cell_used(place), *map(one_line, cautions(findings))]
    for figure in all_figures(findings):
        lines.append(f"  {figure.label:<25}{figure.value:<12}{one_line(figure.note)}".rstrip())
    lines.append(findings.design_wind.note)
    if assessment:
        lines.append(one_line(energy_subject(assessment.turbine, place.height)))
        if findings.energy:
            lines.append(findings.energy.method)
        for block in blocks(assessment):
            lines += ["", one_line(block.caption), *table_lines(block)] if isinstance(block, Table) else [block.text]
        lines += map(one_line, assessment.warnings)
    return "\n".join(lines)


def scope(findings: SiteFindings) -> str:
    """The height, the atlas and its period; and the position, where the name does not give it."""
    place = findings.place
    where = f" at {position(*place.asked)}" if findings.is_named else ""
    title = place.layers.attrs["title"]
    return f'the wind at a height of {place.height:g} m{where}, in the atlas "{title}", {place.axis}'


def energy_subject(turbine: str, height: float) -> str:
    return f"The annual energy production (AEP) is that of one {turbine_name(turbine)} with its hub at {height:g} m."


def cautions(findings: SiteFindings) -> list[str]:
    """Where the report's numbers are a stretch."""
    return [*filter(None, [findings.rotor_warning, _hub_height_advice(findings)]), *extrapolation(findings.place)]


def _hub_height_advice(findings: SiteFindings) -> str | None:
    if not (findings.has_default_height and findings.assessment):
        return None
    place = findings.place
    lowest, highest = place.heights[[0, -1]]
    remedy = f"Give your turbine's hub height with --height, from {lowest:g} to {highest:g} m in this atlas."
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


def cell_used(place: Place) -> str:
    cell = place.cell
    centre = position(cell.latitude, cell.longitude)
    text = f"The figures are those of the atlas's cell centred on {centre}, {cell.distance_km:.1f} km away."
    if place.is_interpolated:
        low, high = place.heights[bracket(place.heights, place.height)]
        text += f" They are interpolated logarithmically between {low:g} and {high:g} m."
    return text
