"""A place's key figures, which `print` lists and from which the first page chooses. None where the atlas lacks one."""

from collections.abc import Iterator

import numpy as np

from windatlas.core.timeaxis import REAL_CALENDAR, describe_step
from windatlas.render.page import KeyFigure
from windatlas.render.wording import compass_point, design_period, number
from windatlas.studies.footprint import summary as footprint
from windatlas.studies.place import Place
from windatlas.studies.site.assessment import Assessment
from windatlas.studies.site.assessment_tables import energy_text, gross_or_net
from windatlas.studies.site.design_wind import DesignWind
from windatlas.studies.site.findings import SiteFindings
from windatlas.studies.site.uncertainty_terms import PERIODS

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
