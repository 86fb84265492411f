"""The key figures of a place, which head its page and are what `print` shows."""

from collections.abc import Iterator

import numpy as np

from windatlas.core.timeaxis import REAL_CALENDAR, describe_step
from windatlas.render.page import KeyFigure, Table
from windatlas.render.terminal import table_lines
from windatlas.render.wording import design_period, number, one_line, position
from windatlas.science.profile import bracket
from windatlas.science.turbine_classes import REFERENCE_SPEEDS
from windatlas.studies.footprint import summary as footprint
from windatlas.studies.place import Place
from windatlas.studies.provenance import description, extrapolation
from windatlas.studies.site import assessment_tables
from windatlas.studies.site.assessment_tables import energy_text, gross_or_net
from windatlas.studies.site.design_wind import DesignWind
from windatlas.studies.site.findings import SiteFindings

_TEN_MINUTES = 600  # s
_HEADLINE_YEARS = 10


def text(findings: SiteFindings) -> str:
    place = findings.place
    title = one_line(place.layers.attrs["title"])
    lines = [f"{title}: {position(*place.asked)} at {place.height:g} m, {place.axis}"]
    lines += [*map(one_line, description(place)), cell_used(place), *map(one_line, cautions(findings))]
    for figure in key_figures(findings):
        lines.append(f"  {figure.label:<25}{figure.value:<12}{one_line(figure.note)}".rstrip())
    lines.append(findings.design_wind.note)
    if findings.energy:
        lines.append(findings.energy.method)
    if findings.assessment:
        for block in assessment_tables.blocks(findings.assessment):
            lines += ["", one_line(block.caption), *table_lines(block)] if isinstance(block, Table) else [block.text]
        lines += map(one_line, findings.assessment.warnings)
    return "\n".join(lines)


def cautions(findings: SiteFindings) -> list[str]:
    """Where the report's numbers are a stretch."""
    return [*extrapolation(findings.place), *filter(None, [findings.rotor_warning])]


def cell_used(place: Place) -> str:
    cell = place.cell
    text = f"From the cell centred on {position(cell.latitude, cell.longitude)}, {cell.distance_km:.1f} km away."
    if place.is_interpolated:
        low, high = place.heights[bracket(place.heights, place.height)]
        text += f" Interpolated in ln z between {low:g} and {high:g} m."
    return text


def class_text(name: str) -> str:
    """Such as "II (up to 42.5 m/s)"."""
    if name in REFERENCE_SPEEDS:
        return f"{name} (up to {REFERENCE_SPEEDS[name]:g} m/s)"
    return f"{name} (site-specific, above {max(REFERENCE_SPEEDS.values()):g} m/s)"


def key_figures(findings: SiteFindings) -> list[KeyFigure]:
    place = findings.place
    figures = [*_climate(place), *_design_wind(findings.design_wind), *_extremes(place), *_energy(findings)]
    figures += footprint.key_figures(findings.waves)
    if place.value("distance_to_coast") > 0:
        figures.append(KeyFigure("Distance to the coast", number(place.value("distance_to_coast"), 1, "km")))
    return [*figures, _coverage(place)]


def _climate(place: Place) -> Iterator[KeyFigure]:
    layers, value = place.layers, place.value
    lower, upper = value("mean_wind_speed_lower"), value("mean_wind_speed_upper")
    limits = f"95 % limits {lower:.2f} to {upper:.2f}" if np.isfinite([lower, upper]).all() else ""
    shape = f"shape {number(value('weibull_shape'))}"
    yield KeyFigure("Mean wind speed", number(value("mean_wind_speed"), 2, "m/s"), limits)
    yield KeyFigure("Weibull scale", number(value("weibull_scale"), 2, "m/s"), shape)
    yield KeyFigure("Power density", number(value("power_density"), 0, "W/m²"))
    if "sector_frequency" in layers and layers["sector_frequency"].notnull().any():
        shares = layers["sector_frequency"]
        note = f"{100 * float(shares.max()):.0f} % of the time in this {360 / shares.size:g}° sector"
        yield KeyFigure("Prevailing direction", f"{float(shares.idxmax()):g}°", note)
    if "shear_exponent" in layers:
        yield KeyFigure("Shear exponent", number(value("shear_exponent"), 3), f"around {place.height:g} m")


def _design_wind(design: DesignWind) -> Iterator[KeyFigure]:
    if design.iec_class is None:
        return
    note = f"10-minute mean, once in {design.return_period} years"
    if design.upper is not None:
        note += f"; 95 % limits {design.lower:.1f} to {design.upper:.1f}"
    yield KeyFigure("Design wind", number(design.wind_speed, 1, "m/s"), note)
    note = "indicative, by the design wind alone"
    if design.iec_class_of_upper not in (None, design.iec_class):
        note += f"; the upper limit is in class {design.iec_class_of_upper}"
    yield KeyFigure("IEC 61400-1 class", design.iec_class, note)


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


def _energy(findings: SiteFindings) -> Iterator[KeyFigure]:
    energy, assessment = findings.energy, findings.assessment
    if energy:
        note = f"{energy.turbine}; capacity factor {number(100 * energy.capacity_factor, 1, '%')}"
        yield KeyFigure("Gross energy a year", energy_text(energy.annual_energy), note)
    if assessment is None:
        return
    if assessment.losses_percent is not None:
        note = f"{assessment.turbine}; {energy_text(assessment.gross)} less {assessment.losses_percent:g} %"
        yield KeyFigure("Net P50 a year", energy_text(assessment.p50), note)
    elif energy is None:
        yield KeyFigure("Gross energy a year", energy_text(assessment.gross), assessment.turbine)
    if assessment.p90:
        note = "leaves out the wind model's error: not for a lender"
        if assessment.uncertainty_percent:
            note = f"with your uncertainty of {assessment.uncertainty_percent:g} % in mean speed"
        p90 = assessment.p90[assessment.years.index(_HEADLINE_YEARS)]
        yield KeyFigure(f"{gross_or_net(assessment)} P90 over {_HEADLINE_YEARS} years", energy_text(p90), note)


def _coverage(place: Place) -> KeyFigure:
    note = f"of steps of {describe_step(place.axis.step)}"
    if place.axis.calendar != REAL_CALENDAR:
        note += f"; {place.axis.calendar} calendar"
    return KeyFigure("Coverage", number(100 * place.value("coverage"), 1, "%"), note)
