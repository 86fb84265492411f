"""The key figures of a place, which head its page and are what `print` shows."""

from collections.abc import Iterator

import numpy as np

from windatlas.core.timeaxis import REAL_CALENDAR, describe_step
from windatlas.render.page import KeyFigure
from windatlas.render.wording import design_period, number, one_line, position
from windatlas.science.profile import bracket
from windatlas.studies.footprint import summary as footprint
from windatlas.studies.place import Place
from windatlas.studies.provenance import description
from windatlas.studies.site.findings import SiteFindings


def text(findings: SiteFindings) -> str:
    place = findings.place
    title = one_line(place.layers.attrs["title"])
    lines = [f"{title}: {position(*place.asked)} at {place.height:g} m, {place.axis}"]
    lines += [*map(one_line, description(place)), cell_used(place)]
    for figure in key_figures(findings):
        lines.append(f"  {figure.label:<22}{figure.value:<12}{one_line(figure.note)}".rstrip())
    if findings.energy:
        lines.append(findings.energy.method)
    return "\n".join(lines)


def cell_used(place: Place) -> str:
    cell = place.cell
    text = f"From the cell centred on {position(cell.latitude, cell.longitude)}, {cell.distance_km:.1f} km away."
    if place.is_interpolated:
        low, high = place.heights[bracket(place.heights, place.height)]
        text += f" Interpolated in ln z between {low:g} and {high:g} m."
    return text


def energy_text(gigawatt_hours: float) -> str:
    return number(1000 * gigawatt_hours, 1, "MWh") if gigawatt_hours < 1 else number(gigawatt_hours, 2, "GWh")


def key_figures(findings: SiteFindings) -> list[KeyFigure]:
    place = findings.place
    figures = [*_climate(place), *_extremes(place), *_energy(findings), *footprint.key_figures(findings.waves)]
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


def _extremes(place: Place) -> Iterator[KeyFigure]:
    if "return_value" not in place.layers:
        return
    periods = place.layers["return_period"].values.tolist()
    period = periods[design_period(periods)]
    layers = place.layers.sel(return_period=period)
    note = f"for a time step of {describe_step(place.axis.step)}; largest seen {number(place.largest_speed, 1, 'm/s')}"
    yield KeyFigure(f"{period:g}-year wind speed", number(float(layers["return_value"]), 1, "m/s"), note)
    if np.isfinite(place.value("max_gust")) and "gust_return_value" in layers:
        note = f"at the source's own height; largest seen {number(place.value('max_gust'), 1, 'm/s')}"
        yield KeyFigure(f"{period:g}-year gust", number(float(layers["gust_return_value"]), 1, "m/s"), note)


def _energy(findings: SiteFindings) -> Iterator[KeyFigure]:
    energy, exceedance = findings.energy, findings.exceedance
    if energy:
        note = f"{energy.turbine}; capacity factor {number(100 * energy.capacity_factor, 1, '%')}"
        yield KeyFigure("Gross energy a year", energy_text(energy.annual_energy), note)
    if exceedance and exceedance.turbines:
        first = exceedance.turbines[0]
        note = f"{first.turbine}, gross; P50 {energy_text(first.p50)}, P90 over 1 year {energy_text(first.p90[0])}"
        yield KeyFigure(f"P90 over {exceedance.years[-1]} years", energy_text(first.p90[-1]), note)


def _coverage(place: Place) -> KeyFigure:
    note = f"of steps of {describe_step(place.axis.step)}"
    if place.axis.calendar != REAL_CALENDAR:
        note += f"; {place.axis.calendar} calendar"
    return KeyFigure("Coverage", number(100 * place.value("coverage"), 1, "%"), note)
