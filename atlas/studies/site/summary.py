"""The key figures of a place, which head its page and are printed on their own."""

import numpy as np

from windatlas.core.timeaxis import REAL_CALENDAR, describe_step
from windatlas.render.page import KeyFigure
from windatlas.render.wording import design_period, number, one_line, position
from windatlas.science.profile import bracket
from windatlas.studies.footprint import summary as footprint
from windatlas.studies.place import Place
from windatlas.studies.site import findings as analysis
from windatlas.studies.site.waves import waves


def cell_used(place: Place) -> str:
    cell = place.cell
    text = f"From the cell centred on {position(cell.latitude, cell.longitude)}, {cell.distance_km:.1f} km away."
    if place.is_interpolated:
        low, high = place.heights[bracket(place.heights, place.height)]
        text += f" Interpolated in ln z between {low:g} and {high:g} m."
    return text


def description(place: Place) -> list[str]:
    """What the atlas's maker says of it, if anything."""
    attributes = place.layers.attrs
    return [attributes["summary"]] if attributes["summary"] != attributes["history"] else []


def key_figures(place: Place) -> list[KeyFigure]:
    layers, axis, value = place.layers, place.axis, place.value
    step = describe_step(axis.step)
    limits = value("mean_wind_speed_lower"), value("mean_wind_speed_upper")
    within = f"95 % limits {limits[0]:.2f} to {limits[1]:.2f}" if np.isfinite(limits).all() else ""
    figures = [
        KeyFigure("Mean wind speed", number(value("mean_wind_speed"), 2, "m/s"), within),
        KeyFigure("Weibull scale", number(value("weibull_scale"), 2, "m/s"), f"shape {number(value('weibull_shape'))}"),
        KeyFigure("Power density", number(value("power_density"), 0, "W/m²")),
    ]
    if "sector_frequency" in layers and layers["sector_frequency"].notnull().any():
        shares = layers["sector_frequency"]
        share = f"{100 * float(shares.max()):.0f} % of the time in this {360 / shares.size:g}° sector"
        figures.append(KeyFigure("Prevailing direction", f"{float(shares.idxmax()):g}°", share))
    if "shear_exponent" in layers:
        figures.append(KeyFigure("Shear exponent", number(value("shear_exponent"), 3), f"around {place.height:g} m"))
    if "return_value" in layers:
        periods = layers["return_period"].values.tolist()
        period = periods[design_period(periods)]
        speed = number(float(layers["return_value"].sel(return_period=period)), 1, "m/s")
        note = f"for a time step of {step}; largest seen {number(place.largest_speed, 1, 'm/s')}"
        figures.append(KeyFigure(f"{period:g}-year wind speed", speed, note))
        if np.isfinite(value("max_gust")) and "gust_return_value" in layers:
            gust = number(float(layers["gust_return_value"].sel(return_period=period)), 1, "m/s")
            note = f"at the source's own height; largest seen {number(value('max_gust'), 1, 'm/s')}"
            figures.append(KeyFigure(f"{period:g}-year gust", gust, note))
    if energy := analysis.energy(place):
        note = f"{energy['turbine']}; capacity factor {number(100 * energy['capacity_factor'], 1, '%')}"
        figures.append(KeyFigure("Gross energy a year", energy_text(energy["annual_energy"]), note))
    if (exceedance := analysis.energy_exceedance(place)) and exceedance["turbines"]:
        own, years = exceedance["turbines"][0], exceedance["years"][-1]
        note = f"{own['turbine']}, gross; P50 {energy_text(own['p50'])}, P90 over 1 year {energy_text(own['p90'][0])}"
        figures.append(KeyFigure(f"P90 over {years} years", energy_text(own["p90"][-1]), note))
    figures += footprint.key_figures(waves(place))
    if value("distance_to_coast") > 0:
        figures.append(KeyFigure("Distance to the coast", number(value("distance_to_coast"), 1, "km")))
    calendar = f"; {axis.calendar} calendar" * (axis.calendar != REAL_CALENDAR)
    return [*figures, KeyFigure("Coverage", number(100 * value("coverage"), 1, "%"), f"of steps of {step}{calendar}")]


def energy_text(gigawatt_hours: float) -> str:
    return number(1000 * gigawatt_hours, 1, "MWh") if gigawatt_hours < 1 else number(gigawatt_hours, 2, "GWh")


def text(place: Place) -> str:
    title = one_line(place.layers.attrs["title"])
    lines = [f"{title}: {position(*place.asked)} at {place.height:g} m, {place.axis}"]
    lines += [*map(one_line, description(place)), cell_used(place)]
    lines += [f"  {own.label:<22}{own.value:<12}{one_line(own.note)}".rstrip() for own in key_figures(place)]
    if energy := analysis.energy(place):
        lines.append(energy["method"])
    return "\n".join(lines)
